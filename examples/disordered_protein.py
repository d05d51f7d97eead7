"""A disordered protein in salt water, with one bead for each residue and rigid rods between them.

The same script runs twice: with DiracLangevinIntegrator, and with OpenMM's LangevinMiddleIntegrator.
The model is generic: residues have their own mass and charge, and share one size and stickiness.
"""

from __future__ import annotations

import argparse
import os
import time
from typing import NamedTuple

import numpy as np
import openmm
from _common import Floats, command_line, new_figure, platform_of, save
from openmm import app, unit
from openmmdirac import DiracLangevinIntegrator, PolymerReporter, polymer
from tqdm import tqdm

# Human α-synuclein, UniProt P37840.
SYNUCLEIN = (
    "MDVFMKGLSKAKEGVVAAAEKTKQGVAEAAGKTKEGVLYVGSKTKEGVVHGVATVAEKTKEQVTNVGGAV"
    "VTGVTAVAQKTVEGAGSIAAATGFVKKDQLGKNEEGAPQEGILEDMPVDPDNEAYEMPSEEGYQDYEPEA"
)
TEMPERATURE = 300 * unit.kelvin
FRICTION = 0.1 / unit.picosecond
STEP = 0.02 * unit.picoseconds
TOLERANCE = 1e-8
FRAMES = 100


class Run(NamedTuple):
    times: Floats  # ps
    radii: Floats  # nm
    rod_errors: Floats
    temperatures: Floats  # K
    seconds_per_step: float


def read_sequence(text: str, record: int) -> tuple[str, str]:
    """The name and letters of a sequence that is given outright or as a FASTA file."""
    if not os.path.isfile(text) and not set(text) & set("./\\"):
        return "alpha-synuclein" if text == SYNUCLEIN else "Your sequence", text
    records = list(polymer.read_fasta(text).items())
    if not 1 <= record <= len(records):
        raise ValueError(f"--record must be from 1 to {len(records)} for {text}")
    if len(records) > 1:
        print(f"Taking record {record} of {len(records)}; --record chooses another.")
    header, letters = records[record - 1]
    return (header or text).encode("ascii", "replace").decode(), letters


def build(sequence: str) -> polymer.Model:
    model = polymer.protein(sequence, rods="constraints", seed=1)
    if not len(model.rods):
        raise ValueError("a chain needs at least two residues")
    polymer.add_lennard_jones(model, 0.55 * unit.nanometer, 0.4 * unit.kilojoule_per_mole)
    # Water with 150 mM of salt.
    polymer.add_coulomb(model, dielectric=80, screening_length=0.8 * unit.nanometer)
    return model


def run(model: polymer.Model, integrator: openmm.Integrator, stem: str, args: argparse.Namespace) -> Run:
    integrator.setConstraintTolerance(TOLERANCE)
    integrator.setRandomNumberSeed(1)
    simulation = app.Simulation(model.topology, model.system, integrator, *platform_of(args))
    simulation.context.setPositions(model.positions)
    simulation.context.setVelocitiesToTemperature(TEMPERATURE, 1)
    path, interval = args.output / stem, max(1, args.steps // FRAMES)
    simulation.reporters.append(app.DCDReporter(f"{path}.dcd", interval))
    simulation.reporters.append(PolymerReporter(f"{path}.csv", interval))

    freedoms = 3 * model.system.getNumParticles() - len(model.rods)
    temperatures, seconds = [], 0.0
    for _ in tqdm(range(args.steps // interval), desc=f"{type(integrator).__name__:24}", unit="frame"):
        began = time.perf_counter()
        simulation.step(interval)
        seconds += time.perf_counter() - began
        kinetic = simulation.context.getState(energy=True).getKineticEnergy()
        temperatures.append((2 * kinetic / (freedoms * unit.MOLAR_GAS_CONSTANT_R)).value_in_unit(unit.kelvin))

    with open(f"{path}.pdb", "w") as file:
        app.PDBFile.writeFile(
            model.topology, simulation.context.getState(positions=True).getPositions(), file
        )
    times, radii, errors = np.loadtxt(f"{path}.csv", delimiter=",", skiprows=1, usecols=(1, 2, 4), ndmin=2).T
    return Run(times, radii, errors, np.array(temperatures), seconds / simulation.currentStep)


def summarise(runs: dict[str, Run]) -> None:
    def late(series: Floats, digits: int) -> str:
        kept = series[len(series) // 4 :]
        return f"{kept.mean():.{digits}f} (sd {kept.std():.{digits}f})"

    nanoseconds = STEP.value_in_unit(unit.nanosecond)
    rows = {
        "": list(runs),
        "Temperature (K)": [late(r.temperatures, 0) for r in runs.values()],
        "Radius of gyration (nm)": [late(r.radii, 2) for r in runs.values()],
        "Worst rod error": [f"{r.rod_errors.max():.1e}" for r in runs.values()],
        "Speed (ns/day)": [f"{nanoseconds * 86400 / r.seconds_per_step:.0f}" for r in runs.values()],
    }
    for label, cells in rows.items():
        print(f"{label:24}" + "".join(f"{cell:>27}" for cell in cells))
    print("The radius changes over nanoseconds: raise --steps before comparing its means.")


def plot(name: str, runs: dict[str, Run], args: argparse.Namespace) -> None:
    figure, (size, heat, rods) = new_figure(3)
    for label, result in runs.items():
        size.plot(result.times, result.radii, label=label)
        heat.plot(result.times, result.temperatures, linewidth=1)
        rods.semilogy(result.times, np.maximum(result.rod_errors, 1e-16), linewidth=1)
    heat.axhline(TEMPERATURE.value_in_unit(unit.kelvin), color="k", linewidth=1)
    rods.axhline(TOLERANCE, color="k", linewidth=1)
    size.set(xlabel="time (ps)", ylabel="radius of gyration (nm)")
    heat.set(xlabel="time (ps)", ylabel="temperature (K)")
    rods.set(xlabel="time (ps)", ylabel="worst relative rod error")
    size.legend(frameon=False)
    figure.suptitle(name[:100], parse_math=False)
    save(figure, args.output, "disordered_protein")


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("sequence", nargs="?", default=SYNUCLEIN, help="one-letter codes, or a FASTA file")
    parser.add_argument("--record", type=int, default=1, help="which record of the FASTA file (default: 1)")
    parser.add_argument("--steps", type=int, help="default: as many as take about half a minute")
    args = parser.parse_args()
    if args.steps is not None and args.steps < 1:
        parser.error("--steps must be at least 1")
    try:
        name, sequence = read_sequence(args.sequence, args.record)
        model = build(sequence)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    residues, charge = (
        model.system.getNumParticles(),
        sum(model.charges.value_in_unit(unit.elementary_charge)),
    )
    args.steps = args.steps or FRAMES * max(1, (700 if args.quick else 21_000) // max(residues, 100))
    print(f"{name}: {residues} residues, charge {charge:+.0f}")
    print(f"{args.steps} steps of {STEP} on the {platform_of(args)[0].getName()} platform")

    args.output.mkdir(parents=True, exist_ok=True)
    runs = {
        kind.__name__: run(model, kind(TEMPERATURE, FRICTION, STEP), stem, args)
        for kind, stem in [
            (DiracLangevinIntegrator, "disordered_protein"),
            (openmm.LangevinMiddleIntegrator, "disordered_protein_stock"),
        ]
    }
    summarise(runs)
    print(f"Wrote {args.output / 'disordered_protein'}.pdb, .dcd and .csv, and the same for the stock run")
    plot(name, runs, args)


if __name__ == "__main__":
    main()
