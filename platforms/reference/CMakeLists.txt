dirac_add_plugin(OpenMMDiracReference
    Engine.cpp HostKernelFactory.cpp HostStages.cpp HostStepKernel.cpp Lincs.cpp Plugin.cpp Shake.cpp
    StockSolverSeam.cpp)
target_include_directories(OpenMMDiracReference PUBLIC .)
target_include_directories(OpenMMDiracReference SYSTEM PUBLIC "${OPENMM_INCLUDE_DIR}/openmm/reference")
