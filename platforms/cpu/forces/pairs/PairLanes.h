#pragma once

#include "forces/pairs/PairBlock.h"

#include <functional>

namespace OpenMMDirac {

struct FloatRun;
class ExactTotals;
class SlotShare;

/** The inner loops that differ between single pairs, clusters and packed rows. */
struct LayoutLanes {
    /** Fill the block with the pairs that are within the cutoff, and visit it, until all have been in it. */
    void (*traverse)(const PairGeometry& geometry, const ListedPairs& pairs, PairBlock& block,
                     const std::function<void()>& visit);
    /** Fill the input columns after the squares. */
    void (*readInputs)(const FloatRun& run, const CoefficientTable& table, const PairBlock& block,
                       Columns<float>& columns);
    /** The sum of two columns, each times a weight of its slot: the first's, and then the second's. */
    void (*weigh)(const PairBlock& block, const float* firsts, const float* seconds, const float* weights,
                  float* to);

    // These add up columns that are padded with zeros. They skip what is not finite, and then return false.
    /** A slope is the derivative of the energy by r, over r. */
    bool (*addForces)(const PairBlock& block, const float* slopes, SlotShare& sums);
    /** Two columns: one for the first slots, and one for the second. */
    bool (*addToSlots)(const PairBlock& block, const float* columns, SlotShare& sums);
    /** Move what a dense part has added to these clusters in floats to the exact sums. Null for pairs. */
    void (*settle)(const std::vector<int>& clusters, SlotShare& sums);
};

/** The inner loops of the pair forces, in the vector lanes of one instruction set. */
struct PairLanes {
    /** A function that is sided is never packed, so packed rows are neither weighed nor added to slots. */
    LayoutLanes ofPairs, ofClusters, ofPacked;
    const LayoutLanes& of(const ListedPairs& pairs) const {
        return pairs.packed != nullptr ? ofPacked : pairs.isDense ? ofClusters : ofPairs;
    }
    const LayoutLanes& of(const PairBlock& block) const { return of(*block.listed); }

    /** Of a dense list, with these masks in the place of its own. It leaves the coefficients alone. */
    void (*pack)(const Pairs& pairs, const std::uint8_t* masks, PackedRows& packed);
    /** Copy rows of a table, which are given doubled, into columns. */
    void (*gatherRows)(const CoefficientTable& table, const int* rows, int count, int numColumns,
                       float* columns);

    /**
     * Turn columns of doubles into rows of a table, and whole registers of them. Notes for each row which of
     * its first 32 coefficients are zero. Returns whether it wrote NaN.
     */
    bool (*packCoefficients)(const double* columns, int numColumns, int count, FourCoefficients* to,
                             std::ptrdiff_t stride, std::uint32_t* zeros);
    /** Fill the output columns from the inputs. A result that floats cannot give is not finite. */
    void (*evaluate)(const FloatRun& run, const CoefficientTable& table, const PairBlock& block,
                     Columns<float>& columns);

    /** Like addForces. */
    bool (*addVirial)(const PairBlock& block, const float* slopes, ExactTotals& totals);
    bool (*addEnergies)(const PairBlock& block, const float* energies, ExactTotals& totals);
};

const PairLanes& choosePairLanes();

// The files *.lanes.cpp define these in a namespace for each instruction set.
#define DIRAC_DECLARE_PAIR_LANES(Set)                                                                        \
    namespace Set {                                                                                          \
    std::remove_pointer_t<decltype(LayoutLanes::traverse)> traversePairs, traverseClusters, traversePacked;  \
    std::remove_pointer_t<decltype(LayoutLanes::readInputs)> readPairs, readClusters, readPacked;            \
    std::remove_pointer_t<decltype(LayoutLanes::weigh)> weighPairs, weighClusters;                           \
    std::remove_pointer_t<decltype(LayoutLanes::addForces)> addForcesOfPairs, addForcesOfClusters,           \
        addForcesOfPacked;                                                                                   \
    std::remove_pointer_t<decltype(LayoutLanes::addToSlots)> addPairsToSlots, addClustersToSlots;            \
    std::remove_pointer_t<decltype(LayoutLanes::settle)> settleClusters, settlePacked;                       \
    std::remove_pointer_t<decltype(PairLanes::pack)> packRows;                                               \
    std::remove_pointer_t<decltype(PairLanes::gatherRows)> gatherRows;                                       \
    std::remove_pointer_t<decltype(PairLanes::packCoefficients)> packCoefficients;                           \
    std::remove_pointer_t<decltype(PairLanes::evaluate)> evaluatePairs;                                      \
    std::remove_pointer_t<decltype(PairLanes::addVirial)> addVirial;                                         \
    std::remove_pointer_t<decltype(PairLanes::addEnergies)> addEnergies;                                     \
    inline constexpr PairLanes pairLanes{                                                                    \
        {traversePairs, readPairs, weighPairs, addForcesOfPairs, addPairsToSlots, nullptr},                  \
        {traverseClusters, readClusters, weighClusters, addForcesOfClusters, addClustersToSlots,             \
         settleClusters},                                                                                    \
        {traversePacked, readPacked, nullptr, addForcesOfPacked, nullptr, settlePacked},                     \
        packRows,                                                                                            \
        gatherRows,                                                                                          \
        packCoefficients,                                                                                    \
        evaluatePairs,                                                                                       \
        addVirial,                                                                                           \
        addEnergies};                                                                                        \
    }
DIRAC_DECLARE_PAIR_LANES(Portable)
DIRAC_DECLARE_PAIR_LANES(Avx2)
#undef DIRAC_DECLARE_PAIR_LANES

} // namespace OpenMMDirac
