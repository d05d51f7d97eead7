"""What makes a class of ours a view of a C++ object."""

from __future__ import annotations

import builtins
from typing import Any, ClassVar, TypeVar

import openmm

Wrapped = TypeVar("Wrapped", bound="Wrapper")


class KeepAlive:
    """Holds a reference that copies of its holder do not need."""

    def __init__(self, target: object) -> None:
        self.target = target

    def __deepcopy__(self, memo: dict[int, object]) -> None:
        return None


class Wrapper:
    """Adds ``cast`` and ``isinstance``. Copying and pickling are OpenMM's own, through XML."""

    #: The class in the raw bindings.
    _raw: ClassVar[Any]
    #: SWIG's pointer, which also records whether Python owns the object.
    this: object
    _source: KeepAlive

    @classmethod
    def isinstance(cls, candidate: object) -> bool:
        """Whether an object that OpenMM returned as a plain Force or Integrator is of this class."""
        base = openmm.Force if issubclass(cls, openmm.Force) else openmm.Integrator
        return builtins.isinstance(candidate, base) and bool(cls._raw.holds(candidate))

    @classmethod
    def cast(cls: type[Wrapped], source: openmm.Force | openmm.Integrator) -> Wrapped:
        """The same object as this class. Raises TypeError if it is of another."""
        if not cls.isinstance(source):
            raise TypeError(f"This {type(source).__name__} is not a {cls.__name__}")
        view = cls.__new__(cls)
        view.this = source.this
        view._source = KeepAlive(source)
        return view
