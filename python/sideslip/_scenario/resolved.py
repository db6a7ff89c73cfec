"""Checking a scenario and designing its blocks: everything short of wiring them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._base.schema import validate
from sideslip._blocks.block import Block, configure, design
from sideslip._master.fmu_info import inspect_fmu
from sideslip._scenario.choices import controller_choice, controller_name, manoeuvre_choice
from sideslip._scenario.instruments import sensor_part, table_part
from sideslip._scenario.load import Scenario, merge
from sideslip._scenario.models import (
    DEFAULT_VEHICLE,
    component_part,
    model_fmu,
    plant_part,
    vehicle_in_fmu,
)
from sideslip._scenario.parts import Part, block_part, fmu_part
from sideslip._scenario.schema import Foreign, Settings
from sideslip._scenario.series import read_series
from sideslip._scenario.stored import resolved
from sideslip._signals import SIGNALS, per_wheel
from sideslip._vehicle.actuators import ActuatorBlock
from sideslip._vehicle.manoeuvre import Manoeuvre
from sideslip._vehicle.parameters import Vehicle, load_vehicle, shipped_vehicles
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.road import Road

_LIMITER_SIGNALS = ("vx", "vy", "yaw_rate", *per_wheel("wheel_speed"))


def resolve(scenario: Scenario) -> ResolvedScenario:
    """Check a vehicle scenario and design its blocks."""
    if "system" in scenario.data:
        raise InputError(
            f"{scenario.source}: this needs a vehicle scenario, not an SSP. Give a .toml file."
        )
    return ResolvedScenario(scenario)


class ResolvedScenario:
    """A checked scenario. `parts` are its components, in the order of the signal flow."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.source = scenario.source
        self.settings = settings = validate(Settings, scenario.data, self.source)
        self.warnings: list[str] = []

        self._vehicle_is_guessed = False
        self.vehicle = self._vehicle()
        self.driver = self._driver()
        stated = None if settings.vehicle is None else self.vehicle
        self.plant = plant_part(settings.plant, stated, self.driver.speed, self.source)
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
        if settings.plant.model in LINEAR_PLANTS:
            # The pedals cannot change this plant's speed, so they would only wind up.
            self.driver.set_defaults(torque_gain=0.0)

        self.controller_type = settings.controller.get("type", "none")
        self.controller_name = controller_name(self.controller_type)
        self.controller_keys = self._own_controller_keys()
        self.rig = dataclasses.replace(true_rig, vehicle=self._believed_vehicle())
        self.controller_part = self._controller()
        self.controller = self.controller_part.source if self.controller_part else None

        components = settings.components.items()
        self.users = [component_part(*item, true_rig, self.source) for item in components]
        self.users += [self.controller_part] if self.controller_part else []
        # The road never changes, so it need hardly ever be stepped.
        road = Road(friction=settings.road.mu, period=1000 * settings.step)
        world = [
            block_part("road", "road", road, self.source),
            block_part("driver", "manoeuvre", self.driver, self.source),
        ]
        chain = [*self.users, self._actuators(true_rig), self.plant]
        ports = [port for p in (*world, *chain) for port in (*p.inputs.items(), *p.outputs.items())]
        self.units = {name: signal.unit for name, signal in SIGNALS.items()}
        for name, port in ports:
            self.units[name] = self.units.get(name) or port.unit

        tables = [table_part(*named, settings, self.source) for named in self._named("signals")]
        sensors = [sensor_part(*named, settings, self.source) for named in self._named("sensors")]
        self.parts = [*tables, *world, *sensors, *chain]
        for part in self.parts:
            self._check_period(part)
        self.measured = {
            name: read_series(
                settings.measured[name], name, unit, f"{self.source}: measured.{name}"
            )
            for name, unit in self._named("measured")
        }
        self._warn()

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The scenario with every default and unit worked out. It repeats the run."""
        return resolved(self)

    def _vehicle(self) -> Vehicle:
        """The [vehicle] table; without one, what a foreign plant says of itself."""
        table, plant = self.settings.vehicle, self.settings.plant
        if table is not None:
            return load_vehicle(table, self.scenario.folder, self.source)
        if plant.model in PLANTS:
            raise InputError(
                f"{self.source}: vehicle: this table is required. Add [vehicle] with "
                f"a base, which is a file or one of {', '.join(shipped_vehicles())}."
            )
        found = vehicle_in_fmu(model_fmu(plant, self.source))
        self._vehicle_is_guessed = not found
        table = dict(found) if found else {"base": DEFAULT_VEHICLE}
        return load_vehicle(table, self.scenario.folder, plant.model, "")

    def _driver(self) -> Manoeuvre:
        keys = dict(self.settings.manoeuvre)
        self.manoeuvre_type = keys.pop("type", "straight")
        cls = manoeuvre_choice(self.manoeuvre_type, f"{self.source}: manoeuvre.type")
        if series := self.settings.signals.get("speed_target"):
            where = f"{self.source}: signals.speed_target"
            times, values = read_series(series, "speed_target", "m/s", where)
            keys = {"speed": float(np.interp(0, times, values)), "follow_target": True, **keys}
        return configure(cls, keys, self.source, "manoeuvre")

    def _own_controller_keys(self) -> dict[str, Any]:
        own = self.settings.controllers.get(self.controller_name, {})
        return {k: v for k, v in merge(self.settings.controller, own).items() if k != "type"}

    def _believed_vehicle(self) -> Vehicle:
        beliefs = self.controller_keys.get("vehicle")
        if beliefs is None:
            return self.vehicle
        if not isinstance(beliefs, dict):
            beliefs = {"base": beliefs}
        if "base" not in beliefs:
            beliefs = (self.settings.vehicle or self.vehicle.model_dump()) | beliefs
        return load_vehicle(beliefs, self.scenario.folder, self.source, "controller.vehicle")

    def _controller(self) -> Part | None:
        choice = controller_choice(self.controller_type, f"{self.source}: controller.type")
        keys = {key: value for key, value in self.controller_keys.items() if key != "vehicle"}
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
        part = block_part("actuators", "actuators", block, self.source)
        if not block.slip_limiter:
            part.inputs = {k: v for k, v in part.inputs.items() if k not in _LIMITER_SIGNALS}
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

    def _named(self, table: str) -> Iterator[tuple[str, str]]:
        """The signals that a table of tables names, with their units."""
        for name in getattr(self.settings, table):
            if name not in self.units:
                raise InputError(
                    f"{self.source}: {table}.{name}: no component has this signal. "
                    + suggest(name, self.units)
                )
            yield name, self.units[name]

    def _warn(self) -> None:
        if hasattr(self.controller, "warnings"):
            self.warnings += self.controller.warnings(self.rig)  # type: ignore[union-attr]
        if self._vehicle_is_guessed and isinstance(self.controller, Block):
            self.warnings.append(
                f"There is no [vehicle], so the controller is designed for {DEFAULT_VEHICLE}. "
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
                "A coasting driver follows no change of speed. Set manoeuvre.hold_speed = true."
            )
