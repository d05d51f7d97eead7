"""Single steps and readings with hydrodynamic interactions, against dense NumPy; and what is refused."""

import numpy as np
import openmm
import pytest
from dense_solvent import VISCOSITY, Dense
from openmm import unit
from openmmdirac import FixmanForce
from support import (
    KT,
    ROD,
    TEMPERATURE,
    Model,
    assert_mean,
    assert_step_refused,
    brownian,
    chains,
    path,
    plain,
    positions,
    snapshot,
    velocities,
    zoo,
)

FLOW = 0.01 * np.array([[0.3, 1, -0.2], [0.1, -0.5, 0.4], [0.6, 0, 0.2]])


def coupled(radii, step=0.1, **options):
    integrator = brownian(step=step, **options)
    integrator.setHydrodynamicRadii(radii)
    integrator.setSolventViscosity(VISCOSITY)
    return integrator


def tie(model, pairs):
    """Make beads one molecule, by springs that exert no force."""
    springs = openmm.HarmonicBondForce()
    for first, second in pairs:
        springs.addBond(first, second, 1, 0)
    model.system.addForce(springs)


def molecule(name):
    """A Model of one molecule, with unequal masses; its radii, some of which overlap; and forces on it."""
    random = np.random.default_rng(2)
    x, masses = chains(1, 5, seed=3).positions + 0.3, random.uniform(20, 200, 5)
    rods = {
        "chain": path(range(5)),
        "tree": [(0, 1), (2, 1), (1, 3), (3, 4)],
        "ring": path([*range(5), 0]),
        "redundant": [(i, j) for i in range(5) for j in range(i)],
        "tethered": path(range(5)),
        "bridge": path(range(5)),
        "rods and a spring": [(0, 1), (3, 2)],
    }[name]
    masses[{"tethered": [1], "bridge": [0, 4]}.get(name, [])] = 0
    model = Model(x, rods, masses, held=True)
    tie(model, [(1, 2), (3, 4)])
    force = random.normal(size=(5, 3)) * 20
    model.add_pull(range(5), force)
    return model, np.array([0.1, 0.3, 0.15, 0.6, 0.05]), force


LINKAGES = ["chain", "tree", "ring", "redundant", "tethered", "bridge", "rods and a spring"]


@pytest.mark.parametrize(
    ("a", "b", "r"), [(1, 1, 3), (1, 0.4, 1.5), (1, 1, 0.7), (0.4, 1, 1.1), (1, 0.4, 0.3), (1, 1, 0)]
)
def test_the_mobility_is_oseens_averaged_over_both_surfaces(host, a, b, r):
    """In Fourier space that average is a product of spherical Bessel functions, at any overlap."""
    k = np.arange(0.005, 3000, 0.01)
    x = k * max(r, 1e-3)
    j0, j1 = np.sin(x) / x, (np.sin(x) / x - np.cos(x)) / x
    shells = np.sinc(k * a / np.pi) * np.sinc(k * b / np.pi) * 0.01 / (2 * np.pi**2 * VISCOSITY)
    e, force = np.array([2, -1, 2]) / 3, np.array([1.0, 2, 3])
    expected = shells @ (j0 - j1 / x) * force + shells @ (3 * j1 / x - j0) * e * (e @ force)

    model = Model([[0, 0, 0], r * e], [])
    tie(model, [(0, 1)] if r else [])
    if not r:  # A spring has no direction there.
        bond = openmm.CustomCompoundBondForce(2, "0")
        bond.addBond([0, 1])
        model.system.addForce(bond)
        model.system.addParticle(0)
        model.system.setVirtualSite(2, openmm.TwoParticleAverageSite(0, 1, 0.5, 0.5))
        model.positions = np.zeros((3, 3))
    model.add_pull([1], force)
    context = host.context(model, coupled([a, b, 0][: len(model.positions)], temperature=0))
    context.getIntegrator().step(1)
    np.testing.assert_allclose(velocities(context)[0], expected, rtol=2e-3 if not r else 1e-5)
    np.testing.assert_allclose(velocities(context)[1], force / (6 * np.pi * VISCOSITY * b), rtol=1e-9)


@pytest.mark.parametrize("name", LINKAGES)
def test_a_cold_step(host, name):
    model, radii, force = molecule(name)
    integrator = coupled(radii, step=1, temperature=0)
    integrator.setVelocityGradient(FLOW)
    integrator.setConstraintTolerance(1e-12)
    context = host.context(model, integrator)
    integrator.step(1)
    assert np.abs(positions(context) - model.positions).max() > 0.005
    np.testing.assert_allclose(positions(context), Dense(model, radii, FLOW).cold_step(force, 1), atol=1e-9)


@pytest.mark.parametrize("name", LINKAGES)
def test_tensions_and_stress(cpu, name):
    model, radii, force = molecule(name)
    integrator, dense = coupled(radii), Dense(model, radii, FLOW)
    integrator.setVelocityGradient(FLOW)
    context = cpu.context(model, integrator)
    np.testing.assert_allclose(
        plain(integrator.getRodTensions()), dense.tensions(force), rtol=1e-4, atol=1e-3
    )
    if name != "bridge":  # There the dense form also counts the forces on the anchors.
        np.testing.assert_allclose(plain(integrator.getStressTensor()), dense.stress(force), atol=1e-3)
    assert context.getStepCount() == 0


def test_an_aligned_dumbbell_has_its_known_stress_and_tension(host):
    e = np.array([2, -1, 2]) / 3
    context = host.context(Model([[0, 0, 0], ROD * e], [(0, 1)]), integrator := coupled([ROD / 2] * 2))
    np.testing.assert_allclose(
        plain(integrator.getStressTensor()), KT * (3 * np.outer(e, e) - np.eye(3)), atol=1e-9
    )
    assert plain(integrator.getRodTensions()) == pytest.approx([2 * KT / ROD])
    assert context.getStepCount() == 0


@pytest.mark.parametrize("name", ["chain", "bridge"])
def test_tiny_beads_drain_freely(cpu, name):
    model, radii, _ = molecule(name)
    hydrodynamic, free = coupled(1e-7 * radii), brownian()
    hydrodynamic.setSolventViscosity(1e7 * VISCOSITY)
    free.setParticleFrictions(6 * np.pi * VISCOSITY * radii / np.maximum(model.masses, 1))
    readings = []
    for integrator in (hydrodynamic, free):
        integrator.setVelocityGradient(FLOW)
        context = cpu.context(model, integrator)
        readings.append([*plain(integrator.getRodTensions()), *plain(integrator.getStressTensor()).ravel()])
        del context
    np.testing.assert_allclose(*readings, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["chain", "tethered", "redundant"])
def test_the_mean_and_the_covariance_of_a_step(cpu, name):
    """With one noise, steps of h and 4h differ by twice the mean velocity times h once the roots cancel."""
    one, radii, _ = molecule(name)
    copies, h, dense = 10000, 1e-6, Dense(one, radii)
    rods = one.rods + 5 * np.arange(copies)[:, None, None]
    model = Model(np.tile(one.positions, (copies, 1)), rods, np.tile(one.masses, copies), held=True)
    integrator = coupled(np.tile(radii, copies))
    integrator.setConstraintTolerance(1e-13)
    context = cpu.context(model, integrator)
    start, moves = context.createCheckpoint(), []
    for step in (h, 4 * h):
        context.loadCheckpoint(start)
        integrator.setStepSize(step)
        integrator.step(1)
        moves.append((positions(context) - model.positions).reshape(copies, -1))
    mean, covariance = dense.mean_velocity(), 2 * KT * dense.mobility(dense.x) @ dense.projector(dense.x)
    assert_mean((moves[1] - 2 * moves[0]) / (2 * h), mean, 0.15 * np.abs(mean).max(), bias=1e-6)
    products = moves[0][:, :, None] * moves[0][:, None, :] / h
    assert_mean(products, covariance, 0.07 * covariance.max(), bias=1e-6)


def test_molecules_do_not_feel_each_other(host):
    model = chains(2, 3)
    model.add_pull([0], [50, 0, 0])
    context = host.context(model, coupled([0.15] * 6, temperature=0))
    context.getIntegrator().step(1)
    assert np.abs(velocities(context)[:3, 0]).min() > 1e-3
    assert np.abs(velocities(context)[3:]).max() < 1e-12


def test_the_temperature_is_read_through_the_mobility(cpu):
    context = cpu.context(chains(500, 4), integrator := coupled([0.19, 0.1] * 1000, step=0.005))
    integrator.step(2)
    assert plain(integrator.computeSystemTemperature()) == pytest.approx(
        TEMPERATURE, rel=4 * np.sqrt(2 / 4500)
    )
    assert context.getStepCount() == 2


def zoo_in_solvent(device, **options):
    model = zoo(held=True)
    model.add_trap()
    model.system.addForce(FixmanForce(TEMPERATURE))
    return model, device.context(model, coupled(np.linspace(0.1, 0.25, 26), **options))


def test_restarts_are_exact_and_readings_disturb_nothing(host):
    model, context = zoo_in_solvent(host)
    context.getIntegrator().step(10)
    checkpoint = context.createCheckpoint()
    context.getIntegrator().step(20)
    assert model.rod_error(context) <= 1e-8
    _, second = zoo_in_solvent(host, seed=5)
    second.loadCheckpoint(checkpoint)
    for steps in (1, 19):
        for name in ("getRodTensions", "getStressTensor", "computeSystemTemperature"):
            getattr(second.getIntegrator(), name)()
        second.getIntegrator().step(steps)
    assert snapshot(second) == snapshot(context)


def test_one_seed_gives_one_run_on_any_platform_threads_and_instructions(monkeypatch):
    def run(platform, properties, seed=1):
        model, integrator = chains(12, 30), coupled([0.15] * 360, seed=seed)
        integrator.setConstraintTolerance(1e-12)
        context = openmm.Context(
            model.system, integrator, openmm.Platform.getPlatformByName(platform), properties
        )
        context.setPositions(model.positions)
        integrator.step(3)
        return positions(context)

    alone = run("CPU", {"Threads": "1"})
    np.testing.assert_array_equal(run("CPU", {"Threads": "3"}), alone)
    assert np.abs(run("CPU", {"Threads": "1"}, seed=2) - alone).max() > 0.01
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", "portable")
    np.testing.assert_allclose(run("Reference", {}), alone, atol=1e-9)


def test_the_radii_can_be_taken_away_again(host):
    model, context = zoo_in_solvent(host)
    context.getIntegrator().setHydrodynamicRadii([])
    other = host.context(model, brownian(step=0.1))
    for each in (context, other):
        each.getIntegrator().setFriction(100)
        each.getIntegrator().step(3)
    assert snapshot(context) == snapshot(other)


def test_a_bad_start_is_repaired_and_a_long_step_is_halved(host):
    """The free step stretches and turns the rod so far that no move along its old direction restores it."""
    model = Model([[0, 0, 0], [ROD, 0, 0]], [(0, 1)])
    model.add_pull([0, 1], [[0, -500, 0], [0, 500, 0]])
    context = host.context(model, coupled([0.1, 0.1], step=0.6, temperature=0))
    context.setPositions(model.positions * 1.05)
    context.getIntegrator().step(1)
    assert model.rod_error(context) <= 1e-8
    assert 0.5 < np.diff(positions(context), axis=0)[0, 1] / ROD < 1


@pytest.mark.parametrize(
    ("push", "message"),
    [(1e9, r"did not converge.* rod \d+ \(beads .* on bead 7\)"), (np.nan, "force of bead 7 is NaN")],
)
@pytest.mark.parametrize(("count", "beads"), [(3, 5), (1, 60)], ids=["dense", "matrix-free"])
def test_a_failed_step_changes_nothing(host, count, beads, push, message):
    model = chains(count, beads)
    pull = openmm.CustomExternalForce("-push*x")
    pull.addGlobalParameter("push", 0)
    pull.addParticle(7)
    model.system.addForce(pull)
    context = host.context(model, coupled([0.15] * count * beads))
    context.setParameter("push", push)
    assert_step_refused(context, message)
    context.setParameter("push", 0)
    context.getIntegrator().step(2)
    assert model.rod_error(context) <= 1e-8


def test_the_viscosity_takes_units():
    integrator, millipascal_second = brownian(), 1e-3 * unit.pascal * unit.second
    assert plain(integrator.getSolventViscosity()) == pytest.approx(535.97, abs=0.01)
    integrator.setSolventViscosity(2 * millipascal_second)
    assert plain(integrator.getSolventViscosity()) == pytest.approx(1204.428, abs=0.001)
    integrator.setSolventViscosity(integrator.getSolventViscosity() / 2)
    assert plain(integrator.getSolventViscosity()) == pytest.approx(602.214, abs=0.001)
    with pytest.raises(TypeError, match="solvent viscosity needs a unit"):
        integrator.setSolventViscosity(1 * unit.pascal)
    for value in (0, -1, np.nan, np.inf):
        with pytest.raises(openmm.OpenMMException, match="viscosity must be positive"):
            integrator.setSolventViscosity(value)


@pytest.mark.parametrize(
    ("radii", "message"),
    [
        ([0.1, 0.1], "has length 2, but the System has 3"),
        ([0.1, 0, 0.1], "bead 1 has none"),
        ([0.1, 0.1, -1], "bead 2 must be finite"),
        ([np.nan, 0.1, 0.1], "bead 0 must be finite"),
        (0.1, "one radius for each particle"),
    ],
)
def test_bad_radii_are_refused(cpu, radii, message):
    with pytest.raises(openmm.OpenMMException, match=message):
        cpu.context(chains(1, 3), coupled(radii))
    context = cpu.context(chains(1, 3), integrator := coupled([2, 2, 2] * unit.angstrom))
    with pytest.raises(openmm.OpenMMException, match=message):
        integrator.setHydrodynamicRadii(radii)
    assert plain(integrator.getHydrodynamicRadii()) == pytest.approx([0.2] * 3)
    integrator.step(1)
    assert context.getStepCount() == 1


def test_two_dimensions_are_refused(cpu):
    model, integrator = chains(1, 3, dimensions=2), coupled([0.1] * 3)
    integrator.setDimensions(2)
    with pytest.raises(openmm.OpenMMException, match="need three dimensions"):
        cpu.context(model, integrator)
    integrator.setDimensions(3)
    context = cpu.context(model, integrator)
    with pytest.raises(openmm.OpenMMException, match="need three dimensions"):
        integrator.setDimensions(2)
    assert context.getIntegrator().getDimensions() == 3


def test_the_gpu_platforms_are_refused(gpu):
    with pytest.raises(
        openmm.OpenMMException, match=f"only on the Reference and CPU platforms, not on {gpu.name}"
    ):
        gpu.context(chains(1, 3), coupled([0.1] * 3))
