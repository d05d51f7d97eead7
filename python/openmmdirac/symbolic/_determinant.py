"""The method "determinant": the paper's ratio |W_fg| / |W| of a bordered determinant to the plain one.

Along its last row, |W_fg| = η(f, g) |W| - Σ η(f, φ_i) |W_i|, where W_i is W with the η(φ, g) as column i.
The cofactors |W| and |W_i| serve every f at once. They are expanded by Laplace's rule, each minor once, so
the only divisor in the result is |W|.
"""

from collections.abc import Mapping

from sympy import Add, Expr, S

from ._elimination import Row, Table, store
from ._graph import is_plain_zero, share

_MOST_MINORS = 1_000_000


def _banded_order(matrix: Table) -> list[int]:
    """An order of the rows that finishes each column soon after starting it, so that few minors differ."""
    order: list[int] = []
    waiting = set(matrix)
    started: dict[int, int] = {}  # By column, the number of rows that came before its first.

    def urgency(i: int) -> tuple[int, int, int]:
        ages = [started[j] for j in matrix[i] if j in started]
        return min(ages, default=len(matrix)), len(matrix[i]) - len(ages), i

    while waiting:
        row = min(waiting, key=urgency)
        started = dict.fromkeys(matrix[row], len(order)) | started
        order.append(row)
        waiting.remove(row)
    return order


def _maximal_minors(rows: list[Row]) -> list[Expr]:
    """The determinants of an n x (n+1) matrix without column 0, 1, ... n. Column sets are bit masks."""
    n = len(rows)
    reachable = [0] * (n + 1)  # The columns with an entry in row k or below.
    for k in reversed(range(n)):
        reachable[k] = reachable[k + 1] | sum(1 << j for j in rows[k])

    wanted = [((1 << (n + 1)) - 1) ^ (1 << j) for j in range(n + 1)]
    levels = [set(wanted)]  # The column sets whose minors with rows k and below are needed.
    for k, row in enumerate(rows):
        smaller = (columns ^ (1 << j) for columns in levels[k] for j in row if columns >> j & 1)
        levels.append({columns for columns in smaller if not columns & ~reachable[k + 1]})
        if sum(map(len, levels)) > _MOST_MINORS:
            raise ValueError(
                f"The determinant of these {n} constraints has over {_MOST_MINORS:,} distinct minors. "
                'Use method="inverse" or method="recursion".'
            )

    minors: Row = {0: S.One}
    for k in reversed(range(n)):
        below, minors = minors, {}
        for columns in sorted(levels[k]):
            terms = (
                (-1) ** (columns & ((1 << j) - 1)).bit_count() * entry * below[columns ^ (1 << j)]
                for j, entry in rows[k].items()
                if columns >> j & 1 and columns ^ (1 << j) in below
            )
            store(minors, columns, Add(*terms))
    return [minors.get(columns, S.Zero) for columns in wanted]


class DeterminantRatio:
    """Cramer's rule for an invertible sparse matrix whose rows and columns have the same labels."""

    def __init__(self, matrix: Table) -> None:
        self._order = _banded_order(matrix)
        position = {label: k for k, label in enumerate(self._order)}
        self._rows = [{position[j]: entry for j, entry in matrix[i].items()} for i in self._order]

    def solve(self, right_side: Mapping[int, Expr]) -> Row:
        """The ratios |W_i| / |W|, from the brackets η(φ_i, g)."""
        n = len(self._order)
        bordered = [
            row | {n: right_side[i]} if i in right_side else row
            for i, row in zip(self._order, self._rows, strict=True)
        ]
        *cofactors, determinant = _maximal_minors(bordered)
        return {
            i: share((-1) ** (n - 1 - k) * cofactor / determinant)
            for k, (i, cofactor) in enumerate(zip(self._order, cofactors, strict=True))
            if not is_plain_zero(cofactor)
        }
