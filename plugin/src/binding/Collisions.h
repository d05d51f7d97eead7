#pragma once

#include "context/ForceWatch.h"

namespace OpenMMDirac {

class Binding;
struct Dynamics;

/** The largest jump of any bead, and whose it is. */
struct Kick {
    double size = 0;
    int bead = 0;
};

/**
 * Tells a hard collision from other jumps of the forces, and takes its step again in parts.
 *
 * The size of a jump is m δ², an energy, where δ = h ΔF / m is the change that it makes to a bead's kick. It
 * needs no length, and a steady force has none.
 */
class Collisions {
public:
    static constexpr int parts = 4;

    Collisions(Binding& link, Dynamics& dynamics) : link(link), dynamics(dynamics) {}

    /** The size of a jump is this times |ΔF|² / m. */
    double scale() const;
    /** The size that thermal motion at a sound step does not reach. */
    double thermalLimit() const;
    /** The same, but more for beads that are much hotter than the bath. */
    double limitFor(const StepStart& state) const;
    /** From this share of the limit on, a retry saves more heat than it costs. At most 1. */
    double mildShare() const;
    /** A few times as many as the bath needs to take heat away. */
    std::int64_t stepsToCool() const;
    Kick measure(const ForceJump& jump) const;
    /** A step out of a collision loses energy if anything, unless it begins so deep that its kick is ruinous.
     */
    bool isHarmlessParting(const ForceJump& jump, const Kick& kick) const;

    /**
     * Whether the step between the two states ended in a hard collision. If so, the Context is left at the
     * first with its forces evaluated; if not, as it was.
     */
    bool goBackIfHard(const ForceJump& jump, double size);
    /** Take one whole step in parts from this state, which the Context holds with its forces. */
    void stepInParts(const StepStart& start);

private:
    /** The mean friction times the step size. */
    double damping() const;
    /** In kT. */
    double hardJump() const;
    template <class Change>
    Kick largest(Change change) const;
    std::vector<OpenMM::Vec3> forcesMidway(const ForceJump& jump);
    std::vector<OpenMM::Vec3> kickedVelocities(double duration) const;

    Binding& link;
    Dynamics& dynamics;
};

} // namespace OpenMMDirac
