"""Expressions as graphs, in which a subexpression is stored and visited once however often it is used.

SymPy walks an expression as a tree, and the tree of a Dirac bracket grows exponentially with the number of
constraints. So each intermediate result hides behind a `Link`, which SymPy takes for a plain symbol.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from sympy import Add, Dummy, Expr, Mul, S, Symbol

Key = TypeVar("Key")
Vector = dict[Symbol, Expr]
"""The components of a vector or a gradient, by phase-space variable. Those left out are zero."""


class Link(Dummy):
    """A symbol that stands for `definition`. None reaches the user."""

    __slots__ = ("definition", "inlined")
    definition: Expr
    inlined: Expr | None

    def __getstate__(self) -> dict[str, Expr | None]:
        return {"definition": self.definition, "inlined": None}


def is_trivial(expression: Expr) -> bool:
    """Whether this is an atom or a numerical multiple of one, which a name would not shorten."""
    return bool(expression.as_coeff_Mul()[1].is_Atom)


def share(expression: Expr) -> Expr:
    """An equal expression of constant size."""
    if is_trivial(expression):
        return expression
    link = Link()
    link.definition, link.inlined = expression, None
    return link


def operands(node: Expr) -> Sequence[Expr]:
    """What a node is computed from. Anything but a link, sum, product or power counts as a leaf."""
    if isinstance(node, Link):
        return (node.definition,)
    return node.args if node.is_Add or node.is_Mul or node.is_Pow else ()


def walk(roots: Iterable[Expr], known: Container[Expr] = ()) -> Iterator[Expr]:
    """Yield each node once, after its operands, without entering those in `known` and without recursion."""
    seen = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen and node not in known:
            seen.add(node)
            stack.append((node, True))
            stack.extend((operand, False) for operand in reversed(operands(node)))


def rebuild(node: Expr, replaced: Mapping[Expr, Expr]) -> Expr:
    """The node computed from the replacements of its operands. A link gives way to its definition."""
    old = operands(node)
    new = [replaced[operand] for operand in old]
    if isinstance(node, Link):
        return new[0]
    return node if all(a is b for a, b in zip(old, new, strict=True)) else node.func(*new)


def inline(expression: Expr) -> Expr:
    """An ordinary SymPy expression, free of links, whose repeated parts are one object in memory."""
    plain: dict[Expr, Expr] = {}
    for node in walk([expression]):
        if isinstance(node, Link):
            # Reusing the object matters: SymPy compares equal but distinct graphs as trees.
            if node.inlined is None:
                node.inlined = plain[node.definition]
            plain[node] = node.inlined
        else:
            plain[node] = rebuild(node, plain)
    return plain[expression]


def collect(terms: Iterable[tuple[Key, Expr]]) -> dict[Key, Expr]:
    """Add up the terms that have the same key, and leave out the sums that are plainly zero."""
    groups: dict[Key, list[Expr]] = {}
    for key, term in terms:
        groups.setdefault(key, []).append(term)
    sums = {key: Add(*group) if len(group) > 1 else group[0] for key, group in groups.items()}
    return {key: total for key, total in sums.items() if not is_plain_zero(total)}


def combine(terms: Iterable[tuple[Key, Expr]]) -> dict[Key, Expr]:
    """`collect`, with each sum shared."""
    return {key: share(total) for key, total in collect(terms).items()}


def is_plain_zero(expression: Expr) -> bool:
    """Whether this is the number 0 or 0.0. No simplification is tried."""
    return bool(expression.is_Number and expression.is_zero)


def dot(left: Mapping[Key, Expr], right: Mapping[Key, Expr]) -> Expr:
    """The shared inner product of two sparse vectors."""
    if len(right) < len(left):
        left, right = right, left
    return share(Add(*(value * right[key] for key, value in left.items() if key in right)))


@lru_cache(maxsize=2048)
def gradient(expression: Expr, wanted: frozenset[Symbol]) -> Vector:
    """The nonzero partial derivatives, shared, from one pass over the graph. Callers must not change them."""
    slopes: dict[Expr, Vector] = {}
    for node in walk([expression]):
        if node.is_Add:
            slopes[node] = collect(item for term in node.args for item in slopes[term].items())
        elif node.is_Mul:
            slopes[node] = collect(
                (variable, Mul(*node.args[:i], slope, *node.args[i + 1 :]))
                for i, factor in enumerate(node.args)
                for variable, slope in slopes[factor].items()
            )
        elif node.is_Pow and not slopes[node.exp]:
            outer = node.exp * node.base ** (node.exp - 1)
            slopes[node] = {variable: outer * slope for variable, slope in slopes[node.base].items()}
        elif node.is_Symbol:
            slopes[node] = {node: S.One} if node in wanted else {}
        else:
            present = sorted(node.free_symbols & wanted, key=str)
            slopes[node] = collect((variable, node.diff(variable)) for variable in present)
    return {variable: share(slope) for variable, slope in slopes[expression].items()}
