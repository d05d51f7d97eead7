"""Checks OpenMM's version, and gives our kernels to its platforms."""

import sys
from functools import cache
from pathlib import Path

import openmm

NEEDED_OPENMM = "8.6"
PLATFORMS = ("Reference", "CPU", "CUDA", "OpenCL")

#: For each platform on which the plugin cannot run, the reason.
unavailable: dict[str, str] = {}

# The plugin depends on the layout of OpenMM's internal classes, which any minor release may change.
if openmm.version.short_version.split(".")[:2] != NEEDED_OPENMM.split("."):
    raise ImportError(
        f"openmmdirac needs OpenMM {NEEDED_OPENMM}, but version {openmm.version.short_version} is installed. "
        f"Install it with: pip install 'openmm=={NEEDED_OPENMM}.*'"
    )


def library(name: str) -> Path:
    """Where our library for a platform is, if that back end was built."""
    return Path(__file__).with_name(f"libOpenMMDirac{name}.{'dylib' if sys.platform == 'darwin' else 'so'}")


def load_plugins() -> None:
    """Load each platform's library. Only a failure on Reference is an error."""
    present = {openmm.Platform.getPlatform(i).getName() for i in range(openmm.Platform.getNumPlatforms())}
    for name in PLATFORMS:
        if not library(name).exists():
            unavailable[name] = "this back end was not built: its headers were not found at installation"
        elif name not in present:
            failures = [
                text for text in openmm.Platform.getPluginLoadFailures() if f"/libOpenMM{name}." in text
            ]
            unavailable[name] = f"OpenMM has no {name} platform here" + "".join(f" ({f})" for f in failures)
        else:
            try:
                openmm.Platform.loadPluginLibrary(str(library(name)))
            except openmm.OpenMMException as error:
                unavailable[name] = str(error)
    if "Reference" in unavailable:
        raise ImportError(f"openmmdirac is not installed correctly: {unavailable['Reference']}")


def probe(name: str, properties: dict[str, str]) -> openmm.Context:
    """A Context with nothing of ours in it. Raises OpenMMException if the platform has no such device."""
    system = openmm.System()
    system.addParticle(1)
    platform = openmm.Platform.getPlatformByName(name)
    return openmm.Context(system, openmm.VerletIntegrator(1), platform, properties)


def is_gpu(context: openmm.Context) -> bool:
    """Whether a Context runs on a graphics processor, and not on OpenCL for a CPU."""
    platform = context.getPlatform()
    if platform.getName() != "OpenCL":
        return bool(platform.getName() == "CUDA")
    names = " ".join(platform.getPropertyValue(context, key) for key in ("OpenCLPlatformName", "DeviceName"))
    return not any(word in names.lower() for word in ("portable computing", "cpu", "oclgrind", "llvmpipe"))


@cache
def fastest_platform() -> openmm.Platform:
    """A GPU platform if the plugin runs on a real device, else CPU, else Reference."""
    for name in ("CUDA", "OpenCL"):
        if name in unavailable:
            continue
        try:
            if is_gpu(probe(name, {})):
                return openmm.Platform.getPlatformByName(name)
        except openmm.OpenMMException:
            continue
    return openmm.Platform.getPlatformByName("Reference" if "CPU" in unavailable else "CPU")
