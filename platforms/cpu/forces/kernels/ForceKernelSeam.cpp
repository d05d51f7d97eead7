#include "forces/kernels/ForceKernelSeam.h"

#include "VirtualSites.h"
#include "context/FastForces.h"
#include "forces/kernels/ForceKernel.h"
#include "numbers/Error.h"
#include "openmm/cpu/CpuKernelFactory.h"
#include "openmm/reference/ReferenceKernelFactory.h"
#include "seams/PrivateMembers.h"

#include <algorithm>
#include <cstring>

namespace OpenMMDirac {
namespace {

using namespace OpenMM;

/** For each kernel that we replace, the factory that was there before: OpenMM's, or another plugin's. */
std::map<std::string, const KernelFactory*>& earlierFactories() {
    static std::map<std::string, const KernelFactory*> factories;
    return factories;
}

/** Of another plugin's kernels we cannot know what they need, or what they do. */
bool earlierFactoriesAreOpenMMs() {
    return std::all_of(earlierFactories().begin(), earlierFactories().end(), [](const auto& entry) {
        const KernelFactory& factory = *entry.second;
        return typeid(factory) == typeid(CpuKernelFactory) ||
               typeid(factory) == typeid(ReferenceKernelFactory);
    });
}

/**
 * Opens and closes an evaluation. The CPU platform's kernel also copies the positions to single precision,
 * and makes two trips through its pool. Reference's takes its place unless a Force needs that.
 */
class EvaluationKernel : public CalcForcesAndEnergyKernel {
public:
    EvaluationKernel(const Platform& platform, ContextImpl& context)
        : CalcForcesAndEnergyKernel(Name(), platform), shared(FastContext::of(context)),
          sites(VirtualSites::of(context)) {
        shared->system->hasFastForces = true;
    }

    /** It is not yet known which Forces are fast. */
    void initialize(const System& /*system*/) override {}

    void beginComputation(ContextImpl& context, bool wantsForces, bool wantsEnergy, int groups) override {
        if (stock == nullptr) {
            isReferences = !shared->needsStockArrays() && earlierFactoriesAreOpenMMs();
            handle = Kernel(isReferences
                                ? ReferenceKernelFactory().createKernelImpl(Name(), getPlatform(), context)
                                : makeStockKernel(Name(), getPlatform(), context));
            handle.getAs<CalcForcesAndEnergyKernel>().initialize(context.getSystem());
            stock = &handle.getAs<CalcForcesAndEnergyKernel>();
        }
        // Reference's kernel would clear them on one thread, from whose cache the others must then fetch
        // them.
        const bool clearsForces = isReferences && wantsForces;
        shared->crew->forRanges(static_cast<int>(shared->data.positions->size()), 1.5,
                                [&](int first, int last, int /*thread*/) {
                                    checkPositions(first, last);
                                    if (clearsForces)
                                        std::fill(shared->data.forces->begin() + first,
                                                  shared->data.forces->begin() + last, Vec3());
                                });
        if (clearsForces)
            clearDerivatives(context);
        else
            stock->beginComputation(context, wantsForces, wantsEnergy, groups);
    }

    double finishComputation(ContextImpl& context, bool wantsForces, bool wantsEnergy, int groups,
                             bool& valid) override {
        if (!isReferences || !wantsForces)
            return stock->finishComputation(context, wantsForces, wantsEnergy, groups, valid);
        sites->spreadForces();
        return 0;
    }

private:
    void checkPositions(int first, int last) const {
        const std::vector<Vec3>& x = *shared->data.positions;
        // An exponent of all ones carries into the sign. Unlike a test of each number, this runs in lanes.
        const auto* bytes = reinterpret_cast<const char*>(&x[first]);
        std::uint64_t carries = 0;
        for (int k = 0; k < 3 * (last - first); k++) {
            std::uint64_t bits = 0;
            std::memcpy(&bits, bytes + sizeof bits * k, sizeof bits);
            carries |= (bits & 0x7FF0000000000000U) + 0x0010000000000000U;
        }
        for (int particle = first; particle < last && carries >> 63U != 0; particle++)
            if (!std::isfinite(x[particle][0]) || !std::isfinite(x[particle][1]) ||
                !std::isfinite(x[particle][2]))
                fail("Particle coordinate is NaN or infinite, at bead ", particle);
    }

    /** The Forces that are left to OpenMM add to the energy's derivatives by the parameters. */
    void clearDerivatives(const ContextImpl& context) const {
        std::map<std::string, double>& derivatives = *shared->data.energyParameterDerivatives;
        if (derivatives.size() < context.getParameters().size())
            derivatives = context.getParameters();
        for (auto& [name, derivative] : derivatives)
            derivative = 0;
    }

    std::shared_ptr<FastContext> shared;
    std::shared_ptr<const VirtualSites> sites;
    Kernel handle;
    CalcForcesAndEnergyKernel* stock = nullptr;
    bool isReferences = false;
};

class ReadingsKernel : public FastForcesKernel {
public:
    ReadingsKernel(const Platform& platform, ContextImpl& context)
        : FastForcesKernel(platform), shared(FastContext::of(context)) {}

    Matrix3 computeVirial(int groups) override {
        Matrix3 virial{};
        shared->virial = &virial;
        try {
            shared->context.calcForcesAndEnergy(true, false, groups);
        } catch (...) {
            shared->virial = nullptr;
            throw;
        }
        shared->virial = nullptr;
        return virial;
    }

private:
    std::shared_ptr<FastContext> shared;
};

class Factory : public KernelFactory {
public:
    explicit Factory(KernelMaker make) : make(make) {}

    KernelImpl* createKernelImpl(std::string name, const Platform& platform,
                                 ContextImpl& context) const override {
        if (name == FastForcesKernel::Name() || wantsFastForces(context.getIntegrator()))
            return make(platform, context);
        return makeStockKernel(name, platform, context);
    }

private:
    KernelMaker make;
};

} // namespace

KernelImpl* makeStockKernel(const std::string& name, const Platform& platform, ContextImpl& context) {
    return earlierFactories().at(name)->createKernelImpl(name, platform, context);
}

void replaceKernel(Platform& cpu, const std::string& name, KernelMaker make) {
    if (const KernelFactory* earlier = findKernelFactory(cpu, name))
        earlierFactories()[name] = earlier;
    cpu.registerKernelFactory(name, new Factory(make)); // The platform owns it.
}

void replaceForceKernels(Platform& cpu) {
    // Loaded a second time, our factories would hand on to themselves.
    if (cpu.supportsKernels({FastForcesKernel::Name()}))
        return;
    replaceKernels<EvaluationKernel, ReadingsKernel>(cpu);
    replaceBondedKernels(cpu);
    replacePairKernels(cpu);
}

} // namespace OpenMMDirac
