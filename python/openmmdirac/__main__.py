"""``python -m openmmdirac``: the versions, where the plugin runs, and its agreement with Reference."""

import platform as host
import sys
from collections.abc import Callable, Iterator

import numpy as np
import openmm
from numpy.typing import NDArray
from openmm import unit

from . import (
    DiracBrownianIntegrator,
    DiracLangevinIntegrator,
    DiracRungeKuttaIntegrator,
    FixmanForce,
    RodConstraints,
    __version__,
    _platforms,
)

Array = NDArray[np.float64]

STEPS = 20
#: The largest differences from Reference that pass: in position (nm), and in tension (relative).
LIMITS = {"single": (1e-3, 2e-2), "mixed": (1e-5, 1e-4), "double": (1e-6, 1e-5)}
INTEGRATORS: tuple[Callable[[], openmm.Integrator], ...] = (
    lambda: DiracLangevinIntegrator(300, 1, 0.01),
    lambda: DiracBrownianIntegrator(300, 10, 0.001),
    lambda: DiracRungeKuttaIntegrator(1, 0.01),
)


def build_sample() -> tuple[openmm.System, Array]:
    """Short and long chains, a comb and a ring: on a GPU, each takes a different kernel."""
    random = np.random.default_rng(1)
    system, rods, positions = openmm.System(), RodConstraints(), list[Array]()

    def add_rod(first: int, second: int) -> None:
        rods.addRod(first, second, float(np.linalg.norm(positions[first] - positions[second])))

    def add_tree(parents: list[int]) -> int:
        root = len(positions)
        positions.append(random.normal(size=3))
        for parent in parents:
            direction = random.normal(size=3)
            positions.append(positions[root + parent] + 0.38 * direction / np.linalg.norm(direction))
            add_rod(root + parent, len(positions) - 1)
        return root

    add_tree([*range(9)])
    add_tree([*range(599)])
    add_tree([*range(49), *range(50)])
    ring = add_tree([*range(7)])
    add_rod(ring, ring + 7)
    for mass in random.uniform(50, 150, len(positions)):
        system.addParticle(mass)
    system.addForce(rods)
    system.addForce(FixmanForce(300))
    return system, np.array(positions)


def simulate(name: str, properties: dict[str, str]) -> tuple[Array, Array, str]:
    """The positions and tensions that each integrator reaches, and the name of the device."""
    system, start = build_sample()
    platform = openmm.Platform.getPlatformByName(name)
    positions, tensions, device = [], [], ""
    for make_integrator in INTEGRATORS:
        integrator = make_integrator()
        if hasattr(integrator, "setRandomNumberSeed"):
            integrator.setRandomNumberSeed(1)
        context = openmm.Context(system, integrator, platform, properties)
        context.setPositions(start)
        integrator.step(STEPS)
        state = context.getState(positions=True)
        positions.append(state.getPositions(asNumpy=True).value_in_unit(unit.nanometer))
        tensions.append(integrator.getRodTensions().value_in_unit_system(unit.md_unit_system))
        if "DeviceName" in platform.getPropertyNames():
            device = platform.getPropertyValue(context, "DeviceName")
            device += "" if _platforms.is_gpu(context) else " (not a GPU)"
    return np.array(positions), np.array(tensions), device


def check_platform(name: str, expected: tuple[Array, Array, str]) -> Iterator[tuple[str, str, bool]]:
    """For each precision: its label, what was found, and whether that is free of faults."""
    if name in _platforms.unavailable:
        yield name, f"does not run: {_platforms.unavailable[name]}", True
        return
    for precision in ["double"] if name == "CPU" else LIMITS:
        label, properties = (name, {}) if name == "CPU" else (f"{name} {precision}", {"Precision": precision})
        try:
            _platforms.probe(name, properties)
        except openmm.OpenMMException as error:
            yield label, f"does not run: {error}", True
            continue
        try:
            positions, tensions, device = simulate(name, properties)
        except openmm.OpenMMException as error:
            yield label, f"FAILS: {error}", False
            continue
        moved = np.abs(positions - expected[0]).max()
        pulled = (np.abs(tensions - expected[1]).max(axis=1) / np.abs(expected[1]).max(axis=1)).max()
        agrees = bool(moved <= LIMITS[precision][0] and pulled <= LIMITS[precision][1])
        verdict = "agrees with Reference" if agrees else "DISAGREES with Reference"
        where = f" on {device}" if device else ""
        yield label, f"runs{where}; {verdict}: positions to {moved:.0e} nm, tensions to {pulled:.0e}", agrees


def main(names: list[str]) -> int:
    """Report on the named platforms, or on all. Returns 1 if one runs and is wrong, and 2 for a bad name."""
    if not set(names) <= set(_platforms.PLATFORMS):
        print(f"usage: python -m openmmdirac [{' | '.join(_platforms.PLATFORMS)}] ...", file=sys.stderr)
        return 2
    print(
        f"openmm-dirac {__version__}, OpenMM {openmm.version.short_version}, Python {host.python_version()}"
    )
    print(
        "Back ends built:",
        ", ".join(name for name in _platforms.PLATFORMS if _platforms.library(name).exists()),
    )
    print(f"Each platform takes {STEPS} steps with each integrator.\n")
    expected, is_sound = simulate("Reference", {}), True
    print(f"{'Reference':<14} runs", flush=True)
    for name in _platforms.PLATFORMS:
        if name != "Reference" and (name in names or not names):
            for label, finding, ok in check_platform(name, expected):
                print(f"{label:<14} {finding}", flush=True)
                is_sound &= ok
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
