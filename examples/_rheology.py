"""Kramers chains in steady flow, simulated and (for the dumbbell) exact.

Units are reduced: rod length, kT and each bead's drag are 1. A flow's strength is its Weissenberg
number, Wi = rate × η₀/kT, with η₀ the zero-shear viscosity of one chain.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from _common import UNIT_TEMPERATURE, Floats, conformations, start
from numpy.polynomial import legendre
from openmm import unit
from openmmdirac import DiracBrownianIntegrator, polymer

SHEAR = np.array([[0.0, 1, 0], [0, 0, 0], [0, 0, 0]])
ELONGATION = np.diag([1.0, -0.5, -0.5])

_BLOCKS = 8
_SAMPLES = 25  # in a block
_DEGREE = 36  # of the spherical harmonics; enough up to Wi = 30 in shear and 10 in elongation


class Steady(NamedTuple):
    """Averages over chains and over each block of time, as arrays with one entry for each block."""

    stress: Floats  # per chain, in kT
    stretch: Floats  # the square of the end-to-end distance along x, over that of the contour length


def zero_shear_viscosity(beads: int) -> float:
    return (beads**2 - 1) / 36


def simulate(
    beads: int, copies: int, flow: Floats, weissenbergs: Floats, duration: float, args: argparse.Namespace
) -> Iterator[Steady]:
    """Take chains through ever stronger flows, and measure each for `duration` relaxation times."""
    model = polymer.chain(beads, copies=copies, min_distance=0, rods="force", seed=1)
    integrator = DiracBrownianIntegrator(UNIT_TEMPERATURE, 1.0, 0.001)
    context = start(model, integrator, args)
    eta = zero_shear_viscosity(beads)
    for weissenberg in weissenbergs:
        rate = weissenberg / eta
        # Strong flow shortens the time to steady state, and the step must follow the rods' tension.
        block = duration / _BLOCKS * eta / math.sqrt(1 + weissenberg)
        step = min(0.002, eta / 100, 0.1 / (rate * beads**2) * (5 if flow is SHEAR else 1), 0.01 / rate)
        steps = math.ceil(block / _SAMPLES / step)
        integrator.setStepSize(block / _SAMPLES / steps)
        integrator.setVelocityGradient(rate * flow)
        stresses, stretches = [], []
        for _ in range((2 + _BLOCKS) * _SAMPLES):
            # The flow carries molecules away, in elongation exponentially, until rounding spoils their rods.
            chains = conformations(context, beads)
            context.setPositions((chains - chains.mean(axis=1, keepdims=True)).reshape(-1, 3))
            stresses.append(integrator.getStressTensor().value_in_unit(unit.kilojoule_per_mole) / copies)
            stretches.append(np.mean((chains[:, -1, 0] - chains[:, 0, 0]) ** 2) / (beads - 1) ** 2)
            integrator.step(steps)
        # The first two blocks lead to the steady state.
        yield Steady(
            np.reshape(stresses, (-1, _SAMPLES, 3, 3)).mean(axis=1)[2:],
            np.reshape(stretches, (-1, _SAMPLES)).mean(axis=1)[2:],
        )


def exact_dumbbell(flow: Floats, weissenbergs: Floats) -> Steady:
    """The rigid dumbbell's steady state, with one entry for each Weissenberg number.

    The distribution of its direction u is expanded in spherical harmonics Y, for each of which
    ⟨Wi (κu)·∇Y - l(l+1) Y/6⟩ vanishes.
    """
    heights, weights = legendre.leggauss(_DEGREE + 4)
    turns = np.linspace(0, 2 * np.pi, 2 * len(heights), endpoint=False)
    z, turn = (grid.ravel() for grid in np.meshgrid(heights, turns, indexing="ij"))
    u = np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
    area = np.repeat(weights, len(turns)) / (2 * len(turns))

    degrees, basis = _harmonics(u)
    nudge = 1e-6
    carried = (_harmonics(u + nudge * u @ flow.T)[1] - _harmonics(u - nudge * u @ flow.T)[1]) / (2 * nudge)
    norms = np.sqrt(basis**2 @ area)[:, None]
    basis, carried = basis / norms, carried / norms
    advection = (carried * area) @ basis.T
    stretching = np.einsum("pi,ij,pj->p", u, flow, u)

    stresses, stretches = [], []
    for weissenberg in weissenbergs:
        matrix = weissenberg * advection - np.diag(degrees * (degrees + 1) / 6)
        density = area * (1 + np.linalg.solve(matrix[1:, 1:], -matrix[1:, 0]) @ basis[1:])
        stresses.append((u.T * density * (3 + 6 * weissenberg * stretching)) @ u - np.eye(3))
        stretches.append(density @ u[:, 0] ** 2)
    return Steady(np.array(stresses), np.array(stretches))


def _harmonics(points: Floats) -> tuple[Floats, Floats]:
    """The degrees and values of the real spherical harmonics that are even in u and in z, unnormalised."""
    x, y, z = (points / np.linalg.norm(points, axis=1, keepdims=True)).T
    degrees, values = [], []
    for degree in range(0, _DEGREE + 1, 2):
        for order in range(0, degree + 1, 2):
            harmonic = legendre.Legendre.basis(degree).deriv(order)(z) * (x + 1j * y) ** order
            for part in (harmonic.real, harmonic.imag) if order else (harmonic.real,):
                degrees.append(degree)
                values.append(part)
    return np.array(degrees), np.array(values)
