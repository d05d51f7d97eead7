#pragma once

#include "forces/expressions/Graph.h"

#include <optional>

namespace OpenMMDirac {

/** Nodes that depend on the geometry, each with its exponent. */
using Powers = std::map<int, double>;
/** A sum of terms, each a product of powers times a coefficient: a node that is free of the geometry. */
using Sum = std::map<Powers, int>;

/**
 * Simplifies and differentiates expressions, and writes them into a Graph. In the form of a Sum, all that
 * depends on parameters alone gathers in the coefficients, and powers cancel: so (σ/r)^12 becomes σ^12 r^-12,
 * and its derivative over r needs no square root. Sums are multiplied out only in derivatives, and only by a
 * single term, so a difference that the user wrote is still taken before it is squared or tested.
 */
class Algebra {
public:
    explicit Algebra(Graph& graph) : graph(graph) {}

    /** The value of any node. One that has no slope from setSlope() counts as fixed in all directions. */
    Sum of(int node);
    Sum number(double value) { return of(graph.constant(value)); }
    /** Make a node depend on just one of the directions, which go by numbers. Only the first call counts. */
    void setSlope(int node, int direction, const Sum& derivative);
    /** Have the sine and cosine of this angle read from other nodes. */
    void setAngle(int theta, int cosine, int sine) { angles.insert({theta, {cosine, sine}}); }

    Sum add(Sum a, const Sum& b);
    Sum subtract(Sum a, const Sum& b) { return add(std::move(a), distribute(number(-1), b)); }
    Sum multiply(const Sum& a, const Sum& b);
    Sum divide(const Sum& a, const Sum& b);
    Sum power(const Sum& base, double exponent);
    Sum call(Op op, const std::vector<Sum>& arguments, int table = -1);
    /** The same value in a form that is cheap to copy. */
    Sum shortened(const Sum& sum);

    /** Throws if the derivatives so far have grown past a limit. */
    Sum differentiate(const Sum& sum, int direction);
    /** The node that computes a sum. */
    int emit(const Sum& sum);

    Graph& graph;

private:
    /** What a node stands for: a function of sums, or with Op::Copy one sum. */
    struct Definition {
        Op op;
        std::vector<Sum> arguments;
        int table;
    };

    struct GivenSlope {
        int direction;
        Sum derivative;
    };

    static bool isFixed(const Sum& sum) { return sum.empty() || (sum.size() == 1 && sum.count({}) == 1); }
    /** The same value as one power of one node. */
    Sum enclose(const Sum& sum);
    /** The product, with a single term multiplied into each of the other's. */
    Sum distribute(const Sum& single, const Sum& sum);
    /** Also if they have been enclosed. */
    bool hasSeveralTerms(const Sum& sum) const;
    /** The sine or cosine of an angle from setAngle() plus anything fixed, which needs no arc function. */
    std::optional<Sum> ofShiftedAngle(Op op, const Sum& argument);
    Sum define(Op op, const std::vector<Sum>& arguments, const std::array<int, 3>& nodes, int table);
    /** A bit, modulo 64, for each direction in which a node may change. */
    std::uint64_t directionsOf(int node);
    Sum slopeOf(int node, int direction);
    Sum slopeOfCall(int node, const Definition& f, int direction);
    /** The derivative of a function of one argument. */
    Sum outerSlope(int node, const Definition& f);
    int emitByHorner(const Sum& sum);
    int emitPower(int base, double exponent);

    std::map<int, Definition> definitions;
    std::map<int, GivenSlope> givenSlopes;
    /** Those that were worked out, by node and direction. */
    std::map<std::pair<int, int>, Sum> slopes;
    std::map<int, std::uint64_t> directions;
    std::map<int, std::array<int, 2>> angles;
    std::size_t termsDifferentiated = 0;
};

} // namespace OpenMMDirac
