#pragma once

#include "forces/expressions/Expression.h"
#include "forces/expressions/Graph.h"

namespace OpenMMDirac {

/** How the nodes of a pair's graph depend on the parameters of its two particles. */
class Mixing {
public:
    /** For each particle, the nodes of these parameters. Nodes that are added later are not known. */
    Mixing(const Graph& graph, const Expression& expression, const std::vector<int>& parameters,
           const std::array<std::vector<int>, 2>& parameterNodes);

    bool isCoefficient(int node) const { return graph[node].level == Level::Coefficient; }
    /** Whether it depends on the parameters of particle 1 alone, if the side is 0, or of 2 alone. */
    bool isTrait(int node, int side) const { return isCoefficient(node) && sides[node] == 1U << side; }
    bool isMixed(int node) const { return isCoefficient(node) && sides[node] == 3; }
    /** Whether it is a mixed product that floats can take. */
    bool isProduct(int node) const { return areModest && isMixed(node) && graph[node].op == Op::Multiply; }
    /** Whether floats lose no more than rounding when they mix the traits that these outputs need. */
    bool suitsFloats(const std::vector<int>& outputs) const;
    /** Leaves out the traits that are products of others, which are computed sooner than they are read. */
    std::vector<int> withoutProducts(const std::vector<int>& traits) const;

private:
    unsigned signsOf(const Graph::Node& node) const;

    const Graph& graph;
    /** For each node, a bit for each particle that it depends on, and one for each sign that it may have. */
    std::vector<unsigned> sides, signs;
    /** Whether the parameters are far from the ends of the range of floats. */
    bool areModest = true;
};

} // namespace OpenMMDirac
