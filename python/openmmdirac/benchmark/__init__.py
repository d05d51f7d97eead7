"""Compares the direct solver with SHAKE, LINCS, OpenMM's own constraints and springs.

This is a command, with no Python API: run ``python -m openmmdirac.benchmark --help``.
"""

__all__: list[str] = []
