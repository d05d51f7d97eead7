"""Chains whose cutoff spans a few bonds. Their pairs are packed into rows."""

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
)
from support import forces, langevin, positions, potential_energy

BOND, CUTOFF, COUNT = 0.38, 1.7, 701
SOFT = "strength*(q1*q2^2+0.1*sin(e1-e2))*exp(-r^2)"


def walks(count, edge):
    """Random walks of 101 beads, so that their ends share clusters."""
    random = np.random.default_rng(1)
    steps = random.normal(size=(count, 3))
    steps *= BOND / np.linalg.norm(steps, axis=1, keepdims=True)
    steps[::101] = random.uniform(0, edge, (len(steps[::101]), 3))
    return steps.cumsum(axis=0) % edge


def typed(energy, types, count=COUNT, periodic=False):
    """A third of the types have no charge, and the beads exclude some that are far along the chain."""
    random = np.random.default_rng(2)
    table = random.uniform([-1, 0.5], [1, 1], (types, 2))
    table[::3, 0] = 0
    force = pair_force(energy, 0, CUTOFF, periodic)
    force.addGlobalParameter("strength", 1)
    for name in "qe":
        force.addPerParticleParameter(name)
    for row in table[random.permutation(count) % types]:
        force.addParticle(row)
    for bead in range(count - 40):
        force.addExclusion(bead, bead + 1)
        force.addExclusion(bead, bead + int(random.integers(2, 40)))
    return force


def summed_directly(force, x, box, strength=1):
    """The energy and the forces of SOFT, in which particle 1 is the lower."""
    q, e = np.transpose([force.getParticleParameters(bead) for bead in range(len(x))])
    counts = np.triu(np.ones((len(x),) * 2, bool), 1)
    for exclusion in range(force.getNumExclusions()):
        counts[tuple(force.getExclusionParticles(exclusion))] = False
    energy, pushes = 0, np.zeros_like(x)
    for one, partners in enumerate(counts):
        d = x[one:] - x[one]
        for axis in (2, 1, 0):
            d -= np.outer(np.round(d[:, axis] / box[axis, axis]), box[axis])
        square = np.einsum("ij,ij->i", d, d)
        (near,) = np.nonzero(partners[one:] & (square < CUTOFF**2))
        two = one + near
        terms = strength * (q[one] * q[two] ** 2 + 0.1 * np.sin(e[one] - e[two])) * np.exp(-square[near])
        energy += terms.sum()
        pushes[two] += 2 * terms[:, None] * d[near]
        pushes[one] -= 2 * terms @ d[near]
    return energy, pushes


def assert_is_right(context, force, box):
    energy, pushes = summed_directly(force, positions(context), box, context.getParameter("strength"))
    np.testing.assert_allclose(forces(context), pushes, rtol=0, atol=2e-6 * abs(pushes).max())
    assert potential_energy(context) == pytest.approx(energy, abs=1e-5 * abs(pushes).max())
    assert is_summed_by_clusters(context)


def in_box(force, edge, tilt=0):
    system, box = free_system(force.getNumParticles(), force), edge * np.eye(3)
    box[1, 0], box[2, 1] = tilt, -tilt
    system.setDefaultPeriodicBoxVectors(*box)
    return system, box


def test_these_chains_are_too_open_for_whole_clusters():
    """Generalised Born is never packed, so it tells the two kinds of cluster apart."""
    born = openmm.GBSAOBCForce()
    born.setNonbondedMethod(born.CutoffNonPeriodic)
    born.setCutoffDistance(CUTOFF)
    for bead in range(COUNT):
        born.addParticle(bead % 3 - 1, 0.1, 0.8)
    x = walks(COUNT, 20)
    assert not is_summed_by_clusters(placed(free_system(COUNT, born), x))
    assert is_summed_by_clusters(placed(free_system(COUNT, typed(SOFT, 5)), x))


@pytest.mark.parametrize("simd", ["avx2", "portable"])
@pytest.mark.parametrize("tilt", [0, 2])
@pytest.mark.parametrize("types", [5, COUNT])
def test_chains_in_motion_forget_their_list_and_their_threads(types, tilt, simd, monkeypatch):
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", simd)
    force = typed(SOFT, types, periodic=True)
    system, box = in_box(force, 7, tilt)
    ends = []
    for threads in ("1", "3"):
        integrator = langevin(step=0.002)
        context = openmm.Context(system, integrator, CPU.arguments[0], {"Threads": threads})
        context.setPositions(walks(COUNT, 7))
        context.setVelocitiesToTemperature(30, 1)
        for _ in range(4):
            integrator.step(15)
            assert forces(context).tobytes() == forces(placed(system, positions(context))).tobytes()
        ends.append(reading(context))
    assert ends[0] == ends[1]
    assert_is_right(context, force, box)


def test_so_many_beads_that_clusters_are_found_by_cells():
    force = typed(SOFT, 5, 7001, periodic=True)
    system, box = in_box(force, 15)
    assert_is_right(placed(system, walks(7001, 15)), force, box)


@pytest.mark.parametrize("types", [5, COUNT])
def test_the_rows_coefficients_follow_the_parameters(types):
    force = typed(SOFT, types, periodic=True)
    system, box = in_box(force, 7)
    context = placed(system, walks(COUNT, 7))
    for strength in (1, -2.5):
        context.setParameter("strength", strength)
        assert_is_right(context, force, box)
    for bead in range(COUNT):
        charge, depth = force.getParticleParameters(bead)
        force.setParticleParameters(bead, [2 * charge, depth**2])
    force.updateParametersInContext(context)
    assert_is_right(context, force, box)


@pytest.mark.parametrize("types", [5, COUNT])
@pytest.mark.parametrize(
    "energy",
    [
        "1/(1+r^2)",
        "q1*q2*exp(-r)/(r+e1+e2)",
        "step(e1+e2-1.5)*(1+tanh(3*(1-r)))",
        "exp(s)*exp(-s-r); s=100*step(e1+e2-1.7)",
        "select(step(r-2*0.38),e1*e2,q1*q2)*r",
    ],
    ids=["no coefficient", "traits", "some pairs idle", "beyond floats", "step"],
)
def test_each_way_to_the_coefficients(energy, types):
    context = assert_matches_reference(free_system(COUNT, typed(energy, types)), walks(COUNT, 20))
    assert is_summed_by_clusters(context)


def test_one_huge_pair_leaves_the_others_their_digits():
    x, force = walks(COUNT, 20), pair_force("r^-6", COUNT, CUTOFF)
    x[302] = x[300] + [1e-4, 0, 0]
    system = free_system(COUNT, force)
    ours, theirs = forces(placed(system, x)), forces(placed(system, x, REFERENCE))
    assert np.all(abs(ours - theirs).max(axis=1) <= 1e-5 * abs(theirs).max(axis=1))


def test_pairs_exactly_at_the_cutoff_are_left_out():
    x = np.rint(walks(COUNT, 20) * 4) / 4
    within = (((x[:, None] - x) ** 2).sum(axis=-1) < 1.75**2).sum() - COUNT
    assert potential_energy(placed(free_system(COUNT, pair_force("1", COUNT, 1.75)), x)) == within / 2
    assert is_summed_by_clusters(placed(free_system(COUNT, pair_force("exp(-r^2)", COUNT, 1.75)), x))
