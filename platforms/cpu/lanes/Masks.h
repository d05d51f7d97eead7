#pragma once

#include "lanes/Floats.h"

namespace OpenMMDirac {
namespace {

/** For each set of eight lanes, as bits, a byte of ones in each that is in it. */
struct LaneBytes {
    std::int8_t bytes[256][8]{};
    constexpr LaneBytes() {
        for (int set = 0; set < 256; set++)
            for (int lane = 0; lane < 8; lane++)
                bytes[set][lane] = static_cast<std::int8_t>(-(set >> lane & 1));
    }
};
inline constexpr LaneBytes laneBytes;

/** The inverse of setOf(), for the register that begins at this lane: all ones where a bit is set. */
inline Ints lanesIn(std::uint8_t set, std::ptrdiff_t lane) {
    const std::int8_t* bytes = laneBytes.bytes[set] + lane;
#ifdef __AVX2__
    return (Ints)_mm256_cvtepi8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(bytes)));
#else
    return Ints{bytes[0], bytes[1], bytes[2], bytes[3]};
#endif
}

inline Floats chooseBySign(Ints mask, Floats ifSet, Floats otherwise) {
#ifdef __AVX2__
    return _mm256_blendv_ps(otherwise, ifSet, (Floats)mask);
#else
    return mask < 0 ? ifSet : otherwise;
#endif
}

inline Floats keepOnly(Ints mask, Floats values) {
    return (Floats)((Ints)values & mask);
}

inline Floats magnitudeOf(Floats x) {
    return (Floats)((Ints)x & 0x7FFFFFFF);
}

} // namespace
} // namespace OpenMMDirac
