#include "binding/Collisions.h"

#include "binding/Binding.h"
#include "filaments/Filaments.h"
#include "flow/Shear.h"
#include "steps/Repair.h"

#include <numeric>

namespace OpenMMDirac {
namespace {

using OpenMM::Vec3;

/** In kT. The greater changes a kick by ten times the thermal speed, and little more can end a run. */
constexpr double warmingJump = 20, ruinousJump = 100;
/** In kJ/mol. Without it, the rounding of forces would be violent for a System at rest. */
constexpr double leastKT = 1e-6;
/** No whole step ever reaches these draws. */
constexpr std::uint64_t firstDrawOfParts = std::uint64_t{1} << 62U;

/** Barostats and their like act once in a whole step, and have done so already. */
class ForcesOnly : public StepDriver {
public:
    explicit ForcesOnly(StepDriver& driver) : driver(driver) {}
    void updateContextState() override {}
    void computeForces() override { driver.computeForces(); }

private:
    StepDriver& driver;
};

/** The most that bending holds a bead of a filament with, over its mass: about 6k/l² where k is the turn's.
 */
double stiffestBending(const RodGraph& graph, const Filaments& filaments) {
    double most = 0;
    for (const Filament& filament : filaments.all())
        for (int i = 0; i < filament.size(); i++) {
            if (filament.rods[i] < 0)
                continue;
            const Rod& rod = graph.rods()[filament.rods[i]];
            const double w = std::max(graph.inverseMasses()[rod.first], graph.inverseMasses()[rod.second]);
            most = std::max(most, 6 * w * filament.stiffness[i] / (rod.length * rod.length));
        }
    return most;
}

} // namespace

double Collisions::scale() const {
    const double h = dynamics.stepSize;
    if (dynamics.scheme == Scheme::Langevin)
        return h * h;
    // An overdamped bead is moved by h ΔF / (m γ), and by noise of the variance 2 kT h / (m γ).
    // Implicit bending forces are new at each step, and moves that they resist are shorter.
    const double bendingRate =
        dynamics.filaments ? 4 * h * stiffestBending(*link.graph, *dynamics.filaments) : 0;
    if (dynamics.frictionIsUniform && dynamics.particleFrictions.empty() && !dynamics.hasHydrodynamics())
        return 2 * h / (dynamics.friction + bendingRate);
    const std::vector<double>& w = link.graph->inverseMasses();
    double lowestRate = std::numeric_limits<double>::max();
    for (int p = 0; p < link.graph->numParticles(); p++)
        if (w[p] > 0)
            lowestRate = std::min(lowestRate, dynamics.hasHydrodynamics()
                                                  ? 6 * M_PI * dynamics.viscosity * dynamics.radii[p] * w[p]
                                                  : dynamics.rate(p));
    return 2 * h / (lowestRate + bendingRate);
}

double Collisions::damping() const {
    const std::vector<double>& rates = dynamics.particleFrictions;
    const double rate =
        rates.empty() ? dynamics.friction : std::accumulate(rates.begin(), rates.end(), 0.0) / rates.size();
    return rate * dynamics.stepSize;
}

/** Under weak friction the heat that a small jump leaves will linger, and bring on harder collisions nearby.
 */
double Collisions::hardJump() const {
    return std::clamp(800 * std::sqrt(damping()), warmingJump, ruinousJump);
}

/** The bath takes heat away as the friction grows, and each change of step warms all beads a little. */
double Collisions::mildShare() const {
    const double forSize = std::max(std::sqrt(link.graph->numParticles() / 6000.0), 0.25);
    return std::min(forSize * hardJump() / warmingJump, 1.0);
}

std::int64_t Collisions::stepsToCool() const {
    return static_cast<std::int64_t>(std::min(3 / damping(), 1e4));
}

double Collisions::thermalLimit() const {
    return hardJump() * std::max(dynamics.kT, leastKT);
}

template <class Change>
Kick Collisions::largest(Change change) const {
    const std::vector<double>& w = link.graph->inverseMasses();
    const double factor = scale();
    Kick worst;
    for (int p = 0; p < link.graph->numParticles(); p++) {
        if (w[p] == 0)
            continue;
        const Vec3 force = change(p);
        const double size = factor * w[p] * force.dot(force);
        if (std::isnan(size))
            return {std::numeric_limits<double>::infinity(), p};
        if (size > worst.size)
            worst = {size, p};
    }
    return worst;
}

Kick Collisions::measure(const ForceJump& jump) const {
    return largest([&](int p) { return jump.after.forces[p] - jump.before.forces[p]; });
}

/** Beads that are much hotter than the bath, as after a rough start or under a strong pull, may hit harder.
 */
double Collisions::limitFor(const StepStart& state) const {
    const std::vector<double>& w = link.graph->inverseMasses();
    double sum = 0, fastest = 0, freedoms = 0;
    for (int p = 0; p < link.graph->numParticles(); p++) {
        if (w[p] == 0)
            continue;
        const Vec3& x = state.positions[p];
        const Vec3 c = state.velocities[p] - (deform(x, dynamics.flow, 1) - x);
        sum += c.dot(c) / w[p];
        fastest = std::max(fastest, c.dot(c) / w[p]);
        freedoms += dynamics.dimensions;
    }
    return std::max({thermalLimit(), 0.75 * hardJump() * sum / freedoms, fastest / 2});
}

bool Collisions::isHarmlessParting(const ForceJump& jump, const Kick& kick) const {
    const Vec3 &first = jump.before.forces[kick.bead], &second = jump.after.forces[kick.bead];
    return second.dot(second) < first.dot(first) && kick.size <= ruinousJump * dynamics.kT;
}

std::vector<Vec3> Collisions::forcesMidway(const ForceJump& jump) {
    const auto mean = [](const Vec3& a, const Vec3& b) { return (a + b) / 2; };
    const auto& [before, after] = jump;
    std::vector<Vec3> x(before.positions.size());
    std::transform(before.positions.begin(), before.positions.end(), after.positions.begin(), x.begin(),
                   mean);
    BoxVectors box;
    if (link.isSheared())
        box = deform(before.box, dynamics.flow, dynamics.stepSize / 2);
    else
        std::transform(before.box.begin(), before.box.end(), after.box.begin(), box.begin(), mean);
    link.moveTo(x, box);
    link.computeForces();
    return link.forces();
}

bool Collisions::goBackIfHard(const ForceJump& jump, double size) {
    // A stiff spring also changes fast, but evenly along the way, and the scheme copes with that up to its
    // limit of stability. The first forces are evaluated anew, in case the System is not what it was.
    const StepStart present = link.recovery.capture();
    const std::vector<Vec3> midway = forcesMidway(jump);
    link.recovery.restore(jump.before);
    link.computeForces();
    const std::vector<Vec3> first = link.forces();
    const Kick bend = largest([&](int p) { return first[p] + jump.after.forces[p] - midway[p] * 2; });
    if (bend.size >= size / 16)
        return true;
    link.recovery.restore(present);
    return false;
}

std::vector<Vec3> Collisions::kickedVelocities(double duration) const {
    const std::vector<double>& w = link.graph->inverseMasses();
    const std::vector<Vec3> forces = link.forces();
    std::vector<Vec3> v = link.velocities();
    for (int p = 0; p < link.graph->numParticles(); p++)
        if (w[p] > 0)
            v[p] += forces[p] * (duration * w[p]);
    return v;
}

void Collisions::stepInParts(const StepStart& start) {
    // Leapfrog velocities lag by half a step, so a change of step must make up the difference.
    const double whole = dynamics.stepSize, lag = (whole - whole / parts) / 2;
    link.context.setVelocities(kickedVelocities(lag));
    NoiseStream noise{link.noise.key, firstDrawOfParts + parts * start.draw};
    ForcesOnly driver(link);
    link.kernel().forceWatch().limit = std::numeric_limits<double>::infinity();
    dynamics.stepSize = whole / parts;
    try {
        link.takeSteps(parts, noise, driver);
    } catch (...) {
        dynamics.stepSize = whole;
        throw;
    }
    dynamics.stepSize = whole;

    link.computeForces();
    std::vector<Vec3> v = kickedVelocities(-lag);
    ScalarSolver solver(*link.graph);
    projectVelocities(solver, link.positions(), v, dynamics.dimensions);
    link.context.setVelocities(v);
    link.context.setTime(start.time + whole);
    link.context.setStepCount(start.stepCount + 1);
    link.noise.draw = start.draw + 1;
}

} // namespace OpenMMDirac
