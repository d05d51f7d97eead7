#pragma once

#include "forces/pairs/PairBlock.h"

#include <functional>

namespace OpenMMDirac {

struct FloatRun;
class ExactTotals;
class SlotShare;

/** The inner loops that differ between the two layouts of a list. */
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
};

/** The inner loops of the pair forces, in the vector lanes of one instruction set. */
struct PairLanes {
    LayoutLanes ofPairs, ofRows;
    const LayoutLanes& of(const PairBlock& block) const { return block.isDense ? ofRows : ofPairs; }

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
    /** Move what the blocks of a dense part have added in floats to the exact sums. */
    void (*settle)(int firstSlot, const std::vector<int>& clusters, SlotShare& sums);
};

const PairLanes& choosePairLanes();

// The files *.lanes.cpp define these in a namespace for each instruction set.
#define DIRAC_DECLARE_PAIR_LANES(Set)                                                                        \
    namespace Set {                                                                                          \
    std::remove_pointer_t<decltype(LayoutLanes::traverse)> traversePairs, traverseRows;                      \
    std::remove_pointer_t<decltype(LayoutLanes::readInputs)> readPairs, readRows;                            \
    std::remove_pointer_t<decltype(LayoutLanes::weigh)> weighPairs, weighRows;                               \
    std::remove_pointer_t<decltype(LayoutLanes::addForces)> addForcesOfPairs, addForcesOfRows;               \
    std::remove_pointer_t<decltype(LayoutLanes::addToSlots)> addPairsToSlots, addRowsToSlots;                \
    std::remove_pointer_t<decltype(PairLanes::packCoefficients)> packCoefficients;                           \
    std::remove_pointer_t<decltype(PairLanes::evaluate)> evaluatePairs;                                      \
    std::remove_pointer_t<decltype(PairLanes::addVirial)> addVirial;                                         \
    std::remove_pointer_t<decltype(PairLanes::addEnergies)> addEnergies;                                     \
    std::remove_pointer_t<decltype(PairLanes::settle)> settle;                                               \
    inline constexpr PairLanes pairLanes{                                                                    \
        {traversePairs, readPairs, weighPairs, addForcesOfPairs, addPairsToSlots},                           \
        {traverseRows, readRows, weighRows, addForcesOfRows, addRowsToSlots},                                \
        packCoefficients,                                                                                    \
        evaluatePairs,                                                                                       \
        addVirial,                                                                                           \
        addEnergies,                                                                                         \
        settle};                                                                                             \
    }
DIRAC_DECLARE_PAIR_LANES(Portable)
DIRAC_DECLARE_PAIR_LANES(Avx2)
#undef DIRAC_DECLARE_PAIR_LANES

} // namespace OpenMMDirac
