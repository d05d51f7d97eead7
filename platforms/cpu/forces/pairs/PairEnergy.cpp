#include "forces/pairs/PairEnergy.h"

namespace OpenMMDirac {

PairEnergy::PairEnergy(const Expression& expression, const PairRecipe& recipe,
                       const std::shared_ptr<const PairScope>& scope, NeighbourLists& lists)
    : function(expression, recipe, scope, lists), sums(*scope, lists.crew),
      byValue(recipe.valueNames.size(), SlotSums(SlotSums::Numbers, sums.bands, lists.crew)) {}

double PairEnergy::evaluate(const Evaluation& request, const ParticleValues& values,
                            ParticleValues& derivatives) {
    function.prepare(request, values);
    const NeighbourList& list = function.list();
    const std::vector<int>& read = function.formula().values;
    const int numValues = request.forces != nullptr || request.virial != nullptr ? read.size() : 0;
    sums.begin(request, list);
    std::vector<SlotSums*> inUse = sums.inUse();
    for (int k = 0; k < numValues; k++)
        inUse.emplace_back(&byValue[k])->begin(list.numSlots());
    function.forEachBlock(inUse, [&](PairFunction::Visit& visit) { addBlock(request, visit, numValues); });
    for (int k = 0; k < numValues; k++)
        byValue[k].collect(list.particles(), derivatives[read[k]].data());
    return sums.collect();
}

void PairEnergy::addBlock(const Evaluation& request, PairFunction::Visit& visit, int numValues) {
    const float* outputs = function.evaluate(visit, request.wantsEnergy);
    const auto column = [&](std::ptrdiff_t output) { return outputs + output * columnLength; };
    const int energy = function.formula().numDerivatives, thread = visit.thread;
    bool areFinite = sums.addSlopes(visit, column(0));
    for (int k = 0; k < numValues; k++)
        areFinite &= function.lanes.of(visit.block)
                         .addToSlots(visit.block, column(1 + 2 * k), byValue[k].share(thread));
    if (request.wantsEnergy)
        areFinite &= sums.addEnergies(visit, column(energy));
    if (areFinite)
        return;
    function.redo(visit, outputs, energy + (request.wantsEnergy ? 1 : 0), [&](const auto& pair) {
        const auto lacks = [&](int output) { return !std::isfinite(column(output)[pair.row]); };
        if (lacks(0))
            sums.addSlope(thread, pair, pair[0]);
        for (int k = 0; k < 2 * numValues; k++)
            if (lacks(1 + k))
                byValue[k / 2].share(thread).add(k % 2 == 0 ? pair.first : pair.second, pair[1 + k]);
        if (request.wantsEnergy && lacks(energy))
            sums.addEnergy(thread, pair[energy]);
    });
}

} // namespace OpenMMDirac
