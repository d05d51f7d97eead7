#pragma once

#include "forces/expressions/Program.h"

namespace OpenMMDirac {

/**
 * The interpreter writes each result to memory and reads it back, which takes longer than simple arithmetic.
 * So each stretch of such instructions in a Program is also made into one loop of AVX2 machine code, which
 * keeps results in registers. It does the same operations in the same order, and gives the same bits. On
 * other processors, or where the system refuses executable memory, there are no such loops.
 */
class FusedLoops {
public:
    explicit FusedLoops(const Program& program);
    ~FusedLoops();
    FusedLoops(const FusedLoops&) = delete;
    FusedLoops& operator=(const FusedLoops&) = delete;

    /**
     * If a loop starts at this instruction, run it on whole tiles, at least one. Returns the number of
     * instructions that it covered. Only for a processor with AVX2.
     */
    int run(int instruction, float* columns, const float* coefficients, const float* uniforms,
            int count) const;
    int run(int instruction, double* columns, const double* coefficients, const double* uniforms,
            int count) const;

private:
    struct Loop {
        int length = 0;
        /** In the memory: for floats, and for doubles. */
        std::array<std::size_t, 2> offsets{};
    };

    template <class Real>
    int runLoop(int instruction, Real* columns, const Real* coefficients, const Real* uniforms,
                int count) const;

    /** For each instruction. */
    std::vector<Loop> loops;
    std::uint8_t* memory = nullptr;
    std::size_t size = 0;
};

} // namespace OpenMMDirac
