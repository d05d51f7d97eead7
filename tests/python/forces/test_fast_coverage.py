"""Which Forces the plugin evaluates, that the others are right, and that other Contexts are left alone."""

import subprocess
import sys

import numpy as np
import openmm
import pytest
from fast_support import (
    CPU,
    REFERENCE,
    Melt,
    assert_matches_reference,
    free_system,
    pair_force,
    placed,
    snake,
)
from openmmdirac import FixmanForce, polymer
from support import forces, langevin, potential_energy

X = snake(4) + np.random.default_rng(1).uniform(-0.1, 0.1, (64, 3))
BOX = [[4.4, 0, 0], [0.3, 4.4, 0], [-0.2, 0.1, 4.4]]


def standard(method="CutoffPeriodic", switch=False, periodic_exceptions=False):
    force = openmm.NonbondedForce()
    force.setNonbondedMethod(getattr(force, method))
    force.setCutoffDistance(2.1)
    force.setUseSwitchingFunction(switch)
    force.setSwitchingDistance(1.5)
    force.setReactionFieldDielectric(30)
    force.setExceptionsUsePeriodicBoundaryConditions(periodic_exceptions)
    for bead in range(64):
        force.addParticle(0.2 * (bead % 3 - 1), 0.9 + bead % 2 / 10, bead % 5 / 4)
    force.createExceptionsFromBonds([(k, k + 1) for k in range(20)], 0.8, 0.5)
    force.addException(0, 63, 0.1, 1, 1)
    return force


def in_box(*terms):
    system = free_system(64, *terms)
    system.setDefaultPeriodicBoxVectors(*BOX)
    return system


def verdicts(context):
    return [line.split(": ", 1)[1] for line in context.getIntegrator().describeForces()]


@pytest.mark.parametrize("method", ["NoCutoff", "CutoffNonPeriodic", "CutoffPeriodic"])
@pytest.mark.parametrize("switch", [False, True])
def test_nonbonded_force_with_its_exceptions(method, switch):
    force = standard(method, switch, periodic_exceptions=switch)
    system = in_box(force)
    context = assert_matches_reference(system, X)
    assert verdicts(context) == ["fast"]
    force.setParticleParameters(3, 0.5, 1.1, 2)
    force.setExceptionParameters(force.getNumExceptions() - 1, 0, 63, -1, 1.2, 3)
    force.updateParametersInContext(context)
    assert potential_energy(context) == pytest.approx(potential_energy(placed(system, X, REFERENCE)), 1e-6)


@pytest.mark.parametrize("switch", [False, True])
def test_the_long_range_correction(switch):
    force = openmm.CustomNonbondedForce("-g*e1*e2/r^6")
    force.addGlobalParameter("g", 1)
    force.addPerParticleParameter("e")
    sizes = 1 + np.arange(64) % 3
    for size in sizes.tolist():
        force.addParticle([size])
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(2)
    force.setUseSwitchingFunction(switch)
    force.setSwitchingDistance(1.2)
    system = in_box(force)
    without = potential_energy(placed(system, X))
    force.setUseLongRangeCorrection(True)
    context = placed(system, X)
    tail = potential_energy(context) - without
    if switch:
        assert tail == pytest.approx(potential_energy(placed(system, X, REFERENCE)) - without, 1e-4)
    else:
        mean = (sizes.sum() ** 2 + (sizes**2).sum()) / (64 * 65)
        assert tail == pytest.approx(-2 * np.pi * 64**2 * mean / (3 * 2**3) / 4.4**3, 1e-7)
    context.setParameter("g", 3)
    assert potential_energy(context) == pytest.approx(3 * (without + tail), 1e-6)


def test_a_correction_that_does_not_exist_is_an_error():
    force = pair_force("1/r^2", 64, 2, periodic=True)
    force.setUseLongRangeCorrection(True)
    with pytest.raises(openmm.OpenMMException, match="did not converge"):
        potential_energy(placed(in_box(force), X))


def uncovered(kind):
    force = pair_force("g/r^6", 64, 2.1, periodic=True)
    force.addGlobalParameter("g", 1)
    if kind == "parameter derivatives":
        force.addEnergyParameterDerivative("g")
    elif kind == "parameter offsets":
        force = standard()
        force.addGlobalParameter("g", 1)
        force.addParticleParameterOffset("g", 1, 0.3, 0, 0)
    elif kind == "no kernel":
        force = openmm.CustomManyParticleForce(2, "exp(-distance(p1,p2))")
        force.setCutoffDistance(2)
        force.setNonbondedMethod(force.CutoffPeriodic)
        for _ in range(64):
            force.addParticle([])
    return force


@pytest.mark.parametrize(
    "kind",
    [
        "parameter derivatives",
        "parameter offsets",
        "no kernel",
    ],
)
def test_what_is_not_covered_falls_back_beside_what_is(kind):
    context = assert_matches_reference(in_box(pair_force("r^-8", 64, 2, periodic=True), uncovered(kind)), X)
    fast, other = verdicts(context)
    assert fast == "fast"
    assert kind in other


def test_ewald_sums_are_left_to_openmm():
    system = in_box(standard("PME"))
    stock = openmm.Context(system, openmm.VerletIntegrator(1), *CPU.arguments)
    stock.setPositions(X)
    ours = placed(system, X)
    assert verdicts(ours) == ["it has an Ewald sum"]
    np.testing.assert_allclose(forces(ours), forces(stock), rtol=0, atol=1e-4)


def test_all_that_the_builders_make_is_fast():
    model = polymer.chain(20, rod_length=1, seed=1)
    polymer.add_lennard_jones(model, 0.8, 1)
    polymer.add_lennard_jones(model, 0.8, 1, repulsive=True)
    polymer.add_coulomb(model, 0.1)
    polymer.add_coulomb(model, 0.1, screening_length=1)
    polymer.add_bending(model, 2)
    polymer.add_field(model, [0, 1, 2])
    polymer.add_pull(model, [3, 0, 0])
    polymer.add_wall(model, 5)
    assert verdicts(assert_matches_reference(model.system, model.positions)) == ["fast"] * 8


def test_each_line_has_the_index_and_the_class(host):
    melt = Melt()
    melt.force.setName("Renamed")
    melt.system.addForce(openmm.CMMotionRemover())
    melt.system.addForce(FixmanForce(300))
    context = placed(melt.system, melt.positions, host)
    lines = context.getIntegrator().describeForces()
    assert [line.split(":")[0] for line in lines] == [
        "0 CustomNonbondedForce",
        "1 CMMotionRemover",
        "2 FixmanForce",
    ]
    assert [line.endswith(": fast") for line in lines] == [host == CPU, False, False]


def test_the_switch_is_read_when_the_context_is_made():
    melt, integrator = Melt(), langevin()
    melt.positions += np.random.default_rng(1).uniform(-1e-9, 1e-9, melt.positions.shape)
    assert integrator.getUseFastForces()
    integrator.setUseFastForces(False)
    context = melt.start(integrator)
    integrator.setUseFastForces(True)
    assert verdicts(context) == ["fast forces were off when the Context was made"]
    assert np.array_equal(forces(context), forces(melt.start(openmm.VerletIntegrator(0.001))))
    context.reinitialize(preserveState=True)
    assert verdicts(context) == ["fast"]


def test_a_compound_that_holds_ours_is_fast_with_any_member():
    melt, compound, ours = Melt(), openmm.CompoundIntegrator(), langevin()
    compound.addIntegrator(openmm.LangevinMiddleIntegrator(120, 1, 0.002))
    compound.addIntegrator(ours)
    context = melt.start(compound)
    compound.step(100)
    assert ours.describeForces() == ["0 CustomNonbondedForce: fast"]
    melt.assert_forces_are_right(context)


STOCK_RUN = """
import sys, openmm
{}
system, state = (openmm.XmlSerializer.deserialize(open(name).read()) for name in sys.argv[1:])
integrator = openmm.VerletIntegrator(0.002)
context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {{"Threads": "1"}})
context.setState(state)
integrator.step(20)
print(openmm.XmlSerializer.serialize(context.getState(positions=True, forces=True, energy=True)))
"""


def test_importing_the_plugin_changes_no_bit_of_another_context(tmp_path):
    springs, hinges = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    bonds, angles = openmm.CustomBondForce("r^3"), openmm.CustomAngleForce("theta^2")
    field = openmm.CustomExternalForce("x*y")
    for k in range(60):
        springs.addBond(k, k + 1, 1, 50)
        hinges.addAngle(k, k + 1, k + 2, 2, 5)
        bonds.addBond(k, k + 2)
        angles.addAngle(k, k + 2, k + 3)
        field.addParticle(k)
    first, second = standard(), pair_force("r^-8", 64, 2.1, periodic=True)
    for k in range(first.getNumExceptions()):
        second.addExclusion(*first.getExceptionParameters(k)[:2])
    system = in_box(first, second, springs, hinges, bonds, angles, field)
    files = [tmp_path / "system.xml", tmp_path / "state.xml"]
    for path, stored in zip(files, [system, placed(system, X).getState(positions=True)], strict=True):
        path.write_text(openmm.XmlSerializer.serialize(stored))
    before, after = (
        subprocess.check_output([sys.executable, "-c", STOCK_RUN.format(line), *files])
        for line in ("", "import openmmdirac")
    )
    assert b"<Force " in before
    assert before == after


def test_force_groups():
    springs = openmm.HarmonicBondForce()
    springs.addBond(0, 5, 1, 10)
    terms = [standard(), pair_force("r^-8", 64, 2, periodic=True), springs]
    for group, force in enumerate(terms):
        force.setForceGroup(group)
    system = in_box(*terms)
    for groups in ({0}, {1}, {2}, {0, 2}):
        assert_matches_reference(system, X, groups)


@pytest.mark.parametrize(("energy", "message"), [("1/s", "Unknown variable"), ("1/(r", "Parse error")])
def test_a_bad_expression_gets_openmms_error(energy, message):
    with pytest.raises(openmm.OpenMMException, match=message):
        placed(in_box(pair_force(energy, 64)), X)


def test_an_update_that_moves_a_bond_is_refused_and_loses_nothing():
    springs = openmm.HarmonicBondForce()
    springs.addBond(0, 5, 1, 10)
    springs.addBond(1, 7, 1, 0)
    system = in_box(springs)
    context = placed(system, X)
    before = potential_energy(context)
    springs.setBondParameters(1, 1, 8, 1, 20)
    with pytest.raises(openmm.OpenMMException, match="set of particles in bond 1"):
        springs.updateParametersInContext(context)
    assert potential_energy(context) == before
    springs.setBondParameters(1, 1, 7, 1, 20)
    springs.updateParametersInContext(context)
    assert potential_energy(context) == pytest.approx(before + 10 * (np.linalg.norm(X[1] - X[7]) - 1) ** 2)


def test_straight_angles_and_bonds_of_no_length_have_no_force():
    hinges, springs = openmm.HarmonicAngleForce(), openmm.HarmonicBondForce()
    hinges.addAngle(0, 1, 2, np.pi, 100)
    hinges.addAngle(0, 1, 2, 2, 100)
    springs.addBond(2, 3, 1, 100)
    context = placed(free_system(4, hinges, springs), np.outer([0, 1, 2, 2], [0.3, 0.7, 0.1]))
    np.testing.assert_allclose(forces(context), 0, atol=1e-2)
    assert potential_energy(context) == pytest.approx(50 * (np.pi - 2) ** 2 + 50)


@pytest.mark.parametrize("simd", ["portable", "avx2"])
def test_every_angle_is_right_to_rounding(simd, monkeypatch):
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", simd)
    reader = openmm.CustomAngleForce("theta")
    reader.addAngle(0, 1, 2)
    context = placed(free_system(3, reader), np.eye(3))
    # The grid holds 60° and 120°, where the arc cosine changes its formula.
    for angle in np.linspace(0, np.pi, 301):
        context.setPositions([[1, 0, 0], [0, 0, 0], [np.cos(angle), np.sin(angle), 0]])
        rounding = 1e-15 / max(np.sin(angle), 1e-3)
        assert potential_energy(context) == pytest.approx(angle, rel=0, abs=2 * rounding)
