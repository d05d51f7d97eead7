#pragma once

#include "Engine.h"
#include "HostKernelFactory.h"
#include "HostStages.h"

namespace OpenMMDirac {

/** The integrators' kernel on the Reference and CPU platforms, which differ only in their Engine. */
class HostStepKernel : public IntegrateDiracStepKernel {
public:
    HostStepKernel(const OpenMM::Platform& platform, OpenMM::ContextImpl& context, EngineMaker makeEngine)
        : IntegrateDiracStepKernel(platform), state(context), makeEngine(makeEngine) {}

    void initialize(std::shared_ptr<const RodGraph> rods, std::shared_ptr<const Dynamics> settings) override;
    void advance(int steps, NoiseStream& noise, StepDriver& driver) override;
    ExplicitStages& explicitStages() override { return *stages; }
    double computeKineticEnergy(double timeShift) override;
    std::vector<double> computeTensions(const NoiseStream& noise) override;
    Work takeWork() override { return engine->takeWork(); }
    bool hasBaselines() const override { return true; }
    double coordinateEpsilon() const override { return std::numeric_limits<double>::epsilon(); }

private:
    /** Evaluate the forces and stage a step. False if the positions need repair first. */
    bool stage(const NoiseStream& noise, StepDriver& driver);
    void repairAndStage(const NoiseStream& noise, StepDriver& driver);
    void commit();

    HostState state;
    EngineMaker makeEngine;
    std::shared_ptr<const RodGraph> graph;
    std::shared_ptr<const Dynamics> dynamics;
    std::unique_ptr<Engine> engine;
    std::unique_ptr<HostStages> stages;
    Phase staged;
};

} // namespace OpenMMDirac
