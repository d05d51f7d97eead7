dirac_add_gpu_plugin(CUDA cuda "${DIRAC_CUDA_INCLUDE_DIR}")
