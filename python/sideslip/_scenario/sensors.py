"""The sensors of a scenario: those of its sensor set, and those of [sensors.NAME]."""

from __future__ import annotations

import dataclasses
import random
import zlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si
from sideslip._blocks.block import configure
from sideslip._blocks.sensor import Sensor
from sideslip._scenario.parts import LoopPart, Port, block_part
from sideslip._scenario.schema import SensorTable, Settings
from sideslip._signals import DRIVER, MOTION, PLANT_INPUTS, per_wheel
from sideslip._vehicle.parameters import Vehicle
from sideslip._vehicle.sensors import DELAY, PERIOD, Accelerometer, SteerSensor, production_errors

SPECIFIC_FORCES = {"ax": "specific_force_x", "ay": "specific_force_y"}
_ON_DEMAND = (DRIVER.keys() | PLANT_INPUTS.keys()) - {"steer_driver"}
"""The pedals' production sensors are left out of a loop in which nothing reads them."""


def sensor_tables(settings: Settings, vehicle: Vehicle, plant: LoopPart) -> dict[str, SensorTable]:
    """The sensor of each signal that has one."""
    if settings.sensor_set == "ideal":
        return dict(settings.sensors)
    has_wheels = plant.outputs.keys() >= set(per_wheel("wheel_speed"))
    period = settings.step * max(round(PERIOD / settings.step), 1)
    tables = {}
    for name, errors in production_errors(vehicle).items():
        exists = name in plant.outputs or name in DRIVER or name in PLANT_INPUTS
        if not exists or (name == "vx" and has_wheels):
            continue
        stated = settings.sensors.get(name, SensorTable())
        draw = random.Random(_seed(name, stated, settings))
        bias = errors.bias * draw.uniform(0.5, 1) * draw.choice((-1, 1))
        typical = errors._asdict() | {"bias": bias, "period": period, "delay": DELAY}
        tables[name] = SensorTable.model_validate(typical | stated.model_dump(exclude_unset=True))
    return dict(settings.sensors) | tables


def sensor_parts(
    tables: Mapping[str, SensorTable],
    read: Collection[str],
    plant: LoopPart,
    units: Mapping[str, str],
    settings: Settings,
    source: str,
) -> Iterator[LoopPart]:
    """The parts that write NAME_measured. `read` are the signals that users' parts ask for."""
    production = settings.sensor_set == "production"
    if production and plant.outputs.keys() & SPECIFIC_FORCES:
        part = block_part("accelerometer", "sensors", Accelerometer(period=settings.step), source)
        felt = MOTION.keys() | plant.inputs.keys() | plant.outputs.keys()
        yield dataclasses.replace(part, inputs={k: v for k, v in part.inputs.items() if k in felt})
    for name, table in tables.items():
        if name in read or name in settings.sensors or name not in _ON_DEMAND:
            sensed = SPECIFIC_FORCES.get(name, name) if production else name
            block = _sensor(name, table, units[name], settings, source)
            inputs, outputs = (
                {sensed: Port("u", units[name])},
                {f"{name}_measured": Port("y", units[name])},
            )
            yield LoopPart(
                f"sensor_{name}", f"sensors.{name}", block, inputs, outputs, frozenset(inputs)
            )
    if production and "steer" in read and "steer" not in tables:
        yield block_part("sensor_steer", "sensors.steer", SteerSensor(period=settings.step), source)


def _sensor(name: str, table: SensorTable, unit: str, settings: Settings, source: str) -> Sensor:
    values: dict[str, Any] = {
        "period": table.period or settings.step,
        "seed": _seed(name, table, settings),
        # Under Jacobi, the exchange is the first step of the delay.
        "delay": max(table.delay - settings.step * (settings.coupling == "jacobi"), 0.0),
    }
    for key in ("noise", "bias", "resolution"):
        try:
            values[key] = to_si(getattr(table, key), unit)
        except UnitError as error:
            raise InputError(f"{source}: sensors.{name}.{key}: {error}") from None
    return configure(Sensor, values, source, f"sensors.{name}")


def _seed(name: str, table: SensorTable, settings: Settings) -> int:
    """Each sensor has its own stream of noise, whatever others there are."""
    return zlib.crc32(f"{settings.seed if table.seed is None else table.seed} {name}".encode())
