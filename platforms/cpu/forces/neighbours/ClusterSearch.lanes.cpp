// Finds the clusters in which each slot has neighbours. Compiled once for each instruction set.

#include "forces/ForceLanes.h"
#include "forces/neighbours/ClusterIndex.h"
#include "forces/neighbours/Surroundings.h"
#include "lanes/Floats.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Write the first slots of the clusters, from the part's own on, that reach into the cells around it. */
void findCandidates(const Search& search, const ClusterIndex& index, int first, int last,
                    std::uint8_t* isFound, std::vector<int>& found) {
    const int lowest = first / clusterLength;
    std::size_t count = 0;
    Surroundings around;
    for (int slot = first; slot < last; slot++) {
        if (!around.centreOn(search.grid, index.starts, index.cells[slot]))
            continue;
        for (int range = 0; range < around.count; range++) {
            const auto [from, to] = around.ranges[range];
            if (found.size() < count + (to - from))
                found.resize(2 * (count + (to - from)));
            int* list = found.data();
            const int* clusters = index.clusters.data();
            for (int k = from; k < to; k++) {
                const int cluster = list[count] = clusters[k];
                const unsigned isLater = cluster >= lowest ? 1 : 0;
                count += isLater & ~unsigned{std::exchange(isFound[cluster], isLater)};
            }
        }
    }
    found.resize(count);
    std::sort(found.begin(), found.end());
    for (int& cluster : found) {
        isFound[cluster] = 0;
        cluster *= clusterLength;
    }
}

/** The set of a cluster's slots that pass a test of registers. */
template <class Test>
unsigned setInCluster(std::ptrdiff_t cluster, Test test) {
    unsigned set = 0;
#pragma GCC unroll 2
    for (int lane = 0; lane < clusterLength; lane += floatWidth)
        set |= setOf(test(cluster + lane)) << lane;
    return set;
}

/** Append the rows of one slot, from among the candidates that the pairs hold. */
void appendRows(const Search& search, const ClusterIndex& index, int slot, Pairs& pairs) {
    if (const std::size_t room = pairs.count + pairs.clusters.size() + widestLanes;
        pairs.masks.size() < room) {
        pairs.first.resize(room + room / 4);
        pairs.second.resize(room + room / 4);
        pairs.masks.resize(room + room / 4);
    }
    const std::uint32_t *xs = index.coordinates[0].data(), *ys = index.coordinates[1].data(),
                        *zs = index.coordinates[2].data();
    const int *particles = search.particles, numSlots = index.numSlots;
    const auto areNeighbours = [=, x = xs[slot], y = ys[slot], z = zs[slot], metric = search.metric,
                                reachSquared = search.reachSquared,
                                lastExcluded =
                                    search.exclusions.runs[particles[slot]].last](std::ptrdiff_t other) {
        const Vector<Floats> steps{toFloats(load<Words>(xs + other) - x),
                                   toFloats(load<Words>(ys + other) - y),
                                   toFloats(load<Words>(zs + other) - z)};
        return (squaredLength(toSpace<true>(metric, steps)) < reachSquared) &
               (load<Ints>(particles + other) > lastExcluded);
    };
    auto [scattered, end] = search.exclusions.scatteredAbove(particles[slot]);
    int *first = pairs.first.data(), *second = pairs.second.data();
    std::uint8_t* masks = pairs.masks.data();
    std::ptrdiff_t count = pairs.count;
    for (const int cluster : pairs.clusters) {
        unsigned mask = setInCluster(cluster, areNeighbours);
        for (; scattered != end && scattered->second <= particles[cluster + clusterLength - 1]; ++scattered)
            mask &= ~setInCluster(cluster, [particles, excluded = scattered->second](std::ptrdiff_t other) {
                return load<Ints>(particles + other) == excluded;
            });
        if (cluster + clusterLength > numSlots)
            mask &= (1U << (numSlots - cluster)) - 1;
        first[count] = slot;
        second[count] = cluster;
        masks[count] = mask;
        count += mask != 0 ? 1 : 0;
    }
    pairs.count = static_cast<int>(count);
}

} // namespace

void findClusters(const Search& search, const ClusterIndex& index, int first, int last, ClusterMarks& marks,
                  Pairs& pairs) {
    pairs.count = 0;
    // Should an exception strike, the marks are lost rather than left set.
    ClusterMarks own = std::exchange(marks, {});
    own.resize(index.numSlots / clusterLength + 1);
    findCandidates(search, index, first, last, own.data(), pairs.clusters);
    for (int slot = first; slot < last; slot++)
        appendRows(search, index, slot, pairs);
    std::uint8_t* isListed = own.data();
    for (int k = 0; k < pairs.count; k++)
        isListed[pairs.second[k] / clusterLength] = 1;
    const auto isIdle = [&](int cluster) { return std::exchange(isListed[cluster / clusterLength], 0) == 0; };
    pairs.clusters.erase(std::remove_if(pairs.clusters.begin(), pairs.clusters.end(), isIdle),
                         pairs.clusters.end());
    marks = std::move(own);
}

} // namespace OpenMMDirac::DIRAC_LANES
