#include "Devices.h"

#include "DiracKernels.h"
#include "openmm/Context.h"
#include "openmm/Platform.h"
#include "openmm/System.h"
#include "openmm/VerletIntegrator.h"

#include <ostream>

namespace OpenMMDirac::Tests {
namespace {

constexpr double doubleEpsilon = 0x1p-52, floatEpsilon = 0x1p-23;

bool processorHas(const std::string& simd) {
#ifdef __x86_64__
    if (simd == "avx2")
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (simd == "avx512")
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl");
#endif
    return simd.empty() || simd == "portable";
}

std::string probe(const Device& device) {
    if (!processorHas(device.simd))
        return "this processor has no " + device.simd;
    if (device.isHost())
        return "";
    try {
        OpenMM::Platform& platform = OpenMM::Platform::getPlatformByName(device.platform);
        if (!platform.supportsKernels({IntegrateDiracStepKernel::Name()}))
            return "this build has no " + device.platform + " kernels";
        // Only OpenMM's own code may decide that a device is absent.
        OpenMM::System system;
        system.addParticle(1);
        OpenMM::VerletIntegrator integrator(0.001);
        const OpenMM::Context context(system, integrator, platform, device.properties);
    } catch (const OpenMM::OpenMMException& error) {
        return error.what();
    }
    return "";
}

} // namespace

std::string Device::whyAbsent() const {
    static std::map<std::string, std::string> reasons;
    if (reasons.count(name) == 0)
        reasons[name] = probe(*this);
    return reasons[name];
}

std::ostream& operator<<(std::ostream& stream, const Device& device) {
    return stream << device.name;
}

const Device& referenceDevice() {
    static const Device device{"Reference", "Reference", {}, "", doubleEpsilon, doubleEpsilon};
    return device;
}

std::vector<Device> hostPlatforms() {
    return {referenceDevice(), {"CPU", "CPU", {{"Threads", "1"}}, "", doubleEpsilon, doubleEpsilon}};
}

std::vector<Device> hostDevices() {
    std::vector<Device> devices{referenceDevice()};
    for (const std::string simd : {"portable", "avx2", "avx512"})
        devices.push_back({"CPU_" + simd, "CPU", {{"Threads", "1"}}, simd, doubleEpsilon, doubleEpsilon});
    devices.push_back({"CPU_2threads", "CPU", {{"Threads", "2"}}, "", doubleEpsilon, doubleEpsilon});
    return devices;
}

std::vector<Device> allDevices() {
    std::vector<Device> devices = hostDevices();
    for (const std::string platform : {"OpenCL", "CUDA"}) {
        const auto add = [&](const char* precision, double coordinates, double forces) {
            devices.push_back(
                {platform + "_" + precision, platform, {{"Precision", precision}}, "", coordinates, forces});
        };
        add("single", floatEpsilon, floatEpsilon);
        add("mixed", floatEpsilon * floatEpsilon, floatEpsilon); // A coordinate is the sum of two floats.
        add("double", doubleEpsilon, 0x1p-32);                   // Forces are summed in fixed point.
    }
    return devices;
}

} // namespace OpenMMDirac::Tests
