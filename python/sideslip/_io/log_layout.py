"""The layout of a log: its separator, its header among titles and comments, and its rows."""

from __future__ import annotations

import bisect
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path
from typing import NamedTuple

from sideslip._base.errors import InputError
from sideslip._io.log_cells import DATE, is_gap, is_value, proven_marks
from sideslip._io.log_channel import label_index, matches

HEAD_LINES = 500
"""The header and the first row of data must lie within this many lines."""
HEAD_SIZE = 500_000
"""And within this many characters."""
MAX_LINE = 100_000

_SEPARATORS = ("\t", ";", "|", " ", ",")
_SAMPLE_ROWS = 30
_LINE = re.compile(r".*\n|.+")
_COMMENT = re.compile(r'^[ \t]*("?)(?:#+(?!N/A|NV)|%+(?= *\w)|//)[ \t]*')
_BLANK_CELL = re.compile(rf"\"([^\"]*)\"|((?:{DATE}) \d+:\S+(?: [AP]M)?|[^ \t\n]+)")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool


@dataclass(frozen=True)
class Layout:
    """Where the columns of a log are."""

    path: Path
    lines: list[str]
    separator: str
    header: Row
    labels: list[Row]
    """The other rows of text around the header; one may hold the units."""
    sample: list[Row]
    """The first rows of data."""

    def index(self, name: str) -> int:
        """The position of the column of this name."""
        return label_index(self.header.cells, name, f"{self.path}: line {self.header.line}")

    def decimal_marks(self) -> set[str]:
        """The decimal marks that the first rows prove, or else that the separator implies."""
        proven = proven_marks(cell for row in self.sample for cell in row.cells)
        if proven or self.separator == ";":
            return proven
        commas = any("," in cell and is_value(cell) for row in self.sample for cell in row.cells)
        return set() if commas else {"."}

    @property
    def last_label(self) -> int:
        """The number of the line above the data."""
        return max(row.line for row in (self.header, *self.labels))

    def regular_columns(self, *indices: int) -> list[list[str]] | None:
        """What `data` holds in these columns, but quickly; None unless all lines are plain rows."""
        body, separator = self.lines[self.last_label :], self.separator
        if (
            separator == " "
            or {line.count(separator) for line in body} != {len(self.header.cells) - 1}
            or any('"' in line or _COMMENT.match(line) for line in body)
        ):
            return None
        return [[line.split(separator, i + 1)[i].strip() for line in body] for i in indices]

    def data(self) -> Iterator[Row]:
        """The rows under the header, each at least as long as the header."""
        width = len(self.header.cells)
        for row in _rows(self.lines, self.separator, self.last_label):
            if row.comment:
                continue
            if self._is_cut_off(row):
                row.cells[-1:] = [""] * (width - len(row.cells) + 1)
            short = len(row.cells) < width and self.separator == " "
            if (short or any(row.cells[width:])) and _count_values(row.cells) > 1:
                raise self._wrong_width(row)
            row.cells.extend([""] * (width - len(row.cells)))
            yield row

    def _is_cut_off(self, row: Row) -> bool:
        """A logger that loses power ends in mid-row, perhaps in mid-number."""
        unfinished = row.line == len(self.lines) and not self.lines[-1].endswith("\n")
        return unfinished and len(row.cells) < min(
            len(self.header.cells), *(len(other.cells) for other in self.sample[:-1] or [row])
        )

    def _wrong_width(self, row: Row) -> InputError:
        remedy = {
            ",": "If the commas also mark decimals or thousands, save the log with semicolons.",
            " ": "Save the log with commas or tabs, so that names and gaps stay in their columns.",
        }.get(self.separator, "Give every column a name.")
        return InputError(
            f"{self.path}: line {row.line}: {self.lines[row.line - 1].strip()!r:.60} has "
            f"{len(row.cells)} cells, but the header in line {self.header.line} has "
            f"{len(self.header.cells)}. {remedy}"
        )


def split_lines(path: Path, text: str) -> list[str]:
    """The lines of a log, with their line ends."""
    lines = _LINE.findall(text)
    if max(map(len, lines), default=0) > MAX_LINE:
        raise InputError(
            f"{path}: a line is longer than the limit of {MAX_LINE} characters. "
            "Save the log with one row per time and one column per signal."
        )
    return lines


def find_layout(path: Path, lines: list[str], column: str = "") -> Layout:
    """The layout under which `column` heads a column of data, or else the likeliest one."""
    first = lines[: bisect.bisect(list(accumulate(map(len, lines[:HEAD_LINES]))), HEAD_SIZE)]
    heads = {separator: _head(first, separator) for separator in _SEPARATORS}
    order = sorted(heads, key=lambda separator: -sum(data for _, data in heads[separator]))
    possible = [layout for s in order for layout in _layouts(path, lines, s, heads[s])]
    if not possible:
        raise InputError(
            f"{path}: found no row of column names with rows of numbers under it in the first "
            f"{HEAD_LINES} lines or {HEAD_SIZE:,} characters. Save the log as CSV, with a header "
            f"such as time,{column or 'speed'}."
        )
    named = [layout for layout in possible if matches(layout.header.cells, column)]
    if not named:
        return min(reversed(possible), key=lambda x: (order.index(x.separator), _penalty(x)))
    best = min(named, key=lambda layout: (order.index(layout.separator), _penalty(layout)))
    # A logger may repeat its header; the data starts under the first.
    return next(layout for layout in named if layout.header.cells == best.header.cells)


def _layouts(
    path: Path, lines: list[str], separator: str, head: list[tuple[Row, bool]]
) -> Iterator[Layout]:
    """A layout for each row that could be the header; those nearer to their data come first."""
    for labels, sample in _blocks(head):
        for row in reversed(labels):
            header = _rejoined_header(row, lines, sample) if separator == " " else row
            if sum(map(bool, header.cells)) > 1:
                others = [other for other in labels if other is not row]
                yield Layout(path, lines, separator, header, others, sample)


def _penalty(layout: Layout) -> tuple[int, int]:
    """Low for the header of the longest table, with a name for each column."""
    names = sum(map(bool, layout.header.cells))
    return -len(layout.sample), abs(names - len(layout.sample[0].cells))


def _rows(lines: list[str], separator: str, skip: int = 0) -> Iterator[Row]:
    """The rows that hold anything, after the first `skip` lines."""
    index = skip
    while index < len(lines):
        line, comment = _COMMENT.subn(r"\1", lines[index])
        index = start = index + 1
        if separator == " ":
            cells = [quoted or bare for quoted, bare in _BLANK_CELL.findall(line)]
        elif '"' in line:
            cells, index = _quoted_row(line, lines, index, separator)
        else:
            cells = line.split(separator)
        cells = list(map(str.strip, cells))
        if any(cells):
            yield Row(start, cells, bool(comment))


def _quoted_row(line: str, lines: list[str], index: int, separator: str) -> tuple[list[str], int]:
    """The cells of a row that may go on inside quotes, and the index of the line after it."""
    for more in ([], lines[index : index + 10]):
        reader = csv.reader(
            [re.sub(f'" +(?={re.escape(separator)}|$)', '"', text) for text in (line, *more)],
            delimiter=separator,
            skipinitialspace=True,
            strict=True,
        )
        try:
            cells = next(reader)
        except csv.Error:
            continue
        # Two stray quotes, as in 17" rims, must not swallow the rows of data between them.
        between = more[: max(reader.line_num - 2, 0)]
        if not any(_count_values(text.strip().split(separator)) > 1 for text in between):
            return cells, index + reader.line_num - 1
    return line.split(separator), index


def _head(lines: list[str], separator: str) -> list[tuple[Row, bool]]:
    """The first rows, each with whether it is data."""
    head: list[tuple[Row, bool]] = []
    run = 0
    for row in _rows(lines, separator):
        # In "1, 2, 3" the blanks only pad.
        padded = separator == " " and any(cell.endswith(",") for cell in row.cells)
        data = not (row.comment or padded) and _count_values(row.cells) > 1
        head.append((row, data))
        run = run + 1 if data else 0
        if run == _SAMPLE_ROWS:
            break
    return head


def _count_values(cells: list[str]) -> int:
    """How many cells hold a value, up to three. The "1" in a row of units is none."""
    filled = [cell for cell in cells if not is_gap(cell)]
    values = list(islice((cell for cell in filled if cell != "1" and is_value(cell)), 3))
    if values or (filled and filled[0] == "1"):
        return min(len(values) + filled.count("1"), 3)
    return 0


def _blocks(head: list[tuple[Row, bool]]) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each group of rows of text, with the rows of data that follow it."""
    labels: list[Row] = []
    sample: list[Row] = []
    for row, data in head:
        if data:
            sample.append(row)
        elif not _count_values(row.cells) and not row.cells[0].lower().startswith("sep="):
            if sample:
                if labels:
                    yield labels, sample
                labels, sample = [], []
            labels.append(row)
    if labels and sample:
        yield labels, sample


def _rejoined_header(row: Row, lines: list[str], sample: list[Row]) -> Row:
    """Where blanks separate the columns, rejoin names such as "Yaw rate [deg/s]"."""
    line = _COMMENT.sub("", lines[row.line - 1]).strip()
    for cells in (
        row.cells,
        re.split(r"\s{2,}|\t", line),
        re.split(r"\s+(?![\s\[(])", line),
        re.split(r"(?<=[\])])\s+", line),
    ):
        if len(cells) == len(sample[0].cells):
            return row._replace(cells=cells)
    return row
