#include "openmmdirac/FixmanForce.h"

#include "Checks.h"
#include "DiracKernels.h"
#include "RodConstraintsImpl.h"

namespace OpenMMDirac {
namespace {

class FixmanForceImpl : public OpenMM::ForceImpl {
public:
    explicit FixmanForceImpl(const FixmanForce& owner) : owner(owner) { forceGroup = owner.getForceGroup(); }

    void initialize(OpenMM::ContextImpl& context) override {
        kernel = context.getPlatform().createKernel(CalcFixmanForceKernel::Name(), context);
        kernel.getAs<CalcFixmanForceKernel>().initialize(RodConstraintsImpl::buildGraph(context));
    }

    double calcForcesAndEnergy(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy,
                               int groups) override {
        if ((static_cast<unsigned>(groups) >> forceGroup & 1U) == 0)
            return 0;
        const double temperature = context.getParameter(FixmanForce::Temperature());
        requireNonNegative(temperature, "temperature of FixmanForce");
        return kernel.getAs<CalcFixmanForceKernel>().execute(boltzmann * temperature, includeForces,
                                                             includeEnergy);
    }

    const FixmanForce& getOwner() const override { return owner; }
    std::map<std::string, double> getDefaultParameters() override {
        return {{FixmanForce::Temperature(), owner.getDefaultTemperature()}};
    }
    std::vector<std::string> getKernelNames() override { return {CalcFixmanForceKernel::Name()}; }

private:
    const FixmanForce& owner;
    OpenMM::Kernel kernel;
};

} // namespace

const std::string& FixmanForce::Temperature() {
    static const std::string name = "FixmanTemperature";
    return name;
}

FixmanForce::FixmanForce(double temperature) {
    setName("FixmanForce");
    setDefaultTemperature(temperature);
}

void FixmanForce::setDefaultTemperature(double temperature) {
    requireNonNegative(temperature, "temperature");
    defaultTemperature = temperature;
}

OpenMM::ForceImpl* FixmanForce::createImpl() const {
    return new FixmanForceImpl(*this);
}

} // namespace OpenMMDirac
