dirac_add_gpu_plugin(OpenCL opencl "${DIRAC_OPENCL_INCLUDE_DIR}")
