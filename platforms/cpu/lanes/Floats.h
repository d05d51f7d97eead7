#pragma once

#include "lanes/Pack.h"

// A register of floats or of 32-bit integers in this translation unit's instruction set, AVX2 at most, and
// what the forces need of it beyond arithmetic. Nothing here is visible outside the translation unit.

namespace OpenMMDirac {
namespace {

inline constexpr int floatWidth = 2 * packWidth;
using Floats = float __attribute__((vector_size(4 * floatWidth)));
using Ints = int __attribute__((vector_size(4 * floatWidth)));
/** For arithmetic that wraps around. */
using Words = std::uint32_t __attribute__((vector_size(4 * floatWidth)));
using FourFloats = float __attribute__((vector_size(16)));

template <class Value>
inline Value load(const void* from) {
    Value value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

template <class Value>
inline void put(void* to, Value value) {
    std::memcpy(to, &value, sizeof value);
}

/** An address scales its index by at most 8, so the number of a record is given doubled. */
template <class Record>
inline Record* recordAt(Record* records, unsigned doubled) {
    using Byte = std::conditional_t<std::is_const_v<Record>, const char, char>;
    return reinterpret_cast<Record*>(reinterpret_cast<Byte*>(records) + sizeof(Record) / 2 * doubled);
}

inline Floats toFloats(Words values) {
    return __builtin_convertvector((Ints)values, Floats);
}

#ifdef __AVX2__

inline constexpr Ints laneNumbers{0, 1, 2, 3, 4, 5, 6, 7};

inline Floats multiplyAdd(Floats a, Floats b, Floats c) {
    return _mm256_fmadd_ps(a, b, c);
}
inline Pack multiplyAdd(Pack a, Pack b, Pack c) {
    return _mm256_fmadd_pd(a, b, c);
}
/** Beside a NaN, these give the second. */
inline Floats smaller(Floats a, Floats b) {
    return _mm256_min_ps(a, b);
}
inline Pack smaller(Pack a, Pack b) {
    return _mm256_min_pd(a, b);
}
inline Floats larger(Floats a, Floats b) {
    return _mm256_max_ps(a, b);
}
inline Pack larger(Pack a, Pack b) {
    return _mm256_max_pd(a, b);
}
inline Floats root(Floats a) {
    return _mm256_sqrt_ps(a);
}
inline Floats nearestInteger(Floats a) {
    return _mm256_round_ps(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
inline Pack nearestInteger(Pack a) {
    return _mm256_round_pd(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
inline Floats narrow(Pack low, Pack high) {
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
}

inline Words pick(Words from, Ints lanes) {
    return (Words)_mm256_permutevar8x32_epi32((__m256i)from, (__m256i)lanes);
}

/** For each set of lanes, as bits, the shuffle that moves them to the front of their half of a register. */
struct KeptLanes {
    alignas(32) std::uint32_t bytes[256][8]{};
    constexpr KeptLanes() {
        for (int set = 0; set < 256; set++)
            for (int lane = 0, place = 0; lane < 8; lane++) {
                place = lane == 4 ? 4 : place;
                if ((set >> lane & 1) != 0)
                    bytes[set][place++] = 0x03020100U + 0x04040404U * (lane % 4);
            }
    }
};
inline constexpr KeptLanes keptLanes;

/** A bit for each lane whose mask is negative. */
inline unsigned setOf(Ints mask) {
    return _mm256_movemask_ps((Floats)mask);
}

/**
 * Writes a set of lanes side by side, and anything in the rest of a register's length. It goes by halves,
 * since a shuffle across them is slow on AMD's processors.
 */
class Keeper {
public:
    /** They go to an array from this place on. */
    Keeper(unsigned set, std::ptrdiff_t start)
        : start(start), middle(start + __builtin_popcount(set & 15U)), stop(start + __builtin_popcount(set)),
          order(load<__m256i>(keptLanes.bytes[set])) {}
    std::ptrdiff_t end() const { return stop; }
    template <class Number, class Values>
    void write(Number* array, Values values) const {
        const auto kept = (Floats)_mm256_shuffle_epi8((__m256i)values, order);
        put(array + start, _mm256_castps256_ps128(kept));
        _mm_storeu_ps(reinterpret_cast<float*>(array + middle), _mm256_extractf128_ps(kept, 1));
    }

private:
    std::ptrdiff_t start, middle, stop;
    __m256i order;
};

/** Row k of four, for a transposition: the records of the lanes k and k + 4. */
template <class Address>
inline Floats loadRecords(int k, Address address) {
    return _mm256_set_m128(load<FourFloats>(address(k + 4)), load<FourFloats>(address(k)));
}

/** The record in one half of such a row. */
inline FourFloats halfOf(Floats row, int half) {
    return half == 0 ? _mm256_castps256_ps128(row) : _mm256_extractf128_ps(row, 1);
}

/** Turns four rows of records into one register for each of their four fields, and back. */
inline void transpose(Floats& a, Floats& b, Floats& c, Floats& d) {
    const Floats abLow = _mm256_unpacklo_ps(a, b), cdLow = _mm256_unpacklo_ps(c, d);
    const Floats abHigh = _mm256_unpackhi_ps(a, b), cdHigh = _mm256_unpackhi_ps(c, d);
    a = _mm256_shuffle_ps(abLow, cdLow, 0x44);
    b = _mm256_shuffle_ps(abLow, cdLow, 0xEE);
    c = _mm256_shuffle_ps(abHigh, cdHigh, 0x44);
    d = _mm256_shuffle_ps(abHigh, cdHigh, 0xEE);
}

#else

inline constexpr Ints laneNumbers{0, 1, 2, 3};

template <class Values>
inline Values multiplyAdd(Values a, Values b, Values c) {
    return a * b + c;
}
template <class Values>
inline Values smaller(Values a, Values b) {
    return a < b ? a : b;
}
inline Floats root(Floats a) {
    return Floats{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
}
/** Adding a power of two that leaves no bits for a fraction rounds to the nearest integer. */
template <class Values, class Number>
inline Values roundBy(Values a, Number integral) {
    const Values offset = a < 0 ? Values{} - integral : Values{} + integral;
    return ((a < integral) & (a > -integral)) ? (a + offset) - offset : a;
}
inline Floats nearestInteger(Floats a) {
    return roundBy(a, 0x1p23F);
}
inline Pack nearestInteger(Pack a) {
    return roundBy(a, 0x1p52);
}
inline Floats narrow(Pack low, Pack high) {
    return Floats{float(low[0]), float(low[1]), float(high[0]), float(high[1])};
}

inline Words pick(Words from, Ints lanes) {
    return Words{from[lanes[0]], from[lanes[1]], from[lanes[2]], from[lanes[3]]};
}

inline unsigned setOf(Ints mask) {
    const Ints bits = (mask < 0) & Ints{1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}

class Keeper {
public:
    Keeper(unsigned set, std::ptrdiff_t start) : set(set), start(start) {}
    std::ptrdiff_t end() const {
        return start + (set & 1U) + (set >> 1U & 1U) + (set >> 2U & 1U) + (set >> 3U);
    }
    template <class Number, class Values>
    void write(Number* array, Values values) const {
        Number* to = array + start;
        for (int lane = 0; lane < floatWidth; lane++) {
            *to = values[lane];
            to += set >> lane & 1U;
        }
    }

private:
    unsigned set;
    std::ptrdiff_t start;
};

template <class Address>
inline Floats loadRecords(int k, Address address) {
    return load<Floats>(address(k));
}

inline FourFloats halfOf(Floats row, int /*half*/) {
    return row;
}

inline void transpose(Floats& a, Floats& b, Floats& c, Floats& d) {
    const Floats rows[]{a, b, c, d};
    const auto field = [&](int k) { return Floats{rows[0][k], rows[1][k], rows[2][k], rows[3][k]}; };
    a = field(0);
    b = field(1);
    c = field(2);
    d = field(3);
}

#endif

inline Pack root(Pack a) {
    return Lanes<Pack>::sqrt(a);
}

/** Subtracting zero, unlike adding it, changes no value and so costs no instruction. */
inline Floats spread(float value) {
    return value - Floats{};
}
inline Pack spread(double value) {
    return value - Pack{};
}

/** The first three words of a register's worth of records, given the address of each lane's. */
template <class Address>
inline Vector<Words> gatherWords(Address address) {
    Floats x = loadRecords(0, address), y = loadRecords(1, address), z = loadRecords(2, address),
           unused = loadRecords(3, address);
    transpose(x, y, z, unused);
    return {(Words)x, (Words)y, (Words)z};
}

/** A triangular matrix times a vector. */
template <bool isTilted, class Matrix>
inline Vector<Floats> toSpace(const Matrix& m, const Vector<Floats>& v) {
    if (!isTilted)
        return {m.xx * v.x, m.yy * v.y, m.zz * v.z};
    return {multiplyAdd(spread(m.xx), v.x, multiplyAdd(spread(m.xy), v.y, m.xz * v.z)),
            multiplyAdd(spread(m.yy), v.y, m.yz * v.z), m.zz * v.z};
}

inline Floats squaredLength(const Vector<Floats>& d) {
    return multiplyAdd(d.x, d.x, multiplyAdd(d.y, d.y, d.z * d.z));
}

} // namespace
} // namespace OpenMMDirac
