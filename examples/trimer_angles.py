"""The angle of a free trimer, with and without the Fixman force.

Very stiff springs leave the cosine c of the angle uniform. Rigid rods favour right angles, the more so the
lighter the middle bead. The Fixman force makes rods behave as the springs do. Units are reduced.
"""

from __future__ import annotations

import argparse

import numpy as np
from _common import (
    UNIT_TEMPERATURE,
    Floats,
    command_line,
    conformations,
    mean_and_error,
    new_figure,
    save,
    start,
)
from openmmdirac import DiracLangevinIntegrator, FixmanForce, polymer

Masses = tuple[float, float, float]

GRID = np.linspace(-1, 1, 2001)[1::2]  # the midpoints of a thousand cells


def rigid_density(masses: Masses) -> Floats:
    """The exact density of c for rigid rods, on GRID."""
    w1, w2, w3 = 1 / np.array(masses)
    density: Floats = np.sqrt((w1 + w2) * (w2 + w3) - (w2 * GRID) ** 2)
    return density / float(2 * density.mean())


def cosines(masses: Masses, fixman: bool, args: argparse.Namespace) -> Floats:
    """Samples of c, as (trimers, times)."""
    copies, samples = (1000, 10) if args.quick else (5000, 100)
    model = polymer.chain(3, copies=copies, mass=masses, min_distance=0, seed=1)
    if fixman:
        model.system.addForce(FixmanForce(UNIT_TEMPERATURE))
    integrator = DiracLangevinIntegrator(UNIT_TEMPERATURE, 0.5, 0.04)
    context = start(model, integrator, args)
    integrator.step(400)
    found = []
    for _ in range(samples):
        integrator.step(50)
        rods = np.diff(conformations(context, 3), axis=1)
        found.append(np.sum(rods[:, 0] * rods[:, 1], axis=1))
    return np.transpose(found)


def main() -> None:
    args = command_line(__doc__).parse_args()
    figure, panels = new_figure(2)
    print("masses      Fixman        mean of c^2   exact")
    for panel, masses in zip(panels, [(1, 1, 1), (10, 1, 10)], strict=True):
        name = ", ".join(map(str, masses))
        for fixman in (True, False):
            found = cosines(masses, fixman, args)
            exact = np.full_like(GRID, 0.5) if fixman else rigid_density(masses)
            mean, error = mean_and_error(np.mean(found**2, axis=1))
            known = 2 * np.mean(exact * GRID**2)
            print(f"{name:12}{'yes' if fixman else 'no':9}{mean:.4f} +- {error:.4f}  {known:.4f}")
            density, edges = np.histogram(found, bins=20, range=(-1, 1), density=True)
            panel.plot(GRID, exact, "k", linewidth=1, label=None if fixman else "exact")
            label = "with the Fixman force" if fixman else "without"
            panel.plot((edges[:-1] + edges[1:]) / 2, density, "o", markersize=4, label=label)
        panel.set(title=f"masses {name}", xlabel="cosine between the rods", ylim=(0.25, 0.65))
    panels[0].set(ylabel="probability density")
    panels[0].legend(frameon=False, loc="lower center")
    save(figure, args.output, "trimer_angles")


if __name__ == "__main__":
    main()
