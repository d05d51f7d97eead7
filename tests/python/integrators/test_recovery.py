"""After a failed step, the state that is kept can go on at a shorter one."""

import numpy as np
import openmm
import pytest
from openmmdirac import polymer
from support import (
    KT,
    MASS,
    ROD,
    Model,
    brownian,
    langevin,
    path,
    plain,
    positions,
    potential_energy,
    runge_kutta,
    snapshot,
)

BEADS = 10


def unretried_langevin(**settings):
    integrator = langevin(**settings)
    integrator.setRetryCollisions(False)
    return integrator


def frictionless_langevin(**settings):
    return langevin(**settings | {"friction": 0})


def spring_chain():
    """Its fastest mode has the frequency 19.75/ps."""
    model, springs = Model(ROD * np.arange(BEADS)[:, None] * [1, 0, 0], []), openmm.HarmonicBondForce()
    for first, second in path(range(BEADS)):
        springs.addBond(first, second, ROD, 100 * MASS)
    model.system.addForce(springs)
    return model


@pytest.mark.parametrize(
    ("make", "step"),
    [
        (langevin, 0.15),
        (unretried_langevin, 0.15),
        (frictionless_langevin, 0.15),
        (runge_kutta, 0.25),
        (brownian, 0.1),
    ],
)
@pytest.mark.filterwarnings("ignore:After hard collisions")
def test_unstable_springs_go_back_to_before_they_blew_up(host_or_gpu, make, step):
    integrator = make(step=step)
    context = host_or_gpu.context(spring_chain(), integrator)
    context.setVelocitiesToTemperature(300, 1)
    with pytest.raises(openmm.OpenMMException, match=f"step size .*{step} ps"):
        integrator.step(20_000)
    assert plain(context.getTime()) == pytest.approx(context.getStepCount() * step)
    integrator.setStepSize(step / 10)
    integrator.step(100)
    assert potential_energy(context) < 100 * BEADS * KT


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("make", "step"),
    [
        (langevin, 0.04),
        (unretried_langevin, 0.03),
        (frictionless_langevin, 0.028),
        (runge_kutta, 0.1),
        (brownian, 0.001),
    ],
)
def test_a_melt_that_fails_goes_on_at_a_short_step(cpu, make, step, seed):
    model = polymer.chain(10, copies=20, box=(200 / 0.85) ** (1 / 3), rod_length=0.965, seed=seed)
    polymer.add_lennard_jones(model, 1, 1, repulsive=True)
    bath = {"temperature": polymer.ReducedUnits().temperature, "seed": seed}
    start = cpu.context(model, langevin(friction=4, step=0.005, **bath))
    openmm.LocalEnergyMinimizer.minimize(start, maxIterations=100)
    start.getIntegrator().step(300)

    integrator = make(friction=0, step=step) if make is runge_kutta else make(friction=1, step=step, **bath)
    context = cpu.context(model, integrator)
    context.setState(start.getState(positions=True, velocities=True))
    with pytest.raises(openmm.OpenMMException, match="step size"):
        integrator.step(5000)
    integrator.setStepSize(min(step / 5, 0.01))
    integrator.step(200)
    assert potential_energy(context) < 200 * 2


@pytest.mark.parametrize("make", [unretried_langevin, brownian, runge_kutta])
def test_the_state_that_is_kept_lies_on_the_path_however_the_calls_are_cut(host, make):
    def begin():
        context = host.context(spring_chain(), make(step=0.25))
        context.setVelocitiesToTemperature(0.001, 1)
        return context

    whole, single, stopped = begin(), begin(), begin()
    with pytest.raises(openmm.OpenMMException, match="gone back to step"):
        whole.getIntegrator().step(5000)
    with pytest.raises(openmm.OpenMMException, match=f"gone back to step {whole.getStepCount()}\\."):
        for _ in range(5000):
            single.getIntegrator().step(1)
    stopped.getIntegrator().step(whole.getStepCount())
    for context in (whole, single, stopped):
        context.getIntegrator().step(2)
    assert snapshot(whole) == snapshot(single) == snapshot(stopped)


def test_going_back_under_shear_restores_the_box_and_the_flow(host):
    def begin():
        model, integrator = spring_chain(), unretried_langevin(step=0.11)
        model.make_periodic(2)
        integrator.setVelocityGradient([[0, 1e-3, 0], [0, 0, 0], [0, 0, 0]])
        model.positions += [0, 5, 0]
        integrator.setTemperature(1e-3)
        return host.context(model, integrator)

    failed, stopped = begin(), begin()
    with pytest.raises(openmm.OpenMMException, match="gone back to step"):
        failed.getIntegrator().step(5000)
    assert failed.getStepCount() > 0
    stopped.getIntegrator().step(failed.getStepCount())
    for context in (failed, stopped):
        context.getIntegrator().setVelocityGradient(np.zeros((3, 3)))
        context.getIntegrator().step(1)
    assert snapshot(failed) == snapshot(stopped)
    assert failed.getState().getPeriodicBoxVectors() == stopped.getState().getPeriodicBoxVectors()


def test_a_failure_never_goes_back_past_what_the_user_has_set(host):
    context = host.context(spring_chain(), unretried_langevin(step=0.15))
    context.getIntegrator().step(50)
    ruined = positions(context)
    assert np.abs(ruined).max() > 1e10
    context.setPositions(ruined)
    with pytest.raises(openmm.OpenMMException):
        context.getIntegrator().step(5000)
    assert context.getStepCount() >= 50
