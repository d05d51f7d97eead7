#include "binding/ThermalSteps.h"

#include "binding/Binding.h"
#include "numbers/Error.h"
#include "openmmdirac/Warnings.h"

#include <utility>

namespace OpenMMDirac {
namespace {

/** Beyond their steady share, this many retries are forgiven, for chance and for a rough start. */
constexpr int retriesInBurst = 50;
/** So stiff springs, which look like mild collisions at every step, soon end the search for those. */
constexpr int stepsLostToFalseAlarm = 100;
/** About this many times the bath's temperature. */
constexpr double runawayHeat = 1e4;

/**
 * Retries may go on for ever at up to one in this many steps. More beads collide more often at the same step
 * size, but past one step in ten a shorter step is faster. A melt is 5% too hot at one retry in 130,000 steps
 * of a bead, and 12% at one in 40,000. CALVADOS is 2.5% too hot at one in 230,000.
 */
int stepsPerRetryFor(int numParticles) {
    return std::clamp(80'000 / std::max(numParticles, 1), 10, 200);
}

} // namespace

ThermalSteps::ThermalSteps(Binding& link, Dynamics& dynamics)
    : link(link), dynamics(dynamics), collisions(link, dynamics),
      stepsPerRetry(stepsPerRetryFor(link.graph->numParticles())) {
    for (const ForceRecord& force : link.system->forces())
        hasForces = hasForces || !force.is(NoEnergy);
}

bool ThermalSteps::mayRetry() const {
    return dynamics.scheme == Scheme::Langevin && dynamics.retryCollisions && dynamics.hasFriction;
}

void ThermalSteps::advance(int steps) {
    loaded.reset();
    const Recovery::Call call(link.recovery);
    const Recovery::Level& level = link.recovery.level();
    for (const std::uint64_t end = link.noise.draw + steps; link.noise.draw != end;) {
        const auto left = static_cast<std::int64_t>(end - link.noise.draw);
        takeStretch(
            static_cast<int>(level.steps > 0 ? std::min(left, level.steps) : left),
            std::max(level.size, (level.steps > 0 ? collisions.mildShare() : 1) * collisions.thermalLimit()));
    }
}

void ThermalSteps::takeStretch(int steps, double limit) {
    ForceWatch& watch = link.kernel().forceWatch();
    watch.jump.reset();
    watch.limit = hasForces ? std::min(limit / collisions.scale(), std::numeric_limits<double>::max())
                            : std::numeric_limits<double>::infinity();
    const std::uint64_t first = link.noise.draw;
    const auto count = [&] {
        const auto taken = static_cast<std::int64_t>(link.noise.draw - first);
        link.recovery.countSteps(taken);
        debt = std::max<std::int64_t>(debt - taken, 0);
    };
    std::optional<std::string> failure;
    link.aForceHasThrown = false;
    try {
        link.takeSteps(steps, link.noise, link);
        count();
    } catch (const OpenMM::OpenMMException& error) {
        count();
        // A Force's own error, which may be Ctrl-C in a PythonForce, says nothing against the state.
        if (link.aForceHasThrown && !watch.jump && !link.recovery.hasBlownUp())
            throw;
        failure = error.what();
    }
    const std::optional<ForceJump> jump = std::exchange(watch.jump, std::nullopt);
    const bool wasRetried = jump && respond(*jump, limit, failure.has_value());
    if (failure && !wasRetried)
        giveUp(*failure);
}

bool ThermalSteps::respond(const ForceJump& jump, double limit, bool hasFailed) {
    Recovery& recovery = link.recovery;
    const Kick kick = collisions.measure(jump);
    if (kick.size <= limit)
        return false;
    const bool isMild = kick.size <= collisions.thermalLimit();
    if (!isMild)
        recovery.noticeJump(kick.size, [&] { return jump.before; });
    if (!mayRetry() || link.aForceHasThrown) {
        recovery.raiseLevel(2 * kick.size);
        return false;
    }
    if (!hasFailed && collisions.isHarmlessParting(jump, kick))
        return false;
    if (isMild) {
        if (retry(jump, kick, 0))
            return true;
        recovery.setLevel({limit, recovery.level().steps - stepsLostToFalseAlarm});
        return false;
    }
    const double hot = collisions.limitFor(jump.after);
    if (!hasFailed && hot > runawayHeat * collisions.thermalLimit())
        warnOfRunaway(kick);
    if (kick.size <= hot || !retry(jump, kick, stepsPerRetry)) {
        // True collisions pass below the level, so it rises only as far as false alarms keep pushing it.
        recovery.raiseLevel(kick.size <= hot ? hot : 1.5 * std::max(limit, collisions.thermalLimit()));
        return false;
    }
    const bool levelIsRaised = limit > collisions.thermalLimit();
    if (collisions.mildShare() < 1 && !levelIsRaised)
        recovery.setLevel({collisions.mildShare() * hot, collisions.stepsToCool()});
    return true;
}

bool ThermalSteps::retry(const ForceJump& jump, const Kick& kick, int cost) {
    const double h = dynamics.stepSize;
    try {
        if (!collisions.goBackIfHard(jump, kick.size))
            return false;
        debt += cost;
        if (debt <= std::int64_t{stepsPerRetry} * retriesInBurst) {
            collisions.stepInParts(jump.before);
            link.retriedSteps++;
            return true;
        }
    } catch (const OpenMM::OpenMMException& error) {
        if (link.aForceHasThrown)
            giveUp(error.what());
        giveUp(joinWords("A step ended in a hard collision of bead ", kick.bead, ", and failed again in ",
                         Collisions::parts, " parts: the step size of ", h,
                         " ps may be far too large. Within a part: ", error.what()));
    } catch (...) {
        link.recovery.goBack();
        throw;
    }
    giveUp(joinWords("The step size of ", h, " ps is too large for these forces: more than one step in ",
                     stepsPerRetry, " ends in a hard collision, the last of bead ", kick.bead,
                     ", and retrying so many would hide a run that is too hot."));
}

/** Springs can blow up and go on, so hot that no collision counts as hard. A rough start may cool again. */
void ThermalSteps::warnOfRunaway(const Kick& kick) {
    if (link.retriedSteps == 0 || dynamics.kT == 0 || std::exchange(hasWarnedOfRunaway, true))
        return;
    warn(joinWords("After hard collisions, the beads around bead ", kick.bead,
                   " have become thousands of times as hot as the bath. "
                   "Unless the start had overlaps, the step size of ",
                   dynamics.stepSize, " ps is too large, and the run is wrong from here on."));
}

void ThermalSteps::giveUp(std::string reason) {
    debt = 0;
    const std::string advice = link.recovery.goBack();
    if (!advice.empty() && reason.back() != '.')
        reason += '.';
    fail(reason, advice);
}

RetryMemory ThermalSteps::save() {
    RetryMemory memory;
    memory.debt = debt;
    if (!link.recovery.isUndisturbed())
        return memory;
    memory.stepSize = dynamics.stepSize;
    memory.level = link.recovery.level().size;
    memory.levelSteps = link.recovery.level().steps;
    if (mayRetry())
        memory.lastStart = link.kernel().forceWatch().recall();
    return memory;
}

void ThermalSteps::stateChanged(OpenMM::State::DataType changed) {
    // This is the last of the changes that OpenMM announces after a checkpoint.
    if (!loaded || changed != OpenMM::State::Energy)
        return;
    debt = loaded->debt;
    link.recovery.resume({loaded->level, loaded->levelSteps}, loaded->stepSize);
    if (loaded->lastStart)
        link.kernel().forceWatch().remember(*loaded->lastStart);
    loaded.reset();
}

} // namespace OpenMMDirac
