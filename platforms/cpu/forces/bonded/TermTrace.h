#pragma once

#include "forces/bonded/Primitives.h"
#include "forces/bonded/TermLayout.h"

namespace OpenMMDirac {

/** What a bonded term may read and what it gives, as nodes of a Graph. */
struct TermTrace {
    /** Its places at the start and the end. */
    using Ends = std::pair<int, int>;

    /** Lay out the inputs that are needed. Gives the node of each of those, and of each output for the
     * pushes. */
    TermLayout layOut(Graph& graph, std::vector<int>& variables, std::vector<int>& outputs) const;

    std::map<Ends, Triple> vectors;
    /** The columns of each, by its places. */
    std::map<std::vector<int>, std::vector<int>> turns;
    std::array<int, TermLayout::boxColumns> box{};

    /** For each place, the force as a sum of numbers times vectors. */
    std::map<int, std::vector<std::pair<int, Triple>>> pushes;
    int energy = -1;
    std::vector<int> virial;
};

} // namespace OpenMMDirac
