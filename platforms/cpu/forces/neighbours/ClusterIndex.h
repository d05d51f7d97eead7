#pragma once

#include "forces/neighbours/Search.h"

namespace OpenMMDirac {

/**
 * Whether these particles, in this order, are worth taking a cluster at a time: that is, whether a particle
 * that is near one of a cluster is mostly near the others too. It reads nothing but the present state, so a
 * restart decides as the run did.
 */
bool formClusters(const std::vector<int>& particles, const OpenMM::Vec3* positions, const Box& box,
                  double cutoff);

/** Tells the search which clusters have a particle in each cell. Slots keep the order of the particles. */
struct ClusterIndex {
    /** Sorts the grid. The points are those of the slots on the torus. */
    void arrange(CellGrid& grid, const Torus& torus, double reach, const Points& points, int count);

    int numSlots = 0;
    /** By slot. The coordinates are padded. */
    std::array<Aligned<std::uint32_t>, 3> coordinates;
    std::vector<CellGrid::Cell> cells;
    /** The numbers of the clusters, cell by cell, and where each cell's begin. */
    std::vector<int> clusters, starts;
};

} // namespace OpenMMDirac
