"""Units as Modelica and engineers write them: "N.m/rad", "km/h", "m/s^2", "kg*m²".

Pint would do this, but importing it takes longer than a whole simulation.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from sideslip._base.errors import suggest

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
    "rpm": _unit(math.pi / 30, rad=1, s=-1),
    "kph": _unit(1 / 3.6, m=1, s=-1),
    "kmh": _unit(1 / 3.6, m=1, s=-1),
    "kmph": _unit(1 / 3.6, m=1, s=-1),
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
_FACTOR = re.compile(r"([A-Za-z]+|%|1)(?:\^?([+-]?[0-9]+))?")
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(.*)")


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
    for position, part in enumerate(plain.split("/")):
        for word in re.split(r"[.*\s]+", part.strip().removeprefix("(").removesuffix(")")):
            match = _FACTOR.fullmatch(word)
            if not match or abs(int(match[2] or 1)) > _MAX_POWER:
                raise UnitError(f"cannot read the unit '{text}'. Write it like N.m/rad or m/s2.")
            if match[1] not in _NAMED:
                raise UnitError(f"unknown unit '{match[1]}'. {suggest(match[1], _NAMED)}")
            unit *= _NAMED[match[1]] ** (int(match[2] or 1) * (-1 if position else 1))
    if not 0 < unit.factor < math.inf:
        raise UnitError(f"the unit '{text}' is out of range. Use a plainer one.")
    return unit


def conversion(source: str, target: str) -> tuple[float, float]:
    """The gain and offset that take a value in `source` to `target`."""
    a, b = parse_unit(source), parse_unit(target)
    if not a.matches(b):
        raise UnitError(f"'{source}' does not convert to {target or 'a plain number'}.")
    return a.factor / b.factor, (a.offset - b.offset) / b.factor


def to_si(value: object, unit: str) -> float:
    """Read a bare number (already in `unit`) or a string such as "80 km/h"."""
    example = f'a number{f" in {unit}" if unit else ""}, or a string like "2.5 {unit or "%"}"'
    if isinstance(value, str):
        result = _read_quantity(value, unit, example)
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise UnitError(f"expected {example}, not {value!r:.60}.")
    else:
        try:
            result = float(value)
        except (OverflowError, TypeError):
            raise UnitError(f"expected {example}.") from None
    if math.isnan(result):
        raise UnitError(f"expected {example}, not nan.")
    return result


@lru_cache(maxsize=1024)
def _read_quantity(text: str, unit: str, example: str) -> float:
    match = _QUANTITY.fullmatch(text[: 2 * _MAX_LENGTH].translate(_SPELLINGS).strip())
    if not match:
        raise UnitError(f"expected {example}, not {text!r:.60}.")
    number, given = match.groups()
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", number):
        raise UnitError(
            f"the comma in '{text}' could mark decimals or thousands. "
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    number = number.replace(",", ".")
    if not given:
        return float(number)
    gain, offset = conversion(given, unit)
    turns = parse_unit(given).exponents[-1], parse_unit(unit).exponents[-1]
    if turns[0] != turns[1] and ("Hz" in given + unit or not unit):
        raise UnitError(f"'{given}' does not convert to {unit or 'a plain number'}.")
    if abs(float(number)) > 1e200:
        return float(number) * gain
    # Exact arithmetic, so that "9 ms" is the very number 0.009, and "54 km/h" is 15.
    ratio = Fraction(gain).limit_denominator(3600)
    if abs(ratio - gain) > 2 * math.ulp(gain):
        ratio = Fraction(repr(gain))
    try:
        return float(Fraction(number) * ratio) + offset
    except OverflowError:
        raise UnitError(f"'{text}' is out of range.") from None
