#include "forces/pairs/PairSums.h"

namespace OpenMMDirac {
namespace {

double mostPartnersIn(const PairScope& scope) {
    const std::vector<double> counts = scope.countPartners();
    return counts.empty() ? 0 : *std::max_element(counts.begin(), counts.end());
}

} // namespace

PairSums::PairSums(const PairScope& scope, Crew& crew)
    : bands(mostPartnersIn(scope)), lanes(choosePairLanes()), forces(SlotSums::Forces, bands, crew),
      totals(crew.size(), ExactTotals(bands)) {}

void PairSums::begin(const Evaluation& given, const NeighbourList& of) {
    request = &given;
    list = &of;
    if (request->forces != nullptr)
        forces.begin(list->numSlots());
    for (ExactTotals& own : totals)
        own.clear();
}

bool PairSums::addSlopes(const PairFunction::Visit& visit, const float* slopes) {
    bool areFinite = true;
    if (request->forces != nullptr)
        areFinite = lanes.of(visit.block).addForces(visit.block, slopes, forces.share(visit.thread));
    if (request->virial != nullptr)
        areFinite = lanes.addVirial(visit.block, slopes, totals[visit.thread]);
    return areFinite;
}

bool PairSums::addEnergies(const PairFunction::Visit& visit, const float* energies) {
    return lanes.addEnergies(visit.block, energies, totals[visit.thread]);
}

void PairSums::addSlope(int thread, const PairFunction::PrecisePair& pair, double slope) {
    if (request->forces != nullptr)
        forces.share(thread).add(pair.first, pair.second, slope * pair.separation);
    if (request->virial != nullptr)
        totals[thread].addVirial(slope, pair.separation);
}

double PairSums::collect() {
    if (request->forces != nullptr)
        forces.collect(list->particles(), request->forces);
    return request->wantsEnergy || request->virial != nullptr ? ExactTotals::collect(totals, request->virial)
                                                              : 0;
}

} // namespace OpenMMDirac
