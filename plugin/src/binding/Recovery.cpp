#include "binding/Recovery.h"

#include "binding/Binding.h"
#include "flow/Shear.h"
#include "numbers/Error.h"

namespace OpenMMDirac {
namespace {

/** An instability that doubles the size of its jumps in fewer steps than this stays within one episode. */
constexpr int episodeGap = 50;
/** Longer than that gap, so that steady violence begins a new episode when the level drops. */
constexpr int levelLifetime = 250;
constexpr double growthOfBlowUp = 1e12;

} // namespace

Recovery::Call::Call(Recovery& recovery) : recovery(recovery) {
    if (recovery.left && !recovery.isUndisturbed()) {
        recovery.forgetPath();
        recovery.current = {};
    }
    recovery.isInCall = true;
}

Recovery::Call::~Call() {
    recovery.isInCall = false;
    recovery.resume(recovery.current, recovery.dynamics.stepSize);
}

Moment Recovery::now() const {
    return {boxOf(link.context), link.context.getTime(), link.context.getStepCount(), link.noise.draw};
}

void Recovery::resume(const Level& saved, double stepSize) {
    left = Mark{now(), stepSize, link.forceGroups()};
    current = saved;
}

bool Recovery::isUndisturbed() const {
    const Moment present = now();
    return left && left->moment.box == present.box && left->moment.time == present.time &&
           left->moment.stepCount == present.stepCount && left->stepSize == dynamics.stepSize &&
           left->forceGroups == link.forceGroups();
}

void Recovery::forgetPath() {
    link.kernel().forceWatch().forget();
    episode.reset();
}

void Recovery::stateChanged(OpenMM::State::DataType changed) {
    if (isInCall)
        return;
    forgetPath();
    // A script that steers a parameter every few steps should not pay for finding the level each time.
    if (changed == OpenMM::State::Positions)
        current = {};
}

void Recovery::raiseLevel(double size) {
    current = {std::min(size, std::numeric_limits<double>::max()), levelLifetime};
}

void Recovery::countSteps(std::int64_t steps) {
    setLevel({current.size, current.steps - steps});
    if (!episode)
        return;
    episode->steps -= steps;
    if (episode->steps <= 0)
        episode.reset();
}

void Recovery::noticeJump(double size, const std::function<StepStart()>& before) {
    if (!episode)
        episode = Episode{before(), size, size, 0};
    episode->largestSize = std::max(episode->largestSize, size);
    episode->steps = episodeGap;
}

bool Recovery::hasBlownUp() const {
    return episode && episode->largestSize >= growthOfBlowUp * episode->firstSize;
}

StepStart Recovery::capture() const {
    return {now(), link.positions(), link.velocities(), {}};
}

void Recovery::restore(const StepStart& state) {
    link.moveTo(state.positions, state.box);
    link.context.setVelocities(state.velocities);
    link.context.setTime(state.time);
    link.context.setStepCount(state.stepCount);
    link.noise.draw = state.draw;
}

std::string Recovery::goBack() {
    std::string sentence;
    if (episode) {
        restore(episode->before);
        sentence = joinWords(" The run had turned violent before that, so the Context has gone back to step ",
                             episode->before.stepCount, ". Go on from there with a step size below ",
                             dynamics.stepSize, " ps.");
    }
    forgetPath();
    current = {};
    return sentence;
}

} // namespace OpenMMDirac
