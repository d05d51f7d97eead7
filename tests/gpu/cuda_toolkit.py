"""Loads the CUDA back end on a machine with the CUDA toolkit but no driver."""

import os
import shutil
from pathlib import Path

import openmm
from openmmdirac import _platforms

OPENMM_CUDA = Path(openmm.version.openmm_library_path) / "plugins" / "libOpenMMCUDA.so"
OUR_CUDA = _platforms.library("CUDA")


def library_folder():
    """The toolkit's folder that holds NVRTC and the stub of the driver, or None."""
    nvcc = shutil.which("nvcc")
    roots = [os.environ.get("CUDA_HOME"), nvcc and Path(nvcc).parents[1], "/usr/local/cuda"]
    folders = [Path(root) / name for root in roots if root for name in ("lib64", "lib")]
    return next(
        (f for f in folders if (f / "libnvrtc.so").exists() and (f / "stubs/libcuda.so").exists()), None
    )


def why_unavailable():
    if not OUR_CUDA.exists():
        return "the CUDA back end was not built"
    if not OPENMM_CUDA.exists():
        return "OpenMM's CUDA platform is not installed (pip install --no-deps openmm-cuda-13)"
    return (
        None if library_folder() else "no CUDA toolkit with NVRTC and a stub driver was found (set CUDA_HOME)"
    )


def stub_environment(scratch):
    """An environment for a new process, in which the toolkit's stub stands in for the driver."""
    (Path(scratch) / "libcuda.so.1").symlink_to(library_folder() / "stubs/libcuda.so")
    folders = [str(scratch), str(library_folder()), os.environ.get("LD_LIBRARY_PATH")]
    return {**os.environ, "LD_LIBRARY_PATH": os.pathsep.join(filter(None, folders))}
