"""What the readers of all log formats share: channels, their names and their time base."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._io.log_cells import CellError
from sideslip._io.log_units import convert_column, measures, try_unit

_TIME_WORDS = (
    "time|timestamps?|tout|datetime|t|zeit|zeitstempel|uhrzeit|temps|tiempo|tempo|tijd|tid"
)
_TIME_NAMES = (
    re.compile(rf"({_TIME_WORDS})(_(s|sec|ms|us|ns))?"),
    re.compile(r"(.*_)?(time|timestamps?|date|elapsed|seconds|secs|millis)(_.*)?"),
)
_EPOCH = 1e8  # s. A log that starts later than three years in counts from a calendar date.
_UNIT_IN_NAME = re.compile(r"(.*?)[ _]*(?:\[(.*)\]|\((.*)\)|\{(.*)\}| / (.*)| in (\S+))", re.DOTALL)
_NUMBERED = re.compile(r"(.*\S)\s*#([1-9]\d{0,5})", re.DOTALL)


class ChannelOverrides(NamedTuple):
    """The keys of a scenario that override what a log says of a channel."""

    unit: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    rate: float | None = None


class Samples(NamedTuple):
    """Times in seconds, and values in `unit` with NaN in the gaps."""

    times: np.ndarray
    values: np.ndarray
    unit: str | None


class Channel(NamedTuple):
    """One signal of a log. `group` is its sheet, struct, CAN message or data source."""

    name: str
    group: str
    read: Callable[[ChannelOverrides], Samples]


def split_unit(label: str) -> tuple[str, str | None]:
    """The name and the unit in a label such as "Speed [km/h]"."""
    match = _UNIT_IN_NAME.fullmatch(label) if len(label) < 200 else None
    if not match:
        return label, None
    return match[1], match[match.lastindex or 0].strip()


def matches(labels: Sequence[str], name: str) -> list[int]:
    """The labels that `name` means: exactly, else without the unit, else loosely.

    "speed#2" means the second of those that "speed" means.
    """
    bare = [split_unit(label)[0] for label in labels]
    for wanted, offered in (
        (name.strip(), labels),
        (name.strip(), bare),
        (_normalised(name), list(map(_normalised, labels))),
        (_normalised(name), list(map(_normalised, bare))),
    ):
        if wanted and (found := [i for i, label in enumerate(offered) if label == wanted]):
            return found
    if numbered := _NUMBERED.fullmatch(name):
        return matches(labels, numbered[1])[int(numbered[2]) - 1 :][:1]
    return []


def label_index(labels: Sequence[str], name: str, where: str, groups: Sequence[str] = ()) -> int:
    """The position of the one label that `name`, or "group.name", means."""
    qualified = [f"{group}.{label}" for group, label in zip(groups, labels, strict=False)]
    found = matches(labels, name) or matches(qualified, name)
    if not found:
        known = {split_unit(label)[0] or label for label in labels if label}
        raise InputError(f"{where}: no column '{name}'. {suggest(name, known)}")
    if len(found) > 1:
        both = " and ".join(f"{i + 1} ({labels[i]!r:.40})" for i in found[:2])
        raise InputError(
            f"{where}: columns {both} both match '{name}'. Choose one, as in "
            f'"{name}#2" for the second; `sideslip list` shows the log\'s channels.'
        )
    return found[0]


def time_by_name(labels: Sequence[str], unit_of: Callable[[int], str | None]) -> int | None:
    """The position of the label that most plainly names a time."""
    names = [re.sub(r"[\W_]+", "_", split_unit(label)[0].lower()).strip("_") for label in labels]
    for pattern in _TIME_NAMES:
        for index, name in enumerate(names):
            if pattern.fullmatch(name):
                unit = unit_of(index) or "s"
                if try_unit(unit) is None or measures(unit, "s"):  # "T [N.m]" is no time.
                    return index
    return None


def no_time_column(where: str, example: str) -> InputError:
    """The error for a table in which no column is plainly the time."""
    return InputError(
        f"{where}: cannot tell which column holds the time. Name it, as in "
        f'time_column = "{example}", or give the sample rate, as in rate = "100 Hz".'
    )


def to_seconds(numbers: np.ndarray, label: str, unit: str | None, where: str) -> np.ndarray:
    """A column of times in seconds. Unix time counts from its earliest row."""
    times = convert_column(numbers, label, unit, "s", where, "time_unit")
    first = np.nanmin(times)
    if first > 1000 * _EPOCH:
        raise CellError(
            0, f"'{numbers[0]:.15g}' is too large for seconds. Set time_unit, such as \"ms\"."
        )
    return np.round(times - first, 6) if first > _EPOCH else times  # A float holds no finer.


def time_order(times: np.ndarray, cells: Sequence[str] | np.ndarray) -> slice:
    """The order of the rows in which time runs forwards."""
    steps = np.diff(times)
    if len(steps) > 10 and np.count_nonzero(steps) < len(steps) / 4:
        index = int(np.argmax(steps == 0)) + 1
        raise CellError(
            index,
            f"most rows repeat the time of the row above, as '{cells[index]}' does. "
            "Save the times with more decimals, or name a finer column with time_column.",
        )
    if (steps >= 0).all():
        return slice(None)
    if (steps <= 0).all():
        return slice(None, None, -1)
    index = int(np.argmax(steps < 0)) + 1
    raise CellError(
        index,
        f"the time goes back from '{cells[index - 1]}' to '{cells[index]}'. "
        "Sort the rows by time, or keep one recording per file.",
    )


def _normalised(name: str) -> str:
    return re.sub(r"[\s_'\"\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())
