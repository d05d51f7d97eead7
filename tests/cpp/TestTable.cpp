// The table of systems, on every device and with every integrator and solver.

#include "DeviceTest.h"
#include "Table.h"
#include "Verifier.h"

namespace OpenMMDirac::Tests {
namespace {

constexpr double stepSize = 0.004;

/** Settings that take different paths through a step. All are run in one Context. */
struct Trial {
    const char* name;
    double tolerance;
    bool unequalFriction;
    DiracIntegrator::FrictionModel friction;
    double shearRate;
};

constexpr std::array<Trial, 3> trials{{{"equal friction", 1e-8, false, DiracIntegrator::Dirac, 0},
                                       {"Dirac friction", 1e-12, true, DiracIntegrator::Dirac, 0},
                                       {"Stokes friction", 1e-12, true, DiracIntegrator::Stokes, 0.05}}};

void prepare(Simulation& simulation, const Trial& trial) {
    const Model& model = simulation.model();
    const bool isBrownian = simulation.scheme == Scheme::Brownian;
    std::vector<double> rates = model.frictions;
    for (int p = 0; p < model.size(); p++)
        rates[p] = isBrownian ? 500 * rates[p] : p % 7 < 2 ? 0 : rates[p];
    DiracIntegrator& integrator = simulation.integrator();
    integrator.setStepSize(stepSize);
    integrator.setConstraintTolerance(trial.tolerance);
    integrator.setFriction(isBrownian ? 1000 : 2);
    integrator.setParticleFrictions(trial.unequalFriction ? rates : std::vector<double>());
    simulation.setFrictionModel(trial.friction);
    if (simulation.scheme != Scheme::Explicit)
        simulation.thermal().setVelocityGradient({{{0, trial.shearRate, 0}, {}, {}}});
    simulation.start(model.x, model.v);
}

/** Take steps, and verify each. */
std::vector<Snapshot> run(Simulation& simulation, int steps, double tolerance) {
    std::vector<Snapshot> path{simulation.snapshot()};
    for (int step = 1; step <= steps; step++) {
        try {
            simulation.integrator().step(1);
        } catch (const std::exception& error) {
            ADD_FAILURE() << "step " << step << ": " << error.what();
            break;
        }
        path.push_back(simulation.snapshot());
        if (const auto result = verifyStep(simulation, path[step - 1], path[step], tolerance); !result) {
            ADD_FAILURE() << "step " << step << ": " << result.message();
            break;
        }
    }
    return path;
}

/** Positions agree to a distance, and velocities to that distance per step. */
void expectSamePath(const std::vector<Snapshot>& path, const std::vector<Snapshot>& expected, double gap) {
    for (std::size_t step = 1; step < std::min(path.size(), expected.size()); step++) {
        ASSERT_TRUE(areClose(path[step].x, expected[step].x, gap)) << "positions after step " << step;
        ASSERT_TRUE(areClose(path[step].v, expected[step].v, gap / stepSize))
            << "velocities after step " << step;
    }
}

/**
 * How far two right paths can part, in nm: by what each solve leaves, and by the rounding on a device. Dirac
 * friction that is zero on some beads is a limit, taken with tiny weights, and that magnifies rounding.
 */
double allowedGap(const Simulation& simulation, const Trial& trial) {
    const bool takesLimit = trial.unequalFriction && trial.friction == DiracIntegrator::Dirac;
    const Accuracy& accuracy = simulation.device.accuracy;
    return 100 * trial.tolerance + (takesLimit ? 2 * accuracy.leastFriction : 0) +
           10 * accuracy.coordinates * largest(simulation.model().x) + 0.01 * accuracy.forces;
}

Model mergeTable(int dimensions, Reach least) {
    std::vector<Model> parts;
    for (const Entry& entry : table())
        if (entry.model.dimensions == dimensions && entry.reach >= least)
            parts.push_back(entry.model);
    return merge(parts);
}

void checkAgainstReference(const Model& model, const Device& device, Scheme scheme, int steps) {
    SCOPED_TRACE(model.name);
    // Every device asks for the same paths.
    static std::map<std::string, std::vector<std::vector<Snapshot>>> known;
    auto& expected = known[model.name + nameOf(scheme)];
    const bool isReference = device.platform == "Reference";
    if (expected.empty() || isReference) {
        expected.clear();
        Simulation reference(model, referenceDevice(), scheme);
        for (const Trial& trial : trials) {
            SCOPED_TRACE(std::string("on Reference, with ") + trial.name);
            prepare(reference, trial);
            expected.push_back(run(reference, steps, trial.tolerance));
            EXPECT_GT(distance(expected.back().back().x, model.x), 1e-3);
        }
    }
    if (isReference)
        return;
    Simulation simulation(model, device, scheme);
    for (std::size_t i = 0; i < trials.size(); i++) {
        SCOPED_TRACE(trials[i].name);
        prepare(simulation, trials[i]);
        expectSamePath(run(simulation, steps, trials[i].tolerance), expected[i],
                       allowedGap(simulation, trials[i]));
    }
}

void checkTable(const Device& device, Scheme scheme) {
    if (device.isHost()) {
        for (const auto& [model, reach] : table())
            checkAgainstReference(model, device, scheme, reach == Reach::Brief ? 2 : 8);
    } else { // Each Context compiles its kernels, so there are few.
        checkAgainstReference(mergeTable(3, Reach::Brief), device, scheme, 3);
        checkAgainstReference(mergeTable(2, Reach::Brief), device, scheme, 8);
    }
}

DEVICE_SUITE(Table, allDevices());

TEST_P(Table, Langevin) {
    checkTable(device(), Scheme::Langevin);
}

TEST_P(Table, Brownian) {
    checkTable(device(), Scheme::Brownian);
}

DEVICE_SUITE(WholeTable, allDevices({"Reference", "single", "mixed"}));

TEST_P(WholeTable, FollowsReferenceForAHundredSteps) {
    const Model model = mergeTable(3, Reach::Direct);
    const auto finish = [&](const Device& where) {
        Simulation simulation(model, where, Scheme::Langevin);
        prepare(simulation, trials[2]);
        simulation.integrator().step(99);
        return run(simulation, 1, trials[2].tolerance).back();
    };
    static const Snapshot expected = finish(referenceDevice());

    EXPECT_TRUE(areClose(finish(device()).x, expected.x, 1e-6)) << model.name;
}

// The explicit equations use no vector lanes, so one instruction set will do.
DEVICE_SUITE(ExplicitTable, allDevices({"portable", "avx"}));

TEST_P(ExplicitTable, RungeKutta) {
    checkTable(device(), Scheme::Explicit);
}

DEVICE_SUITE(Conservation, hostPlatforms());

TEST_P(Conservation, RodsKeepMomentumAndAngularMomentum) {
    for (const Entry& entry : table()) {
        Model model = entry.model;
        const bool isFree = std::count(model.masses.begin(), model.masses.end(), 0) == 0;
        if (!isFree || model.dimensions == 2 || entry.reach == Reach::Brief)
            continue;
        model.loads.assign(model.size(), {});
        Simulation simulation(model, device(), Scheme::Langevin);
        const auto momenta = [&] {
            const Snapshot now = simulation.snapshot();
            Field sums(2);
            for (int p = 0; p < model.size(); p++) {
                sums[0] += now.v[p] * model.masses[p];
                sums[1] += now.x[p].cross(now.v[p]) * model.masses[p];
            }
            return sums;
        };
        const Field atStart = momenta();
        simulation.integrator().setFriction(0);
        simulation.integrator().setStepSize(stepSize);
        simulation.integrator().step(10);
        EXPECT_TRUE(areClose(momenta(), atStart, 1e-8 * largest(atStart))) << model.name;
    }
}

/** Run the systems that a baseline can handle, and compare it with the direct solver. */
void checkBaseline(const Device& device, DiracLangevinIntegrator::ConstraintSolver solver, Reach reach) {
    for (const Entry& entry : table()) {
        if (entry.reach < reach)
            continue;
        SCOPED_TRACE(entry.model.name);
        Simulation direct(entry.model, device, Scheme::Langevin),
            baseline(entry.model, device, Scheme::Langevin);
        baseline.langevin().setConstraintSolver(solver);
        baseline.langevin().setLincsOrder(100);
        baseline.langevin().setLincsIterations(4);
        for (const Trial& trial : {trials[0], trials[2]}) {
            SCOPED_TRACE(trial.name);
            prepare(direct, trial);
            prepare(baseline, trial);
            const double tolerance = solver == DiracLangevinIntegrator::Lincs ? 1e-8 : trial.tolerance;
            expectSamePath(run(baseline, 4, tolerance), run(direct, 4, trial.tolerance), 1000 * tolerance);
        }
        // A silent fall back to the direct solver would pass everything above.
        EXPECT_GT(baseline.langevin().getMeanIterations(), direct.langevin().getMeanIterations());
    }
}

DEVICE_SUITE(Baselines, hostPlatforms());

TEST_P(Baselines, ShakeFollowsTheDirectSolver) {
    checkBaseline(device(), DiracLangevinIntegrator::Shake, Reach::Shake);
}

TEST_P(Baselines, LincsOfHighOrderFollowsTheDirectSolver) {
    checkBaseline(device(), DiracLangevinIntegrator::Lincs, Reach::Lincs);
}

} // namespace
} // namespace OpenMMDirac::Tests
