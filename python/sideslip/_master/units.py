"""Units as FMUs and SSP files declare them, and the conversion on a connection."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.units import NamedUnit, Unit, UnitError, convert, parse_unit


def defined_unit(name: str, exponents: Sequence[int], factor: float, offset: float) -> Unit | None:
    """A file's BaseUnit. Tools write an empty one for a unit that they do not know."""
    usable = 0 < abs(factor) < math.inf and math.isfinite(offset)
    known = any(exponents) or factor != 1
    return with_radians(name, Unit(tuple(exponents), factor, offset)) if usable and known else None


def with_radians(name: str, unit: Unit) -> Unit:
    """Many tools leave the radian out of a definition. The name or the factor then tells."""
    usual = _usual(name)
    if not usual or not usual.matches(unit) or unit.exponents[-1]:
        return unit
    radians = usual.exponents[-1]
    ratio = unit.factor / usual.factor
    if math.isclose(ratio, 1, rel_tol=1e-3):  # "rad/s" as 1/s
        return Unit(usual.exponents, unit.factor, unit.offset)
    if radians and math.isclose(ratio * math.tau**radians, 1, rel_tol=1e-3):  # "rpm" as 1/60 s
        return usual
    if not radians and math.isclose(ratio, math.tau, rel_tol=1e-3):  # "1/min" as 0.105/s
        return Unit((*unit.exponents[:-1], 1), unit.factor, unit.offset)
    return unit


def _usual(name: str) -> Unit | None:
    try:
        return parse_unit(name.strip("[]"))
    except UnitError:
        return None


def named_unit(name: str, defined: Mapping[str, Unit], relative: bool = False) -> NamedUnit | None:
    """A unit as its file defines it, else as it is commonly read. None if there is no name."""
    if not name:
        return None
    return NamedUnit(name, defined.get(name) or _usual(name), relative, name in defined)


def scaling_between(
    source: object, given: NamedUnit | None, target: object, wanted: NamedUnit | None, remedy: str
) -> tuple[float, float]:
    """The gain and offset from the unit of `source` to that of `target`."""
    if given is None or wanted is None:
        return 1.0, 0.0
    a, b = given.definition, wanted.definition
    both_stated = given.is_stated and wanted.is_stated
    if given.name == wanted.name and not (a and b and both_stated and not _alike(a, b)):
        return 1.0, 0.0
    pair = f"{source} is in '{given.name}' and {target} in '{wanted.name}'"
    if a is None or b is None:
        gain, offset = 1.0, 0.0
        warning = (
            f"'{wanted.name if a else given.name}' is not defined, so the value passes unchanged."
        )
    elif a.matches(b):
        gain, offset, warning = convert(given, wanted)
    else:
        raise InputError(f"{pair}, which measure different things. {remedy}.")
    if warning:
        warnings.warn(f"{pair}. {warning} {remedy}.", SideslipWarning, stacklevel=4)
    return gain, offset


def _alike(a: Unit, b: Unit) -> bool:
    """Two definitions of one name that differ only as tools round them."""
    return a.matches(b) and all(
        math.isclose(x, y, rel_tol=1e-3) for x, y in ((a.factor, b.factor), (a.offset, b.offset))
    )
