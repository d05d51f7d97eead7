#pragma once

#include "lanes/Floats.h"

#include <cmath>
#include <limits>

// Elementary functions of a register of floats or doubles, to about three units in the last place. They keep
// the C library's meaning for zeros, subnormal numbers, infinities and NaN, and no lane's result depends on
// the other lanes. The series are Chebyshev fits.

namespace OpenMMDirac {
namespace {

template <class Values>
struct Format;

template <>
struct Format<Floats> {
    using Real = float;
    using Bits = Words;
    static constexpr int fractionBits = 23, bias = 127;
    /** Past this, e^x is 0 or infinite; and past this, the parts of π/2 do not suffice. */
    static constexpr float widestExponent = 110, widestAngle = 4000;
    /** In parts, of which all but the last can be multiplied by a whole number exactly. */
    static constexpr float ln2[]{0x1.62ep-1F, 3.1946184945e-05F};
    static constexpr float halfPi[]{0x1.922p+0F, -0x1.2aep-18F, -8.7055156955e-10F};
    static constexpr float exp[]{0.5F, 0.166665767F, 0.0416665542F, 0.00836323288F, 0.00139262508F};
    static constexpr float log[]{0.666666851F, 0.399887577F, 0.295809859F};
    static constexpr float sin[]{-0.166666647F, 0.0083327471F, -0.000195876391F};
    static constexpr float cos[]{-0.5F, 0.0416666506F, -0.00138875866F, 2.44634527e-05F};
};

template <>
struct Format<Pack> {
    using Real = double;
    using Bits = Lanes<Pack>::Bits;
    static constexpr int fractionBits = 52, bias = 1023;
    static constexpr double widestExponent = 750, widestAngle = 1e6;
    static constexpr double ln2[]{0x1.62e42fefa4p-1, -1.7239444525614835e-13};
    static constexpr double halfPi[]{0x1.921fb544p+0, 0x1.0b4611a6p-34, 2.0222662487959506e-21};
    // clang-format off
    static constexpr double exp[]{
        0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326084, 0.0013888888888883711,
        0.0001984126987500228, 2.480158732567746e-05, 2.755725517000089e-06, 2.755727347871858e-07,
        2.5105312729622103e-08, 2.09147553258932e-09};
    static constexpr double log[]{
        0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379493, 0.18182892432537032,
        0.15331611722050653, 0.14617807153462828};
    static constexpr double sin[]{
        -0.16666666666666666, 0.008333333333330936, -0.00019841269836740532, 2.7557316093198404e-06,
        -2.505112989645018e-08, 1.5917988979397204e-10};
    static constexpr double cos[]{
        -0.5, 0.04166666666666664, -0.0013888888888880734, 2.480158729366189e-05, -2.7557315555381283e-07,
        2.0875885001628902e-09, -1.1367896347141843e-11};
    static constexpr double atan[]{
        -0.3333333333333333, 0.1999999999999552, -0.14285714284666542, 0.11111111015256361,
        -0.09090904578123901, 0.07692183190826078, -0.06664511447381855, 0.05858148912801507,
        -0.050854497379370145, 0.03923165829550329, -0.01917688711896928};
    static constexpr double asin[]{
        0.1666666666666665, 0.07500000000020764, 0.044642857103423646, 0.03038194736709848,
        0.02237204763174451, 0.017355259955786323, 0.013929652902326633, 0.011875494382636922,
        0.0078029494773533175, 0.01603551434914882, -0.010749050339697808, 0.028169218060881414};
    // clang-format on
};

template <class V>
struct Elementary {
    using F = Format<V>;
    using Real = typename F::Real;
    using Bits = typename F::Bits;
    using Limits = std::numeric_limits<Real>;

    static V constant(double value) { return spread(static_cast<Real>(value)); }
    static Bits signOf(V x) { return (Bits)x & (Bits)constant(-0.0); }
    static V abs(V x) { return (V)((Bits)x & ~(Bits)constant(-0.0)); }
    static V flipped(V x, Bits signs) { return (V)((Bits)x ^ signs); }
    template <class Mask>
    static bool any(Mask mask) {
        return setOf((Ints)mask) != 0;
    }

    /** It overflows and underflows in a multiplication, which raises the processor's flags. */
    template <int count>
    [[gnu::always_inline]] static Abreast<V, count> exp(const Abreast<V, count>& x) {
        const auto clamped = [](V one) {
            return larger(spread(-F::widestExponent), smaller(spread(F::widestExponent), one));
        };
        const auto scaled = [](V fraction, V shifted) {
            const Bits n = (Bits)shifted;
            const V half = withExponent(n >> 1);
            return multiplyAdd(fraction, half, half) * withExponent(n - (n >> 1));
        };
        Abreast<V, count> shifted;
        const auto fraction = reducedExpm1<2>(forMembers<count>(clamped, x), shifted);
        return forMembers<count>(scaled, fraction, shifted);
    }
    [[gnu::always_inline]] static V exp(V x) { return exp(Abreast<V, 1>{{x}}).at[0]; }

    template <int count>
    [[gnu::always_inline]] static Abreast<V, count> tanh(const Abreast<V, count>& x) {
        const auto ofGrowth = [](V one, V fraction, V shifted) {
            const V scale = withExponent((Bits)shifted), growth = multiplyAdd(fraction, scale, scale - 1);
            return flipped(growth / (growth + 2), signOf(one));
        };
        Abreast<V, count> shifted;
        const auto fraction = reducedExpm1<1>(
            forMembers<count>([](V one) { return smaller(constant(40), 2 * abs(one)); }, x), shifted);
        return forMembers<count>(ofGrowth, x, fraction, shifted);
    }

    [[gnu::always_inline]] static V log(V x) {
        const auto isOdd = ~((x >= Limits::min()) & (x <= Limits::max()));
        if (__builtin_expect(!any(isOdd), 1))
            return logOfNormal(x);
        const V ofSmall = logOfNormal(((isOdd & (x < 1)) ? x : V{}) * Real{0x1p54}) - constant(54 * M_LN2);
        const V ofOdd = x > 1 ? x : x > 0 ? ofSmall : x == 0 ? constant(-HUGE_VAL) : constant(NAN);
        return isOdd ? ofOdd : logOfNormal(x);
    }

    /** The sine of x plus some quarter turns. */
    template <int quarters>
    [[gnu::always_inline]] static V sine(V x) {
        const V shifted = multiplyAdd(x, constant(M_2_PI), rounder()), n = shifted - rounder();
        V rest = x;
#pragma GCC unroll 3
        for (const Real part : F::halfPi)
            rest = multiplyAdd(n, spread(-part), rest);
        const V square = rest * rest;
        const V sin = multiplyAdd(rest * square, series(square, F::sin), rest);
        const V cos = multiplyAdd(square, series(square, F::cos), constant(1));
        const Bits quadrant = (Bits)shifted + quarters;
        const V result = flipped((quadrant & 1) != 0 ? cos : sin, (quadrant & 2) << (8 * sizeof(Real) - 2));
        return mended(result, abs(x) > F::widestAngle, x, x,
                      [](double a, double /*b*/) { return quarters == 0 ? std::sin(a) : std::cos(a); });
    }

    /** For doubles. The ratio of the smaller to the larger is turned by π/4 if it is above tan(π/8). */
    [[gnu::always_inline]] static V atan2(V y, V x) {
        const auto isSteep = abs(y) > abs(x);
        const V low = isSteep ? abs(x) : abs(y), high = isSteep ? abs(y) : abs(x);
        const auto isTurned = low > (M_SQRT2 - 1) * high;
        const V t = (isTurned ? low - high : low) / (isTurned ? low + high : high), square = t * t;
        V angle = multiplyAdd(t * square, series(square, F::atan), t) + (isTurned ? constant(M_PI_4) : V{});
        angle = isSteep ? M_PI_2 - angle : angle;
        return mended(flipped(x < 0 ? M_PI - angle : angle, signOf(y)), (high == 0) | (high > 1e300), y, x,
                      [](double a, double b) { return std::atan2(a, b); });
    }

    /**
     * For doubles. By asin(s) = s + s³ P(s²) for s up to 1/2, where s is the cosine or, nearer the ends, the
     * sine of half the angle to the end.
     */
    template <int count>
    [[gnu::always_inline]] static Abreast<V, count> acos(const Abreast<V, count>& cosines) {
        const auto squares = forMembers<count>(
            [](V cosine) { return smaller(0.5 - 0.5 * abs(cosine), cosine * cosine); }, cosines);
        const auto sines = forMembers<count>(
            [](V cosine, V square) { return abs(cosine) > 0.5 ? root(square) : cosine; }, cosines, squares);
        const auto sums = series(squares, F::asin);
        const auto turned = [](V cosine, V angle) {
            return abs(cosine) > 0.5 ? (cosine < 0 ? M_PI - 2 * angle : 2 * angle) : M_PI_2 - angle;
        };
        return forMembers<count>(turned, cosines, fused<count>(sines * squares, sums, sines));
    }

private:
    /** Adding this rounds to a whole number, which is then in the lowest bits. */
    static V rounder() {
        return constant(1.5 / Limits::epsilon());
    }
    static V withExponent(Bits biased) {
        return (V)(biased << F::fractionBits);
    }

    template <int count, class A, class B, class C>
    [[gnu::always_inline]] static Abreast<V, count> fused(const A& a, const B& b, const C& c) {
        return forMembers<count>([](V x, V y, V z) { return multiplyAdd(x, y, z); }, a, b, c);
    }

    template <int count, std::size_t length>
    [[gnu::always_inline]] static Abreast<V, count> series(const Abreast<V, count>& x,
                                                           const Real (&terms)[length]) {
        auto sum = fused<count>(x, spread(terms[length - 1]), spread(terms[length - 2]));
#pragma GCC unroll 16
        for (std::size_t k = length - 2; k > 0; k--)
            sum = fused<count>(sum, x, spread(terms[k - 1]));
        return sum;
    }

    /** Alone, a long series runs as two chains of half the length. */
    template <std::size_t count>
    [[gnu::always_inline]] static V series(V x, const Real (&terms)[count]) {
        constexpr std::size_t chains = count > 5 ? 2 : 1;
        const V step = chains == 2 ? x * x : x;
        V sums[2]{};
#pragma GCC unroll 16
        for (std::size_t k = count; k > 0; k--) {
            V& sum = sums[(k - 1) % chains];
            sum = k + chains > count ? spread(terms[k - 1]) : multiplyAdd(sum, step, spread(terms[k - 1]));
        }
        return chains == 2 ? multiplyAdd(sums[1], x, sums[0]) : sums[0];
    }

    /** e^x is 2^n times one plus the result. The lowest bits of `shifted` are n plus so many biases. */
    template <int biases, int count>
    [[gnu::always_inline]] static Abreast<V, count> reducedExpm1(const Abreast<V, count>& x,
                                                                 Abreast<V, count>& shifted) {
        const V offset = rounder() + biases * F::bias;
        shifted = fused<count>(x, constant(M_LOG2E), offset);
        const auto whole = shifted - offset;
        const auto rest = fused<count>(whole, spread(-F::ln2[1]), fused<count>(whole, spread(-F::ln2[0]), x));
        const auto sum = series(rest, F::exp);
        return fused<count>(rest * rest, sum, rest);
    }

    /** Splits off a power of two, which leaves an m near 1, and sums 2 atanh((m - 1)/(m + 1)). */
    [[gnu::always_inline]] static V logOfNormal(V x) {
        const Bits exponent = ((Bits)x + ((Bits)constant(1) - (Bits)constant(M_SQRT1_2))) >> F::fractionBits;
        const V m = (V)((Bits)x - ((exponent - F::bias) << F::fractionBits));
        const V n = (V)(exponent | (Bits)rounder()) - (rounder() + F::bias), s = (m - 1) / (m + 1);
        return multiplyAdd(n, constant(M_LN2), s * multiplyAdd(s * s, series(s * s, F::log), constant(2)));
    }

    /** Leaves some rare lanes to the C library. */
    template <class Mask>
    [[gnu::always_inline]] static V mended(V results, Mask isRare, V a, V b,
                                           double (*exact)(double, double)) {
        return __builtin_expect(any(isRare), 0) ? (isRare ? singly(a, b, exact) : results) : results;
    }

    [[gnu::noinline]] static V singly(V a, V b, double (*exact)(double, double)) {
        for (std::size_t lane = 0; lane < sizeof(V) / sizeof(Real); lane++)
            a[lane] = static_cast<Real>(exact(a[lane], b[lane]));
        return a;
    }
};

} // namespace
} // namespace OpenMMDirac
