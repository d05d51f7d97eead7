#include "CudaContext.h"
#include "DeviceKernelFactory.h"

extern "C" void registerPlatforms() {}

extern "C" void registerKernelFactories() {
    OpenMMDirac::registerDeviceKernels("CUDA", [](OpenMM::ContextImpl& context) -> OpenMM::ComputeContext& {
        return *static_cast<OpenMM::CudaPlatform::PlatformData*>(context.getPlatformData())->contexts[0];
    });
}
