"""Explains why a matrix of brackets among constraints is singular."""

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from ._elimination import Elimination, Table, without
from ._errors import ConstraintError, DependentConstraintError, FirstClassConstraintError
from ._graph import Vector
from ._probe import Probe


def _listing(constraints: Sequence[Expr], indices: Sequence[int]) -> str:
    lines = [f"\n  constraints[{i}] = {str(constraints[i])[:200]}" for i in indices[:12]]
    return "".join(lines) + (f"\n  and {len(indices) - 12} more" if len(indices) > 12 else "")


def _dependent(gradients: Sequence[Vector], probe: Probe) -> list[int]:
    """The constraints that take part in a linear relation among the gradients."""
    jacobian = probe.jacobian(gradients)
    for axis in (1, 0, 1):
        norms = np.linalg.norm(jacobian, axis=axis, keepdims=True)
        jacobian = jacobian / np.where(norms > 0, norms, 1)
    vectors, values, _ = np.linalg.svd(jacobian)
    relations = vectors[:, np.count_nonzero(values > 1e-9) :]
    return [int(i) for i in np.flatnonzero(np.linalg.norm(relations, axis=1) > 1e-6)]


def diagnose(
    constraints: Sequence[Expr],
    gradients: Sequence[Vector],
    matrix: Table,
    factors: Elimination,
    probe: Probe,
) -> ConstraintError:
    """The error to raise, given the singular matrix and its factors."""
    if indices := _dependent(gradients, probe):
        return DependentConstraintError(
            f"Constraints {indices} are dependent: on the constraint surface a combination of their "
            "gradients is zero. Remove the redundant ones, and write none as a square."
            + _listing(constraints, indices),
            indices,
        )

    involved = set(factors.leftover)
    regular = Elimination(without(matrix, factors.leftover), probe)
    for i in factors.leftover:  # Up to sign row i is column i, which is a combination of the regular columns.
        involved.update(j for j, weight in regular.solve(matrix[i]).items() if not probe.vanishes(weight))
    indices = sorted(involved)
    count = len(factors.leftover)
    subject = "are first-class" if count == len(indices) else f"hold {count} first-class combination(s)"
    return FirstClassConstraintError(
        f"Constraints {indices} {subject}, whose brackets with all the constraints vanish on the constraint "
        "surface. Add the secondary constraints (see secondary_constraints) or fix the gauge."
        + _listing(constraints, indices),
        indices,
    )
