"""The values of one swept key: lists, ranges and distributions, with units."""

from __future__ import annotations

import json
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from sideslip._base.errors import suggest
from sideslip._base.units import BASES, UnitError, conversion, parse_unit, split_quantity, to_si
from sideslip._scenario.choices import short_name

MAX_RUNS = 1_000_000

Quantile = Callable[[float], Any]
"""From a probability to the value below which that share of the draws lies."""

_QUANTITY = re.compile(
    r"\s*([+-]?(?:[0-9]{1,30}[.,]?[0-9]{0,30}|\.[0-9]{1,30})(?:[eE][+-]?[0-9]{1,2})?)"
    r"\s*([^\d\s,.:].*?|1/.+?)?\s*"
)
_CALL = re.compile(r"\s*([A-Za-z_]+)\s*\((.*)\)\s*", re.DOTALL)
_SI = ("", "kg", "m", "s", "rad", "rad/s", "m/s", "m/s2", "m2", "Hz", "N", "N.m", "N/m", "N/rad",
       "N.m/rad", "N.m/s", "N.s/m", "N.m.s/rad", "kg.m2", "Pa")  # fmt: skip
_SPACINGS = ("linspace", "geomspace")
_SIGNATURES = {
    "uniform": ("low, high",),
    "loguniform": ("low, high",),
    "triangular": ("low, mode, high",),
    "normal": ("mean, deviation", "mean, deviation, low, high"),
}


@runtime_checkable
class _Distribution(Protocol):
    """A frozen distribution of `scipy.stats`."""

    def ppf(self, q: float) -> float: ...


class Quantity(NamedTuple):
    number: Fraction
    unit: str


def quantity(value: Any) -> Quantity | None:
    """The number and unit of a string such as "80 km/h"; None for any other value."""
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) and len(value) < 200 else None
    if not match:
        return None
    try:
        split_quantity(value)  # It refuses "1,500".
        parse_unit(match[2] or "")
    except UnitError:
        return None
    return Quantity(Fraction(match[1].replace(",", ".")), match[2] or "")


@lru_cache(maxsize=256)
def si_unit(unit: str) -> str:
    """The SI unit of the same dimension."""
    exponents = parse_unit(unit).exponents
    composed = ".".join(f"{base}{n}" for base, n in zip(BASES, exponents, strict=True) if n)
    return next((name for name in _SI if parse_unit(name).exponents == exponents), composed)


def cell(value: Any) -> float | str:
    """A value as the table has it: an SI number, a flag or text."""
    if given := quantity(value):
        try:
            return to_si(value, si_unit(given.unit))
        except UnitError:
            return str(value)
    if isinstance(value, int | float | str):
        return value
    if value is None or isinstance(value, list | tuple | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return short_name(value)


def split(text: str) -> list[str]:
    """The parts between the commas that stand outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]


def literal(text: str) -> Any:
    """A value as TOML reads it, or else the text itself."""
    if given := quantity(text):
        return text if given.unit else _written(given.number, "", text.lstrip("+-").isdigit())
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return {"True": True, "False": False}.get(text, text)
    return value if isinstance(value, str | int | float | list | dict) else text


def read_values(spec: Any) -> list[Any]:
    """The values of a grid's key. Raises ValueError with the remedy."""
    if isinstance(spec, str):
        values = _from_text(spec)
    elif isinstance(spec, Iterable) and not isinstance(spec, Mapping | set | frozenset):
        values = [_plain(value) for value, _ in zip(spec, range(MAX_RUNS + 1), strict=False)]
    elif isinstance(spec, int | float):
        values = [_plain(spec)]
    else:
        raise ValueError(f"expected a list of values, not {spec!r:.60}.")
    if not values:
        raise ValueError("there are no values. Give at least one.")
    return values


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _from_text(text: str) -> list[Any]:
    stripped = text.strip()
    if stripped.startswith("[") and isinstance(whole := literal(stripped), list):
        return whole
    parts = split(text)
    # "60, 80, 100 km/h": the unit at the end is meant for all.
    last = quantity(parts[-1].rpartition(":")[2]) if parts else None
    return [value for part in parts for value in _expand(part, last.unit if last else "")]


def _expand(text: str, unit: str) -> list[Any]:
    if call := _CALL.fullmatch(text):
        return _spaced(call[1], split(call[2]))
    if ":" in text and all(_QUANTITY.fullmatch(part) for part in text.split(":")):
        return _range(text, unit)
    given = quantity(text)
    return [f"{text} {unit}" if given and unit and not given.unit else literal(text)]


def in_one_unit(texts: Sequence[str], unit: str = "") -> tuple[list[Fraction], str]:
    """The numbers in one unit, the last that is stated. Bare numbers are in it too."""
    given = []
    for text in texts:
        if (found := quantity(text)) is None:
            if match := _QUANTITY.fullmatch(text):
                split_quantity(text)
                parse_unit(match[2])
            raise ValueError(f"{text!r:.60} is not a number. Write it like 0.5 or 80 km/h.")
        given.append(found)
    unit = next((q.unit for q in reversed(given) if q.unit), unit)
    gains = [Fraction(f"{conversion(q.unit or unit, unit)[0]:.15g}") for q in given]
    return [q.number * gain for q, gain in zip(given, gains, strict=True)], unit


def _written(number: Fraction | float, unit: str, whole: bool = False) -> int | float | str:
    value = int(number) if whole else float(number)
    return f"{value!r} {unit}" if unit else value


def _range(text: str, unit: str) -> list[Any]:
    numbers, unit = in_one_unit(text.split(":"), unit)
    whole = all(number.denominator == 1 for number in numbers)
    if len(numbers) == 2 and whole and not unit:
        numbers.insert(1, Fraction(1))
    if len(numbers) != 3 or not numbers[1] or (numbers[2] - numbers[0]) / numbers[1] < 1:
        raise ValueError(
            f"{text!r:.80} does not step from a start to a stop. "
            "Write start:step:stop, as in 0:50:200 ms."
        )
    start, step, stop = numbers
    count = _count((stop - start) // step + 1)
    return [_written(start + i * step, unit, whole) for i in range(count)]


def _spaced(name: str, arguments: list[str]) -> list[Any]:
    if name in (*_SIGNATURES, "choice"):
        raise ValueError(f"{name}(...) is a distribution. Give it under random, not grid.")
    if name not in _SPACINGS:
        raise ValueError(f"unknown spacing '{name}'. {suggest(name, _SPACINGS)}")
    if len(arguments) != 3 or not re.fullmatch("[0-9]{1,12}", arguments[2]):
        raise ValueError(f"write {name}(start, stop, count), as in {name}(10, 200 ms, 5).")
    (start, stop), unit = in_one_unit(arguments[:2])
    count = _count(int(arguments[2]))
    shares = [Fraction(i, max(count - 1, 1)) for i in range(count)]
    if name == "linspace":
        return [_written(start + share * (stop - start), unit) for share in shares]
    if start * stop <= 0:
        raise ValueError("geomspace cannot reach or cross zero. Use linspace.")
    ratio = float(stop / start)
    return [_written(float(f"{start * ratio ** float(share):.14g}"), unit) for share in shares]


def _count(count: int) -> int:
    if count > MAX_RUNS:
        raise ValueError(f"this is more than the limit of {MAX_RUNS:,} runs. Take larger steps.")
    return count


def read_distribution(spec: Any) -> Quantile:
    """The distribution of a random key. Raises ValueError with the remedy."""
    if isinstance(spec, _Distribution):
        return lambda share: float(spec.ppf(share))
    call = _CALL.fullmatch(spec) if isinstance(spec, str) else None
    if isinstance(spec, list | tuple) or (call and call[1] == "choice"):
        values = read_values(call[2] if call else spec)
        return Choice(values)
    if not call:
        raise ValueError(
            f"expected a distribution such as uniform(0.3, 1) or normal(1800, 50 kg), "
            f"not {spec!r:.60}."
        )
    name, arguments = call[1], split(call[2])
    if name not in _SIGNATURES:
        raise ValueError(
            f"unknown distribution '{name}'. {suggest(name, [*_SIGNATURES, 'choice'])}"
        )
    if all(len(arguments) != len(split(form)) for form in _SIGNATURES[name]):
        raise ValueError(f"write {' or '.join(f'{name}({form})' for form in _SIGNATURES[name])}.")
    relative = name == "normal" and arguments[1].endswith("%") and "%" not in arguments[0]
    spread = in_one_unit([arguments.pop(1)])[0][0] / 100 if relative else None
    numbers, unit = in_one_unit(arguments)
    if spread is not None:
        numbers.insert(1, spread * abs(numbers[0]))
    quantile = _QUANTILES[name](*map(float, numbers))
    return lambda share: _written(quantile(share), unit)


@dataclass(frozen=True)
class Choice:
    """Values of equal chance."""

    values: list[Any]

    def __call__(self, share: float) -> Any:
        return self.values[int(share * len(self.values))]


def _uniform(low: float, high: float) -> Quantile:
    if not low < high:
        raise ValueError("the low end must lie below the high end. Swap them.")
    return lambda share: low + share * (high - low)


def _loguniform(low: float, high: float) -> Quantile:
    if min(low, high) <= 0:
        raise ValueError("loguniform takes positive ends. Use uniform.")
    exponent = _uniform(math.log(low), math.log(high))
    return lambda share: math.exp(exponent(share))


def _triangular(low: float, mode: float, high: float) -> Quantile:
    if not (low <= mode <= high and low < high):
        raise ValueError("write triangular(low, mode, high) in rising order.")

    def quantile(share: float) -> float:
        if share * (high - low) < mode - low:
            return low + math.sqrt(share * (high - low) * (mode - low))
        return high - math.sqrt((1 - share) * (high - low) * (high - mode))

    return quantile


def _normal(
    mean: float, deviation: float, low: float = -math.inf, high: float = math.inf
) -> Quantile:
    if not (deviation > 0 and low <= mean <= high and low < high):
        raise ValueError("give a positive deviation, and a mean between the low and high ends.")
    normal = NormalDist(mean, deviation)
    inside = _uniform(normal.cdf(low), normal.cdf(high))
    return lambda share: min(max(normal.inv_cdf(inside(share)), low), high)


_QUANTILES: dict[str, Callable[..., Quantile]] = {
    "uniform": _uniform,
    "loguniform": _loguniform,
    "triangular": _triangular,
    "normal": _normal,
}
