// Reads what a block needs of the types and the slots of its pairs. Compiled once for each instruction set.

#include "forces/pairs/FloatRun.h"
#include "forces/pairs/PairLanes.h"
#include "forces/pairs/Sides.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** An address scales its index by at most 8, so tables are indexed by half rows. */
using HalfRow = std::uint64_t;

template <int width, class RowsAt>
void readPlane(const HalfRow* plane, unsigned count, float* to, RowsAt rowsAt) {
    for (unsigned k = 0; k < count; k += floatWidth) {
        const auto row = rowsAt(plane, k);
        Floats fields[]{loadRecords(0, row), loadRecords(1, row), loadRecords(2, row), loadRecords(3, row)};
        transpose(fields[0], fields[1], fields[2], fields[3]);
#pragma GCC unroll 4
        for (std::ptrdiff_t field = 0; field < width; field++)
            put(to + field * columnLength + k, fields[field]);
    }
}

/** `rowsAt(plane, k)` gives a function from each lane of a register of pairs to the address of its row. */
template <class RowsAt>
void readCoefficients(const CoefficientTable& table, int count, int needed, float* columns, RowsAt rowsAt) {
    constexpr std::array readers{readPlane<1, RowsAt>, readPlane<2, RowsAt>, readPlane<3, RowsAt>,
                                 readPlane<4, RowsAt>};
    for (std::ptrdiff_t c = 0; c < needed; c += 4)
        readers[std::min<std::ptrdiff_t>(needed - c, 4) - 1](
            reinterpret_cast<const HalfRow*>(table.fours + c / 4 * table.stride), count,
            columns + c * columnLength, rowsAt);
}

/** `twiceRowsAt(k)` gives twice the table's rows for a register of pairs. */
template <class Rows>
void gatherCoefficients(const CoefficientTable& table, int count, int needed, float* columns,
                        Rows twiceRowsAt) {
    int places[columnLength];
    for (int k = 0; k < count && needed > 0; k += floatWidth)
        put(places + k, twiceRowsAt(k));
    gatherRows(table, places, count, needed, columns);
}

Floats valuesAt(const float* values, const int* slots) {
#ifdef __AVX2__
    return Floats{values[slots[0]], values[slots[1]], values[slots[2]], values[slots[3]],
                  values[slots[4]], values[slots[5]], values[slots[6]], values[slots[7]]};
#else
    return Floats{values[slots[0]], values[slots[1]], values[slots[2]], values[slots[3]]};
#endif
}

/** For slots that never fall, and so are usually neighbours. The values must be padded. */
Floats valuesAtRising(const float* values, const int* slots) {
    const int lowest = slots[0];
    if (slots[floatWidth - 1] - lowest >= floatWidth)
        return valuesAt(values, slots);
    return (Floats)pick(load<Words>(values + lowest), load<Ints>(slots) - lowest);
}

/** Call task(k, first, second) for each register of a dense block, with the slots of its first lane. */
template <class Task>
void forRegisters(const PairBlock& block, Task task) {
    const int *firsts = block.listed->first, *seconds = block.listed->second;
    for (unsigned k = 0, count = block.count; k < count; k += floatWidth) {
        const std::ptrdiff_t entry = block.entryAt(k);
        task(k, firsts[entry], seconds[entry] + k % clusterLength);
    }
}

/** Of particle 1 if the side is 0, else of 2. The table's rows are transposed within each cluster. */
template <bool hasKinds, int side>
void readTraitsOfRows(const CoefficientTable& table, const PairBlock& block, int needed, float* columns) {
    for (std::ptrdiff_t c = 0; c < needed; c += 4) {
        const auto* plane = reinterpret_cast<const float*>(table.fours + c / 4 * table.stride);
        const auto placeOf = [plane](std::size_t slot) {
            return plane + 4 * slot - 3 * (slot % clusterLength);
        };
        float* to = columns + c * columnLength;
        const std::ptrdiff_t width = std::min<std::ptrdiff_t>(4, needed - c);
        forRegisters(block, [=, &block](unsigned k, std::size_t first, std::size_t second) {
            const Ints isSecond = (hasKinds ? areReversed(block, static_cast<int>(k)) : Ints{}) ^ -side;
#pragma GCC unroll 4
            for (std::ptrdiff_t trait = 0; trait < 4; trait++)
                if (trait < width)
                    put(to + trait * columnLength + k,
                        isSecond ? load<Floats>(placeOf(second) + trait * clusterLength)
                                 : spread(placeOf(first)[trait * clusterLength]));
        });
    }
}

template <bool hasKinds>
void readValuesAndTraitsOfRows(const FloatRun& run, const PairBlock& block, Columns<float>& columns) {
    int input = 1;
    for (const std::vector<float>& values : *run.values) {
        forRegisters(block, [&block, bySlot = values.data(),
                             to = columns[input]](unsigned k, std::size_t first, std::size_t second) {
            const auto ofFirst = spread(bySlot[first]), ofSecond = load<Floats>(bySlot + second);
            if (hasKinds)
                return putSided(block, static_cast<int>(k), ofFirst, ofSecond, to);
            put(to + k, ofFirst);
            put(to + columnLength + k, ofSecond);
        });
        input += 2;
    }
    if (run.traits == nullptr)
        return;
    const int ofOne = run.numTraitsOfOne, ofTwo = run.program->numInputs - input - ofOne;
    readTraitsOfRows<hasKinds, 0>(run.traits[0].table(), block, ofOne, columns[input]);
    readTraitsOfRows<hasKinds, 1>(run.traits[1].table(), block, ofTwo, columns[input + ofOne]);
}

void readByKinds(const CoefficientTable& table, const PairBlock& block, int needed, float* columns) {
    gatherCoefficients(table, block.count, needed, columns,
                       [&](int k) { return load<Ints>(&block.kinds[k]) & ~1; });
}

} // namespace

void readPairs(const FloatRun& run, const CoefficientTable& table, const PairBlock& block,
               Columns<float>& columns) {
    const int count = block.count;
    int input = 1;
    for (const std::vector<float>& values : *run.values) {
        const float* bySlot = values.data();
        float* to = columns[input];
        for (int k = 0; k < count; k += floatWidth)
            putSided(block, k, valuesAtRising(bySlot, &block.first[k]), valuesAt(bySlot, &block.second[k]),
                     to);
        input += 2;
    }
    const int needed = run.program->numInputs - input;
    if (run.traits == nullptr)
        return readByKinds(table, block, needed, columns[input]);
    for (const int side : {0, 1}) {
        const int width = side == 0 ? run.numTraitsOfOne : needed - run.numTraitsOfOne;
        gatherCoefficients(run.traits[side].table(), count, width, columns[input], [&](int k) {
            return 2 * (areReversed(block, k) ^ -side ? load<Ints>(&block.second[k])
                                                      : load<Ints>(&block.first[k]));
        });
        input += width;
    }
}

void readClusters(const FloatRun& run, const CoefficientTable& table, const PairBlock& block,
                  Columns<float>& columns) {
    (block.hasKinds ? readValuesAndTraitsOfRows<true> : readValuesAndTraitsOfRows<false>)(run, block,
                                                                                          columns);
    if (run.traits != nullptr)
        return;
    const int input = 1 + 2 * static_cast<int>(run.values->size()), needed = run.program->numInputs - input;
    if (block.hasKinds) {
        readByKinds(table, block, needed, columns[input]);
    } else if (block.listed->types != nullptr) {
        readCoefficients(
            table, block.count, needed, columns[input],
            [&block, pairs = *block.listed](const HalfRow* plane, unsigned k) {
                const std::ptrdiff_t entry = block.entryAt(k);
                return [own = plane + std::ptrdiff_t{pairs.types[pairs.first[entry]]} * pairs.numTypes,
                        others = pairs.types + pairs.second[entry] + k % clusterLength](int lane) {
                    return own + others[lane];
                };
            });
    } else {
        readCoefficients(
            table, block.count, needed, columns[input], [&block](const HalfRow* plane, unsigned k) {
                return [first = plane + 2 * (clusterLength * block.entryAt(k) + k % clusterLength)](
                           std::ptrdiff_t lane) { return first + 2 * lane; };
            });
    }
}

void readPacked(const FloatRun& /*run*/, const CoefficientTable& /*table*/, const PairBlock& block,
                Columns<float>& columns) {
    const PackedRows& packed = *block.listed->packed;
    columns.lend(&packed.coefficients[packed.placeOf(block.entryAt(0))]);
}

void gatherRows(const CoefficientTable& table, const int* rows, int count, int numColumns, float* columns) {
    readCoefficients(table, count, numColumns, columns, [rows](const HalfRow* plane, unsigned k) {
        return [plane, own = rows + k](int lane) { return plane + own[lane]; };
    });
}

void weighPairs(const PairBlock& block, const float* firsts, const float* seconds, const float* weights,
                float* to) {
    for (int k = 0, count = block.count; k < count; k += floatWidth)
        put(to + k, load<Floats>(firsts + k) * valuesAtRising(weights, &block.first[k]) +
                        load<Floats>(seconds + k) * valuesAt(weights, &block.second[k]));
    put(to + block.count, Floats{});
}

void weighClusters(const PairBlock& block, const float* firsts, const float* seconds, const float* weights,
                   float* to) {
    forRegisters(block, [=](unsigned k, std::size_t first, std::size_t second) {
        put(to + k, load<Floats>(firsts + k) * weights[first] +
                        load<Floats>(seconds + k) * load<Floats>(weights + second));
    });
}

} // namespace OpenMMDirac::DIRAC_LANES
