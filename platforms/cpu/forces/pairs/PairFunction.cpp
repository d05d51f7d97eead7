#include "forces/pairs/PairFunction.h"

#include "lanes/Denormals.h"

#include <utility>

namespace OpenMMDirac {
namespace {

/** With more of either, a table for each pair of types is too slow to read to beat a few products. */
constexpr int mostTypesToMixAhead = 32, mostCoefficientsToGather = 8;

/** Reorder the rows of each cluster, so that each coefficient of all its slots lies side by side. */
void transposeClusters(CoefficientRows& rows, int numSlots) {
    for (std::ptrdiff_t plane = 0; plane < rows.numPlanes; plane++)
        for (int slot = 0; slot < numSlots; slot += clusterLength) {
            FourCoefficients* cluster = &rows.fours[plane * rows.stride + slot];
            std::array<FourCoefficients, clusterLength> old;
            std::copy_n(cluster, clusterLength, old.begin());
            for (int k = 0; k < 4 * clusterLength; k++)
                cluster[k / 4].values[k % 4] = old[k % clusterLength].values[k / clusterLength];
        }
}

} // namespace

PairFunction::PairFunction(const Expression& expression, PairRecipe recipe,
                           const std::shared_ptr<const PairScope>& scope, NeighbourLists& lists)
    : lanes(choosePairLanes()), recipe(std::move(recipe)), forceLanes(chooseForceLanes()), crew(lists.crew),
      numParticles(scope->numParticles()), cutoff(scope->cutoff), selection(scope, lists),
      visits(crew.size()) {
    setExpression(expression);
}

void PairFunction::setExpression(const Expression& expression) {
    auto made = std::make_unique<PairFormula>(expression, recipe);
    auto theirs = std::make_unique<PairCoefficients>(*made, expression, numParticles);
    if (made->mixesInFloats &&
        (theirs->types.size() > mostTypesToMixAhead || made->numCoefficients > mostCoefficientsToGather)) {
        made = std::make_unique<PairFormula>(expression, recipe, true);
        theirs = std::make_unique<PairCoefficients>(*made, expression, numParticles);
    }
    coefficients = std::move(theirs);
    compiled = std::move(made);
    isCurrent = false;
    fingerprint.reset();
}

void PairFunction::prepare(const Evaluation& request, const ParticleValues& values) {
    const bool wasCurrent = std::exchange(isCurrent, false);
    if (compiled->setGlobals(request.globals) || !wasCurrent) {
        fitsFloats = compiled->fitsFloats();
        std::vector<double> now = compiled->fingerprint();
        now.push_back(compiled->range(cutoff));
        if (now != fingerprint) {
            fingerprint.reset();
            editionOfTraits = -1;
            coefficients->refresh();
            selection.follow(*coefficients, now.back());
            fingerprint = std::move(now);
        }
    }
    isCurrent = true;
    geometry = selection.update(request.positions, request.box);
    particleValues = &values;
    slotValues.resize(compiled->values.size());
    const bool gathersTraits = compiled->readsTraits && !list().wantsPacking();
    if (gathersTraits && editionOfTraits != list().edition() && list().numSlots() > 0) {
        coefficients->arrangeTraits(geometry.particles, list().numSlots(), slotTraits);
        for (int side = 0; side < 2 && list().isDense(); side++)
            transposeClusters(slotTraits[side], list().numSlots());
        editionOfTraits = list().edition();
    }
    valuesHaveNaN = gathersTraits && (slotTraits[0].hasNaN || slotTraits[1].hasNaN);
    for (std::size_t k = 0; k < slotValues.size(); k++)
        valuesHaveNaN |= arrangeBySlot(values[compiled->values[k]], slotValues[k]);
}

bool PairFunction::arrangeBySlot(const std::vector<double>& byParticle, std::vector<float>& bySlot) const {
    const int numSlots = list().numSlots();
    bySlot.resize(numSlots + widestLanes);
    bool hasNaN = false;
    for (int slot = 0; slot < numSlots; slot++)
        hasNaN |= std::isnan(bySlot[slot] = toFloatOrNaN(byParticle[geometry.particles[slot]]));
    // The last cluster is evaluated whole, and zeros could raise the flags that call for a second run.
    std::fill(bySlot.begin() + numSlots, bySlot.end(), numSlots > 0 ? bySlot[numSlots - 1] : 0);
    return hasNaN;
}

void PairFunction::forEachBlock(const std::vector<SlotSums*>& sums, const std::function<void(Visit&)>& task) {
    crew.forEach(list().numParts(), 3 * list().numPairs(), [&](int index, int thread) {
        Visit& visit = visits[thread];
        visit.columns.fit(compiled->whole);
        visit.columns.fit(compiled->derivatives);
        const Pairs& part = list().part(index, thread);
        const ListedPairs pairs = selection.among(part, index, thread);
        visit.columns.lend(nullptr);
        visit.block.listed = &pairs;
        visit.block.squares = visit.columns[0];
        visit.thread = thread;
        visit.part = index;
        visit.pairsBefore = 0;
        visit.table = pairs.table;
        const Denormals mode(Denormals::Flushed);
        lanes.of(pairs).traverse(geometry, pairs, visit.block, [&] {
            task(visit);
            visit.pairsBefore += visit.block.count;
        });
        if (list().isDense())
            for (SlotSums* each : sums)
                lanes.of(pairs).settle(part.clusters, each->share(thread));
    });
}

FloatRun PairFunction::floatRun(const Program& program) const {
    const bool isEnergy = compiled->kind == PairRecipe::Kind::Energy;
    return {&program,
            isEnergy ? 1 : 0,
            isEnergy ? compiled->numDerivatives - 1 : program.numOutputs,
            &slotValues,
            compiled->readsTraits ? slotTraits.data() : nullptr,
            compiled->numTraitsOfOne,
            valuesHaveNaN,
            fitsFloats,
            geometry.closestSquare()};
}

float* PairFunction::evaluate(Visit& visit, bool isWhole) const {
    const FloatRun run = floatRun(isWhole ? compiled->whole : compiled->derivatives);
    lanes.of(visit.block).readInputs(run, visit.table, visit.block, visit.columns);
    lanes.evaluate(run, visit.table, visit.block, visit.columns);
    return visit.columns[run.program->numInputs];
}

void PairFunction::redo(Visit& visit, const float* columns, int numColumns,
                        const std::function<void(const PrecisePair&)>& take) const {
    const Denormals mode(Denormals::Kept);
    const PairBlock& block = visit.block;
    const FloatRun run = floatRun(compiled->precise);
    Columns<double>& precise = visit.preciseColumns;
    precise.fit(*run.program);
    const auto isReversed = [&](int row) { return block.hasKinds && (block.kinds[row] & 1) != 0; };
    std::array<PrecisePair, columnLength> pairs;
    int count = 0;
    for (int row = 0; row < block.count; row++) {
        bool isFinite = true;
        for (std::ptrdiff_t column = 0; column < numColumns; column++)
            isFinite = isFinite && std::isfinite(columns[column * columnLength + row]);
        if (isFinite || !block.holdsPair(row))
            continue;
        const int first = block.firstAt(row), second = block.secondAt(row);
        const Vector<double> d = geometry.separation(first, second);
        const int one = geometry.particles[isReversed(row) ? second : first];
        const int two = geometry.particles[isReversed(row) ? first : second];
        precise[0][count] = dot(d, d);
        int input = 1;
        for (const int value : compiled->values)
            for (const int particle : {one, two})
                precise[input++][count] = (*particleValues)[value][particle];
        visit.coefficients.ones[count] = coefficients->types.ofParticle[one];
        visit.coefficients.twos[count] = coefficients->types.ofParticle[two];
        pairs[count] = {row, first, second, d, precise[run.program->numInputs] + count};
        count++;
    }
    const double* computed = coefficients->compute(visit.coefficients, count);
    for (int c = 0; c < compiled->numCoefficients; c++)
        std::copy_n(computed + std::ptrdiff_t{c} * columnLength, count,
                    precise[compiled->firstCoefficient() + c]);
    forceLanes.runInDoubles(*run.program, precise, count);
    const int sided = run.program->numInputs + run.firstSided;
    for (int k = 0; k < count; k++) {
        for (int column = sided; column < sided + run.numSided && isReversed(pairs[k].row); column += 2)
            std::swap(precise[column][k], precise[column + 1][k]);
        take(pairs[k]);
    }
}

} // namespace OpenMMDirac
