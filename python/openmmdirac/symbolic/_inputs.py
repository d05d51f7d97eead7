"""Checks on what users pass in."""

from collections import Counter
from collections.abc import Iterable

from sympy import Basic, Equality, Expr, Symbol, SympifyError, sympify


def as_expression(value: object, role: str) -> Expr:
    """A scalar SymPy expression from an expression or a number."""
    try:
        expression = sympify(value, strict=True)
    except SympifyError:
        expression = None
    if not isinstance(expression, Expr) or expression.is_Matrix:
        raise TypeError(f"{role} must be a scalar SymPy expression or a number, not {value!r}")
    return expression


def as_list(values: object, role: str) -> list[object]:
    """The items of a list, tuple, column matrix or other iterable."""
    if getattr(values, "is_Matrix", False):
        return list(values)  # type: ignore[call-overload,no-any-return]
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{role} must be a list, not {values!r}")
    return list(values)


def as_expressions(values: object, role: str) -> tuple[Expr, ...]:
    """Scalar SymPy expressions from a list of expressions or numbers."""
    return tuple(as_expression(value, f"{role}[{i}]") for i, value in enumerate(as_list(values, role)))


def as_constraints(values: object) -> tuple[Expr, ...]:
    """The functions that vanish on the constraint surface. `Eq(a, b)` is read as `a - b`."""
    items = as_list(values, "constraints")
    return as_expressions([c.lhs - c.rhs if isinstance(c, Equality) else c for c in items], "constraints")


def as_variables(values: object, role: str) -> tuple[Symbol, ...]:
    """Distinct symbols."""
    variables = tuple(as_list(values, role))
    for i, variable in enumerate(variables):
        if not isinstance(variable, Symbol):
            hint = "" if isinstance(variable, Basic) else " (see sympy.symbols)"
            raise TypeError(f"{role}[{i}] must be a SymPy Symbol{hint}, not {variable!r}")
    repeated = [str(variable) for variable, count in Counter(variables).items() if count > 1]
    if repeated:
        raise ValueError(f"{role} must be distinct symbols, but these repeat: {', '.join(repeated)}")
    return variables
