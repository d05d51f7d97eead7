#pragma once

#include "Random.h"

#include <algorithm>
#include <vector>

namespace OpenMMDirac::Tests {

/** Particles at least 0.8 apart, with a cutoff, in open space or a box. All lengths are in `unit` nm. */
struct RandomCloud {
    using Vec3 = OpenMM::Vec3;

    /** Boxes go from barely two cutoffs to far more than the particles fill. */
    RandomCloud(Random& random, int count, double unit) : unit(unit), method(std::min(2, random.below(5))) {
        // Chains with a long cutoff are listed by clusters, which are packed unless it is very long.
        const bool hasChains = random.chance(0.3);
        cutoff = unit * (random.chance(0.1) ? 13
                         : hasChains        ? random.uniform(2.6, 8)
                                            : random.uniform(1.3, 2.6));
        const double side = unit * 1.6 * std::cbrt(count), widest = random.chance(0.3) ? 1e5 : 12;
        for (int axis = 0; axis < 3; axis++) {
            box[axis][axis] = cutoff * (random.chance(0.3) ? 2.1 : random.logUniform(2.1, widest));
            box[axis][axis] = std::max(box[axis][axis], side);
        }
        if (random.chance(0.5))
            for (const auto& [vector, axis] : {std::pair{1, 0}, {2, 0}, {2, 1}})
                box[vector][axis] = random.uniform(-0.499, 0.499) * box[axis][axis];
        const Vec3 origin = random.inBall(unit * (random.chance(0.5) ? 5e4 : 1));
        while (static_cast<int>(x.size()) < count) {
            Vec3 place = origin + random.inBall(hasChains ? 3 * cutoff : side);
            if (hasChains && !x.empty() && random.chance(0.99))
                place = x.back() + random.inBall(unit);
            if (isPeriodic() && random.chance(0.3))
                place += box[random.below(3)] * (random.below(5) - 2);
            const auto isClose = [&](const Vec3& other) {
                return distanceOf(separation(other, place)) < 0.8 * unit;
            };
            if (std::none_of(x.begin(), x.end(), isClose))
                x.push_back(place);
        }
    }

    bool isCut() const { return method != 0; }
    bool isPeriodic() const { return method == 2; }
    static double distanceOf(const Vec3& d) { return std::sqrt(d.dot(d)); }

    /** The shortest among the images. */
    Vec3 separation(const Vec3& from, const Vec3& to) const {
        Vec3 d = to - from;
        if (!isPeriodic())
            return d;
        for (int axis = 2; axis >= 0; axis--)
            d -= box[axis] * std::floor(d[axis] / box[axis][axis]);
        Vec3 best = d;
        for (int image = 0; image < 9; image++) {
            const int c = image / 3 - 1, b = image % 3 - 1;
            Vec3 other = d + box[2] * c + box[1] * b;
            other -= box[0] * std::round(other[0] / box[0][0]);
            best = other.dot(other) < best.dot(best) ? other : best;
        }
        return best;
    }

    /** Little enough for a neighbour list to try to outlive it. */
    void disturb(Random& random) {
        if (random.chance(0.25)) {
            const double factor = random.uniform(0.992, 1.03);
            for (std::vector<Vec3>* vectors : {&x, &box})
                for (Vec3& v : *vectors)
                    v *= factor;
            return;
        }
        for (Vec3& place : x)
            place += random.inBall(0.1 * unit);
    }

    double unit, cutoff = 0;
    /** As all the nonbonded Forces number them. */
    int method;
    std::vector<Vec3> box{3}, x;
};

} // namespace OpenMMDirac::Tests
