#include "forces/neighbours/Layout.h"

#include "forces/neighbours/Search.h"

namespace OpenMMDirac {
namespace {

/**
 * From the first overlap, packed clusters beat single pairs, and from the second, whole clusters do. From the
 * third, whole clusters beat packed ones. They were measured on proteins and chromatin.
 */
constexpr double leastOverlapToPack = 0.5, leastOverlap = 0.72, mostOverlapToPack = 0.8;
/** Three times the scatter of one sample. */
constexpr double doubtOfSample = 0.7;
constexpr int mostRounds = 32;
/** Sorting pays from this many neighbours on, or from this share of all particles. */
constexpr double fewestNeighboursToSort = 400, leastShareToSort = 0.5;
/** Samples that are so many neighbours short of that seldom catch up. */
constexpr double hopelessDeficit = 5;
constexpr std::size_t fewestParticlesToSort = 256;

/** The share of a ball that lies in another of its size, this many radii away. */
double overlapAt(double radii) {
    return radii < 2 ? 1 - radii * (0.75 - radii * radii / 16) : 0;
}

/**
 * How often a particle that is near one of a cluster is near another too, as precisely as it takes to tell
 * that from two bounds.
 */
double meanOverlap(const std::vector<int>& particles, const OpenMM::Vec3* positions, const Box& box,
                   double cutoff, double low, double high) {
    const auto numClusters = static_cast<std::int64_t>(particles.size() / clusterLength);
    // The lanes of a sample lie apart as two of a cluster do: by 1 most often, and by 3 on average.
    constexpr std::array<std::array<int, 2>, 8> lanes{
        {{2, 5}, {0, 1}, {1, 6}, {4, 6}, {3, 7}, {4, 5}, {0, 6}, {1, 3}}};
    // Each round samples the whole System. The first usually decides.
    const auto numRounds = static_cast<int>(std::min<std::int64_t>(numClusters / 4, mostRounds));
    const std::int64_t numSamples = numRounds * std::int64_t{lanes.size()};
    double sum = 0, count = 0;
    for (int round = 0; round < numRounds; round++) {
        std::int64_t sample = round;
        for (const auto& [one, other] : lanes) {
            const int* cluster = &particles[sample * numClusters / numSamples * clusterLength];
            const Vector<double> d = box.between(positions[cluster[one]], positions[cluster[other]]);
            sum += overlapAt(std::sqrt(dot(d, d)) / cutoff);
            sample += numRounds;
        }
        count += lanes.size();
        const double margin = std::min(std::abs(sum - low * count), std::abs(sum - high * count));
        if (margin * margin > doubtOfSample * doubtOfSample * count)
            break;
    }
    return sum / count;
}

bool areCrowded(const std::vector<int>& particles, const OpenMM::Vec3* positions, const Box& box,
                double cutoff) {
    const std::uint64_t count = particles.size(), numSamples = count / 16 + 8;
    // Multiples of two irrational numbers cover all pairs evenly.
    const auto draw = [&](std::uint64_t sample, std::uint32_t stride) {
        return positions[particles[static_cast<std::uint32_t>(sample * stride) * count >> 32U]];
    };
    const double leastShare = std::min(fewestNeighboursToSort / static_cast<double>(count), leastShareToSort);
    double excess = 0;
    for (std::uint64_t sample = 1; sample <= numSamples && excess > -hopelessDeficit; sample++) {
        const Vector<double> d = box.between(draw(sample, 0xC13FA9A9), draw(sample, 0x91E10DA5));
        excess += (dot(d, d) < cutoff * cutoff ? 1 : 0) - leastShare;
    }
    return excess > 0;
}

struct Occupant {
    std::array<float, 3> place;
    int particle;
};

/** Cut a range across its longest extent, between two clusters, and then each half likewise. */
void bisect(Occupant* slots, std::ptrdiff_t count) {
    if (count <= clusterLength)
        return;
    std::array<float, 3> low = slots->place, high = low;
    for (std::ptrdiff_t slot = 1; slot < count; slot++)
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = std::min(low[axis], slots[slot].place[axis]);
            high[axis] = std::max(high[axis], slots[slot].place[axis]);
        }
    const std::array extents{high[0] - low[0], high[1] - low[1], high[2] - low[2]};
    const auto axis = std::max_element(extents.begin(), extents.end()) - extents.begin();
    const std::ptrdiff_t middle = (count + clusterLength - 1) / clusterLength / 2 * clusterLength;
    std::nth_element(slots, slots + middle, slots + count,
                     [axis](const Occupant& a, const Occupant& b) { return a.place[axis] < b.place[axis]; });
    bisect(slots, middle);
    bisect(slots + middle, count - middle);
}

} // namespace

Layout chooseLayout(const std::vector<int>& particles, const OpenMM::Vec3* positions, const Box& box,
                    double cutoff, bool mayPack) {
    if (particles.size() < slotsInDensePart)
        return Layout::Pairs;
    const double low = mayPack ? leastOverlapToPack : leastOverlap, high = mayPack ? mostOverlapToPack : low;
    const double overlap = std::isinf(cutoff) ? 1 : meanOverlap(particles, positions, box, cutoff, low, high);
    if (overlap > high)
        return Layout::Clusters;
    if (particles.size() >= fewestParticlesToSort && areCrowded(particles, positions, box, cutoff))
        return Layout::SortedClusters;
    return overlap > low ? Layout::PackedClusters : Layout::Pairs;
}

std::vector<int> sortIntoClusters(const std::vector<int>& particles, const OpenMM::Vec3* positions,
                                  const Box& box) {
    std::vector<Occupant> slots(particles.size());
    std::transform(particles.begin(), particles.end(), slots.begin(), [&](int particle) {
        const Vector<double> d = box.between(positions[particles[0]], positions[particle]);
        const auto finite = [](double x) { return std::abs(x) < 1e30 ? static_cast<float>(x) : 0; };
        return Occupant{{finite(d.x), finite(d.y), finite(d.z)}, particle};
    });
    bisect(slots.data(), static_cast<std::ptrdiff_t>(slots.size()));
    std::vector<int> sorted(slots.size());
    std::transform(slots.begin(), slots.end(), sorted.begin(),
                   [](const Occupant& slot) { return slot.particle; });
    return sorted;
}

} // namespace OpenMMDirac
