"""Units as FMUs and SSP files declare them, and the conversion on a connection."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.units import Unit, UnitError, parse_unit


class NamedUnit(NamedTuple):
    name: str
    definition: Unit | None
    relative: bool = False
    """The value is a difference, so the unit's offset does not apply."""


def defined_unit(exponents: Sequence[int], factor: float, offset: float) -> Unit | None:
    """A file's BaseUnit. Tools write an empty one for a unit that they do not know."""
    usable = 0 < abs(factor) < math.inf and math.isfinite(offset)
    known = any(exponents) or factor != 1
    return Unit(tuple(exponents), factor, offset) if usable and known else None


def named_unit(name: str, defined: Mapping[str, Unit], relative: bool = False) -> NamedUnit | None:
    """A unit as its file defines it, else as it is commonly read. None if there is no name."""
    if not name:
        return None
    try:
        return NamedUnit(name, defined.get(name) or parse_unit(name.strip("[]")), relative)
    except UnitError:
        return NamedUnit(name, None, relative)


def scaling_between(
    source: object, given: NamedUnit | None, target: object, wanted: NamedUnit | None, remedy: str
) -> tuple[float, float]:
    """The gain and offset from the unit of `source` to that of `target`."""
    if given is None or wanted is None or given.name == wanted.name:
        return 1.0, 0.0
    a, b = given.definition, wanted.definition
    pair = f"{source} is in '{given.name}' and {target} in '{wanted.name}'"
    if a is None or b is None:
        warnings.warn(
            f"{pair}. '{wanted.name if a else given.name}' is not defined, so the value passes "
            f"unchanged. {remedy}.",
            SideslipWarning,
            stacklevel=4,
        )
        return 1.0, 0.0
    if not a.matches(b):
        raise InputError(f"{pair}, which measure different things. {remedy}.")
    relative = given.relative or wanted.relative
    return a.factor / b.factor, 0.0 if relative else (a.offset - b.offset) / b.factor
