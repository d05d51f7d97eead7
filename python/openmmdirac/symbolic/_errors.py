"""The errors raised for constraints that define no Dirac bracket."""

from collections.abc import Iterable


class ConstraintError(ValueError):
    """The constraints are unusable. `indices` holds the list positions of those at fault."""

    def __init__(self, message: str, indices: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.indices = tuple(indices)


class FirstClassConstraintError(ConstraintError):
    """A combination of constraints has zero bracket with every constraint, on the constraint surface."""


class DependentConstraintError(ConstraintError):
    """The gradients of the constraints are linearly dependent on the constraint surface."""
