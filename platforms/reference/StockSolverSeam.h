#pragma once

#include "HostState.h"

namespace OpenMMDirac {

/**
 * Put the direct solver in the place of OpenMM's own, in this Context alone. applyConstraints(),
 * setVelocitiesToTemperature(), the minimiser and any sibling in a CompoundIntegrator all call that solver,
 * which does not know the rods of RodConstraints and diverges on branched molecules.
 */
void replaceStockSolver(const HostState& state, std::shared_ptr<const RodGraph> graph);

} // namespace OpenMMDirac
