"""One signal of a measured log, in seconds and in the unit that the model needs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE, read_text
from sideslip._base.units import Unit, UnitError, parse_unit
from sideslip._io import log_cells
from sideslip._io.log_cells import CellError
from sideslip._io.log_layout import Layout, find_layout, split_lines, split_unit

MAX_SIZE = 256 * MEBIBYTE

_TIME_WORDS = "time|timestamp|datetime|t|zeit|zeitstempel|uhrzeit|temps|tiempo|tempo|tijd|tid"
_TIME_NAMES = (
    re.compile(rf"({_TIME_WORDS})(_(s|sec|ms|us|ns))?"),
    re.compile(r"(.*_)?(time|timestamp|date|elapsed|seconds|secs|millis)(_.*)?"),
)
_UNIT_WORDS = {
    "seconds?|secs": "s",
    "milliseconds?|millis|msec": "ms",
    "microseconds?|usec": "us",
    "minutes?": "min",
    "hours?|hr": "h",
    "degrees?|degs|\N{MASCULINE ORDINAL INDICATOR}": "deg",
    "radians?": "rad",
    "meters?|metres?": "m",
    "dps|degps|deg_s|deg_per_s": "deg/s",
    "km_h|kmph": "km/h",
    "per": "/",
    "n": "N",
    "kn": "kN",
    "nm": "Nm",
    "knm": "kNm",
}
# Only endings that can be nothing but a unit: "_in" and "_min" may be words.
_UNIT_ENDING = re.compile(
    r"(?:^|[_ ])(deg_s|deg/s|deg_per_s|degps|dps|deg|km_h|km/h|kmph|kmh|kph|mph|rpm|millis|ms|us|ns"
    r"|mm|kN|g)$",
    re.IGNORECASE,
)
_EPOCH = 1e8  # s. A log that starts later than three years in counts from a calendar date.


def read_signal(
    path: Path,
    column: str,
    target_unit: str,
    *,
    unit: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The times (s, never decreasing) and values (in `target_unit`) of one column of a CSV log.

    `unit` and `time_unit` override the file's own units; with neither, values are taken as they
    are. An empty `target_unit` asks for SI. Rows with a gap in this column are left out. Clock,
    date and Unix times count from the first row.
    """
    try:
        status = path.stat()
        version = (str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ino)
    except (OSError, ValueError):
        version = ("", 0, 0, 0)  # Reading it gives the message.
    times, values = _signal(path, version, column, target_unit, unit, time_column, time_unit)
    return times.copy(), values.copy()


@lru_cache(maxsize=2)
def _lines(path: Path, version: object) -> list[str]:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".mat", ".mf4", ".mdf"):
        raise InputError(f"{path}: a log must be text. Export it as CSV.")
    return split_lines(path, read_text(path, MAX_SIZE))


@lru_cache(maxsize=64)
def _signal(
    path: Path,
    version: object,
    column: str,
    target_unit: str,
    unit: str | None,
    time_column: str | None,
    time_unit: str | None,
) -> tuple[np.ndarray, np.ndarray]:
    layout = find_layout(path, _lines(path, version), column)
    index = layout.index(column)
    time_index = layout.index(time_column) if time_column else _find_time(layout)
    lines, time_cells, cells = _cells(layout, time_index, index)
    reading = time_index
    try:
        times = _read_times(layout, time_index, time_cells, time_unit)
        order = _forwards(times, time_cells)
        reading = index
        values = log_cells.read_numbers(cells, layout.decimal_marks())
    except CellError as error:
        name = layout.header.cells[reading]
        raise InputError(f"{path}: line {lines[error.index]}, column '{name}': {error}") from None
    if log_cells.is_stamp(time_cells[0]):
        times -= times.min()
    values = _convert(values, layout, index, unit, target_unit, "unit")
    times, values = times[order], values[order]
    present = ~np.isnan(values)
    if not present.any():
        raise InputError(f"{path}: the column '{column}' holds no numbers. Choose another.")
    return times[present], values[present]


def _find_time(layout: Layout) -> int:
    """The column of times: by its name, else by its time stamps, else by its unit."""
    first = layout.sample[0].cells
    columns = [
        index
        for index in range(min(len(first), len(layout.header.cells)))
        if any(log_cells.is_value(c) for row in layout.sample for c in row.cells[index : index + 1])
    ]
    for pattern in _TIME_NAMES:
        for index in columns:
            name = split_unit(layout.header.cells[index])[0]
            if pattern.fullmatch(re.sub(r"[\W_]+", "_", name.lower()).strip("_")):
                unit = _try_unit(_stated_unit(layout, index) or "s")
                if unit is None or unit.matches(parse_unit("s")):  # "T [N.m]" is no time.
                    return index
    for index in columns:
        unit = _try_unit(_stated_unit(layout, index) or "")
        if log_cells.is_stamp(first[index]) or (unit and unit.matches(parse_unit("s"))):
            return index
    raise InputError(
        f"{layout.path}: line {layout.header.line}: cannot tell which column holds the time. "
        f'Name it, as in time_column = "{layout.header.cells[columns[0] if columns else 0]}".'
    )


def _cells(
    layout: Layout, time_index: int, index: int
) -> tuple[Sequence[int], list[str], list[str]]:
    """The line numbers, times and values of the rows that have a time."""
    regular = layout.regular_columns(time_index, index)
    if regular and any(log_cells.are_plain(regular[0], mark) for mark in ".,"):
        return range(layout.last_label + 1, len(layout.lines) + 1), regular[0], regular[1]
    lines: list[int] = []
    times: list[str] = []
    cells: list[str] = []
    stray = None
    for row in layout.data():
        time, cell = row.cells[time_index], row.cells[index]
        if time.replace(".", "", 1).isdigit() or log_cells.is_value(time):
            if stray:
                raise stray
            lines.append(row.line)
            times.append(time)
            cells.append(cell)
        elif not stray and not log_cells.is_gap(time) and log_cells.is_value(cell):
            # Harmless as a row of totals at the end, but not if more data follows.
            stray = InputError(
                f"{layout.path}: line {row.line}, column '{layout.header.cells[time_index]}': "
                f"{time!r:.40} is not a time. Correct it or remove the row."
            )
            if any(character.isdigit() for character in time):
                raise stray
    if not lines:
        raise stray or InputError(
            f"{layout.path}: the column '{layout.header.cells[time_index]}' holds no times. "
            "Name the right one with time_column."
        )
    return lines, times, cells


def _read_times(layout: Layout, index: int, cells: list[str], unit: str | None) -> np.ndarray:
    if log_cells.is_stamp(cells[0]):
        return log_cells.read_stamps(cells)
    numbers = log_cells.read_numbers(cells, layout.decimal_marks())
    times = _convert(numbers, layout, index, unit, "s", "time_unit")
    if times.min() > 1000 * _EPOCH:
        raise CellError(0, f"'{cells[0]}' is too large for seconds. Set time_unit, such as \"ms\".")
    if unit is None and _are_days(numbers, layout.header.cells[index]):
        raise CellError(
            0,
            f"'{cells[0]}' looks like a spreadsheet's count of days. Format the column as "
            'hh:mm:ss.000 and save again, or set time_unit = "s" if these are seconds.',
        )
    if times.min() > _EPOCH:
        return np.round(times - times.min(), 6)  # A float holds no finer Unix time.
    return times


def _are_days(numbers: np.ndarray, label: str) -> bool:
    """Spreadsheets count days since 1900. As seconds, such a log would run at over 20 kHz."""
    dense = 0 < np.ptp(numbers) < 5e-5 * len(numbers)
    return 30_000 < numbers[0] < 80_000 and (dense or label.lower() == "date")


def _forwards(times: np.ndarray, cells: list[str]) -> slice:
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


def _convert(
    values: np.ndarray, layout: Layout, index: int, given: str | None, target: str, key: str
) -> np.ndarray:
    label = layout.header.cells[index]
    wanted = parse_unit(target)
    text = given if given is not None else _stated_unit(layout, index)
    if text is None and target and (ending := _UNIT_ENDING.search(label)):
        guess = _try_unit(ending[1])
        text = ending[1] if guess and guess.exponents == wanted.exponents else None
    if text is None or text.strip() in ("", "-"):
        return values
    try:
        source = _read_unit(text)
        if target and not _converts(source, wanted, text):
            raise UnitError(f"'{text}' does not convert to {target}.")
    except UnitError as error:
        raise InputError(
            f"{layout.path}: column '{label}': {error} Check the column, or state its unit, "
            f'as in {key} = "{target or "m/s"}".'
        ) from None
    gain = source.factor / wanted.factor
    with np.errstate(over="ignore"):
        # Dividing makes 9 ms the very number 0.009.
        scaled = values / (1 / gain) if (1 / gain).is_integer() else values * gain
    if np.isinf(scaled).any():
        raise InputError(f"{layout.path}: column '{label}': a value is out of range. Correct it.")
    offset = (source.offset - wanted.offset) / wanted.factor
    return scaled + offset if offset else scaled


def _converts(source: Unit, wanted: Unit, text: str) -> bool:
    """As `Unit.matches`, but a percentage is no angle and hertz is no angular rate."""
    return source.exponents == wanted.exponents or (
        source.matches(wanted) and source.factor == 1 and "hz" not in text.lower()
    )


def _stated_unit(layout: Layout, index: int) -> str | None:
    """The column's unit from a row of units, or else from its name."""
    for row in reversed(layout.labels):
        cells = [_unbracket(cell) for cell in row.cells]
        filled = [cell for cell in cells if cell]
        known = sum(_try_unit(cell) is not None for cell in filled)
        below = row.line > layout.header.line and not row.comment
        is_units = known > 0 if below else known > max(1, len(filled) / 2)
        if is_units and layout.separator == " " and len(cells) != len(layout.header.cells):
            raise InputError(
                f"{layout.path}: line {row.line}: cannot tell which unit belongs to which column. "
                "Write - where a column has none."
            )
        if is_units and cells[index : index + 1] not in ([], [""], ["-"]):
            return cells[index]
    return split_unit(layout.header.cells[index])[1]


def _unbracket(cell: str) -> str:
    name, unit = split_unit(cell)
    return unit if unit is not None and not name else cell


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


def _try_unit(text: str) -> Unit | None:
    try:
        return _read_unit(text)
    except UnitError:
        return None
