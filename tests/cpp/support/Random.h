#pragma once

#include "openmm/Vec3.h"

#include <cmath>
#include <cstdint>

namespace OpenMMDirac::Tests {

/** SplitMix64. Unlike the standard distributions, it gives the same cases with every C++ library. */
class Random {
public:
    explicit Random(std::uint64_t seed) : state(seed) {}

    double uniform(double low = 0, double high = 1) {
        std::uint64_t bits = state += 0x9E3779B97F4A7C15U;
        bits = (bits ^ bits >> 30U) * 0xBF58476D1CE4E5B9U;
        bits = (bits ^ bits >> 27U) * 0x94D049BB133111EBU;
        return low + (high - low) * static_cast<double>((bits ^ bits >> 31U) >> 11U) * 0x1p-53;
    }
    double logUniform(double low, double high) { return low * std::pow(high / low, uniform()); }
    int below(int bound) { return static_cast<int>(uniform(0, bound)); }
    bool chance(double probability) { return uniform() < probability; }

    OpenMM::Vec3 inBall(double radius) {
        while (true)
            if (const OpenMM::Vec3 v{uniform(-1, 1), uniform(-1, 1), uniform(-1, 1)}; v.dot(v) < 1)
                return v * radius;
    }

private:
    std::uint64_t state;
};

} // namespace OpenMMDirac::Tests
