#pragma once

#include "openmmdirac/DiracThermalIntegrator.h"

namespace OpenMMDirac {

/**
 * Overdamped dynamics with rigid rods and Stokes drag, with the equilibrium of DiracLangevinIntegrator.
 *
 * A velocity is the last step's displacement over the step size. The temperature is read from the size of
 * those displacements, and the kinetic energy is what equipartition gives at that temperature.
 */
class DiracBrownianIntegrator : public DiracThermalIntegrator {
public:
    /** In K, 1/ps and ps. Every moving particle needs friction. */
    DiracBrownianIntegrator(double temperature, double frictionCoeff, double stepSize);
};

} // namespace OpenMMDirac
