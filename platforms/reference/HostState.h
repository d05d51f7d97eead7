#pragma once

#include "VirtualSites.h"
#include "context/DiracKernels.h"

namespace OpenMMDirac {

/** The arrays of a Context on the Reference platform or one derived from it. */
struct HostState {
    explicit HostState(OpenMM::ContextImpl& context)
        : context(context),
          data(*static_cast<OpenMM::ReferencePlatform::PlatformData*>(context.getPlatformData())),
          positions(*data.positions), velocities(*data.velocities), forces(*data.forces),
          sites(VirtualSites::of(context)) {}

    Space space(int dimensions) const {
        return describeSpace(context, dimensions, std::numeric_limits<double>::epsilon());
    }

    OpenMM::ContextImpl& context;
    OpenMM::ReferencePlatform::PlatformData& data;
    std::vector<OpenMM::Vec3>&positions, &velocities, &forces;
    std::shared_ptr<const VirtualSites> sites;
};

} // namespace OpenMMDirac
