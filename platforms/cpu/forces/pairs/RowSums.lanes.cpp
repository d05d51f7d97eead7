// Adds up the results of a dense block in floats, until its part is settled. The order of these sums is that
// of the slots, and a lane without a pair adds zero, so they do not depend on when the list was built.
// Compiled once for each instruction set.

#include "forces/pairs/ExactSums.h"
#include "forces/pairs/PairLanes.h"
#include "lanes/Masks.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Leaves out the terms of a dense block whose sums could overflow, to be added one by one. */
class Screen {
public:
    explicit Screen(const PairBlock& block) : block(block) {}

    Floats pass(const float* column, std::size_t k) {
        const Floats terms = keepOnly(load<Ints>(&block.masks[k]), load<Floats>(column + k));
        const Ints isModest = magnitudeOf(terms) < largest;
        allAreModest &= isModest;
        return keepOnly(isModest, terms);
    }

    /** Call add(k) for each that was left out and is finite. Returns whether all were. */
    template <class Add>
    bool forOthers(const float* column, Add add) const {
        bool areFinite = true;
        for (int k = 0, count = setOf(~allAreModest) != 0 ? block.count : 0; k < count; k++) {
            if (!block.holdsPair(k) || std::abs(column[k]) < largest)
                continue;
            if (std::isfinite(column[k]))
                add(k);
            else
                areFinite = false;
        }
        return areFinite;
    }

private:
    /** It leaves room for a separation whose square is a float, and for the sum of any number of pairs. */
    static constexpr float largest = 1e10F;

    const PairBlock& block;
    Ints allAreModest = ~Ints{};
};

float sumOfFloats(Floats values) {
#ifdef __AVX2__
    const FourFloats halves = _mm256_castps256_ps128(values) + _mm256_extractf128_ps(values, 1);
#else
    const FourFloats halves = values;
#endif
    return (halves[0] + halves[2]) + (halves[1] + halves[3]);
}

/**
 * `addTerms(k, own, others)` adds a register of pairs to the lanes of their first slot, and to the places of
 * their seconds.
 */
template <int width, class AddTerms>
void addClusters(const PairBlock& block, SlotShare& sums, AddTerms addTerms) {
    float* floats = sums.unsettled();
    const int *firsts = block.listed->first, *seconds = block.listed->second;
    for (unsigned k = 0, count = block.count; k < count;) {
        const unsigned first = firsts[block.entryAt(k)];
        Floats own[width]{};
        do {
            float* others = floats + std::ptrdiff_t{width} * seconds[block.entryAt(k)];
#pragma GCC unroll 2
            for (unsigned lane = 0; lane < clusterLength; lane += floatWidth)
                addTerms(k + lane, own, others + lane);
            k += clusterLength;
        } while (k < count && static_cast<unsigned>(firsts[block.entryAt(k)]) == first);
        const std::size_t lane = first % clusterLength;
#pragma GCC unroll 3
        for (std::size_t axis = 0; axis < width; axis++)
            floats[width * (first - lane) + axis * clusterLength + lane] += sumOfFloats(own[axis]);
    }
}

bool addLargeForces(const Screen& screen, const PairBlock& block, const float* slopes, SlotShare& sums) {
    return screen.forOthers(slopes, [&](int k) {
        sums.add(block.firstAt(k), block.secondAt(k), double{slopes[k]} * block.separationAt(k));
    });
}

} // namespace

bool addForcesOfClusters(const PairBlock& block, const float* slopes, SlotShare& sums) {
    Screen screen(block);
    addClusters<3>(block, sums, [&screen, &block, slopes](unsigned k, Floats* own, float* others) {
        const Floats slope = screen.pass(slopes, k);
#pragma GCC unroll 3
        for (std::ptrdiff_t axis = 0; axis < 3; axis++) {
            const auto d = load<Floats>(&block.separations[axis][k]);
            float* to = others + axis * clusterLength;
            own[axis] = multiplyAdd(slope, d, own[axis]);
            put(to, multiplyAdd(-slope, d, load<Floats>(to)));
        }
    });
    return addLargeForces(screen, block, slopes, sums);
}

bool addClustersToSlots(const PairBlock& block, const float* columns, SlotShare& sums) {
    const float *toFirsts = columns, *toSeconds = columns + columnLength;
    Screen screen(block);
    addClusters<1>(block, sums, [&screen, toFirsts, toSeconds](unsigned k, Floats* own, float* others) {
        *own += screen.pass(toFirsts, k);
        put(others, load<Floats>(others) + screen.pass(toSeconds, k));
    });
    const bool firstsAreFinite =
        screen.forOthers(toFirsts, [&](int k) { sums.add(block.firstAt(k), toFirsts[k]); });
    return screen.forOthers(toSeconds, [&](int k) { sums.add(block.secondAt(k), toSeconds[k]); }) &&
           firstsAreFinite;
}

/** A pair's lane in a packed row depends on the list, so a first slot gets its terms one after another. */
bool addForcesOfPacked(const PairBlock& block, const float* slopes, SlotShare& sums) {
    auto* records = reinterpret_cast<FourFloats*>(sums.unsettled());
    // With one pointer, the compiler would spend an instruction on each address so as to use it twice.
    const FourFloats* volatile hidden = records;
    const FourFloats* same = hidden;
    const int *firsts = block.listed->first + block.entryAt(0),
              *seconds = block.listed->second + block.entryAt(0) * clusterLength;
    Screen screen(block);
    // Each register is prepared one round ahead, or the processor would mostly wait for it.
    const auto forcesAt = [&](std::size_t k) {
        const Floats slope = screen.pass(slopes, k);
        const auto along = [&](std::size_t axis) {
            return slope * load<Floats>(&block.separations[axis][k]);
        };
        return Vector<Floats>{along(0), along(1), along(2)};
    };
    Vector<Floats> next = forcesAt(0);
    for (std::size_t k = 0, count = block.count; k < count; k += floatWidth) {
        Floats rows[]{next.x, next.y, next.z, {}};
        transpose(rows[0], rows[1], rows[2], rows[3]);
        next = forcesAt(k + floatWidth);
        FourFloats* first = records + firsts[k / clusterLength];
        FourFloats own = *first;
#pragma GCC unroll 8
        for (int lane = 0; lane < floatWidth; lane++) {
            const unsigned second = seconds[k + lane];
            const FourFloats force = halfOf(rows[lane % 4], lane / 4);
            own += force;
            *recordAt(records, second) = *recordAt(same, second) - force;
        }
        *first = own;
    }
    return addLargeForces(screen, block, slopes, sums);
}

} // namespace OpenMMDirac::DIRAC_LANES
