"""A scenario that is checked and whose blocks are designed: everything short of wiring them."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.schema import validate
from sideslip._blocks.block import Block, configure, design
from sideslip._scenario.actuators import actuator_parts, before_drive_actuator
from sideslip._scenario.choices import as_text, block_choice, is_block, load_metrics
from sideslip._scenario.controllers import Chosen, choose, follow_friction, with_own_sensor_set
from sideslip._scenario.faults import ACTUATOR_SIGNALS, with_faults
from sideslip._scenario.load import Scenario
from sideslip._scenario.metric import Metric
from sideslip._scenario.models import block_plant, component_part, plant_part, scenario_vehicle
from sideslip._scenario.parts import LoopPart, Port, block_part
from sideslip._scenario.routing import estimated, true_signal
from sideslip._scenario.schema import SensorTable, Settings
from sideslip._scenario.sensors import sensor_parts, sensor_tables
from sideslip._scenario.series import Samples, read_series, time_table
from sideslip._signals import SIGNALS
from sideslip._vehicle.course import Course
from sideslip._vehicle.manoeuvre import Manoeuvre
from sideslip._vehicle.manoeuvres.lane_change import DoubleLaneChange
from sideslip._vehicle.parameters import Vehicle
from sideslip._vehicle.plants import LINEAR_PLANTS
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.road import road_block


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ResolvedScenario:
    """All that a run, a metric or a report may know of its scenario."""

    scenario: Scenario
    settings: Settings
    vehicle: Vehicle
    vehicle_is_default: bool
    """Neither the scenario nor its plant describes the vehicle."""
    driver: Manoeuvre
    plant: LoopPart
    control: Chosen
    estimation: Chosen
    sensors: Mapping[str, SensorTable]
    users: tuple[LoopPart, ...]
    """The estimator, the components and the controller."""
    parts: tuple[LoopPart, ...]
    """All of them, in the order of the signal flow."""
    units: Mapping[str, str]
    signals: Mapping[str, Samples]
    measured: Mapping[str, Samples]
    metrics: tuple[Metric, ...]
    """The user's own."""

    @property
    def source(self) -> str:
        """What messages call the scenario."""
        return self.scenario.source

    @property
    def rig(self) -> Rig:
        """What the controller was designed for."""
        return self.control.rig

    @property
    def mu(self) -> float:
        """The road's true mean friction, which a controller may not know."""
        return sum(self.settings.road.mu) / 4

    @property
    def controller(self) -> Block | Path | None:
        return self.control.part.source if self.control.part else None

    @property
    def controller_name(self) -> str:
        return self.control.name

    @property
    def manoeuvre_type(self) -> str:
        return as_text(self.settings.manoeuvre.get("type", "straight"))

    @property
    def course(self) -> Course | None:
        """The cones, if the manoeuvre has any."""
        driver = self.driver
        return driver.course(self.vehicle) if isinstance(driver, DoubleLaneChange) else None


def resolve(scenario: Scenario, scripted: Collection[str] = ()) -> ResolvedScenario:
    """Check a vehicle scenario and design its blocks. A script may set the `scripted` commands."""
    source, data = scenario.source, scenario.data
    if "system" in data:
        raise InputError(f"{source}: this needs a vehicle scenario, not an SSP. Give a .toml file.")
    model = data["plant"].get("model") if isinstance(data.get("plant"), dict) else None
    if is_block(model):
        data = data | {"plant": data["plant"] | {"model": as_text(model)}}
    settings = with_own_sensor_set(validate(Settings, data, source))
    vehicle, vehicle_is_default = scenario_vehicle(settings, model, scenario)
    driver = _driver(settings, source)
    mu = sum(settings.road.mu) / 4
    rig = Rig(vehicle, driver.speed, mu, settings.step, settings.actuators)
    rig = dataclasses.replace(rig, sensor_set=settings.sensor_set, coupling=settings.coupling)
    if is_block(model) or ".py:" in settings.plant.model:
        plant = block_plant(model, settings, rig, source)
    else:
        stated = None if settings.vehicle is None else vehicle
        plant = plant_part(settings.plant, stated, driver.speed, source)
    rig = dataclasses.replace(rig, plant_signals=frozenset(plant.outputs))
    _design_driver(driver, rig, settings, source)

    sensors = sensor_tables(settings, vehicle, plant)
    for fault in settings.faults:
        if fault.signal not in ACTUATOR_SIGNALS:
            sensors.setdefault(fault.signal, SensorTable())
    estimation, control, users = _users(scenario, settings, _as_sensed(rig, sensors))
    world = [
        block_part("road", "road", road_block(settings.road, vehicle, settings.step), source),
        block_part("driver", "manoeuvre", driver, source),
    ]
    units = _units([*world, *users, plant], settings, source)
    context: dict[str, Any] = {
        "wheel_radius": vehicle.wheel_radius,
        "others": settings.signals | settings.measured,
    }
    for name, series in settings.signals.items():
        key = f"signals.{name}"
        where = f"{source}: {key}"
        table = time_table(series, name, units[name], where, settings.step, **context)
        world.insert(-2, LoopPart(f"table_{name}", key, table, {}, {name: Port("y", units[name])}))

    written = {name for part in users for name in part.outputs}
    read = {true_signal(name) for part in users for name in part.inputs}
    read |= {*settings.sensors, *settings.measured, *(fault.signal for fault in settings.faults)}
    used = {*written, *read, *settings.signals, *scripted}
    if any(fault.signal.startswith("drive_torque") for fault in settings.faults):
        used.add("drive_cut")
    controlled = written | ({"brake_cmd_fl"} if scripted else set())
    actuators = actuator_parts(rig, controlled, used, source)
    if actuators[1:]:
        world, users = (list(map(before_drive_actuator, group)) for group in (world, users))
    sensing = sensor_parts(sensors, read, plant, units, settings, source)
    parts = with_faults([*world, *sensing, *users, *actuators, plant], units, settings, source)
    for part in parts:
        _check_period(part, settings.step, source)
    signals, measured = (
        {
            name: read_series(series, name, units[name], f"{source}: {table}.{name}", **context)
            for name, series in getattr(settings, table).items()
        }
        for table in ("signals", "measured")
    )
    return ResolvedScenario(
        scenario=scenario,
        settings=settings,
        vehicle=vehicle,
        vehicle_is_default=vehicle_is_default,
        driver=driver,
        plant=plant,
        control=control,
        estimation=estimation,
        sensors=sensors,
        users=tuple(users),
        parts=tuple(parts),
        units=units,
        signals=signals,
        measured=measured,
        metrics=load_metrics(settings.metrics, f"{source}: metrics"),
    )


def _driver(settings: Settings, source: str) -> Manoeuvre:
    keys = dict(settings.manoeuvre)
    cls = block_choice("manoeuvre", keys.pop("type", "straight"), f"{source}: manoeuvre.type")
    if series := settings.signals.get("speed_target"):
        where = f"{source}: signals.speed_target"
        times, values = read_series(series, "speed_target", "m/s", where)
        keys = {"speed": float(np.interp(0, times, values)), "follow_target": True, **keys}
    assert not isinstance(cls, Path | None)
    driver = configure(cls, keys, source, "manoeuvre")
    assert isinstance(driver, Manoeuvre)
    return driver


def _design_driver(driver: Manoeuvre, rig: Rig, settings: Settings, source: str) -> None:
    Manoeuvre.design(driver, rig)  # A subclass's own design need not call it.
    design(driver, rig, source)
    if settings.plant.model in LINEAR_PLANTS:
        # The pedals cannot change this plant's speed, so they would only wind up.
        driver.set_defaults(torque_gain=0.0)


def _as_sensed(rig: Rig, sensors: Mapping[str, SensorTable]) -> Rig:
    """The rig for the controller's side, which under production sensors knows no friction."""
    return dataclasses.replace(
        rig,
        mu=1.0 if rig.sensor_set == "production" else rig.mu,
        sensor_delays={name: table.delay for name, table in sensors.items()},
        sensor_periods={name: table.period or rig.step for name, table in sensors.items()},
    )


def _users(
    scenario: Scenario, settings: Settings, rig: Rig
) -> tuple[Chosen, Chosen, list[LoopPart]]:
    estimation = choose("estimator", settings, rig, scenario)
    parts = [estimation.part] if estimation.part else []
    parts += [component_part(*item, rig, scenario.source) for item in settings.components.items()]
    estimates = estimated(name for part in parts for name in part.outputs)
    rig = dataclasses.replace(rig, plant_signals=rig.plant_signals | estimates)
    control = choose("controller", settings, rig, scenario)
    if control.part and "mu" in estimates:
        control = control._replace(part=follow_friction(control.part, control.keys))
    return estimation, control, parts + ([control.part] if control.part else [])


def _units(parts: Iterable[LoopPart], settings: Settings, source: str) -> dict[str, str]:
    """The unit of each signal. The scenario's tables may name no other signal."""
    units = {name: signal.unit for name, signal in SIGNALS.items()}
    for part in parts:
        for name, port in (*part.inputs.items(), *part.outputs.items()):
            units[name] = units.get(name) or port.unit
    named = {f"faults.{i}.signal": fault.signal for i, fault in enumerate(settings.faults)}
    for table in ("signals", "sensors", "measured"):
        named |= {f"{table}.{name}": name for name in getattr(settings, table)}
    for key, name in named.items():
        if name not in units:
            raise UnknownNameError(
                f"{source}: {key}: no component has the signal {name!r:.80}. {suggest(name, units)}"
            )
    return units


def _check_period(part: LoopPart, step: float, source: str) -> None:
    """A period is a whole number of steps."""
    period = part.source.period if isinstance(part.source, Block) else part.period
    if period is None:
        return
    if abs(period / step - round(period / step)) > 1e-6 or period < step / 2:
        raise InputError(
            f"{source}: {part.key}.period: {period:g} s is not a whole number of steps "
            f"of {step:g} s. Set {part.key}.period or step so that it is."
        )
