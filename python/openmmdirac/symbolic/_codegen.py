"""Turns a list of definitions into a NumPy function.

`sympy.lambdify` passes over the whole program once for each argument that needs renaming, and rounds
floating-point constants to 15 digits.
"""

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sympy import Expr, Symbol
from sympy.printing.numpy import NumPyPrinter


class _Printer(NumPyPrinter):
    def __init__(self, names: Mapping[Symbol, str]) -> None:
        super().__init__({"order": "none", "fully_qualified_modules": True})
        self._names = names

    def _print_Symbol(self, symbol: Symbol) -> str:
        return self._names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: Expr) -> str:
        return repr(float(number))

    def _print_not_supported(self, expression: Expr) -> str:
        raise ValueError(f"NumPy cannot evaluate {expression}: put an explicit formula in its place")

    _print_Derivative = _print_Subs = _print_not_supported


def compile_program(
    arguments: Sequence[Symbol],
    values: Mapping[Symbol, float],
    definitions: Sequence[tuple[Symbol, Expr]],
    results: Sequence[Expr],
) -> Callable[..., NDArray[np.float64]]:
    """A function of the arguments that stacks the results along a new first axis."""
    # A value for a symbol that the program lacks is harmless, even if a definition has taken its name.
    inputs = [*arguments, *values]
    names = {symbol: f"x{i}" for i, symbol in enumerate(inputs)}
    signature = ", ".join(names.values())
    names |= {symbol: f"s{i}" for i, (symbol, _) in enumerate(definitions)}
    printer = _Printer(names)
    lines = [f"def program({signature}):"]
    lines += [f"    {names[symbol]} = {printer._print(value)}" for symbol, value in definitions]
    lines.append(f"    return [{', '.join(printer._print(result) for result in results)}]")

    packages = {module.partition(".")[0] for module in printer.module_imports}
    namespace: dict[str, Any] = {package: importlib.import_module(package) for package in packages}
    exec(compile("\n".join(lines), "<openmmdirac.symbolic>", "exec"), namespace)
    program = namespace["program"]
    constants = [np.float64(value) for value in values.values()]

    def function(*numbers: ArrayLike) -> NDArray[np.float64]:
        if len(numbers) != len(arguments):
            raise TypeError(f"Expected {len(arguments)} arguments, but got {len(numbers)}")
        arrays = [np.multiply(number, 1.0) for number in numbers]  # Integers become floats; complex stays.
        shapes = {array.shape for array in arrays}
        rows = program(*arrays, *constants)
        if shapes - {()}:
            rows = [np.broadcast_to(row, np.broadcast_shapes(*shapes)) for row in rows]
        return np.asarray(np.array(rows) * 1.0)

    return function
