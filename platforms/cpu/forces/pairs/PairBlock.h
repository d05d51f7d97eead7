#pragma once

#include "forces/pairs/PackedRows.h"

namespace OpenMMDirac {

struct alignas(16) FourCoefficients {
    std::array<float, 4> values;
};

/** Rows of coefficients. NaN stands for one that a float cannot hold. */
struct CoefficientTable {
    /** Coefficients 4k to 4k + 3 of all rows begin at k times the stride. */
    const FourCoefficients* fours = nullptr;
    std::ptrdiff_t stride = 0;
    bool hasNaN = false;
};

/** Storage for a CoefficientTable. */
struct CoefficientRows {
    /** Leaves room for whole registers. */
    void reset(int numRows, int numCoefficients) {
        numPlanes = (numCoefficients + 3) / 4;
        stride = numRows + widestLanes;
        fours.resize(std::max<std::size_t>(fours.size(), numPlanes * stride));
        hasNaN = false;
    }
    CoefficientTable table() const { return {fours.data(), stride, hasNaN}; }

    Aligned<FourCoefficients> fours;
    std::ptrdiff_t stride = 0, numPlanes = 0;
    bool hasNaN = false;
};

/** Part of a neighbour list as one function sees it. The arrays are ordered and padded as those of Pairs. */
struct ListedPairs {
    const int *first, *second;
    /**
     * Twice a pair's row in the table, plus 1 if its second slot holds particle 1. Null if neither matters,
     * and in a dense list.
     */
    const int* kinds;
    int count;
    CoefficientTable table;
    /** Of a dense list; else null. */
    const std::uint8_t* masks = nullptr;
    /** By slot, padded and doubled, if a dense list's table is by type. Else it has a row for each lane. */
    const int* types = nullptr;
    int numTypes = 0;
    /** By slot and padded, if particle 1 may be either of a dense list's pair, and that matters. */
    const int* particles = nullptr;
    bool isDense = false;
    /** If the arrays above are these rows'. The table then says only whether some coefficient is NaN. */
    const PackedRows* packed = nullptr;

    /** Of a dense list. */
    int secondAt(std::ptrdiff_t entry, int lane) const {
        return packed != nullptr ? second[entry * clusterLength + lane] / 2 : second[entry] + lane;
    }
};

/** Where the slots of a neighbour list are. */
struct PairGeometry {
    /** Null if differences must be taken from the positions. */
    const Points* points;
    Triangle<float> steps;
    const OpenMM::Vec3* positions;
    const int* particles;
    /** See NeighbourList. */
    const std::array<Aligned<double>, 3>* coordinates;
    Box box;
    double cutoff;

    /** Of two slots, in doubles. */
    Vector<double> separation(int first, int second) const {
        return box.between(positions[particles[first]], positions[particles[second]]);
    }
    /** As in OpenMM, a pair exactly at the cutoff is not. */
    bool isWithinCutoff(const Vector<double>& d) const { return std::sqrt(dot(d, d)) < cutoff; }
    /** A square that is this near the cutoff's may be on the wrong side of it by rounding. */
    static constexpr double doubt = 2e-6;
    /** A pair whose square is no larger is within the cutoff. From there to the farthest, doubles decide. */
    float certainSquare() const {
        const double square = cutoff * cutoff * (1 - doubt);
        return square < 1e-30 ? -1 : static_cast<float>(std::min(square, 1e30));
    }
    float farthestSquare() const {
        return static_cast<float>(std::max(cutoff * cutoff * (1 + doubt), 1e-30));
    }
    /** The square of the distance below which the difference of two Points has too few digits. */
    float closestSquare() const {
        const float closest = points == nullptr ? 1e-15F : 0x1p22F * std::max({steps.xx, steps.yy, steps.zz});
        return std::max(closest * closest, 1e-30F);
    }
};

/**
 * Some pairs within the cutoff, as the traversal hands them on. Their first slots never fall. The last
 * register is filled up with copies of the last pair.
 *
 * A dense block is whole rows of its list instead. The lanes that hold no pair have a harmless distance, and
 * what is computed for them must be masked. Clusters without a pair are left out, so their blocks are the
 * same whenever the list was built. Packed rows are all kept.
 */
struct alignas(64) PairBlock {
    static constexpr int capacity = rowsInBlock * clusterLength;
    static_assert(capacity + widestLanes <= columnLength);

    /** From the first slot to the second. */
    std::array<std::array<float, columnLength>, 3> separations;
    std::array<int, columnLength> first, second, kinds;
    /** In the place of a dense block's slots: each row's entry in the list, and all ones for each pair. */
    std::array<int, rowsInBlock> entries;
    std::array<int, columnLength> masks;
    const ListedPairs* listed = nullptr;
    /** If not, particle 1 is the first of each pair, or it does not matter. */
    bool hasKinds = false;
    /** Where the squares of the distances go: the first column of a Program. */
    float* squares = nullptr;
    int count = 0;
    /** Whether floats cannot hold some distance: see closestSquare(). */
    bool hasOddDistances = false;

    bool isDense() const { return listed->isDense; }
    std::ptrdiff_t entryAt(unsigned k) const { return entries[k / clusterLength]; }
    bool holdsPair(unsigned k) const { return !isDense() || masks[k] != 0; }
    int firstAt(unsigned k) const { return isDense() ? listed->first[entryAt(k)] : first[k]; }
    int secondAt(unsigned k) const {
        return isDense() ? listed->secondAt(entryAt(k), static_cast<int>(k % clusterLength)) : second[k];
    }
    Vector<double> separationAt(unsigned k) const {
        return {separations[0][k], separations[1][k], separations[2][k]};
    }
    /** Whether few pairs have the same first slot. */
    bool isSparse() const { return first[count - 1] - first[0] > count / 6; }
};

} // namespace OpenMMDirac
