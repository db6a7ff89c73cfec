"""One signal of a measured log in any format, in seconds and in the unit that the model needs."""

from __future__ import annotations

import contextlib
import gzip
import io
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE, decode_text, read_bytes
from sideslip._io import log_bus, log_matlab, log_tables, log_vbox
from sideslip._io.log_channel import (
    Channel,
    ChannelOverrides,
    Samples,
    label_index,
    matches,
    split_unit,
)
from sideslip._io.log_layout import find_layout, split_lines
from sideslip._io.log_spikes import despiked
from sideslip._io.log_text import read_column, text_channels, with_second_column
from sideslip._io.log_units import convert_column, measures, unit_in_ending

MAX_SIZE = 256 * MEBIBYTE
"""Of a log that is text."""
MAX_BINARY_SIZE = 2048 * MEBIBYTE

_BINARY_SUFFIXES = (".mf4", ".mdf", ".dat", ".mat", ".parquet", ".blf")
_CAN_SUFFIXES = (".asc", ".blf", ".log", ".trc")


class _FileVersion(NamedTuple):
    """A file as it is now, so that the caches notice a change."""

    path: Path
    version: object


class _Log(NamedTuple):
    """The channels of a log or, as its layout depends on the column, the lines of a CSV log."""

    channels: list[Channel]
    lines: list[str] | None = None


class ChannelSummary(NamedTuple):
    """A channel under the name that selects it. Without samples, `problem` says why."""

    name: str
    group: str
    samples: Samples | None
    problem: str = ""


def read_signal(
    path: Path,
    column: str,
    target_unit: str,
    *,
    unit: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    rate: float | None = None,
    dbc: Path | None = None,
    radius: float | None = None,
    despike: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The times (s, never decreasing) and values (in `target_unit`) of one channel of a log.

    `unit` and `time_unit` override the file's own units; with neither, values are taken as they
    are. An empty `target_unit` asks for SI. Rows with a gap in this column are left out. Clock,
    date and Unix times count from the first row. With `radius`, a speed becomes a spin rate.
    """
    options = ChannelOverrides(unit, time_column, time_unit, rate)
    file, database = _file(path), dbc and _file(dbc)
    label, (times, values, stated) = _samples(file, database, column, options, despike)
    if radius and measures(stated or unit_in_ending(label, "m/s"), "m/s"):
        values = convert_column(values, label, stated, "m/s", str(path), "unit") / radius
    else:
        values = convert_column(values, label, stated, target_unit, str(path), "unit")
    return times.copy(), values.copy()


def list_channels(path: Path, dbc: Path | None = None) -> Iterator[ChannelSummary]:
    """Every channel of a log, in the log's own units. Without times, it counts the rows."""
    channels, lines = _open(_file(path), dbc and _file(dbc))
    if lines is not None:
        with _can_hint(path):
            channels = text_channels(find_layout(path, lines))
    labels = [channel.name for channel in channels]
    repeats = Counter(labels)
    for index, channel in enumerate(channels):
        name = channel.name
        if repeats[name] > 1:
            name += f"#{matches(labels, name).index(index) + 1}"
        try:
            samples = _without_gaps(path, name, channel.read(ChannelOverrides()))
        except InputError as error:
            problem = str(error).removeprefix(f"{path}: ")
            try:
                counted = _without_gaps(path, name, channel.read(ChannelOverrides(rate=1.0)))
            except InputError:
                counted = None
            yield ChannelSummary(name, channel.group, counted, problem)
        else:
            bare = split_unit(name)[0] if split_unit(name)[1] == samples.unit else name
            unique = bare != name and matches(labels, bare) == [index]
            yield ChannelSummary(bare if unique else name, channel.group, samples)


def _file(path: Path) -> _FileVersion:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return _FileVersion(path, None)  # Reading it gives the message.
    version = str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ino
    return _FileVersion(path, version)


@lru_cache(maxsize=64)
def _samples(
    file: _FileVersion,
    dbc: _FileVersion | None,
    column: str,
    options: ChannelOverrides,
    despike: bool,
) -> tuple[str, Samples]:
    """The label and the samples of the channel that `column` means."""
    path = file.path
    channels, lines = _open(file, dbc)
    if lines is None:
        labels, groups = [c.name for c in channels], [c.group for c in channels]
        channel = channels[label_index(labels, column, str(path), groups)]
        label, samples = channel.name, channel.read(options)
    else:
        if options.rate:
            lines = with_second_column(lines, column)
        with _can_hint(path):
            layout = find_layout(path, lines, column)
            index = layout.index(column)
        label, samples = layout.header.cells[index], read_column(layout, index, options)
    samples = _without_gaps(path, column, samples)
    return label, samples._replace(values=despiked(samples.values)) if despike else samples


def _without_gaps(path: Path, column: str, samples: Samples) -> Samples:
    present = np.isfinite(samples.values)
    if not present.any():
        raise InputError(f"{path}: the column '{column}' holds no numbers. Choose another.")
    return Samples(samples.times[present], samples.values[present], samples.unit)


@lru_cache(maxsize=2)
def _open(file: _FileVersion, dbc: _FileVersion | None) -> _Log:
    """Tell the format by the first bytes, and where that fails by the name."""
    path, suffix = file.path, _suffix(file.path)
    limit = MAX_BINARY_SIZE if suffix in _BINARY_SUFFIXES else MAX_SIZE
    data = read_bytes(path, limit)
    if data.startswith(b"\x1f\x8b"):
        data = _decompress(path, data, limit)
    if data.startswith((b"MDF     ", b"UnFinMF ")):
        channels = log_bus.mdf_channels(path, data, dbc.path if dbc else None)
    elif dbc:
        channels = log_bus.can_channels(path, data, suffix, dbc.path)
    elif data.startswith(b"LOGG"):
        raise log_bus.needs_dbc(path)
    elif suffix == ".mat" or (data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")):
        channels = log_matlab.matlab_channels(path, data)
    elif data.startswith(b"PAR1") and (suffix == ".parquet" or data.endswith(b"PAR1")):
        channels = log_tables.parquet_channels(path, data)
    elif suffix.startswith((".xls", ".ods")) and data.startswith((b"PK", b"\xd0\xcf")):
        channels = log_tables.workbook_channels(path, data)
    else:
        lines = split_lines(path, decode_text(path, data))
        if not log_vbox.is_vbox(lines, suffix):
            return _Log([], lines)
        channels = log_vbox.vbox_channels(path, lines)
    if not channels:
        raise InputError(
            f"{path}: the log has no channel of numbers. Check that it is the right one."
        )
    return _Log(channels)


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _decompress(path: Path, data: bytes, limit: int) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while unpacked.tell() <= limit and (chunk := file.read(MEBIBYTE)):
                unpacked.write(chunk)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the archive is damaged ({error}). Copy it again.") from None
    if unpacked.tell() > limit:
        raise InputError(
            f"{path}: unpacked, the file is larger than the limit of {limit / MEBIBYTE:g} MiB. "
            "Shorten it."
        )
    return unpacked.getvalue()


@contextlib.contextmanager
def _can_hint(path: Path) -> Iterator[None]:
    """A CAN log and a table of text share some suffixes."""
    try:
        yield
    except InputError as error:
        if _suffix(path) not in _CAN_SUFFIXES:
            raise
        raise InputError(f'{error} If it holds CAN frames, add dbc = "car.dbc".') from None
