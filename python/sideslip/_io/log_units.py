"""Units as loggers spell them, and the conversion of a channel to the unit of the model."""

from __future__ import annotations

import re

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.units import Unit, UnitError, parse_unit

UNKNOWN_UNIT = "?"
"""Stands where a format is never in SI units, and the file does not say in which it is."""

_UNIT_WORDS = {
    "unix time|seconds?|secs": "s",
    "milliseconds?|millis|msec": "ms",
    "microseconds?|usec": "us",
    "minutes?": "min",
    "hours?": "h",
    "degrees?|degs|\N{MASCULINE ORDINAL INDICATOR}": "deg",
    "radians?": "rad",
    "meters?|metres?": "m",
    "dps|degps|deg_s|deg_per_s": "deg/s",
    "km_h": "km/h",
    "per": "/",
    "n": "N",
    "kn": "kN",
    "nm": "Nm",
    "knm": "kNm",
}
_DEGREES = "(?:deg|degs|degrees?|°)"
_PER = "(?:[_/ p]|[_ ]?per[_ ]?)?"
# Only endings that can be nothing but a unit: "_in", "_cm" and "CoG" may be words.
_UNIT_ENDINGS = {
    "deg": _DEGREES,
    "deg/s": f"{_DEGREES}(?:{_PER}(?:s|sec|second))?|dps",
    "km/h": f"km{_PER}hr?|kph",
    "min": "minutes|(?<=time.)min",
    "ms": "ms|msec|millis|milliseconds",
    "us": "us|usec|microseconds",
    "g": "(?<![^_ ])g",
    **{unit: unit for unit in ("mph", "rpm", "ns", "mm", "kN", "kNm")},
}
_QUALIFIERS = "(?:[_ .](?:filt(?:ered)?|meas(?:ured)?|smooth(?:ed)?|raw|avg|[fr][lr]|[lr][fr]))*"
"""May follow the unit, as in "wheel_speed_kmh_fl"."""
_WORD_START = "(?:(?<![a-z0-9])|(?=°)|(?-i:(?<=[a-z])(?=[A-Z])))"


def convert_column(
    values: np.ndarray, label: str, text: str | None, target: str, where: str, key: str
) -> np.ndarray:
    """`values`, which are in the unit `text`, in `target`. The key `key` overrides `text`."""
    wanted = parse_unit(target)
    text = text if text is not None else unit_in_ending(label, target)
    if text is None or text.strip() in ("", "-") or (text == UNKNOWN_UNIT and not target):
        return values
    try:
        if text == UNKNOWN_UNIT:
            raise UnitError("the log does not give its unit.")
        source = _read_unit(text)
        if target and not _converts(source, wanted, text):
            raise UnitError(f"'{text}' does not convert to {target}.")
    except UnitError as error:
        raise InputError(
            f"{where}: column '{label}': {error} Check the column, or state its unit, "
            f'as in {key} = "{target or "m/s"}".'
        ) from None
    gain = source.factor / wanted.factor
    with np.errstate(over="ignore"):
        # Dividing makes 9 ms the very number 0.009.
        scaled = values / (1 / gain) if (1 / gain).is_integer() else values * gain
    if np.isinf(scaled).any():
        raise InputError(f"{where}: column '{label}': a value is out of range. Correct it.")
    offset = (source.offset - wanted.offset) / wanted.factor
    return scaled + offset if offset else scaled


def _converts(source: Unit, wanted: Unit, text: str) -> bool:
    """As `Unit.matches`, but a percentage is no angle and hertz is no angular rate."""
    return source.exponents == wanted.exponents or (
        source.matches(wanted) and source.factor == 1 and "hz" not in text.lower()
    )


def unit_in_ending(label: str, target: str) -> str | None:
    """The unit that ends a name such as "speed_kmh", if it measures what `target` does."""
    for unit, ending in _UNIT_ENDINGS.items():
        fits = parse_unit(unit).exponents == parse_unit(target).exponents
        if fits and re.search(rf"{_WORD_START}(?:{ending})>?{_QUALIFIERS}$", label, re.IGNORECASE):
            return unit
    return None


def measures(text: str | None, unit: str) -> bool:
    """Whether `text` is a unit of the same dimension as `unit`."""
    found = try_unit(text) if text else None
    return found is not None and found.matches(parse_unit(unit))


def _read_unit(text: str) -> Unit:
    """A unit, also as loggers spell it: "Km/H", "degrees", "G"."""
    try:
        return parse_unit(text)
    except UnitError as error:
        plain = text.lower()
        for words, symbol in _UNIT_WORDS.items():
            plain = re.sub(rf"\b(?:{words})\b", symbol, plain)
        try:
            return parse_unit(plain)
        except UnitError:
            raise error from None


def try_unit(text: str) -> Unit | None:
    """The unit, or None if the text is none."""
    try:
        return _read_unit(text)
    except UnitError:
        return None
