#pragma once

#include "forces/pairs/PairBlock.h"
#include "lanes/Floats.h"

// In a block that has kinds, either slot may hold particle 1.

namespace OpenMMDirac {
namespace {

/** Whether the second slot does, for a register of pairs. */
inline Ints areReversed(const PairBlock& block, int k) {
    return (Ints)(load<Words>(&block.kinds[k]) << 31U) < 0;
}

/** Write two columns, exchanged for the pairs that are reversed. */
inline void putSided(const PairBlock& block, int k, Floats a, Floats b, float* columns) {
    const Ints isReversed = areReversed(block, k);
    put(columns + k, isReversed ? b : a);
    put(columns + columnLength + k, isReversed ? a : b);
}

} // namespace
} // namespace OpenMMDirac
