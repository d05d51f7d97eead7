#pragma once

#include "forces/expressions/Program.h"
#include "forces/neighbours/Search.h"

namespace OpenMMDirac {

constexpr int rowsInBlock = 32;

/**
 * The rows of a dense list with their gaps closed: the seconds of each slot, in their order, fill as few rows
 * as they can. They must then be gathered, but hardly a lane is wasted.
 */
struct PackedRows {
    /** Where the coefficients of the block that begins with this row are, laid out as a Program's columns. */
    std::size_t placeOf(std::size_t row) const { return row / rowsInBlock * numCoefficients * columnLength; }

    int count = 0;
    std::vector<int> first;
    /** For each lane, and doubled: see recordAt(). Those beyond a row's mask are valid slots too. */
    std::vector<int> second;
    std::vector<std::uint8_t> masks;
    Aligned<float> coefficients;
    /** How many each lane has, and how many of those the forces need. */
    int numCoefficients = 0, numForForces = 0;
    bool hasNaN = false;
};

} // namespace OpenMMDirac
