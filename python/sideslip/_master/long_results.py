"""Reading a result that is on disk in pieces, so that memory does not grow with the duration."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from sideslip._master.recording import SpilledTable
from sideslip._master.result import Result

PIECE_ROWS = 1 << 16
GROUPS = 2000
"""Of rows, each of which keeps its extremes in a thinned result. A plot has fewer pixels."""
EVEN_ROWS = 60_000
"""Kept besides, for paths and phase planes."""

R = TypeVar("R", bound=Result)


def pieces(result: R, overlap: int = 0) -> Iterator[R]:
    """The rows in order. Each piece ends with the first `overlap` rows of the next one."""
    if not isinstance(result._table, SpilledTable):
        yield result
        return
    for first in range(0, len(result), PIECE_ROWS):
        yield _with_data(result, result._table.section(first, first + PIECE_ROWS + overlap))


def between(result: R, start: float, end: float) -> R:
    """At least the rows from `start` to `end`, and one more on each side."""
    if not isinstance(result._table, SpilledTable):
        return result
    origin, second = result._table[:2, 0]
    first, last = ((time - origin) / (second - origin) for time in (start, end))
    return _with_data(result, result._table.section(max(int(first) - 2, 0), int(last) + 3))


def with_peaks_only(result: R) -> R:
    """For drawing: whole rows, among them each signal's least and largest in every short span."""
    table = result._table
    if not isinstance(table, SpilledTable):
        return result
    size, stride = (math.ceil(len(table) / count) for count in (GROUPS, EVEN_ROWS))

    def kept(rows: np.ndarray) -> np.ndarray:
        chosen = np.arange(len(rows)) % stride == 0
        for first in range(0, len(rows), size):
            group = rows[first : first + size]
            chosen[first + group.argmin(axis=0)] = chosen[first + group.argmax(axis=0)] = True
        return np.asarray(rows[chosen])

    return _with_data(result, SpilledTable.of(map(kept, table.blocks()), table.shape[1]))


def with_all_rows_between(peaks: R, whole: R, start: float, end: float) -> R:
    """What `with_peaks_only` kept of `whole`, and every row from `start` to `end`."""
    rows, close = peaks._table, between(whole, start, end)
    if not (
        len(close) and isinstance(rows, SpilledTable) and isinstance(close._table, SpilledTable)
    ):
        return peaks
    first, last = np.searchsorted(peaks.time, close.time[[0, -1]] + [0, 1e-9])
    parts = rows.section(0, first), close._table, rows.section(last, len(rows))
    return _with_data(peaks, SpilledTable.of((b for p in parts for b in p.blocks()), rows.shape[1]))


def last_time(result: Result) -> float:
    """Of a result that has rows."""
    return float(result._table[-1:, 0][0])


def _with_data(result: R, data: SpilledTable) -> R:
    """A run keeps the metrics that it has computed from all its rows."""
    twin = copy.copy(result)
    twin.data = data
    return twin
