"""The twenty standard amino acids as beads."""

from __future__ import annotations

from typing import NamedTuple

from openmm import unit
from openmm.app import element


class Residue(NamedTuple):
    name: str
    mass: float  # Da, of the neutral residue within a chain
    charge: float  # e, of the side chain at pH 7


def _residue(name: str, c: int, h: int, n: int, o: int, s: int = 0, charge: float = 0.0) -> Residue:
    atoms = {
        element.carbon: c,
        element.hydrogen: h,
        element.nitrogen: n,
        element.oxygen: o,
        element.sulfur: s,
    }
    return Residue(name, sum(k * atom.mass.value_in_unit(unit.dalton) for atom, k in atoms.items()), charge)


RESIDUES = {
    "A": _residue("ALA", 3, 5, 1, 1),
    "C": _residue("CYS", 3, 5, 1, 1, s=1),
    "D": _residue("ASP", 4, 5, 1, 3, charge=-1.0),
    "E": _residue("GLU", 5, 7, 1, 3, charge=-1.0),
    "F": _residue("PHE", 9, 9, 1, 1),
    "G": _residue("GLY", 2, 3, 1, 1),
    "H": _residue("HIS", 6, 7, 3, 1),
    "I": _residue("ILE", 6, 11, 1, 1),
    "K": _residue("LYS", 6, 12, 2, 1, charge=1.0),
    "L": _residue("LEU", 6, 11, 1, 1),
    "M": _residue("MET", 5, 9, 1, 1, s=1),
    "N": _residue("ASN", 4, 6, 2, 2),
    "P": _residue("PRO", 5, 7, 1, 1),
    "Q": _residue("GLN", 5, 8, 2, 2),
    "R": _residue("ARG", 6, 12, 4, 1, charge=1.0),
    "S": _residue("SER", 3, 5, 1, 2),
    "T": _residue("THR", 4, 7, 1, 2),
    "V": _residue("VAL", 5, 9, 1, 1),
    "W": _residue("TRP", 11, 10, 2, 1),
    "Y": _residue("TYR", 9, 9, 1, 2),
}
