#pragma once

#include "openmm/Force.h"

namespace OpenMMDirac {

/**
 * The potential (kT/2) log|S|, which gives rigid rods the statistics of very stiff springs. S is the mass
 * weighted matrix of all rods, the System's constraints and those of RodConstraints, in nm²/Da. It works with
 * any integrator. Redundant rods are refused, since the determinant is then zero.
 */
class FixmanForce : public OpenMM::Force {
public:
    /** The name of the Context parameter that holds the temperature, in K. */
    static const std::string& Temperature();

    /** In K. */
    explicit FixmanForce(double temperature);

    /** The value of that parameter in a new Context. */
    double getDefaultTemperature() const { return defaultTemperature; }
    void setDefaultTemperature(double temperature);

    bool usesPeriodicBoundaryConditions() const override { return false; }

protected:
    OpenMM::ForceImpl* createImpl() const override;

private:
    double defaultTemperature = 0;
};

} // namespace OpenMMDirac
