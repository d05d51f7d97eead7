// Evaluates a block of pairs in floats. Compiled once for each instruction set.

#include "forces/ForceLanes.h"
#include "forces/pairs/FloatRun.h"
#include "forces/pairs/PairLanes.h"
#include "forces/pairs/Sides.h"
#include "lanes/Masks.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Write NaN for the pairs that must be left to doubles. A test such as step() could hide that an input was
 * of no use. */
void spoilOutputs(const FloatRun& run, int count, Columns<float>& columns) {
    const int numInputs = run.program->numInputs;
    for (int k = 0; k < count; k += floatWidth) {
        const auto squares = load<Floats>(columns[0] + k);
        Ints isSound = (squares >= run.closestSquare) & (squares < HUGE_VALF) & (run.fitsFloats ? ~0 : 0);
        for (int input = 1; input < numInputs; input++)
            isSound &= load<Floats>(columns.read(*run.program, input) + k) <= HUGE_VALF;
        for (int output = numInputs; output < numInputs + run.program->numOutputs; output++)
            put(columns[output] + k, isSound ? load<Floats>(columns[output] + k) : spread(NAN));
    }
}

/** Put those that come in twos in the order of the slots, and pad them with zeros. */
void finishOutputs(const FloatRun& run, const PairBlock& block, float* outputs) {
    for (std::ptrdiff_t sided = 0; sided < run.numSided && block.hasKinds; sided += 2) {
        float* column = outputs + (run.firstSided + sided) * columnLength;
        for (int k = 0, count = block.count; k < count; k += floatWidth)
            putSided(block, k, load<Floats>(column + k), load<Floats>(column + columnLength + k), column);
    }
    for (std::ptrdiff_t output = 0; output < run.program->numOutputs; output++)
        put(outputs + output * columnLength + block.count, Floats{});
}

} // namespace

bool packCoefficients(const double* columns, int numColumns, int count, FourCoefficients* to,
                      std::ptrdiff_t stride, std::uint32_t* zeros) {
    Ints anyIsOdd{};
    for (int k = 0; k < count; k += floatWidth) {
        Words pattern{};
        const auto read = [&](int column) {
            if (column >= numColumns)
                return Floats{};
            const double* from = columns + std::ptrdiff_t{column} * columnLength + k;
            const Pack low = load<Pack>(from), high = load<Pack>(from + packWidth);
            const Floats value = narrow(low, high), size = magnitudeOf(value);
            // A mask of all ones is a NaN in either precision.
            const Ints isZero = (Ints)narrow((Pack)(low != 0), (Pack)(high != 0)) == 0;
            const Ints isOdd = ~(isZero | ((size >= FLT_MIN) & (size <= FLT_MAX)));
            pattern |= (Words)isZero & (column < 32 ? 1U << column : 0);
            anyIsOdd |= isOdd & (laneNumbers < count - k);
            return (Floats)((Ints)value | isOdd);
        };
        for (int c = 0; c < numColumns; c += 4) {
            Floats rows[]{read(c), read(c + 1), read(c + 2), read(c + 3)};
            transpose(rows[0], rows[1], rows[2], rows[3]);
            FourCoefficients* first = to + c / 4 * stride + k;
#pragma GCC unroll 8
            for (int lane = 0; lane < floatWidth; lane++)
                put(first + lane, halfOf(rows[lane % 4], lane / 4));
        }
        put(zeros + k, pattern);
    }
    return setOf(anyIsOdd) != 0;
}

void evaluatePairs(const FloatRun& run, const CoefficientTable& table, const PairBlock& block,
                   Columns<float>& columns) {
    if (run.fitsFloats)
        runInFloats(*run.program, columns, block.count);
    if (block.hasOddDistances || table.hasNaN || run.valuesHaveNaN || !run.fitsFloats)
        spoilOutputs(run, block.count, columns);
    finishOutputs(run, block, columns[run.program->numInputs]);
}

} // namespace OpenMMDirac::DIRAC_LANES
