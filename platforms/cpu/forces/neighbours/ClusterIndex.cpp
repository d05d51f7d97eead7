#include "forces/neighbours/ClusterIndex.h"

#include <numeric>

namespace OpenMMDirac {
namespace {

/** Measured on proteins and chromatin. There, about six tenths of the lanes hold a pair. */
constexpr double leastOverlap = 0.72;
/** Three times the scatter of one sample. */
constexpr double doubtOfSample = 0.7;
constexpr int mostRounds = 32;

/** The share of a ball that lies in another of its size, this many radii away. */
double overlapAt(double radii) {
    return radii < 2 ? 1 - radii * (0.75 - radii * radii / 16) : 0;
}

} // namespace

bool formClusters(const std::vector<int>& particles, const OpenMM::Vec3* positions, const Box& box,
                  double cutoff) {
    const auto numClusters = static_cast<std::int64_t>(particles.size() / clusterLength);
    if (numClusters < 4 || std::isinf(cutoff))
        return numClusters >= 4;
    // The lanes of a sample lie apart as two of a cluster do: by 1 most often, and by 3 on average.
    constexpr std::array<std::array<int, 2>, 8> lanes{
        {{2, 5}, {0, 1}, {1, 6}, {4, 6}, {3, 7}, {4, 5}, {0, 6}, {1, 3}}};
    // Each round samples the whole System. The first usually decides.
    const auto numRounds = static_cast<int>(std::min<std::int64_t>(numClusters / 4, mostRounds));
    const std::int64_t numSamples = numRounds * std::int64_t{lanes.size()};
    double excess = 0;
    for (int round = 0; round < numRounds; round++) {
        std::int64_t sample = round;
        for (const auto [one, other] : lanes) {
            const int* cluster = &particles[sample * numClusters / numSamples * clusterLength];
            const Vector<double> d = box.between(positions[cluster[one]], positions[cluster[other]]);
            excess += overlapAt(std::sqrt(dot(d, d)) / cutoff) - leastOverlap;
            sample += numRounds;
        }
        if (excess * excess > doubtOfSample * doubtOfSample * lanes.size() * (round + 1))
            break;
    }
    return excess > 0;
}

void ClusterIndex::arrange(CellGrid& grid, const Torus& torus, double reach, const Points& points,
                           int count) {
    numSlots = count;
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
}

} // namespace OpenMMDirac
