#include "HostStages.h"

#include "readings/LengthError.h"
#include "steps/Repair.h"

namespace OpenMMDirac {

using OpenMM::Vec3;

void HostStages::save(Slot slot) {
    saved(slot).x = state.positions;
    saved(slot).v = state.velocities;
}

void HostStages::restore(Slot slot) {
    state.positions = saved(slot).x;
    state.velocities = saved(slot).v;
}

void HostStages::computeRates(int stage) {
    checkFinite(graph, state.positions, "position");
    checkFinite(graph, state.forces, "force");
    bath.update(graph, dynamics);
    rates[stage].x.resize(graph.numParticles());
    rates[stage].v.resize(graph.numParticles());
    computeExplicitRates(solver, dynamics, bath, state.positions, state.velocities, state.forces,
                         rates[stage]);
}

std::pair<Vec3, Vec3> HostStages::sumRates(int particle, const Weights& weights, int stages) const {
    std::pair<Vec3, Vec3> sum;
    for (int stage = 0; stage < stages; stage++) {
        sum.first += rates[stage].x[particle] * weights[stage];
        sum.second += rates[stage].v[particle] * weights[stage];
    }
    return sum;
}

void HostStages::combine(const Weights& weights, int stages) {
    for (int p = 0; p < graph.numParticles(); p++) {
        if (graph.inverseMasses()[p] == 0)
            continue;
        const auto [dx, dv] = sumRates(p, weights, stages);
        state.positions[p] = substepStart.x[p] + dx;
        state.velocities[p] = substepStart.v[p] + dv;
        if (dynamics.dimensions == 2)
            state.velocities[p][2] = 0;
    }
    state.sites->place();
}

double HostStages::estimateError(const Weights& weights) {
    double largest = 0;
    for (int p = 0; p < graph.numParticles(); p++) {
        const auto [dx, dv] = sumRates(p, weights, maxStages);
        for (int axis = 0; axis < 3 && graph.inverseMasses()[p] > 0; axis++)
            for (const double error : {std::abs(dx[axis]) / (1 + std::abs(state.positions[p][axis])),
                                       std::abs(dv[axis]) / (1 + std::abs(state.velocities[p][axis]))})
                largest =
                    std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, error);
    }
    return largest;
}

void HostStages::checkState() {
    checkFinite(graph, state.positions, "position");
    checkFinite(graph, state.velocities, "velocity");
}

void HostStages::project(double limit) {
    checkLengthError(graph, state.positions, limit);
    repairPositions(solver, state.positions, state.space(dynamics.dimensions), dynamics.tolerance);
    projectVelocities(solver, state.positions, state.velocities, dynamics.dimensions);
    state.sites->place();
}

void HostStages::finishStep(double time) {
    state.data.time = time;
    state.data.stepCount++;
}

} // namespace OpenMMDirac
