#include "binding/Bending.h"

#include "filaments/Filaments.h"
#include "lepton/ExpressionProgram.h"
#include "lepton/ParsedExpression.h"
#include "lepton/Parser.h"
#include "openmm/Integrator.h"
#include "openmmdirac/Warnings.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <locale>
#include <sstream>
#include <utility>

namespace OpenMMDirac {
namespace {

/** Just short of straight, where an expression may have a step or a removable singularity. */
constexpr double nearlyStraight = 3.141592653589793 - 1e-3;
/** A minimum this near to that is straight, so that 3.14 will do for π. */
constexpr double largestRestTurn = 0.01;

/** A term whose maximum is straight is a bend too, of negative stiffness: it may weaken another. */
void addBends(const AngleTerms& terms, OpenMM::ContextImpl& context, std::vector<Bend>& bends) {
    const Lepton::ParsedExpression derivative =
        Lepton::Parser::parse(terms.energy).differentiate("theta").optimize();
    const Lepton::ExpressionProgram slope = derivative.createProgram();
    const Lepton::ExpressionProgram curvature = derivative.differentiate("theta").optimize().createProgram();
    std::map<std::string, double> values{{"theta", nearlyStraight}};
    for (const std::string& name : terms.globalNames)
        values[name] = context.getParameter(name);
    const std::size_t width = terms.parameterNames.size();
    double stiffness = 0;
    for (std::size_t i = 0; i < terms.particles.size(); i++) {
        const double* row = terms.parameters.data() + i * width;
        if (i == 0 || !std::equal(row, row + width, row - width)) {
            for (std::size_t j = 0; j < width; j++)
                values[terms.parameterNames[j]] = row[j];
            stiffness = curvature.evaluate(values);
            const double restTurn = slope.evaluate(values) / stiffness;
            if (!std::isfinite(stiffness) ||
                !((stiffness > 0 ? restTurn : std::abs(restTurn)) < largestRestTurn))
                stiffness = 0;
        }
        if (const auto [first, vertex, last] = terms.particles[i]; stiffness != 0)
            bends.push_back({first, vertex, last, stiffness});
    }
}

/**
 * The step's drag Z + hK/2 also meets the rotation of a filament that is always curved. This is the step at
 * which it halves a circle's rate of turning.
 */
double stepThatHalvesTurning(const Filament& ring, const RodGraph& graph, const Dynamics& dynamics) {
    double drag = 0, stiffness = 0;
    for (int i = 0; i < ring.size(); i++) {
        const double inverseMass = graph.inverseMasses()[ring.particles[i]];
        if (inverseMass == 0)
            return std::numeric_limits<double>::infinity();
        drag += dynamics.rate(ring.particles[i]) / inverseMass;
        stiffness += std::abs(ring.stiffness[i]) / std::pow(graph.rods()[ring.rods[i]].length, 2);
    }
    return 2 * drag / (stiffness * std::pow(2 * std::sin(M_PI / ring.size()), 4));
}

} // namespace

Bending::Bending(OpenMM::ContextImpl& context, const OpenMM::Integrator& integrator, const RodGraph& graph,
                 Dynamics& dynamics)
    : context(context), integrator(integrator), graph(graph), dynamics(dynamics) {
    dynamics.filaments.reset();
    if (dynamics.scheme == Scheme::Brownian)
        forces = watchAngles(context);
}

void Bending::follow() {
    if (dynamics.overdamped != Overdamped::SemiImplicit) {
        dynamics.filaments.reset();
        return;
    }
    const int groups = integrator.getIntegrationForceGroups();
    present.assign({static_cast<double>(groups), dynamics.anisotropy});
    for (const auto& terms : forces) {
        present.push_back(static_cast<double>(terms->revision));
        for (const std::string& name : terms->globalNames)
            present.push_back(context.getParameter(name));
    }
    if (!dynamics.filaments || present != foundFor)
        findFilaments(groups);
    if (const std::pair now{dynamics.frictionRevision, graph.revision()};
        std::exchange(ringsCheckedFor, now) != now)
        stepFitForRings = 0;
    if (!hasWarnedOfRings && dynamics.stepSize > stepFitForRings)
        warnOfSlowRings();
}

void Bending::findFilaments(int groups) {
    const bool isAnisotropic = dynamics.anisotropy != 1;
    std::vector<Bend> bends;
    for (const auto& terms : forces)
        if ((static_cast<unsigned>(groups) >> terms->forceGroup & 1U) != 0)
            addBends(*terms, context, bends);
    dynamics.filaments = std::make_shared<const Filaments>(graph, bends, isAnisotropic);
    foundFor = present;
    stepFitForRings = 0;
    if (isAnisotropic)
        warnOfBranches();
}

void Bending::warnOfBranches() {
    for (std::size_t m = 0; !hasWarnedOfBranches && m < graph.molecules().size(); m++) {
        const Molecule& molecule = graph.molecules()[m];
        if (dynamics.filaments->molecules()[m] || graph.shapeOf(molecule).numRods == 0)
            continue;
        hasWarnedOfBranches = true;
        warn("The friction anisotropy acts on unbranched chains, and on rings of four rods or more. "
             "The molecule of bead " +
             std::to_string(graph.particlesOf(molecule)[0]) +
             " is neither, so it keeps the same drag in all directions, as do others like it.");
    }
}

void Bending::warnOfSlowRings() {
    stepFitForRings = dynamics.stepSize;
    for (const Filament& filament : dynamics.filaments->all()) {
        if (!filament.isClosed())
            continue;
        const double halving = stepThatHalvesTurning(filament, graph, dynamics);
        if (dynamics.stepSize <= 0.15 * halving)
            continue;
        std::ostringstream text;
        text.imbue(std::locale::classic());
        text.precision(2);
        text << "At this step size the stiff ring of bead " << filament.particles[0] << " rotates "
             << 1 + dynamics.stepSize / halving << " times too slowly. Averages in equilibrium do not depend "
             << "on that, but its motion and any flow need a step of " << 0.05 * halving << " ps.";
        hasWarnedOfRings = true;
        warn(text.str());
        return;
    }
}

} // namespace OpenMMDirac
