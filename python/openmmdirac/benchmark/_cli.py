"""Runs a plan, printing each result as it comes."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, replace

from . import _comparisons, _machine, _tables, _targets
from ._options import Plan, parse
from ._progress import Progress
from ._results import Report
from ._systems import SYSTEMS

#: A sweep has many rows, and a plot needs less precision than a table.
_SWEEP_REPEATS = 5


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 1 if a system could not be measured at all, and 130 after Ctrl-C."""
    argv = sys.argv[1:] if argv is None else argv
    plan = parse(argv)
    settings = {
        "platform": plan.device.platform,
        "platform_label": plan.platform_label,
        "threads": plan.device.threads,
        "tolerance": plan.tolerance,
        "quick": plan.quick,
        **asdict(plan.effort),
    }
    report = Report(
        shlex.join(["python", "-m", "openmmdirac.benchmark", *argv]), _machine.describe(), settings
    )
    try:
        _run(plan, report)
        report.complete = True
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    finally:
        if plan.json is not None:
            plan.json.write_text(report.to_json())
            print(f"Wrote {plan.json}", file=sys.stderr)
    if plan.plot is not None and any(system.rows for system in report.systems):
        from ._plots import save

        save(report, plan.plot)
        print(f"Wrote {plan.plot}", file=sys.stderr)
    return int(not all(system.rows for system in report.systems))


def _run(plan: Plan, report: Report) -> None:
    effort = plan.effort
    lengths = [n for n in _comparisons.CHAIN_LENGTHS if n * effort.shrink <= _comparisons.CHAIN_LENGTHS[-1]]
    sweeps = 0 if plan.plot is None else 1 + len(lengths)
    with closing(
        Progress(len(plan.targets) + (plan.own is not None) + len(plan.systems) + sweeps)
    ) as progress:
        progress.show(_tables.heading(report))
        if plan.targets:
            progress.show(f"\n{_tables.TARGETS_HEADING}")
        for name in plan.targets:
            with progress.stage(f"target {name}"):
                verdicts = _targets.measure(name, effort)
            report.targets += verdicts
            progress.show("\n".join(map(_tables.verdict, verdicts)))

        first = plan.own
        if first is not None:
            with progress.stage(first.name):
                report.systems.append(_comparisons.compare(first, first, plan.device, plan.tolerance, effort))
            progress.show(_tables.comparison(report.systems[-1]))
        for name in plan.systems:
            with progress.stage(name):
                case, sample = SYSTEMS[name](effort.shrink), SYSTEMS[name](effort.probe_shrink)
                report.systems.append(_comparisons.compare(case, sample, plan.device, plan.tolerance, effort))
            progress.show(_tables.comparison(report.systems[-1]))
            first = first or case

        if not sweeps or first is None or not report.systems[0].rows:
            return
        effort = replace(effort, repeats=min(effort.repeats, _SWEEP_REPEATS))
        with progress.stage("accuracy"):
            report.accuracy = _comparisons.sweep_accuracy(first, plan.device, effort)
        progress.show(_tables.comparison(report.accuracy, sweep=True))
        for beads in lengths:
            with progress.stage(f"chains of {beads:,}"):
                report.chain_lengths.append(
                    _comparisons.at_chain_length(beads, plan.device, plan.tolerance, effort)
                )
            progress.show(_tables.comparison(report.chain_lengths[-1], sweep=True))
