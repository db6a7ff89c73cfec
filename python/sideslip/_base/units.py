"""Units as Modelica and engineers write them: "N.m/rad", "km/h", "m/s^2", "kg*m²".

Pint would do this, but importing it takes longer than a whole simulation.
"""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, SupportsFloat

from sideslip._base.errors import SideslipWarning, suggest

BASES = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
"""The base units of FMI and SSP, in the order of `Unit.exponents`."""

GRAVITY = 9.81
"""m/s2. The value that the papers and the Modelica library use, and the unit "g"."""

_MAX_LENGTH = 100
_MAX_POWER = 12


class UnitError(ValueError):
    """A unit or quantity cannot be read. The caller adds the file and the key."""


@dataclass(frozen=True)
class Unit:
    """SI value = factor * value + offset."""

    exponents: tuple[int, ...] = (0,) * len(BASES)
    factor: float = 1.0
    offset: float = 0.0

    def __mul__(self, other: Unit) -> Unit:
        exponents = tuple(a + b for a, b in zip(self.exponents, other.exponents, strict=True))
        return Unit(exponents, self.factor * other.factor)

    def __pow__(self, power: int) -> Unit:
        return Unit(tuple(e * power for e in self.exponents), self.factor**power)

    def matches(self, other: Unit) -> bool:
        """Whether both measure the same dimension. As in FMI, radians do not count."""
        return self.exponents[:-1] == other.exponents[:-1]


def _unit(factor: float = 1.0, offset: float = 0.0, **powers: int) -> Unit:
    return Unit(tuple(powers.get(base, 0) for base in BASES), factor, offset)


_DEGREE = math.pi / 180
_POUND_FORCE = 4.4482216152605
_PREFIXED = {
    **{base: _unit(**{base: 1}) for base in BASES[1:]},
    "N": _unit(kg=1, m=1, s=-2),
    "Nm": _unit(kg=1, m=2, s=-2),
    "J": _unit(kg=1, m=2, s=-2),
    "W": _unit(kg=1, m=2, s=-3),
    "Pa": _unit(kg=1, m=-1, s=-2),
    "bar": _unit(1e5, kg=1, m=-1, s=-2),
    "Hz": _unit(s=-1),
    "C": _unit(A=1, s=1),
    "V": _unit(kg=1, m=2, s=-3, A=-1),
    "Ohm": _unit(kg=1, m=2, s=-3, A=-2),
    "F": _unit(kg=-1, m=-2, s=4, A=2),
    "H": _unit(kg=1, m=2, s=-2, A=-2),
}
_PREFIXES = {"": 1.0, "M": 1e6, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_NAMED = {
    **{
        prefix + name: Unit(unit.exponents, scale * unit.factor)
        for name, unit in _PREFIXED.items()
        for prefix, scale in _PREFIXES.items()
    },
    "1": Unit(),
    "%": _unit(0.01),
    "kg": _unit(kg=1),
    "t": _unit(1e3, kg=1),
    "lb": _unit(0.45359237, kg=1),
    "in": _unit(0.0254, m=1),
    "ft": _unit(0.3048, m=1),
    "sec": _unit(s=1),
    "min": _unit(60, s=1),
    "h": _unit(3600, s=1),
    "hr": _unit(3600, s=1),
    "deg": _unit(_DEGREE, rad=1),
    "rev": _unit(2 * math.pi, rad=1),
    **dict.fromkeys(("rpm", "RPM", "r/min", "U/min"), _unit(math.pi / 30, rad=1, s=-1)),
    **dict.fromkeys(("kph", "kmh", "kmph"), _unit(1 / 3.6, m=1, s=-1)),
    "mps": _unit(m=1, s=-1),
    "mph": _unit(0.44704, m=1, s=-1),
    "g": _unit(GRAVITY, m=1, s=-2),
    "lbf": _unit(_POUND_FORCE, kg=1, m=1, s=-2),
    "psi": _unit(_POUND_FORCE / 0.0254**2, kg=1, m=-1, s=-2),
    "kgm": _unit(kg=1, m=1),
    "Ns": _unit(kg=1, m=1, s=-1),
    "Nms": _unit(kg=1, m=2, s=-1),
    "degC": _unit(offset=273.15, K=1),
}
_SPELLINGS = str.maketrans(
    {
        "°": "deg",
        "²": "2",
        "³": "3",
        "\N{MICRO SIGN}": "u",
        "\N{GREEK SMALL LETTER MU}": "u",
        "\N{MIDDLE DOT}": ".",
        "\N{DOT OPERATOR}": ".",
        "\N{MINUS SIGN}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
    }
)
_DIVISION = re.compile(r"/(?![^()]*\))")  # A slash outside brackets.
_FACTOR = re.compile(r"([A-Za-z]+|%|1$)(?:\^?([+-]?[0-9]+))?")
_DIGITS = r"(?:[0-9]{1,3}(?: [0-9]{3})+(?![0-9])|[0-9]+)[.,]?[0-9]*|[.,][0-9]+"
_QUANTITY = re.compile(rf"([+-]?(?:{_DIGITS})(?:[eE][+-]?[0-9]{{1,3}})?)\s*(.*)")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit. Everything after a "/" divides, so "N/m.s" is "N/(m.s)"."""
    if len(text) > _MAX_LENGTH:
        raise UnitError(f"a unit is at most {_MAX_LENGTH} characters long.")
    plain = text.translate(_SPELLINGS).replace("**", "^").strip()
    if plain in ("", "-"):
        return Unit()
    if plain in _NAMED:
        return _NAMED[plain]
    unit = Unit()
    for position, part in enumerate(_DIVISION.split(plain)):
        sign = -1 if position else 1
        if bracketed := re.fullmatch(r"\s*\((.+)\)\s*", part):
            unit *= parse_unit(bracketed[1]) ** sign
            continue
        for word in re.split(r"[.*\s]+", part.strip()):
            match = _FACTOR.fullmatch(word)
            if not match or abs(int(match[2] or 1)) > _MAX_POWER:
                raise UnitError(f"cannot read the unit '{text}'. Write it like N.m/rad or m/s2.")
            if match[1] not in _NAMED:
                raise UnitError(f"unknown unit '{match[1]}'. {suggest(match[1], _NAMED)}")
            unit *= _NAMED[match[1]] ** (int(match[2] or 1) * sign)
    if not 0 < unit.factor < math.inf:
        raise UnitError(f"the unit '{text}' is out of range. Use a plainer one.")
    return unit


class NamedUnit(NamedTuple):
    """A unit as a file names and defines it. The definition is None if it is unknown."""

    name: str
    definition: Unit | None
    relative: bool = False
    """The value is a difference, so the unit's offset does not apply."""
    is_stated: bool = False
    """The file states the definition, which is otherwise the name's usual one."""


class Conversion(NamedTuple):
    """target = gain * source + offset. There is a `warning` if the radian is ambiguous."""

    gain: float
    offset: float
    warning: str = ""


def convert(source: NamedUnit, target: NamedUnit) -> Conversion:
    """Between an angular velocity and Hz or 1/min, a cycle is a revolution of 2 pi radians."""
    a, b = source.definition, target.definition
    if a is None or b is None or not a.matches(b):
        raise UnitError(f"'{source.name}' does not convert to {target.name or 'a plain number'}.")
    gain, warning = a.factor / b.factor, ""
    offset = 0.0 if source.relative or target.relative else (a.offset - b.offset) / b.factor
    radians = b.exponents[-1] - a.exponents[-1]
    name, plain = (target.name, b) if a.exponents[-1] else (source.name, a)
    powers = {base for base, power in zip(BASES, plain.exponents, strict=True) if power}
    if radians and powers <= {"s"}:
        per_minute = "min" in name or math.isclose(plain.factor, 1 / 60, rel_tol=1e-3)
        if powers and (per_minute or "hz" in name.lower()):
            gain *= math.tau**radians
            warning = "" if per_minute else f"A cycle of '{name}' is taken as 2 pi radians."
        elif powers or gain != 1:
            warning = f"'{name}' is taken to count radians, not revolutions."
    return Conversion(gain, offset, warning)


def _named(text: str) -> NamedUnit:
    return NamedUnit(text, parse_unit(text))


def conversion(source: str, target: str) -> tuple[float, float]:
    """The gain and offset that take a value in `source` to `target`."""
    return convert(_named(source), _named(target))[:2]


def split_quantity(text: str) -> tuple[str, str] | None:
    """The digits and the unit of a text such as "80 km/h", if it is one."""
    match = _QUANTITY.fullmatch(text[: 2 * _MAX_LENGTH].translate(_SPELLINGS).strip())
    if not match:
        return None
    number, unit = match.groups()
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", number):
        raise UnitError(
            f"the comma in '{text}' could mark decimals or thousands. "
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    return number.replace(",", ".").replace(" ", ""), unit


def read_number(number: str, source: NamedUnit, target: NamedUnit) -> float:
    """Digits that a user wrote in `source`, as a value in `target`."""
    gain, offset, warning = convert(source, target)
    if not target.name and source.definition and source.definition.exponents[-1]:
        raise UnitError(f"'{source.name}' does not convert to a plain number.")
    if warning and gain != 1:
        message = f"{number} {source.name} is converted to {target.name}. {warning}"
        warnings.warn(f"{message} Write a bare number to avoid that.", SideslipWarning, 2)
    try:
        return _scaled(number, gain) + offset
    except OverflowError:
        raise UnitError(f"'{number} {source.name}' is out of range.") from None


@lru_cache(maxsize=1024)
def _scaled(number: str, gain: float) -> float:
    """Exact arithmetic, so that "9 ms" is the very number 0.009, and "54 km/h" is 15."""
    if abs(float(number)) > 1e200:
        return float(number) * gain
    ratio = Fraction(gain).limit_denominator(3600)
    if abs(ratio - gain) > 2 * math.ulp(gain):
        ratio = Fraction(repr(gain))
    return float(Fraction(number) * ratio)


def to_si(value: object, unit: str) -> float:
    """Read a bare number (already in `unit`) or a string such as "80 km/h"."""
    if type(value) is float and not math.isnan(value):
        return value
    example = f'a number{f" in {unit}" if unit else ""}, or a string like "2.5 {unit or "%"}"'
    if isinstance(value, str):
        if not (quantity := split_quantity(value)):
            raise UnitError(f"expected {example}, not {value!r:.60}.")
        number, given = quantity
        result = read_number(number, _named(given), _named(unit)) if given else float(number)
    elif isinstance(value, bool) or not isinstance(value, (float, int, SupportsFloat)):
        raise UnitError(f"expected {example}, not {value!r:.60}.")
    else:
        try:
            result = float(value)
        except (OverflowError, TypeError):
            raise UnitError(f"expected {example}.") from None
    if math.isnan(result):
        raise UnitError(f"expected {example}, not nan.")
    return result
