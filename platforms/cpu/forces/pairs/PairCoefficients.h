#pragma once

#include "forces/ForceLanes.h"
#include "forces/pairs/PairFormula.h"
#include "forces/pairs/PairLanes.h"

#include <unordered_map>

namespace OpenMMDirac {

/** Particles that agree in some parameters are of one type. Types are numbered as they first occur. */
struct ParticleTypes {
    ParticleTypes(const Expression& expression, const std::vector<int>& parameters, int numParticles);

    int size() const { return static_cast<int>(examples.size()); }

    std::vector<int> ofParticle;
    /** A particle of each type. */
    std::vector<int> examples;
};

/**
 * The coefficients of a PairFormula, always computed in doubles. With few types they are tabulated for each
 * kind of pair: the type of particle 1 times the number of types, plus that of particle 2. With many, a
 * PairSelection keeps a row for each listed pair, unless the formula reads traits. Packed rows have copies.
 */
class PairCoefficients {
public:
    /** One thread's. */
    struct Scratch {
        /** A bit for each of a cluster's worth of `acts`. */
        std::uint8_t actingLanes(int first) const;

        /** The types of particles 1 and 2 of the pairs to be computed. */
        std::array<int, columnLength> ones, twos;
        /** Whether they act on each other. */
        std::array<char, columnLength> acts;
        Columns<double> columns;
        CoefficientRows rows;
        /** What the formula said of each pattern of zeros. To be cleared when it changes. */
        std::unordered_map<std::uint32_t, bool> vanishes;
    };

    /** The formula must outlive this. */
    PairCoefficients(const PairFormula& formula, const Expression& expression, int numParticles);

    /** Follow the formula's global values: for compute() alone, or for all. */
    void refreshTraits();
    void refresh();

    /** For each type, false if it is known to act on nothing. */
    std::vector<bool> findActiveTypes() const;
    /** Write a row for each slot: of its traits as particle 1, and as 2. The particles must be padded. */
    void arrangeTraits(const int* particles, int numSlots, std::array<CoefficientRows, 2>& tables) const;
    /** Returns the column of the first coefficient, which the others follow. */
    const double* compute(Scratch& scratch, int count) const;
    /** Write rows from this one on, and note in the scratch space which act. */
    void writeRows(Scratch& scratch, int count, CoefficientRows& rows, int firstRow) const;
    /** Given each slot's type, doubled. Unless they are tabulated, lanes that do not act leave the masks. */
    void writePacked(Scratch& scratch, const int* slotTypes, PackedRows& packed) const;

    const PairFormula& formula;
    const ParticleTypes types;
    const bool isTabulated;
    /** For each kind, if they are tabulated. */
    CoefficientRows table;
    std::vector<char> acts;

private:
    const ForceLanes& lanes;
    const PairLanes& pairLanes;
    /** For each type, the parameters that the formula reads, and its traits. */
    std::vector<double> parameters, traits;
};

} // namespace OpenMMDirac
