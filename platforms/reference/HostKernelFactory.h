#pragma once

#include "Engine.h"
#include "openmm/Platform.h"
#include "openmm/internal/ThreadPool.h"

#include <memory>

namespace OpenMMDirac {

using EngineMaker = std::unique_ptr<Engine> (*)(const RodGraph& graph, OpenMM::ThreadPool& threads);

/** Give all our kernels to the Reference platform, or one derived from it. */
void registerHostKernels(OpenMM::Platform& platform, EngineMaker makeEngine);

} // namespace OpenMMDirac
