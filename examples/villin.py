"""The villin headpiece with all bonds rigid: energy conservation and temperature beside OpenMM's own.

Its rods form rings and, with HAngles or water, triangles. Energy conservation is compared with
VerletIntegrator's, without friction, and temperature with LangevinMiddleIntegrator's. Each pair of runs
starts from the same state.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openmm
from _common import Floats, command_line, mean_and_error, new_figure, platform_of, save
from openmm import app, unit
from openmmdirac import DiracLangevinIntegrator

TEMPERATURE = 300 * unit.kelvin
FRICTION = 20 / unit.picosecond
STEP = 0.002 * unit.picoseconds
TOLERANCE = 1e-8


class Case(NamedTuple):
    name: str
    constraints: Any
    water: bool


CASES = [
    Case("AllBonds, implicit solvent", app.AllBonds, False),
    Case("HAngles, implicit solvent", app.HAngles, False),
    Case("AllBonds, rigid water and PME", app.AllBonds, True),
]


class Trace(NamedTuple):
    times: Floats  # ps
    energies: Floats  # kJ/mol
    temperatures: Floats  # K
    last: openmm.State


def build(pdb: app.PDBFile, case: Case) -> tuple[openmm.System, unit.Quantity]:
    model = app.Modeller(pdb.topology, pdb.positions)
    if not case.water:
        model.delete([r for r in pdb.topology.residues() if r.name.upper() in ("HOH", "CL")])
    field = app.ForceField("amber99sb.xml", "tip3p.xml" if case.water else "amber99_obc.xml")
    system = field.createSystem(
        model.topology,
        nonbondedMethod=app.PME if case.water else app.NoCutoff,
        constraints=case.constraints,
        removeCMMotion=False,
    )
    return system, model.positions


def follow(context: openmm.Context, steps: int) -> Trace:
    system, interval = context.getSystem(), max(1, steps // 200)
    freedoms = 3 * system.getNumParticles() - system.getNumConstraints()
    rows = []
    for done in range(interval, steps + 1, interval):
        context.getIntegrator().step(interval)
        state = context.getState(energy=True)
        energy = (state.getKineticEnergy() + state.getPotentialEnergy()) / unit.kilojoule_per_mole
        temperature = 2 * state.getKineticEnergy() / (freedoms * unit.MOLAR_GAS_CONSTANT_R)
        rows.append([done * STEP / unit.picosecond, energy, temperature.value_in_unit(unit.kelvin)])
    times, energies, temperatures = np.transpose(rows)
    return Trace(times, energies, temperatures, context.getState(positions=True, velocities=True))


def compare(pdb: app.PDBFile, case: Case, args: argparse.Namespace) -> dict[str, tuple[Trace, Trace]]:
    """For each of the two, a run without friction and a run with a thermostat."""
    system, positions = build(pdb, case)
    steps = 15 if args.quick else args.steps // (10 if case.water else 1)

    def context_for(integrator: openmm.Integrator, seed: int) -> openmm.Context:
        integrator.setConstraintTolerance(TOLERANCE)
        if hasattr(integrator, "setRandomNumberSeed"):
            integrator.setRandomNumberSeed(seed)
        return openmm.Context(system, integrator, *platform_of(args))

    warm_up = context_for(DiracLangevinIntegrator(TEMPERATURE, FRICTION, STEP), seed=1)
    warm_up.setPositions(positions)
    warm_up.applyConstraints(TOLERANCE)
    warm_up.setVelocitiesToTemperature(TEMPERATURE, 1)
    start = follow(warm_up, steps // 2).last

    def run(integrator: openmm.Integrator) -> Trace:
        context = context_for(integrator, seed=2)  # the same noise again would add up, and heat
        context.setState(start)
        return follow(context, steps)

    return {
        "Dirac": (
            run(DiracLangevinIntegrator(TEMPERATURE, 0, STEP)),
            run(DiracLangevinIntegrator(TEMPERATURE, FRICTION, STEP)),
        ),
        "stock": (
            run(openmm.VerletIntegrator(STEP)),
            run(openmm.LangevinMiddleIntegrator(TEMPERATURE, FRICTION, STEP)),
        ),
    }


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument(
        "--steps", type=int, default=400, choices=[200, 400, 1000, 2000], help="of each run; a tenth in water"
    )
    args = parser.parse_args()
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    cases = [case for case in CASES if not (args.quick and case.water)]
    figure, panels = new_figure(len(cases))
    print(f"{'':38}energy drift   energy scatter   temperature")
    print(f"{'':38} (kJ/mol/ps)         (kJ/mol)           (K)")
    for case, panel in zip(cases, panels, strict=True):
        for label, (free, held) in compare(pdb, case, args).items():
            line = np.polyfit(free.times, free.energies, 1)
            scatter = np.std(free.energies - np.polyval(line, free.times))
            # Rounding and constraint errors add up as a random walk, whose steps give the drift's error.
            energies, times = (series.reshape(5, -1).mean(axis=1) for series in (free.energies, free.times))
            drift = "{:7.2f} +- {:4.2f}".format(*mean_and_error(np.diff(energies) / np.diff(times)))
            mean, error = mean_and_error(held.temperatures.reshape(5, -1).mean(axis=1))
            print(f"{case.name:31}{label:7}{drift}{scatter:14.3f}{mean:9.1f} +- {error:.1f}", flush=True)
            panel.plot(free.times, free.energies - free.energies[0], linewidth=1, label=label)
        panel.set(title=case.name, xlabel="time (ps)")
    panels[0].set(ylabel="change in total energy (kJ/mol)")
    panels[0].legend(frameon=False)
    save(figure, args.output, "villin")


if __name__ == "__main__":
    main()
