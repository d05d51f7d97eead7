"""What a run finds. The JSON file is these classes, field for field: change `FORMAT` with their meaning."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

FORMAT = 1

Status: TypeAlias = Literal["ok", "approximate", "missed", "diverged", "failed", "timed out", "unavailable"]


class Stopped(Exception):
    """A solver cannot go on. Its row says so, and the run continues."""

    def __init__(self, status: Status, reason: str):
        super().__init__(status, reason)
        self.status, self.reason = status, reason

    def __str__(self) -> str:
        return self.reason


@dataclass
class Drift:
    kt_per_bead_ns: float
    standard_error: float
    steps: int
    cut_short: bool


@dataclass
class StableStep:
    #: None if no step was found stable.
    step_fs: float | None
    rod_error: float | None
    #: Whether the search ended, for lack of time or of larger steps, before it had closed in on the limit.
    cut_short: bool


@dataclass
class Row:
    """One solver on one system."""

    system: str
    beads: int
    solver: str
    label: str
    platform: str
    threads: int | None
    tolerance: float | None
    status: Status = "ok"
    cut_short: bool = False
    notes: list[str] = field(default_factory=list)
    lincs_order: int | None = None
    lincs_iterations: int | None = None
    spring_stiffness: float | None = None
    setup_seconds: float | None = None
    steps_per_repeat: int | None = None
    #: Seconds per step in each repeat.
    repeats: list[float] = field(default_factory=list)
    seconds_per_step: float | None = None
    spread: float | None = None
    ns_per_day: float | None = None
    rod_error: float | None = None
    iterations: float | None = None
    drift: Drift | None = None
    stable_step: StableStep | None = None

    @property
    def ns_per_bead_step(self) -> float | None:
        return None if self.seconds_per_step is None else 1e9 * self.seconds_per_step / self.beads


@dataclass
class Comparison:
    """Solvers that were timed in turn on one system."""

    name: str
    description: str
    beads: int
    rods: int
    step_fs: float
    temperature: float
    #: The size of the system on which drift and the stable step were measured.
    probe_beads: int | None = None
    notes: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


@dataclass
class Verdict:
    """A target, and what was measured against it."""

    name: str
    description: str
    bound: Literal["at least", "at most"]
    target: float
    unit: str = "×"
    measured: float | None = None
    status: Literal["met", "missed", "not measured"] = "not measured"
    detail: str = ""
    rows: list[Row] = field(default_factory=list)

    def judge(self, measured: float) -> None:
        self.measured = measured
        met = measured >= self.target if self.bound == "at least" else measured <= self.target
        self.status = "met" if met else "missed"


@dataclass
class Report:
    command: str
    machine: dict[str, Any]
    settings: dict[str, Any]
    complete: bool = False
    targets: list[Verdict] = field(default_factory=list)
    systems: list[Comparison] = field(default_factory=list)
    accuracy: Comparison | None = None
    chain_lengths: list[Comparison] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1, allow_nan=False) + "\n"
