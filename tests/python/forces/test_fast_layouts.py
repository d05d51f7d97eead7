"""The list's layout and range, and the way to the coefficients, change a result by rounding at most."""

import numpy as np
import openmm
import pytest
from fast_support import (
    CPU,
    REFERENCE,
    assert_matches_reference,
    free_system,
    is_summed_by_clusters,
    pair_force,
    placed,
    reading,
    snake,
)
from support import forces, langevin, positions, potential_energy

SIDE, CUTOFF = 7, 1.4
COUNT = SIDE**3


def lattice(spacing):
    """In no order, so that either slot of a pair may hold the lower bead."""
    random = np.random.default_rng(1)
    return spacing * random.permutation(snake(SIDE, 1) + random.uniform(-0.1, 0.1, (COUNT, 3)))


def rows(types):
    """Charge, size and depth. Some charges and depths are zero."""
    random = np.random.default_rng(2)
    table = random.uniform([-1, 0.2, 0.5], [1, 0.28, 1], (types, 3))
    table[::3, 0] = table[1::4, 2] = 0
    return table[np.arange(COUNT) % types].tolist()


EXCLUDED = [(bead, bead + gap) for bead in range(COUNT - 9) for gap in (1, 9)]


def nonbonded(types):
    force = openmm.NonbondedForce()
    force.setUseDispersionCorrection(False)
    for row in rows(types):
        force.addParticle(*row)
    for pair in EXCLUDED:
        force.addException(*pair, 0, 1, 0)
    return force


def custom(types):
    force = openmm.CustomNonbondedForce("q1*q2*exp(-r)/r+e1*e2*((s1+s2)/(2*r))^6")
    for name in "qse":
        force.addPerParticleParameter(name)
    for row in rows(types):
        force.addParticle(row)
    for pair in EXCLUDED:
        force.addExclusion(*pair)
    return force


def solvent(types):
    force = openmm.GBSAOBCForce()
    for charge, size, depth in rows(types):
        force.addParticle(charge, size / 2, 0.7 + depth / 5)
    return force


def blobs(spacing):
    """The same sites in groups of eight that lie together, as the atoms of a protein do."""
    x = lattice(1)
    return spacing * x[np.lexsort((np.rint(x) // 2).T)]


@pytest.mark.parametrize("simd", ["avx2", "portable"])
@pytest.mark.parametrize("types", [5, COUNT])
@pytest.mark.parametrize("model", [nonbonded, custom, solvent])
def test_the_layout_follows_the_positions_and_not_the_past(model, types, simd, monkeypatch):
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", simd)
    force = model(types)
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(2)
    system = free_system(COUNT, force)
    system.setDefaultPeriodicBoxVectors((9, 0, 0), (2, 9, 0), (-1, 3, 9))
    context = placed(system, blobs(0.9))
    # The lattice is in no order, so its clusters have to be sorted.
    for x, has_clusters in [
        (blobs(0.9), False),
        (blobs(0.28), True),
        (blobs(0.285), True),
        (lattice(0.33), True),
        (lattice(0.335)[::-1], True),
        (lattice(0.9), False),
    ]:
        context.setPositions(x - 1)
        assert reading(context) == reading(assert_matches_reference(system, x - 1))
        assert is_summed_by_clusters(context) == has_clusters


@pytest.mark.parametrize("energy", ["a1*a2^2/r", "(a1-a2/2)^2/r", "a1*exp(-a2*r)"])
@pytest.mark.parametrize("types", [5, COUNT])
def test_particle_one_is_the_lower_in_sorted_clusters(energy, types):
    x, a = lattice(0.33), np.linspace(0.5, 2, types)[np.arange(COUNT) % types]
    force = pair_force(energy, 0, 2)
    force.addPerParticleParameter("a")
    for value in a:
        force.addParticle([value])
    context = placed(free_system(COUNT, force), x)
    one, two = np.triu_indices(COUNT, 1)
    names = {"r": np.linalg.norm(x[one] - x[two], axis=1), "a1": a[one], "a2": a[two], "exp": np.exp}
    terms = eval(energy.replace("^", "**"), names)
    assert potential_energy(context) == pytest.approx(terms[names["r"] < 2].sum(), rel=1e-6)
    assert is_summed_by_clusters(context)


@pytest.mark.parametrize("tilt", [0, 2])
def test_sorted_clusters_in_a_box_of_many_cells(tilt):
    random, count, edge = np.random.default_rng(4), 4001, 6.5
    force = pair_force("exp(-r^2)", count, 2.05, periodic=True)
    for pair in {tuple(sorted(random.choice(count, 2, replace=False))) for _ in range(8000)}:
        force.addExclusion(*map(int, pair))
    system = free_system(count, force)
    system.setDefaultPeriodicBoxVectors((edge, 0, 0), (tilt, edge + tilt, 0), (0, 0, edge))
    x = random.uniform(0, edge, (count, 3))
    context = openmm.Context(system, langevin(), CPU.arguments[0], {"Threads": "3"})
    for move in range(2):
        x[count // 2] += move * 0.01
        context.setPositions(x)
        assert reading(context) == reading(assert_matches_reference(system, x))
    assert is_summed_by_clusters(context)


@pytest.mark.parametrize("periodic", [False, True])
def test_clusters_of_long_chains_in_motion(periodic):
    """They span many cells, and each end of a chain shares a cluster with a far one."""
    random, count, edge = np.random.default_rng(3), 1203, 9
    x = random.normal(0, 0.12, (count, 3))
    x[::100] = random.uniform(-edge, edge, (13, 3))
    x = x.cumsum(axis=0) % edge if periodic else x.cumsum(axis=0) / [1, 1, 2]
    force = pair_force("q1*q2*exp(-r^2)", 0, 1.8, periodic)
    force.addPerParticleParameter("q")
    for charge in random.choice([0, 0.1, -0.1, 0.2], count):
        force.addParticle([charge])
    for pair in {(bead, bead + gap) for bead in range(count - 30) for gap in (1, random.integers(2, 30))}:
        force.addExclusion(*map(int, pair))
    system = free_system(count, force)
    system.setDefaultPeriodicBoxVectors((edge, 0, 0), (3, edge, 0), (0, -2, edge))
    ends = []
    for threads in ("1", "3"):
        integrator = langevin(step=0.002)
        context = openmm.Context(system, integrator, CPU.arguments[0], {"Threads": threads})
        context.setPositions(x)
        context.setVelocitiesToTemperature(30, 1)
        for _ in range(4):
            integrator.step(20)
            fresh = assert_matches_reference(system, positions(context))
            assert forces(context).tobytes() == forces(fresh).tobytes()
            assert is_summed_by_clusters(context)
        ends.append((forces(context).tobytes(), potential_energy(context)))
    assert ends[0] == ends[1]


@pytest.mark.parametrize("types", [5, COUNT])
@pytest.mark.parametrize("model", [nonbonded, custom, solvent])
def test_without_a_cutoff(model, types):
    assert_matches_reference(free_system(COUNT, model(types)), lattice(0.3))


def test_excluded_beads_of_a_cluster_may_coincide():
    x = lattice(0.3)
    x[1] = x[9] = x[0]
    force = custom(5)
    force.addExclusion(1, 9)
    assert_matches_reference(free_system(COUNT, force), x)


def test_clusters_leave_out_pairs_exactly_at_the_cutoff():
    x = np.rint(blobs(1)) / 4
    within = (((x[:, None] - x) ** 2).sum(axis=-1) < 1.75**2).sum() - COUNT
    assert potential_energy(placed(free_system(COUNT, pair_force("1", COUNT, 1.75)), x)) == within / 2
    assert is_summed_by_clusters(placed(free_system(COUNT, pair_force("1/r", COUNT, 1.75)), x))


@pytest.mark.parametrize("energy", ["(a1-a2)^2/r", "(b1+b2)^2/r", "step(a1+a2-2e8-0.9)/r"])
def test_parameters_that_all_differ_and_cancel(energy):
    """Floats would keep no digit of these differences."""
    force = pair_force(energy, 0)
    for name in "ab":
        force.addPerParticleParameter(name)
    for bead, small in enumerate(np.random.default_rng(1).uniform(0, 1, COUNT)):
        force.addParticle([1e8 + small, (-1) ** bead * 1e8 + small])
    if "b1" in energy:
        force.addInteractionGroup(range(0, COUNT, 2), range(1, COUNT, 2))
    assert_matches_reference(free_system(COUNT, force), lattice(0.3))


def test_a_parameter_turns_off_a_force_whose_particles_all_differ():
    force = custom(COUNT)
    force.setEnergyFunction("strength*q1*q2/r")
    force.addGlobalParameter("strength", 0)
    system = free_system(COUNT, force)
    ours, theirs = placed(system, lattice(0.3)), placed(system, lattice(0.3), REFERENCE)
    for strength in (0, 2, 0, 1):
        for context in (ours, theirs):
            context.setParameter("strength", strength)
        np.testing.assert_allclose(forces(ours), forces(theirs), atol=1e-5 * abs(forces(theirs)).max())


def test_built_in_parameters_that_all_differ_and_leave_the_range_of_floats():
    force, x = openmm.NonbondedForce(), np.repeat(1e5 * snake(7, 1)[:200], 2, axis=0)
    force.setNonbondedMethod(force.CutoffNonPeriodic)
    force.setCutoffDistance(2e4)
    for dimer, size in enumerate(np.logspace(-4, 4, 200)):
        x[2 * dimer + 1, 0] += size
        for _ in range(2):
            force.addParticle(0, size, 1)
    system = free_system(400, force)
    ours, theirs = forces(placed(system, x)), forces(placed(system, x, REFERENCE))
    np.testing.assert_allclose(ours[:, 0], theirs[:, 0], rtol=1e-5)


@pytest.mark.parametrize(
    "energy",
    [
        "step(L-r)/r",
        "select(step(r-L),0,r)",
        "max(0,L-r)^2",
        "(1-step(r^2-L^2))*r",
        "step(r-L)/r",
        "step(L-r)*r+step(r-2.9)",
        "step((r-L)*(r-2.8))*r",
    ],
)
def test_a_range_that_a_parameter_sets(energy):
    force = pair_force(energy, 125, 3)
    force.addGlobalParameter("L", 1)
    system, x = free_system(125, force), snake(5, 0.7) + np.random.default_rng(1).uniform(-0.2, 0.2, (125, 3))
    ours, theirs = placed(system, x), placed(system, x, REFERENCE)
    for reach in (0.75, 2, 0, 4, 1.1):
        for context in (ours, theirs):
            context.setParameter("L", reach)
        assert potential_energy(ours) == pytest.approx(potential_energy(theirs), rel=1e-5)
        np.testing.assert_allclose(forces(ours), forces(theirs), atol=1e-5 * abs(forces(theirs)).max())


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_continuous_tables_of_several_dimensions(dimensions, periodic):
    random, sizes = np.random.default_rng(1), (6, 5, 4)[:dimensions]

    def values():
        return np.pad(random.uniform(-1, 1, [size - 1 for size in sizes[::-1]]), (0, 1), "wrap").ravel()

    ranges = (0.3, 1.2, -0.5, 1, 0, 2)[: 2 * dimensions]
    kind = openmm.Continuous2DFunction if dimensions == 2 else openmm.Continuous3DFunction
    force = pair_force("table(r,q1*q2" + ",r*(e1+e2)" * (dimensions - 2) + ")", 0, CUTOFF)
    force.addTabulatedFunction("table", kind(*sizes, values(), *ranges, periodic))
    for name in "qse":
        force.addPerParticleParameter(name)
    for row in rows(40):
        force.addParticle(row)
    system, x = free_system(COUNT, force), lattice(0.7)
    context = assert_matches_reference(system, x)
    assert context.getIntegrator().describeForces()[0].endswith(": fast")
    force.getTabulatedFunction(0).setFunctionParameters(*sizes, values(), *ranges)
    force.updateParametersInContext(context)
    assert potential_energy(context) == pytest.approx(potential_energy(placed(system, x, REFERENCE)), 1e-5)
