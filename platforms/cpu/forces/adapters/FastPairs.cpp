#include "forces/adapters/FastPairs.h"

#include "forces/adapters/PairReading.h"
#include "openmm/internal/NonbondedForceImpl.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

namespace OpenMMDirac {
namespace {

template <class Nonbonded>
double switchingDistanceOf(const Nonbonded& force, const PairScope& scope) {
    return std::isfinite(scope.cutoff) && force.getUseSwitchingFunction() ? force.getSwitchingDistance()
                                                                          : scope.cutoff;
}

/** The energy times OpenMM's switching function. Its own definitions stay behind the first semicolon. */
std::string switched(const std::string& text, double from, double to) {
    if (from >= to)
        return text;
    const std::size_t end = std::min(text.find(';'), text.size());
    const std::string t = write("max(0,(", trueDistanceName, "-", from, ")/", to - from, ")");
    // Multiplied out, the polynomial would be a small difference of large terms near the cutoff.
    return write("(", text.substr(0, end), ")*(1-", t, ")^3*(1+3*", t, "+6*", t, "^2)", text.substr(end));
}

/** The energy of a long-range correction, whose virial is added if that is asked for. */
double addTail(const Evaluation& request, double energyTimesVolume) {
    const Triangle<double>& box = request.box.vectors;
    const double energy = energyTimesVolume / (box.xx * box.yy * box.zz);
    for (int axis = 0; axis < 3 && request.virial != nullptr; axis++)
        (*request.virial)[axis][axis] += energy;
    return energy;
}

std::shared_ptr<const PairScope> scopeWithGroups(const OpenMM::CustomNonbondedForce& force) {
    auto scope = std::make_shared<PairScope>(scopeOf(force, exclusionsOf(force)));
    if (force.getNumInteractionGroups() > 0)
        scope->pairings.emplace();
    for (int group = 0; scope->pairings && group < force.getNumInteractionGroups(); group++) {
        std::set<int> first, second;
        force.getInteractionGroupParameters(group, first, second);
        addGroup(*scope->pairings, {first.begin(), first.end()}, {second.begin(), second.end()});
    }
    return scope;
}

PairRecipe recipeOf(const OpenMM::CustomNonbondedForce& force, const std::string& text) {
    PairRecipe recipe;
    recipe.texts = {text};
    recipe.derived.resize(force.getNumComputedValues());
    for (int k = 0; k < force.getNumComputedValues(); k++)
        force.getComputedValueParameters(k, recipe.derived[k].name, recipe.derived[k].text);
    return recipe;
}

std::shared_ptr<const PairScope> scopeWithoutExceptions(const OpenMM::NonbondedForce& force) {
    std::vector<std::pair<int, int>> pairs(force.getNumExceptions());
    std::array<double, 3> unused{};
    for (int k = 0; k < force.getNumExceptions(); k++)
        force.getExceptionParameters(k, pairs[k].first, pairs[k].second, unused[0], unused[1], unused[2]);
    return std::make_shared<PairScope>(scopeOf(force, std::move(pairs)));
}

/** A reaction field beyond the cutoff. Only the Lennard-Jones part is switched. */
PairRecipe recipeOf(const OpenMM::NonbondedForce& force, const PairScope& scope) {
    const double dielectric = force.getReactionFieldDielectric(), cutoff = scope.cutoff;
    const double curvature = (dielectric - 1) / (2 * dielectric + 1) / (cutoff * cutoff * cutoff);
    const double shift = 3 * dielectric / (2 * dielectric + 1) / cutoff;
    PairRecipe recipe;
    recipe.texts = {switched("4*sqrt(epsilon1)*sqrt(epsilon2)*(s^12-s^6); s=(sigma1+sigma2)/(2*r)",
                             switchingDistanceOf(force, scope), cutoff),
                    write(ONE_4PI_EPS0, "*q1*q2*(1/r+(", curvature, ")*r^2-(", shift, "))")};
    return recipe;
}

Expression particlesOf(const OpenMM::NonbondedForce& force) {
    return particlesOfBuiltIn(force, {"q", "sigma", "epsilon"});
}

} // namespace

std::string FastCustomNonbonded::findObstacle(const OpenMM::CustomNonbondedForce& force) {
    return force.getNumEnergyParameterDerivatives() > 0 ? "it has energy parameter derivatives" : "";
}

FastCustomNonbonded::FastCustomNonbonded(FastContext& context, const OpenMM::CustomNonbondedForce& force)
    : context(context), expression(particlesOfCustom(force)), scope(scopeWithGroups(force)),
      switchingDistance(switchingDistanceOf(force, *scope)),
      unswitched(recipeOf(force, force.getEnergyFunction())),
      pairs(expression,
            recipeOf(force, switched(force.getEnergyFunction(), switchingDistance, scope->cutoff)), scope,
            context.lists),
      hasTail(scope->isPeriodic && force.getUseLongRangeCorrection()) {}

double FastCustomNonbonded::execute(bool wantsForces, bool wantsEnergy) {
    const Evaluation made = requestPairs(context, expression, *scope, wantsForces, wantsEnergy);
    const double energy = pairs.evaluate(made);
    if (!hasTail || (!wantsEnergy && made.virial == nullptr))
        return energy;
    if (!tail)
        tail = std::make_unique<Tail>(expression, unswitched, *scope, switchingDistance);
    return energy + addTail(made, tail->coefficient(made.globals));
}

void FastCustomNonbonded::update(const OpenMM::CustomNonbondedForce& force) {
    takeParticles(expression, *scope, force, particlesOfCustom(force));
    pairs.setExpression(expression);
    tail.reset();
}

std::string FastNonbonded::findObstacle(const OpenMM::NonbondedForce& force) {
    if (force.getNonbondedMethod() > OpenMM::NonbondedForce::CutoffPeriodic)
        return "it has an Ewald sum";
    if (force.getNumParticleParameterOffsets() + force.getNumExceptionParameterOffsets() > 0)
        return "it has parameter offsets";
    return "";
}

FastNonbonded::FastNonbonded(FastContext& context, const OpenMM::NonbondedForce& force)
    : context(context), expression(particlesOf(force)), scope(scopeWithoutExceptions(force)),
      pairs(expression, recipeOf(force, *scope), scope, context.lists),
      exceptions(context, translateExceptions(force)) {
    readDispersion(force);
}

void FastNonbonded::readDispersion(const OpenMM::NonbondedForce& force) {
    if (scope->isPeriodic && force.getUseDispersionCorrection())
        dispersion = OpenMM::NonbondedForceImpl::calcDispersionCorrection(context.context.getSystem(), force);
}

double FastNonbonded::execute(bool wantsForces, bool wantsEnergy) {
    const Evaluation made = requestPairs(context, expression, *scope, wantsForces, wantsEnergy);
    const double energy = pairs.evaluate(made) + addTail(made, dispersion);
    return energy + exceptions.execute(wantsForces, wantsEnergy);
}

void FastNonbonded::update(const OpenMM::NonbondedForce& force) {
    BondedList listed = translateExceptions(force);
    exceptions.checkUpdate(listed);
    takeParticles(expression, *scope, force, particlesOf(force));
    pairs.setExpression(expression);
    exceptions.update(std::move(listed));
    readDispersion(force);
}

} // namespace OpenMMDirac
