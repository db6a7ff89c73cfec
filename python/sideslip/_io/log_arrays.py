"""Channels from columns of numbers, as a library hands them over from a binary file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import partial
from itertools import groupby, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError, SideslipError
from sideslip._io.log_cells import CellError
from sideslip._io.log_channel import (
    Channel,
    ChannelOverrides,
    Samples,
    label_index,
    no_time_column,
    time_by_name,
    time_order,
    to_seconds,
)
from sideslip._io.log_units import measures


class Column(NamedTuple):
    """Numbers whose times are another column of the same length."""

    name: str
    group: str
    unit: str | None
    values: np.ndarray


def column_channels(path: Path, columns: list[Column]) -> list[Channel]:
    """A channel for each column."""
    return [Channel(c.name, c.group, partial(_read, path, columns, c)) for c in columns]


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, which may be an exception of any class."""
    try:
        yield
    except SideslipError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot read this as {kind} ({str(error) or type(error).__name__:.200}). "
            "Check that it is complete, or export it again."
        ) from None


def _read(path: Path, columns: list[Column], column: Column, options: ChannelOverrides) -> Samples:
    unit = options.unit if options.unit is not None else column.unit
    if options.rate:
        return Samples(np.arange(len(column.values)) / options.rate, column.values, unit)
    clock = _time_column(path, columns, column, options.time_column)
    rows = np.flatnonzero(np.isfinite(clock.values))
    if not rows.size:
        raise InputError(
            f"{path}: the column '{clock.name}' holds no times. Name another with time_column."
        )
    try:
        times = to_seconds(
            clock.values[rows], clock.name, options.time_unit or clock.unit, str(path)
        )
        order = time_order(times, clock.values[rows])
    except CellError as error:
        raise InputError(
            f"{path}: row {rows[error.index] + 1}, column '{clock.name}': {error}"
        ) from None
    return Samples(times[order], column.values[rows][order], unit)


def _time_column(path: Path, columns: list[Column], column: Column, name: str | None) -> Column:
    """Of the columns of this one's length, the time that is nearest to it among nested structs."""
    if name:
        labels, groups = [c.name for c in columns], [c.group for c in columns]
        clock = columns[label_index(labels, name, str(path), groups)]
        if len(clock.values) != len(column.values):
            raise InputError(
                f"{path}: '{name}' has {len(clock.values)} values and '{column.name}' has "
                f"{len(column.values)}. Name the time_column that belongs to it."
            )
        return clock

    def distance(other: Column) -> tuple[int, int]:
        ours, theirs = (f"{c.group}.{c.name}".split(".") for c in (column, other))
        shared = takewhile(bool, map(str.__eq__, ours, theirs))
        return -len(list(shared)), len(theirs)

    peers = sorted((c for c in columns if len(c.values) == len(column.values)), key=distance)
    for _, level in groupby(peers, distance):
        near = list(level)
        index = time_by_name([c.name for c in near], [c.unit for c in near].__getitem__)
        if index is not None:
            return near[index]
    by_unit = next((c for c in peers if measures(c.unit, "s")), None)
    if by_unit is None:
        raise no_time_column(str(path), columns[0].name)
    return by_unit
