"""The cost of deriving all the equations of a damped linkage in 3D, against the number of constraints.

Each time runs from the bare symbols to a NumPy function, and covers the secondary constraints, both Dirac
brackets and code generation. Masses, drags and gravity stay symbolic. A rod is two constraints, φ and φ̃.
"""

import argparse
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import sympy as sp
from _common import new_figure, save
from humanoid import LENGTHS, RODS
from openmmdirac.symbolic import (
    DiracBracket,
    EquationsOfMotion,
    MetriplecticBracket,
    PoissonBracket,
    SymmetricBracket,
    secondary_constraints,
)

Method = Literal["inverse", "determinant", "recursion"]

CHAINS: dict[Method, list[int]] = {
    "inverse": [1, 2, 4, 8, 12, 25, 50],
    "recursion": [1, 2, 4, 8, 12, 25, 50],
    "determinant": [1, 2, 4, 8, 12, 25],
}


def derive(
    rods: Sequence[tuple[int, int]], lengths: Sequence[float], method: Method, fixed: Collection[int] = ()
) -> tuple[float, int]:
    """The seconds it takes to derive the equations of a tree, and the operations in one evaluation."""
    start = time.perf_counter()

    def symbols(name: str, count: int) -> list[sp.Symbol]:
        return [sp.Dummy(f"{name}{i}") for i in range(count)]  # New each time, so that no cache helps.

    beads = range(len(rods) + 1)
    moving = [i for i in beads if i not in fixed]
    q = {i: [0, 0, 0] if i in fixed else symbols(f"q{i}_", 3) for i in beads}
    p = {i: symbols(f"p{i}_", 3) for i in moving}
    mass, drag, g = symbols("m", len(beads)), symbols("Lambda", len(beads)), sp.Dummy("g")

    momenta = [component for i in moving for component in p[i]]
    bracket = MetriplecticBracket(
        PoissonBracket.canonical([component for i in moving for component in q[i]], momenta),
        SymmetricBracket.diagonal(momenta, [drag[i] for i in moving for _ in range(3)]),
    )
    energy = sp.Add(*(sum(c**2 for c in p[i]) / (2 * mass[i]) + mass[i] * g * q[i][1] for i in moving))
    constraints = [
        (sum((a - b) ** 2 for a, b in zip(q[i], q[j], strict=True)) - length**2) / 2
        for (i, j), length in zip(rods, lengths, strict=True)
    ]
    constraints += secondary_constraints(bracket, constraints, energy)
    equations = EquationsOfMotion(DiracBracket(bracket, constraints, method), energy)
    equations.to_numpy(dict.fromkeys([*mass, *drag, g], 1.0))
    return time.perf_counter() - start, equations.shared.count_ops()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--output", type=Path, default=Path("output"), help="directory for the picture")
    parser.add_argument("--quick", action="store_true", help="chains of one and two rods only")
    args = parser.parse_args()

    figure, (left, right) = new_figure(2)

    def report(label: str, rods: int, method: Method, cost: tuple[float, int]) -> tuple[float, int]:
        print(f"{label:<10}{2 * rods:>12}{method:>13}{cost[0]:>9.2f}{cost[1]:>12}", flush=True)
        return cost

    derive([(0, 1)], [1], "inverse")  # SymPy loads much of itself on first use.
    print(f"{'Linkage':<10}{'Constraints':>12}{'Method':>13}{'Seconds':>9}{'Operations':>12}")
    for color, (method, sizes) in zip(["C0", "C1", "C2"], CHAINS.items(), strict=True):
        sizes = sizes[:2] if args.quick else sizes
        chains = ([(i, i + 1) for i in range(size)] for size in sizes)
        costs = [report("chain", len(rods), method, derive(rods, [1] * len(rods), method)) for rods in chains]
        for axes, values in zip((left, right), np.transpose(costs), strict=True):
            axes.loglog(
                2 * np.array(sizes), values, "o-", color=color, markersize=4, label=f"chain, {method}"
            )
    if not args.quick:
        cost = report("humanoid", len(RODS), "inverse", derive(RODS, LENGTHS, "inverse", fixed=[0]))
        for axes, value in zip((left, right), cost, strict=True):
            axes.plot(2 * len(RODS), value, "k*", markersize=10, label="humanoid, inverse")
        left.plot(24, 540, "k*", markersize=10, fillstyle="none")
        left.annotate("the paper's humanoid:\none pair of equations", (21, 540), ha="right", va="center")

    left.set(xlabel="constraints", ylabel="seconds to derive all equations")
    right.set(xlabel="constraints", ylabel="operations per evaluation")
    left.margins(y=0.1)
    right.legend()
    save(figure, args.output, "symbolic_cost")


if __name__ == "__main__":
    main()
