#include "Verifier.h"

#include <numeric>

namespace OpenMMDirac::Tests {
namespace {

using testing::AssertionFailure;
using testing::AssertionResult;
using testing::AssertionSuccess;

/** Unlike std::max, this keeps a NaN. */
double worse(double a, double b) {
    return std::isnan(a) || a > b ? a : b;
}

/** The rounding floor of the manual for each rod: 4ε times its molecule's extent over its shortest rod. */
std::vector<double> roundingFloors(const Model& model, const Field& x, double epsilon) {
    std::vector<int> parent(model.size());
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&](int p) {
        while (parent[p] != p)
            p = parent[p] = parent[parent[p]];
        return p;
    };
    for (const Model::Link& rod : model.rods)
        if (model.moves(rod.first) && model.moves(rod.second))
            parent[root(rod.second)] = root(rod.first);
    const auto moleculeOf = [&](const Model::Link& rod) {
        return root(model.moves(rod.first) ? rod.first : rod.second);
    };
    std::vector<double> extent(model.size()), shortest(model.size(), HUGE_VAL), floors(model.numRods());
    for (const Model::Link& rod : model.rods) {
        const int molecule = moleculeOf(rod);
        extent[molecule] = std::max({extent[molecule], norm(x[rod.first]), norm(x[rod.second])});
        shortest[molecule] = std::min(shortest[molecule], rod.length);
    }
    for (int k = 0; k < model.numRods(); k++) {
        const int molecule = moleculeOf(model.rods[k]);
        floors[k] = 4 * epsilon * extent[molecule] / shortest[molecule];
    }
    return floors;
}

AssertionResult verifyRods(const Simulation& simulation, const Snapshot& now, double stepSize,
                           double tolerance) {
    const Model& model = simulation.model();
    const std::vector<double> floors = roundingFloors(model, now.x, simulation.device.accuracy.coordinates);
    for (int k = 0; k < model.numRods(); k++) {
        const auto& [i, j, length, inSystem] = model.rods[k];
        if (!model.moves(i) && !model.moves(j))
            continue;
        const Vec3 d = now.x[i] - now.x[j];
        const double allowed = std::max({tolerance, floors[k], simulation.device.accuracy.smallestTolerance});
        const double error = norm(d) / length - 1;
        const double growth = simulation.scheme == Scheme::Brownian
                                  ? 0
                                  : stepSize * d.dot(now.v[i] - now.v[j]) / (length * length);
        // Rounding also tilts the rod, so that a little of its turning is taken for growth.
        const double turn = stepSize * norm(now.v[i] - now.v[j]) / length;
        if (!(std::abs(error) <= allowed && std::abs(growth) <= allowed + turn * floors[k]))
            return AssertionFailure() << "rod " << k << " (beads " << i << " and " << j << ") is off by "
                                      << error << " of its length, and grows by " << growth
                                      << " in a step, where " << allowed << " is allowed";
    }
    return AssertionSuccess();
}

AssertionResult verifyParticles(const Model& model, const Snapshot& before, const Snapshot& after,
                                double rounding) {
    std::vector<bool> isSite(model.size());
    for (const auto& [site, i, j] : model.sites) {
        isSite[site] = true;
        if (!(norm(after.x[site] - (after.x[i] + after.x[j]) / 2) <= rounding))
            return AssertionFailure() << "virtual site " << site << " is out of place";
    }
    for (int p = 0; p < model.size(); p++) {
        const char* fault = nullptr;
        if (!std::isfinite(norm(after.x[p]) + norm(after.v[p])))
            fault = " is not finite";
        else if (!model.moves(p) && !isSite[p] && after.x[p] != before.x[p])
            fault = " is fixed, but has moved";
        else if (model.moves(p) && model.dimensions == 2 &&
                 (after.x[p][2] != before.x[p][2] || after.v[p][2] != 0))
            fault = " moves along z in two dimensions";
        if (fault != nullptr)
            return AssertionFailure() << "bead " << p << fault << ": at " << after.x[p] << " from "
                                      << before.x[p] << ", with velocity " << after.v[p];
    }
    return AssertionSuccess();
}

AssertionResult verifyDisplacements(const Model& model, const Snapshot& before, const Snapshot& after,
                                    double stepSize, double rounding) {
    for (int p = 0; p < model.size(); p++)
        if (model.moves(p) && !(norm(after.x[p] - before.x[p] - after.v[p] * stepSize) <= rounding))
            return AssertionFailure() << "bead " << p << " moved by " << after.x[p] - before.x[p]
                                      << ", but its velocity gives " << after.v[p] * stepSize;
    return AssertionSuccess();
}

template <class Value, class Size>
AssertionResult compare(const std::vector<Value>& actual, const std::vector<Value>& expected,
                        double tolerance, Size size) {
    if (actual.size() != expected.size())
        return AssertionFailure() << actual.size() << " entries, not " << expected.size();
    std::size_t worst = 0;
    double gap = 0;
    for (std::size_t i = 0; i < actual.size() && !std::isnan(gap); i++)
        if (const double here = size(actual[i] - expected[i]); !(here <= gap)) {
            worst = i;
            gap = here;
        }
    if (gap <= tolerance)
        return AssertionSuccess();
    return AssertionFailure() << "entry " << worst << " is " << actual[worst] << ", not " << expected[worst]
                              << ": off by " << gap << ", where " << tolerance << " is allowed";
}

} // namespace

AssertionResult verifyStep(Simulation& simulation, const Snapshot& before, const Snapshot& after,
                           double tolerance, bool wasRepaired) {
    const double h = simulation.integrator().getStepSize();
    const double rounding =
        4 * simulation.device.accuracy.coordinates * worse(largest(before.x), largest(after.x));
    if (after.steps != before.steps + 1 || !(std::abs(after.time - before.time - h) <= 1e-6 * h))
        return AssertionFailure() << "the clock went from step " << before.steps << " at " << before.time
                                  << " ps to step " << after.steps << " at " << after.time << " ps";
    if (AssertionResult result = verifyParticles(simulation.model(), before, after, rounding); !result)
        return result;
    if (AssertionResult result = verifyRods(simulation, after, h, tolerance); !result)
        return result;
    if (simulation.scheme == Scheme::Brownian && !wasRepaired)
        return verifyDisplacements(simulation.model(), before, after, h, rounding);
    return AssertionSuccess();
}

AssertionResult areClose(const Field& actual, const Field& expected, double tolerance) {
    return compare(actual, expected, tolerance, norm);
}

AssertionResult areClose(const std::vector<double>& actual, const std::vector<double>& expected,
                         double tolerance) {
    return compare(actual, expected, tolerance, [](double value) { return std::abs(value); });
}

double largest(const Field& field) {
    double size = 0;
    for (const Vec3& value : field)
        size = worse(size, norm(value));
    return size;
}

double largest(const std::vector<double>& values) {
    double size = 0;
    for (const double value : values)
        size = worse(size, std::abs(value));
    return size;
}

double distance(const Field& a, const Field& b) {
    double size = 0;
    for (std::size_t i = 0; i < a.size(); i++)
        size = worse(size, norm(a[i] - b.at(i)));
    return size;
}

} // namespace OpenMMDirac::Tests
