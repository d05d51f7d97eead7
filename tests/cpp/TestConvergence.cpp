// Whole paths without noise: against the dense bracket, and against what is known exactly.

#include "DeviceTest.h"
#include "Referee.h"
#include "Shapes.h"
#include "Verifier.h"

namespace OpenMMDirac::Tests {
namespace {

using Referee::Drag;

constexpr double duration = 0.4;

DiracIntegrator::FrictionModel modelFor(Drag drag) {
    return drag == Drag::Dirac ? DiracIntegrator::Dirac : DiracIntegrator::Stokes;
}

/** A chain with a bead that has no friction, an anchored tree and a ring. */
std::vector<Model> tumblers() {
    ModelBuilder chain("a chain", 1), tree("a tree", 2), ring("a ring", 3);
    addChain(chain, 4);
    chain.model.frictions[1] = 0;
    addAnchoredChain(tree, 2, false);
    tree.grow(1);
    addRing(ring, 4);
    std::vector<Model> parts{chain.model, tree.model, ring.model};
    for (Model& part : parts)
        part.v = Referee::tangentVelocities(part);
    return parts;
}

/** Follow the dense bracket by the 3/8 rule, which is not the method under test. */
Model followBracket(Model model, Drag drag) {
    constexpr int steps = 160;
    std::vector<Referee::Rates> stages;
    const auto ahead = [&](const std::vector<double>& weights) {
        Model moved = model;
        for (std::size_t stage = 0; stage < weights.size(); stage++)
            for (int p = 0; p < model.size(); p++) {
                moved.x[p] += stages[stage].x[p] * (weights[stage] * duration / steps);
                moved.v[p] += stages[stage].v[p] * (weights[stage] * duration / steps);
            }
        return moved;
    };
    for (int step = 0; step < steps; step++) {
        stages.clear();
        for (const std::vector<double>& weights :
             {std::vector<double>{}, {1.0 / 3}, {-1.0 / 3, 1}, {1, -1, 1}})
            stages.push_back(Referee::bracketRates(ahead(weights), drag));
        model = ahead({1.0 / 8, 3.0 / 8, 3.0 / 8, 1.0 / 8});
    }
    return model;
}

const Field& exactEnd(Drag drag) {
    static std::map<Drag, Field> known;
    if (known.count(drag) == 0) {
        std::vector<Model> parts = tumblers();
        for (Model& part : parts)
            part = followBracket(part, drag);
        known[drag] = merge(parts).x;
    }
    return known[drag];
}

/** Start from the model's state, with leapfrog velocities put half a kick behind. */
void begin(Simulation& simulation, double stepSize, const std::vector<double>& frictions, Drag drag) {
    const Model& model = simulation.model();
    simulation.integrator().setStepSize(stepSize);
    simulation.integrator().setConstraintTolerance(1e-13);
    simulation.integrator().setParticleFrictions(frictions);
    simulation.setFrictionModel(modelFor(drag));
    if (simulation.scheme != Scheme::Explicit)
        simulation.thermal().setTemperature(0);
    Field v = model.v;
    const Field forces = model.forces();
    for (int p = 0; p < model.size() && simulation.scheme == Scheme::Langevin; p++)
        if (model.moves(p))
            v[p] -= forces[p] * (stepSize / 2 / model.masses[p]);
    simulation.start(model.x, v);
}

double errorAfter(Simulation& simulation, int steps, Drag drag) {
    begin(simulation, duration / steps, simulation.model().frictions, drag);
    simulation.integrator().step(steps);
    return distance(simulation.snapshot().x, exactEnd(drag));
}

void expectOrder(Simulation& simulation, int steps, double order, double tolerance) {
    for (const Drag drag : {Drag::Dirac, Drag::Stokes}) {
        const double coarse = errorAfter(simulation, steps, drag),
                     fine = errorAfter(simulation, 2 * steps, drag);
        EXPECT_NEAR(std::log2(coarse / fine), order, tolerance)
            << "errors " << coarse << " and " << fine << ", friction model " << modelFor(drag);
        EXPECT_LT(fine, 0.01 * distance(exactEnd(Drag::Dirac), exactEnd(Drag::Stokes)));
    }
}

DEVICE_SUITE(Convergence, hostPlatforms());

TEST_P(Convergence, RungeKuttaHasOrderFour) {
    Simulation simulation(merge(tumblers()), device(), Scheme::Explicit);
    for (const bool projection : {false, true}) {
        simulation.rungeKutta().setProjection(projection);
        expectOrder(simulation, 20, 4, 0.2);
    }
}

TEST_P(Convergence, AdaptiveSubstepsMeetTheirTolerance) {
    Simulation simulation(merge(tumblers()), device(), Scheme::Explicit);
    for (const double tolerance : {1e-5, 1e-7, 1e-9}) {
        simulation.rungeKutta().setErrorTolerance(tolerance);
        EXPECT_LT(errorAfter(simulation, 1, Drag::Dirac), 5 * tolerance);
    }
}

TEST_P(Convergence, LangevinAtZeroTemperatureHasOrderTwo) {
    Simulation simulation(merge(tumblers()), device(), Scheme::Langevin);
    expectOrder(simulation, 80, 2, 0.05);
}

TEST_P(Convergence, WithoutProjectionBothConstraintsKeepTheirStartingValues) {
    Model model = merge(tumblers());
    Random random(4);
    for (int p = 0; p < model.size(); p++)
        if (model.moves(p)) {
            model.x[p] += random.inBall(0.03);
            model.v[p] += random.inBall(0.1);
        }
    Simulation simulation(model, device(), Scheme::Explicit);
    simulation.rungeKutta().setProjection(false);
    const auto constraints = [&] {
        const Snapshot now = simulation.snapshot();
        std::vector<double> values;
        for (const auto& [i, j, length, inSystem] : model.rods) {
            const Vec3 d = now.x[i] - now.x[j];
            values.insert(values.end(), {(d.dot(d) - length * length) / 2, d.dot(now.v[i] - now.v[j])});
        }
        return values;
    };
    const std::vector<double> atStart = constraints();
    simulation.integrator().step(400);
    EXPECT_GT(distance(simulation.snapshot().x, model.x), 0.05);
    EXPECT_GT(largest(atStart), 0.01);
    EXPECT_TRUE(areClose(constraints(), atStart, 1e-10));
}

TEST_P(Convergence, ThePendulumHasPeriodTwo) {
    ModelBuilder b("a pendulum", 1);
    b.attach(b.add(Vec3(), 0), Vec3(1, 0, 0), 1);
    b.model.v[1] = Vec3();
    b.model.loads[1] = {Vec3(0, -13.750371636040746, 0), 0};
    for (const auto& [scheme, error] : {std::pair{Scheme::Explicit, 1e-9}, {Scheme::Langevin, 3e-5}}) {
        Simulation simulation(b.model, device(), scheme);
        begin(simulation, 0.001, {0, 0}, Drag::Dirac);
        // At the bottom, where it is fastest, an error in the period shows most.
        for (const Vec3& expected : {Vec3(0, -1, 0), Vec3(-1, 0, 0), Vec3(0, -1, 0), Vec3(1, 0, 0)}) {
            simulation.integrator().step(500);
            EXPECT_LT(norm(simulation.snapshot().x[1] - expected), error) << nameOf(scheme);
        }
    }
}

TEST_P(Convergence, TheDumbbellFeelsTwoDifferentDrags) {
    ModelBuilder b("a dumbbell", 1);
    b.attach(b.add(Vec3(), 1), Vec3(1, 0, 0), 1);
    b.model.v.assign(2, Vec3(1, 0, 0));
    b.model.loads.assign(2, {});
    for (const Scheme scheme : {Scheme::Explicit, Scheme::Langevin}) {
        Simulation simulation(b.model, device(), scheme);
        // Along its axis, drags of 1 and 9 give 4/(1/1 + 1/9) by the Dirac bracket, and 1 + 9 by Stokes.
        for (const auto& [drag, coefficient] : {std::pair{Drag::Dirac, 3.6}, {Drag::Stokes, 10.0}}) {
            begin(simulation, 0.001, {1, 9}, drag);
            simulation.integrator().step(200);
            EXPECT_NEAR(-2 * std::log(simulation.snapshot().v[0][0]) / 0.2, coefficient, 1e-4)
                << nameOf(scheme);
        }
    }
}

TEST_P(Convergence, LangevinWithoutFrictionConservesEnergyWithoutDrift) {
    Model model = merge(tumblers());
    for (Model::Load& load : model.loads)
        load.trap = 5;
    Simulation simulation(model, device(), Scheme::Langevin);
    const auto energyErrors = [&](double stepSize, int samples) {
        begin(simulation, stepSize, std::vector<double>(model.size()), Drag::Dirac);
        const double atStart = simulation.totalEnergy();
        std::vector<double> errors(samples);
        for (double& error : errors) {
            simulation.integrator().step(static_cast<int>(std::lround(0.1 / stepSize)));
            error = simulation.totalEnergy() - atStart;
        }
        return errors;
    };
    EXPECT_NEAR(largest(energyErrors(0.01, 10)) / largest(energyErrors(0.005, 10)), 4, 0.2);
    const std::vector<double> errors = energyErrors(0.02, 1000);
    EXPECT_LT(largest(errors), 0.1 * roomKT);
    // An error that grew in proportion to time would be five times as large at the end.
    EXPECT_LT(largest(errors), 2 * largest(std::vector<double>(errors.begin(), errors.begin() + 200)));
}

} // namespace
} // namespace OpenMMDirac::Tests
