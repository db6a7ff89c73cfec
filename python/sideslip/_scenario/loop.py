"""Checking a scenario and designing its blocks: everything short of wiring them."""

from __future__ import annotations

import dataclasses
import zlib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._base.schema import validate
from sideslip._base.units import UnitError, to_si
from sideslip._blocks.block import Block, configure, design, stated_values
from sideslip._blocks.sensor import Sensor
from sideslip._blocks.table import TimeTable
from sideslip._master.fmu_info import inspect_fmu
from sideslip._scenario.choices import controller_choice, controller_name, manoeuvre_choice
from sideslip._scenario.load import Scenario, merge
from sideslip._scenario.models import component_part, model_fmu, plant_part, vehicle_in_fmu
from sideslip._scenario.parts import Part, Port, block_part, fmu_part
from sideslip._scenario.schema import Foreign, Settings
from sideslip._scenario.series import read_series
from sideslip._vehicle.actuators import ActuatorBlock
from sideslip._vehicle.driver import Driver
from sideslip._vehicle.parameters import Vehicle, load_vehicle, shipped_vehicles
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.road import Road
from sideslip._vehicle.signals import SIGNALS, per_wheel

_STAND_IN_VEHICLE = "elmi_suv"
_LIMITER_SIGNALS = ("vx", "vy", "yaw_rate", *per_wheel("wheel_speed"))


def resolve(scenario: Scenario) -> Loop:
    """Check a vehicle scenario and design its blocks."""
    if "system" in scenario.data:
        raise InputError(
            f"{scenario.source}: this needs a vehicle scenario, not an SSP. Give a .toml file."
        )
    return Loop(scenario)


class Loop:
    """A checked scenario. `parts` are its components, in the order of the signal flow."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.source = scenario.source
        self.settings = settings = validate(Settings, scenario.data, self.source)
        self.warnings: list[str] = []

        self.vehicle, is_stated = self._vehicle()
        self.driver = self._driver()
        self.plant = plant_part(
            settings.plant, self.vehicle if is_stated else None, self.driver.speed, self.source
        )
        true_rig = Rig(
            vehicle=self.vehicle,
            speed=self.driver.speed,
            mu=sum(settings.road.mu) / 4,
            step=settings.step,
            actuators=settings.actuators,
            sensor_delays={name: sensor.delay for name, sensor in settings.sensors.items()},
            plant_signals=frozenset(self.plant.outputs),
        )
        design(self.driver, true_rig, self.source)

        self.controller_type = settings.controller.get("type", "none")
        self.controller_name = controller_name(self.controller_type)
        self._controller_keys = self._own_controller_keys()
        self.rig = dataclasses.replace(true_rig, vehicle=self._believed_vehicle())
        self.controller_part = self._controller()
        self.controller = self.controller_part.source if self.controller_part else None

        self.users = [
            component_part(*item, true_rig, self.source) for item in settings.components.items()
        ]
        self.users += [self.controller_part] if self.controller_part else []
        self.parts = [
            self._timed("road", Road(friction=settings.road.mu, period=settings.step)),
            self._timed("driver", self.driver, "manoeuvre"),
            *self.users,
            self._actuators(true_rig),
            self.plant,
        ]
        for part in self.users:
            self._check_period(part)
        self.units = {name: signal.unit for name, signal in SIGNALS.items()}
        for part in self.parts:
            self.units |= {
                name: p.unit
                for name, p in {**part.inputs, **part.outputs}.items()
                if p.unit or name not in self.units
            }
        self.tables = [self._table(name) for name in settings.signals]
        self.sensors = [self._sensor(name) for name in settings.sensors]
        self.measured = {name: self._series("measured", name) for name in settings.measured}
        self._warn(is_stated)

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The scenario with every default and unit worked out. It repeats the run."""
        data = self.settings.model_dump(
            by_alias=True, exclude_none=True, exclude={"controllers", "sweep", "assess"}
        )
        if self.settings.vehicle is not None:
            data["vehicle"] = self.vehicle.model_dump()
        if len(set(self.settings.road.mu)) == 1:
            data["road"]["mu"] = self.settings.road.mu[0]
        data["manoeuvre"] = {"type": self._manoeuvre_type, **stated_values(self.driver)}
        data["manoeuvre"].pop("follow_target", None)
        keys = dict(self._controller_keys) if self.controller else {}
        if isinstance(self.controller, Block):
            keys = stated_values(self.controller)
        if "vehicle" in self._controller_keys:
            keys["vehicle"] = self.rig.vehicle.model_dump()
        data["controller"] = {"type": _as_text(self.controller_type), **keys}
        for table in (data["plant"], *data["components"].values()):
            for key in [key for key, value in table.items() if not value]:
                del table[key]
        return {key: value for key, value in data.items() if value not in ({}, "")}

    def _vehicle(self) -> tuple[Vehicle, bool]:
        """The vehicle, and whether it is the user's word on what the plant should be."""
        table, plant = self.settings.vehicle, self.settings.plant
        if table is not None:
            return load_vehicle(table, self.scenario.folder, self.source), True
        if plant.model in PLANTS:
            raise InputError(
                f'{self.source}: vehicle: this table is required. Add [vehicle] with base = "NAME", '
                f"where NAME is a file or one of {', '.join(shipped_vehicles())}."
            )
        found = vehicle_in_fmu(model_fmu(plant, self.source))
        self._vehicle_is_guessed = not found
        table = dict(found) if found else {"base": _STAND_IN_VEHICLE}
        return load_vehicle(table, self.scenario.folder, plant.model, ""), False

    def _driver(self) -> Driver:
        keys = dict(self.settings.manoeuvre)
        self._manoeuvre_type = keys.pop("type", "straight")
        cls = manoeuvre_choice(self._manoeuvre_type, f"{self.source}: manoeuvre.type")
        if series := self.settings.signals.get("speed_target"):
            where = f"{self.source}: signals.speed_target"
            times, values = read_series(series, "speed_target", "m/s", where)
            keys = {"speed": float(np.interp(0, times, values)), "follow_target": True, **keys}
        return configure(cls, keys, self.source, "manoeuvre")

    def _own_controller_keys(self) -> dict[str, Any]:
        own = self.settings.controllers.get(self.controller_name, {})
        return {k: v for k, v in merge(self.settings.controller, own).items() if k != "type"}

    def _believed_vehicle(self) -> Vehicle:
        beliefs = self._controller_keys.get("vehicle")
        if beliefs is None:
            return self.vehicle
        if not isinstance(beliefs, dict):
            beliefs = {"base": beliefs}
        if "base" not in beliefs:
            beliefs = (self.settings.vehicle or self.vehicle.model_dump()) | beliefs
        return load_vehicle(beliefs, self.scenario.folder, self.source, "controller.vehicle")

    def _controller(self) -> Part | None:
        choice = controller_choice(self.controller_type, f"{self.source}: controller.type")
        keys = {key: value for key, value in self._controller_keys.items() if key != "vehicle"}
        if choice is None:
            return None
        if not isinstance(choice, Path):
            block = configure(choice, keys, self.source, "controller", self.rig)
            return block_part("controller", "controller", block, self.source)
        general = {key: keys.pop(key) for key in Foreign.model_fields if key in keys}
        table = validate(Foreign, general, self.source, "controller")
        table = table.model_copy(update={"parameters": keys | table.parameters})
        part = fmu_part("controller", "controller", choice, table, self.source, {})
        info = inspect_fmu(choice)
        if info.sampled and table.period:
            part.parameters["period"], part.period = table.period, None
        part.sampled = True
        return part

    def _actuators(self, rig: Rig) -> Part:
        limiter = self.settings.actuators.brake.slip_limiter
        possible = rig.plant_signals.issuperset(_LIMITER_SIGNALS)
        if limiter is None:
            limiter = any("brake_cmd_fl" in part.outputs for part in self.users)
        keys = {
            "slip_limiter": limiter and possible,
            "late_outputs": self.settings.coupling == "jacobi",
        }
        block = configure(ActuatorBlock, keys, self.source, "actuators", rig)
        part = self._timed("actuators", block)
        if not block.slip_limiter:
            part.inputs = {k: v for k, v in part.inputs.items() if k not in _LIMITER_SIGNALS}
        return part

    def _timed(self, name: str, block: Block, key: str = "") -> Part:
        part = block_part(name, key or name, block, self.source)
        self._check_period(part)
        return part

    def _check_period(self, part: Part) -> None:
        """A period is a whole number of steps."""
        step = self.settings.step
        block = part.source if isinstance(part.source, Block) else None
        period = block.period if block else part.period
        if period is None:
            return
        if abs(period / step - round(period / step)) > 1e-6 or period < step / 2:
            raise InputError(
                f"{self.source}: {part.key}.period: {period:g} s is not a whole number of steps "
                f"of {step:g} s. Set {part.key}.period or step so that it is."
            )

    def _series(self, table: str, name: str) -> tuple[np.ndarray, np.ndarray]:
        series = getattr(self.settings, table)[name]
        return read_series(series, name, self._unit(table, name), f"{self.source}: {table}.{name}")

    def _unit(self, table: str, name: str) -> str:
        if name not in self.units:
            raise InputError(
                f"{self.source}: {table}.{name}: no component has this signal. "
                + suggest(name, self.units)
            )
        return self.units[name]

    def _table(self, name: str) -> Part:
        times, values = self._series("signals", name)
        block = TimeTable(period=self.settings.step)
        block.times, block.values = times.tolist(), values.tolist()
        block.interpolation = self.settings.signals[name].interpolation
        return Part(
            f"table_{name}", f"signals.{name}", block, {}, {name: Port("y", self.units[name])}
        )

    def _sensor(self, name: str) -> Part:
        table, unit = self.settings.sensors[name], self._unit("sensors", name)
        # Each sensor has its own stream, whatever others there are.
        seed = zlib.crc32(
            f"{self.settings.seed if table.seed is None else table.seed} {name}".encode()
        )
        keys = {"delay": table.delay, "period": table.period or self.settings.step, "seed": seed}
        for key in ("noise", "bias"):
            try:
                keys[key] = to_si(getattr(table, key), unit)
            except UnitError as error:
                raise InputError(f"{self.source}: sensors.{name}.{key}: {error}") from None
        if self.settings.coupling == "jacobi":
            keys["delay"] = max(table.delay - self.settings.step, 0.0)
        block = configure(Sensor, keys, self.source, f"sensors.{name}")
        ports = {name: Port("u", unit)}, {f"{name}_measured": Port("y", unit)}
        part = Part(f"sensor_{name}", f"sensors.{name}", block, *ports, frozenset([name]))
        self._check_period(part)
        return part

    def _warn(self, vehicle_is_stated: bool) -> None:
        if hasattr(self.controller, "warnings"):
            self.warnings += self.controller.warnings(self.rig)  # type: ignore[union-attr]
        if (
            not vehicle_is_stated
            and self._vehicle_is_guessed
            and isinstance(self.controller, Block)
        ):
            self.warnings.append(
                f"There is no [vehicle], so the controller is designed for {_STAND_IN_VEHICLE}. "
                "Add a [vehicle] table that describes your plant."
            )
        changes_speed = self.driver.follow_target or self.driver.final_speed != self.driver.speed
        if changes_speed and self.settings.plant.model in LINEAR_PLANTS:
            self.warnings.append(
                f"The plant {self.settings.plant.model} keeps its initial speed. "
                "Use eight_dof to follow a change of speed."
            )
        if changes_speed and not self.driver.hold_speed:
            self.warnings.append(
                "The driver coasts, and follows no change of speed. Set manoeuvre.hold_speed = true."
            )


def _as_text(choice: Any) -> str:
    """A controller's `type` as a file has it, also when Python gave a class or a block."""
    if isinstance(choice, str):
        return choice
    cls = choice if isinstance(choice, type) else type(choice)
    code = getattr(cls.step, "__code__", None)
    return f"{Path(code.co_filename).absolute() if code else cls.__module__}:{cls.__name__}"
