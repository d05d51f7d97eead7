#include "forces/adapters/FastBorn.h"

#include "forces/adapters/PairReading.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

namespace OpenMMDirac {
namespace {

BornModel modelOf(const OpenMM::CustomGBForce& force) {
    using Force = OpenMM::CustomGBForce;
    const auto all = std::make_shared<const PairScope>(scopeOf(force, {}));
    const auto notExcluded = force.getNumExclusions() == 0
                                 ? all
                                 : std::make_shared<const PairScope>(scopeOf(force, exclusionsOf(force)));
    const auto scopeFor = [&](Force::ComputationType type) {
        return type == Force::ParticlePair ? notExcluded : all;
    };
    BornModel model;
    PairRecipe energy;
    Force::ComputationType type{};
    for (int k = 0; k < force.getNumComputedValues(); k++) {
        NamedText& value = model.values.emplace_back();
        force.getComputedValueParameters(k, value.name, value.text, type);
        energy.valueNames.push_back(value.name);
        if (k == 0)
            model.pairValue = {{PairRecipe::Kind::Value, {value.text}, {}, {}, {}}, scopeFor(type)};
    }
    for (int k = 0; k < force.getNumEnergyTerms(); k++) {
        std::string text;
        force.getEnergyTermParameters(k, text, type);
        if (type == Force::SingleParticle) {
            model.particleEnergies.push_back(text);
            continue;
        }
        // Terms over the same pairs take one pass.
        auto term =
            std::find_if(model.pairEnergies.begin(), model.pairEnergies.end(),
                         [&](const BornModel::PairTerm& known) { return known.scope == scopeFor(type); });
        if (term == model.pairEnergies.end())
            term = model.pairEnergies.insert(term, {energy, scopeFor(type)});
        term->recipe.texts.push_back(text);
    }
    return model;
}

/** The second model of Onufriev, Bashford and Case, with the ACE term for the surface. */
BornModel modelOf(const OpenMM::GBSAOBCForce& force) {
    const auto scope = std::make_shared<PairScope>(scopeOf(force, {}));
    const double inside = force.getSoluteDielectric(), outside = force.getSolventDielectric();
    const double strength = inside == 0 || outside == 0 ? 0 : ONE_4PI_EPS0 * (1 / outside - 1 / inside);
    const double shift = 1 / scope->cutoff;
    // Alone among OpenMM's Forces, this counts a pair exactly at the cutoff.
    scope->cutoff = std::nextafter(scope->cutoff, HUGE_VAL);

    // Twice the integral over the shells from L to U. If sphere 2 lies inside sphere 1, they are both a.
    const std::string shells =
        "; spread=(l-u)*(l+u); ratio=log(L*u); l=1/L; u=1/U; L=max(a,abs(r-s)); U=max(a,r+s); "
        "s=scale2*(radius2-0.009); a=radius1-0.009";
    PairRecipe integral, energy;
    integral.kind = PairRecipe::Kind::Value;
    integral.texts = {"l-u+(0.25*spread*(s-r)*(s+r)+0.5*ratio)/r+2*max(0,s-a-r)*l/a" + shells};
    // The derivatives by the limits cancel.
    integral.derivatives["r"] = "-(0.25*spread*(r^2+s^2)+0.5*ratio)/r^2" + shells;
    // The Gaussian stops at 1e-11, since smaller numbers take longer.
    const std::string screened = write("; G=-Q*g^3; H=0.5*e*(1+D); g=1/sqrt(r^2+B1*B2*e); e=exp(-D); "
                                       "D=min(25,r^2/(4*B1*B2)); Q=(",
                                       strength, ")*q1*q2");
    energy.texts = {write("Q*(g-", shift, ")", screened)};
    energy.derivatives = {
        {"r", "G*r*(1-e/4)" + screened}, {"B1", "G*H*B2" + screened}, {"B2", "G*H*B1" + screened}};
    energy.valueNames = {"I", "B"};
    return {{{"I", ""}, {"B", "1/(1/a-tanh(psi-0.8*psi^2+4.85*psi^3)/radius); psi=0.5*I*a; a=radius-0.009"}},
            {integral, scope},
            {{energy, scope}},
            {write("(", strength / 2, ")*q^2/B"),
             write("step(B)*(", 4 * M_PI * force.getSurfaceAreaEnergy(), ")*(radius+0.14)^2*(radius/B)^6")}};
}

Expression particlesOf(const OpenMM::GBSAOBCForce& force) {
    return particlesOfBuiltIn(force, {"q", "radius", "scale"});
}

} // namespace

std::string FastBorn::findObstacle(const OpenMM::CustomGBForce& force) {
    if (force.getNumEnergyParameterDerivatives() > 0)
        return "it has energy parameter derivatives";
    if (force.getNumComputedValues() == 0)
        return "it has no computed value";
    for (int k = 0; k < force.getNumComputedValues(); k++) {
        std::string name, text;
        OpenMM::CustomGBForce::ComputationType type{};
        force.getComputedValueParameters(k, name, text, type);
        // OpenMM's kernel refuses these, and says why.
        if ((type == OpenMM::CustomGBForce::SingleParticle) == (k == 0))
            return "its first computed value is not its only sum over pairs";
    }
    return "";
}

FastBorn::FastBorn(FastContext& context, Expression particles, const BornModel& model)
    : context(context), expression(std::move(particles)), scope(model.pairValue.scope),
      terms(expression, model, context.lists) {}

FastBorn::FastBorn(FastContext& context, const OpenMM::CustomGBForce& force)
    : FastBorn(context, particlesOfCustom(force), modelOf(force)) {}

FastBorn::FastBorn(FastContext& context, const OpenMM::GBSAOBCForce& force)
    : FastBorn(context, particlesOf(force), modelOf(force)) {}

double FastBorn::execute(bool wantsForces, bool wantsEnergy) {
    return terms.evaluate(requestPairs(context, expression, *scope, wantsForces, wantsEnergy));
}

void FastBorn::update(const OpenMM::CustomGBForce& force) {
    takeParticles(expression, *scope, force, particlesOfCustom(force));
    terms.setExpression(expression);
}

void FastBorn::update(const OpenMM::GBSAOBCForce& force) {
    takeParticles(expression, *scope, force, particlesOf(force));
    terms.setExpression(expression);
}

} // namespace OpenMMDirac
