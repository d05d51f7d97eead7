"""A small melt with Lennard-Jones forces, and a direct sum to judge its forces by."""

import numpy as np
import openmm
from openmmdirac import polymer
from support import Device, forces, langevin, plain, positions, potential_energy

CPU, REFERENCE = Device("CPU"), Device("Reference")
KELVIN = 120.27  # kT = 1 kJ/mol
LENNARD_JONES = "4*strength*e1*e2*(r^-12-r^-6)"
CUTOFF = 1.6


def snake(side, spacing=1.1):
    """A path that visits every site of a cubic lattice, in steps to neighbouring sites."""
    z, y, x = np.indices((side,) * 3).reshape(3, -1)
    x = np.where((y + side * z) % 2, side - 1 - x, x)
    return spacing * np.column_stack([x, np.where(z % 2, side - 1 - y, y), z]).astype(float)


class Melt:
    """Chains of `side` beads that fill a periodic box."""

    def __init__(self, side=6):
        self.positions = snake(side)
        self.system = polymer.chain(side, copies=side**2, rod_length=1.1, mass=1, min_distance=0).system
        self.system.setDefaultPeriodicBoxVectors(*(1.1 * side * np.eye(3)))
        self.force = openmm.CustomNonbondedForce(LENNARD_JONES)
        self.force.addGlobalParameter("strength", 1)
        self.force.addPerParticleParameter("e")
        self.force.setNonbondedMethod(self.force.CutoffPeriodic)
        self.force.setCutoffDistance(CUTOFF)
        for bead in range(side**3):
            self.force.addParticle([1 - bead % 2 / 4])
            if bead % side:
                self.force.addExclusion(bead - 1, bead)
        self.side = side
        self.system.addForce(self.force)

    def start(self, integrator=None, threads=1):
        integrator = integrator or langevin(temperature=KELVIN, step=0.005)
        context = openmm.Context(self.system, integrator, CPU.arguments[0], {"Threads": str(threads)})
        context.setPositions(self.positions)
        context.setVelocitiesToTemperature(KELVIN, 1)
        return context

    def assert_forces_are_right(self, context):
        x, box = positions(context), plain(context.getState().getPeriodicBoxVectors(asNumpy=True))
        d = x[:, None] - x
        for axis in (2, 1, 0):
            d -= np.round(d[..., axis] / box[axis, axis])[..., None] * box[axis]
        beads = np.arange(len(x))
        bonded = (abs(beads[:, None] - beads) <= 1) & (beads[:, None] // self.side == beads // self.side)
        square = np.where(bonded, np.inf, (d**2).sum(axis=-1))
        e = np.array([self.force.getParticleParameters(int(bead))[0] for bead in beads])
        depth = 4 * context.getParameter("strength") * np.outer(e, e) * (square < CUTOFF**2)
        expected = ((depth * (12 * square**-7 - 6 * square**-4))[..., None] * d).sum(axis=1)
        bound = 1e-5 * abs(expected).max()
        np.testing.assert_allclose(forces(context), expected, rtol=0, atol=bound)
        assert abs(potential_energy(context) - (depth * (square**-6 - square**-3)).sum() / 2) <= bound


def free_system(count, *terms):
    system = openmm.System()
    for _ in range(count):
        system.addParticle(1)
    for force in terms:
        system.addForce(force)
    return system


def pair_force(energy, count, cutoff=None, periodic=False):
    force = openmm.CustomNonbondedForce(energy)
    if cutoff:
        force.setNonbondedMethod(force.CutoffPeriodic if periodic else force.CutoffNonPeriodic)
        force.setCutoffDistance(cutoff)
    for _ in range(count):
        force.addParticle([])
    return force


def placed(system, x, device=CPU):
    context = openmm.Context(system, langevin(), *device.arguments)
    context.setPositions(x)
    return context


def assert_matches_reference(system, x, groups=-1):
    """Returns the Context on the CPU platform."""
    ours, theirs = placed(system, x), placed(system, x, REFERENCE)
    expected = forces(theirs, groups)
    bound = 1e-5 * abs(expected).max()
    np.testing.assert_allclose(forces(ours, groups), expected, rtol=0, atol=bound)
    np.testing.assert_allclose(potential_energy(ours, groups), potential_energy(theirs, groups), 1e-6, bound)
    return ours


def reading(context):
    pressure = plain(context.getIntegrator().getPressureTensor())
    return forces(context).tobytes(), potential_energy(context), np.array(pressure).tobytes()


def is_summed_by_clusters(context):
    """Single pairs are added exactly, so only clusters leave a net force from rounding in floats."""
    pushes = forces(context)
    return abs(pushes.sum(axis=0)).max() > 1e-11 * abs(pushes).max()
