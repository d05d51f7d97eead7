#pragma once

#include "DiracKernels.h"
#include "openmm/Kernel.h"

namespace OpenMMDirac {

class RodConstraintsImpl;

/** All that an integrator holds for as long as it is bound to a Context. */
class Binding : public StepDriver {
public:
    /** Throws if the rods or the settings do not fit the Context. */
    Binding(OpenMM::ContextImpl& context, const OpenMM::Integrator& integrator,
            const std::shared_ptr<Dynamics>& dynamics);

    void updateContextState() override;
    void computeForces() override;

    /** Throw unless the settings allow a step. */
    void checkBeforeStep();
    /** Tell those who care that the Context is about to compute a State with energy. */
    void beforeEnergy();
    /** Start counting the solver's work again. */
    void resetWork();

    IntegrateDiracStepKernel& kernel() { return handle.getAs<IntegrateDiracStepKernel>(); }
    std::vector<OpenMM::Vec3> positions() const;
    std::vector<OpenMM::Vec3> velocities() const;
    /** Of the last evaluation. */
    std::vector<OpenMM::Vec3> forces() const;

    OpenMM::ContextImpl& context;
    const std::shared_ptr<const RodGraph> graph;
    NoiseStream noise;
    Work work;

private:
    void checkSettings();

    const OpenMM::Integrator& integrator;
    const Dynamics& dynamics;
    std::vector<RodConstraintsImpl*> rodHolders;
    OpenMM::Kernel handle;
};

/** Check the friction rates against the particles, and set the Dynamics' summary of them. */
void summariseFriction(const RodGraph& graph, const std::vector<double>& rates, double friction,
                       Dynamics& dynamics);

/** Throw if the System cannot be put in a flow. */
void checkFlowIsPossible(const OpenMM::System& system);

/** Throw unless the kernel has this solver. */
void checkMethodIsAvailable(const IntegrateDiracStepKernel& kernel, Method method);

} // namespace OpenMMDirac
