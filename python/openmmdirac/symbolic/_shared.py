"""Lists of expressions whose repeated parts have names."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import count

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol

from ._codegen import compile_program
from ._graph import is_trivial, operands, rebuild, walk
from ._inputs import as_expressions, as_variables

_LONGEST_LINE = 30  # A part with more operands than this is named even if it is used once.


class SharedExpressions:
    """Expressions in the form that `sympy.cse` returns, found in time proportional to their size in memory.

    Args:
        expressions: Any scalar expressions.

    Attributes:
        definitions: Pairs (symbol, expression). Each expression may use the symbols defined before it.
        results: The given expressions, in terms of those symbols.
        free_symbols: The symbols on which the given expressions depend.
    """

    def __init__(self, expressions: Iterable[Expr]) -> None:
        roots = as_expressions(expressions, "expressions")
        nodes = list(walk(roots))
        uses = Counter(roots)
        uses.update(operand for node in nodes for operand in operands(node))
        self.free_symbols = frozenset(x for node in nodes if not operands(node) for x in node.free_symbols)
        taken = {symbol.name for symbol in self.free_symbols}
        fresh = (Symbol(name) for i in count(1) if (name := f"s_{i}") not in taken)

        names: dict[Expr, Symbol] = {}
        short: dict[Expr, Expr] = {}
        length: dict[Expr, int] = {}
        for node in nodes:
            short[node] = value = rebuild(node, short)
            length[node] = sum(length[operand] for operand in operands(node)) or 1
            if not is_trivial(value) and (uses[node] > 1 or length[node] > _LONGEST_LINE):
                if value not in names:
                    names[value] = next(fresh)
                short[node], length[node] = names[value], 1
        self.definitions = tuple((name, value) for value, name in names.items())
        self.results = tuple(short[root] for root in roots)

    def __repr__(self) -> str:
        return f"<SharedExpressions: {len(self.results)} results, {len(self.definitions)} definitions>"

    def expressions(self) -> list[Expr]:
        """The results as ordinary SymPy expressions. Printing one can take time exponential in its depth."""
        values: dict[Symbol, Expr] = {}
        for name, value in self.definitions:
            values[name] = value.xreplace(values)
        return [result.xreplace(values) for result in self.results]

    def count_ops(self) -> int:
        """The number of additions, multiplications, powers and function calls in one evaluation."""

        def operations(node: Expr) -> int:
            parts = operands(node)
            return len(parts) - 1 + sum(map(operations, parts)) if parts else int(not node.is_Atom)

        return sum(map(operations, [*(value for _, value in self.definitions), *self.results]))

    def to_numpy(
        self, arguments: Iterable[Symbol], values: Mapping[Symbol, float] | None = None
    ) -> Callable[..., NDArray[np.float64]]:
        """A function of one number or array per argument, which returns an array with one row per result.

        Args:
            arguments: The symbols that the function takes, in order.
            values: Numbers for all the other symbols.
        """
        arguments = as_variables(arguments, "arguments")
        values = dict(values or {})
        as_variables(values, "the keys of values")
        if both := sorted(map(str, values.keys() & set(arguments))):
            raise ValueError(
                f"These symbols are arguments and cannot also have fixed values: {', '.join(both)}"
            )
        if missing := sorted(map(str, self.free_symbols - values.keys() - set(arguments))):
            raise ValueError(f"These symbols need values: {', '.join(missing)}")
        return compile_program(arguments, values, self.definitions, self.results)
