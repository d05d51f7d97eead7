#include "forces/neighbours/ClusterIndex.h"

#include <numeric>

namespace OpenMMDirac {

void ClusterIndex::arrange(CellGrid& grid, const Torus& torus, double reach, const Points& points,
                           const std::vector<int>& particles, int numParticles) {
    const int count = numSlots = static_cast<int>(particles.size());
    slots.assign(numParticles, count);
    for (int slot = 0; slot < count; slot++)
        slots[particles[slot]] = slot;
    coordinates = points.axes;
    std::vector<int> sorted(count);
    std::iota(sorted.begin(), sorted.end(), 0);
    grid.sort(torus, reach, points.records.data(), sorted);
    cells.resize(count);
    clusters.clear();
    starts.assign(grid.starts.size(), 0);
    // The sort keeps the order within a cell, so the particles of a cluster follow each other there.
    for (int k = 0, last = -1; k < count; k++) {
        const CellGrid::Cell cell = cells[sorted[k]] = grid.cells[k];
        const int index = grid.indexOf(cell.x, cell.y, cell.z), cluster = sorted[k] / clusterLength;
        if (index == last && cluster == clusters.back())
            continue;
        clusters.push_back(cluster);
        starts[index + 1]++;
        last = index;
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    sureDistance = torus.periods.isTilted()
                       ? static_cast<float>(std::min(narrowestWidth(torus.periods), 1e30) / 2)
                       : HUGE_VALF;
}

} // namespace OpenMMDirac
