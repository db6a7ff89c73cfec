"""The parts that a scenario adds per signal: time tables and sensors."""

from __future__ import annotations

import zlib
from typing import Any

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si
from sideslip._blocks.block import configure
from sideslip._blocks.sensor import Sensor
from sideslip._blocks.table import TimeTable
from sideslip._scenario.parts import Part, Port
from sideslip._scenario.schema import Settings
from sideslip._scenario.series import read_series


def table_part(name: str, unit: str, settings: Settings, source: str) -> Part:
    """The part of [signals.NAME]."""
    key, series = f"signals.{name}", settings.signals[name]
    times, values = read_series(series, name, unit, f"{source}: {key}")
    block = TimeTable(period=settings.step, interpolation=series.interpolation)
    block.times, block.values = times.tolist(), values.tolist()
    return Part(f"table_{name}", key, block, {}, {name: Port("y", unit)})


def sensor_part(name: str, unit: str, settings: Settings, source: str) -> Part:
    """The part of [sensors.NAME]. Its output is NAME_measured."""
    key, table = f"sensors.{name}", settings.sensors[name]
    # Each sensor has its own stream of noise, whatever others there are.
    seed = zlib.crc32(f"{settings.seed if table.seed is None else table.seed} {name}".encode())
    values: dict[str, Any] = {"period": table.period or settings.step, "seed": seed}
    # Under Jacobi, the exchange is the first step of the delay.
    values["delay"] = max(table.delay - settings.step * (settings.coupling == "jacobi"), 0.0)
    for error_kind in ("noise", "bias"):
        try:
            values[error_kind] = to_si(getattr(table, error_kind), unit)
        except UnitError as error:
            raise InputError(f"{source}: {key}.{error_kind}: {error}") from None
    block = configure(Sensor, values, source, key)
    inputs, outputs = {name: Port("u", unit)}, {f"{name}_measured": Port("y", unit)}
    return Part(f"sensor_{name}", key, block, inputs, outputs, frozenset([name]))
