#pragma once

#include "forces/neighbours/CellGrid.h"
#include "forces/neighbours/Exclusions.h"

// The two loops of the neighbour list that run in vector lanes.

namespace OpenMMDirac {

/** Puts particles on a torus, and finds how far they have strayed from where they were. */
struct Placement {
    const OpenMM::Vec3* positions;
    /** By slot. All are padded to whole registers. */
    const int* particles;
    Points& points;
    std::array<double*, 3> anchors;
    Triangle<double> turns;
    /** Where the box has taken an anchor since it was set. */
    Triangle<double> strain;
    /** Set the anchors to the present positions instead. */
    bool setsAnchors;
};

/** A cluster is this many slots in a row, from a multiple of it on. */
constexpr int clusterLength = 8;
/** The parts of a dense list have a whole multiple of so many first slots, which are searched together. */
constexpr int slotsInDensePart = 32;

/**
 * Pairs of slots, in the order of the first. The arrays are longer than `count`, and go on in that order with
 * valid slots up to a whole register. In a dense list each entry, or row, pairs a slot with later slots of
 * a cluster, whose data can then be read and written a register at a time. The clusters of a slot rise too.
 */
struct Pairs {
    std::vector<int> first, second;
    /** Whether the second slot holds particle 1. Empty where that is simply the lower particle. */
    std::vector<char> isReversed;
    /** In a dense list, a bit for each slot of the cluster that begins at the second. */
    std::vector<std::uint8_t> masks;
    /** In a dense list, each cluster that holds a first or a second, once. */
    std::vector<int> clusters;
    int count = 0;
};

/** Finds the pairs within reach of which some slots are the first. Together all slots find each pair once. */
struct Search {
    const CellGrid& grid;
    /** By slot, and padded. */
    const int* particles;
    const Exclusions& exclusions;
    /** From a difference of Points to a vector that is no longer than the true one. */
    Triangle<float> metric;
    float reachSquared;
};

/** Scratch space for the particles around one cell. */
using Candidates = std::vector<std::uint32_t>;
/** Scratch space with a mark for each cluster, none of which is set between searches. */
using ClusterMarks = std::vector<std::uint8_t>;

} // namespace OpenMMDirac
