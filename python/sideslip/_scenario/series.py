"""A [signals.NAME] or [measured.NAME] table: its keys, and the numbers behind it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import BeforeValidator, StrictBool, StrictStr

from sideslip._base.errors import InputError, suggest
from sideslip._base.schema import Table, in_unit
from sideslip._base.units import UnitError, conversion, to_si
from sideslip._blocks.table import MAX_ROWS, ShortTimeTable, TimeTable
from sideslip._signals import SIGNALS, per_wheel

Samples = tuple[np.ndarray, np.ndarray]
"""Times and values."""

_Seconds = Annotated[float, in_unit("s")]
_DERIVATIVE_SPAN = 0.1
"""s. The yaw acceleration is a central difference over this span, which averages noise."""
_MIN_SIDESLIP_SPEED = 1.0
"""m/s. Below it, a sideslip angle is not moved."""


def _interpolation(value: object) -> object:
    if value not in ("hold", "linear"):
        raise ValueError(f"unknown choice {value!r:.60}. {suggest(str(value), ('hold', 'linear'))}")
    return value


def _columns(value: object) -> object:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"expected a name or a list of names, in quotes, not {value!r:.60}.")
    return value


def _point(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("expected [x, y]: ahead of the centre of gravity, and to its left.")
    return value


def _key(default: Any, description: str) -> Any:
    return pydantic.Field(default=default, description=description)


class Series(Table):
    """A signal over time, written out or read from a log."""

    time: list[_Seconds] | None = _key(None, "The times of a table that is written out")
    value: Any = _key(None, "The value at each of these times, or one constant")
    interpolation: Annotated[Literal["hold", "linear"], BeforeValidator(_interpolation)] = _key(
        "linear", "What applies between the times. Only for [signals]"
    )
    file: StrictStr | None = _key(None, "The log, relative to the scenario")
    dbc: StrictStr | None = _key(None, "The database that decodes a log of CAN frames")
    column: Annotated[str | list[str], BeforeValidator(_columns)] | None = _key(
        None, "The log's channel, by default NAME. A list gives their mean"
    )
    unit: StrictStr | None = _key(None, "Overrides the log's unit")
    gain: Annotated[float, in_unit("")] = _key(1.0, "Multiplies the values")
    offset: Any = _key(0.0, "Is added after the gain, in the signal's unit")
    despike: StrictBool = _key(False, "Replace spikes of one or two samples by the local median")
    position: Annotated[list[Annotated[float, in_unit("m")]], BeforeValidator(_point)] | None = (
        _key(None, "The sensor's [x, y] from the centre of gravity, to which the values are moved")
    )
    time_column: StrictStr | None = _key(None, "The log's column of times")
    time_unit: StrictStr | None = _key(None, "Overrides the log's unit of time")
    rate: Annotated[float, in_unit("Hz"), pydantic.Field(gt=0)] | None = _key(
        None, "The sample rate of a log that has no times"
    )
    time_shift: _Seconds = _key(0.0, "Is added to the times")

    @pydantic.model_validator(mode="after")
    def _one_time_base(self) -> Self:
        if self.rate and (self.time_column or self.time_unit or self.file is None):
            raise ValueError("rate stands in for a log's times. Remove it, or the keys of time.")
        return self


def read_series(
    series: Series,
    name: str,
    unit: str,
    where: str,
    *,
    wheel_radius: float | None = None,
    others: Mapping[str, Series] | None = None,
) -> Samples:
    """Times, and values in `unit`.

    `wheel_radius` converts a wheel speed that is logged as a speed. `others` are the scenario's
    other series, whose yaw rate and speed move a value from its sensor's `position`.
    """
    times, values = _unscaled(series, name, unit, where, wheel_radius)
    times, values = times + series.time_shift, values * series.gain + offset_of(series, unit, where)
    if series.position:
        values = _at_centre(series.position, name, (times, values), others or {}, where)
    return times, values


def time_table(
    series: Series,
    name: str,
    unit: str,
    where: str,
    step: float,
    *,
    wheel_radius: float | None = None,
    others: Mapping[str, Series] | None = None,
) -> TimeTable:
    """The block that plays a series. A new gain, offset or time shift needs no new build."""
    scale = {}
    if series.position:
        times, values = read_series(series, name, unit, where, others=others)
    else:
        times, values = _unscaled(series, name, unit, where, wheel_radius)
        offset = offset_of(series, unit, where)
        scale = {"gain": series.gain, "time_shift": series.time_shift, "offset": offset}
    if len(times) <= MAX_ROWS:
        short = ShortTimeTable(period=step, interpolation=series.interpolation, **scale)
        short.set_rows(times, values)
        return short
    block = TimeTable(period=step, interpolation=series.interpolation, **scale)
    block.times, block.values = times.tolist(), values.tolist()
    return block


def offset_of(series: Series, unit: str, where: str) -> float:
    """The series' offset in `unit`."""
    try:
        offset = to_si(series.offset, unit)
    except UnitError as error:
        raise InputError(f"{where}.offset: {error}") from None
    if not np.isfinite(offset):
        raise InputError(f"{where}.offset: expected a finite number.")
    return offset


def _unscaled(
    series: Series, name: str, unit: str, where: str, wheel_radius: float | None
) -> Samples:
    if series.file is None:
        return _written(series, unit, where)
    if series.time is not None or series.value is not None:
        raise InputError(f"{where}: give either file, or time and value. Remove one of them.")
    from sideslip._io.logs import read_signal

    columns = series.column if isinstance(series.column, list) else [series.column or name]
    try:
        channels = [
            read_signal(
                Path(series.file),
                column,
                unit,
                unit=series.unit,
                time_column=series.time_column,
                time_unit=series.time_unit,
                rate=series.rate,
                despike=series.despike,
                dbc=Path(series.dbc) if series.dbc else None,
                radius=wheel_radius if name in per_wheel("wheel_speed") else None,
            )
            for column in columns
        ]
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    times, first = channels[0]
    return times, np.mean([first, *(np.interp(times, *other) for other in channels[1:])], axis=0)


def _at_centre(
    position: list[float], name: str, samples: Samples, others: Mapping[str, Series], where: str
) -> np.ndarray:
    """What a sensor at the centre of gravity of the rigid body would have read."""
    (x, y), (times, values) = position, samples

    def other(*names: str) -> Samples:
        found = next((key for key in names if key in others), None)
        if found is None:
            raise InputError(
                f"{where}.position: moving {name} needs the log's {names[0]}. "
                f"Add [measured.{names[0]}]."
            )
        return read_series(others[found], found, SIGNALS[found].unit, where, others=others)

    if name not in ("ax", "ay", "vx", "vy", "sideslip", "speed_target"):
        raise InputError(
            f"{where}.position: only ax, ay, vx, vy, sideslip and speed_target depend on the "
            "sensor's position. Remove the key."
        )
    gyro = other("yaw_rate")
    yaw_rate = np.interp(times, *gyro)
    if name in ("ax", "ay"):
        before, after = (
            np.clip(times + side * _DERIVATIVE_SPAN / 2, gyro[0][0], gyro[0][-1])
            for side in (-1, 1)
        )
        change = np.interp(after, *gyro) - np.interp(before, *gyro)
        yaw_acceleration = change / np.maximum(after - before, 1e-9)
        if name == "ax":
            return values + yaw_acceleration * y + yaw_rate**2 * x
        return values - yaw_acceleration * x + yaw_rate**2 * y
    if name != "sideslip":
        return values - yaw_rate * x if name == "vy" else values + yaw_rate * y
    vx = np.interp(times, *other("vx", "speed_target"))
    vy = (vx - yaw_rate * y) * np.tan(values) - yaw_rate * x
    return np.where(vx > _MIN_SIDESLIP_SPEED, np.arctan2(vy, vx), values)


def _written(series: Series, unit: str, where: str) -> Samples:
    if series.value is None or series.value == []:
        raise InputError(f"{where}: give time and value, or file and column.")
    given = series.value if isinstance(series.value, list) else [series.value]
    times = np.array([0.0] if series.time is None else series.time)
    if len(times) != len(given):
        raise InputError(
            f"{where}: time has {len(series.time or ())} entries and value has {len(given)}. "
            "Give one value for each time."
        )
    if (backwards := np.flatnonzero(np.diff(times) < 0)).size:
        at = backwards[0]
        raise InputError(
            f"{where}.time: {times[at + 1]:g} follows {times[at]:g}. Put the times in order."
        )
    try:
        values = np.array([to_si(value, series.unit or unit) for value in given])
        gain, offset = conversion(series.unit, unit) if series.unit else (1.0, 0.0)
    except UnitError as error:
        raise InputError(f"{where}.value: {error}") from None
    if not np.isfinite(values).all():
        raise InputError(f"{where}.value: expected finite numbers.")
    return times, gain * values + offset
