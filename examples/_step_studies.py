"""The systems of long_steps.py, and the bonds and steps that each is run with."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openmm
from _common import UNIT_TEMPERATURE
from _proteins import FRICTION, MEASURED, ROD_STEP, SPRING_STEP, calvados_springs
from openmm import app, unit
from openmmdirac import polymer

VILLIN = "LSDEDFKAVFGMTRSAFANLPLWKQQHLKKEKGLF"
NETWORK_REACH, NETWORK_STIFFNESS = 0.9, 700  # nm, kJ/mol/nm²


class Setting(NamedTuple):
    bonds: str  # "springs", "rods" or "rods + Fixman"
    step: float  # ps
    steps: int


class Study(NamedTuple):
    model: polymer.Model
    springs: Callable[[polymer.Model], openmm.Force]
    temperature: float  # K
    friction: float  # 1/ps
    settings: list[Setting]  # the first is the reference
    reduced: bool = False  # whether its numbers are in reduced units


def protein_settings(steps: int, springs: list[int], rods: list[int]) -> list[Setting]:
    """Springs at 10 fs, which need more steps to cover as much time, and then both at these fs."""
    return [
        Setting("springs", SPRING_STEP, 3 * steps),
        *(Setting("springs", femtoseconds / 1000, steps) for femtoseconds in springs),
        *(Setting("rods", femtoseconds / 1000, steps) for femtoseconds in rods),
    ]


def protein(name: str, steps: int) -> Study:
    measured = MEASURED[name]
    model = polymer.protein(measured.sequence, seed=1)
    polymer.add_calvados(model, measured.temperature, measured.ionic_strength, measured.ph)
    settings = protein_settings(steps, [40, 60, 80, 100], [40, 60, 80, 100, 120])
    settings.append(Setting("rods + Fixman", ROD_STEP, steps))
    # The model's own friction shows any heating most plainly, but more of it gives smaller errors.
    friction = FRICTION if len(measured.sequence) < 50 else 3 * FRICTION
    return Study(model, calvados_springs, measured.temperature, friction, settings)


def boxed_proteins(copies: int, edge: float, friction: float, settings: list[Setting]) -> Study:
    """Chains of hnRNPA1's low-complexity domain in a periodic box."""
    measured = MEASURED["hnRNPA1-LCD"]
    model = polymer.protein(measured.sequence, copies=copies, box=edge, seed=1)
    polymer.add_calvados(model, measured.temperature, measured.ionic_strength, measured.ph)
    return Study(model, calvados_springs, measured.temperature, friction, settings)


def condensate(steps: int) -> Study:
    """Eight chains fill the box at 310 mg/mL."""
    return boxed_proteins(8, 8.1, 3 * FRICTION, protein_settings(steps, [60, 80], [40, 70, 80, 100]))


def lasting_proteins(steps: int) -> Study:
    settings = [Setting("rods", 0.04, steps // 20), *(Setting("rods", h, steps) for h in (ROD_STEP, 0.08))]
    return boxed_proteins(4, 9, FRICTION, settings)


def folded_domain(steps: int) -> Study:
    """Villin's headpiece, held by springs between the residues that are near each other in its structure."""
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    carbons = [atom.index for atom in pdb.topology.atoms() if atom.name == "CA"]
    x = pdb.getPositions(asNumpy=True).value_in_unit(unit.nanometer)[carbons]
    model = polymer.protein(VILLIN, seed=1)
    model.positions = unit.Quantity(x, unit.nanometer)
    pair_forces = polymer.add_calvados(model, 293, 0.15)
    network = openmm.HarmonicBondForce()
    for first, second in itertools.combinations(range(len(x)), 2):
        distance = float(np.linalg.norm(x[first] - x[second]))
        if second > first + 1 and distance < NETWORK_REACH:
            network.addBond(first, second, distance, NETWORK_STIFFNESS)
            for force in pair_forces:
                force.addExclusion(first, second)
    model.system.addForce(network)
    settings = protein_settings(steps, [40, 80, 100, 120], [40, 80, 120, 160, 200])
    return Study(model, calvados_springs, 293, 10 * FRICTION, settings)


def fene_springs(model: polymer.Model) -> openmm.Force:
    """With the repulsion that the pair force leaves out between bonded beads. Their mean length is 0.965."""
    springs = openmm.CustomBondForce("-0.5*30*1.5^2*log(1-(r/1.5)^2)+step(2*s-1)*(2*s-1)^2; s=1/r^6")
    for first, second in model.rods.tolist():
        springs.addBond(first, second)
    return springs


def melt_of(copies: int, settings: list[Setting]) -> Study:
    model = polymer.chain(10, copies=copies, rod_length=0.965, box=(10 * copies / 0.85) ** (1 / 3), seed=1)
    polymer.add_lennard_jones(model, sigma=1, epsilon=1, repulsive=True)
    return Study(model, fene_springs, UNIT_TEMPERATURE / unit.kelvin, 0.5, settings, reduced=True)


def melt(steps: int) -> Study:
    settings = [
        Setting("springs", 0.005, 2 * steps),
        *(Setting("springs", step, steps) for step in (0.01, 0.015, 0.02)),
        *(Setting("rods", step, steps) for step in (0.01, 0.02, 0.024, 0.026, 0.028, 0.03)),
        Setting("rods + Fixman", 0.024, steps),
    ]
    return melt_of(50, settings)


def lasting_melt(steps: int) -> Study:
    return melt_of(400, [Setting("rods", 0.01, steps // 20), Setting("rods", 0.026, steps)])


def study_of(name: str, steps: int) -> Study:
    if name in MEASURED:
        return protein(name, steps)
    others = (condensate, folded_domain, melt, lasting_melt, lasting_proteins)
    return {make.__name__.replace("_", "-"): make for make in others}[name](steps)
