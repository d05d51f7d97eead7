"""Choose starting positions for a set of molecules. Lengths are in rods."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ._arguments import Floats
from ._growth import Space, grow, random_steps
from ._shapes import Shape
from ._walks import ideal

# The share of a box that random growth fills with ease, by dimension.
_EASY_PACKING = {3: 0.19, 2: 0.22}
_UNIT_BALL = {3: math.pi / 6, 2: math.pi / 4}


def core_gap(shapes: Sequence[Shape]) -> float:
    """The least distance between the beads around a star's centre; infinite for other shapes."""
    gap = math.inf
    for shape in set(shapes):
        shell = shape.core[1:]
        for index in range(1, len(shell)):
            gap = min(gap, float(np.linalg.norm(shell[:index] - shell[index], axis=1).min()))
    return gap


def box_gap(beads: int, box: Floats, dimensions: int) -> float:
    """The distance that random growth can keep between so many beads in a box."""
    room = _EASY_PACKING[dimensions] * box[:dimensions].prod() / beads
    return float((room / _UNIT_BALL[dimensions]) ** (1 / dimensions))


def place(
    shapes: Sequence[Shape], space: Space, rng: np.random.Generator, anchors: Floats | None
) -> Floats | None:
    """The positions of all beads, or None if there is no room for them."""
    steps = random_steps(rng, space.dimensions)
    if anchors is not None or (space.box is not None and space.gap > 0):
        together = grow(shapes, space, rng, steps, anchors)
        return None if together is None else np.concatenate(together)
    if space.gap == 0:
        walks = {shape: iter(ideal(shape, n, space.dimensions, rng)) for shape, n in Counter(shapes).items()}
        molecules = [next(walks[shape]) for shape in shapes]
    else:
        molecules = []
        for shape in shapes:
            alone = grow([shape], space, rng, steps)
            if alone is None:
                return None
            molecules += alone
    return _scatter(molecules, space, rng)


def _scatter(molecules: list[Floats], space: Space, rng: np.random.Generator) -> Floats:
    """Move molecules to random places in the box, or else clear of each other on a lattice about the origin."""
    dimensions, number = space.dimensions, len(molecules)
    positions = np.concatenate(molecules)
    sizes = np.array([len(molecule) for molecule in molecules])
    starts = np.cumsum(sizes) - sizes
    low, high = np.minimum.reduceat(positions, starts), np.maximum.reduceat(positions, starts)
    sites = np.zeros((number, 3))
    if space.box is not None:
        sites[:, :dimensions] = rng.random((number, dimensions)) * space.box[:dimensions]
    else:
        side = math.ceil(number ** (1 / dimensions) - 1e-9)
        cells = np.column_stack(np.unravel_index(np.arange(number), (side,) * dimensions))
        pitch = (high - low).max(axis=0)[:dimensions] + 2 * max(space.gap, 1)
        sites[:, :dimensions] = (cells - cells.max(axis=0) / 2) * pitch
    positions += np.repeat(sites - (low + high) / 2, sizes, axis=0)
    return positions
