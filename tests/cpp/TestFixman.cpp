// FixmanForce against the dense determinant and its finite differences.

#include "DeviceTest.h"
#include "Referee.h"
#include "Shapes.h"
#include "Table.h"
#include "Verifier.h"

namespace OpenMMDirac::Tests {
namespace {

double denseEnergy(const Model& model) {
    return roomKT / 2 * Referee::logMetric(model);
}

Field denseForces(Model model) {
    constexpr double shift = 1e-6;
    Field forces(model.size());
    for (int p = 0; p < model.size(); p++)
        for (int axis = 0; axis < 3; axis++) {
            const double middle = model.x[p][axis];
            for (const double side : {-1, 1}) {
                model.x[p][axis] = middle + side * shift;
                forces[p][axis] -= side * denseEnergy(model) / (2 * shift);
            }
            model.x[p][axis] = middle;
        }
    return forces;
}

/** The specimens, each three times over so that they share vector lanes, and their dense values. */
struct Expectation {
    Expectation() {
        std::vector<Model> parts;
        for (const Model& part : specimens(false)) {
            const Field own = denseForces(part);
            for (int copy = 0; copy < 3; copy++) {
                parts.push_back(part);
                energy += denseEnergy(part);
                forces.insert(forces.end(), own.begin(), own.end());
            }
        }
        model = merge(parts);
    }

    Model model;
    double energy = 0;
    Field forces;
};

DEVICE_SUITE(Fixman, allDevices());

TEST_P(Fixman, EnergyAndForcesEqualTheDenseOnes) {
    static const Expectation expected;
    const Simulation simulation(expected.model, device(), Scheme::Langevin, 300);
    const double rounding = 1000 * device().accuracy.forces;
    EXPECT_NEAR(simulation.potentialEnergy(), expected.energy,
                (1e-10 + rounding / 100) * std::abs(expected.energy));
    EXPECT_TRUE(areClose(simulation.forces(), expected.forces, (1e-7 + rounding) * largest(expected.forces)))
        << expected.model.name;
}

DEVICE_SUITE(FixmanOnHost, hostDevices());

TEST_P(FixmanOnHost, TheForceIsMinusTheGradientOfTheEnergyOnLargeSystems) {
    Random random(1);
    for (const auto& [model, reach] : table()) {
        if (isRedundant(model) || !model.sites.empty() || model.dimensions == 2)
            continue;
        SCOPED_TRACE(model.name);
        Simulation simulation(model, device(), Scheme::Langevin, 300);
        const Simulation reference(model, referenceDevice(), Scheme::Langevin, 300);
        const Field forces = simulation.forces();
        EXPECT_TRUE(areClose(forces, reference.forces(), 1e-9 * largest(forces)));
        EXPECT_NEAR(simulation.potentialEnergy() / reference.potentialEnergy(), 1, 1e-11);
        Field ahead = model.x, behind = model.x;
        double work = 0, squares = 0;
        for (int p = 0; p < model.size(); p++) {
            const Vec3 shift = random.inBall(2e-6);
            ahead[p] += shift;
            behind[p] -= shift;
            work += 2 * forces[p].dot(shift);
            squares += std::pow(2 * forces[p].dot(shift), 2);
        }
        simulation.start(ahead, model.v);
        const double energyAhead = simulation.potentialEnergy();
        simulation.start(behind, model.v);
        EXPECT_NEAR(simulation.potentialEnergy() - energyAhead, work, 1e-4 * std::sqrt(squares));
    }
}

TEST_P(FixmanOnHost, RedundantRodsAreRefused) {
    ModelBuilder b("methane", 1);
    for (int copy = 0; copy < 9; copy++)
        addMethane(b);
    const Simulation simulation(b.model, device(), Scheme::Langevin, 300);
    try {
        ADD_FAILURE() << "the energy is " << simulation.potentialEnergy();
    } catch (const std::exception& error) {
        EXPECT_PRED_FORMAT2(testing::IsSubstring, "redundant", error.what());
    }
}

} // namespace
} // namespace OpenMMDirac::Tests
