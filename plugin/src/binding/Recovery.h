#pragma once

#include "context/ForceWatch.h"
#include "openmm/State.h"

#include <functional>
#include <string>

namespace OpenMMDirac {

class Binding;
struct Dynamics;

/**
 * Keeps a state from which a failed run can go on. A step seldom fails where the harm was done: a collision
 * ruins the state a step or two earlier, and an unstable spring hundreds of steps earlier.
 *
 * The integrator reports each step that is more violent than any of late, as a jump with a size. Jumps that
 * follow each other closely form an episode, and a failure within one goes back to before its first. Each
 * jump raises the size that counts as the next, so a run that is steadily violent has short episodes, far
 * apart, while one that blows up has a single episode to the end.
 */
class Recovery {
public:
    /** For so many steps, jumps up to this size are not to be reported. It may be below the usual limit. */
    struct Level {
        double size = 0;
        std::int64_t steps = 0;
    };

    /** Lives for one call of step(). Changes to the Context during that are the integrator's own. */
    class Call {
    public:
        explicit Call(Recovery& recovery);
        ~Call();
        Call(const Call&) = delete;
        Call& operator=(const Call&) = delete;

    private:
        Recovery& recovery;
    };

    Recovery(Binding& link, const Dynamics& dynamics) : link(link), dynamics(dynamics) {}

    void stateChanged(OpenMM::State::DataType changed);
    /** Whether the Context is as the last call left it, so that earlier states still belong to its path. */
    bool isUndisturbed() const;
    /** Take the present state as that at the end of a call with this step size. */
    void resume(const Level& saved, double stepSize);

    const Level& level() const { return current; }
    void setLevel(const Level& level) { current = level.steps > 0 ? level : Level{}; }
    void raiseLevel(double size);
    void countSteps(std::int64_t steps);
    /** `before` is asked for the state before the jump, if that begins an episode. */
    void noticeJump(double size, const std::function<StepStart()>& before);
    /** Whether the present episode has grown as only an unstable run does. */
    bool hasBlownUp() const;

    /** The present state, without forces. */
    StepStart capture() const;
    void restore(const StepStart& state);
    /** After a failure: go back to before the episode, if there is one. Returns a sentence on that, or none.
     */
    std::string goBack();

private:
    /** What the user can change without OpenMM telling the integrator. */
    struct Mark {
        Moment moment;
        double stepSize;
        int forceGroups;
    };
    struct Episode {
        StepStart before;
        double firstSize, largestSize;
        /** It ends after this many more without a jump. */
        std::int64_t steps;
    };

    Moment now() const;
    void forgetPath();

    Binding& link;
    const Dynamics& dynamics;
    std::optional<Mark> left;
    std::optional<Episode> episode;
    Level current;
    bool isInCall = false;
};

} // namespace OpenMMDirac
