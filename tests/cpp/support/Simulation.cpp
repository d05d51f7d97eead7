#include "Simulation.h"

#include "openmm/Context.h"
#include "openmm/CustomExternalForce.h"
#include "openmm/Platform.h"
#include "openmm/System.h"
#include "openmm/VirtualSite.h"

#include <cstdlib>

namespace OpenMMDirac::Tests {
namespace {

using OpenMM::State;

OpenMM::Force* makeLoads(const Model& model) {
    auto* force = new OpenMM::CustomExternalForce("trap*(x*x + y*y + z*z)/2 - fx*x - fy*y - fz*z");
    for (const char* name : {"fx", "fy", "fz", "trap"})
        force->addPerParticleParameter(name);
    for (int p = 0; p < model.size(); p++) {
        const auto& [pull, trap] = model.loads[p];
        force->addParticle(p, {pull[0], pull[1], pull[2], trap});
    }
    return force;
}

std::unique_ptr<DiracIntegrator> makeIntegrator(Scheme scheme) {
    if (scheme == Scheme::Langevin)
        return std::make_unique<DiracLangevinIntegrator>(300, 1, 0.001);
    if (scheme == Scheme::Brownian)
        return std::make_unique<DiracBrownianIntegrator>(300, 1, 0.001);
    return std::make_unique<DiracRungeKuttaIntegrator>(1, 0.001);
}

} // namespace

const char* nameOf(Scheme scheme) {
    return scheme == Scheme::Langevin ? "Langevin" : scheme == Scheme::Brownian ? "Brownian" : "Runge-Kutta";
}

Simulation::Simulation(const Model& model, const Device& device, Scheme scheme, double fixmanTemperature)
    : device(device), scheme(scheme), contents(model), system(std::make_unique<OpenMM::System>()),
      stepper(makeIntegrator(scheme)) {
    for (const double mass : model.masses)
        system->addParticle(mass);
    for (const Model::Site& site : model.sites)
        system->setVirtualSite(site.particle,
                               new OpenMM::TwoParticleAverageSite(site.first, site.second, 0.5, 0.5));
    for (const Model::Link& rod : model.rods) {
        if (rod.inSystem) {
            system->addConstraint(rod.first, rod.second, rod.length);
            continue;
        }
        if (heldRods == nullptr)
            system->addForce(heldRods = new RodConstraints());
        heldRods->addRod(rod.first, rod.second, rod.length);
    }
    system->addForce(fixmanTemperature > 0 ? new FixmanForce(fixmanTemperature) : makeLoads(model));
    stepper->setDimensions(model.dimensions);
    if (scheme != Scheme::Explicit)
        thermal().setRandomNumberSeed(2009);
    if (device.simd.empty())
        unsetenv("OPENMM_DIRAC_SIMD");
    else
        setenv("OPENMM_DIRAC_SIMD", device.simd.c_str(), 1);
    context = std::make_unique<OpenMM::Context>(
        *system, *stepper, OpenMM::Platform::getPlatformByName(device.platform), device.properties);
    start(model.x, model.v);
}

Simulation::~Simulation() = default;

void Simulation::setFrictionModel(DiracIntegrator::FrictionModel friction) {
    if (scheme == Scheme::Langevin)
        langevin().setFrictionModel(friction);
    if (scheme == Scheme::Explicit)
        rungeKutta().setFrictionModel(friction);
}

void Simulation::start(const Field& x, const Field& v) {
    context->setPositions(x);
    context->setVelocities(v);
    context->setTime(0);
    context->setStepCount(0);
}

void Simulation::setLengths(const std::vector<double>& lengths) {
    for (int k = 0, held = 0; k < contents.numRods(); k++)
        if (Model::Link& rod = contents.rods[k]; !rod.inSystem)
            heldRods->setRodParameters(held++, rod.first, rod.second, rod.length = lengths[k]);
    if (heldRods != nullptr)
        heldRods->updateParametersInContext(*context);
}

Snapshot Simulation::snapshot() const {
    const State state = context->getState(State::Positions | State::Velocities);
    return {state.getPositions(), state.getVelocities(), state.getTime(), state.getStepCount()};
}

double Simulation::potentialEnergy() const {
    return context->getState(State::Energy).getPotentialEnergy();
}

double Simulation::totalEnergy() const {
    const State state = context->getState(State::Energy);
    return state.getPotentialEnergy() + state.getKineticEnergy();
}

Field Simulation::forces() const {
    return context->getState(State::Forces).getForces();
}

std::vector<double> Simulation::tensions() {
    const std::vector<double> constraintsFirst = stepper->getRodTensions();
    int constraint = 0, held = system->getNumConstraints();
    std::vector<double> ordered(contents.numRods());
    for (int k = 0; k < contents.numRods(); k++)
        ordered[k] = constraintsFirst.at(contents.rods[k].inSystem ? constraint++ : held++);
    return ordered;
}

} // namespace OpenMMDirac::Tests
