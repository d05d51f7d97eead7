"""Are long steps right, and not merely stable? Rods and springs at several steps, beside a short one.

Disordered proteins, a condensate and a folded domain under CALVADOS 2 are compared with its springs at 10 fs,
and a melt with FENE bonds at 0.005. Springs run under DiracLangevinIntegrator too: without rods its scheme is
LangevinMiddleIntegrator's, and it retries their hard collisions as well. The two "lasting" systems each take
a billion bead-steps at each of their long steps.
"""

from __future__ import annotations

import argparse
import json
import warnings
import zlib
from typing import Any, NamedTuple

import numpy as np
import openmm
from _common import (
    Estimate,
    Floats,
    allow_longer_runs,
    blocked_mean,
    command_line,
    conformations,
    kinetic_temperature,
    masses_of,
    new_figure,
    platform_of,
    radii_of_gyration,
    save,
    with_springs,
)
from _proteins import MEASURED
from _step_studies import Setting, Study, study_of
from openmm import unit
from openmmdirac import DiracLangevinIntegrator, FixmanForce

BONDED_GROUP = 2  # keeps the backbone's springs and the Fixman force out of the energy
MARKERS = {"springs": "ks", "rods": "C0o", "rods + Fixman": "C1D"}
LABELS = ["radius of gyration", "energy a bead", "temperature / bath's", "pressure"]
HEADINGS = f"{'radius':>11}{'energy':>22}{'T / bath':>22}{'pressure':>22}"
REDUCED_PRESSURE = 16.6054  # 1 kJ/mol/nm³, in bar
#: Steps in each run, and with --quick.
LENGTHS = {
    "histatin-5": (100_000, 8000),
    "Dss1": (50_000, 1000),
    "hnRNPA1-LCD": (30_000, 1000),
    "alpha-synuclein": (30_000, 1000),
    "condensate": (5000, 100),
    "folded-domain": (40_000, 1000),
    "melt": (10_000, 400),
    "lasting-melt": (250_000, 400),
    "lasting-proteins": (1_910_000, 1000),
}


class Result(NamedTuple):
    setting: Setting
    #: One for each of LABELS, but no pressure without a box. Empty if the run failed.
    estimates: list[Estimate]
    retried: float  # the share of its steps


def system_for(study: Study, bonds: str) -> openmm.System:
    if bonds == "rods":
        return study.model.system
    extra = study.springs(study.model) if bonds == "springs" else FixmanForce(study.temperature)
    extra.setForceGroup(BONDED_GROUP)
    if bonds == "springs":
        return with_springs(study.model.system, extra)
    system = openmm.XmlSerializer.clone(study.model.system)
    system.addForce(extra)
    return system


def begin(study: Study, setting: Setting, start: Floats, args: argparse.Namespace) -> openmm.Context:
    """A Context whose start has been cooled at the shortest step, and which is ready for this setting."""
    gentle = study.settings[0].step
    integrator = DiracLangevinIntegrator(study.temperature, 0.02 / gentle, gentle)
    # Runs that shared their noise would not be independent.
    integrator.setRandomNumberSeed(1 + zlib.crc32(repr(setting).encode()) // 4)
    context = openmm.Context(system_for(study, setting.bonds), integrator, *platform_of(args))
    context.setPositions(start)
    openmm.LocalEnergyMinimizer.minimize(context, maxIterations=100)
    integrator.step(min(setting.steps, 1000))
    integrator.setStepSize(setting.step)
    integrator.setFriction(study.friction)
    return context


def settled(study: Study, args: argparse.Namespace) -> Floats:
    """The start of all runs, so that the short steps need not spend their time forgetting the builder's."""
    setting = next(setting for setting in study.settings if setting.bonds == "rods")
    context = begin(study, setting, study.model.positions, args)
    context.getIntegrator().step(setting.steps)
    return conformations(context, context.getSystem().getNumParticles()).reshape(-1, 3)


def observe(study: Study, context: openmm.Context, masses: Floats) -> list[float]:
    system = context.getSystem()
    state = context.getState(energy=True, groups=~(1 << BONDED_GROUP))
    values = [
        radii_of_gyration(conformations(context, len(masses)), masses).mean(),
        state.getPotentialEnergy() / unit.kilojoule_per_mole / system.getNumParticles(),
        kinetic_temperature(system, state) / study.temperature,
    ]
    if system.usesPeriodicBoundaryConditions():
        bars = np.trace(context.getIntegrator().getPressureTensor() / unit.bar) / 3
        values.append(bars / REDUCED_PRESSURE if study.reduced else bars)
    return values


def measure(study: Study, setting: Setting, start: Floats, args: argparse.Namespace) -> Result:
    context = begin(study, setting, start, args)
    integrator, interval = context.getIntegrator(), int(np.clip(setting.steps // 500, 10, 200))
    masses, samples = masses_of(context.getSystem())[: len(study.model.molecules[0])], []
    try:
        for _ in range(setting.steps // interval):
            integrator.step(interval)
            samples.append(observe(study, context, masses))
    except (openmm.OpenMMException, UserWarning) as error:
        print(f"  After {len(samples) * interval} steps: {error}")
        return Result(setting, [], 0)
    estimates = [blocked_mean(series, min(20, len(samples) // 2)) for series in np.transpose(samples)]
    return Result(setting, estimates, integrator.getNumRetriedSteps() / setting.steps)


def show(result: Result) -> None:
    bonds, step, steps = result.setting
    cells = [f"{mean:10.4f} +- {error:.4f}{' ' if fine else '?'}" for mean, error, fine in result.estimates]
    numbers = [f"{1e6 * result.retried:8.0f}", *cells] if cells else ["  failed"]
    print(f"{bonds:15}{step:6.3f}{step * steps:9.0f}", *numbers, flush=True)


def plot_column(name: str, runs: list[Result], panels: list[Any]) -> None:
    scale, step_label = (1, "step (reduced)") if name.endswith("melt") else (1000, "step (fs)")
    rows = max(len(run.estimates) for run in runs)
    for row, panel in enumerate(panels[:rows]):
        for bonds, marker in MARKERS.items():
            chosen = [run for run in runs if run.setting.bonds == bonds]
            shown = [run for run in chosen if run.estimates]
            means, errors = ([run.estimates[row][part] for run in shown] for part in (0, 1))
            steps = [scale * run.setting.step for run in shown]
            panel.errorbar(steps, means, errors, fmt=marker, markersize=4, capsize=2, label=bonds)
            failed = [scale * run.setting.step for run in chosen if not run.estimates]
            height = [0.05 if bonds == "springs" else 0.12] * len(failed)
            panel.plot(failed, height, marker[:-1] + "x", transform=panel.get_xaxis_transform())
        for mean, error, _ in runs[0].estimates[row : row + 1]:
            panel.axhspan(mean - error, mean + error, color="k", alpha=0.15, linewidth=0)
        panel.set_ylabel(LABELS[row])
    for panel in panels[rows:]:
        panel.set_visible(False)
    if name in MEASURED:
        panels[0].errorbar(0, MEASURED[name].radius, MEASURED[name].radius_error, fmt="C2*", label="measured")
    panels[0].set_title(name)
    panels[rows - 1].set_xlabel(step_label)


def plot(results: dict[str, list[Result]], args: argparse.Namespace) -> None:
    figure, axes = new_figure(len(results), rows=len(LABELS))
    figure.set_size_inches(1 + 2.8 * len(results), 9)
    for column, (name, runs) in enumerate(results.items()):
        plot_column(name, runs, axes[column :: len(results)])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    save(figure, args.output, "long_steps")


def main() -> None:
    parser = allow_longer_runs(command_line(__doc__))
    parser.add_argument("--systems", nargs="+", choices=LENGTHS, help="default: four of different kinds")
    parser.add_argument("--resume", action="store_true", help="keep the runs that long_steps.json holds")
    args = parser.parse_args()
    warnings.filterwarnings("error", "After hard collisions")  # such a run has failed, though it goes on
    args.output.mkdir(parents=True, exist_ok=True)
    path = args.output / "long_steps.json"
    finished = json.loads(path.read_text()) if args.resume and path.exists() else {}

    results: dict[str, list[Result]] = {}
    for name in args.systems or ["histatin-5", "condensate", "folded-domain", "melt"]:
        study, start = study_of(name, args.longer * LENGTHS[name][args.quick]), None
        print(f"\n{name:17}step     time  retried{HEADINGS}")
        results[name] = []
        for setting in study.settings:
            key = " ".join(map(str, (name, *setting)))
            if key not in finished:
                start = settled(study, args) if start is None else start
                finished[key] = measure(study, setting, start, args)[1:]
                path.write_text(json.dumps(finished))
            estimates, retried = finished[key]
            results[name].append(Result(setting, [Estimate(*values) for values in estimates], retried))
            show(results[name][-1])
    print("\nUnits are ps, nm, kJ/mol a bead and bar; the melt's are reduced. Retries are per million steps.")
    print("The energy leaves out the backbone's bonds. '?' marks a run too short for its error.")
    plot(results, args)


if __name__ == "__main__":
    main()
