"""Dirac's consistency algorithm."""

from collections.abc import Iterable

from sympy import Expr, S

from ._brackets import SKEW, Bracket, as_bracket
from ._elimination import Elimination, bracket_table
from ._errors import ConstraintError
from ._graph import dot, inline
from ._inputs import as_constraints, as_expression
from ._probe import Probe


def secondary_constraints(bracket: Bracket, constraints: Iterable[Expr], hamiltonian: Expr) -> list[Expr]:
    """The further constraints needed for the motion to keep the given, primary ones.

    Every constraint χ must obey {χ, H} + Σ u_a {χ, φ_a} = 0, with multipliers u for the primary φ. Where no
    choice of u achieves that, the condition is a new constraint, which is examined in its turn. For
    constraints on positions the result is the paper's φ̃_k = {φ_k, H}, in the order of the φ_k.

    Args:
        bracket: A Poisson bracket, or a metriplectic one, whose Poisson part is used.
        constraints: The primary constraints.
        hamiltonian: H.

    Returns:
        The new constraints only, generation by generation. The list is empty if none is needed.

    Raises:
        ConstraintError: No motion keeps the constraints.
    """
    poisson = as_bracket(bracket)._parts()[0]
    if poisson._symmetry != SKEW:
        raise TypeError("Secondary constraints need a Poisson or metriplectic bracket, not a symmetric one")
    found = list(as_constraints(constraints))
    primary = len(found)
    motion = poisson._flow(poisson._gradient(as_expression(hamiltonian, "hamiltonian")))
    settled: set[int] = set()  # Constraints whose condition holds, or has been made a constraint.

    while True:
        probe = Probe(bracket.variables, [*bracket._surface, *found])
        gradients = [poisson._gradient(constraint) for constraint in found]
        table = bracket_table(gradients, [poisson._flow(row) for row in gradients], SKEW)
        rows = {
            i: {j: e for j, e in row.items() if j < primary} for i, row in table.items() if i not in settled
        }
        factors = Elimination(rows, probe)
        conditions = factors.reduce({i: dot(gradients[i], motion) for i in rows})
        settled.update(factors.leftover)
        new = {
            i: inline(conditions[i])
            for i in factors.leftover
            if not probe.vanishes(conditions.get(i, S.Zero))
        }
        if not new:
            return found[primary:]
        for i, condition in new.items():
            if not poisson._gradient(condition) or len(found) > primary + len(bracket.variables):
                raise ConstraintError(
                    f"The constraints are inconsistent with the Hamiltonian: keeping {found[i]} = 0 "
                    f"requires {condition} = 0",
                    [i] if i < primary else [],
                )
        found.extend(new.values())
