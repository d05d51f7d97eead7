#include "forces/expressions/Algebra.h"

#include "numbers/Error.h"

namespace OpenMMDirac {
namespace {

/** A higher power keeps its coefficient inside, where the two cannot leave the range of a float apart. */
constexpr double highestSplitPower = 12;
/** Beyond this, repeated multiplication gains nothing on the general power. */
constexpr double highestMultipliedPower = 1024;
/** Rearranging costs the square of the terms or factors that it spans, so longer ones are taken in pieces. */
constexpr std::size_t mostTerms = 16, mostFactors = 8;
constexpr std::size_t mostTermsDifferentiated = 2000000;

bool isEven(double value) {
    return std::fmod(value, 2) == 0;
}

bool hasMoreFactors(const Sum& sum, std::size_t limit) {
    return std::any_of(sum.begin(), sum.end(), [&](const auto& term) { return term.first.size() > limit; });
}

bool isInteger(double value) {
    return value == std::floor(value) && std::abs(value) <= highestMultipliedPower;
}

void raise(Powers& powers, int base, double exponent) {
    if ((powers[base] += exponent) == 0)
        powers.erase(base);
}

double highestExponent(const Sum& single) {
    double highest = 0;
    for (const auto& [powers, coefficient] : single)
        for (const auto& [base, exponent] : powers)
            highest = std::max(highest, std::abs(exponent));
    return highest;
}

/** The power that most terms of a sum are divisible by. */
std::pair<int, double> commonestFactor(const Sum& sum) {
    std::map<std::pair<int, bool>, std::pair<int, double>> uses;
    for (const auto& [powers, coefficient] : sum)
        for (const auto& [base, exponent] : powers) {
            auto& [count, lowest] = uses[{base, exponent > 0}];
            if (count++ == 0 || std::abs(exponent) < std::abs(lowest))
                lowest = exponent;
        }
    const auto best = std::max_element(uses.begin(), uses.end(), [](const auto& a, const auto& b) {
        return a.second.first < b.second.first;
    });
    return {best->first.first, best->second.second};
}

} // namespace

Sum Algebra::of(int node) {
    if (graph.equals(node, 0))
        return {};
    if (graph[node].level != Level::Geometry)
        return {{Powers{}, node}};
    return {{Powers{{node, 1}}, graph.constant(1)}};
}

void Algebra::setSlope(int node, int direction, const Sum& derivative) {
    givenSlopes.insert({node, {direction, derivative}});
    directions.clear();
}

Sum Algebra::add(Sum a, const Sum& b) {
    for (const auto& [powers, coefficient] : b) {
        const auto [term, isNew] = a.emplace(powers, coefficient);
        if (!isNew)
            term->second = graph.add(term->second, coefficient);
        if (graph.equals(term->second, 0))
            a.erase(term);
    }
    return a;
}

Sum Algebra::enclose(const Sum& sum) {
    if (isFixed(sum))
        return sum;
    const int node = emit(sum);
    if (sum != of(node))
        definitions.emplace(node, Definition{Op::Copy, {sum}, -1});
    return of(node);
}

Sum Algebra::shortened(const Sum& sum) {
    return sum.size() > mostTerms ? enclose(sum) : sum;
}

bool Algebra::hasSeveralTerms(const Sum& sum) const {
    if (sum.size() != 1 || sum.begin()->first.size() != 1)
        return sum.size() > 1;
    const auto found = definitions.find(sum.begin()->first.begin()->first);
    return found != definitions.end() && found->second.op == Op::Copy;
}

Sum Algebra::distribute(const Sum& single, const Sum& sum) {
    Sum product;
    for (const auto& [factors, scale] : single)
        for (const auto& [powers, coefficient] : sum) {
            Powers joint = powers;
            for (const auto& [base, exponent] : factors)
                raise(joint, base, exponent);
            product = add(std::move(product), {{joint, graph.multiply(scale, coefficient)}});
        }
    return product;
}

Sum Algebra::multiply(const Sum& a, const Sum& b) {
    const Sum product = distribute(a.size() > 1 ? enclose(a) : a, b.size() > 1 ? enclose(b) : b);
    const bool isModest =
        highestExponent(product) <= highestSplitPower && !hasMoreFactors(product, mostFactors);
    return isModest ? product : distribute(enclose(a), enclose(b));
}

Sum Algebra::divide(const Sum& a, const Sum& b) {
    // A quotient of parameters may be rounded to an index, so it must be exact where it can be.
    if (isFixed(a) && isFixed(b))
        return of(graph.apply(Op::Divide, emit(a), emit(b)));
    return multiply(a, power(b, -1));
}

Sum Algebra::power(const Sum& base, double exponent) {
    if (exponent == 0)
        return number(1);
    if (isFixed(base))
        return of(emitPower(emit(base), exponent));
    if (!std::isfinite(exponent))
        return define(Op::Power, {base, number(exponent)}, {emit(base), graph.constant(exponent), -1}, -1);
    // As in OpenMM, the root of a square is a magnitude, which has a slope at zero.
    if (const auto& [factors, scale] = base.size() == 1 ? *base.begin() : Sum::value_type{};
        exponent == 0.5 && factors.size() == 1 && factors.begin()->second == 2) {
        const int root = factors.begin()->first;
        return multiply(of(emitPower(scale, 0.5)), call(Op::Abs, {of(root)}));
    }
    const bool splits = base.size() == 1 && isInteger(exponent) &&
                        std::abs(exponent) * highestExponent(base) <= highestSplitPower;
    auto [powers, coefficient] = std::pair<Powers, int>(*(splits ? base : enclose(base)).begin());
    for (auto& factor : powers)
        factor.second *= exponent;
    return add({}, {{powers, emitPower(coefficient, exponent)}});
}

Sum Algebra::call(Op op, const std::vector<Sum>& arguments, int table) {
    std::array<int, 3> nodes{-1, -1, -1};
    for (std::size_t k = 0; k < arguments.size(); k++)
        nodes[k] = emit(arguments[k]);
    if (op == Op::Power && graph[nodes[1]].level == Level::Constant)
        return power(arguments[0], graph[nodes[1]].value);
    if (op == Op::Cos || op == Op::Sin)
        if (const std::optional<Sum> known = ofShiftedAngle(op, arguments[0]))
            return *known;
    if (op == Op::Select && (nodes[1] == nodes[2] || graph[nodes[0]].level == Level::Constant))
        return arguments[graph.equals(nodes[0], 0) ? 2 : 1];
    // A condition on parameters is decided in double precision.
    if (op == Op::Select && isFixed(arguments[0]))
        nodes[0] = graph.apply(Op::Select, nodes[0], graph.constant(1), graph.constant(0));
    return define(op, arguments, nodes, table);
}

std::optional<Sum> Algebra::ofShiftedAngle(Op op, const Sum& argument) {
    Sum moving = argument;
    moving.erase(Powers{});
    const auto angle = std::find_if(angles.begin(), angles.end(),
                                    [&](const auto& known) { return of(known.first) == moving; });
    if (angle == angles.end())
        return std::nullopt;
    const Sum cosine = of(angle->second[0]), sine = of(angle->second[1]);
    const int shift = argument.count({}) != 0 ? argument.at({}) : graph.constant(0);
    const Sum along = of(graph.apply(Op::Cos, shift)), across = of(graph.apply(Op::Sin, shift));
    return op == Op::Cos ? subtract(multiply(cosine, along), multiply(sine, across))
                         : add(multiply(sine, along), multiply(cosine, across));
}

Sum Algebra::define(Op op, const std::vector<Sum>& arguments, const std::array<int, 3>& nodes, int table) {
    const int node = graph.apply(op, nodes[0], nodes[1], nodes[2], table);
    if (std::find(nodes.begin(), nodes.end(), node) == nodes.end())
        definitions.emplace(node, Definition{op, arguments, table});
    return of(node);
}

Sum Algebra::differentiate(const Sum& sum, int direction) {
    if ((termsDifferentiated += sum.size() + 1) > mostTermsDifferentiated)
        fail("its derivatives have more than ", mostTermsDifferentiated, " terms");
    Sum total;
    for (const auto& [powers, coefficient] : sum)
        for (const auto& [base, exponent] : powers) {
            if ((directionsOf(base) >> direction % 64 & 1U) == 0)
                continue;
            Powers lowered = powers;
            raise(lowered, base, -1);
            const Sum outer{{lowered, graph.multiply(graph.constant(exponent), coefficient)}};
            total = add(std::move(total), distribute(outer, slopeOf(base, direction)));
        }
    return total;
}

std::uint64_t Algebra::directionsOf(int node) {
    if (const auto found = directions.find(node); found != directions.end())
        return found->second;
    std::uint64_t bits = 0;
    if (const auto given = givenSlopes.find(node); given != givenSlopes.end()) {
        bits = std::uint64_t{1} << given->second.direction % 64;
    } else if (definitions.count(node) == 0) {
        return 0;
    } else {
        // An input can come to be defined as the square of its own root.
        directions[node] = 0;
        for (const Sum& argument : definitions.at(node).arguments)
            for (const auto& [powers, coefficient] : argument)
                for (const auto& [base, exponent] : powers)
                    bits |= directionsOf(base);
    }
    return directions[node] = bits;
}

Sum Algebra::slopeOf(int node, int direction) {
    if (const auto given = givenSlopes.find(node); given != givenSlopes.end())
        return given->second.direction == direction ? given->second.derivative : Sum{};
    if (const auto found = slopes.find({node, direction}); found != slopes.end())
        return found->second;
    Sum slope = slopeOfCall(node, definitions.at(node), direction);
    // Nested products would otherwise grow without bound.
    if (slope.size() > 4 || hasMoreFactors(slope, 2 * mostFactors))
        slope = enclose(slope);
    return slopes[{node, direction}] = slope;
}

/** Where a function has a kink, the side that OpenMM takes is taken. */
Sum Algebra::slopeOfCall(int node, const Definition& f, int direction) {
    const std::vector<Sum>& x = f.arguments;
    const auto d = [&](int k) { return differentiate(x[k], direction); };
    switch (f.op) {
    case Op::Copy:
        return d(0);
    case Op::Step:
    case Op::Delta:
    case Op::Floor:
    case Op::Ceil:
        return {};
    case Op::Select:
        return call(Op::Select, {x[0], d(1), d(2)});
    case Op::Min:
        return call(Op::Select, {call(Op::Step, {subtract(x[0], x[1])}), d(1), d(0)});
    case Op::Max:
        return call(Op::Select, {call(Op::Step, {subtract(x[0], x[1])}), d(0), d(1)});
    case Op::Log:
        // The reciprocal of a subnormal sum of exponentials would overflow.
        if (const Sum inner = d(0); inner.empty() || !hasSeveralTerms(x[0]))
            return distribute(power(x[0], -1), inner);
        else
            return call(Op::Divide, {inner, x[0]});
    case Op::Divide:
        return divide(subtract(d(0), multiply(of(node), d(1))), x[1]);
    case Op::Lookup: {
        Sum total;
        for (int k = 0; k < static_cast<int>(x.size()) && graph.tables[f.table].isSpline(); k++)
            total = add(std::move(total),
                        distribute(call(std::array{Op::Slope, Op::SlopeY, Op::SlopeZ}[k], x, f.table), d(k)));
        return total;
    }
    case Op::Atan2:
        return divide(subtract(multiply(x[1], d(0)), multiply(x[0], d(1))),
                      add(power(x[0], 2), power(x[1], 2)));
    case Op::Power:
        return add(multiply(multiply(x[1], call(Op::Power, {x[0], subtract(x[1], number(1))})), d(0)),
                   multiply(multiply(of(node), call(Op::Log, {x[0]})), d(1)));
    default:
        const Sum outer = outerSlope(node, f);
        return distribute(outer.size() > 1 ? enclose(outer) : outer, d(0));
    }
}

Sum Algebra::outerSlope(int node, const Definition& f) {
    const Sum &x = f.arguments[0], one = number(1);
    const auto times = [&](double factor, const Sum& sum) { return multiply(number(factor), sum); };
    switch (f.op) {
    case Op::Exp:
        return of(node);
    case Op::Sin:
        return call(Op::Cos, {x});
    case Op::Cos:
        return times(-1, call(Op::Sin, {x}));
    case Op::Tan:
        return add(one, power(of(node), 2));
    case Op::Asin:
    case Op::Acos:
        return times(f.op == Op::Asin ? 1 : -1, power(subtract(one, power(x, 2)), -0.5));
    case Op::Atan:
        return power(add(one, power(x, 2)), -1);
    case Op::Sinh:
        return call(Op::Cosh, {x});
    case Op::Cosh:
        return call(Op::Sinh, {x});
    case Op::Tanh: {
        // 1 - tanh² would leave only rounding errors in the tails, where most pairs are.
        const Sum decay = call(Op::Exp, {times(-2, call(Op::Abs, {x}))});
        return times(4, multiply(decay, power(add(one, decay), -2)));
    }
    case Op::Erf:
    case Op::Erfc:
        return times(f.op == Op::Erf ? M_2_SQRTPI : -M_2_SQRTPI, call(Op::Exp, {times(-1, power(x, 2))}));
    case Op::Abs:
        return call(Op::Select, {call(Op::Step, {x}), one, number(-1)});
    default:
        fail("a table has no second derivative");
    }
}

int Algebra::emitPower(int base, double exponent) {
    if (exponent == 0 || exponent == 1)
        return exponent == 0 ? graph.constant(1) : base;
    if (!isInteger(2 * exponent))
        return graph.apply(Op::Power, base, graph.constant(exponent));
    if (!isInteger(exponent))
        return emitPower(graph.apply(Op::Sqrt, base), 2 * exponent);
    if (graph[base].op == Op::Sqrt && (graph[base].level == Level::Geometry || exponent == 2)) {
        // The factors have exponents of one sign, or they would give 0 times infinity at the ends.
        const int even = emitPower(graph[base].arguments[0], std::trunc(exponent / 2));
        return isEven(exponent) ? even
               : exponent > 0   ? graph.multiply(base, even)
                                : graph.apply(Op::Divide, even, base);
    }
    if (exponent < 0)
        return emitPower(graph.apply(Op::Divide, graph.constant(1), base), -exponent);
    if (!isEven(exponent))
        return graph.multiply(base, emitPower(base, exponent - 1));
    const int half = emitPower(base, exponent / 2);
    return graph.multiply(half, half);
}

int Algebra::emit(const Sum& sum) {
    int total = graph.constant(0);
    for (auto first = sum.begin(), last = first; first != sum.end(); first = last) {
        for (std::size_t count = 0; count < mostTerms && last != sum.end(); count++)
            ++last;
        total = graph.add(total, emitByHorner({first, last}));
    }
    return total;
}

int Algebra::emitByHorner(const Sum& sum) {
    if (isFixed(sum))
        return sum.empty() ? graph.constant(0) : sum.begin()->second;
    const auto [base, exponent] = commonestFactor(sum);
    Sum inside, outside;
    for (const auto& [powers, coefficient] : sum) {
        Powers rest = powers;
        const bool isDivisible = rest.count(base) != 0 && (rest[base] > 0) == (exponent > 0);
        if (isDivisible)
            raise(rest, base, -exponent);
        Sum& part = isDivisible ? inside : outside;
        part = add(std::move(part), {{rest, coefficient}});
    }
    // One after another: the order of the nodes decides that of later sums, and so their rounding.
    const int factor = emitPower(base, exponent);
    const int multiplied = emitByHorner(inside);
    return graph.multiplyAdd(factor, multiplied, emitByHorner(outside));
}

} // namespace OpenMMDirac
