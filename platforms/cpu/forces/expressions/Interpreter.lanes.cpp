// Runs a Program. Compiled once for each instruction set.

#include "forces/ForceLanes.h"
#include "forces/expressions/FusedLoops.h"
#include "lanes/Elementary.h"

#include <cfenv>
#include <cfloat>

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** One instruction, bound to its rows. */
template <class Real>
struct Operands {
    using Values = decltype(spread(Real{}));
    static constexpr int tile = tileLength<Real>, width = sizeof(Values) / sizeof(Real);

    Real *result, *end;
    const Real* from[3];
    /** 0 for a uniform value, whose one tile serves again and again. */
    std::ptrdiff_t stride[3];

    template <class Task>
    void forTiles(Task task) const {
        const Real *a = from[0], *b = from[1], *c = from[2];
        const std::ptrdiff_t aStride = stride[0], bStride = stride[1], cStride = stride[2];
        for (Real *to = result, *last = end; to < last; to += tile, a += aStride, b += bStride, c += cStride)
            task(to, a, b, c);
    }

    template <class Function>
    void inLanes(Function f) const {
        forTiles([f](Real* to, const Real* a, const Real* b, const Real* c) {
#pragma GCC unroll 8
            for (int k = 0; k < tile; k += width)
                put<Values>(to + k, f(load<Values>(a + k), load<Values>(b + k), load<Values>(c + k)));
        });
    }

    /** For a function too long to be unrolled. */
    template <class Function>
    void inLongLanes(Function f) const {
        forTiles([f](Real* to, const Real* a, const Real* b, const Real* /*c*/) {
#pragma GCC unroll 2
            for (int k = 0; k < tile; k += width)
                put<Values>(to + k, f(load<Values>(a + k), load<Values>(b + k)));
        });
    }

    /** For a function that is one long chain of operations, which takes several registers at once. */
    template <class Function>
    void abreast(Function f) const {
        using Four = Abreast<Values, 4>;
        forTiles([f](Real* to, const Real* a, const Real* /*b*/, const Real* /*c*/) {
            for (int k = 0; k < tile; k += 4 * width) {
                const Four result =
                    f(Four{{load<Values>(a + k), load<Values>(a + k + width), load<Values>(a + k + 2 * width),
                            load<Values>(a + k + 3 * width)}});
#pragma GCC unroll 4
                for (int member = 0; member < 4; member++)
                    put(to + k + member * width, result.at[member]);
            }
        });
    }

    template <class Function>
    void singly(Function f) const {
        forTiles([f, last = end](Real* to, const Real* a, const Real* b, const Real* c) {
            // A Force may have a single term, and should not pay the C library for a tile of them.
            const std::ptrdiff_t count = std::is_same_v<Real, double> && last - to < tile ? last - to : tile;
            for (std::ptrdiff_t k = 0; k < count; k++)
                to[k] = static_cast<Real>(f(a[k], b[k], c[k]));
        });
    }
};

/** Small whole exponents by repeated squaring. Each lane's result is the same whatever the others hold. */
Floats raiseInLanes(Floats base, Floats exponent) {
    using Math = Elementary<Floats>;
    const Floats magnitude = exponent < 0 ? -exponent : exponent;
    const Ints isWhole = nearestInteger(exponent) == exponent, isSmall = isWhole & (magnitude < 64);
    Floats power = spread(1.0F), square = base;
    for (Ints bits = __builtin_convertvector(isSmall ? magnitude : Floats{}, Ints); setOf(bits > 0) != 0;
         bits >>= 1) {
        power = (bits & 1) != 0 ? power * square : power;
        square *= bits > 1 ? square : spread(1.0F);
    }
    if (setOf(exponent < 0) != 0)
        power = exponent < 0 ? 1 / power : power;
    if (setOf(~isSmall) == 0)
        return power;
    // A negative base has a power only if the exponent is whole.
    const Floats size = Math::exp(Math::log(Math::abs(base)) * exponent), half = 0.5F * exponent;
    const Floats ofNegative = nearestInteger(half) == half ? size : isWhole ? -size : spread(NAN);
    return isSmall ? power : base < 0 ? ofNegative : size;
}

template <class Real>
[[gnu::always_inline]] inline void execute(const Program::Instruction& line, const Operands<Real>& rows) {
    using V = typename Operands<Real>::Values;
    using Math = Elementary<V>;
    constexpr bool isSingle = std::is_same_v<Real, float>;
    const V zero{}, one = spread(Real{1});
    const Table* table = line.table;
    // clang-format off
    switch (line.op) {
    case Op::Copy: return rows.inLanes([](V a, V, V) { return a; });
    case Op::Add: return rows.inLanes([](V a, V b, V) { return a + b; });
    case Op::Subtract: return rows.inLanes([](V a, V b, V) { return a - b; });
    case Op::Multiply: return rows.inLanes([](V a, V b, V) { return a * b; });
    case Op::MultiplyAdd: return rows.inLanes([](V a, V b, V c) { return multiplyAdd(a, b, c); });
    case Op::Divide: return rows.inLanes([](V a, V b, V) { return a / b; });
    case Op::Sqrt: return rows.inLanes([](V a, V, V) { return root(a); });
    case Op::Step: return rows.inLanes([=](V a, V, V) { return a >= 0 ? one : zero; });
    case Op::Delta: return rows.inLanes([=](V a, V, V) { return a == 0 ? one : zero; });
    case Op::Min: return rows.inLanes([](V a, V b, V) { return a < b ? a : b; });
    case Op::Max: return rows.inLanes([](V a, V b, V) { return a > b ? a : b; });
    case Op::Abs: return rows.inLanes([](V a, V, V) { return Math::abs(a); });
    case Op::Select: return rows.inLanes([](V a, V b, V c) { return a != 0 ? b : c; });
    case Op::SelectBySign: return rows.inLanes([](V a, V b, V c) { return a >= 0 ? b : c; });
    case Op::Floor: return rows.inLanes([=](V a, V, V) { return nearestInteger(a) - (nearestInteger(a) > a ? one : zero); });
    case Op::Ceil: return rows.inLanes([=](V a, V, V) { return nearestInteger(a) + (nearestInteger(a) < a ? one : zero); });
    case Op::Exp: return rows.abreast([](const auto& a) { return Math::exp(a); });
    case Op::Log: return rows.inLongLanes([](V a, V) { return Math::log(a); });
    case Op::Sin: return rows.inLongLanes([](V a, V) { return Math::template sine<0>(a); });
    case Op::Cos: return rows.inLongLanes([](V a, V) { return Math::template sine<1>(a); });
    case Op::Tanh: return rows.abreast([](const auto& a) { return Math::tanh(a); });
    case Op::Lookup: return rows.singly([table](Real a, Real b, Real c) { return table->value(a, b, c); });
    case Op::Slope: return rows.singly([table](Real a, Real b, Real c) { return table->slope<0>(a, b, c); });
    case Op::SlopeY: return rows.singly([table](Real a, Real b, Real c) { return table->slope<1>(a, b, c); });
    case Op::SlopeZ: return rows.singly([table](Real a, Real b, Real c) { return table->slope<2>(a, b, c); });
    default: break;
    }
    // clang-format on
    if constexpr (isSingle) {
        if (line.op == Op::Power)
            return rows.inLongLanes([](V a, V b) { return raiseInLanes(a, b); });
    } else if (line.op == Op::Acos) {
        return rows.abreast([](const auto& a) { return Math::acos(a); });
    } else if (line.op == Op::Atan2) {
        return rows.inLongLanes([](V a, V b) { return Math::atan2(a, b); });
    }
    rows.singly([op = line.op](Real a, Real b, Real c) { return evaluate(op, a, b, c, nullptr); });
}

bool rounds(const Program::Instruction& line) {
    return line.op == Op::Floor || line.op == Op::Ceil;
}

/**
 * Replaces each result that floats leave in doubt by the other end of its range: an infinity by the largest
 * float, a zero by the smallest, and a floor or ceiling that is within rounding of a jump by its neighbour.
 */
[[gnu::noinline]] void takeOtherExtreme(const Program::Instruction& line, const Operands<float>& rows) {
    using Math = Elementary<Floats>;
    const Op op = line.op;
    const bool mayVanish = op == Op::Multiply || op == Op::MultiplyAdd || op == Op::Divide ||
                           op == Op::Power || op == Op::Exp || op == Op::Erfc;
    if (!mayVanish && !rounds(line) && op != Op::Add && op != Op::Subtract && op != Op::Sinh &&
        op != Op::Cosh)
        return;
    rows.forTiles([&](float* to, const float* first, const float* second, const float* third) {
        for (int k = 0; k < tileLength<float>; k += floatWidth) {
            const auto a = load<Floats>(first + k), result = load<Floats>(to + k);
            if (rounds(line)) {
                const Floats whole = nearestInteger(a), across = whole + (op == Op::Floor ? -1.0F : 1.0F);
                const Ints isNear = Math::abs(a - whole) < 0x1p-21F * Math::abs(a);
                put(to + k, isNear ? (result == whole ? across : whole) : result);
                continue;
            }
            const Floats size = Math::abs(result);
            const Ints isSmall = mayVanish ? size < FLT_MIN : Ints{}, isLarge = size > FLT_MAX;
            if (!Math::any(isSmall | isLarge))
                continue;
            // Zeros and infinities that come from the same among the operands are exact.
            const auto b = load<Floats>(second + k),
                       c = op == Op::MultiplyAdd ? load<Floats>(third + k) : Floats{};
            const Ints isInexact = (a != 0) & (b != 0) & (Math::abs(a) <= FLT_MAX) &
                                   (Math::abs(b) <= FLT_MAX) &
                                   ((isSmall & (c == 0)) | (isLarge & (Math::abs(c) <= FLT_MAX)));
            const Floats other = isLarge ? spread(FLT_MAX) : spread(FLT_MIN);
            put(to + k, isInexact ? Math::flipped(other, Math::signOf(result)) : result);
        }
    });
}

template <class Real>
void interpret(const Program& program, const Real* uniforms, Columns<Real>& columns, int count,
               bool takesOtherExtremes = false) {
    for (int next = 0, end = static_cast<int>(program.code.size()); next < end && count > 0;) {
#ifdef __AVX2__
        if (const int done =
                takesOtherExtremes
                    ? 0
                    : program.fused->run(next, columns[0], columns.coefficientsOf(program), uniforms, count);
            done > 0) {
            next += done;
            continue;
        }
#endif
        const Program::Instruction& line = program.code[next++];
        Operands<Real> rows{columns[line.result], columns[line.result] + count, {}, {}};
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++) {
            const int operand = line.operands[k];
            rows.from[k] =
                operand >= 0 ? columns.read(program, operand) : uniforms + ~operand * tileLength<Real>;
            rows.stride[k] = operand >= 0 ? tileLength<Real> : 0;
        }
        execute(line, rows);
        if constexpr (std::is_same_v<Real, float>)
            if (takesOtherExtremes)
                takeOtherExtreme(line, Operands<float>(rows));
    }
}

/** Whether anything has overflowed or underflowed since the last call. */
bool takeRangeFlags() {
#ifdef __SSE2__
    // The C library would also visit the x87 unit, which takes as long as a short program.
    constexpr unsigned flags = _MM_EXCEPT_OVERFLOW | _MM_EXCEPT_UNDERFLOW;
    const unsigned status = _mm_getcsr();
    if ((status & flags) != 0)
        _mm_setcsr(status & ~flags);
    return (status & flags) != 0;
#else
    return std::fetestexcept(FE_OVERFLOW | FE_UNDERFLOW) != 0 &&
           std::feclearexcept(FE_OVERFLOW | FE_UNDERFLOW) == 0;
#endif
}

} // namespace

/**
 * Most underflows are harmless, such as those in the tail of a Gaussian. The true value lies between the two
 * extremes, so a row is trusted if both give it the same outputs. The flags only spare us the second run,
 * and so the verdict on a row does not depend on its company.
 */
void runInFloats(const Program& program, Columns<float>& columns, int count) {
    using Math = Elementary<Floats>;
    takeRangeFlags();
    interpret(program, program.floatTiles.data(), columns, count);
    if (!takeRangeFlags() && std::none_of(program.code.begin(), program.code.end(), rounds))
        return;
    float *outputs = columns[program.numInputs], *aside = columns[program.numColumns];
    std::copy_n(outputs, program.numOutputs * columnLength, aside);
    interpret(program, program.floatTiles.data(), columns, count, true);
    for (int start = 0; start < program.numOutputs * columnLength; start += columnLength)
        for (int k = start; k < start + count; k += floatWidth) {
            const auto first = load<Floats>(aside + k), second = load<Floats>(outputs + k);
            put(outputs + k,
                Math::abs(first - second) <= 1e-6F * Math::abs(first) + 1e-30F ? first : spread(NAN));
        }
}

void runInDoubles(const Program& program, Columns<double>& columns, int count) {
    interpret(program, program.doubleTiles.data(), columns, count);
}

} // namespace OpenMMDirac::DIRAC_LANES
