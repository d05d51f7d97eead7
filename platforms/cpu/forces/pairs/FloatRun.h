#pragma once

#include "forces/pairs/PairBlock.h"

#include <cfloat>

namespace OpenMMDirac {

/** The float nearest to a number, or NaN if that has lost digits to underflow or is not finite. */
inline float toFloatOrNaN(double value) {
    const double size = std::abs(value);
    return size == 0 || (size >= FLT_MIN && size <= FLT_MAX) ? static_cast<float>(value) : NAN;
}

/** One of a PairFormula's programs, and what it needs to run on blocks of pairs in floats. */
struct FloatRun {
    const Program* program;
    /** The outputs from `firstSided` on that come in twos, for particles 1 and 2. They are given by slot. */
    int firstSided, numSided;
    /** The values of the particles that the program reads, each by slot. */
    const std::vector<std::vector<float>>* values;
    /**
     * If the coefficients are traits: the table of particle 1's by slot, that of 2's, and how many are 1's.
     * For a dense list, the rows of each cluster are transposed.
     */
    const CoefficientRows* traits;
    int numTraitsOfOne;
    /** Among the values or the traits. */
    bool valuesHaveNaN;
    /** Whether floats can hold the program's constants. */
    bool fitsFloats;
    /** See PairGeometry. */
    float closestSquare;
};

} // namespace OpenMMDirac
