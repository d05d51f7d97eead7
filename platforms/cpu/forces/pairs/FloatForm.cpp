#include "forces/pairs/FloatForm.h"

#include <numeric>
#include <set>

namespace OpenMMDirac {
namespace {

/** A division takes as long as ten products, so one by r becomes two products where 1/r² is known. */
std::vector<int> withFewerDivisions(Graph& graph, int square, std::vector<int> outputs) {
    const int inverse = graph.apply(Op::Divide, graph.constant(1), square), r = graph.apply(Op::Sqrt, square);
    const std::vector<bool> isRead = graph.neededBy(outputs);
    if (!isRead[inverse])
        return outputs;
    std::vector<int> now(isRead.size());
    std::iota(now.begin(), now.end(), 0);
    for (std::size_t node = 0; node < now.size(); node++) {
        const Graph::Node old = graph[static_cast<int>(node)];
        if (!isRead[node] || old.level != Level::Geometry || old.op == Op::Leaf)
            continue;
        const auto [a, b, c] = old.arguments;
        now[node] = old.op == Op::Divide && b == r
                        ? graph.multiply(now[a], graph.multiply(r, inverse))
                        : graph.apply(old.op, now[a], b < 0 ? b : now[b], c < 0 ? c : now[c], old.table);
    }
    for (int& output : outputs)
        output = now[output];
    return outputs;
}

/**
 * The same outputs, but NaN within rounding of a step that they read, as pairs on a lattice often are. The
 * jumps of floor() and ceil() are watched by the interpreter.
 */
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
        const int own =
            graph.multiplyAdd(graph.constant(-2e-6), graph.apply(Op::Abs, term), graph.apply(Op::Abs, node));
        margin = margin < 0 ? own : graph.apply(Op::Min, margin, own);
    }
    for (int& output : outputs)
        if (margin >= 0)
            output = graph.apply(Op::SelectBySign, margin, output, graph.constant(NAN));
    return outputs;
}

} // namespace

std::vector<int> formForFloats(Graph& graph, int square, const std::vector<int>& outputs) {
    return guardedAtSteps(graph, withFewerDivisions(graph, square, outputs));
}

} // namespace OpenMMDirac
