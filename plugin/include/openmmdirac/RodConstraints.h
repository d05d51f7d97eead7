#pragma once

#include "openmm/Force.h"

#include <vector>

namespace OpenMMDirac {

/**
 * Holds rods for the Dirac integrators outside the System. Unlike a System constraint, such a rod may end on
 * a massless particle, which stays fixed, and it costs no quadratic set-up time. Any other integrator throws
 * at its first step.
 *
 * It exerts no force, except that OpenMM's energy minimiser sees each rod as a very stiff spring.
 */
class RodConstraints : public OpenMM::Force {
public:
    RodConstraints();

    int getNumRods() const { return static_cast<int>(rods.size()); }
    /** Add a rod with a length in nm, and return its index. */
    int addRod(int particle1, int particle2, double length);
    void getRodParameters(int index, int& particle1, int& particle2, double& length) const;
    void setRodParameters(int index, int particle1, int particle2, double length);
    /** Copy the lengths to a Context, whose next step moves the beads to fit. Nothing else may differ. */
    void updateParametersInContext(OpenMM::Context& context);

    bool usesPeriodicBoundaryConditions() const override { return false; }

protected:
    OpenMM::ForceImpl* createImpl() const override;

private:
    struct Entry {
        int particle1, particle2;
        double length;
    };
    void checkIndex(int index) const;

    std::vector<Entry> rods;
};

} // namespace OpenMMDirac
