"""Numerical values of expression graphs at many points at once, with stand-ins for undefined functions."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sympy import Add, Dummy, Expr, Lambda, Rational, Symbol, lambdify, sin
from sympy.core.function import AppliedUndef

from ._graph import Link, operands, walk

Values = NDArray[Any]
"""One real or complex number per point."""


def generator_for(name: object) -> np.random.Generator:
    """A random stream that depends on the name alone, so that results repeat from run to run."""
    return np.random.default_rng(zlib.crc32(str(name).encode()))


def with_declared_sign(symbol: Symbol, values: Values) -> Values:
    """The values, with their signs changed to the one that the symbol is declared to have, if any."""
    if symbol.is_nonnegative:
        return np.asarray(np.abs(values))
    return np.asarray(-np.abs(values)) if symbol.is_nonpositive else values


def least_norm(matrices: Values, right_sides: Values) -> Values:
    """The shortest x with A x = b, for a stack of sparse A whose rows have length 1 and may be dependent.

    LAPACK would start threads for this, which makes it many times slower when the other cores are busy.
    """
    count, size, _ = matrices.shape
    system = np.zeros((count, size, size + 1), dtype=np.result_type(matrices, right_sides))  # [A Aᴴ | b]
    system[:, :, :size], system[:, :, size] = 1e-12 * np.eye(size), right_sides
    for column in matrices.transpose(2, 0, 1):
        rows = np.flatnonzero(column.any(axis=0))
        system[:, rows[:, None], rows] += column[:, rows, None] * column[:, None, rows].conj()
    for k in range(size):
        system[:, k] /= system[:, k, k, None].copy()
        rows = k + 1 + np.flatnonzero(system[:, k + 1 :, k].any(axis=0))
        system[:, rows] -= system[:, rows, k, None] * system[:, None, k]
    solution = system[:, :, size]
    for k in reversed(range(size)):
        solution[:, :k] -= system[:, :k, k] * solution[:, k, None]
    return np.asarray(np.einsum("pij,pi->pj", matrices.conj(), solution))


def _stand_in(function: Any, arity: int) -> Lambda:
    """A smooth positive function with no special property, to take the place of an undefined one."""
    x = [Dummy() for _ in range(arity)]
    waves = generator_for(function).integers(300, 1300, size=(arity + 1, arity + 1))
    phases = [Add(*(Rational(int(k), 997) * y for k, y in zip(row, [1, *x], strict=True))) for row in waves]
    return Lambda(tuple(x), 1 + Add(*map(sin, phases)) / (4 * len(phases)))


@lru_cache(maxsize=4096)
def _compile_leaf(leaf: Expr) -> tuple[list[Symbol], Callable[..., Any]]:
    """The arguments and a NumPy function for a leaf such as sin(x), V(x) or a derivative of V."""
    for function, arity in {(call.func, len(call.args)) for call in leaf.atoms(AppliedUndef)}:
        leaf = leaf.replace(function, _stand_in(function, arity))
    leaf = leaf.doit()
    arguments = sorted(leaf.free_symbols, key=str)

    def at_one_point(*point: complex) -> complex:
        try:
            return complex(leaf.subs(dict(zip(arguments, point, strict=True))))
        except (TypeError, ValueError):
            return complex("nan")

    def through_sympy(*points: Values) -> Values:
        return np.real_if_close(np.vectorize(at_one_point)(*points))

    try:
        through_numpy = lambdify(arguments, leaf, "numpy")
        through_numpy(*(np.full(2, 0.5) for _ in arguments))
    except (NameError, NotImplementedError, TypeError, ValueError):  # NumPy lacks the function.
        return arguments, through_sympy
    return arguments, through_numpy


class Evaluator:
    """Evaluates graphs at a fixed set of points, and remembers every node.

    Args:
        count: The number of points.
        variables: The values of the phase-space variables.
        parameter: Gives the values of any other symbol.
        jitter: Gives factors near 1, one per point, by which every inexact result is multiplied.
    """

    def __init__(
        self,
        count: int,
        variables: Mapping[Symbol, Values],
        parameter: Callable[[Symbol], Values],
        jitter: Callable[[], Values] | None = None,
    ) -> None:
        self._count, self._parameter, self._jitter = count, parameter, jitter
        self._values: dict[Expr, Any] = dict(variables)

    def __call__(self, expression: Expr) -> Values:
        """The values, with NaN or infinity at points outside the expression's domain."""
        if expression not in self._values:
            self.run(walk([expression], self._values))
        value = self._values[expression]
        return np.asarray(value) if np.ndim(value) else np.full(self._count, value)

    def run(self, nodes: Iterable[Expr]) -> None:
        """Evaluate nodes that are listed after their operands."""
        with np.errstate(all="ignore"):
            for node in nodes:
                self._values[node] = self._evaluate(node)

    def _evaluate(self, node: Expr) -> Any:
        inputs = [self._values[operand] for operand in operands(node)]
        if isinstance(node, Link):
            return inputs[0]
        if node.is_Number:
            return np.float64(node.p / node.q if node.is_Rational else float(node))
        if node.is_Symbol:
            return self._parameter(node)
        if node.is_Pow:
            value = np.power(*inputs)
        elif inputs:
            value = reduce(np.add if node.is_Add else np.multiply, inputs)
        else:
            arguments, function = _compile_leaf(node)
            value = function(*map(self, arguments))
        return value * self._jitter() if self._jitter else value
