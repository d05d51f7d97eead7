// What the integrators report of a state, against dense evaluations.

#include "DeviceTest.h"
#include "Referee.h"
#include "Shapes.h"
#include "Table.h"
#include "Verifier.h"

namespace OpenMMDirac::Tests {
namespace {

using Referee::Drag;

std::vector<Model> movingSpecimens(int dimensions, bool withRedundancy = true) {
    std::vector<Model> parts = specimens(withRedundancy, dimensions);
    for (Model& part : parts)
        part.v = Referee::tangentVelocities(part);
    return parts;
}

template <class Expected>
void expectTensions(Simulation& simulation, const std::vector<Model>& parts, Expected expectedFor) {
    const std::vector<double> all = simulation.tensions();
    const Accuracy& accuracy = simulation.device.accuracy;

    auto first = all.begin();
    for (const Model& part : parts) {
        const std::vector<double> expected = expectedFor(part), actual(first, first + part.numRods());
        // Picking the least norm costs half of the digits.
        const double relative = 1e-9 + 1000 * accuracy.forces +
                                (isRedundant(part) ? 2e-6 + 5 * std::sqrt(accuracy.coordinates) : 0);
        EXPECT_TRUE(areClose(actual, expected, relative * largest(expected))) << part.name;
        first += part.numRods();
    }
}

DEVICE_SUITE(Tensions, allDevices());

TEST_P(Tensions, InertialOnesEqualTheDenseMultipliersOfLeastNorm) {
    for (const Scheme scheme : {Scheme::Explicit, Scheme::Langevin}) {
        Simulation simulation(merge(movingSpecimens(3)), device(), scheme);
        simulation.integrator().setStepSize(0.01);
        simulation.integrator().setParticleFrictions(simulation.model().frictions);
        Model model = simulation.model();
        const Field forces = model.forces();
        for (int p = 0; p < model.size() && scheme == Scheme::Langevin; p++)
            if (model.moves(p))
                model.v[p] -= forces[p] * (0.005 / model.masses[p]);
        simulation.start(model.x, model.v);
        for (const Drag drag : {Drag::Dirac, Drag::Stokes}) {
            SCOPED_TRACE(std::string(nameOf(scheme)) + (drag == Drag::Dirac ? ", Dirac" : ", Stokes"));
            simulation.setFrictionModel(drag == Drag::Dirac ? DiracIntegrator::Dirac
                                                            : DiracIntegrator::Stokes);
            expectTensions(simulation, movingSpecimens(3),
                           [&](const Model& part) { return Referee::tensions(part, drag); });
        }
    }
}

TEST_P(Tensions, OverdampedOnesBalanceTheForcesWithDragsForMasses) {
    const std::vector<Model> parts = specimens(true);
    Simulation simulation(merge(parts), device(), Scheme::Brownian);
    simulation.thermal().setTemperature(0);
    simulation.integrator().setParticleFrictions(simulation.model().frictions);
    expectTensions(simulation, parts, [](Model part) {
        for (int p = 0; p < part.size(); p++) {
            part.masses[p] *= part.frictions[p];
            part.v[p] = Vec3();
        }
        return Referee::tensions(part, Drag::Stokes);
    });
}

DEVICE_SUITE(Readings, hostPlatforms());

TEST_P(Readings, TensionsInTwoDimensions) {
    const std::vector<Model> parts = movingSpecimens(2, false);
    Simulation simulation(merge(parts), device(), Scheme::Explicit);
    simulation.integrator().setParticleFrictions(simulation.model().frictions);
    expectTensions(simulation, parts, [](const Model& part) { return Referee::tensions(part, Drag::Dirac); });
}

TEST_P(Readings, AStraightChainReadsItsPullInEveryRod) {
    ModelBuilder b("a straight chain", 1);
    addRegularChain(b, 1000, {Vec3(0.6, 0.8, 0)}, {20, 70, 300});
    b.model.v.assign(1000, Vec3());
    b.model.loads.assign(1000, {});
    b.model.loads.front().pull = Vec3(-30, -40, 0);
    b.model.loads.back().pull = Vec3(30, 40, 0);
    Simulation simulation(b.model, device(), Scheme::Explicit);
    EXPECT_TRUE(areClose(simulation.tensions(), std::vector<double>(999, 50), 1e-7));
}

TEST_P(Readings, BrownianTensionsAreTheMaxwellAverageOfInertialOnes) {
    // Up to eight beads, the average over the noise is exact.
    std::vector<Model> parts;
    for (const Model& part : specimens(true))
        if (part.size() <= 8)
            parts.push_back(part);
    Simulation simulation(merge(parts), device(), Scheme::Brownian);
    expectTensions(simulation, parts, [](Model part) {
        part.frictions.assign(part.size(), 0);
        part.v.assign(part.size(), Vec3());
        std::vector<double> mean = Referee::tensions(part, Drag::Stokes);
        // The rest is quadratic in the velocities, so each component can be taken alone.
        part.loads.assign(part.size(), {});
        for (int p = 0; p < part.size(); p++)
            for (int axis = 0; axis < 3 && part.moves(p); axis++) {
                Model probe = part;
                probe.v[p][axis] = std::sqrt(roomKT / part.masses[p]);
                probe.v = Referee::tangentVelocities(probe);
                const std::vector<double> share = Referee::tensions(probe, Drag::Stokes);
                for (int k = 0; k < part.numRods(); k++)
                    mean[k] += share[k];
            }
        return mean;
    });
}

TEST_P(Readings, TheTemperatureCountsIndependentRods) {
    for (const int dimensions : {3, 2})
        for (const Model& model : movingSpecimens(dimensions)) {
            double twiceKinetic = 0;
            for (int p = 0; p < model.size(); p++)
                twiceKinetic += model.masses[p] * model.v[p].dot(model.v[p]);
            Simulation simulation(model, device(), Scheme::Langevin);
            const double kT = simulation.integrator().computeSystemTemperature() * roomKT / 300;
            EXPECT_NEAR(twiceKinetic / kT, Referee::freedoms(model), 1e-6)
                << model.name << " in " << dimensions << "D";
        }
}

} // namespace
} // namespace OpenMMDirac::Tests
