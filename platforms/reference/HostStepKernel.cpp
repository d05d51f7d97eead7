#include "HostStepKernel.h"

#include "StockSolverSeam.h"
#include "context/SystemRecord.h"
#include "numbers/Error.h"
#include "readings/CoupledReactions.h"
#include "readings/LengthError.h"
#include "readings/Reactions.h"
#include "steps/Repair.h"

namespace OpenMMDirac {

using OpenMM::Vec3;

void HostStepKernel::initialize(std::shared_ptr<const RodGraph> rods,
                                std::shared_ptr<const Dynamics> settings) {
    graph = std::move(rods);
    dynamics = std::move(settings);
    loop = makeLoop(*graph, state.data.threads);
    stages = std::make_unique<HostStages>(state, *graph, *dynamics);
    watch = std::make_unique<HostWatch>(state, *graph, proposed, *loop);
    replaceStockSolver(state, graph);
    const std::shared_ptr<const SystemRecord> system = SystemRecord::of(state.context);
    for (const ForceRecord& force : system->forces())
        if (force.isPeriodic && force.evaluator == Evaluator::StockKernel)
            mayHaveStockList = getPlatform().getName() != "Reference";
}

Capabilities HostStepKernel::capabilities() const {
    Capabilities host{state.context.getPlatform().getName()};
    host.hasBaselines = host.hasHydrodynamics = host.hasSemiImplicit = host.canTiltBox = true;
    return host;
}

void HostStepKernel::advance(int steps, NoiseStream& noise, StepDriver& driver) {
    loop->updateBath(*dynamics);
    proposed.x.resize(graph->numParticles());
    proposed.v.resize(graph->numParticles());
    for (int i = 0; i < steps && !watch->jump; i++) {
        driver.updateContextState();
        if (!propose(noise, driver))
            repairAndPropose(noise, driver);
        commit(noise);
    }
}

bool HostStepKernel::propose(const NoiseStream& noise, StepDriver& driver) {
    driver.computeForces();
    watch->compare(noise.draw);
    const std::array<MetricTask, 2> corrections =
        brownianCorrection(*dynamics, state.positions.data(), state.forces.data());
    if (dynamics->needsMetricCorrection())
        for (const MetricTask& task : corrections)
            loop->addMetricForces(task);
    const Step step{*dynamics,
                    noise,
                    state.positions.data(),
                    state.velocities.data(),
                    state.forces.data(),
                    proposed.x.data(),
                    proposed.v.data()};
    if (!dynamics->hasHydrodynamics())
        return loop->propose(step);
    // That step cancels the metric of its mobility itself, so only that of the masses is left to add.
    if (dynamics->kT > 0)
        loop->addMetricForces(corrections[1]);
    return hydrodynamics()->propose(step);
}

Hydrodynamics* HostStepKernel::hydrodynamics() {
    if (!coupled)
        coupled =
            std::make_unique<Hydrodynamics>(*graph, SystemRecord::of(state.context)->molecules(), *loop);
    return coupled.get();
}

void HostStepKernel::shearBox(const BoxVectors& box) {
    OpenMM::ContextImpl& context = state.context;
    context.setPeriodicBoxVectors(box[0], box[1], box[2]);
    if (!mayHaveStockList)
        return;
    // The CPU platform's own neighbour list watches the positions and not the box. Built with one particle in
    // another image, it is stale at once.
    const Vec3 position = state.positions[0];
    state.positions[0] += box[0];
    try {
        context.calcForcesAndEnergy(false, false, 0);
    } catch (...) {
        state.positions[0] = position;
        throw;
    }
    state.positions[0] = position;
}

void HostStepKernel::repairAndPropose(const NoiseStream& noise, StepDriver& driver) {
    std::vector<Vec3> original = state.positions;
    try {
        {
            ScalarSolver solver(*graph);
            repairPositions(solver, state.positions, state.space(dynamics->dimensions), dynamics->tolerance);
        }
        state.sites->place();
        if (!propose(noise, driver)) {
            const LengthError worst = worstLengthError(*graph, state.positions);
            fail("The positions could not be repaired: ", describeRod(worst.rod, graph->rods()[worst.rod]),
                 " keeps a relative error of ", worst.error);
        }
    } catch (...) {
        state.positions.swap(original);
        throw;
    }
}

void HostStepKernel::commit(NoiseStream& noise) {
    for (const int particle : graph->fixedParticles()) {
        proposed.x[particle] = state.positions[particle];
        proposed.v[particle] = state.velocities[particle];
    }
    state.positions.swap(proposed.x);
    state.velocities.swap(proposed.v);
    state.sites->place();
    watch->noteCommit(noise.draw);
    state.data.time += dynamics->stepSize;
    state.data.stepCount++;
    noise.draw++;
}

double HostStepKernel::computeKineticEnergy(double timeShift) {
    const std::vector<double>& w = graph->inverseMasses();
    std::vector<Vec3> shifted;
    if (timeShift != 0) {
        for (int p = 0; p < graph->numParticles(); p++)
            shifted.push_back(state.velocities[p] + state.forces[p] * (timeShift * w[p]));
        ScalarSolver solver(*graph);
        projectVelocities(solver, state.positions, shifted, dynamics->dimensions);
    }
    const std::vector<Vec3>& v = timeShift != 0 ? shifted : state.velocities;
    double energy = 0;
    for (int p = 0; p < graph->numParticles(); p++)
        if (w[p] > 0)
            energy += v[p].dot(v[p]) / (2 * w[p]);
    return energy;
}

std::vector<double> HostStepKernel::computeTensions(const NoiseStream& noise) {
    if (dynamics->hasHydrodynamics())
        return computeCoupledReactions(*hydrodynamics(), *dynamics, noise, state.positions, state.forces)
            .tensions;
    ScalarSolver solver(*graph);
    return computeReactions(solver, *dynamics, loop->updateBath(*dynamics), noise, state.positions,
                            state.velocities, state.forces)
        .tensions;
}

} // namespace OpenMMDirac
