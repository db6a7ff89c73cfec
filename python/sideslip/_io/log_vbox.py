"""Racelogic VBOX logs (.vbo): text in sections, with the time of day written as hhmmss.ss."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from sideslip._base.errors import InputError
from sideslip._io.log_arrays import Column, column_channels
from sideslip._io.log_cells import DAY
from sideslip._io.log_channel import Channel
from sideslip._io.log_layout import HEAD_LINES
from sideslip._io.log_units import UNKNOWN_UNIT

_SECTION = re.compile(r"\s*\[([A-Za-z ]+)\]\s*")
_UNIT_IN_LABEL = re.compile(r" (kmh|km/h|kph|mph|knots|kts|m/s|g|deg/s|deg|m|ft)$", re.IGNORECASE)
_STANDARD_UNITS = {
    "time": "s",
    "velocity": "km/h",
    "heading": "deg",
    "height": "m",
    "longacc": "g",
    "latacc": "g",
    **dict.fromkeys(("sats", "lat", "long", "vert-vel", "glonass_sats", "gps_sats"), UNKNOWN_UNIT),
    **dict.fromkeys(("solution_type", "avifileindex", "avitime", "avisynctime"), UNKNOWN_UNIT),
    **dict.fromkeys(("imu_kalman_filter_status", "velocity_quality"), UNKNOWN_UNIT),
}
"""The channels that [channel units] leaves out."""

_Section = list[tuple[int, str]]


def is_vbox(lines: list[str], suffix: str) -> bool:
    """Whether the text has the sections of a VBOX log."""
    head = lines if suffix == ".vbo" else lines[:HEAD_LINES]
    return any(line.strip().lower() == "[column names]" for line in head)


def vbox_channels(path: Path, lines: list[str]) -> list[Channel]:
    """The channels under their [column names]. Time counts from the first row."""
    sections = _sections(lines)
    names = " ".join(text for _, text in sections["column names"]).split()
    table = _table(path, sections.get("data", []), len(names), lines[-1].endswith("\n"))
    columns = []
    for name, unit, values in zip(names, _units(names, sections), table.T, strict=True):
        if name.lower() == "time":
            values, unit = _seconds(values), "s"
        columns.append(Column(name, "", unit, values))
    return column_channels(path, columns)


def _sections(lines: list[str]) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    current: _Section = []
    for number, line in enumerate(lines, 1):
        if title := _SECTION.fullmatch(line):
            current = sections.setdefault(title[1].lower(), [])
        else:
            current.append((number, line.strip()))
    return sections


def _table(path: Path, data: _Section, width: int, is_complete: bool) -> np.ndarray:
    rows = [(number, text) for number, text in data if text]
    if rows and not is_complete and len(rows[-1][1].split()) < width:
        rows.pop()  # The logger lost power.
    if not rows:
        raise InputError(f"{path}: the log has no rows under [data]. Check that it is complete.")
    table = np.empty((len(rows), width))
    for row, (number, text) in enumerate(rows):
        try:
            table[row] = np.array(text.replace(",", ".").split(), dtype=float).reshape(width)
        except ValueError:
            raise InputError(
                f"{path}: line {number}: expected {width} numbers, one for each of the "
                "[column names]. Correct or remove the row."
            ) from None
    return table


def _units(names: list[str], sections: dict[str, _Section]) -> list[str]:
    """Each channel's unit from [header], [channel units], or what the format prescribes."""
    labels = [text for _, text in sections.get("header", []) if text]
    in_labels = {
        index: match[1]
        for index, label in enumerate(labels)
        if len(labels) == len(names) and (match := _UNIT_IN_LABEL.search(label))
    }
    keys = [name.lower().lstrip("_") for name in names]
    standard = {i: _STANDARD_UNITS[key] for i, key in enumerate(keys) if key in _STANDARD_UNITS}
    listed = [text for _, text in sections.get("channel units", [])]
    if listed and not listed[-1]:
        listed.pop()  # The blank line between sections. Another one is a channel without a unit.
    others = [i for i in range(len(names)) if i not in standard and i not in in_labels]
    if len(listed) == len(names):
        stated = dict(enumerate(listed))
    elif len(listed) == len(others) or (listed and listed[-1]):
        stated = dict(zip(reversed(others), reversed(listed), strict=False))
    else:
        stated = {}
    units = standard | {i: unit for i, unit in stated.items() if unit} | in_labels
    return [units.get(index, UNKNOWN_UNIT) for index in range(len(names))]


def _seconds(clock: np.ndarray) -> np.ndarray:
    seconds = clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    seconds[1:] += DAY * np.cumsum(np.diff(seconds) < -0.9 * DAY)
    return np.round(seconds - seconds[0], 6)
