"""Torsions, compound bonds and periodicdistance(), against OpenMM's Reference platform."""

import itertools

import numpy as np
import openmm
import pytest
from bonded_support import (
    KINDS,
    TILTED_BOX,
    assert_fast,
    assert_same,
    assert_virial_is_strain_derivative,
    boxed,
    compared,
    on_threads,
    random_force,
    random_table,
)
from fast_support import REFERENCE, assert_matches_reference, free_system, pair_force, placed
from support import forces, potential_energy


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("periodic", "simd"), [(False, "avx2"), (True, "avx2"), (True, "portable")])
def test_random_terms_through_updates(kind, periodic, simd, monkeypatch):
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", simd)
    rng = np.random.default_rng([KINDS.index(kind), periodic, len(simd)])
    force, change = random_force(kind, rng, 30, rng.integers(90, 290), periodic)
    both = compared(boxed(30, force), rng.uniform(-1, 3, (30, 3)) * (1 if periodic else 0.5))
    change()
    for context in both:
        force.updateParametersInContext(context)
    assert_same(*both)
    for context in both:
        context.setPeriodicBoxVectors(*(TILTED_BOX * [1.1, 0.9, 1]))
        for name in context.getParameters():
            context.setParameter(name, -0.4)
    assert_same(*both)


@pytest.mark.parametrize("kind", KINDS)
def test_the_virial(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    force, _ = random_force(kind, rng, 12, 10, periodic=True)
    assert_virial_is_strain_derivative(boxed(12, force), rng.uniform(-2, 5, (12, 3)))


@pytest.mark.parametrize("kind", ["periodic torsion", "periodicdistance", "measures"])
@pytest.mark.parametrize("beads", [40, 6000], ids=["crowded", "chain"])
def test_threads_change_no_bit(kind, beads):
    rng = np.random.default_rng(1)
    system, x = boxed(beads, random_force(kind, rng, beads, 6000, True)[0]), rng.uniform(0, 3, (beads, 3))
    one, *others = (on_threads(system, x, threads) for threads in (1, 2, 3))
    for other in others:
        assert np.array_equal(forces(other), forces(one))
        assert potential_energy(other) == potential_energy(one)


@pytest.mark.parametrize("periodic", [False, True])
def test_chains_of_all_lengths(periodic):
    """Runs of consecutive beads are read and pushed as a whole. These begin and end in every lane."""
    rng, ends = np.random.default_rng(5), np.cumsum([*range(1, 30), 3000, 2, 1001]).tolist()
    bonds, torsions = openmm.HarmonicBondForce(), openmm.CustomTorsionForce("theta^2")
    bends = openmm.CustomCompoundBondForce(3, "angle(p1,p2,p3)*distance(p1,p3)+x1*y2-z3")
    for first, end in itertools.pairwise([0, *ends]):
        for bead in range(first, end - 1):
            bonds.addBond(bead, bead + 1, 1, 1 + bead % 7)
        for bead in range(first, end - 2):
            bends.addBond([bead, bead + 1, bead + 2])
        for bead in range(first, end - 3):
            torsions.addTorsion(*range(bead, bead + 4))
    for force in bonds, bends, torsions:
        force.setUsesPeriodicBoundaryConditions(periodic)
    system, x = boxed(ends[-1], bonds, bends, torsions), rng.uniform(0, 3, (ends[-1], 3))
    one, _ = compared(system, x, 1e-11)
    for threads in (2, 3):
        assert np.array_equal(forces(on_threads(system, x, threads)), forces(one))


def test_force_groups():
    rng = np.random.default_rng(2)
    terms = [random_force(kind, rng, 20, 20, True)[0] for kind in KINDS[:5]]
    for group, force in enumerate(terms):
        force.setForceGroup(group)
    system, x = boxed(20, *terms), rng.uniform(0, 3, (20, 3))
    for groups in ({0}, {1, 4}, {2, 3}):
        assert_matches_reference(system, x, groups)


def one_torsion(energy):
    force = openmm.CustomTorsionForce(energy)
    force.addTorsion(0, 1, 2, 3)
    return free_system(4, force)


def twisted(angle):
    return np.array([[1, 0, -0.3], [0, 0, 0], [0, 0, 1], [np.cos(angle), np.sin(angle), 1.2]])


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_every_dihedral_is_right_to_rounding(scale):
    context = placed(one_torsion("theta"), twisted(0))
    # The grid holds the multiples of π/8, where the arc tangent changes its formula.
    for angle in [*np.linspace(-np.pi, np.pi, 97)[1:], 1e-9, np.pi - 1e-9, 1e-9 - np.pi]:
        context.setPositions(scale * twisted(angle))
        assert potential_energy(context) == pytest.approx(angle, rel=2e-15, abs=1e-16)
        np.testing.assert_allclose(scale * forces(context)[3], [np.sin(angle), -np.cos(angle), 0], atol=1e-14)


@pytest.mark.parametrize("last", [1, -1], ids=["folded", "trans"])
@pytest.mark.parametrize(
    "energy", ["(theta-1)^2", "cos(theta)+sin(theta)", "cos(3*theta-1)", "cos(theta-1)+sin(2+theta)"]
)
def test_flat_torsions(energy, last):
    for mirror in ([1, 1, 1], [-1, 1, 1], [1, -1, -1]):
        compared(one_torsion(energy), np.array([[1, 0, 0], [0, 0, 0], [0, 1, 0], [last, 1, 0]]) * mirror)


@pytest.mark.parametrize("energy", ["(theta-1)^2", "2+cos(theta)+sin(theta)"])
@pytest.mark.parametrize(
    "x",
    [
        [[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0]],
        [[0, 0, 0], [1, 0, 0], [2, 0, 0], [2, 1, 0]],
        [[0, 1, 0], [1, 0, 0], [1, 0, 0], [2, 0, 1]],
    ],
    ids=["straight", "half straight", "no axis"],
)
def test_an_undefined_torsion_has_openmms_energy_and_no_force(energy, x):
    ours, theirs = placed(one_torsion(energy), x), placed(one_torsion(energy), x, REFERENCE)
    assert potential_energy(ours) == pytest.approx(potential_energy(theirs), rel=1e-14)
    assert not forces(ours).any()


@pytest.mark.parametrize(
    "energy", ["cos(theta-a)", "sin(theta+a*g)", "1-cos(theta-acos(-1))", "sin(a-theta)^2"]
)
@pytest.mark.parametrize("angle", [0.01, 0.7, 2, 3.13])
def test_the_sine_and_cosine_of_a_shifted_angle(energy, angle):
    force = openmm.CustomAngleForce(energy)
    force.addGlobalParameter("g", 0.5)
    force.addPerAngleParameter("a")
    force.addAngle(0, 1, 2, [2.1])
    force.addAngle(2, 1, 0, [-0.4])
    compared(free_system(3, force), [[1.2, 0, 0], [0, 0, 0], [np.cos(angle), np.sin(angle), 0]])


@pytest.mark.parametrize("x", [(1, 1, 1), (2.5, 1, 1), (-0.5, 1, 1), (4, 1, 1)])
def test_periodicdistance_at_zero_and_at_half_the_box(x):
    field = openmm.CustomExternalForce("y+periodicdistance(x,y,z,1,1,1)")
    field.addParticle(0)
    compared(boxed(1, field), [x])


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_splines_of_several_dimensions_between_pairs(dimensions, periodic):
    rng = np.random.default_rng(dimensions)
    force = pair_force("f(r,1+r/2)" if dimensions == 2 else "f(r,1+r/2,r^2)", 20)
    force.addTabulatedFunction("f", random_table(rng, dimensions, periodic))
    assert_fast(assert_matches_reference(free_system(20, force), rng.uniform(0, 2, (20, 3))))


@pytest.mark.parametrize("kind", ["custom torsion", "measures"])
def test_parameter_derivatives_are_left_to_openmm(kind):
    rng = np.random.default_rng(3)
    force, _ = random_force(kind, rng, 10, 5, False)
    force.addEnergyParameterDerivative("g")
    context = assert_matches_reference(boxed(10, force), rng.uniform(0, 2, (10, 3)))
    assert "parameter derivatives" in context.getIntegrator().describeForces()[0]
    # The energy is linear in g. A second reading must not add to the first.
    before = potential_energy(context)
    context.setParameter("g", context.getParameter("g") + 1)
    for _ in range(2):
        state = context.getState(forces=True, parameterDerivatives=True)
        assert state.getEnergyParameterDerivatives()["g"] == pytest.approx(potential_energy(context) - before)


@pytest.mark.parametrize(
    ("energy", "message"),
    [("distance(p1,p3)", "Unknown particle"), ("p1", "Unknown variable"), ("angle(p1,p2)", "wrong number")],
)
def test_a_bad_compound_bond_gets_openmms_error(energy, message):
    force = openmm.CustomCompoundBondForce(2, energy)
    force.addBond([0, 1])
    with pytest.raises(openmm.OpenMMException, match=message):
        placed(free_system(2, force), np.eye(3)[:2])


def test_an_update_that_moves_a_torsion_is_refused():
    force = openmm.RBTorsionForce()
    force.addTorsion(0, 1, 2, 3, 1, 2, 3, 4, 5, 6)
    context = placed(free_system(4, force), twisted(1))
    before = potential_energy(context)
    force.setTorsionParameters(0, 0, 1, 3, 2, 6, 5, 4, 3, 2, 1)
    with pytest.raises(openmm.OpenMMException, match="set of particles in torsion 0"):
        force.updateParametersInContext(context)
    assert potential_energy(context) == before


@pytest.mark.parametrize("periodicities", [[1], [2, 2, 3], [1, 2, 3, 4, 5, 6, 7, 8], [1, 9], [40, 3]])
def test_several_periodic_torsions_on_one_dihedral(periodicities):
    rng, force = np.random.default_rng(4), openmm.PeriodicTorsionForce()
    for n in periodicities:
        force.addTorsion(*[0, 1, 2, 3][:: (-1) ** n], n, rng.choice([0, np.pi, 0.7]), rng.normal())
    both = compared(free_system(4, force), twisted(0.4), 1e-12)
    for n in (12, 1):
        force.setTorsionParameters(0, *force.getTorsionParameters(0)[:4], n, -2, 3)
        for context in both:
            force.updateParametersInContext(context)
        assert_same(*both, 1e-12)


def test_a_bond_of_a_particle_with_itself_keeps_its_energy():
    force = openmm.CustomBondForce("(r-1)^2+select(r,-log(r),0)")
    for pair in [(0, 0), (0, 1), (1, 1)]:
        force.addBond(*pair)
    context = placed(free_system(2, force), [(0, 0, 0), (2, 0, 0)])
    assert potential_energy(context) == pytest.approx(3 - np.log(2))
    np.testing.assert_allclose(forces(context), [(1.5, 0, 0), (-1.5, 0, 0)])
