#include "forces/expressions/Graph.h"

#include <cstring>

namespace OpenMMDirac {

double evaluate(Op op, double a, double b, double c, const Table* table) {
    // clang-format off
    switch (op) {
    case Op::Leaf: case Op::Copy: return a;
    case Op::Add: return a + b;
    case Op::Subtract: return a - b;
    case Op::Multiply: return a * b;
    case Op::MultiplyAdd: return a * b + c;
    case Op::Divide: return a / b;
    case Op::Power: return std::pow(a, b);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Exp: return std::exp(a);
    case Op::Log: return std::log(a);
    case Op::Sin: return std::sin(a);
    case Op::Cos: return std::cos(a);
    case Op::Tan: return std::tan(a);
    case Op::Asin: return std::asin(a);
    case Op::Acos: return std::acos(a);
    case Op::Atan: return std::atan(a);
    case Op::Atan2: return std::atan2(a, b);
    case Op::Sinh: return std::sinh(a);
    case Op::Cosh: return std::cosh(a);
    case Op::Tanh: return std::tanh(a);
    case Op::Erf: return std::erf(a);
    case Op::Erfc: return std::erfc(a);
    case Op::Step: return a >= 0 ? 1 : 0;
    case Op::Delta: return a == 0 ? 1 : 0;
    case Op::Min: return a < b ? a : b;
    case Op::Max: return a > b ? a : b;
    case Op::Abs: return std::abs(a);
    case Op::Floor: return std::floor(a);
    case Op::Ceil: return std::ceil(a);
    case Op::Select: return a != 0 ? b : c;
    case Op::SelectBySign: return a >= 0 ? b : c;
    case Op::Lookup: return table->value(a, b, c);
    case Op::Slope: return table->slope<0>(a, b, c);
    case Op::SlopeY: return table->slope<1>(a, b, c);
    case Op::SlopeZ: return table->slope<2>(a, b, c);
    }
    // clang-format on
    return a;
}

int Graph::constant(double value) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    const auto [entry, isNew] = constants.emplace(bits, size());
    if (isNew)
        nodes.push_back({Op::Leaf, Level::Constant, {-1, -1, -1}, -1, value});
    return entry->second;
}

int Graph::input(Level level) {
    nodes.push_back({Op::Leaf, level, {-1, -1, -1}, -1, 0});
    return size() - 1;
}

/** A simpler node with the same value, or -1. */
int Graph::shortcut(Op op, int a, int b, int c) {
    switch (op) {
    case Op::Add:
        return equals(a, 0) ? b : equals(b, 0) ? a : -1;
    case Op::Subtract:
        return equals(b, 0) ? a : -1;
    case Op::Multiply:
        return equals(a, 0) || equals(b, 1) ? a : equals(b, 0) || equals(a, 1) ? b : -1;
    case Op::MultiplyAdd:
        return equals(c, 0) || shortcut(Op::Multiply, a, b, -1) >= 0 ? add(multiply(a, b), c) : -1;
    case Op::Divide:
    case Op::Power:
        return equals(b, 1) ? a : -1;
    case Op::Select:
        if (b == c || nodes[a].level == Level::Constant)
            return equals(a, 0) ? c : b;
        return nodes[a].op == Op::Step ? apply(Op::SelectBySign, nodes[a].arguments[0], b, c) : -1;
    default:
        return -1;
    }
}

int Graph::apply(Op op, int a, int b, int c, int table) {
    if (const int simpler = shortcut(op, a, b, c); simpler >= 0)
        return simpler;
    if ((op == Op::Add || op == Op::Multiply || op == Op::MultiplyAdd) && a > b)
        std::swap(a, b);
    Node node{op, Level::Constant, {a, b, c}, table, 0};
    for (const int argument : node.arguments)
        if (argument >= 0)
            node.level = std::max(node.level, nodes[argument].level);
    if (node.level == Level::Constant)
        return constant(compute(node));
    const auto [entry, isNew] = known.emplace(std::tuple{op, a, b, c, table}, size());
    if (isNew)
        nodes.push_back(node);
    return entry->second;
}

double Graph::compute(const Node& node) const {
    const auto argument = [&](int k) { return node.arguments[k] < 0 ? 0 : nodes[node.arguments[k]].value; };
    return evaluate(node.op, argument(0), argument(1), argument(2),
                    node.table < 0 ? nullptr : &tables[node.table]);
}

std::vector<bool> Graph::neededBy(const std::vector<int>& outputs, const std::vector<int>& inputs) const {
    std::vector<bool> isNeeded(nodes.size()), isGiven(nodes.size());
    for (const int node : outputs)
        isNeeded[node] = true;
    for (const int node : inputs)
        isGiven[node] = true;
    for (int node = size() - 1; node >= 0; node--)
        for (const int argument : nodes[node].arguments)
            if (argument >= 0 && isNeeded[node] && !isGiven[node])
                isNeeded[argument] = true;
    return isNeeded;
}

void Graph::appendCoefficients(const std::vector<int>& outputs, std::vector<int>& inputs) const {
    const std::vector<bool> isNeeded = neededBy(outputs, inputs);
    std::vector<bool> isThere(nodes.size());
    for (const int node : inputs)
        isThere[node] = true;
    const auto append = [&](int node) {
        if (node >= 0 && nodes[node].level == Level::Coefficient && !isThere[node]) {
            isThere[node] = true;
            inputs.push_back(node);
        }
    };
    for (int node = 0; node < size(); node++)
        if (isNeeded[node] && nodes[node].level == Level::Geometry && !isThere[node])
            std::for_each(nodes[node].arguments.begin(), nodes[node].arguments.end(), append);
    std::for_each(outputs.begin(), outputs.end(), append);
}

void Graph::refresh(const std::vector<int>& inputs, const std::vector<double>& values) {
    for (std::size_t k = 0; k < inputs.size(); k++)
        nodes[inputs[k]].value = values[k];
    for (Node& node : nodes)
        if (node.level == Level::Global && node.op != Op::Leaf)
            node.value = compute(node);
}

} // namespace OpenMMDirac
