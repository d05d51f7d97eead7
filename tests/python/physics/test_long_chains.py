"""Hydrodynamic interactions in molecules too large for dense matrices, as users meet them.

tests/cpp/TestMatrixFree.cpp compares the drift, the noise and the readings with those of the dense step.
"""

import os
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import openmm
import pytest
import support
from dense_solvent import VISCOSITY, Dense
from openmmdirac import FixmanForce
from support import (
    KT,
    ROD,
    TEMPERATURE,
    Model,
    assert_step_refused,
    brownian,
    chains,
    path,
    plain,
    positions,
    snapshot,
    velocities,
)
from test_hydrodynamics import FLOW, coupled, tie


def assert_close(found, expected, tolerance=1e-3):
    assert np.linalg.norm(found - expected) < tolerance * np.linalg.norm(expected)


def mixed_molecule():
    """A tethered chain, a ring with a branch and a lone bead, which springs make one molecule."""
    random = np.random.default_rng(4)
    masses = np.append(0, random.uniform(20, 200, 55))
    rods = [*path(range(30)), *path([*range(30, 45), 30]), *path([35, *range(45, 55)])]
    model = Model(chains(1, 56).positions, rods, masses, held=True)
    tie(model, [(29, 30), (54, 55)])
    force = 20 * random.normal(size=(56, 3))
    model.add_pull(range(56), force)
    return model, random.uniform(0.05, 0.3, 56), force


def test_a_cold_step(host):
    model, radii, force = mixed_molecule()
    integrator = coupled(radii, step=0.3, temperature=0)
    integrator.setVelocityGradient(FLOW)
    integrator.setConstraintTolerance(1e-12)
    context = host.context(model, integrator)
    integrator.step(1)
    expected = Dense(model, radii, FLOW).cold_step(force, 0.3)
    assert_close(positions(context) - model.positions, expected - model.positions)
    assert model.rod_error(context) <= 1e-12


def test_every_mode_of_a_step_has_its_variance(cpu):
    """A short step is linear in its normal numbers, which free beads with the same seed reveal."""
    model, radii, _ = mixed_molecule()
    dense, step = Dense(model, radii), 1e-9

    def moves(model, integrator):
        integrator.setConstraintTolerance(1e-14)
        context, rows = cpu.context(model, integrator), []
        for _ in range(400):
            context.setPositions(model.positions)
            integrator.step(1)
            rows.append((positions(context) - model.positions).ravel()[dense.moves])
        return np.array(rows) / np.sqrt(2 * KT * step)

    normals = moves(Model(model.positions, [], np.sign(model.masses)), brownian(step=step, friction=1))
    root = np.linalg.lstsq(normals, moves(model, coupled(radii, step=step)), rcond=None)[0]
    exact = (dense.mobility(dense.x) @ dense.projector(dense.x))[np.ix_(dense.moves, dense.moves)]
    values, modes = (part[..., len(model.lengths) :] for part in np.linalg.eigh(exact))
    np.testing.assert_allclose(np.linalg.svd(root @ modes / np.sqrt(values))[1] ** 2, 1, atol=0.01)


def test_every_pair_is_summed_in_a_long_molecule_far_from_the_origin(cpu):
    """Only some of its blocks are kept between products, and floats alone would not resolve neighbours."""
    random, beads, radius = np.random.default_rng(1), 2003, 0.1
    x = 1e5 + np.cumsum(random.uniform([0.25, -0.3, -0.3], [0.5, 0.3, 0.3], (beads, 3)), axis=0)
    model, force = Model(x, []), random.normal(size=(beads, 3))
    tie(model, path(range(beads)))
    model.add_pull(range(beads), force)
    context = cpu.context(model, coupled([radius] * beads, temperature=0))
    context.getIntegrator().step(1)
    for bead in range(0, beads, 91):
        d, others = np.delete(x - x[bead], bead, axis=0), np.delete(force, bead, axis=0)
        r = np.linalg.norm(d, axis=1, keepdims=True)
        s, along = 2 * (radius / r) ** 2, d * (d * others).sum(axis=1, keepdims=True) / r**2
        pairs = (((1 + s / 3) * others + (1 - s) * along) / (8 * r)).sum(axis=0)
        assert_close(
            velocities(context)[bead], (pairs + force[bead] / (6 * radius)) / (np.pi * VISCOSITY), 2e-4
        )


def test_the_temperature_is_that_of_the_bath(cpu):
    context = cpu.context(chains(10, 300), integrator := coupled([0.19, 0.1] * 1500, step=0.005))
    integrator.step(2)
    assert plain(integrator.computeSystemTemperature()) == pytest.approx(
        TEMPERATURE, rel=4 * np.sqrt(2 / 6000)
    )
    assert context.getStepCount() == 2


def test_restarts_are_exact_and_readings_disturb_nothing(host):
    def start(seed):
        model, radii, _ = mixed_molecule()
        model.system.addForce(FixmanForce(TEMPERATURE))
        return model, host.context(model, coupled(radii, seed=seed))

    model, context = start(1)
    context.getIntegrator().step(5)
    checkpoint, tensions = context.createCheckpoint(), plain(context.getIntegrator().getRodTensions())
    context.getIntegrator().step(10)
    assert model.rod_error(context) <= 1e-8
    _, second = start(5)
    second.loadCheckpoint(checkpoint)
    np.testing.assert_array_equal(plain(second.getIntegrator().getRodTensions()), tensions)
    for steps in (1, 9):
        for name in ("getStressTensor", "computeSystemTemperature"):
            getattr(second.getIntegrator(), name)()
        second.getIntegrator().step(steps)
    assert snapshot(second) == snapshot(context)


def test_one_seed_gives_one_run_on_any_threads(monkeypatch):
    """The threads share the first chain, and divide the others, of both kinds, among them."""
    ends = np.cumsum([0, 450, 60, 10, 60, 45])
    rods = [rod for first, last in pairwise(ends) for rod in path(range(first, last))]
    model = Model(chains(1, ends[-1]).positions, rods, held=True)

    def run(platform, properties, seed=1, steps=2):
        integrator = coupled([0.15] * ends[-1], seed=seed)
        context = openmm.Context(
            model.system, integrator, openmm.Platform.getPlatformByName(platform), properties
        )
        context.setPositions(model.positions)
        integrator.step(steps)
        return positions(context) - model.positions, plain(integrator.getRodTensions())

    moves, tensions = run("CPU", {"Threads": "1"})
    for threads in "23":
        np.testing.assert_equal(run("CPU", {"Threads": threads}), (moves, tensions))
    assert np.abs(run("CPU", {"Threads": "1"}, seed=2)[0] - moves).max() > 0.01
    # Other instructions round differently, which soon changes which beads are nearest, and so the root of M.
    first_moves, _ = run("CPU", {}, steps=1)
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", "portable")
    assert_close(run("Reference", {}, steps=1)[0], first_moves)


def heap(device, beads):
    """All but the last bead are at one point, where floats cannot tell their mobility from a singular one."""
    model = Model(np.vstack([np.zeros((beads - 1, 3)), [ROD, ROD, ROD]]), [])
    tie(model, [(bead, beads - 1) for bead in range(beads - 1)])
    return device.context(model, coupled([0.15] * beads))


def test_dense_matrices_take_over_where_the_iterations_fail(cpu):
    context = heap(cpu, 300)
    context.getIntegrator().step(1)
    moves = positions(context)[:-1]
    assert 0 < np.ptp(moves, axis=0).max() < 1e-3 * np.abs(moves).max()


def test_iterations_that_fail_in_a_larger_molecule_raise(cpu):
    assert_step_refused(heap(cpu, 1500), "molecule of bead 0 is singular.* nearly the same point")


MEMORY = """
import resource, openmm
from support import brownian, chains

def start(beads):
    model, integrator = chains(1, beads), brownian(step=0.01)
    context = openmm.Context(model.system, integrator, openmm.Platform.getPlatformByName("CPU"))
    context.setPositions(model.positions)
    integrator.step(1)
    return context, integrator

context, integrator = start(3000)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
integrator.setHydrodynamicRadii([0.02] * 3000)
integrator.step(1)
integrator.computeSystemTemperature()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)

context, integrator = start(80_000)
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, resource.getrlimit(resource.RLIMIT_AS)[1]))
try:
    integrator.setHydrodynamicRadii([0.1] * 80_000)
except openmm.OpenMMException as error:
    print(error)
    integrator.step(1)
print(context.getStepCount())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the limit and the unit of memory are those of Linux")
def test_memory_is_linear_and_too_much_is_refused():
    """One matrix of floats for the 3,000 beads would take 324 MB."""
    paths = os.pathsep.join([str(Path(support.__file__).parent), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": paths, "OPENMM_CPU_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(
        [sys.executable, "-c", MEMORY], env=environment, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    kilobytes, refusal, steps = result.stdout.splitlines()
    assert int(kilobytes) < 40_000
    assert re.search(r"80000 moving beads need 1\.\d GB.* limit is 1\.5 GB.* about 7\d{4} beads", refusal)
    assert steps == "2"
