#include "forces/pairs/Tail.h"

#include "forces/pairs/Quadrature.h"
#include "numbers/Error.h"

#include <numeric>

namespace OpenMMDirac {
namespace {

std::vector<int> allParametersOf(const Expression& expression) {
    std::vector<int> all(expression.parameterNames.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
}

} // namespace

Tail::Tail(const Expression& expression, const PairRecipe& recipe, const PairScope& scope,
           double switchingDistance)
    : lanes(chooseForceLanes()), formula(expression, recipe),
      coefficients(formula, expression, scope.numParticles()),
      classes(expression, allParametersOf(expression), scope.numParticles()),
      switchingDistance(switchingDistance), cutoff(scope.cutoff) {
    if (scope.pairings)
        countPairsInGroups(*scope.pairings);
}

void Tail::countPairsInGroups(const std::vector<Pairing>& pairings) {
    const auto census = [&](const std::vector<int>& particles) {
        std::map<int, double> populations;
        for (const int particle : particles)
            populations[classes.ofParticle[particle]]++;
        return populations;
    };
    pairsInGroups.emplace();
    for (const Pairing& pairing : pairings) {
        const bool isAmongOnes = pairing.isAmongOnes();
        const std::map<int, double> others = census(isAmongOnes ? pairing.ones : pairing.others);
        for (const auto& [a, ofA] : census(pairing.ones))
            for (const auto& [b, ofB] : others)
                (*pairsInGroups)[{std::min(a, b), std::max(a, b)}] +=
                    isAmongOnes ? ofA * (ofB - (a == b ? 1 : 0)) / 2 : ofA * ofB;
    }
}

double Tail::coefficient(const std::vector<double>& globals) {
    if (formula.setGlobals(globals))
        value.reset();
    if (value)
        return *value;
    coefficients.refreshTraits();
    double sum = 0;
    if (pairsInGroups) {
        for (const auto& [both, count] : *pairsInGroups)
            sum += count == 0 ? 0 : count * integrate(both.first, both.second);
    } else {
        std::vector<double> populations(classes.size());
        for (const int type : classes.ofParticle)
            populations[type]++;
        for (int a = 0; a < classes.size(); a++)
            for (int b = a; b < classes.size(); b++)
                sum +=
                    populations[a] * (a == b ? (populations[a] + 1) / 2 : populations[b]) * integrate(a, b);
    }
    // OpenMM's weighting: the mean over N(N + 1)/2 pairs, which counts each particle with itself.
    const auto numParticles = static_cast<double>(classes.ofParticle.size());
    return *(value = 4 * M_PI * numParticles / (numParticles + 1) * sum);
}

void Tail::computeEnergies(std::vector<double>& points) {
    for (std::size_t first = 0; first < points.size(); first += columnLength) {
        const int count = std::min<std::size_t>(columnLength, points.size() - first);
        for (int k = 0; k < count; k++)
            columns[0][k] = points[first + k] * points[first + k];
        lanes.runInDoubles(formula.precise, columns, count);
        std::copy_n(columns[formula.precise.numInputs + 1], count, &points[first]);
    }
}

double Tail::integrate(int a, int b) {
    scratch.ones[0] = coefficients.types.ofParticle[classes.examples[a]];
    scratch.twos[0] = coefficients.types.ofParticle[classes.examples[b]];
    const double* computed = coefficients.compute(scratch, 1);
    columns.fit(formula.precise);
    for (int c = 0; c < formula.numCoefficients; c++)
        std::fill_n(columns[1 + c], columnLength, computed[std::ptrdiff_t{c} * columnLength]);

    // The variable is cutoff/r beyond the cutoff, in which inverse powers are polynomials. From 1 to 2 it
    // goes back through the switch.
    std::vector<double> energies;
    const double width = cutoff - switchingDistance;
    const auto distanceAt = [&](double t) { return t < 1 ? cutoff / t : cutoff - (t - 1) * width; };
    Quadrature quadrature([&](std::vector<double>& points) {
        energies.resize(points.size());
        std::transform(points.begin(), points.end(), energies.begin(), distanceAt);
        computeEnergies(energies);
        for (std::size_t k = 0; k < points.size(); k++) {
            const double t = points[k], r = distanceAt(t), s = 2 - t;
            points[k] = energies[k] * r * r * (t < 1 ? r / t : width * s * s * s * (10 + s * (6 * s - 15)));
        }
    });
    constexpr int firstOctaves = 8, mostOctaves = 80;
    for (int octave = 0; octave < firstOctaves; octave++)
        quadrature.addPanels(0.5 / (1U << octave), 1.0 / (1U << octave), std::max(1, 8 >> octave));
    if (width > 0)
        quadrature.addPanels(1, 2, 8);
    bool converges = quadrature.refine();
    // Further out, an octave at a time: an expression need not be finite where it no longer matters.
    for (int octave = firstOctaves; converges && octave < mostOctaves; octave++) {
        const double before = quadrature.magnitude;
        quadrature.addPanels(std::ldexp(0.5, -octave), std::ldexp(1.0, -octave), 1);
        converges = quadrature.refine();
        if (converges && quadrature.magnitude - before <= 1e-8 * quadrature.magnitude)
            return quadrature.integral;
    }
    fail("CustomNonbondedForce: Long range correction did not converge. The energy must be finite beyond the "
         "cutoff, and fall off faster than 1/r^3.");
}

} // namespace OpenMMDirac
