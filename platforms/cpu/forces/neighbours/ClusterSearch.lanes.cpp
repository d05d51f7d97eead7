// Finds the clusters in which each slot has neighbours. Compiled once for each instruction set.

#include "forces/ForceLanes.h"
#include "forces/neighbours/ClusterIndex.h"
#include "forces/neighbours/Surroundings.h"
#include "lanes/Floats.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Up to so many slots, it is quicker to try all clusters than to read the cells. */
constexpr int mostSlotsToTryAll = 6000;

/** The first slots of the clusters, from the range's own on, that may reach into the cells around it. */
std::vector<int> findCandidates(const Search& search, const ClusterIndex& index, int first, int last,
                                std::uint8_t* isFound) {
    std::vector<int> found;
    if (index.numSlots - first <= mostSlotsToTryAll) {
        found.resize((index.numSlots - first + clusterLength - 1) / clusterLength);
        std::generate(found.begin(), found.end(),
                      [next = first]() mutable { return std::exchange(next, next + clusterLength); });
        return found;
    }
    std::vector<std::pair<int, int>> ranges;
    Surroundings around;
    for (int slot = first; slot < last; slot++)
        if (around.centreOn(search.grid, index.starts, index.cells[slot]))
            ranges.insert(ranges.end(), around.ranges.begin(), around.ranges.begin() + around.count);
    std::sort(ranges.begin(), ranges.end());
    const int *clusters = index.clusters.data(), lowest = first / clusterLength;
    std::size_t count = 0;
    int next = 0;
    for (const auto& [from, to] : ranges) {
        if (found.size() < count + (to - from))
            found.resize(2 * (count + (to - from)));
        int* list = found.data();
        for (next = std::max(next, from); next < to; next++) {
            const int cluster = list[count] = clusters[next];
            const unsigned isLater = cluster >= lowest ? 1 : 0;
            count += isLater & ~unsigned{std::exchange(isFound[cluster], isLater)};
        }
    }
    found.resize(count);
    for (int& cluster : found) {
        isFound[cluster] = 0;
        cluster *= clusterLength;
    }
    return found;
}

/** Compares one place with whole clusters. */
template <bool isTilted>
class Probe {
public:
    /** At the middle of a range of slots. */
    Probe(const Search& search, const ClusterIndex& index, int first, int last)
        : metric(search.metric), xs(index.coordinates[0].data()), ys(index.coordinates[1].data()),
          zs(index.coordinates[2].data()) {
        const auto middleOf = [=](const std::uint32_t* axis) {
            std::int64_t sum = 0;
            for (int slot = first + 1; slot < last; slot++)
                sum += static_cast<std::int32_t>(axis[slot] - axis[first]);
            return Words{} + (axis[first] + static_cast<std::uint32_t>(sum / (last - first)));
        };
        own = {middleOf(xs), middleOf(ys), middleOf(zs)};
    }

    Floats squaresTo(std::size_t slot) const {
        return squaredLength(toSpace<isTilted>(metric, {toFloats(load<Words>(xs + slot) - own.x),
                                                        toFloats(load<Words>(ys + slot) - own.y),
                                                        toFloats(load<Words>(zs + slot) - own.z)}));
    }

    /** The set of a cluster's slots whose square is below a limit. */
    unsigned within(float limit, std::size_t cluster) const {
        unsigned set = 0;
#pragma GCC unroll 2
        for (std::size_t lane = 0; lane < clusterLength; lane += floatWidth)
            set |= setOf(squaresTo(cluster + lane) < limit) << lane;
        return set;
    }

private:
    Triangle<float> metric;
    const std::uint32_t *xs, *ys, *zs;
    Vector<Words> own{};
};

/** Keep the candidates, from a range of slots on, that may be in reach of any of them. */
template <bool isTilted>
void keepNear(const Search& search, const ClusterIndex& index, int first, int last,
              const std::vector<int>& candidates, std::vector<int>& near) {
    const Probe<isTilted> middle(search, index, first, last);
    float widest = 0;
    for (int slot = first; slot < last; slot += floatWidth) {
        const Floats squares = middle.squaresTo(slot);
        for (int lane = 0; lane < std::min(floatWidth, last - slot); lane++)
            widest = std::max(widest, squares[lane]);
    }
    const float reach = 1.001F * (std::sqrt(widest) + std::sqrt(search.reachSquared));
    const float limit = reach < index.sureDistance ? reach * reach : HUGE_VALF;
    near.resize(candidates.size());
    int* next = near.data();
    for (const int cluster : candidates) {
        *next = cluster;
        next += cluster >= first && middle.within(limit, cluster) != 0 ? 1 : 0;
    }
    near.resize(next - near.data());
}

template <bool isTilted>
void appendRows(const Search& search, const ClusterIndex& index, int slot, const std::vector<int>& near,
                const std::uint8_t* barred, Pairs& pairs) {
    if (const std::size_t room = pairs.count + near.size() + widestLanes; pairs.masks.size() < room) {
        pairs.first.resize(room + room / 4);
        pairs.second.resize(room + room / 4);
        pairs.masks.resize(room + room / 4);
    }
    const Probe<isTilted> probe(search, index, slot, slot + 1);
    const float reachSquared = search.reachSquared;
    int* second = pairs.second.data();
    std::uint8_t* masks = pairs.masks.data();
    std::ptrdiff_t count = pairs.count;
    for (const std::size_t cluster : near) {
        const unsigned mask =
            probe.within(reachSquared, cluster) & ~unsigned{barred[cluster / clusterLength]};
        second[count] = static_cast<int>(cluster);
        masks[count] = mask;
        count += mask != 0 ? 1 : 0;
    }
    std::fill(pairs.first.begin() + pairs.count, pairs.first.begin() + count, slot);
    pairs.count = static_cast<int>(count);
}

/** Mark the lanes with which a slot must not be paired, or clear their clusters' marks. */
template <bool isBarred>
void bar(const Search& search, const ClusterIndex& index, int slot, std::uint8_t* marks) {
    const auto mark = [=](unsigned other, unsigned lanes) {
        std::uint8_t& own = marks[other / clusterLength];
        own = isBarred ? own | lanes << other % clusterLength : 0;
    };
    mark(slot - slot % clusterLength, (2U << slot % clusterLength) - 1);
    mark(index.numSlots, ~0U);
    // A particle without a slot marks the first lane beyond the last, which is barred anyway.
    search.exclusions.forEachOf(search.particles[slot],
                                [=, slots = index.slots.data()](int particle) { mark(slots[particle], 1); });
}

/** Narrows the candidates down for the whole range, then for each of its clusters, and last for each slot. */
template <bool isTilted>
void searchRange(const Search& search, const ClusterIndex& index, int first, int last, std::uint8_t* marks,
                 Pairs& pairs) {
    std::vector<int> near = findCandidates(search, index, first, last, marks), around;
    keepNear<isTilted>(search, index, first, last, near, around);
    if (!std::is_sorted(around.begin(), around.end()))
        std::sort(around.begin(), around.end());
    for (int cluster = first; cluster < last; cluster += clusterLength) {
        const int end = std::min(cluster + clusterLength, last);
        keepNear<isTilted>(search, index, cluster, end, around, near);
        for (int slot = cluster; slot < end; slot++) {
            bar<true>(search, index, slot, marks);
            appendRows<isTilted>(search, index, slot, near, marks, pairs);
            bar<false>(search, index, slot, marks);
        }
    }
}

void listClusters(int first, int last, std::uint8_t* isListed, Pairs& pairs) {
    pairs.clusters.clear();
    const auto note = [&](unsigned cluster) {
        if (std::exchange(isListed[cluster / clusterLength], 1) == 0)
            pairs.clusters.push_back(static_cast<int>(cluster));
    };
    for (int cluster = first; cluster < last; cluster += clusterLength)
        note(cluster);
    std::for_each_n(pairs.second.data(), pairs.count, note);
    for (const int cluster : pairs.clusters)
        isListed[cluster / clusterLength] = 0;
}

} // namespace

void findClusters(const Search& search, const ClusterIndex& index, int first, int last, ClusterMarks& marks,
                  Pairs& pairs) {
    pairs.count = 0;
    // Should an exception strike, the marks are lost rather than left set.
    ClusterMarks own = std::exchange(marks, {});
    own.resize(index.numSlots / clusterLength + 1);
    const auto searchFrom = search.metric.isTilted() ? searchRange<true> : searchRange<false>;
    for (int slot = first; slot < last; slot += slotsInDensePart)
        searchFrom(search, index, slot, std::min(slot + slotsInDensePart, last), own.data(), pairs);
    listClusters(first, last, own.data(), pairs);
    marks = std::move(own);
}

} // namespace OpenMMDirac::DIRAC_LANES
