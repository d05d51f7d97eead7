#include "DeviceKernelFactory.h"
#include "OpenCLContext.h"

extern "C" void registerPlatforms() {}

extern "C" void registerKernelFactories() {
    OpenMMDirac::registerDeviceKernels("OpenCL", [](OpenMM::ContextImpl& context) -> OpenMM::ComputeContext& {
        return *static_cast<OpenMM::OpenCLPlatform::PlatformData*>(context.getPlatformData())->contexts[0];
    });
}
