#include "forces/pairs/Mixing.h"

#include <algorithm>
#include <cmath>

namespace OpenMMDirac {
namespace {

constexpr unsigned plusSign = 1, minusSign = 2, eitherSign = 3;

unsigned signOfNumber(double value) {
    return value == 0 ? 0 : value > 0 ? plusSign : value < 0 ? minusSign : eitherSign;
}

unsigned signsOfProduct(unsigned a, unsigned b) {
    const unsigned flipped = (b & plusSign) << 1U | b >> 1U;
    return ((a & plusSign) != 0 ? b : 0) | ((a & minusSign) != 0 ? flipped : 0);
}

} // namespace

Mixing::Mixing(const Graph& graph, const Expression& expression, const std::vector<int>& parameters,
               const std::array<std::vector<int>, 2>& parameterNodes)
    : graph(graph), sides(graph.size()), signs(graph.size()) {
    const std::vector<std::vector<double>> columns = expression.columns(parameters);
    for (std::size_t k = 0; k < parameters.size(); k++)
        for (unsigned side = 0; side < 2; side++) {
            sides[parameterNodes[side][k]] = 1U << side;
            for (const double value : columns[k]) {
                signs[parameterNodes[side][k]] |= signOfNumber(value);
                areModest = areModest && (value == 0 || (std::abs(value) > 1e-12 && std::abs(value) < 1e12));
            }
        }
    for (int node = 0; node < graph.size(); node++) {
        if (sides[node] != 0)
            continue;
        signs[node] = signsOf(graph[node]);
        for (const int argument : graph[node].arguments)
            sides[node] |= argument < 0 ? 0 : sides[argument];
    }
}

/** A global parameter may take any value. */
unsigned Mixing::signsOf(const Graph::Node& node) const {
    if (node.level == Level::Constant)
        return signOfNumber(node.value);
    const auto [a, b, c] = node.arguments;
    switch (node.op) {
    case Op::Add:
        return signs[a] | signs[b];
    case Op::Multiply:
        return a == b ? plusSign : signsOfProduct(signs[a], signs[b]);
    case Op::Divide:
        return signsOfProduct(signs[a], signs[b]);
    case Op::MultiplyAdd:
        return signsOfProduct(signs[a], signs[b]) | signs[c];
    case Op::Sqrt:
    case Op::Exp:
    case Op::Abs:
        return plusSign;
    default:
        return eitherSign;
    }
}

bool Mixing::suitsFloats(const std::vector<int>& outputs) const {
    const std::vector<bool> isNeeded = graph.neededBy(outputs);
    for (int node = 0; node < static_cast<int>(sides.size()); node++) {
        const Op op = graph[node].op;
        const bool cannotCancel = (op == Op::Add || op == Op::MultiplyAdd) && signs[node] != eitherSign;
        if (isNeeded[node] && isMixed(node) && !cannotCancel && op != Op::Multiply && op != Op::Divide &&
            op != Op::Sqrt)
            return false;
    }
    return areModest;
}

std::vector<int> Mixing::withoutProducts(const std::vector<int>& traits) const {
    std::vector<bool> isKnown(graph.size());
    std::vector<int> kept;
    for (int node = 0; node < graph.size(); node++) {
        const auto [a, b, c] = graph[node].arguments;
        isKnown[node] = graph[node].level <= Level::Global ||
                        (graph[node].op == Op::Multiply && isKnown[a] && isKnown[b]);
        if (!isKnown[node] && std::count(traits.begin(), traits.end(), node) != 0) {
            isKnown[node] = true;
            kept.push_back(node);
        }
    }
    return kept;
}

} // namespace OpenMMDirac
