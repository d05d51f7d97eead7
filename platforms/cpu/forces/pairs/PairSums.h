#pragma once

#include "forces/pairs/ExactSums.h"
#include "forces/pairs/PairFunction.h"

namespace OpenMMDirac {

/** The forces, virial and energy of one pass over some pairs: those of them that were asked for. */
class PairSums {
public:
    PairSums(const PairScope& scope, Crew& crew);
    PairSums(const PairSums&) = delete;
    PairSums& operator=(const PairSums&) = delete;

    /** The request and the list must outlast the pass. */
    void begin(const Evaluation& given, const NeighbourList& of);
    /** Those that the pass adds to. */
    std::vector<SlotSums*> inUse() {
        return request->forces != nullptr ? std::vector{&forces} : std::vector<SlotSums*>{};
    }
    /** These skip what is not finite, and then return false. */
    bool addSlopes(const PairFunction::Visit& visit, const float* slopes);
    bool addEnergies(const PairFunction::Visit& visit, const float* energies);
    /** For what they skipped. */
    void addSlope(int thread, const PairFunction::PrecisePair& pair, double slope);
    void addEnergy(int thread, double energy) { totals[thread].addEnergy(energy); }
    /** Add the forces and the virial to the request's, and return the energy. */
    double collect();

    const Bands bands;

private:
    const PairLanes& lanes;
    const Evaluation* request = nullptr;
    const NeighbourList* list = nullptr;
    SlotSums forces;
    /** For each thread. */
    std::vector<ExactTotals> totals;
};

} // namespace OpenMMDirac
