"""Stiff chains under the SemiImplicit scheme, against exact values. Units are reduced."""

from contextlib import nullcontext

import numpy as np
import pytest
import scipy.special
from openmmdirac import FixmanForce
from support import assert_mean, chains, normalised, plain, positions, sample, squared_cosines
from wormlike import bending_modes, circle, filaments, semi_implicit, straight, thermal_shapes

pytestmark = pytest.mark.filterwarnings("error")


def start(device, model, integrator, fixman=True):
    """Returns a function that gives the positions of equal molecules, as (molecules, beads, 3)."""
    if fixman:
        model.system.addForce(FixmanForce())
    context = device.context(model, integrator)
    return lambda beads: positions(context).reshape(-1, beads, 3)


def cosines(x):
    rods = normalised(np.diff(x, axis=1))
    return (rods[:, 1:] * rods[:, :-1]).sum(axis=2)


def mean_cosine(k):
    return 1 / np.tanh(k) - 1 / k


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "step", "beads", "anisotropy", "copies", "steps"),
    [
        (100, 0.03, 16, 2, 160, 2400),
        (1000, 1, 64, 1, 64, 2400),
        (1000, 1, 64, 2, 64, 2400),
        (1e5, 1, 64, 2, 64, 400),
    ],
)
def test_the_turns_and_the_end_to_end_distance(cpu, k, step, beads, anisotropy, copies, steps):
    """The slowest mode holds most of the slack, and each run lasts over 50 times its relaxation."""
    assert steps * step * bending_modes(beads, k)[0][0] > 50
    integrator = semi_implicit(step, anisotropy)
    shapes = start(cpu, filaments(thermal_shapes(copies, beads, k), k), integrator)

    def measure():
        x = shapes(beads)
        slack = (beads - 1) ** 2 - ((x[:, -1] - x[:, 0]) ** 2).sum(axis=1)
        return np.column_stack([1 - cosines(x).mean(axis=1), slack])

    rods = np.arange(beads - 1)
    exact = [1 - mean_cosine(k), (1 - mean_cosine(k) ** abs(rods[:, None] - rods)).sum()]
    assert_mean(sample(integrator, measure, steps // 4, 4) / exact, 1, [0.01, 0.05], bias=[0.005, 0.01])


def test_unequal_stiffness_lengths_and_drags(cpu):
    random, beads = np.random.default_rng(1), 10
    k = 1000 * 30 ** random.random(beads - 2)
    shapes = thermal_shapes(40, beads, k, random.uniform(0.5, 2, beads - 1))
    integrator = semi_implicit(0.3, 2)
    integrator.setParticleFrictions(np.tile(random.uniform(0.3, 3, beads), 40))
    shapes = start(cpu, filaments(shapes, k, random.uniform(1, 2, beads)), integrator)
    assert_mean(k * sample(integrator, lambda: 1 - cosines(shapes(beads)), 300, 1), 1, 0.05)


def test_two_dimensions(cpu):
    integrator = semi_implicit(1, 2)
    integrator.setDimensions(2)
    shapes = start(cpu, filaments(straight(20, 20), 1000), integrator)
    integrator.step(10)
    exact = 1 - scipy.special.i1e(1000) / scipy.special.i0e(1000)
    assert_mean(sample(integrator, lambda: 1 - cosines(shapes(20)).mean(axis=1), 200, 1) / exact, 1, 0.03)
    assert not shapes(20)[..., 2].any()


def test_a_ring_has_half_kt_in_each_bending_mode(cpu):
    """Of its 3N freedoms, N are rods and six are rigid motions."""
    beads, k, integrator = 30, 2000, semi_implicit(1, 2)
    shapes = start(cpu, filaments([circle(beads)] * 16, k, closed=True), integrator)

    def energies():
        x = shapes(beads)
        return k * (np.cos(2 * np.pi / beads) - cosines(np.concatenate([x, x[:, :2]], axis=1))).sum(axis=1)

    with pytest.warns(Warning, match="rotates"):
        integrator.step(10)
    assert_mean(sample(integrator, energies, 200, 1) / (beads - 3), 1, 0.02, bias=0.005)


def test_the_tip_of_a_clamped_chain(cpu):
    """Each turn, the clamp's too, swings all that lies beyond it."""
    beads, k, integrator = 12, 1000, semi_implicit(1, 2)
    shapes = start(cpu, filaments(straight(40, beads), k, [0, 0] + [1] * (beads - 2)), integrator)
    integrator.step(10)
    swing = sample(integrator, lambda: (shapes(beads)[:, -1, 1:] ** 2).sum(axis=1), 400, 1)
    assert_mean(swing / (2 * (np.arange(1, beads - 1) ** 2).sum() / k), 1, 0.05, bias=0.01)
    np.testing.assert_array_equal(shapes(beads)[:, :2], straight(40, 2))


@pytest.mark.slow
@pytest.mark.parametrize(("fixman", "expected"), [(False, 0.3210211), (True, 1 / 3)])
def test_anisotropy_leaves_the_trimer_in_its_ensemble(cpu, fixman, expected):
    """Without the drift <c> would be -0.15, and without the metric <c²> would be 0.013 too high."""
    model, integrator = chains(2000, 3, 1.0, rod=1.0), semi_implicit(0.005, 4)
    integrator.setParticleFrictions([1, 2, 1] * 2000)
    if fixman:
        model.system.addForce(FixmanForce())
    context = cpu.context(model, integrator)
    integrator.step(100)

    def measure():
        return np.column_stack([squared_cosines(context), cosines(positions(context).reshape(-1, 3, 3))])

    assert_mean(sample(integrator, measure, 60, 15), [expected, 0], [0.005, 0.016], bias=[0, 0.005])


@pytest.mark.parametrize("mode", [0, 1, 2])
def test_a_mode_of_ten_steps_decays_at_its_rate(host, mode):
    rates, modes = bending_modes(40, 1000)
    shape = straight(2, 40) + 0.01 * np.outer(modes[:, mode], [0, 1, 0])
    integrator = semi_implicit(0.1 / rates[mode], 2, kt=0)
    shapes = start(host, filaments(shape, 1000), integrator, fixman=False)
    integrator.step(10)
    assert -np.log(shapes(40)[..., 1] @ modes[:, mode] / 0.01) == pytest.approx([1, 1], rel=0.05)


@pytest.mark.slow
def test_thermal_modes_forget_at_their_rates(cpu):
    beads, k, lags = 32, 1000, [15, 2]
    rates, modes = bending_modes(beads, k)
    integrator = semi_implicit(0.025 / rates[0] / 2, 2)
    shapes = start(cpu, filaments(thermal_shapes(40, beads, k), k), integrator)
    history = []
    for _ in range(2500):
        integrator.step(1)
        history.append(modes[:, :2].T @ shapes(beads))
    for mode, lag in enumerate(lags):
        a = np.array(history)[:, :, mode]
        # The variance is known, and a mean square change converges far sooner than a correlation.
        lost = ((a[lag:] - a[:-lag]) ** 2).sum(axis=2).mean(axis=0) * rates[mode] / 4
        rate = -np.log1p(-lost) / (lag * plain(integrator.getStepSize()))
        assert_mean(rate / rates[mode], 1, 0.04, bias=0.05 * mode + 0.01)


@pytest.mark.parametrize("anisotropy", [1, 2])
def test_a_rigid_rod_diffuses_along_across_and_in_rotation(cpu, anisotropy):
    beads, step, integrator = 10, 0.1, semi_implicit(0.1, anisotropy)
    shapes = start(cpu, filaments(thermal_shapes(100, beads, 1e5), 1e5), integrator)
    history = [shapes(beads)]
    for _ in range(300):
        integrator.step(1)
        history.append(shapes(beads))
    x = np.array(history)
    axes, moves = normalised(x[:, :, -1] - x[:, :, 0]), np.diff(x.mean(axis=2), axis=0)
    along = (moves * axes[:-1]).sum(axis=2) ** 2
    squares = [along / 2, ((moves**2).sum(axis=2) - along) / 4, (np.diff(axes, axis=0) ** 2).sum(axis=2) / 4]
    exact = [anisotropy / beads, 1 / beads, 12 / (beads * (beads**2 - 1))]
    assert_mean(np.mean(squares, axis=1).T / step / exact, 1, 0.04, bias=0.01)


def exact_slack(rods, k, pull):
    """The mean of 1 - cos between rod and pull, by the transfer matrix over the polar angle."""
    angles = (np.arange(400) + 0.5) * 0.8 / 400
    kernel = np.exp(k * (np.cos(angles[:, None] - angles) - 1))
    kernel *= scipy.special.i0e(k * np.outer(np.sin(angles), np.sin(angles)))
    weights = np.sin(angles) * np.exp(pull * (np.cos(angles) - 1))
    messages = [np.ones_like(angles)]
    for _ in range(rods - 1):
        messages.append(normalised(kernel @ (weights * messages[-1])))
    density = weights * np.array(messages) * messages[::-1]
    return np.mean(density @ (1 - np.cos(angles)) / density.sum(axis=1))


@pytest.mark.slow
@pytest.mark.parametrize(("k", "step", "pull"), [(100, 0.03, 30), (1000, 1, 10)])
def test_the_extension_and_the_tension_under_a_strong_pull(cpu, k, step, pull):
    beads, copies, integrator = 50, 32, semi_implicit(step, 2)
    model = filaments(straight(copies, beads), k)
    ends = np.arange(copies * beads).reshape(copies, beads)[:, [0, -1]].ravel()
    model.add_pull(ends, [[-pull, 0, 0], [pull, 0, 0]] * copies)
    shapes = start(cpu, model, integrator)
    integrator.step(500)
    slack = sample(integrator, lambda: 1 - np.diff(shapes(beads)[..., 0]).mean(axis=1), 500, 4)
    exact = exact_slack(beads - 1, k, pull)
    assert_mean(slack / exact, 1, 0.05, bias=0.01)
    # Beside the pull, a rod bears the 2 kT/a of its own rotation, half of which the Fixman force takes.
    tensions = sample(integrator, lambda: plain(integrator.getRodTensions()).reshape(copies, -1), 20, 5)
    assert_mean(tensions.mean(axis=1), pull * (1 - exact) + 1, 0.1 * pull)


@pytest.mark.parametrize("anisotropy", [1, 2])
def test_a_pull_that_outweighs_the_bending_leaves_slack_and_temperature_right(cpu, anisotropy):
    """Tension turns the chain back 200 times faster than the step, and holds a third of each kick."""
    beads, copies, k, pull, integrator = 24, 24, 1000, 1000, semi_implicit(10, anisotropy)
    model = filaments(thermal_shapes(copies, beads, 1e6), k)
    ends = np.arange(copies * beads).reshape(copies, beads)[:, [0, -1]].ravel()
    model.add_pull(ends, [[-pull, 0, 0], [pull, 0, 0]] * copies)
    shapes = start(cpu, model, integrator)
    integrator.step(150)
    slack = sample(integrator, lambda: 1 - np.diff(shapes(beads)[..., 0]).mean(axis=1), 150, 2)
    first = np.diff(np.eye(beads - 1), axis=0)
    exact = np.diag(np.linalg.inv(k * first.T @ first + pull * np.eye(beads - 1))).mean()
    assert_mean(slack / exact, 1, 0.06, bias=0.01)
    heat = sample(
        integrator, lambda: integrator.computeSystemTemperature() / integrator.getTemperature(), 20, 7
    )
    assert heat == pytest.approx(1, abs=0.07)


def test_a_ring_turns_with_the_drag_that_the_step_adds(host):
    """The drag Z + hK/2 meets a curved chain's rotation too, so a step that outruns its bending slows it."""
    beads, k, spin = 30, 1000, 1e-4
    for step in (0.01, 1):
        integrator = semi_implicit(step, kt=0)
        integrator.setVelocityGradient([[0, -spin, 0], [spin, 0, 0], [0, 0, 0]])
        shapes = start(host, filaments([circle(beads)], k, closed=True), integrator, fixman=False)
        with pytest.warns(Warning, match="bead 0 rotates 2 times too slowly") if step == 1 else nullcontext():
            integrator.step(10)
        x, y, _ = shapes(beads)[0, 0]
        added = step * k * (2 * np.sin(np.pi / beads)) ** 4 / 2
        assert np.arctan2(y, x) == pytest.approx(10 * step * spin / (1 + added), rel=1e-3)


@pytest.mark.parametrize("change", ["friction", "rods"])
def test_a_ring_is_judged_again_when_it_changes(host, change):
    model, integrator = filaments([circle(30)], 1000, closed=True), semi_implicit(0.1, kt=0)
    context = host.context(model, integrator)
    integrator.step(1)
    if change == "friction":
        integrator.setFriction(0.5)
    else:
        for rod, (first, second) in enumerate(model.rods.tolist()):
            model.force.setRodParameters(rod, first, second, 0.7)
        model.force.updateParametersInContext(context)
        context.setPositions(0.7 * model.positions)
    with pytest.warns(Warning, match="bead 0 rotates 1.2 times too slowly"):
        integrator.step(1)


@pytest.mark.parametrize("load", [0.97, 1.03])
def test_a_clamped_chain_buckles_at_eulers_load(host, load):
    rods, k = 20, 1000
    critical = 4 * k * np.sin(np.pi / (4 * rods + 2)) ** 2  # It tends to π²k/4L².
    shape = straight(1, rods + 2)
    shape[0, 2:, 1] = 1e-5 * np.arange(1, rods + 1) ** 2
    model = filaments(shape, k, [0, 0] + [1] * rods)
    model.add_pull([rods + 1], [-load * critical, 0, 0])
    integrator = semi_implicit(1, 2, kt=0)
    shapes = start(host, model, integrator, fixman=False)
    integrator.step(200)
    early = shapes(rods + 2)[0, -1, 1]
    integrator.step(800)
    growth = shapes(rods + 2)[0, -1, 1] / early
    assert growth > 3 if load > 1 else 0 < growth < 1 / 3


@pytest.mark.parametrize(("k", "step", "anisotropy"), [(100, 0.03, 1), (1000, 1, 2)])
def test_temperature_tension_and_stress_at_rest(cpu, k, step, anisotropy):
    integrator = semi_implicit(step, anisotropy)
    shapes = start(cpu, filaments(thermal_shapes(20, 16, k), k), integrator, fixman=False)
    readings = []
    for _ in range(100):
        integrator.step(2)
        temperature = integrator.computeSystemTemperature() / integrator.getTemperature()
        stress = np.trace(plain(integrator.getStressTensor())) / len(shapes(16))
        readings.append([temperature, plain(integrator.getRodTensions()).mean(), stress])
    assert_mean(readings, [1, 2, 0], [0.03, 0.3, 2.5], bias=[0.01, 0.1, 0])


def test_aligned_rods_have_the_stress_of_their_entropy(cpu):
    integrator = semi_implicit(0.1, 2)
    shapes = start(cpu, filaments(thermal_shapes(200, 8, 1e5), 1e5), integrator)
    stresses = []
    for seed in range(1, 21):
        integrator.setRandomNumberSeed(seed)
        stresses.append(np.diag(plain(integrator.getStressTensor())) / len(shapes(8)))
    assert_mean(stresses, [2, -1, -1], 0.4, bias=0.05)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_cold_rod_in_shear_turns_and_is_stretched_by_its_lengthwise_drag(host, periodic):
    beads, rate, step = 9, 0.01, 0.1
    model, integrator = filaments(straight(2, beads, [0, 1, 0]), 1e4), semi_implicit(step, 2, kt=0)
    if periodic:
        model.make_periodic(30)
    integrator.setVelocityGradient([[0, rate, 0], [0, 0, 0], [0, 0, 0]])
    shapes = start(host, model, integrator, fixman=False)
    integrator.step(1000)
    # After a strain of 1 the rod lies at 45 degrees, where the flow stretches it at half the rate of shear.
    axis = np.array([1, 1, 0]) / np.sqrt(2)
    np.testing.assert_allclose(np.diff(shapes(beads), axis=1), np.tile(axis, (2, beads - 1, 1)), atol=1e-3)
    drags = 0.5 * rate / 2 * (np.arange(beads) - 4)
    np.testing.assert_allclose(plain(integrator.getRodTensions())[:8], -np.cumsum(drags)[:-1], rtol=0.01)
    stress = 2 * drags @ (np.arange(beads) - 4) * np.outer(axis, axis)
    np.testing.assert_allclose(plain(integrator.getStressTensor()), stress, rtol=0.01, atol=1e-6)
