dirac_add_gpu_plugin(OpenCL opencl "${DIRAC_OPENCL_INCLUDE_DIR}")
target_compile_definitions(OpenMMDiracOpenCL PRIVATE CL_TARGET_OPENCL_VERSION=300)
