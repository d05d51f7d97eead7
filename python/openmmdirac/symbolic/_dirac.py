"""The Dirac bracket of any bracket."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Literal, get_args

from sympy import Expr

from ._brackets import MIXED, Bracket, MetriplecticBracket, as_bracket
from ._determinant import DeterminantRatio
from ._diagnosis import diagnose
from ._elimination import Elimination, bracket_table, without
from ._graph import Vector, combine, dot, is_plain_zero
from ._inputs import as_constraints
from ._probe import Probe
from ._recursion import Recursion

Method = Literal["inverse", "determinant", "recursion"]


class DiracBracket(Bracket):
    """The bracket η(f, g) - Σ η(f, φ_i) (W⁻¹)_ij η(φ_j, g), where W_ij = η(φ_i, φ_j).

    Every constraint is a Casimir of it, on the constraint surface and off it. The constraints are never used
    to simplify a result.

    The Poisson and the symmetric part of a metriplectic bracket are reduced separately, as in the paper.
    The symmetric part passes over constraints that it conserves already, such as those on positions alone.

    Args:
        bracket: The bracket η: Poisson, symmetric, metriplectic, or itself a Dirac bracket.
        constraints: The expressions φ that vanish on the constraint surface, in any order.
        method: How to compute it. All three give the same function.
            "inverse" applies W⁻¹ through its sparse triangular factors.
            "determinant" is the ratio of a bordered determinant to |W|. It divides by nothing else, but it
            costs more, and its numerical value can overflow for many constraints.
            "recursion" imposes one constraint (symmetric) or two (Poisson) at a time, and reorders or
            recombines them when a pivot vanishes.

    Attributes:
        constraints: The constraints, as a tuple.

    Raises:
        DependentConstraintError: The gradients of the constraints are linearly dependent.
        FirstClassConstraintError: W is singular on the constraint surface for any other reason.
    """

    def __init__(self, bracket: Bracket, constraints: Iterable[Expr], method: Method = "inverse") -> None:
        as_bracket(bracket)
        if method not in get_args(Method):
            raise ValueError(f'method must be "inverse", "determinant" or "recursion", not {method!r}')
        self.constraints = as_constraints(constraints)
        super().__init__(bracket.variables, bracket._symmetry, bracket._surface + self.constraints)

        probe = Probe(self.variables, self._surface)
        gradients = [self._gradient(constraint) for constraint in self.constraints]
        self._reduced: Bracket
        if bracket._symmetry == MIXED:
            poisson, symmetric = bracket._parts()
            self._reduced = MetriplecticBracket(
                _Reduction(poisson, self, gradients, method, probe),
                _Reduction(symmetric, self, gradients, method, probe, skip_casimirs=True),
            )
        else:
            self._reduced = _Reduction(bracket, self, gradients, method, probe)

    def _parts(self) -> tuple[Bracket, ...]:
        return self._reduced._parts()

    def _flow(self, dg: Vector) -> Vector:
        return self._reduced._flow(dg)


class _Reduction(Bracket):
    """The Dirac bracket of a bracket that is symmetric or skew-symmetric, for the constraints of `owner`."""

    def __init__(
        self,
        base: Bracket,
        owner: DiracBracket,
        gradients: Sequence[Vector],
        method: Method,
        probe: Probe,
        skip_casimirs: bool = False,
    ) -> None:
        super().__init__(owner.variables, base._symmetry, owner._surface)
        self._base = base
        self._flows = [base._flow(row) for row in gradients]
        matrix = bracket_table(gradients, self._flows, base._symmetry)
        factors = Elimination(matrix, probe)
        if factors.leftover and not skip_casimirs:
            raise diagnose(owner.constraints, gradients, matrix, factors, probe)

        regular = without(matrix, factors.leftover)
        self._gradients = {i: gradients[i] for i in regular}
        self._solver: Elimination | DeterminantRatio | Recursion
        if method == "determinant":
            self._solver = DeterminantRatio(regular)
        elif method == "recursion":
            self._solver = Recursion(regular, base._symmetry, probe)
        else:
            self._solver = (
                Elimination(regular, probe) if any(matrix[i] for i in factors.leftover) else factors
            )

        # A non-negative bracket always conserves the skipped constraints. An indefinite one may not.
        for i in factors.leftover:
            if self._flows[i] and not all(map(probe.vanishes, self._flow(gradients[i]).values())):
                raise diagnose(owner.constraints, gradients, matrix, factors, probe)

    def _flow(self, dg: Vector) -> Vector:
        free = self._base._flow(dg)
        brackets = {i: dot(row, free) for i, row in self._gradients.items()}
        multipliers = self._solver.solve(
            {i: value for i, value in brackets.items() if not is_plain_zero(value)}
        )
        reactions = (
            (x, -multiplier * rate)
            for i, multiplier in multipliers.items()
            for x, rate in self._flows[i].items()
        )
        return combine(chain(free.items(), reactions))
