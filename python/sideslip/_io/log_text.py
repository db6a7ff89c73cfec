"""The channels of a CSV log, or of any other table of text."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from sideslip._base.errors import InputError
from sideslip._io import log_cells
from sideslip._io.log_cells import CellError
from sideslip._io.log_channel import (
    Channel,
    ChannelOverrides,
    Samples,
    matches,
    no_time_column,
    split_unit,
    time_by_name,
    time_order,
    to_seconds,
)
from sideslip._io.log_layout import HEAD_LINES, Layout
from sideslip._io.log_units import measures, try_unit


def text_channels(layout: Layout, group: str = "") -> list[Channel]:
    """A channel for each column that has a name."""
    return [
        Channel(name, group or _source(layout, index), partial(read_column, layout, index))
        for index, name in enumerate(layout.header.cells)
        if name
    ]


def read_column(layout: Layout, index: int, options: ChannelOverrides) -> Samples:
    """The samples of one column, oldest first."""
    lines: Sequence[int]
    if options.rate:
        lines, counts, cells = _counted_cells(layout, index)
        times, order = counts / options.rate, slice(None)
    else:
        clock = layout.index(options.time_column) if options.time_column else _find_time(layout)
        lines, time_cells, cells = _cells(layout, clock, index)
        with _in_column(layout, clock, lines):
            times = _read_times(layout, clock, time_cells, options.time_unit)
            order = time_order(times, time_cells)
    with _in_column(layout, index, lines):
        values = log_cells.read_numbers(cells, layout.decimal_marks())
    unit = options.unit if options.unit is not None else _stated_unit(layout, index)
    return Samples(times[order], values[order], unit)


@contextlib.contextmanager
def _in_column(layout: Layout, index: int, lines: Sequence[int]) -> Iterator[None]:
    """Give a cell's error its file, line and column."""
    try:
        yield
    except CellError as error:
        place = f"line {lines[error.index]}, column '{layout.header.cells[index]}'"
        raise InputError(f"{layout.path}: {place}: {error}") from None


def with_second_column(lines: list[str], column: str) -> list[str]:
    """A table needs two columns to be told from titles, so a lone column gets a neighbour."""
    alone = matches([line.strip() for line in lines[:HEAD_LINES]], column)
    if not alone or re.search("[\t;|,]", lines[alone[0]]):
        return lines
    first = alone[0] + 1
    rows = [f"0\t{line}" if line.strip() else line for line in lines[first:]]
    return [*lines[: first - 1], f"(row)\t{lines[first - 1]}", *rows]


def _find_time(layout: Layout) -> int:
    """The column of times: by its name, else by its time stamps, else by its unit."""
    first, names = layout.sample[0].cells, layout.header.cells
    columns = [
        index
        for index in range(min(len(first), len(names)))
        if any(log_cells.is_value(c) for row in layout.sample for c in row.cells[index : index + 1])
    ]
    named = time_by_name([names[i] for i in columns], lambda i: _stated_unit(layout, columns[i]))
    if named is not None:
        return columns[named]
    for index in columns:
        if measures(_stated_unit(layout, index), "s") or log_cells.is_stamp(first[index]):
            return index
    where = f"{layout.path}: line {layout.header.line}"
    raise no_time_column(where, names[columns[0] if columns else 0])


def _counted_cells(layout: Layout, index: int) -> tuple[list[int], np.ndarray, list[str]]:
    """The line numbers, sample numbers and values of a log that has no times."""
    rows = [
        row
        for row in layout.data()
        if any(map(log_cells.is_value, row.cells)) or all(map(log_cells.is_gap, row.cells))
    ]
    # A row of separators alone is a sample too.
    blank = " \n" + layout.separator
    empty = (layout.separator in line and not line.strip(blank) for line in layout.lines)
    skipped = list(accumulate(empty, initial=0))
    counts = np.array([n + skipped[row.line] - skipped[rows[0].line] for n, row in enumerate(rows)])
    return [row.line for row in rows], counts, [row.cells[index] for row in rows]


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
        times = log_cells.read_stamps(cells)
        return times - times.min()
    label = layout.header.cells[index]
    numbers = log_cells.read_numbers(cells, layout.decimal_marks())
    stated = unit if unit is not None else _stated_unit(layout, index)
    times = to_seconds(numbers, label, stated, str(layout.path))
    if unit is None and _are_days(numbers, label):
        raise CellError(
            0,
            f"'{cells[0]}' looks like a spreadsheet's count of days. Format the column as "
            'hh:mm:ss.000 and save again, or set time_unit = "s" if these are seconds.',
        )
    return times


def _are_days(numbers: np.ndarray, label: str) -> bool:
    """Spreadsheets count days since 1900. As seconds, such a log would run at over 20 kHz."""
    dense = 0 < np.ptp(numbers) < 5e-5 * len(numbers)
    return 30_000 < numbers[0] < 80_000 and (dense or label.lower() == "date")


def _stated_unit(layout: Layout, index: int) -> str | None:
    """The column's unit from a row of units, or else from its name."""
    for row in reversed(layout.labels):
        cells = [_unbracket(cell) for cell in row.cells]
        filled = [cell for cell in cells if cell]
        known = sum(try_unit(cell) is not None for cell in filled)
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


def _source(layout: Layout, index: int) -> str:
    """The text in a third row of the header, where RaceChrono names each column's sensor."""
    below = [row for row in layout.labels if row.line > layout.header.line and not row.comment]
    return "".join(below[1].cells[index : index + 1]) if len(below) > 1 else ""
