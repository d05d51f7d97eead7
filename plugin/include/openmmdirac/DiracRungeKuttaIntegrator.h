#pragma once

#include "openmmdirac/DiracIntegrator.h"

namespace OpenMMDirac {

/**
 * Integrates the explicit equations of motion that the metriplectic Dirac bracket gives: friction, but no
 * noise. Positions and velocities belong to the same time.
 */
class DiracRungeKuttaIntegrator : public DiracIntegrator {
public:
    /** The three agree on the constraint surface, but for friction. No value is that of Stokes. */
    enum Formulation : int {
        /** The full bracket, which conserves the constraint functions off the surface too. */
        Dirac = 0,
        /** Without the terms that vanish on the surface. */
        Simplified = 2,
        /** Lagrange multipliers: Simplified, and always with Stokes friction. */
        Lagrange = 3
    };

    /** In 1/ps and ps. */
    DiracRungeKuttaIntegrator(double frictionCoeff, double stepSize);

    using DiracIntegrator::getFrictionModel;
    using DiracIntegrator::setFrictionModel;

    Formulation getFormulation() const;
    void setFormulation(Formulation formulation);
    /**
     * 0, the default, takes one classical fourth order step. Above 0, Dormand-Prince 5(4) substeps cover each
     * step, and the estimated error of each in any coordinate y (nm, nm/ps) is at most this times 1 + |y|.
     */
    double getErrorTolerance() const { return errorTolerance; }
    void setErrorTolerance(double tolerance);
    /** Whether the state is returned to the constraint surface before and after each step. True by default.
     */
    bool getProjection() const { return projection; }
    void setProjection(bool project) { projection = project; }

    void step(int steps) override;

protected:
    void createCheckpoint(std::ostream& stream) const override;
    void loadCheckpoint(std::istream& stream) override;

private:
    double errorTolerance = 0;
    bool projection = true;
};

} // namespace OpenMMDirac
