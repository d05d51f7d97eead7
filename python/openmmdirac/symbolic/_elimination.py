"""Sparse symbolic Gaussian elimination: the method "inverse", and the test of rank."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sympy import Expr, S

from ._graph import Vector, dot, is_plain_zero, share
from ._probe import Probe

Row = dict[int, Expr]
Table = dict[int, Row]
"""A sparse matrix, by row and then column. Entries left out are zero."""


def bracket_table(gradients: Sequence[Vector], flows: Sequence[Vector], symmetry: int) -> Table:
    """The brackets of some functions with each other, from their gradients and flows.

    Only pairs that meet in some variable are computed, each once: `symmetry` (±1) gives the mirror image.
    """
    users: dict[Expr, list[int]] = {}
    for i, row in enumerate(gradients):
        for variable in row:
            users.setdefault(variable, []).append(i)
    table: Table = {i: {} for i in range(len(gradients))}
    for j, flow in enumerate(flows):
        for i in sorted({i for variable in flow for i in users.get(variable, ())}):
            if i < j or (i == j and symmetry > 0):
                entry = dot(gradients[i], flow)
                store(table[i], j, entry)
                store(table[j], i, symmetry * entry)
    return table


def without(matrix: Table, labels: Sequence[int]) -> Table:
    """The matrix less some rows and the same columns."""
    gone = set(labels)
    return {i: {j: e for j, e in row.items() if j not in gone} for i, row in matrix.items() if i not in gone}


def store(row: Row, index: int, value: Expr) -> None:
    """Set an entry of a sparse row, shared, or remove it if it is plainly zero."""
    if is_plain_zero(value):
        row.pop(index, None)
    else:
        row[index] = share(value)


def choose_pivot(table: Table, candidates: Iterable[tuple[int, int]], probe: Probe) -> tuple[int, int] | None:
    """The best of the candidate entries to divide by, or None if they all vanish on the surface.

    One that never changes sign comes first. The cosine between two rods, say, would do for generic positions,
    but would leave 0/0 in the result at a right angle. Next comes the one that fills in the fewest zeros.
    """
    heights: dict[int, int] = {}
    for row in table.values():
        for j in row:
            heights[j] = heights.get(j, 0) + 1
    ranked = sorted((i != j, (len(table[i]) - 1) * (heights[j] - 1), i, j) for i, j in candidates)
    for _, _, i, j in ranked:
        if probe.keeps_sign(table[i][j]) and not probe.vanishes(table[i][j]):
            return i, j
    return next(((i, j) for _, _, i, j in ranked if not probe.vanishes(table[i][j])), None)


@dataclass(frozen=True)
class _Step:
    row: int
    column: int
    pivot: Expr
    rest: Row  # The pivot's row, without the pivot.
    multiples: Row  # How much of the pivot's row was taken from each other row.


class Elimination:
    """The LU factors of a sparse matrix of any shape and rank.

    Attributes:
        leftover: The rows that, on the constraint surface, are combinations of the others.
    """

    def __init__(self, matrix: Table, probe: Probe) -> None:
        table = {i: dict(row) for i, row in matrix.items()}
        self._steps: list[_Step] = []
        while found := choose_pivot(table, ((i, j) for i, row in table.items() for j in row), probe):
            i, j = found
            rest = table.pop(i)
            pivot = rest.pop(j)
            multiples = {k: share(row.pop(j) / pivot) for k, row in table.items() if j in row}
            for k, multiple in multiples.items():
                for column, entry in rest.items():
                    store(table[k], column, table[k].get(column, S.Zero) - multiple * entry)
            self._steps.append(_Step(i, j, pivot, rest, multiples))
        self.leftover = sorted(table)

    def reduce(self, right_side: Mapping[int, Expr]) -> Row:
        """The right side after the row operations. The system is solvable where its leftover rows vanish."""
        reduced = dict(right_side)
        for step in self._steps:
            if step.row in reduced:
                for k, multiple in step.multiples.items():
                    store(reduced, k, reduced.get(k, S.Zero) - multiple * reduced[step.row])
        return reduced

    def solve(self, right_side: Mapping[int, Expr]) -> Row:
        """The inverse matrix times the right side. Leftover rows are ignored."""
        reduced = self.reduce(right_side)
        solution: Row = {}
        for step in reversed(self._steps):
            remainder = reduced.get(step.row, S.Zero) - dot(step.rest, solution)
            store(solution, step.column, remainder / step.pivot)
        return solution
