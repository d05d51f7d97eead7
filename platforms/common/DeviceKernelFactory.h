#pragma once

#include "openmm/common/ComputeContext.h"

namespace OpenMMDirac {

/** Finds the first device of a Context, which is the one that integrates. */
using ContextFinder = OpenMM::ComputeContext& (*)(OpenMM::ContextImpl& context);

/** Give all our kernels to the Common Compute platform of this name, if OpenMM has it. */
void registerDeviceKernels(const std::string& platformName, ContextFinder findContext);

} // namespace OpenMMDirac
