"""Steps that end in a hard collision are taken again, in parts."""

import numpy as np
import openmm
import pytest
from compounds import compound_of
from openmmdirac import DiracLangevinIntegrator, polymer
from support import (
    MASS,
    ROD,
    TEMPERATURE,
    Model,
    chains,
    kinetic_energy,
    langevin,
    path,
    plain,
    positions,
    potential_energy,
    snapshot,
    velocities,
)

STEP, SPEED, SOFTNESS = 0.1, 0.4, 0.008
#: The bullet's fifth step ends deep in the wall, as the forces of the sixth show.
STEPS_TO_WALL = 5
START = 0.028 - STEPS_TO_WALL * STEP * SPEED


def wall_force(x):
    return -np.exp(x / SOFTNESS) / SOFTNESS


def bullet(device, integrator=None, bond="rod"):
    """A dumbbell that flies side on at a steep wall, so that both beads move as one would."""
    model = Model([[START, 0, 0], [START, ROD, 0]], [(0, 1)] if bond == "rod" else [])
    if bond == "spring":
        spring = openmm.HarmonicBondForce()
        spring.addBond(0, 1, ROD, 1000)
        model.system.addForce(spring)
    model.wall = openmm.CustomExternalForce(f"height*exp(x/{SOFTNESS})")
    model.wall.addGlobalParameter("height", 1)
    for bead in range(2):
        model.wall.addParticle(bead)
    model.system.addForce(model.wall)
    context = device.context(model, integrator or langevin(friction=1e-14, step=STEP))
    context.setVelocities([[SPEED, 0, 0]] * 2)
    return model, context


def velocity_verlet(steps, start=START):
    """The bullet's x after steps of these lengths, by the scheme whose velocities need no correction."""
    x, v = start, SPEED + STEP / 2 * wall_force(start) / MASS
    for h in steps:
        v += h / 2 * wall_force(x) / MASS
        x += h * v
        v += h / 2 * wall_force(x) / MASS
    return x


@pytest.mark.parametrize("bond", ["rod", "spring"])
def test_the_step_into_a_wall_is_taken_in_four_parts(host_or_gpu, bond):
    _, context = bullet(host_or_gpu, bond=bond)
    integrator = context.getIntegrator()
    integrator.step(10)
    expected = velocity_verlet([STEP] * 4 + [STEP / 4] * 4 + [STEP] * 5)
    assert abs(expected - velocity_verlet([STEP] * 10)) > 0.5
    np.testing.assert_allclose(positions(context)[:, 0], expected, atol=1e-5)
    assert (integrator.getNumRetriedSteps(), context.getStepCount()) == (1, 10)
    assert plain(context.getTime()) == sum([STEP] * 10)
    assert plain(integrator.getStepSize()) == STEP


@pytest.mark.parametrize(("friction", "retry"), [(0, True), (1e-14, False)])
def test_nothing_is_retried_without_friction_or_when_turned_off(host, friction, retry):
    integrator = langevin(friction=friction, step=STEP)
    integrator.setRetryCollisions(retry)
    _, context = bullet(host, integrator)
    integrator.step(10)
    np.testing.assert_allclose(positions(context)[:, 0], velocity_verlet([STEP] * 10), atol=1e-4)
    assert integrator.getNumRetriedSteps() == 0


@pytest.mark.parametrize("follows_a_hard_one", [False, True])
def test_a_mild_collision_is_retried_only_after_a_hard_one(host_or_gpu, follows_a_hard_one):
    """The second bullet's eighth step ends in a jump of 14 kT, where a hard one has over 20."""
    late = 0.0125 - 8 * STEP * SPEED
    model = Model([[START if follows_a_hard_one else -9, 0, 0], [late, 0, 0]], [])
    wall = openmm.CustomExternalForce(f"exp(x/{SOFTNESS})")
    for bead in range(2):
        wall.addParticle(bead)
    model.system.addForce(wall)
    context, resumed = (host_or_gpu.context(model, langevin(friction=1e-14, step=STEP)) for _ in range(2))
    context.setVelocities([[SPEED, 0, 0]] * 2)
    context.getIntegrator().step(7)
    resumed.loadCheckpoint(context.createCheckpoint())
    parts = [STEP / 4] * 4
    plain_path = velocity_verlet([STEP] * 12, late)
    retried_path = velocity_verlet([STEP] * 4 + parts + [STEP] * 2 + parts + [STEP] * 4, late)
    assert abs(plain_path - retried_path) > 0.01
    for each in (context, resumed):
        each.getIntegrator().step(5)
        expected = retried_path if follows_a_hard_one else plain_path
        assert positions(each)[1, 0] == pytest.approx(expected, abs=1e-5)
    assert context.getIntegrator().getNumRetriedSteps() == 2 * follows_a_hard_one


def bullet_and_spring(device, stiffness, amplitude):
    """One bead flies at the wall, and another swings in a harmonic well."""
    model = Model([[START, 0, 0], [-9, amplitude, 0]], [])
    field = openmm.CustomExternalForce(f"exp(x/{SOFTNESS})+{stiffness / 2}*y^2")
    for bead in range(2):
        field.addParticle(bead)
    model.system.addForce(field)
    context = device.context(model, langevin(friction=1e-14, step=STEP))
    context.setVelocities([[SPEED, 0, 0], [0, 0, 0]])
    return context


def test_a_checkpoint_loads_while_false_alarms_end_the_search_for_mild_collisions(host):
    """The spring's jumps are as large as theirs."""
    context = bullet_and_spring(host, 1e4, 0.055)
    for _ in range(400):
        context.getIntegrator().step(1)
        context.loadCheckpoint(context.createCheckpoint())
    assert (context.getIntegrator().getNumRetriedSteps(), context.getStepCount()) == (1, 400)


def reinitialize_with_a_strong_pull(model, context):
    model.add_pull([0, 1], [0, 0, 1e5])
    model.wall.setEnergyFunction("0*height")
    context.reinitialize(preserveState=True)


def step_a_sibling(_, context):
    context.getIntegrator().setCurrentIntegrator(1)
    context.getIntegrator().step(1)
    context.getIntegrator().setCurrentIntegrator(0)


CHANGES = {
    "positions": lambda _, context: context.setPositions(positions(context)),
    "velocities": lambda _, context: context.setVelocities(velocities(context)),
    "parameter": lambda _, context: context.setParameter("height", 1.1),
    "force": lambda model, context: model.wall.updateParametersInContext(context),
    "box": lambda _, context: context.setPeriodicBoxVectors(*(3 * np.eye(3))),
    "time": lambda _, context: context.setTime(7),
    "step size": lambda _, context: context.getIntegrator().setStepSize(0.09),
    "minimiser": lambda _, context: openmm.LocalEnergyMinimizer.minimize(context, maxIterations=1),
    "system": reinitialize_with_a_strong_pull,
    "sibling": step_a_sibling,
}
NO_CHANGES = {
    "nothing": lambda _, context: None,
    "energy": lambda _, context: context.getState(energy=True, forces=True, groups={3}),
    "tensions": lambda _, context: context.getIntegrator().getIntegrator(0).getRodTensions(),
    "checkpoint": lambda _, context: context.loadCheckpoint(context.createCheckpoint()),
    "reinitialize": lambda _, context: context.reinitialize(preserveState=True),
}


def retries_after(device, act):
    compound = compound_of(langevin(friction=1e-14, step=STEP), openmm.VerletIntegrator(1e-6))
    model, context = bullet(device, compound)
    compound.step(STEPS_TO_WALL)
    act(model, context)
    compound.step(1)
    return compound.getIntegrator(0).getNumRetriedSteps()


@pytest.mark.parametrize("change", CHANGES)
def test_a_retry_never_undoes_what_the_user_has_done(host, change):
    assert retries_after(host, CHANGES[change]) == 0


def test_a_retry_never_undoes_the_work_of_a_gpu_minimiser(gpu):
    assert retries_after(gpu, CHANGES["minimiser"]) == 0


@pytest.mark.parametrize("reading", NO_CHANGES)
def test_a_collision_in_the_last_step_of_a_call_is_retried_in_the_next(host, reading):
    assert retries_after(host, NO_CHANGES[reading]) == 1


def strong_pull():
    model = chains(4, 5, masses=[0, MASS, MASS, MASS, MASS])
    model.add_pull(range(4, 20, 5), [2e4, 0, 0])
    return model, langevin(friction=10, step=0.005)


def stiff_springs():
    """Their fastest mode turns by 1.9 in a step, of the 2 that is stable."""
    model, springs = Model(ROD * np.arange(30)[:, None] * [1, 0, 0], []), openmm.HarmonicBondForce()
    for first, second in path(range(30)):
        springs.addBond(first, second, ROD, MASS * (1.9 / 0.01) ** 2 / 4)
    model.system.addForce(springs)
    return model, langevin(friction=0.1, step=0.01)


def cooling_to_rest():
    model, well = chains(2, 4), openmm.CustomExternalForce("50*(x-1)^4+20*y^2*z^2")
    well.addParticle(3)
    model.system.addForce(well)
    return model, langevin(friction=5, step=0.02, temperature=0)


@pytest.mark.parametrize("case", [strong_pull, stiff_springs, cooling_to_rest])
def test_forces_that_are_no_collision_leave_the_path_alone(host, case):
    ends = []
    for retry in (True, False):
        model, integrator = case()
        integrator.setRetryCollisions(retry)
        context = host.context(model, integrator)
        context.setVelocitiesToTemperature(integrator.getTemperature(), 1)
        integrator.step(2000)
        assert integrator.getNumRetriedSteps() == 0
        ends.append(snapshot(context))
    assert ends[0] == ends[1]


TRIMERS, EDGE, RATTLE_STEP, SHEAR_RATE = 12, 3.0, 0.04, 0.06
#: A GPU reorders and wraps its molecules after 250 steps.
RATTLE_STEPS = 290


def rattles(device, neighbour):
    """Trimers, each with a virtual site, that start wrapped into a box. The ends of half of them collide."""
    corners = np.random.default_rng(1).uniform(0, EDGE, (TRIMERS, 1, 3))
    x = corners + ROD * np.array([[0, 0, 0], [1, 0, 0], [1.8, 0.6, 0], [0.9, 0.3, 0]])
    first = 4 * np.arange(TRIMERS)
    rods = np.concatenate([first[:, None] + [0, 1], first[:, None] + [1, 2]])
    model = Model(x.reshape(-1, 3), rods, np.tile([MASS, MASS, MASS, 0], TRIMERS), held=True)
    assert model.positions.max() > EDGE
    model.positions %= EDGE
    model.system.setDefaultPeriodicBoxVectors((EDGE, 0, 0), (1e-9, EDGE, 0), (0, 0, EDGE))
    cores, pairs = openmm.CustomBondForce("3000*max(0.6-r, 0)"), openmm.CustomNonbondedForce("0*r")
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    for bead in first.tolist():
        if bead % 8 == 0:
            cores.addBond(bead, bead + 2)
        model.system.setVirtualSite(bead + 3, openmm.TwoParticleAverageSite(bead, bead + 2, 0.5, 0.5))
        for _ in range(4):
            pairs.addParticle()
    model.system.addForce(cores)
    model.system.addForce(pairs)
    integrator = langevin(friction=0.01, step=RATTLE_STEP)
    if neighbour == "barostat":
        barostat = openmm.MonteCarloBarostat(20, TEMPERATURE, 7)
        barostat.setRandomNumberSeed(1)
        model.system.addForce(barostat)
        model.system.addForce(openmm.CMMotionRemover(1))
    else:
        integrator.setVelocityGradient([[0, SHEAR_RATE, 0], [0, 0, 0], [0, 0, 0]])
    context = device.context(model, integrator)
    context.setVelocitiesToTemperature(TEMPERATURE, 1)
    return integrator, context


def box_of(context):
    return plain(context.getState().getPeriodicBoxVectors(asNumpy=True))


def whole_state(context):
    """But for the sites' velocities, which mean nothing, and which a GPU's CMMotionRemover changes."""
    moving = velocities(context).reshape(-1, 4, 3)[:, :3]
    return positions(context).tobytes(), moving.tobytes(), box_of(context).tobytes(), plain(context.getTime())


@pytest.mark.parametrize("neighbour", ["barostat", "shear"])
def test_the_path_depends_on_neither_the_calls_nor_a_restart(host_or_gpu, neighbour):
    integrator, context = rattles(host_or_gpu, neighbour)
    integrator.step(RATTLE_STEPS)
    expected, retries = whole_state(context), integrator.getNumRetriedSteps()
    assert retries >= 3

    integrator, context = rattles(host_or_gpu, neighbour)
    before = positions(context)
    for step in range(1, RATTLE_STEPS + 1):
        checkpoint, count = context.createCheckpoint(), integrator.getNumRetriedSteps()
        integrator.step(1)
        if integrator.getNumRetriedSteps() > count:
            within_collision = checkpoint
        x = positions(context)
        assert context.getStepCount() == step
        assert np.abs(x - before).max() < EDGE / 2, "a molecule has jumped to another image"
        np.testing.assert_allclose(x[3::4], (x[::4] + x[2::4]) / 2, atol=1e-5)
        before = x
    assert (whole_state(context), integrator.getNumRetriedSteps()) == (expected, retries)

    # No checkpoint holds a barostat's counts.
    if neighbour == "shear":
        assert box_of(context)[1, 0] == pytest.approx(EDGE * (SHEAR_RATE * RATTLE_STEP * RATTLE_STEPS - 1))
        context.loadCheckpoint(within_collision)
        integrator.step(RATTLE_STEPS - context.getStepCount())
        assert (whole_state(context), integrator.getNumRetriedSteps()) == (expected, retries + 1)


def test_after_retries_the_velocities_still_hold_the_flow_once(host):
    integrator, context = rattles(host, "shear")
    integrator.step(RATTLE_STEPS)
    assert integrator.getNumRetriedSteps() > 0
    x, v = positions(context), velocities(context)
    integrator.setVelocityGradient(np.zeros((3, 3)))
    lost = (v - velocities(context)).reshape(-1, 4, 3)[:, :3]
    np.testing.assert_allclose(lost, SHEAR_RATE * x.reshape(-1, 4, 3)[:, :3, 1:2] * [1, 0, 0], atol=1e-12)


def test_a_new_context_takes_up_a_collision_from_a_checkpoint(device):
    _, context = bullet(device)
    context.getIntegrator().step(STEPS_TO_WALL)
    _, resumed = bullet(device)
    resumed.loadCheckpoint(context.createCheckpoint())
    for each in (context, resumed):
        each.getIntegrator().step(5)
    assert resumed.getIntegrator().getNumRetriedSteps() == 1
    assert snapshot(resumed) == snapshot(context)


def melt(device, copies):
    model = polymer.chain(10, copies=copies, box=(10 * copies / 0.85) ** (1 / 3), rod_length=0.965, seed=1)
    polymer.add_lennard_jones(model, 1, 1, repulsive=True)
    integrator = DiracLangevinIntegrator(polymer.ReducedUnits().temperature, 4, 0.005)
    integrator.setRandomNumberSeed(1)
    context = device.context(model, integrator)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=100)
    integrator.step(500)
    integrator.setFriction(0.5)
    return integrator, context


def test_a_step_that_is_simply_too_long_is_refused(cpu):
    """With no limit on retries this melt goes on, more than 10% too hot."""
    integrator, context = melt(cpu, 50)
    integrator.setStepSize(0.03)
    with pytest.raises(openmm.OpenMMException, match=r"step size of 0.03 ps is too large.* collision"):
        integrator.step(30_000)
    integrator.setStepSize(0.015)
    integrator.step(1000)
    assert 2 * kinetic_energy(context) / (1500 - 450) == pytest.approx(1, abs=0.15)


def test_springs_that_blow_up_and_go_on_give_a_warning(host):
    """After the bullet's retry, a spring just past its limit of stability gains a tenth in each step."""
    context = bullet_and_spring(host, MASS * (2.002 / STEP) ** 2, 1e-3)
    with pytest.warns(UserWarning, match=r"bead 1 .* as hot as the bath.* 0.1 ps is too large") as caught:
        context.getIntegrator().step(200)
    assert len(caught) == 1


@pytest.mark.slow
def test_a_melt_lasts_and_stays_right_at_a_step_that_needs_retries(cpu):
    """Its energy is 0.4987 a bead at a step of 0.01. The errors of this run are 0.15%."""
    integrator, context = melt(cpu, 400)
    integrator.setStepSize(0.026)
    integrator.step(500)
    samples = []
    for _ in range(300):
        integrator.step(50)
        samples.append([potential_energy(context) / 4000, 2 * kinetic_energy(context) / (12000 - 3600)])
    assert np.mean(samples, axis=0) == pytest.approx([0.4987, 1], rel=0.015)
    assert 0 < integrator.getNumRetriedSteps() < 150
