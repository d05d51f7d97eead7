"""Poisson, symmetric and metriplectic brackets."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import chain

from sympy import Expr, ImmutableMatrix, Matrix, S, SparseMatrix, Symbol, simplify

from ._graph import Vector, combine, dot, gradient, inline, is_plain_zero, share
from ._inputs import as_expression, as_expressions, as_variables
from ._shared import SharedExpressions

SKEW, MIXED, SYMMETRIC = -1, 0, 1


class Bracket(ABC):
    """The base of all brackets: each is bilinear, obeys Leibniz's rule, and is called as `bracket(f, g)`.

    Attributes:
        variables: The phase-space coordinates. Any other symbol is a constant parameter.
    """

    def __init__(self, variables: Sequence[Symbol], symmetry: int, surface: Sequence[Expr] = ()) -> None:
        self.variables = tuple(variables)
        self._variable_set = frozenset(variables)
        self._symmetry = symmetry
        self._surface = tuple(surface)  # Every constraint that has been imposed on this bracket.

    def __call__(self, f: Expr | float, g: Expr | float) -> Expr:
        """The bracket of f and g, as an ordinary SymPy expression, not simplified."""
        return inline(self._pair(f, g))

    def shared(self, f: Expr | float, g: Expr | float) -> SharedExpressions:
        """The bracket of f and g with its repeated parts named, for results too large to write out."""
        return SharedExpressions([self._pair(f, g)])

    def matrix(self) -> ImmutableMatrix:
        """The brackets of the variables with each other."""
        columns = [self._flow({variable: S.One}) for variable in self.variables]
        return ImmutableMatrix(
            [[inline(column.get(x, S.Zero)) for column in columns] for x in self.variables]
        )

    def _pair(self, f: object, g: object) -> Expr:
        df, dg = self._gradient(as_expression(f, "f")), self._gradient(as_expression(g, "g"))
        return dot(df, self._flow(dg))

    def _gradient(self, expression: Expr) -> Vector:
        return gradient(expression, self._variable_set)

    def _parts(self) -> tuple[Bracket, ...]:
        """The skew-symmetric and the symmetric part of a mixed bracket; any other bracket alone."""
        return (self,)

    @abstractmethod
    def _flow(self, dg: Vector) -> Vector:
        """The bracket of each variable with the function whose gradient is `dg`."""


def as_bracket(value: object, role: str = "bracket") -> Bracket:
    """The value, once it is known to be a bracket."""
    if not isinstance(value, Bracket):
        raise TypeError(f"{role} must be a Bracket, such as PoissonBracket.canonical(q, p), not {value!r}")
    return value


class _TensorBracket(Bracket):
    """The bracket Σ ∂f/∂x_i T_ij ∂g/∂x_j of a given matrix T."""

    def __init__(self, variables: Iterable[Symbol], matrix: Matrix, symmetry: int) -> None:
        super().__init__(as_variables(variables, "variables"), symmetry)
        x = self.variables
        matrix = SparseMatrix(matrix)
        if matrix.shape != (len(x), len(x)):
            raise ValueError(
                f"{len(x)} variables need a {len(x)}x{len(x)} matrix, not {matrix.rows}x{matrix.cols}"
            )
        self._columns: dict[Symbol, Vector] = {variable: {} for variable in x}
        for (i, j), entry in sorted(matrix.todok().items()):
            mirror = matrix[j, i]
            if entry != symmetry * mirror and not is_plain_zero(simplify(entry - symmetry * mirror)):
                kind = "symmetric" if symmetry == SYMMETRIC else "skew-symmetric"
                raise ValueError(
                    f"The matrix must be {kind}, but it gives {entry} for ({x[i]}, {x[j]}) "
                    f"and {mirror} for ({x[j]}, {x[i]})"
                )
            self._columns[x[j]][x[i]] = share(entry)

    def _flow(self, dg: Vector) -> Vector:
        return combine(
            (x, entry * slope) for y, slope in dg.items() for x, entry in self._columns.get(y, {}).items()
        )


class PoissonBracket(_TensorBracket):
    """The bracket {f, g} = Σ ∂f/∂x_i J_ij ∂g/∂x_j.

    The Jacobi identity is not checked, so almost-Poisson brackets are allowed.

    Args:
        variables: The symbols x.
        matrix: The skew-symmetric J_ij = {x_i, x_j}, as a SymPy matrix or nested lists. It may depend on x
            and be singular.
    """

    def __init__(self, variables: Iterable[Symbol], matrix: Matrix) -> None:
        super().__init__(variables, matrix, SKEW)

    @classmethod
    def canonical(cls, q: Iterable[Symbol], p: Iterable[Symbol]) -> PoissonBracket:
        """The bracket with {q_i, p_j} = δ_ij. Its variables are the q followed by the p."""
        q, p = as_variables(q, "q"), as_variables(p, "p")
        n = len(q)
        if len(p) != n:
            raise ValueError(f"Each coordinate needs one momentum, but q has {n} symbols and p has {len(p)}")
        entries = {(i, n + i): 1 for i in range(n)} | {(n + i, i): -1 for i in range(n)}
        return cls(q + p, SparseMatrix(2 * n, 2 * n, entries))


class SymmetricBracket(_TensorBracket):
    """The bracket <f, g> = Σ ∂f/∂x_i G_ij ∂g/∂x_j.

    Args:
        variables: The symbols x.
        matrix: The symmetric G_ij = <x_i, x_j>, as a SymPy matrix or nested lists. It may depend on x and be
            singular or indefinite.
    """

    def __init__(self, variables: Iterable[Symbol], matrix: Matrix) -> None:
        super().__init__(variables, matrix, SYMMETRIC)

    @classmethod
    def diagonal(cls, variables: Iterable[Symbol], entries: Iterable[Expr | float]) -> SymmetricBracket:
        """The bracket with <x_i, x_j> = δ_ij entries[i]. For friction, pass the momenta and their drags."""
        variables, entries = as_variables(variables, "variables"), as_expressions(entries, "entries")
        n = len(variables)
        if len(entries) != n:
            raise ValueError(f"{n} variables need {n} diagonal entries, not {len(entries)}")
        return cls(variables, SparseMatrix(n, n, {(i, i): entry for i, entry in enumerate(entries)}))


class MetriplecticBracket(Bracket):
    """The bracket {f, g} - <f, g>, under which df/dt = bracket(f, H) loses energy at the rate <H, H>.

    Its variables are those of `poisson`, followed by any that only `symmetric` has.

    Args:
        poisson: A `PoissonBracket`, or a `DiracBracket` of one.
        symmetric: A `SymmetricBracket`, or a `DiracBracket` of one.
    """

    def __init__(self, poisson: Bracket, symmetric: Bracket) -> None:
        if as_bracket(poisson, "poisson")._symmetry != SKEW:
            raise TypeError("poisson must be a PoissonBracket or a DiracBracket of one")
        if as_bracket(symmetric, "symmetric")._symmetry != SYMMETRIC:
            raise TypeError("symmetric must be a SymmetricBracket or a DiracBracket of one")
        variables = list(dict.fromkeys(poisson.variables + symmetric.variables))
        super().__init__(variables, MIXED, list(dict.fromkeys(poisson._surface + symmetric._surface)))
        self._poisson, self._symmetric = poisson, symmetric

    def _parts(self) -> tuple[Bracket, ...]:
        return self._poisson, self._symmetric

    def _flow(self, dg: Vector) -> Vector:
        friction = ((x, -rate) for x, rate in self._symmetric._flow(dg).items())
        return combine(chain(self._poisson._flow(dg).items(), friction))
