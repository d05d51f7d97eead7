#include "forces/expressions/FusedLoops.h"

#include <climits>
#include <cstring>
#include <limits>
#include <utility>

#if defined(__x86_64__) && defined(__linux__)
#include <sys/mman.h>
#define DIRAC_FUSES_LOOPS
#endif

namespace OpenMMDirac {
namespace {

/** A register of ones, and one of all bits but the signs. */
template <class Real>
struct alignas(32) LoopConstants {
    static constexpr std::size_t width = 32 / sizeof(Real);
    using Bits = std::conditional_t<sizeof(Real) == 4, std::int32_t, std::int64_t>;
    std::array<Real, width> ones{};
    std::array<Bits, width> magnitudes{};

    constexpr LoopConstants() {
        for (std::size_t k = 0; k < width; k++) {
            ones[k] = 1;
            magnitudes[k] = std::numeric_limits<Bits>::max();
        }
    }
};

#ifdef DIRAC_FUSES_LOOPS

/** The processor overlaps the rounds of a short loop better. */
constexpr int longestLoop = 64;

bool isFusible(Op op) {
    constexpr std::array simple{Op::Copy,   Op::Add,  Op::Subtract, Op::Multiply,    Op::MultiplyAdd,
                                Op::Divide, Op::Sqrt, Op::Step,     Op::Delta,       Op::Min,
                                Op::Max,    Op::Abs,  Op::Select,   Op::SelectBySign};
    return std::find(simple.begin(), simple.end(), op) != simple.end();
}

/** For an instruction's operands and then its result: the next instruction to read that value. */
using NextReads = std::array<int, 4>;
constexpr int neverRead = INT_MAX;

std::vector<NextReads> findNextReads(const Program& program) {
    const auto end = static_cast<int>(program.code.size());
    // Uniform values have negative numbers.
    std::vector<int> storage(program.uniforms.size() + program.numColumns, neverRead);
    int* next = storage.data() + program.uniforms.size();
    std::fill_n(next + program.numInputs, program.numOutputs, end);
    std::vector<NextReads> reads(end);
    for (int index = end - 1; index >= 0; index--) {
        const Program::Instruction& line = program.code[index];
        reads[index][3] = std::exchange(next[line.result], neverRead);
        for (int k = 0; k < 3; k++)
            reads[index][k] = next[line.operands[k]];
        for (const int operand : line.operands)
            next[operand] = index;
    }
    return reads;
}

/**
 * Writes a function of the first rows, the uniform values, the end of the rows, the LoopConstants and the
 * coefficients.
 */
class LoopWriter {
public:
    LoopWriter(const Program& program, std::vector<std::uint8_t>& bytes, bool isDouble)
        : program(program), bytes(bytes), isDouble(isDouble) {}

    void write(const std::vector<NextReads>& reads, int begin, int end) {
        append({0xF3, 0x0F, 0x1E, 0xFA}); // endbr64
        encode(Xor, zero, zero, {zero});
        const std::size_t top = bytes.size();
        for (int index = begin; index < end; index++)
            translate(program.code[index], reads[index], index, end);
        append({0x49, 0x83, 0xC0, 32});                               // add r8, 32
        append({0x48, 0x83, 0xC7, 32, 0x48, 0x39, 0xD7, 0x0F, 0x82}); // add rdi, 32; cmp rdi, rdx; jb
        appendNumber(static_cast<int>(top) - static_cast<int>(bytes.size() + 4));
        append({0xC5, 0xF8, 0x77, 0xC3}); // vzeroupper; ret
    }

private:
    // clang-format off
    /** An opcode, above which is its map less one. */
    enum Code : std::uint16_t {
        Load = 0x10, Store = 0x11, Root = 0x51, And = 0x54, Xor = 0x57, Plus = 0x58, Times = 0x59,
        Minus = 0x5C, Least = 0x5D, Over = 0x5E, Most = 0x5F, Compare = 0xC2, BlendFloats = 0x24A, BlendDoubles = 0x24B,
        Fused132 = 0x198, Fused213 = 0x1A8, Fused231 = 0x1B8
    };
    // clang-format on
    enum Comparison : std::uint8_t { Equal = 0, Unequal = 4, NotBelow = 0x1D };
    /** The registers of the arguments: rcx, rsi, rdi and r8. */
    enum Base : std::uint8_t { None = 0, Constants = 1, Uniforms = 6, Rows = 7, Coefficients = 8 };
    /** The number of a register, or an offset from a base. */
    struct Source {
        int number;
        Base base = None;
    };
    struct Register {
        int operand = INT_MIN, nextRead = neverRead;
        bool isUnsaved = false;
    };
    static constexpr int zero = 15;

    using Sources = std::array<Source, 3>;

    /** A bit for each operand that an operation can read straight from memory, though one at most. */
    static unsigned readableFromMemory(Op op) {
        // clang-format off
        switch (op) {
        case Op::MultiplyAdd: return 0b111;
        case Op::Add: case Op::Multiply: return 0b011;
        case Op::Copy: case Op::Sqrt: return 0b001;
        case Op::Abs: case Op::Step: case Op::Delta: return 0;
        default: return 0b010;
        }
        // clang-format on
    }

    void translate(const Program::Instruction& line, const NextReads& reads, int index, int end) {
        const unsigned readable = readableFromMemory(line.op);
        const bool isTernary =
            line.op == Op::MultiplyAdd || line.op == Op::Select || line.op == Op::SelectBySign;
        const int count = isTernary ? 3 : readable > 1 ? 2 : 1;
        int inMemory = -1;
        for (int k = 0; k < count; k++) {
            const int operand = line.operands[k];
            if ((readable >> k & 1U) != 0 && find(operand) < 0 && (operand < 0 || reads[k] >= end) &&
                std::count(line.operands.begin(), line.operands.begin() + count, operand) == 1)
                inMemory = k;
        }
        Sources from{};
        for (int k = 0; k < count; k++)
            from[k] = k == inMemory ? placeOf(line.operands[k]) : Source{fetch(line.operands[k], index)};
        // A fused product overwrites an operand, at best one that the loop is done with.
        int to = -1;
        for (int k = 0; k < count && line.op == Op::MultiplyAdd; k++)
            if (k != inMemory && (reads[k] >= end || line.operands[k] < 0))
                registers[to = from[k].number].nextRead = reads[k];
        if (to >= 0)
            release(to);
        else
            to = claim();
        compute(line.op, to, from);
        for (int k = 0; k < count; k++)
            if (k != inMemory && from[k].number != to)
                noteRead(from[k].number, reads[k], end);
        registers[to] = {line.result, index, true};
        noteRead(to, reads[3], end);
    }

    void noteRead(int number, int nextRead, int end) {
        registers[number].nextRead = nextRead;
        if (nextRead >= end)
            release(number);
    }

    void compute(Op op, int to, Sources from) {
        auto& [a, b, c] = from;
        if (a.base != None && (op == Op::Add || op == Op::Multiply || op == Op::MultiplyAdd))
            std::swap(a, b);
        // clang-format off
        switch (op) {
        case Op::Add: return encode(Plus, to, a.number, b);
        case Op::Subtract: return encode(Minus, to, a.number, b);
        case Op::Multiply: return encode(Times, to, a.number, b);
        case Op::Divide: return encode(Over, to, a.number, b);
        case Op::Min: return encode(Least, to, a.number, b);
        case Op::Max: return encode(Most, to, a.number, b);
        case Op::Sqrt: return encode(Root, to, 0, a);
        case Op::Abs: return encode(And, to, a.number, {32, Constants});
        case Op::MultiplyAdd: return multiplyAdd(to, a, b, c);
        // clang-format on
        case Op::Step:
        case Op::Delta:
            compareWithZero(to, a.number, op == Op::Step ? NotBelow : Equal);
            return encode(And, to, to, {0, Constants});
        case Op::Select:
        case Op::SelectBySign:
            compareWithZero(to, a.number, op == Op::Select ? Unequal : NotBelow);
            encode(isDouble ? BlendDoubles : BlendFloats, to, c.number, b);
            return append({to << 4});
        default:
            return encode(Load, to, 0, a);
        }
    }

    /** The first factor is in a register. */
    void multiplyAdd(int to, Source a, Source b, Source c) {
        const auto isTarget = [to](Source source) { return source.base == None && source.number == to; };
        if (isTarget(b))
            std::swap(a, b);
        if (isTarget(a))
            return b.base == None ? encode(Fused213, to, b.number, c) : encode(Fused132, to, c.number, b);
        if (!isTarget(c))
            encode(Load, to, 0, c);
        encode(Fused231, to, a.number, b);
    }

    void compareWithZero(int to, int a, Comparison comparison) {
        encode(Compare, to, a, {zero});
        append({comparison});
    }

    Source placeOf(int operand) const {
        const int stride = columnLength * (isDouble ? 8 : 4);
        if (program.isCoefficient(operand))
            return {(operand - program.firstCoefficient) * stride, Coefficients};
        return operand >= 0 ? Source{operand * stride, Rows} : Source{~operand * tileBytes, Uniforms};
    }

    /** The register that holds an operand, or -1. */
    int find(int operand) const {
        for (int number = 0; number < zero; number++)
            if (registers[number].operand == operand)
                return number;
        return -1;
    }

    /** The register that holds an operand of this instruction. */
    int fetch(int operand, int index) {
        if (const int number = find(operand); number >= 0)
            return number;
        const int number = claim();
        encode(Load, number, 0, placeOf(operand));
        registers[number] = {operand, index, false};
        return number;
    }

    /** Empties the register that is needed last. */
    int claim() {
        const auto isSooner = [](const Register& a, const Register& b) { return a.nextRead < b.nextRead; };
        const auto number = static_cast<int>(std::max_element(registers.begin(), registers.end(), isSooner) -
                                             registers.begin());
        release(number);
        return number;
    }

    void release(int number) {
        const Register old = std::exchange(registers[number], Register{});
        if (old.isUnsaved && old.nextRead != neverRead)
            encode(Store, number, 0, placeOf(old.operand));
    }

    /** On 256 bits, with the three-byte VEX prefix. An instruction that has no first source takes 0. */
    void encode(Code code, int to, int first, Source second) {
        const int map = 1 + (code >> 8), last = second.base == None ? second.number : second.base;
        append({0xC4, (to < 8 ? 0x80 : 0) | 0x40 | (last < 8 ? 0x20 : 0) | map,
                (isDouble && map == 2 ? 0x80 : 0) | (15 - first) << 3 | 4 | (isDouble || map > 1 ? 1 : 0),
                code & 0xFF, (second.base == None ? 0xC0 : 0x80) | (to & 7) << 3 | (last & 7)});
        if (second.base != None)
            appendNumber(second.number);
    }

    void append(std::initializer_list<int> values) {
        for (const int value : values)
            bytes.push_back(static_cast<std::uint8_t>(value));
    }
    void appendNumber(int value) { append({value, value >> 8, value >> 16, value >> 24}); }

    const Program& program;
    std::vector<std::uint8_t>& bytes;
    const bool isDouble;
    std::array<Register, zero> registers;
};

#endif

} // namespace

FusedLoops::FusedLoops(const Program& program) : loops(program.code.size()) {
#ifdef DIRAC_FUSES_LOOPS
    const std::vector<NextReads> reads = findNextReads(program);
    std::vector<std::uint8_t> bytes;
    for (int begin = 0, end = 0, count = static_cast<int>(loops.size()); begin < count;
         begin = std::max(end, begin + 1)) {
        for (end = begin; end < std::min(count, begin + longestLoop) && isFusible(program.code[end].op);)
            end++;
        if (end - begin < 2)
            continue;
        loops[begin].length = end - begin;
        for (const bool isDouble : {false, true}) {
            bytes.resize((bytes.size() / 32 + 1) * 32, 0xCC); // int3
            loops[begin].offsets[isDouble ? 1 : 0] = bytes.size();
            LoopWriter(program, bytes, isDouble).write(reads, begin, end);
        }
    }
    void* mapped = bytes.empty() ? MAP_FAILED
                                 : mmap(nullptr, bytes.size(), PROT_READ | PROT_WRITE,
                                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped != MAP_FAILED) {
        memory = static_cast<std::uint8_t*>(mapped);
        size = bytes.size();
        std::memcpy(memory, bytes.data(), size);
    }
    if (memory == nullptr || mprotect(memory, size, PROT_READ | PROT_EXEC) != 0)
        std::fill(loops.begin(), loops.end(), Loop{});
#endif
}

FusedLoops::~FusedLoops() {
#ifdef DIRAC_FUSES_LOOPS
    if (memory != nullptr)
        munmap(memory, size);
#endif
}

template <class Real>
int FusedLoops::runLoop(int instruction, Real* columns, const Real* coefficients, const Real* uniforms,
                        int count) const {
    static constexpr LoopConstants<Real> constants;
    const Loop& loop = loops[instruction];
    if (loop.length > 0) {
        using Function = void (*)(Real*, const Real*, Real*, const Real*, const Real*);
        const auto function = reinterpret_cast<Function>(memory + loop.offsets[sizeof(Real) / 8]);
        const std::ptrdiff_t numTiles = (count + tileLength<Real> - 1) / tileLength<Real>;
        function(columns, uniforms, columns + numTiles * tileLength<Real>, constants.ones.data(),
                 coefficients);
    }
    return loop.length;
}

int FusedLoops::run(int instruction, float* columns, const float* coefficients, const float* uniforms,
                    int count) const {
    return runLoop(instruction, columns, coefficients, uniforms, count);
}

int FusedLoops::run(int instruction, double* columns, const double* coefficients, const double* uniforms,
                    int count) const {
    return runLoop(instruction, columns, coefficients, uniforms, count);
}

} // namespace OpenMMDirac
