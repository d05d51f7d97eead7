#include "forces/pairs/PairCoefficients.h"

#include "forces/pairs/FloatRun.h"

#include <cstring>

namespace OpenMMDirac {
namespace {

/** The table is made again whenever a global parameter changes, which must cost little beside a pass. */
bool repaysTable(double numTypes, double numParticles) {
    return numTypes <= 16 || (numTypes <= 256 && numTypes * numTypes <= 64 * numParticles);
}

/** Call task(k, type of the first, type of the second) for some lanes from a packed row on. */
template <class Task>
void forLanesOf(const PackedRows& packed, std::size_t row, int count, const int* types, Task task) {
    const int *first = &packed.first[row], *seconds = &packed.second[row * clusterLength];
    for (int k = 0; k < count; k += clusterLength) {
        const int one = types[*first++];
#pragma GCC unroll 8
        for (int lane = 0; lane < clusterLength; lane++)
            task(k + lane, one, types[static_cast<unsigned>(seconds[k + lane]) / 2]);
    }
}

} // namespace

ParticleTypes::ParticleTypes(const Expression& expression, const std::vector<int>& parameters,
                             int numParticles)
    : ofParticle(numParticles) {
    // By their bits, which unlike NaN have an order.
    std::map<std::vector<std::uint64_t>, int> known;
    std::vector<std::uint64_t> key(parameters.size());
    for (int particle = 0; particle < numParticles; particle++) {
        for (std::size_t k = 0; k < key.size(); k++)
            std::memcpy(&key[k], expression.row(particle) + parameters[k], sizeof(double));
        const auto [entry, isNew] = known.try_emplace(key, size());
        if (isNew)
            examples.push_back(particle);
        ofParticle[particle] = entry->second;
    }
}

PairCoefficients::PairCoefficients(const PairFormula& formula, const Expression& expression, int numParticles)
    : formula(formula), types(expression, formula.parameters, numParticles),
      isTabulated(!formula.readsTraits && repaysTable(types.size(), numParticles)), lanes(chooseForceLanes()),
      pairLanes(choosePairLanes()) {
    for (const int particle : types.examples)
        for (const int parameter : formula.parameters)
            parameters.push_back(expression.row(particle)[parameter]);
}

void PairCoefficients::refreshTraits() {
    const auto width = static_cast<int>(formula.parameters.size());
    const std::ptrdiff_t numTypes = types.size();
    traits.resize(numTypes * formula.numTraits);
    Columns<double> columns;
    columns.fit(formula.ofParticle);
    for (std::ptrdiff_t first = 0; first < numTypes; first += columnLength) {
        const int count = std::min<std::ptrdiff_t>(columnLength, numTypes - first);
        for (int input = 0; input < 2 * width; input++)
            for (int k = 0; k < count; k++)
                columns[input][k] = parameters[(first + k) * width + input % width];
        lanes.runInDoubles(formula.ofParticle, columns, count);
        for (int trait = 0; trait < formula.numTraits; trait++)
            std::copy_n(columns[2 * width + trait], count, &traits[trait * numTypes + first]);
    }
}

void PairCoefficients::refresh() {
    refreshTraits();
    if (!isTabulated)
        return;
    const int numTypes = types.size(), numKinds = numTypes * numTypes;
    acts.resize(numKinds);
    table.reset(numKinds, formula.numCoefficients);
    Scratch scratch;
    for (int first = 0; first < numKinds; first += columnLength) {
        const int count = std::min(columnLength, numKinds - first);
        for (int k = 0; k < count; k++) {
            scratch.ones[k] = (first + k) / numTypes;
            scratch.twos[k] = (first + k) % numTypes;
        }
        writeRows(scratch, count, table, first);
        std::copy_n(scratch.acts.begin(), count, &acts[first]);
    }
}

std::vector<bool> PairCoefficients::findActiveTypes() const {
    const std::size_t numTypes = types.size();
    std::vector<bool> isActive(numTypes, !isTabulated);
    for (std::size_t kind = 0; kind < acts.size(); kind++)
        if (acts[kind] != 0)
            isActive[kind / numTypes] = isActive[kind % numTypes] = true;
    std::map<std::array<std::uint32_t, 2>, bool> known;
    for (std::size_t type = 0; type < numTypes && formula.readsTraits; type++) {
        std::array<std::uint32_t, 2> zeros{};
        for (int trait = 0; trait < std::min(formula.numTraits, 32); trait++)
            if (traits[trait * numTypes + type] == 0)
                zeros[trait < formula.numTraitsOfOne ? 0 : 1] |= 1U << trait;
        const auto [entry, isNew] = known.try_emplace(zeros);
        if (isNew)
            entry->second = !formula.vanishes(zeros[0]) || !formula.vanishes(zeros[1]);
        isActive[type] = entry->second;
    }
    return isActive;
}

void PairCoefficients::arrangeTraits(const int* particles, int numSlots,
                                     std::array<CoefficientRows, 2>& tables) const {
    tables[0].reset(numSlots, formula.numTraitsOfOne);
    tables[1].reset(numSlots, formula.numTraits - formula.numTraitsOfOne);
    for (int trait = 0; trait < formula.numTraits; trait++) {
        const bool isOfOne = trait < formula.numTraitsOfOne;
        CoefficientRows& rows = tables[isOfOne ? 0 : 1];
        const int column = isOfOne ? trait : trait - formula.numTraitsOfOne;
        const double* byType = &traits[std::size_t(trait) * types.size()];
        for (int slot = 0; slot < numSlots + clusterLength; slot++)
            rows.hasNaN |= std::isnan(rows.fours[column / 4 * rows.stride + slot].values[column % 4] =
                                          toFloatOrNaN(byType[types.ofParticle[particles[slot]]]));
    }
}

const double* PairCoefficients::compute(Scratch& scratch, int count) const {
    scratch.columns.fit(formula.ofTypes);
    for (int trait = 0; trait < formula.numTraits; trait++) {
        const double* byType = &traits[std::size_t(trait) * types.size()];
        const int* type = (trait < formula.numTraitsOfOne ? scratch.ones : scratch.twos).data();
        double* to = scratch.columns[trait];
#pragma GCC unroll 4
        for (int k = 0; k < count; k++)
            to[k] = byType[type[k]];
    }
    lanes.runInDoubles(formula.ofTypes, scratch.columns, count);
    return scratch.columns[formula.numTraits];
}

void PairCoefficients::writeRows(Scratch& scratch, int count, CoefficientRows& rows, int firstRow) const {
    std::array<std::uint32_t, columnLength> zeros;
    if (pairLanes.packCoefficients(compute(scratch, count), formula.numCoefficients, count,
                                   rows.fours.data() + std::min<std::size_t>(firstRow, rows.fours.size()),
                                   rows.stride, zeros.data()))
        rows.hasNaN = true;
    const auto actsWith = [&](std::uint32_t pattern) {
        auto known = scratch.vanishes.find(pattern);
        if (known == scratch.vanishes.end())
            known = scratch.vanishes.emplace(pattern, formula.vanishes(pattern)).first;
        return static_cast<char>(!known->second);
    };
    const char usually = actsWith(0);
    std::uint32_t last = 0;
    char lastActs = usually;
    for (int k = 0; k < count; k++) {
        if (zeros[k] != 0 && zeros[k] != last)
            lastActs = actsWith(last = zeros[k]);
        scratch.acts[k] = zeros[k] != 0 ? lastActs : usually;
    }
}

std::uint8_t PairCoefficients::Scratch::actingLanes(int first) const {
    // Each flag is 0 or 1, and the product moves that of byte k to bit 56 + k.
    std::uint64_t flags = 0;
    std::memcpy(&flags, &acts[first], sizeof flags);
    return flags * 0x0102040810204080U >> 56U;
}

void PairCoefficients::writePacked(Scratch& scratch, const int* slotTypes, PackedRows& packed) const {
    const int width = packed.numCoefficients = formula.numCoefficients, numTypes = types.size();
    packed.numForForces = formula.derivatives.numInputs - formula.firstCoefficient();
    if (const std::size_t needed = packed.placeOf(packed.count + rowsInBlock) + 1;
        packed.coefficients.size() < needed)
        packed.coefficients = Aligned<float>(needed + needed / 16);
    if (!isTabulated)
        scratch.rows.reset(columnLength, width);
    const CoefficientRows& from = isTabulated ? table : scratch.rows;
    std::array<int, columnLength> rows;
    for (int begin = 0; begin < packed.count && width > 0; begin += rowsInBlock) {
        const int count = clusterLength * std::min(rowsInBlock, packed.count - begin);
        if (isTabulated) {
            forLanesOf(packed, begin, count, slotTypes,
                       [&rows, numTypes](int k, int one, int two) { rows[k] = one * numTypes + two; });
        } else {
            forLanesOf(packed, begin, count, slotTypes, [&](int k, int one, int two) {
                scratch.ones[k] = one >> 1;
                scratch.twos[k] = two >> 1;
                rows[k] = 2 * k;
            });
            writeRows(scratch, count, scratch.rows, 0);
            for (int k = 0; k < count; k += clusterLength)
                packed.masks[begin + k / clusterLength] &= scratch.actingLanes(k);
        }
        pairLanes.gatherRows(from.table(), rows.data(), count, width,
                             &packed.coefficients[packed.placeOf(begin)]);
    }
    packed.hasNaN = from.hasNaN;
}

} // namespace OpenMMDirac
