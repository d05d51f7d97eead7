"""The paper's humanoid, 13 points joined by 12 rods, swings from one hand until friction brings it to rest.

The numbers are those of a person in metres, kilograms and seconds. OpenMM calls them nm, Da and ps, which is
as consistent a set of units.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm as mm
from _common import Floats, command_line, platform_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from openmm import unit
from openmmdirac import DiracRungeKuttaIntegrator, RodConstraints
from PIL import Image


class Joint(NamedTuple):
    name: str
    parent: str  # The other end of its rod.
    mass: float  # 0 holds it fixed.
    friction: float  # A rate: the drag is this times the mass.
    position: tuple[float, float, float]


JOINTS = [
    Joint("right hand", "", 0, 0, (0, 0, 0)),
    Joint("right elbow", "right hand", 2, 1.0, (0.28, -0.10, 0)),
    Joint("right shoulder", "right elbow", 5, 0.8, (0.52, -0.28, 0)),
    Joint("neck", "right shoulder", 14, 0.6, (0.70, -0.24, 0)),
    Joint("head", "neck", 5, 1.0, (0.68, -0.02, 0)),
    Joint("left shoulder", "neck", 5, 0.8, (0.89, -0.25, 0)),
    Joint("left elbow", "left shoulder", 2, 1.5, (1.17, -0.33, 0.05)),
    Joint("left hand", "left elbow", 1, 2.5, (1.40, -0.15, 0.10)),
    Joint("pelvis", "neck", 20, 0.6, (0.76, -0.80, 0)),
    Joint("right knee", "pelvis", 6, 1.0, (0.58, -1.21, 0.08)),
    Joint("right foot", "right knee", 3, 2.0, (0.60, -1.65, 0)),
    Joint("left knee", "pelvis", 6, 1.0, (1.06, -1.13, -0.08)),
    Joint("left foot", "left knee", 3, 2.0, (1.22, -1.54, -0.12)),
]
NAMES = [joint.name for joint in JOINTS]
RODS = [(NAMES.index(joint.parent), i) for i, joint in enumerate(JOINTS) if joint.parent]
START = np.array([joint.position for joint in JOINTS])
LENGTHS = [float(np.linalg.norm(START[i] - START[j])) for i, j in RODS]
GRAVITY = 9.81
FRAME = 0.06  # Time between frames.
STEPS_PER_FRAME = 6


def simulate(args: argparse.Namespace) -> tuple[Floats, Floats, float]:
    """The positions and the total energy in each frame, and the worst relative error of a rod's length."""
    system, rods, gravity = mm.System(), RodConstraints(), mm.CustomExternalForce("weight*y")
    gravity.addPerParticleParameter("weight")
    for joint in JOINTS:
        gravity.addParticle(system.addParticle(joint.mass), [joint.mass * GRAVITY])
    for (i, j), length in zip(RODS, LENGTHS, strict=True):
        rods.addRod(i, j, length)
    system.addForce(gravity)
    system.addForce(rods)

    integrator = DiracRungeKuttaIntegrator(0, FRAME / STEPS_PER_FRAME)
    integrator.setParticleFrictions([joint.friction for joint in JOINTS])
    integrator.setErrorTolerance(1e-8)  # Limbs whip round far faster than the body swings.
    context = mm.Context(system, integrator, *platform_of(args))
    context.setPositions(START)

    positions, energies, worst = [], [], 0.0
    for _ in range(10 if args.quick else 100):
        state = context.getState(getPositions=True, getEnergy=True)
        positions.append(state.getPositions(asNumpy=True).value_in_unit(unit.nanometer))
        total = state.getKineticEnergy() + state.getPotentialEnergy()
        energies.append(total.value_in_unit(unit.kilojoule_per_mole))
        integrator.step(STEPS_PER_FRAME)
        worst = max(worst, integrator.getConstraintError())
    return np.array(positions), np.array(energies), worst


def resting_energy() -> float:
    """The energy when every rod hangs straight down."""
    depths = np.zeros(len(JOINTS))
    for (parent, child), length in zip(RODS, LENGTHS, strict=True):
        depths[child] = depths[parent] + length
    return float(-GRAVITY * np.dot([joint.mass for joint in JOINTS], depths))


def animate(positions: Floats, excess: Floats, path: Path) -> None:
    """Write a GIF of the figure, seen from the front, beside its energy above rest."""
    figure = Figure(figsize=(6.4, 3.2), dpi=80)
    canvas = FigureCanvasAgg(figure)
    stage, chart = figure.add_axes((0, 0, 0.58, 1)), figure.add_axes((0.68, 0.17, 0.29, 0.75))
    stage.set(xlim=(-1.55, 1.55), ylim=(-2.4, 0.25), aspect="equal")
    stage.set_axis_off()
    stage.plot([-0.25, 0.25], [0, 0], color="gray", linewidth=4)
    colors = ["tab:orange" if NAMES[child].startswith("left") else "tab:blue" for _, child in RODS]
    limbs = LineCollection([], colors=colors, linewidths=3, capstyle="round")
    stage.add_collection(limbs)
    joints = stage.scatter(
        START[:, 0], START[:, 1], s=[260 if name == "head" else 14 for name in NAMES], c="k", zorder=3
    )
    times = FRAME * np.arange(len(positions))
    chart.set(
        xlim=(0, times[-1]), ylim=(0, 1.05 * excess[0]), xlabel="time (s)", ylabel="energy above rest (J)"
    )
    (curve,) = chart.plot([], [], color="black")

    images = []
    for k, points in enumerate(positions[:, :, :2]):
        limbs.set_segments([points[[i, j]] for i, j in RODS])
        joints.set_offsets(points)
        curve.set_data(times[: k + 1], excess[: k + 1])
        canvas.draw()  # type: ignore[no-untyped-call]
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))  # type: ignore[no-untyped-call]
    # With one small palette the file holds only what changes between frames.
    palette = images[0].quantize(16, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    first.save(path, save_all=True, append_images=rest, duration=1000 * FRAME, loop=0)


def main() -> None:
    args = command_line(__doc__).parse_args()
    positions, energies, worst = simulate(args)
    excess = energies - resting_energy()
    print(f"Energy above rest: {excess[0]:.1f} J at first, {excess[-1]:.1f} J in the last frame")
    print(f"Worst relative length error: {worst:.1e}")
    args.output.mkdir(parents=True, exist_ok=True)
    animate(positions, excess, args.output / "humanoid.gif")
    print(f"Wrote {args.output / 'humanoid.gif'}")


if __name__ == "__main__":
    main()
