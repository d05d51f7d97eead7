"""Ideal conformations, in which beads ignore each other. Lengths are in rods."""

from __future__ import annotations

import math

import numpy as np

from ._arguments import Floats
from ._shapes import Shape

_RING_SWEEPS = 8


def directions(rng: np.random.Generator, shape: tuple[int, ...], dimensions: int) -> Floats:
    """An array of uniformly random unit vectors; in 2D their z is 0."""
    vectors = np.zeros((*shape, 3))
    vectors[..., :dimensions] = rng.standard_normal((*shape, dimensions))
    vectors /= np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors


def rotations(rng: np.random.Generator, number: int, dimensions: int) -> Floats:
    """Uniformly random rotation matrices, as (number, 3, 3); in 2D they leave z alone."""
    first = directions(rng, (number,), dimensions)
    normal = (
        np.cross(first, directions(rng, (number,), 3)) if dimensions == 3 else np.tile([0, 0, 1], (number, 1))
    )
    third = normal / np.linalg.norm(normal, axis=-1, keepdims=True)
    return np.stack([first, np.cross(third, first), third], axis=1)


def ideal(shape: Shape, copies: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Freely jointed conformations, as (copies, beads, 3), each with its first bead at the origin."""
    positions = np.zeros((copies, len(shape), 3))
    if shape.closed:
        positions[:, 1:] = np.cumsum(_closed_steps(len(shape), copies, dimensions, rng), axis=1)[:, :-1]
        return positions
    for strand in shape.strands:
        steps = directions(rng, (copies, len(strand) - 1), dimensions)
        positions[:, strand[1:]] = positions[:, strand[:1]] + np.cumsum(steps, axis=1)
    return positions


def _closed_steps(rods: int, copies: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Unit steps that sum to zero: opposite pairs, and a triangle if need be, then mixed."""
    odd = rods % 2
    half = directions(rng, (copies, (rods - 3 * odd) // 2), dimensions)
    turns = rng.uniform(0, 2 * math.pi, (copies, 1)) + np.arange(3 * odd) * 2 * math.pi / 3
    triangle = np.stack([np.cos(turns), np.sin(turns), np.zeros_like(turns)], axis=-1)
    steps = np.concatenate([half, -half, triangle], axis=1)
    pairs = rods // 2
    for _ in range(_RING_SWEEPS if dimensions == 3 else 0):
        steps = _shuffled(steps, rng)
        # Reflecting two steps in a random plane that holds their sum changes neither it nor their lengths.
        first, second = steps[:, :pairs], steps[:, pairs : 2 * pairs]
        axis, normal = first + second, directions(rng, (copies, pairs), 3)
        apart = np.linalg.norm(axis, axis=-1) > 0
        normal[apart] = np.cross(axis[apart], normal[apart])
        normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
        for step in (first, second):
            step -= 2 * np.sum(step * normal, axis=-1, keepdims=True) * normal
    return _shuffled(steps, rng)


def _shuffled(steps: Floats, rng: np.random.Generator) -> Floats:
    return np.take_along_axis(steps, rng.random((*steps.shape[:2], 1)).argsort(axis=1), axis=1)
