"""The paper's 4-pendulum: how energy and rod lengths drift under the three forms of the explicit equations.

Four unit masses hang from a fixed point by rods of unit length. They start along x with random allowed
velocities, and nothing ever projects them back onto the constraint surface. Under the Dirac equations the
constraints are conserved off the surface too, so errors only add up. Under the other two, which are the same
equations when there is no friction, an error in a rod's rate makes its length run away.
"""

import argparse

import numpy as np
import openmm as mm
from _common import Floats, command_line, new_figure, platform_of, save
from openmm import unit
from openmmdirac import DiracRungeKuttaIntegrator, RodConstraints

RODS = 4
GRAVITY = 9.81  # nm/ps²
INTERVAL = 0.1  # ps between samples, each covered by adaptive substeps.
FORMULATIONS = {
    "Dirac": (DiracRungeKuttaIntegrator.Dirac, "-"),
    "Simplified": (DiracRungeKuttaIntegrator.Simplified, "-"),
    "Lagrange": (DiracRungeKuttaIntegrator.Lagrange, ":"),
}


def pendulum() -> mm.System:
    """The System. OpenMM refuses a constraint to a fixed particle, so RodConstraints holds the rods."""
    system, rods, gravity = mm.System(), RodConstraints(), mm.CustomExternalForce(f"{GRAVITY}*y")
    system.addParticle(0)
    for bead in range(1, RODS + 1):
        gravity.addParticle(system.addParticle(1), [])
        rods.addRod(bead - 1, bead, 1.0)
    system.addForce(gravity)
    system.addForce(rods)
    return system


def drift(formulation: int, args: argparse.Namespace) -> tuple[Floats, Floats, Floats]:
    """Times (ps), energy errors (kJ/mol), and the worst relative error of a rod's length."""
    integrator = DiracRungeKuttaIntegrator(0, INTERVAL)
    integrator.setFormulation(formulation)
    integrator.setErrorTolerance(args.tolerance)
    integrator.setProjection(False)
    context = mm.Context(pendulum(), integrator, *platform_of(args))

    positions, velocities = np.zeros((2, RODS + 1, 3))
    positions[:, 0] = np.arange(RODS + 1)
    velocities[1:, 1] = np.random.default_rng(args.seed).normal(size=RODS)  # Across the rods, hence allowed.
    context.setPositions(positions)
    context.setVelocities(velocities)

    def energy() -> float:
        state = context.getState(getEnergy=True)
        total = state.getKineticEnergy() + state.getPotentialEnergy()
        return float(total.value_in_unit(unit.kilojoule_per_mole))

    start, samples = energy(), []
    for step in range(1, round((2 if args.quick else 50) / INTERVAL) + 1):
        integrator.step(1)
        samples.append((step * INTERVAL, abs(energy() - start), integrator.getConstraintError()))
    times, energy_errors, length_errors = np.array(samples).T
    return times, energy_errors, length_errors


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--tolerance", type=float, default=1e-8, help="error tolerance of the substeps")
    parser.add_argument("--seed", type=int, default=1, help="seed of the starting velocities")
    args = parser.parse_args()

    figure, (left, right) = new_figure(2)
    print(f"{'Formulation':<12}{'Worst length error':>20}{'Worst energy error':>20}")
    for name, (formulation, style) in FORMULATIONS.items():
        times, energy, length = drift(formulation, args)
        print(f"{name:<12}{length.max():>20.1e}{energy.max():>20.1e}")
        left.semilogy(times, energy, style, label=name, color="black" if style == ":" else None)
        right.semilogy(times, length, style, color="black" if style == ":" else None)
    left.set(xlabel="time (ps)", ylabel="energy error (kJ/mol)")
    right.set(xlabel="time (ps)", ylabel="worst relative length error")
    left.legend(loc="lower right")
    figure.suptitle(f"4-pendulum, Dormand-Prince 5(4) at tolerance {args.tolerance:g}, no projection")
    save(figure, args.output, "four_pendulum")


if __name__ == "__main__":
    main()
