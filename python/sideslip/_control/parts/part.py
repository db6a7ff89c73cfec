"""A member of a block that brings its own inputs, outputs, parameters and states."""

from __future__ import annotations

from typing import Any, ClassVar, Self

from sideslip._blocks.fields import Field


class Part:
    """Declare fields as in a block. They become fields of each block that holds the part.

    The block keeps their values, so they are its keys and FMU variables, with no prefix. In a
    method, `self.name` is one of those values, and `self.block` is the block.
    """

    block: Any
    fmu_names: ClassVar[dict[str, str]] = {}
    """The fields that the block knows by another name."""
    _fields: dict[str, Field] = {}  # noqa: RUF012 (replaced, never changed)

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Field)}
        for name in own:
            delattr(cls, name)
        cls._fields = cls._fields | own

    def __init__(self, **fields: Field) -> None:
        """The arguments are further fields, such as those whose size differs between blocks."""
        self._fields = self._fields | fields
        for name, field in self._fields.items():
            field.name = self.fmu_names.get(name, name)

    def __set_name__(self, owner: type, _: str) -> None:
        for field in self._fields.values():
            setattr(owner, field.name, field)

    def __get__(self, block: object, _: type) -> Self:
        bound = object.__new__(type(self))
        vars(bound).update(vars(self), block=block)
        return bound

    def __getattr__(self, name: str) -> Any:
        if name not in self._fields:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")
        return getattr(self.block, self._fields[name].name)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._fields:
            setattr(self.block, self._fields[name].name, value)
        else:
            super().__setattr__(name, value)
