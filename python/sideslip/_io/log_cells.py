"""The cells of a log: numbers and time stamps as loggers and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

DAY = 86400

_GAPS = frozenset(
    ["", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "?", ".", "nan", "-nan", "na", "n/a",
     "n.a.", "#n/a", "#nv", "null", "\\n", "none", "nat", "<na>"]
)  # fmt: skip
_BOOLEANS = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0}
_SIGNS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{THIN SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    }
)
_MAX_CELL = 400
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_SIMPLE = {
    mark: re.compile(rf"[+-]?\d{{1,30}}(?:[{mark}]\d{{1,30}})?(?:[eE][+-]?\d\d?)?", re.ASCII)
    for mark in ".,"
}
_PLAIN = {
    mark: str.maketrans({mark: ".", group: None, "'": None, " ": None})
    for mark, group in (".,", ",.")
}
DATE = (
    r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d{1,2}[-./ ][A-Za-z]{3,9}[-./ ]\d{2,4}"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4}"
)
_STAMP = re.compile(
    rf"(?:(?P<date>{DATE}),?[T_ ] *)?(?P<a>\d{{1,4}}):(?P<b>[0-5]?\d)(?::(?P<c>[0-5]?\d|60))?"
    r"(?:[.,](?P<fraction>\d+))? *(?P<half>[AP]M)? *"
    r"(?:Z|UTC|GMT)?(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_DATE_FORMATS = (
    "%Y-%m-%d",
    *(f"%d-{month}-{year}" for month in ("%m", "%b", "%B") for year in ("%Y", "%y")),
    *(f"{month}-%d-{year}" for month in ("%m", "%b", "%B") for year in ("%Y", "%y")),
)


class CellError(ValueError):
    """The cell at `index` cannot be read. The caller adds the file, the line and the column."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def is_gap(cell: str) -> bool:
    """Whether the cell says that there is no value."""
    return cell.lower() in _GAPS


def is_stamp(cell: str) -> bool:
    """Whether the cell is a clock time, with or without a date."""
    return ":" in cell and _stamp(cell) is not None


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a time stamp."""
    return bool(_marks(cell)) or is_stamp(cell)


def _stamp(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(cell.translate(_SIGNS)) if len(cell) < _MAX_CELL else None


def _marks(cell: str) -> str:
    """The decimal marks under which the cell is a number: "", ".", "," or both."""
    text = cell.translate(_SIGNS)
    return "".join(m for m in ".," if len(text) < _MAX_CELL and _NUMBER[m].fullmatch(text))


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells prove. "0,5" proves a comma; "1,500" proves nothing."""
    return set(map(_marks, cells)) & {".", ","}


def are_plain(cells: Sequence[str], mark: str) -> bool:
    """Whether every cell is a finite number in ASCII, with no separator of thousands."""
    return all(map(_SIMPLE[mark].fullmatch, cells))


def read_numbers(cells: Sequence[str], file_marks: set[str]) -> np.ndarray:
    """A column's numbers, with NaN in its gaps. `file_marks` settles what it leaves open."""
    mark = _decimal_mark(cells, file_marks)
    if are_plain(cells, mark):
        return np.array([cell.replace(mark, ".") for cell in cells], dtype=float)
    number, plain = _NUMBER[mark].fullmatch, _PLAIN[mark]
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        text = cell if cell.isascii() else cell.translate(_SIGNS)
        if len(text) < _MAX_CELL and number(text):
            values[index] = value = float(text.translate(plain))
            if math.isinf(value):
                raise CellError(index, f"{cell!r:.40} is out of range. Correct or empty the cell.")
        elif is_gap(cell):
            values[index] = math.nan
        elif cell.lower() in _BOOLEANS:
            values[index] = _BOOLEANS[cell.lower()]
        elif _marks(cell):
            raise CellError(
                index,
                f"{cell!r:.40} does not use the decimal mark '{mark}' of the rows above. "
                "Use one decimal mark throughout.",
            )
        else:
            raise CellError(index, f"{cell!r:.40} is not a number. Correct or empty the cell.")
    return values


def _decimal_mark(cells: Sequence[str], file_marks: set[str]) -> str:
    ambiguous = None
    for index, cell in enumerate(cells):
        marks = _marks(cell) if "." in cell or "," in cell else ""
        if len(marks) == 1:
            return marks
        if marks and ambiguous is None:
            ambiguous = index
    if ambiguous is None:
        return "."
    if len(file_marks) == 1:
        return next(iter(file_marks))
    cell = cells[ambiguous]
    raise CellError(
        ambiguous,
        f"'{cell}' could mean {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}. "
        "Save the log without thousands separators and with four or more decimals.",
    )


def read_stamps(cells: Sequence[str]) -> np.ndarray:
    """Seconds since the first of these time stamps."""
    stamps = []
    for index, cell in enumerate(cells):
        if not (stamp := _stamp(cell)):
            raise CellError(index, f"{cell!r:.40} is not a time like 14:05:31.25. Correct it.")
        stamps.append(stamp)
    # Whole seconds and nanoseconds stay integers, so that 31.26 - 31.25 is the very number 0.01.
    seconds = np.array([_whole_seconds(index, stamp) for index, stamp in enumerate(stamps)])
    nanoseconds = np.array([int((s["fraction"] or "")[:9].ljust(9, "0")) for s in stamps])
    if stamps[0]["date"]:
        seconds += DAY * _days([stamp["date"] or "" for stamp in stamps])
    else:
        period = DAY if stamps[0]["c"] else 3600
        seconds[1:] += period * np.cumsum(np.diff(seconds) < -0.9 * period)
    return ((seconds - seconds[0]) * 1e9 + (nanoseconds - nanoseconds[0])) / 1e9


def _whole_seconds(index: int, stamp: re.Match[str]) -> int:
    a, b = int(stamp["a"]), int(stamp["b"])
    if not (stamp["c"] or stamp["date"] or stamp["half"]):
        if stamp["fraction"]:
            return 60 * a + b
        raise CellError(
            index,
            f"'{stamp[0]}' could be hours and minutes, or minutes and seconds. "
            "Save the times as hh:mm:ss.",
        )
    if stamp["half"]:
        a = a % 12 + (12 if stamp["half"].upper() == "PM" else 0)
    if zone := stamp["zone"]:
        a -= int(zone)
        b -= int(zone[0] + (stamp["zone_minutes"] or "0"))
    return 3600 * a + 60 * b + int(stamp["c"] or 0)


def _days(dates: list[str]) -> np.ndarray:
    """Days since the first date. The order of day and month matters only if the date changes."""
    distinct = list(dict.fromkeys(dates))
    if len(distinct) == 1:
        return np.zeros(len(dates), dtype=int)
    readings = {days for form in _DATE_FORMATS if (days := _read_dates(distinct, form))}
    overnight = {days for days in readings if all(abs(b - a) == 1 for a, b in pairwise(days))}
    if len(overnight or readings) != 1:
        raise CellError(
            dates.index(distinct[1]),
            f"cannot tell how many days lie between '{distinct[0]}' and '{distinct[1]}'. "
            "Save the dates as year-month-day.",
        )
    day_of = dict(zip(distinct, (overnight or readings).pop(), strict=True))
    return np.array([day_of[date] for date in dates])


def _read_dates(dates: list[str], form: str) -> tuple[int, ...]:
    try:
        days = [datetime.strptime(re.sub("[./, ]+", "-", date), form).toordinal() for date in dates]
    except ValueError:
        return ()
    return tuple(day - days[0] for day in days)
