#pragma once

#include "forces/neighbours/Box.h"

#include <cstdint>
#include <vector>

// The layout of a list, and the order of its clusters, decide how its sums are rounded. So both follow from
// the present state alone, and a restart chooses as the run did.

namespace OpenMMDirac {

enum class Layout : std::uint8_t {
    /** Single pairs, of slots that are sorted by cell. */
    Pairs,
    /** Clusters of consecutive particles that the cutoff cuts through. Their pairs are packed to be used. */
    PackedClusters,
    /** Clusters of consecutive particles, where those lie close together for the cutoff. */
    Clusters,
    /** Clusters that are sorted anew for each state, which hundreds of neighbours repay. */
    SortedClusters
};

/** For these particles, which are in rising order. */
Layout chooseLayout(const std::vector<int>& particles, const OpenMM::Vec3* positions, const Box& box,
                    double cutoff, bool mayPack);

/** The same particles, in an order in which those of a cluster are near each other. */
std::vector<int> sortIntoClusters(const std::vector<int>& particles, const OpenMM::Vec3* positions,
                                  const Box& box);

} // namespace OpenMMDirac
