// Adds up the results of a block of pairs. Compiled once for each instruction set.

#include "forces/pairs/ExactSums.h"

#include "forces/pairs/PairLanes.h"
#include "lanes/Masks.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Whole numbers that wrap around. */
using Units = std::uint64_t __attribute__((vector_size(8 * packWidth)));

/** Half a register, rounded. Each lane is too large by the bits of the rounder. */
Units biasedUnits(Floats values, int half) {
#ifdef __AVX2__
    const Pack wide =
        _mm256_cvtps_pd(half == 0 ? _mm256_castps256_ps128(values) : _mm256_extractf128_ps(values, 1));
#else
    const Pack wide{values[2 * half], values[2 * half + 1]};
#endif
    return (Units)(wide + Bands::rounder);
}

Units unitsOf(Floats values, int half) {
    return biasedUnits(values, half) - Bands::bitsOf(Bands::rounder);
}

std::uint64_t sumOfLanes(Units units) {
    std::uint64_t sum = 0;
    for (int lane = 0; lane < packWidth; lane++)
        sum += units[lane];
    return sum;
}

/** Splits a column into the terms of the usual band and the strays, which are added one by one. */
class Sieve {
public:
    /** Between these magnitudes, or squares of them, a term is usual. */
    Sieve(float lowest, float highest)
        : offset(0x80000000U - load<std::uint32_t>(&lowest)),
          limit(static_cast<int>(load<std::uint32_t>(&highest) + offset)) {}

    /** The terms from row k on, with zero in the place of strays. */
    Floats pass(int k, Floats terms, Floats magnitudes) {
        // As integers, magnitudes keep their order, and one comparison tests both ends.
        const Ints isUsual = (Ints)(((Words)magnitudes & 0x7FFFFFFFU) + offset) < limit;
        const unsigned set = setOf(~isUsual & (terms != 0));
        sets[k / floatWidth] = set;
        any |= set;
        return keepOnly(isUsual, terms);
    }

    /** Call add(row) for each stray whose term is finite. Returns whether all were. */
    template <class Add>
    bool forStrays(const float* terms, int count, Add add) const {
        if (any == 0)
            return true;
        int rows[columnLength];
        std::ptrdiff_t numStrays = 0;
        for (int k = 0; k < count; k += floatWidth) {
            const Keeper keeper(sets[k / floatWidth], numStrays);
            keeper.write(rows, laneNumbers + k);
            numStrays = keeper.end();
        }
        bool areFinite = true;
        for (std::ptrdiff_t k = 0; k < numStrays; k++)
            if (std::isfinite(terms[rows[k]]))
                add(rows[k]);
            else
                areFinite = false;
        return areFinite;
    }

private:
    std::uint32_t offset;
    int limit;
    unsigned any = 0, sets[columnLength / floatWidth];
};

/** A force and a zero, all four with the same bias, which the zero therefore keeps count of. */
struct Record {
    static constexpr int numPacks = 4 / packWidth;
    Units packs[numPacks];

    /** The record in one half of a row of a transposition, or in all of a narrow one. */
    static Record of(Floats row, int half) {
        Record record;
        for (int k = 0; k < numPacks; k++)
            record.packs[k] = biasedUnits(row, half + k);
        return record;
    }
    Record operator+(Record other) const {
        for (int k = 0; k < numPacks; k++)
            other.packs[k] += packs[k];
        return other;
    }
    template <bool isOpposite>
    void addTo(std::uint64_t* sum) const {
        for (std::ptrdiff_t k = 0; k < numPacks; k++) {
            const auto before = load<Units>(sum + k * packWidth);
            put(sum + k * packWidth, isOpposite ? before - packs[k] : before + packs[k]);
        }
    }
};

/** Four pairs in a row often have the same first slot, unless the pairs are sparse. */
template <bool isSparse>
void addUsualForces(const PairBlock& block, const float* slopes, std::uint64_t* sums) {
    std::uint32_t places[columnLength];
    for (int k = 0, count = block.count; k < count; k += floatWidth)
        put(places + k, 4 * load<Words>(&block.second[k]));
    for (std::ptrdiff_t k = 0, count = block.count; k < count; k += floatWidth) {
        const auto slope = load<Floats>(slopes + k);
        Floats x = slope * load<Floats>(&block.separations[0][k]);
        Floats y = slope * load<Floats>(&block.separations[1][k]);
        Floats z = slope * load<Floats>(&block.separations[2][k]), zero{};
        transpose(x, y, z, zero);
#pragma GCC unroll 2
        for (int half = 0; half < floatWidth / 4; half++) {
            const Record terms[]{Record::of(x, half), Record::of(y, half), Record::of(z, half),
                                 Record::of(zero, half)};
            const int* first = &block.first[k + 4 * half];
#pragma GCC unroll 4
            for (int lane = 0; lane < 4; lane++)
                terms[lane].addTo<true>(sums + places[k + 4 * half + lane]);
            if (!isSparse && first[0] == first[3]) {
                ((terms[0] + terms[1]) + (terms[2] + terms[3]))
                    .addTo<false>(sums + std::ptrdiff_t{4} * first[0]);
                continue;
            }
#pragma GCC unroll 4
            for (int lane = 0; lane < 4; lane++)
                terms[lane].addTo<false>(sums + std::ptrdiff_t{4} * first[lane]);
        }
    }
}

/** Add a column to the sums of its first slots, or of its second. */
template <bool isFirst>
bool addToSide(const PairBlock& block, const float* column, SlotShare& share) {
    const auto scale = static_cast<float>(share.bands.scales[Bands::usual]);
    Sieve sieve(share.bands.lowest, share.bands.highest);
    std::uint64_t* sums = share.usual();
    const int *slots = (isFirst ? block.first : block.second).data(), count = block.count;
    std::uint64_t units[columnLength];
    for (int k = 0; k < count; k += floatWidth) {
        const Floats scaled = scale * load<Floats>(column + k), terms = sieve.pass(k, scaled, scaled);
        put(units + k, unitsOf(terms, 0));
        put(units + k + packWidth, unitsOf(terms, 1));
    }
    for (int k = 0; k < count; k += floatWidth)
        if (isFirst && slots[k] == slots[k + floatWidth - 1])
            sums[slots[k]] += sumOfLanes(load<Units>(units + k) + load<Units>(units + k + packWidth));
        else
#pragma GCC unroll 8
            for (int lane = 0; lane < floatWidth; lane++)
                sums[slots[k + lane]] += units[k + lane];
    return sieve.forStrays(column, count, [&](int row) { share.add(slots[row], column[row]); });
}

/** Zero where a dense block has no pair. */
Floats termsAt(const PairBlock& block, const float* column, int k) {
    const auto terms = load<Floats>(column + k);
    return block.isDense() ? keepOnly(load<Ints>(&block.masks[k]), terms) : terms;
}

/** Add a register of slots' floats, axis by axis, to their exact sums. */
template <int width>
[[gnu::always_inline]] inline void settleSlots(const std::array<Floats, 4>& floats, int first,
                                               SlotShare& sums) {
    const Bands& bands = sums.bands;
    const auto scale = static_cast<float>(bands.scales[Bands::usual]);
    Floats terms[4]{}, size{};
#pragma GCC unroll 3
    for (std::ptrdiff_t axis = 0; axis < width; axis++) {
        terms[axis] = scale * floats[axis];
        size = magnitudeOf(terms[axis]) > size ? magnitudeOf(terms[axis]) : size;
    }
    const Ints isUsual = (size >= bands.lowest) & (size < bands.highest);
    for (unsigned strays = setOf(~isUsual & (size != 0)); strays != 0; strays &= strays - 1) {
        const int lane = __builtin_ctz(strays);
        if constexpr (width == 1)
            sums.add(first + lane, floats[0][lane]);
        else
            sums.add(first + lane, Vector<double>{floats[0][lane], floats[1][lane], floats[2][lane]});
    }
#pragma GCC unroll 3
    for (std::ptrdiff_t axis = 0; axis < width; axis++)
        terms[axis] = keepOnly(isUsual, terms[axis]);
    std::uint64_t* to = sums.usual() + std::ptrdiff_t{width == 1 ? 1 : 4} * first;
    if constexpr (width == 1) {
        put(to, load<Units>(to) + unitsOf(terms[0], 0));
        put(to + packWidth, load<Units>(to + packWidth) + unitsOf(terms[0], 1));
    } else {
        transpose(terms[0], terms[1], terms[2], terms[3]);
#pragma GCC unroll 8
        for (std::ptrdiff_t slot = 0; slot < floatWidth; slot++)
            Record::of(terms[slot % 4], static_cast<int>(slot / 4)).addTo<false>(to + 4 * slot);
    }
}

/** Each slot has a number, a force axis by axis, or a record: `width` is 1, 3 or 4. */
template <int width>
void settleAll(const std::vector<int>& clusters, SlotShare& sums) {
    float* all = sums.unsettled();
    for (const int cluster : clusters) {
        float* own = all + std::ptrdiff_t{width} * cluster;
        for (int lane = 0; lane < clusterLength; lane += floatWidth) {
            std::array<Floats, 4> floats{};
#pragma GCC unroll 4
            for (std::ptrdiff_t k = 0; k < width; k++)
                floats[k] = width == 4 ? loadRecords(k, [=](int slot) { return own + 4L * (lane + slot); })
                                       : load<Floats>(own + k * clusterLength + lane);
            if (width == 4)
                transpose(floats[0], floats[1], floats[2], floats[3]);
            settleSlots<std::min(width, 3)>(floats, cluster + lane, sums);
        }
#pragma GCC unroll 8
        for (int k = 0; k < width * clusterLength; k += floatWidth)
            put(own + k, Floats{});
    }
}

} // namespace

void settleClusters(const std::vector<int>& clusters, SlotShare& sums) {
    (sums.isOfForces() ? settleAll<3> : settleAll<1>)(clusters, sums);
}

void settlePacked(const std::vector<int>& clusters, SlotShare& sums) {
    settleAll<4>(clusters, sums);
}

bool addForcesOfPairs(const PairBlock& block, const float* slopes, SlotShare& sums) {
    const Bands& bands = sums.bands;
    const auto scale = static_cast<float>(bands.scales[Bands::usual]);
    const int count = block.count;
    const float* squares = block.squares;
    Sieve sieve(bands.lowest * bands.lowest, bands.highest * bands.highest);
    float usualSlopes[columnLength];
    for (int k = 0; k < count; k += floatWidth) {
        const Floats slope = scale * load<Floats>(slopes + k);
        put(usualSlopes + k, sieve.pass(k, slope, slope * load<Floats>(squares + k) * slope));
    }
    if (block.isSparse())
        addUsualForces<true>(block, usualSlopes, sums.usual());
    else
        addUsualForces<false>(block, usualSlopes, sums.usual());
    return sieve.forStrays(slopes, count, [&](int row) {
        sums.add(block.firstAt(row), block.secondAt(row), double{slopes[row]} * block.separationAt(row));
    });
}

bool addVirial(const PairBlock& block, const float* slopes, ExactTotals& totals) {
    const auto scale = static_cast<float>(totals.bands.scales[Bands::usual]);
    Sieve sieve(totals.bands.lowest, totals.bands.highest);
    Units sums[6]{};
    for (int k = 0; k < block.count; k += floatWidth) {
        const Floats scaled = -scale * termsAt(block, slopes, k);
        const Floats slope = sieve.pass(k, scaled, scaled * load<Floats>(block.squares + k));
#pragma GCC unroll 3
        for (int a = 0, which = 0; a < 3; a++)
#pragma GCC unroll 3
            for (int b = a; b < 3; b++) {
                const Floats term =
                    slope * load<Floats>(&block.separations[a][k]) * load<Floats>(&block.separations[b][k]);
                sums[which++] += unitsOf(term, 0) + unitsOf(term, 1);
            }
    }
    for (int which = 0; which < 6; which++)
        totals.usual[which] += static_cast<std::int64_t>(sumOfLanes(sums[which]));
    return sieve.forStrays(slopes, block.count,
                           [&](int row) { totals.addVirial(slopes[row], block.separationAt(row)); });
}

bool addEnergies(const PairBlock& block, const float* energies, ExactTotals& totals) {
    const auto scale = static_cast<float>(totals.bands.scales[Bands::usual]);
    Sieve sieve(totals.bands.lowest, totals.bands.highest);
    Units sum{};
    for (int k = 0; k < block.count; k += floatWidth) {
        const Floats scaled = scale * termsAt(block, energies, k), terms = sieve.pass(k, scaled, scaled);
        sum += unitsOf(terms, 0) + unitsOf(terms, 1);
    }
    totals.usual[ExactTotals::energy] += static_cast<std::int64_t>(sumOfLanes(sum));
    return sieve.forStrays(energies, block.count, [&](int row) { totals.addEnergy(energies[row]); });
}

bool addPairsToSlots(const PairBlock& block, const float* columns, SlotShare& sums) {
    const bool firstsAreFinite = addToSide<true>(block, columns, sums);
    return addToSide<false>(block, columns + columnLength, sums) && firstsAreFinite;
}

} // namespace OpenMMDirac::DIRAC_LANES
