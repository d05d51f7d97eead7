"""Devices, small Systems, and measurements that do not go through the plugin."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
import openmm
import openmmdirac
import pytest
from openmm import app, unit
from openmmdirac import DiracBrownianIntegrator, DiracLangevinIntegrator, DiracRungeKuttaIntegrator

ROD, MASS, TEMPERATURE = 0.38, 100.0, 300.0
BOLTZMANN = unit.MOLAR_GAS_CONSTANT_R.value_in_unit(unit.kilojoule_per_mole / unit.kelvin)
KT = BOLTZMANN * TEMPERATURE


@dataclass(frozen=True)
class Device:
    name: str
    precision: str = "double"

    def __str__(self):
        return f"{self.name}-{self.precision}" if self.is_gpu else self.name

    @property
    def is_gpu(self):
        return self.name in ("OpenCL", "CUDA")

    @property
    def arguments(self):
        """The platform and its properties, as Context and Simulation take them."""
        properties = {"Precision": self.precision} if self.is_gpu else {}
        if self.name == "CPU":
            properties["Threads"] = "1"
        return openmm.Platform.getPlatformByName(self.name), properties

    @property
    def rod_error(self):
        """The most that a step may leave in a System a few nm across: the tolerance, or rounding."""
        return 2e-5 if self.precision == "single" else 1e-8

    def why_unavailable(self):
        return openmmdirac._platforms.unavailable.get(self.name) or _why_no_context(self)

    def context(self, model, integrator):
        context = openmm.Context(model.system, integrator, *self.arguments)
        context.setPositions(model.positions)
        return context

    def simulation(self, model, integrator):
        simulation = app.Simulation(app.Topology(), model.system, integrator, *self.arguments)
        simulation.context.setPositions(model.positions)
        return simulation


@cache
def _why_no_context(device):
    """A platform can load and still have no device, or none with this precision."""
    try:
        openmm.Context(zoo().system, openmm.VerletIntegrator(1), *device.arguments)
    except openmm.OpenMMException as error:
        return str(error)
    return None


class Model:
    """A System whose rods have the lengths that they have in `positions`.

    With `held` the rods are in the RodConstraints `force`, else they are the System's constraints.
    """

    def __init__(self, positions, rods, masses=MASS, held=False):
        self.positions = np.array(positions, dtype=float)
        self.rods = np.array(rods, dtype=int).reshape(-1, 2)
        self.masses = np.broadcast_to(masses, len(self.positions)).astype(float)
        self.lengths = np.linalg.norm(self.rod_vectors(self.positions), axis=1)
        self.system = openmm.System()
        for mass in self.masses.tolist():
            self.system.addParticle(mass)
        self.force = openmmdirac.RodConstraints() if held else None
        add = self.force.addRod if held else self.system.addConstraint
        for (i, j), length in zip(self.rods.tolist(), self.lengths.tolist(), strict=True):
            add(i, j, length)
        if held:
            self.system.addForce(self.force)

    def rod_vectors(self, field):
        return field[self.rods[:, 0]] - field[self.rods[:, 1]]

    def rod_error(self, context):
        """The worst relative error in a length."""
        lengths = np.linalg.norm(self.rod_vectors(positions(context)), axis=1)
        return np.abs(lengths / self.lengths - 1).max()

    def stretch_rate(self, context):
        """The fastest change of a length, in nm/ps."""
        along = self.rod_vectors(positions(context)) * self.rod_vectors(velocities(context))
        return np.abs(along.sum(axis=1) / self.lengths).max()

    def gradients(self, x):
        """The dense matrix of the gradients of the lengths: a row for each rod."""
        rows, directions = np.zeros((len(self.rods), len(x), 3)), normalised(self.rod_vectors(x))
        rows[np.arange(len(rows)), self.rods[:, 0]] = directions
        rows[np.arange(len(rows)), self.rods[:, 1]] = -directions
        return rows.reshape(len(rows), -1)

    def add_trap(self, stiffness=10.0):
        """Tie each bead to the origin. The stiffness is the Context parameter `k`."""
        trap = openmm.CustomExternalForce("k*(x^2+y^2+z^2)/2")
        trap.addGlobalParameter("k", stiffness)
        for bead in range(len(self.positions)):
            trap.addParticle(bead)
        self.system.addForce(trap)
        return trap

    def add_pull(self, beads, forces):
        """Put a constant force on each of some beads."""
        pull = openmm.CustomExternalForce("-fx*x-fy*y-fz*z")
        for name in ("fx", "fy", "fz"):
            pull.addPerParticleParameter(name)
        for bead, force in zip(beads, np.broadcast_to(forces, (len(beads), 3)).tolist(), strict=True):
            pull.addParticle(int(bead), force)
        self.system.addForce(pull)
        return pull

    def make_periodic(self, edge):
        """Give the System a box and a periodic force, which acts on nothing."""
        self.system.setDefaultPeriodicBoxVectors(*(edge * np.eye(3)))
        nothing = openmm.HarmonicBondForce()
        nothing.setUsesPeriodicBoundaryConditions(True)
        self.system.addForce(nothing)


class Run:
    """The zoo in a trap, with thermal velocities, and a Context that `restart` makes as good as new.

    Two more parameters act on bead 3: `push` is a force along x, and beyond x = `wall` the force is NaN.
    """

    def __init__(self, device, make):
        self.device, self.model, self.integrator = device, zoo(), make()
        self.model.add_trap()
        hazard = openmm.CustomExternalForce("-push*x + sqrt(wall-x)/1000")
        hazard.addGlobalParameter("push", 0)
        hazard.addGlobalParameter("wall", 1e9)
        hazard.addParticle(3)
        self.model.system.addForce(hazard)
        self.context = device.context(self.model, self.integrator)
        self.context.setVelocitiesToTemperature(TEMPERATURE, 1)
        self._start = self.context.createCheckpoint(), self.integrator.getStepSize()

    def restart(self):
        """Restore the state, parameters, noise and step size, but no other setting of the integrator."""
        self.context.loadCheckpoint(self._start[0])
        self.integrator.setStepSize(self._start[1])
        return self


def normalised(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def path(beads):
    return list(itertools.pairwise(beads))


def chains(count, beads, masses=MASS, held=True, rod=ROD, dimensions=3, seed=1):
    """Ideal random walks from the origin, numbered one after another. `masses` is for one chain."""
    steps = np.random.default_rng(seed).normal(size=(count, beads, 3))
    steps[..., dimensions:] = 0
    steps = rod * normalised(steps)
    steps[:, 0] = 0
    rods = np.array(path(range(beads))) + beads * np.arange(count)[:, None, None]
    masses = np.tile(np.broadcast_to(masses, beads), count)
    return Model(steps.cumsum(axis=1).reshape(-1, 3), rods, masses, held)


def zoo(held=False):
    """One molecule for each kind of solver, with unequal masses, within 2 nm of the origin.

    Beads 0-7 are a chain, 8-13 a ring, 14-20 a tree, 21-24 two triangles with a shared edge; 25 is free.
    """
    random = np.random.default_rng(1)
    chain = ROD * normalised(random.normal(size=(8, 3))).cumsum(axis=0)
    angles = np.arange(6) * np.pi / 3
    ring = 0.36 * np.column_stack([np.cos(angles), np.sin(angles), 0.2 * np.cos(3 * angles)])
    parents, tree = [0, 0, 0, 0, 1, 1], [np.zeros(3)]
    for parent in parents:
        tree.append(tree[parent] + ROD * normalised(random.normal(size=3)))
    triangles = np.array([[0, 0, 0], [0.4, 0, 0], [0.1, 0.3, 0], [0.25, -0.2, 0.3]])
    centres = [[0.1, 0.2, 0.3], [1, 1, 0], [-1, 0, 1], [0, -1, -1], [1, -1, 1]]
    parts = zip([chain, ring, np.array(tree), triangles, np.zeros((1, 3))], centres, strict=True)
    rods = path(range(8)) + path([*range(8, 14), 8])
    rods += [(14 + parent, 15 + child) for child, parent in enumerate(parents)]
    rods += [(21, 22), (22, 23), (23, 21), (21, 24), (24, 22)]
    return Model(np.concatenate([x + centre for x, centre in parts]), rods, random.uniform(50, 150, 26), held)


def langevin(friction=1.0, step=0.01, temperature=TEMPERATURE, seed=1):
    integrator = DiracLangevinIntegrator(temperature, friction, step)
    integrator.setRandomNumberSeed(seed)
    return integrator


def brownian(friction=10.0, step=0.001, temperature=TEMPERATURE, seed=1):
    integrator = DiracBrownianIntegrator(temperature, friction, step)
    integrator.setRandomNumberSeed(seed)
    return integrator


def runge_kutta(friction=1.0, step=0.01):
    return DiracRungeKuttaIntegrator(friction, step)


THERMAL = [langevin, brownian]
INTEGRATORS = [*THERMAL, runge_kutta]


def plain(quantity):
    return quantity.value_in_unit_system(unit.md_unit_system)


def positions(context, **options):
    return plain(context.getState(positions=True, **options).getPositions(asNumpy=True))


def velocities(context):
    return plain(context.getState(velocities=True).getVelocities(asNumpy=True))


def forces(context, groups=-1):
    return plain(context.getState(forces=True, groups=groups).getForces(asNumpy=True))


def potential_energy(context, groups=-1):
    return plain(context.getState(energy=True, groups=groups).getPotentialEnergy())


def kinetic_energy(context):
    return plain(context.getState(energy=True).getKineticEnergy())


def squared_cosines(context):
    """The squared cosine between the rods of each trimer, whose mean tells rigid from stiff."""
    rods = normalised(np.diff(positions(context).reshape(-1, 3, 3), axis=1))
    return (rods[:, 0] * rods[:, 1]).sum(axis=1) ** 2


def snapshot(context):
    """All that a step changes, in a form that compares bit for bit."""
    clock = plain(context.getTime()), context.getStepCount()
    return positions(context).tobytes(), velocities(context).tobytes(), *clock


def assert_step_refused(context, message):
    """The next step raises an error that matches a pattern, and changes nothing."""
    before = snapshot(context)
    with pytest.raises(openmm.OpenMMException, match=message):
        context.getIntegrator().step(1)
    assert snapshot(context) == before


def sample(integrator, measure, count, interval):
    """The mean of `count` measurements, `interval` steps apart."""
    total = 0
    for _ in range(count):
        integrator.step(interval)
        total = total + measure()
    return total / count


def assert_mean(values, expected, precision, bias=0):
    """Independent values average `expected` within four standard errors, which are within `precision`.

    `bias` allows for a known error of the time step.
    """
    mean, error = np.mean(values, axis=0), np.std(values, axis=0, ddof=1) / np.sqrt(len(values))
    assert np.all(4 * error <= precision), f"too few samples: the standard error is {error}"
    assert np.all(np.abs(mean - expected) <= 4 * error + bias), f"{mean} +- {error} is not {expected}"
