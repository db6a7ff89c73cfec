"""The keys that a search varies, as a map from the unit cube to overrides."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.units import conversion
from sideslip._study.sweep.values import (
    cell,
    in_one_unit,
    literal,
    quantity,
    read_values,
    si_unit,
    split,
)

MAX_KEYS = 100
_LOGARITHMIC_RATIO = 20

Ranges = Mapping[str, object] | Sequence[str] | str
"""Keys with their ranges, or texts such as "road.mu=0.3:1"."""


@dataclasses.dataclass(frozen=True)
class Range:
    """A key's numbers from `low` to `high`, in the `unit` that the user wrote."""

    key: str
    low: float
    high: float
    unit: str = ""
    integer: bool = False
    logarithmic: bool = False

    def number(self, position: float) -> float:
        """The number at a position from 0 to 1, rounded so that people can read it."""
        if not 0 < position < 1:
            value = self.high if position >= 1 else self.low
        elif self.logarithmic:
            value = float(f"{self.low * (self.high / self.low) ** position:.4g}")
        else:
            digits = 3 - math.floor(math.log10(self.high - self.low))
            value = round(self.low + float(position) * (self.high - self.low), digits) + 0.0
        value = min(max(value, self.low), self.high)
        return round(value) if self.integer else value

    def value(self, position: float) -> float | str:
        number = self.number(position)
        return f"{number:.12g} {self.unit}" if self.unit else number

    def position(self, value: object) -> float:
        """The position nearest to a scenario's value. One that is no number counts as zero."""
        number = cell(value)
        gain, offset = conversion(si_unit(self.unit), self.unit)
        number = gain * number + offset if isinstance(number, int | float) else 0.0
        number = min(max(number, self.low), self.high)
        if self.logarithmic:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)

    def extremes(self) -> list[object]:
        return [self.value(0), self.value(1)]

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g} {self.unit}".rstrip()


@dataclasses.dataclass(frozen=True)
class Categorical:
    """A key that takes one of a few values."""

    key: str
    values: Sequence[object]

    def value(self, position: float) -> object:
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]

    def position(self, value: object) -> float:
        cells = [cell(option) for option in self.values]
        index = cells.index(cell(value)) if cell(value) in cells else 0
        return (index + 0.5) / len(cells)

    def extremes(self) -> list[object]:
        return list(self.values)

    def __str__(self) -> str:
        return ", ".join(str(v if isinstance(v, str) else cell(v)) for v in self.values)


Dimension = Range | Categorical


def read_ranges(ranges: Ranges | None, flag: str, logarithmic: bool = False) -> list[Dimension]:
    """The dimensions of an argument. With `logarithmic`, a wide range is searched by ratios."""
    if isinstance(ranges, Mapping):
        pairs = list(ranges.items())
    else:
        texts = ranges if isinstance(ranges, list | tuple) else [ranges] * (ranges is not None)
        pairs = [str(text).partition("=")[::2] for text in texts]
    if len(pairs) > MAX_KEYS:
        raise InputError(f"{flag}: there are more than {MAX_KEYS} keys. Take fewer.")
    found: dict[str, Dimension] = {}
    for key, spec in ((str(key).strip(), spec) for key, spec in pairs):
        if key in found:
            raise InputError(f"{flag} {key}: this key is given twice. Keep one of the two.")
        try:
            found[key] = _dimension(key, spec, logarithmic)
        except ValueError as error:
            raise InputError(f"{flag} {key:.80}: {error}") from None
    return list(found.values())


def _dimension(key: str, spec: object, logarithmic: bool) -> Dimension:
    if isinstance(spec, str):
        is_list = spec.strip().startswith("[") and isinstance(literal(spec.strip()), list)
        ends = spec.split(":")
        is_range = len(ends) == 2 and (len(split(spec)) == 1 or all(map(quantity, ends)))
        options = read_values(spec) if is_list or (len(split(spec)) > 1 and not is_range) else []
    elif isinstance(spec, Iterable):
        options = read_values(spec)
        ends = [str(end) for end in options]
        is_range = len(ends) == 2 and not any(isinstance(end, bool) for end in options)
        is_range = is_range and any(not isinstance(e, str | list) or quantity(e) for e in options)
    else:
        is_range, options = False, []
    if not key or not (is_range or len(options) > 1):
        raise ValueError("write KEY=LOW:HIGH, as in manoeuvre.speed=60:120km/h, or KEY=A,B,C.")
    if not is_range:
        return Categorical(key, options)
    numbers, unit = in_one_unit(ends)
    low, high = map(float, numbers)
    if not low < high:
        remedy = "Swap them." if low > high else "Widen the range, or fix the key with --set."
        raise ValueError(f"the low end must lie below the high end. {remedy}")
    return Range(key, low, high, unit, False, logarithmic and 0 < _LOGARITHMIC_RATIO * low <= high)


class Space:
    """Dimensions, and `nominal`: the point that is nearest to the scenario's own `values`."""

    def __init__(self, dimensions: Sequence[Dimension], values: Mapping[str, object]) -> None:
        self.dimensions = list(dimensions)
        self.nominal = np.array([d.position(values.get(d.key)) for d in self.dimensions])

    def values(self, point: np.ndarray) -> dict[str, object]:
        """The value of each dimension at this point."""
        return {d.key: d.value(float(p)) for d, p in zip(self.dimensions, point, strict=True)}

    def ranges(self) -> dict[str, str]:
        """The range of each dimension, in words."""
        return {dimension.key: str(dimension) for dimension in self.dimensions}

    def overrides(self, point: np.ndarray) -> dict[str, object]:
        """What this point changes in the scenario."""
        return self.values(point)

    def extremes(self) -> list[dict[str, object]]:
        """The overrides with each key in turn at each end of its range, the others nominal."""
        nominal = self.overrides(self.nominal)
        keys = (d for d in self.dimensions if d.key in nominal)
        return [nominal, *(nominal | {d.key: value} for d in keys for value in d.extremes())]
