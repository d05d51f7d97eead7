// Reads the geometry of a block of bonded terms, and adds their forces. Compiled once for each instruction
// set.

#include "forces/bonded/TermLanes.h"

#include "forces/bonded/Angles.h"
#include "forces/expressions/Program.h"
#include "lanes/Floats.h"

namespace OpenMMDirac {

template <>
struct Arithmetic<Pack> {
    static Pack fused(Pack a, Pack b, Pack c) { return multiplyAdd(a, b, c); }
    static Pack root(Pack a) { return Lanes<Pack>::sqrt(a); }
    static Pack ifNonzero(Pack a, Pack b, double c) { return a != 0 ? b : spread(c); }
    static Pack clamp(Pack a, double low, double high) {
        return larger(spread(low), smaller(spread(high), a));
    }
};

namespace DIRAC_LANES {
namespace {

constexpr std::ptrdiff_t nextColumn = columnLength;

inline void putVector(double* to, const Vector<Pack>& v) {
    put(to, v.x);
    put(to + nextColumn, v.y);
    put(to + 2 * nextColumn, v.z);
}

#ifdef __AVX2__

/** Along a chain, the particles of four terms lie side by side, and fill three registers. */
inline bool areConsecutive(const int* particles) {
    const __m128i expected = _mm_add_epi32(_mm_set1_epi32(particles[0]), _mm_setr_epi32(0, 1, 2, 3));
    return _mm_movemask_epi8(_mm_cmpeq_epi32(load<__m128i>(particles), expected)) == 0xFFFF;
}

/** The registers hold x0 y0 z0 x1, y1 z1 x2 y2, and z2 x3 y3 z3. */
inline Vector<Pack> readConsecutive(const double* from) {
    const auto first = load<Pack>(from), second = load<Pack>(from + 4), third = load<Pack>(from + 8);
    const Pack xy = _mm256_blend_pd(first, second, 0xC), yz = _mm256_blend_pd(second, third, 0xC);
    const Pack zx = _mm256_permute2f128_pd(first, third, 0x21);
    return {_mm256_blend_pd(xy, zx, 0xA), _mm256_shuffle_pd(xy, yz, 0x5), _mm256_blend_pd(zx, yz, 0xA)};
}

inline void addToConsecutive(double* sums, const Vector<Pack>& v) {
    const Pack xy = _mm256_unpacklo_pd(v.x, v.y), yz = _mm256_unpackhi_pd(v.y, v.z);
    const Pack zx = _mm256_blend_pd(v.z, v.x, 0xA);
    put<Pack>(sums, load<Pack>(sums) + _mm256_insertf128_pd(xy, _mm256_castpd256_pd128(zx), 1));
    put<Pack>(sums + 4, load<Pack>(sums + 4) + _mm256_blend_pd(yz, xy, 0xC));
    put<Pack>(sums + 8, load<Pack>(sums + 8) + _mm256_permute2f128_pd(zx, yz, 0x31));
}

#endif

/** Whether it pays to test each register of a list for consecutive particles. No result depends on it. */
inline bool followsChains([[maybe_unused]] const int* particles, [[maybe_unused]] int count) {
#ifdef __AVX2__
    return areConsecutive(particles) ||
           areConsecutive(particles + std::ptrdiff_t{count / 2 / packWidth} * packWidth);
#else
    return false;
#endif
}

/** Reads positions, and takes the vectors between them. */
template <bool isPeriodic, bool triesRuns>
class Reader {
public:
    Reader(const OpenMM::Vec3* positions, const Box& box)
        : positions(positions), box(box),
          safe(spread(0.24 * std::pow(std::min({box.vectors.xx, box.vectors.yy, box.vectors.zz}), 2))) {}

    [[gnu::always_inline]] Vector<Pack> at(const int* particles) const {
#ifdef __AVX2__
        if (triesRuns && areConsecutive(particles))
            return readConsecutive(reinterpret_cast<const double*>(positions + particles[0]));
#endif
        return Lanes<Pack>::gather(positions, particles);
    }

    /** Nearly all bonds are far shorter than the box, and are their own nearest images. */
    [[gnu::always_inline]] Vector<Pack> between(const Vector<Pack>& from, const Vector<Pack>& to) const {
        const Vector<Pack> d = to - from;
        if (!isPeriodic || __builtin_expect(Lanes<Pack>::all(Angles<Pack>::inner(d, d) < safe), 1))
            return d;
        return box.nearestImage(d, [](Pack x) { return nearestInteger(x); });
    }

private:
    const OpenMM::Vec3* positions;
    const Box& box;
    Pack safe;
};

/** Call task(reader) with the Reader that suits a box and a list. */
template <class Task>
void withReader(const OpenMM::Vec3* positions, const Box& box, const int* particles, int count, Task task) {
    if (box.isPeriodic)
        task(Reader<true, true>(positions, box));
    else if (followsChains(particles, count))
        task(Reader<false, true>(positions, box));
    else
        task(Reader<false, false>(positions, box));
}

void gatherVectors(const OpenMM::Vec3* positions, const Box& box, const int* from, const int* to, int count,
                   double* columns) {
    withReader(positions, box, to, count, [=](const auto reader) {
        for (std::ptrdiff_t k = 0; k < count; k += packWidth)
            putVector(columns + k, from == nullptr ? reader.at(to + k)
                                                   : reader.between(reader.at(from + k), reader.at(to + k)));
    });
}

template <int numPoints>
void measureEach(const OpenMM::Vec3* positions, const Box& box, bool wantsSine,
                 const std::array<const int*, 4> particles, int count, double* to) {
    withReader(
        positions, box, particles[0], count, [=](const auto reader) __attribute__((noinline)) {
            for (std::ptrdiff_t k = 0; k < count; k += packWidth) {
                const Vector<Pack> second = reader.at(particles[1] + k);
                const Vector<Pack> u = reader.between(second, reader.at(particles[0] + k));
                const Vector<Pack> third = reader.at(particles[2] + k), v = reader.between(second, third);
                const Turn<Pack> turn =
                    numPoints == 3
                        ? Angles<Pack>::angle(u, v, wantsSine)
                        : Angles<Pack>::dihedral(u, v, reader.between(reader.at(particles[3] + k), third));
                put(to + k, turn.cosine);
                put(to + nextColumn + k, turn.sine);
#pragma GCC unroll 4
                for (int point = 0; point < numPoints; point++)
                    putVector(to + (2 + 3 * point) * nextColumn + k, turn.gradients[point]);
            }
        });
}

void measureTurns(const OpenMM::Vec3* positions, const Box& box, const TermLayout::Turn& turn,
                  const std::array<const int*, 4>& particles, int count, double* columns) {
    (turn.places.size() == 3 ? measureEach<3> : measureEach<4>)(positions, box, turn.needsSine, particles,
                                                                count, columns);
}

using TwoDoubles = double __attribute__((vector_size(16)));

inline void addTo(OpenMM::Vec3& force, TwoDoubles xy, double z) {
    auto* sum = reinterpret_cast<double*>(&force);
    put(sum, load<TwoDoubles>(sum) + xy);
    sum[2] += z;
}

/** The pushes of as many terms as `Values` holds. */
template <class Values, bool isScaled>
[[gnu::always_inline]] inline Vector<Values> pushesAt(const Pushes& pushes, std::ptrdiff_t k) {
    const auto column = [&](int axis) {
        const auto values = load<Values>(pushes.vectors + axis * nextColumn + k);
        return isScaled ? values * load<Values>(pushes.scales + k) : values;
    };
    return {column(0), column(1), column(2)};
}

template <bool isScaled>
void addPushes(const Pushes pushes, OpenMM::Vec3* forces) {
    const int* particles = pushes.particles;
    // By twos, which spares the shuffles across a register.
    const auto addTwo = [&](std::ptrdiff_t k, bool hasSecond) {
        const auto [x, y, z] = pushesAt<TwoDoubles, isScaled>(pushes, k);
        addTo(forces[particles[k]], TwoDoubles{x[0], y[0]}, z[0]);
        if (hasSecond)
            addTo(forces[particles[k + 1]], TwoDoubles{x[1], y[1]}, z[1]);
    };
    std::ptrdiff_t k = 0;
#ifdef __AVX2__
    for (const int end = followsChains(particles, pushes.count) ? pushes.count : 0; k + packWidth <= end;
         k += packWidth) {
        if (areConsecutive(particles + k)) {
            addToConsecutive(reinterpret_cast<double*>(forces + particles[k]),
                             pushesAt<Pack, isScaled>(pushes, k));
        } else {
            addTwo(k, true);
            addTwo(k + 2, true);
        }
    }
#endif
#pragma GCC unroll 2
    for (; k + 1 < pushes.count; k += 2)
        addTwo(k, true);
    if (k < pushes.count)
        addTwo(k, false);
}

void scatterPushes(const Pushes& pushes, OpenMM::Vec3* forces) {
    (pushes.scales != nullptr ? addPushes<true> : addPushes<false>)(pushes, forces);
}

int scatterOwnPushes(const Pushes& given, const int* owners, int owner, OpenMM::Vec3* forces,
                     WaitingPush* waiting) {
    const auto [particles, count, vectors, scales] = given;
    int numWaiting = 0;
    for (std::ptrdiff_t k = 0; k < count; k++) {
        const double scale = scales != nullptr ? scales[k] : 1, z = scale * vectors[2 * nextColumn + k];
        const TwoDoubles xy = scale * TwoDoubles{vectors[k], vectors[nextColumn + k]};
        if (owners != nullptr && owners[particles[k]] == owner)
            addTo(forces[particles[k]], xy, z);
        else
            waiting[numWaiting++] = {particles[k], OpenMM::Vec3(xy[0], xy[1], z)};
    }
    return numWaiting;
}

} // namespace

const TermLanes termLanes{gatherVectors, measureTurns, scatterPushes, scatterOwnPushes};

} // namespace DIRAC_LANES
} // namespace OpenMMDirac
