"""The method "recursion": Theorems 1 and 2 of the paper, which impose one or two constraints at a time.

With the pivot constraints φ_p of a stage, and C the inverse of their 1x1 or 2x2 matrix of brackets, both
theorems read

    η'(f, g) = η(f, g) - Σ η(f, φ_p) C_pq η(φ_q, g).

The stages are run once on the brackets among the constraints, and then for each g on the η(φ, g). As the
right side is η(f, g - Σ y_p φ_p) with the coefficients y held constant, going back through the stages turns
the last bracket into the first one of f with g - Σ λ_i φ_i. That serves every f at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Add, Expr, S

from ._elimination import Row, Table, choose_pivot, store
from ._errors import ConstraintError
from ._graph import combine, dot, share
from ._probe import Probe


@dataclass(frozen=True)
class _Stage:
    inverse: Table  # C_pq.
    columns: Table  # η(φ_a, φ_p) for each constraint a still to come, by p and then a.
    multiples: Table  # Σ_q C_pq η(φ_q, φ_a), by p and then a.

    def down(self, brackets: Row) -> None:
        """Advance the η(φ_a, g) by one stage, and put y_p in the place of η(φ_p, g)."""
        coefficients = {p: dot(row, brackets) for p, row in self.inverse.items()}
        for p, y in coefficients.items():
            store(brackets, p, y)
            for a, entry in self.columns[p].items():
                store(brackets, a, brackets.get(a, S.Zero) - entry * y)

    def up(self, multipliers: Row) -> None:
        """Turn y_p into λ_p, given the λ of the later constraints."""
        for p, row in self.multiples.items():
            store(multipliers, p, multipliers.get(p, S.Zero) - dot(row, multipliers))


@dataclass(frozen=True)
class _Recombination:
    """Replaces φ_i and φ_j with their sum and difference. The map is symmetric, so it serves both ways."""

    i: int
    j: int

    def down(self, row: Row) -> None:
        first, second = row.get(self.i, S.Zero), row.get(self.j, S.Zero)
        store(row, self.i, first + second)
        store(row, self.j, first - second)

    up = down


class Recursion:
    """The stages for an invertible matrix of brackets that is symmetric (+1) or skew-symmetric (-1)."""

    def __init__(self, matrix: Table, symmetry: int, probe: Probe) -> None:
        self._table = table = {i: dict(row) for i, row in matrix.items()}
        self._symmetry = symmetry
        self._stages: list[_Stage | _Recombination] = []
        while table:
            if found := choose_pivot(table, [(i, i) for i in table if i in table[i]], probe):
                i = found[0]
                self._impose({i: {i: share(1 / table[i][i])}})
            elif found := choose_pivot(table, [(i, j) for i in table for j in table[i] if i < j], probe):
                i, j = found
                if symmetry > 0:
                    self._recombine(i, j)
                else:
                    reciprocal = share(1 / table[i][j])
                    self._impose({i: {j: -reciprocal}, j: {i: reciprocal}})
            else:
                raise ConstraintError(
                    f"The brackets of constraints {list(table)} are lost in rounding", table
                )

    def solve(self, right_side: Mapping[int, Expr]) -> Row:
        """The multipliers λ, from the brackets η(φ_i, g)."""
        row = dict(right_side)
        for stage in self._stages:
            stage.down(row)
        for stage in reversed(self._stages):
            stage.up(row)
        return row

    def _impose(self, inverse: Table) -> None:
        table, symmetry = self._table, self._symmetry
        rows = {p: {a: entry for a, entry in table.pop(p).items() if a not in inverse} for p in inverse}
        columns = {p: {a: symmetry * entry for a, entry in row.items()} for p, row in rows.items()}
        multiples = {
            p: combine((a, c * entry) for q, c in inverse[p].items() for a, entry in rows[q].items())
            for p in inverse
        }
        touched = sorted({a for row in rows.values() for a in row})
        for a in touched:
            for p in inverse:
                table[a].pop(p, None)
            for b in touched:
                if a < b or (a == b and symmetry > 0):
                    change = Add(*(columns[p].get(a, S.Zero) * multiples[p].get(b, S.Zero) for p in inverse))
                    entry = share(table[a].get(b, S.Zero) - change)
                    store(table[a], b, entry)
                    store(table[b], a, symmetry * entry)
        self._stages.append(_Stage(inverse, columns, multiples))

    def _recombine(self, i: int, j: int) -> None:
        """The paper's remedy when <φ_i, φ_i> and <φ_j, φ_j> vanish but <φ_i, φ_j> does not."""
        table, stage = self._table, _Recombination(i, j)
        for row in table.values():
            stage.down(row)
        first, second = table[i], table[j]
        table[i] = combine([*first.items(), *second.items()])
        table[j] = combine([*first.items(), *((a, -entry) for a, entry in second.items())])
        for a, b in ((i, j), (j, i)):  # Equal, but reached by different sums: one may be plainly zero alone.
            if b not in table[a]:
                table[b].pop(a, None)
        self._stages.append(stage)
