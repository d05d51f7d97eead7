#include "forces/pairs/FloatForm.h"

#include <numeric>
#include <set>

namespace OpenMMDirac {
namespace {

/** The outputs after `replace(node, now)` has had its say on each node of the geometry, or given -1. */
template <class Replace>
std::vector<int> rewritten(Graph& graph, std::vector<int> outputs, Replace replace) {
    const std::vector<bool> isRead = graph.neededBy(outputs);
    std::vector<int> now(isRead.size());
    std::iota(now.begin(), now.end(), 0);
    for (int node = 0; node < static_cast<int>(now.size()); node++) {
        const Graph::Node old = graph[node];
        if (!isRead[node] || old.level != Level::Geometry || old.op == Op::Leaf)
            continue;
        const auto [a, b, c] = old.arguments;
        const int other = replace(node, now);
        now[node] = other >= 0
                        ? other
                        : graph.apply(old.op, now[a], b < 0 ? b : now[b], c < 0 ? c : now[c], old.table);
    }
    for (int& output : outputs)
        output = now[output];
    return outputs;
}

/** A division by r becomes two products where 1/r² is known. */
std::vector<int> withoutDivisionsByR(Graph& graph, int square, const std::vector<int>& outputs) {
    const int inverse = graph.apply(Op::Divide, graph.constant(1), square), r = graph.apply(Op::Sqrt, square);
    if (!graph.neededBy(outputs)[inverse])
        return outputs;
    return rewritten(graph, outputs, [&](int node, const std::vector<int>& now) {
        const auto [a, b, c] = graph[node].arguments;
        return graph[node].op == Op::Divide && b == r ? graph.multiply(now[a], graph.multiply(r, inverse))
                                                      : -1;
    });
}

/** A product of quotients that nothing else reads takes one division. */
std::vector<int> withCommonDivisors(Graph& graph, const std::vector<int>& outputs) {
    const std::vector<bool> isRead = graph.neededBy(outputs);
    std::vector<int> readers(isRead.size());
    for (const int output : outputs)
        readers[output]++;
    for (int node = 0; node < static_cast<int>(isRead.size()); node++)
        for (const int argument : std::set(graph[node].arguments.begin(), graph[node].arguments.end()))
            if (isRead[node] && argument >= 0)
                readers[argument]++;
    // For each product or quotient, what it is as one fraction, and how many divisions that replaces.
    struct Fraction {
        int above, below, divisions;
    };
    std::map<int, Fraction> fractions;
    return rewritten(graph, outputs, [&](int node, const std::vector<int>& now) {
        const auto [a, b, c] = graph[node].arguments;
        const auto fractionOf = [&](int factor) {
            const auto found = fractions.find(factor);
            return found != fractions.end() && readers[factor] == 1
                       ? found->second
                       : Fraction{now[factor], graph.constant(1), 0};
        };
        if (graph[node].op == Op::Divide)
            fractions[node] = {now[a], now[b], 1};
        if (graph[node].op != Op::Multiply)
            return -1;
        const Fraction x = fractionOf(a), y = fractionOf(b);
        const int divisions = x.divisions + (a == b ? 0 : y.divisions);
        if (divisions == 0)
            return -1;
        const Fraction both =
            fractions[node] = {graph.multiply(x.above, y.above), graph.multiply(x.below, y.below), divisions};
        return divisions > 1 ? graph.apply(Op::Divide, both.above, both.below) : -1;
    });
}

} // namespace

std::vector<int> withFewerDivisions(Graph& graph, int square, const std::vector<int>& outputs) {
    return withCommonDivisors(graph, withoutDivisionsByR(graph, square, outputs));
}

std::vector<int> guardedAtSteps(Graph& graph, std::vector<int> outputs) {
    const std::vector<bool> isRead = graph.neededBy(outputs);
    std::set<int> signs;
    for (int node = 0; node < static_cast<int>(isRead.size()); node++) {
        const Op op = graph[node].op;
        const int x = graph[node].arguments[0];
        if (!isRead[node] || x < 0 || graph[x].level != Level::Geometry)
            continue;
        if (op == Op::Step || op == Op::Delta || op == Op::Select || op == Op::SelectBySign)
            signs.insert(x);
    }
    // A product changes its sign with a factor, and a sum where its terms cancel.
    int margin = -1;
    while (!signs.empty()) {
        const int node = signs.extract(std::prev(signs.end())).value();
        const Op op = graph[node].op;
        const auto arguments = graph[node].arguments;
        for (int k = 0; k < 2 && (op == Op::Multiply || op == Op::Divide); k++)
            if (graph[arguments[k]].level == Level::Geometry)
                signs.insert(arguments[k]);
        if (op != Op::Add && op != Op::Subtract && op != Op::MultiplyAdd)
            continue;
        // There both terms are of one size. One that is free of the geometry would become a coefficient.
        const int term = op == Op::MultiplyAdd
                             ? graph.subtract(node, arguments[2])
                             : arguments[graph[arguments[0]].level == Level::Geometry ? 0 : 1];
        const int size = graph[term].op == Op::Sqrt ? term : graph.apply(Op::Abs, term);
        const int own = graph.multiplyAdd(graph.constant(-2e-6), size, graph.apply(Op::Abs, node));
        margin = margin < 0 ? own : graph.apply(Op::Min, margin, own);
    }
    for (int& output : outputs)
        if (margin >= 0)
            output = graph.apply(Op::SelectBySign, margin, output, graph.constant(NAN));
    return outputs;
}

} // namespace OpenMMDirac
