#pragma once

#include "forces/neighbours/Search.h"

namespace OpenMMDirac {

/** Tells the search which clusters have a particle in each cell. */
struct ClusterIndex {
    /** Sorts the grid. The points and the particles are those of the slots, whose order stays. */
    void arrange(CellGrid& grid, const Torus& torus, double reach, const Points& points,
                 const std::vector<int>& particles, int numParticles);

    int numSlots = 0;
    /** Of each particle, or numSlots. */
    std::vector<int> slots;
    /** By slot. The coordinates are padded. */
    std::array<Aligned<std::uint32_t>, 3> coordinates;
    std::vector<CellGrid::Cell> cells;
    /** The numbers of the clusters, cell by cell, and where each cell's begin. */
    std::vector<int> clusters, starts;
    /** Up to this distance, a difference of Points is that to the nearest image. */
    float sureDistance = 0;
};

} // namespace OpenMMDirac
