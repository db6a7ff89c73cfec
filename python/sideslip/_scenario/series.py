"""The numbers behind a [signals.NAME] or [measured.NAME] table."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, conversion, to_si
from sideslip._scenario.schema import Series


def read_series(series: Series, name: str, unit: str, where: str) -> tuple[np.ndarray, np.ndarray]:
    """Times, and values in `unit`."""
    if series.file is None:
        times, values = _written(series, unit, where)
    elif series.time is not None or series.value is not None:
        raise InputError(f"{where}: give either file, or time and value. Remove one of them.")
    else:
        from sideslip._io.logs import read_signal

        try:
            times, values = read_signal(
                Path(series.file),
                series.column or name,
                unit,
                unit=series.unit,
                time_column=series.time_column,
                time_unit=series.time_unit,
            )
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return times + series.time_shift, values * series.gain


def _written(series: Series, unit: str, where: str) -> tuple[np.ndarray, np.ndarray]:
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
