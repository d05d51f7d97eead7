"""Force against extension: freely jointed chains pulled by their ends, beside the Langevin function.

The law z/L = coth x - 1/x, with x = fa/kT, is that of very stiff springs. Rigid rods obey it exactly once the
Fixman force is added. Units are reduced.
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

BEADS = 11
PULLS = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8])


def langevin_function(x: Floats) -> Floats:
    return 1 / np.tanh(x) - 1 / x


def extensions(fixman: bool, args: argparse.Namespace) -> Floats:
    """Each chain's mean z/L, as (copies, pulls). All the pulls run at once, in one System."""
    copies, samples = (8, 20) if args.quick else (50, 300)
    model = polymer.chain(BEADS, copies=copies * len(PULLS), min_distance=0, seed=1)
    polymer.add_pull(model, np.outer(np.tile(PULLS, copies), [0, 0, 1]))
    if fixman:
        model.system.addForce(FixmanForce(UNIT_TEMPERATURE))
    integrator = DiracLangevinIntegrator(UNIT_TEMPERATURE, 0.7, 0.025)
    context = start(model, integrator, args)
    integrator.step(2000)
    total = np.zeros(len(model.molecules))
    for _ in range(samples):
        integrator.step(100)
        chains = conformations(context, BEADS)
        total += chains[:, -1, 2] - chains[:, 0, 2]
    return total.reshape(copies, -1) / (samples * (BEADS - 1))


def main() -> None:
    args = command_line(__doc__).parse_args()
    stiff, rigid = mean_and_error(extensions(True, args)), mean_and_error(extensions(False, args))
    exact = langevin_function(PULLS)
    print("fa/kT   exact   z/L with Fixman      z/L without")
    for row in zip(PULLS, exact, *stiff, *rigid, strict=True):
        print("{:5.2f}  {:.4f}  {:.4f} +- {:.4f}  {:.4f} +- {:.4f}".format(*row))

    figure, (law, residual) = new_figure(2)
    smooth = np.linspace(0.01, PULLS.max(), 200)
    law.plot(smooth, langevin_function(smooth), "k", linewidth=1, label=r"$\coth x - 1/x$")
    residual.axhline(0, color="k", linewidth=1)
    for (mean, error), label in ((stiff, "with the Fixman force"), (rigid, "without")):
        law.errorbar(PULLS, mean, error, fmt="o", markersize=4, label=label)
        residual.errorbar(PULLS, mean - exact, error, fmt="o", markersize=4)
    law.set(xlabel="pull, $x = fa/kT$", ylabel="extension, $z/L$", ylim=(0, 1))
    residual.set(xlabel="pull, $x = fa/kT$", ylabel="extension less the exact curve")
    law.legend(frameon=False, loc="lower right")
    save(figure, args.output, "force_extension")


if __name__ == "__main__":
    main()
