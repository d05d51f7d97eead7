// Random linkages, masses, frictions and starts: a step meets its tolerance, or raises and changes nothing.

#include "DeviceTest.h"
#include "Shapes.h"
#include "Verifier.h"
#include "openmm/OpenMMException.h"

#include <set>

namespace OpenMMDirac::Tests {
namespace {

enum class Linking : std::uint8_t {
    /** No loop and at most one anchor, so any lengths are possible. */
    Trees,
    /** Up to three large loops, which have slack. */
    Loops,
    /** Any rods and anchors, so perhaps redundant or nearly singular. */
    Tangles
};

void addRandomMolecule(ModelBuilder& b, Linking linking) {
    Random& random = b.random;
    const int first = b.model.size(), beads = 1 + random.below(linking == Linking::Tangles ? 15 : 40);
    const double branching = random.chance(0.4) ? 0 : random.uniform(), heaviest = random.logUniform(10, 1e4);
    const auto mass = [&] { return random.logUniform(10, heaviest); };
    b.add(random.inBall(1), random.chance(0.2) ? 0 : mass());
    for (int i = 1; i < beads; i++) {
        // The square favours the first beads, which become hubs.
        const bool branches = random.chance(branching);
        const int parent = branches ? static_cast<int>(i * std::pow(random.uniform(), 2)) : i - 1;
        const double length = random.logUniform(0.15, 1);
        const Vec3 offset = b.anyDirection() * length;
        b.attach(first + parent, offset, linking == Linking::Tangles && random.chance(0.1) ? 0 : mass());
    }
    for (int loop = 0; linking == Linking::Loops && loop < 3 && random.chance(0.7); loop++) {
        const int from = first + random.below(beads);
        b.link(b.grow(from, 5 + random.below(10)), from);
    }
    std::set<std::pair<int, int>> joined;
    for (const Model::Link& rod : b.model.rods)
        joined.insert({rod.first, rod.second});
    for (int extra = linking == Linking::Tangles ? random.below(2 * beads) : 0; extra > 0; extra--) {
        const int i = first + random.below(beads), j = first + random.below(beads);
        if (i < j && joined.insert({i, j}).second)
            b.link(i, j);
    }
}

enum class Start : std::uint8_t { Exact, MovedBeads, OtherLengths, HugeStep };
constexpr std::array startNames{"exact start", "moved beads", "other lengths", "huge step"};

/** Beads moved so that no rod changes by more than 30%, in two dimensions of its length in the plane. */
Field moveBeads(const Model& model, Random& random) {
    std::vector<double> room(model.size(), 1);
    for (const auto& [i, j, length, inSystem] : model.rods) {
        const Vec3 d = model.x[i] - model.x[j];
        for (const int p : {i, j})
            room[p] = std::min(room[p], model.dimensions == 2 ? std::hypot(d[0], d[1]) : length);
    }
    Field x = model.x;
    for (int p = 0; p < model.size(); p++) {
        const Vec3 shift = random.inBall(0.15 * room[p]);
        if (model.moves(p))
            x[p] += Vec3(shift[0], shift[1], model.dimensions == 2 ? 0 : shift[2]);
    }
    return x;
}

void prepare(Simulation& simulation, const Model& model, Start start, Random& random) {
    const bool isBrownian = simulation.scheme == Scheme::Brownian;
    const double withoutFriction = isBrownian || random.chance(0.5) ? 0 : random.uniform();
    std::vector<double> rates(model.size()), lengths = model.lengths();
    for (double& rate : rates)
        rate = random.chance(withoutFriction) ? 0 : random.logUniform(0.1, 100) * (isBrownian ? 1e4 : 1);
    for (int k = 0; k < model.numRods() && start == Start::OtherLengths; k++) {
        const Vec3 d = model.x[model.rods[k].first] - model.x[model.rods[k].second];
        const double factor = random.uniform(0.7, 1.3);
        lengths[k] =
            model.dimensions == 2 ? std::hypot(factor * std::hypot(d[0], d[1]), d[2]) : factor * lengths[k];
    }
    DiracIntegrator& integrator = simulation.integrator();
    integrator.setFriction(rates[0]);
    integrator.setParticleFrictions(random.chance(0.3) ? std::vector<double>() : rates);
    integrator.setConstraintTolerance(random.logUniform(1e-12, 1e-5));
    integrator.setStepSize(start == Start::HugeStep ? random.logUniform(0.05, 100) : 0.001);
    simulation.setFrictionModel(random.chance(0.5) ? DiracIntegrator::Dirac : DiracIntegrator::Stokes);
    simulation.setLengths(lengths);
    simulation.start(start == Start::MovedBeads ? moveBeads(model, random) : model.x, model.v);
}

/** Take a few steps. Returns the error that stopped them, or nothing. */
std::string attempt(Simulation& simulation, bool needsRepair) {
    Snapshot before = simulation.snapshot();
    for (int step = 0; step < 3; step++) {
        try {
            simulation.integrator().step(1);
        } catch (const OpenMM::OpenMMException& error) {
            const Snapshot after = simulation.snapshot();
            EXPECT_TRUE(areClose(after.x, before.x, 0)) << "positions after: " << error.what();
            EXPECT_TRUE(areClose(after.v, before.v, 0)) << "velocities after: " << error.what();
            EXPECT_EQ(after.time, before.time);
            EXPECT_EQ(after.steps, before.steps);
            return error.what();
        }
        const Snapshot after = simulation.snapshot();
        EXPECT_TRUE(verifyStep(simulation, before, after, simulation.integrator().getConstraintTolerance(),
                               needsRepair && step == 0));
        before = after;
    }
    return "";
}

void checkRandomGraphs(const Device& device, Linking linking) {
    // A GPU compiles kernels for each number of particles, so there one System of a fixed size holds all
    // molecules.
    const int graphs = device.isHost() ? 12 : 1;
    int refusals = 0;
    for (int seed = 1; seed <= graphs; seed++) {
        ModelBuilder b("a random graph", 1000 * static_cast<int>(linking) + seed, seed % 4 == 0 ? 2 : 3);
        for (int molecules = device.isHost() ? 1 + b.random.below(5) : 20; molecules > 0; molecules--)
            addRandomMolecule(b, linking);
        while (!device.isHost() && b.model.size() < 1000)
            b.start();
        const Model model = shuffle(b.model, b.random);
        for (const Scheme scheme : allSchemes) {
            Simulation simulation(model, device, scheme);
            // The exact start comes last, to show that no failure leaves anything behind.
            for (const Start start :
                 {Start::MovedBeads, Start::OtherLengths, Start::HugeStep, Start::Exact}) {
                SCOPED_TRACE(testing::Message() << "seed " << seed << ", " << nameOf(scheme) << ", "
                                                << startNames[static_cast<int>(start)]);
                prepare(simulation, model, start, b.random);
                const std::string error =
                    attempt(simulation, start == Start::MovedBeads || start == Start::OtherLengths);
                refusals += error.empty() ? 0 : 1;
                const bool isFeasible = start == Start::OtherLengths ? linking == Linking::Trees
                                        : start == Start::MovedBeads ? linking != Linking::Tangles
                                                                     : start == Start::Exact;
                EXPECT_TRUE(error.empty() || !isFeasible) << error;
            }
        }
    }
    EXPECT_GT(refusals, 0) << "no case has tested what a failure leaves";
}

// On a GPU, mixed precision solves with the same arithmetic as double.
DEVICE_SUITE(RandomGraphs, allDevices({"double"}));

TEST_P(RandomGraphs, Trees) {
    checkRandomGraphs(device(), Linking::Trees);
}

TEST_P(RandomGraphs, Loops) {
    checkRandomGraphs(device(), Linking::Loops);
}

TEST_P(RandomGraphs, Tangles) {
    checkRandomGraphs(device(), Linking::Tangles);
}

} // namespace
} // namespace OpenMMDirac::Tests
