"""Logs whose channels bring their own times: ASAM MDF, and CAN frames with a DBC database."""

from __future__ import annotations

import contextlib
import gc
import io
import logging
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.text import MEBIBYTE, decode_text, read_text
from sideslip._io.extras import import_extra
from sideslip._io.log_arrays import reading
from sideslip._io.log_channel import Channel, ChannelOverrides, Samples, split_unit

if TYPE_CHECKING:
    from cantools.database import Message, Signal

_MAX_DBC_SIZE = 64 * MEBIBYTE
_CAN_READERS = {
    ".asc": "ASCReader",
    ".blf": "BLFReader",
    ".csv": "CSVReader",
    ".log": "CanutilsLogReader",
    ".trc": "TRCReader",
}

_Frames = list[tuple[float, bytes]]
_FramesById = dict[tuple[str, int, bool], _Frames]
"""By the bus, the identifier, and whether that is an extended one."""
_Decoded = tuple[np.ndarray, dict[str, np.ndarray]]


def needs_dbc(path: Path) -> InputError:
    """The error for raw CAN frames."""
    return InputError(
        f"{path}: the log holds raw CAN frames. Name the database that decodes them, as in "
        'dbc = "car.dbc", or --dbc for `sideslip list`.'
    )


def mdf_channels(path: Path, data: bytes, dbc: Path | None) -> list[Channel]:
    """The channels of an MDF 3 or 4 file; with `dbc`, those of the CAN frames in it too."""
    asammdf = import_extra("asammdf", f"{path}: reading MDF")
    with reading(path, "MDF"), _quiet("asammdf"):
        mdf = asammdf.MDF(io.BytesIO(data), process_bus_logging=False)
        channels = [
            Channel(channel.name, _group_name(group), partial(_read_mdf, path, mdf, g, c))
            for g, group in enumerate(mdf.groups)
            if group.channel_group.cycles_nr and not _is_bus(group)
            for c, channel in enumerate(group.channels)
            if c != mdf.masters_db.get(g)
        ]
        frames = _frames_in_mdf(mdf) if dbc else {}
        if not dbc and not channels and any(map(_is_bus, mdf.groups)):
            raise needs_dbc(path)
    return channels + (_decoded_channels(path, frames, dbc) if dbc else [])


def can_channels(path: Path, data: bytes, suffix: str, dbc: Path) -> list[Channel]:
    """The signals that the database finds in a log of CAN frames."""
    can = import_extra("can", f"{path}: reading a CAN log")
    if suffix not in _CAN_READERS:
        raise InputError(
            f"{path}: dbc decodes CAN logs, which are {', '.join(_CAN_READERS)} or MDF. "
            "Rename the file, or remove dbc."
        )
    file = io.BytesIO(data) if suffix == ".blf" else io.StringIO(decode_text(path, data))
    frames: _FramesById = defaultdict(list)
    with reading(path, "a CAN log"), _quiet("can"):
        for frame in getattr(can, _CAN_READERS[suffix])(file):
            if not (frame.is_error_frame or frame.is_remote_frame):
                key = (str(frame.channel), frame.arbitration_id, frame.is_extended_id)
                frames[key].append((frame.timestamp, bytes(frame.data)))
    return _decoded_channels(path, frames, dbc)


@contextlib.contextmanager
def _quiet(library: str) -> Iterator[None]:
    """These libraries print or log a traceback before they raise."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    except Exception as error:
        # asammdf leaves a half-built object, whose finaliser would print another one later.
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        traceback.clear_frames(error.__traceback__)
        gc.collect()
        sys.unraisablehook = hook
        raise
    finally:
        logger.setLevel(level)


def _is_bus(group: Any) -> bool:
    prefixes = ("CAN_DataFrame", "CAN_ErrorFrame", "CAN_RemoteFrame", "LIN_Frame")
    return any(channel.name.startswith(prefixes) for channel in group.channels)


def _group_name(group: Any) -> str:
    return str(getattr(group.channel_group, "acq_name", ""))  # MDF 3 has none.


def _read_mdf(path: Path, mdf: Any, group: int, index: int, options: ChannelOverrides) -> Samples:
    with reading(path, "MDF"), _quiet("asammdf"):
        # A state with named values counts as its number. Invalid samples are left out.
        channel = [(None, group, index)]
        signal = mdf.select(channel, ignore_value2text_conversions=True, validate=True)[0]
    if signal.samples.dtype.kind not in "biuf" or signal.samples.ndim != 1:
        raise InputError(f"{path}: the column '{signal.name}' holds no numbers. Choose another.")
    if not options.rate and (signal.master_metadata or ("", 0))[1] != 1:
        raise InputError(
            f"{path}: '{signal.name}' is not recorded over time. Give its sample rate, as in "
            'rate = "100 Hz".'
        )
    unit = signal.unit or split_unit(signal.name)[1]
    unit = None if unit and unit.isdigit() else unit  # An array's index.
    return _timed(path, signal.timestamps, signal.samples, unit, options)


def _frames_in_mdf(mdf: Any) -> _FramesById:
    frames: _FramesById = defaultdict(list)
    for group, _ in mdf.whereis("CAN_DataFrame.DataBytes"):
        if mdf.groups[group].channel_group.cycles_nr:
            names = ("ID", "IDE", "BusChannel", "DataLength", "DataBytes")
            # A logger may store a constant as a virtual channel, whose raw value is the row.
            signals = [
                mdf.get(f"CAN_DataFrame.{name}", group, raw=name == "DataBytes") for name in names
            ]
            rows = zip(signals[0].timestamps, *(signal.samples for signal in signals), strict=True)
            for time, identifier, extended, bus, length, data in rows:
                key = (str(int(bus)), int(identifier) & 0x1FFFFFFF, bool(extended))
                frames[key].append((time, bytes(data[: int(length)])))
    return frames


def _decoded_channels(path: Path, frames: _FramesById, dbc: Path) -> list[Channel]:
    """A channel for each signal of each message on each bus. Time counts from the first frame."""
    cantools = import_extra("cantools", f"{path}: decoding CAN frames")
    with reading(dbc, "a DBC database"), _quiet("cantools"):
        text = read_text(dbc, _MAX_DBC_SIZE)
        messages = cantools.database.load_string(text, "dbc", strict=False).messages
    known = {(message.frame_id, message.is_extended_frame): message for message in messages}
    # J1939 identifies a message by its parameter group, whatever the priority and the sender.
    pgn = cantools.j1939.pgn_from_frame_id
    groups = {pgn(message.frame_id): message for message in messages if message.protocol == "j1939"}
    start = min((received[0][0] for received in frames.values()), default=0.0)
    channels = []
    for (_, identifier, extended), received in sorted(frames.items()):
        message = known.get((identifier, extended))
        if message is None and extended:
            message = groups.get(pgn(identifier))
        if message is not None:
            decode = cache(partial(_decode, message, received, start))
            channels += [
                Channel(signal.name, message.name, partial(_read_can, path, decode, signal))
                for signal in message.signals
            ]
    if not channels:
        raise InputError(
            f"{path}: no frame of the log is described in {dbc}. Check that they belong together."
        )
    return channels


def _decode(message: Message, frames: _Frames, start: float) -> _Decoded:
    from cantools.database import DecodeError

    values = {signal.name: np.full(len(frames), np.nan) for signal in message.signals}
    for row, (_, data) in enumerate(frames):
        with contextlib.suppress(DecodeError):  # A multiplexer value that the database lacks.
            decoded = message.decode_simple(data, decode_choices=False, allow_truncated=True)
            for name, value in decoded.items():
                values[name][row] = value
    return np.round(np.array([time for time, _ in frames]) - start, 6), values


def _read_can(
    path: Path, decode: Callable[[], _Decoded], signal: Signal, options: ChannelOverrides
) -> Samples:
    times, values = decode()
    return _timed(path, times, values[signal.name], signal.unit, options)


def _timed(
    path: Path, times: np.ndarray, values: np.ndarray, unit: str | None, options: ChannelOverrides
) -> Samples:
    if options.time_column or options.time_unit:
        raise InputError(
            f"{path}: each channel of this log has its own times. Remove time_column and time_unit."
        )
    if options.rate:
        times = np.arange(len(values)) / options.rate
    order = np.argsort(times, kind="stable")
    unit = options.unit if options.unit is not None else unit or None
    return Samples(times[order].astype(float), values[order].astype(float), unit)
