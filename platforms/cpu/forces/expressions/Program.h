#pragma once

#include "forces/expressions/Graph.h"
#include "lanes/Aligned.h"

#include <memory>

namespace OpenMMDirac {

class FusedLoops;

/** Instructions work through their operands a tile at a time. */
constexpr int tileBytes = 128;
template <class Real>
constexpr int tileLength = tileBytes / sizeof(Real);
/** Whole tiles, and no power of two, so that columns do not compete for the same places in the cache. */
constexpr int columnLength = 288;

/**
 * Part of a Graph as instructions, each of which is a loop over columns of numbers: one row for each pair,
 * bond or angle. So an instruction is decoded once for hundreds of rows, and runs in vector lanes. The
 * columns are the inputs, which stay as they are, then the outputs, then scratch space.
 *
 * A run in floats leaves NaN in the outputs of just those rows that an overflow or underflow on the way has
 * changed. A row whose outputs are not finite must therefore be run again in doubles.
 */
struct Program {
    struct Instruction {
        Op op;
        int result;
        /** A column, or the complement of the number of a uniform value. */
        std::array<int, 3> operands;
        const Table* table;
    };

    Program() = default;
    /** The graph's tables must outlive this. */
    Program(const Graph& graph, const std::vector<int>& inputs, const std::vector<int>& outputs);

    /** Take the values that are the same in all rows from the graph again. */
    void readUniforms(const Graph& graph);
    bool isCoefficient(int column) const { return column >= firstCoefficient && column < numInputs; }
    /** Whether an output is zero wherever it is finite, given which of the inputs are zero. */
    bool vanishes(int output, std::vector<char>& isZero) const;

    std::vector<Instruction> code;
    int numInputs = 0, numOutputs = 0, numColumns = 0;
    /** The inputs from this one on do not change with the positions. */
    int firstCoefficient = 0;
    /** The graph's node for each uniform value, and a tile full of it in each precision. */
    std::vector<int> uniforms;
    Aligned<float> floatTiles;
    Aligned<double> doubleTiles;
    /** A faster way through some of the instructions, with the same results. */
    std::shared_ptr<const FusedLoops> fused;
};

/** The columns of a Program, for one thread. */
template <class Real>
class Columns {
public:
    void fit(const Program& program) {
        // A run in floats may set its outputs aside.
        const auto needed = static_cast<std::size_t>(program.numColumns + program.numOutputs) * columnLength;
        if (values.size() < needed)
            values.resize(needed);
    }
    Real* operator[](int column) {
        return values.data() + static_cast<std::ptrdiff_t>(column) * columnLength;
    }
    /** Have the coefficients read from columns that are kept elsewhere, or with null from these again. */
    void lend(const Real* coefficients) { lent = coefficients; }
    const Real* coefficientsOf(const Program& program) {
        return lent != nullptr ? lent : (*this)[program.firstCoefficient];
    }
    const Real* read(const Program& program, int column) {
        const std::ptrdiff_t coefficient = column - program.firstCoefficient;
        return program.isCoefficient(column) ? coefficientsOf(program) + coefficient * columnLength
                                             : (*this)[column];
    }

private:
    Aligned<Real> values;
    const Real* lent = nullptr;
};

} // namespace OpenMMDirac
