"""Decides numerically whether an expression vanishes on the constraint surface.

Simplification cannot: it is exponentially slow on these expressions, and it misses those that vanish only
where the constraints hold. So the expression is evaluated at random points of the surface, several times over
with errors the size of rounding injected. It is zero if those errors decide its value, however large or small
that is. The test only steers choices: no sampled number enters a result.
"""

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from ._graph import Vector, gradient, walk
from ._numeric import Evaluator, Values, generator_for, least_norm, with_declared_sign

_POINTS = 3  # Starts of each search for the surface.
_REPLICAS = 8  # Evaluations at each point, of which the first is undisturbed.
_ROUNDING = 4e-15  # Relative size of the injected errors.
_SIGNIFICANCE = 100.0  # A nonzero value exceeds the scatter of its replicas by this factor.
_SCATTERED_POINTS = 256  # Points off the surface at which a change of sign is looked for.
_START_RANGES = ((-1.0, 1.0), (0.1, 0.9), (-10.0, 10.0))
_NEWTON_STEPS = 80


class Probe:
    """Samples the surface on which `constraints` vanish, for generic positive values of the parameters.

    If no real point of the surface is found, generic points take its place, so that only what vanishes
    identically counts as zero.
    """

    def __init__(self, variables: Sequence[Symbol], constraints: Sequence[Expr]) -> None:
        self._variables = variables
        self._random = np.random.default_rng(0)
        self._parameters: dict[Symbol, float] = {}
        self._verdicts: dict[Expr, bool] = {}
        self._signs: dict[Expr, bool] = {}

        points, error = self._find_surface(constraints)
        self._count = points.shape[1]
        self._disturbed = np.tile(np.arange(_REPLICAS) > 0, self._count)
        points, error = np.repeat(points, _REPLICAS, axis=1), np.repeat(error, _REPLICAS, axis=1)
        points = points + error * self._disturbed * self._random.standard_normal(points.shape)
        self._on_surface = self._evaluator(points, jitter=True)

        scattered = self._signed(self._random.standard_cauchy((len(variables), _SCATTERED_POINTS)))
        self._scattered = Evaluator(
            _SCATTERED_POINTS,
            dict(zip(variables, scattered, strict=True)),
            lambda symbol: with_declared_sign(symbol, self._random.lognormal(size=_SCATTERED_POINTS)),
        )

    def vanishes(self, expression: Expr) -> bool:
        """Whether the expression is zero on the surface. One that cannot be evaluated counts as nonzero."""
        if expression not in self._verdicts:
            values = self._on_surface(expression).reshape(self._count, _REPLICAS)
            values = values[np.isfinite(values).all(axis=1)]
            scatter = np.abs(values - values[:, :1]).max(axis=1)
            zero = np.abs(values[:, 0]) <= _SIGNIFICANCE * scatter
            self._verdicts[expression] = bool(zero.size and zero.all())
        return self._verdicts[expression]

    def keeps_sign(self, expression: Expr) -> bool:
        """Whether the expression seems to have one sign everywhere, which makes it a safe divisor."""
        if expression not in self._signs:
            values = self._scattered(expression).real
            values = values[np.isfinite(values)]
            self._signs[expression] = bool((values > 0).all() or (values < 0).all())
        return self._signs[expression]

    def jacobian(self, gradients: Sequence[Vector]) -> Values:
        """The gradients as the rows of a matrix, at one point of the surface, with exact zeros."""
        rows = [{x: slope for x, slope in row.items() if not self.vanishes(slope)} for row in gradients]
        return np.asarray(np.nan_to_num(self._jacobians(self._on_surface, rows, len(self._disturbed))[0]))

    def _parameter(self, symbol: Symbol) -> float:
        # Values near 1 keep symbolic lengths within the triangle inequality. Symbols may share a name.
        if symbol not in self._parameters:
            value = generator_for((symbol, len(self._parameters))).uniform(0.8, 1.25, size=1)
            self._parameters[symbol] = float(with_declared_sign(symbol, value)[0])
        return self._parameters[symbol]

    def _signed(self, points: Values) -> Values:
        rows = [with_declared_sign(x, row) for x, row in zip(self._variables, points, strict=True)]
        return np.array(rows).reshape(points.shape)

    def _evaluator(self, points: Values, jitter: bool = False) -> Evaluator:
        count = points.shape[1]

        def factors() -> Values:
            return np.asarray(1 + _ROUNDING * self._disturbed * self._random.standard_normal(count))

        return Evaluator(
            count,
            dict(zip(self._variables, points, strict=True)),
            lambda symbol: np.full(count, self._parameter(symbol)),
            factors if jitter else None,
        )

    def _jacobians(self, evaluate: Evaluator, gradients: Sequence[Vector], count: int) -> Values:
        """An array indexed by point, gradient and variable."""
        column = {x: j for j, x in enumerate(self._variables)}
        entries = {
            (i, column[x]): evaluate(slope) for i, row in enumerate(gradients) for x, slope in row.items()
        }
        kind = complex if any(np.iscomplexobj(values) for values in entries.values()) else float
        result = np.zeros((count, len(gradients), len(column)), dtype=kind)
        for (i, j), values in entries.items():
            result[:, i, j] = values
        return result

    def _find_surface(self, constraints: Sequence[Expr]) -> tuple[Values, Values]:
        """Points, one per column, and the uncertainty of each coordinate."""
        variables = frozenset(self._variables)
        slopes = {constraint: gradient(constraint, variables) for constraint in constraints}
        slopes = {constraint: row for constraint, row in slopes.items() if row}
        shape = (len(variables), _POINTS)
        starts = [self._signed(self._random.uniform(low, high, shape)) for low, high in _START_RANGES]
        for start in starts if slopes else ():
            with np.errstate(all="ignore"):
                points, error = self._newton(start, slopes)
            if points.size:
                return points, error
        generic = np.hstack(starts)
        return generic, _ROUNDING * np.abs(generic)

    def _newton(self, points: Values, slopes: dict[Expr, Vector]) -> tuple[Values, Values]:
        """Take Newton steps of least norm, and return the points that converge, with their uncertainty."""
        settled = np.zeros(_POINTS, dtype=int)
        step = np.zeros_like(points)
        roots = [*slopes, *(slope for row in slopes.values() for slope in row.values())]
        program = list(walk(roots, frozenset(self._variables)))
        for _ in range(_NEWTON_STEPS):
            evaluate = self._evaluator(points)
            evaluate.run(program)
            jacobians = self._jacobians(evaluate, list(slopes.values()), _POINTS)
            norms = np.linalg.norm(jacobians, axis=2)
            norms[norms == 0] = 1
            distances = np.array([evaluate(constraint) for constraint in slopes]).T / norms
            jacobians /= norms[:, :, None]
            lost = ~(np.isfinite(distances).all(axis=1) & np.isfinite(norms).all(axis=1))
            distances[lost], jacobians[lost] = 0, 0

            previous, step = step, least_norm(jacobians, distances).T
            points = points - step

            close = np.abs(distances).max(axis=1) <= 1e-13 * np.maximum(1, np.abs(points).max(axis=0))
            settled = np.where(close & ~lost, settled + 1, 0)
            if ((settled >= 3) | lost).all():
                break
        error = _ROUNDING * np.abs(points) + np.abs(step) + np.abs(previous)
        return points[:, settled >= 3], error[:, settled >= 3]
