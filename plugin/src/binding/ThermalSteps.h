#pragma once

#include "binding/Collisions.h"
#include "openmm/State.h"
#include "serialization/Checkpoint.h"

namespace OpenMMDirac {

/**
 * Takes Langevin and Brownian steps on any platform, and decides what to do when the forces jump: take the
 * step before again in parts, or only keep its start in case the run fails.
 *
 * Milder collisions cannot end a run, but under weak friction they warm it. Hard ones show that they are
 * common, so for a while after each, the level is lowered and they are retried too.
 *
 * A collision shows in the forces of the next step, which may belong to the next call. All that decides on a
 * retry therefore outlives a call and goes into checkpoints, and the path does not depend on either.
 */
class ThermalSteps {
public:
    ThermalSteps(Binding& link, Dynamics& dynamics);

    void advance(int steps);

    RetryMemory save();
    void load(RetryMemory memory) { loaded = std::move(memory); }
    void stateChanged(OpenMM::State::DataType changed);

private:
    bool mayRetry() const;
    /** Take up to this many steps, and deal with the jump or the failure that ends them. */
    void takeStretch(int steps, double limit);
    /** These return whether the step before the jump was taken again. */
    bool respond(const ForceJump& jump, double limit, bool hasFailed);
    bool retry(const ForceJump& jump, const Kick& kick, int cost);
    void warnOfRunaway(const Kick& kick);
    [[noreturn]] void giveUp(std::string reason);

    Binding& link;
    const Dynamics& dynamics;
    Collisions collisions;
    const int stepsPerRetry;
    /** Without any, there is nothing to watch. */
    bool hasForces = false;
    bool hasWarnedOfRunaway = false;
    /** Each hard collision adds its cost, and each step takes one off. */
    std::int64_t debt = 0;
    /** Waits until OpenMM has announced the rest of its checkpoint. */
    std::optional<RetryMemory> loaded;
};

} // namespace OpenMMDirac
