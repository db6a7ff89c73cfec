"""The values that a fit may change: those that it considers by itself, or those of --free."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from sideslip._base.errors import InputError, UnknownNameError, suggest
from sideslip._base.units import GRAVITY, UnitError, to_si
from sideslip._blocks.block import Block, fields
from sideslip._blocks.fields import Parameter
from sideslip._master.inspection import inspect_fmu
from sideslip._scenario.models import vehicle_units
from sideslip._scenario.series import offset_of
from sideslip._study.fit.drive import Drive
from sideslip._vehicle.plants import LINEAR_PLANTS
from sideslip._vehicle.vehicle import Vehicle

ACCELEROMETER_GAIN = "accelerometer_gain"
"""On a rolling body an accelerometer reads more than `ay`. No scenario key holds this factor."""
TOW_HEIGHT = "plant.parameters.tow_height"
"""The higher the tow force acts, the less load a change of speed moves between the axles."""

_SPREADS = {
    # For keys that may be zero or negative: the usual size of a change, and the bounds.
    "toe": (0.005, -0.09, 0.09),
    "camber": (0.03, -0.2, 0.2),
    "roll_steer": (0.1, -1.0, 1.0),
    "roll_camber": (0.5, -2.0, 2.0),
    "compliance_steer": (2e-6, -1e-4, 1e-5),
    "downforce_area": (1.0, -3.0, 8.0),
    "differential_lock": (0.3, 0.0, 1.0),
    "differential_preload": (100.0, 0.0, 1e4),
    "drive_share": (0.3, 0.0, 1.0),
    "brake_share": (0.2, 0.0, 1.0),
    "ackermann": (0.5, -2.0, 2.0),
    "relaxation_length": (0.5, 0.0, 3.0),
    "pneumatic_trail": (0.03, 0.0, 0.3),
    "drag_area": (0.5, 0.0, 30.0),
    "rolling_resistance": (0.01, 0.0, 0.3),
    "roll_centre_height": (0.1, -1.0, 5.0),
    "roll_centre_height_difference": (0.1, -1.0, 1.0),
    "track_difference": (0.1, -1.0, 1.0),
    "tyre_load_sensitivity": (0.1, 0.0, 0.5),
    "tyre_shape": (0.2, 1.0, 1.9),
    "tyre_curvature": (1.0, -5.0, 0.9),
    "tyre_shape_difference": (0.2, -0.8, 0.8),
    "tyre_curvature_difference": (1.0, -4.0, 4.0),
    "bank": (0.03, -0.7, 0.7),
    "grade": (0.03, -0.7, 0.7),
    "time_shift": (0.1, -math.inf, math.inf),
}
_OFFSETS = {"rad": 0.01, "rad/s": 0.01, "m/s2": 0.3, "m/s": 0.3}
_MAX_FACTOR = 10.0
_FREE_WIDENING = 3.0
"""What the user frees may be further off than what we choose."""


@dataclasses.dataclass(frozen=True)
class Unknown:
    """The solver sees the distance from `start` in spreads, which is of order one."""

    key: str
    unit: str
    start: float
    spread: float
    """The standard deviation of a weak prior. If `relative`, that of the logarithm."""
    relative: bool = False
    low: float = -math.inf
    high: float = math.inf
    drive: int | None = None
    """The one log to which it applies."""
    optional: bool = False
    """It keeps its start unless the log contradicts that."""
    guess: float | None = None
    """Where the search begins, if not at `start`."""
    second_guess: float | None = None
    """Where a second search begins, as the first would see no slope that leads there."""
    followers: tuple[tuple[int | None, str, float, int], ...] = ()
    """Keys that follow it: (drive, key, their start, the power of value / start)."""

    @property
    def is_simulated(self) -> bool:
        """Whether a change needs a new simulation."""
        return not self.key.startswith(("measured.", ACCELEROMETER_GAIN))

    def value(self, distance: float) -> float:
        if self.relative:
            return self.start * math.exp(self.spread * distance)
        return min(max(self.start + self.spread * float(distance), self.low), self.high)

    def distance(self, value: float) -> float:
        return (math.log(value / self.start) if self.relative else value - self.start) / self.spread

    def bounds(self) -> tuple[float, float]:
        if self.relative:
            return -math.log(_MAX_FACTOR) / self.spread, math.log(_MAX_FACTOR) / self.spread
        return min(self.distance(self.low), 0), max(self.distance(self.high), 0)

    def changes(self, distance: float, drive: int) -> dict[str, float]:
        """The keys of this log's scenario that it sets."""
        if self.drive not in (None, drive) or not distance:
            return {}
        value = self.value(distance)
        return {self.key: value} | {
            key: start * (value / self.start) ** power
            for owner, key, start, power in self.followers
            if owner in (None, drive)
        }


def chosen_unknowns(drives: Sequence[Drive]) -> list[Unknown]:
    """What handling logs may determine."""
    first = drives[0].resolved
    if first.settings.vehicle is None:
        raise InputError(
            f"{first.source}: vehicle: the fit starts from this table. Add it, or name the "
            "plant's own parameters, as in --free plant.parameters.NAME."
        )
    usual = ["cornering_stiffness_front", "cornering_stiffness_rear", "yaw_inertia"]
    optional = []
    if first.settings.plant.model not in LINEAR_PLANTS:
        usual += ["grip_front", "grip_rear"]
        optional += ["tyre_curvature", "tyre_shape", "relaxation_length"]
        optional += ["downforce_area_front", "downforce_area_rear"]
    if any(drive.rows.keys() & {"roll", "roll_rate"} for drive in drives):
        usual += ["roll_stiffness_front", "roll_damping_front"]
        optional += ["roll_inertia"]
    if at_handwheel := all(map(_handwheel_gain, drives)):
        optional += ["steering_ratio"]
    found = [_usual_unknown(drives, name) for name in usual]
    extra = [_vehicle_unknown(drives, name) for name in optional]
    for i, drive in enumerate(drives):
        if drive.steer:
            steer = f"signals.{drive.steer}"
            found += [_drive_unknown(drive, i, f"{steer}.{k}") for k in ("offset", "time_shift")]
            extra += [] if at_handwheel else [_drive_unknown(drive, i, f"{steer}.gain")]
        biased = (name for name in ("yaw_rate", "ay", "sideslip", "roll") if name in drive.rows)
        extra += [_drive_unknown(drive, i, f"measured.{name}.offset") for name in biased]
    if all(drive.may_tow and drive.is_built_in for drive in drives):
        height = first.vehicle.cg_height
        start = to_si(first.plant.parameters.get("tow_height", 0.0), "m")
        extra += [] if start else [Unknown(TOW_HEIGHT, "m", 0.0, height, low=0.0, high=height)]
    return found + [dataclasses.replace(u, optional=True) for u in extra] + _nuisance(drives)


def _usual_unknown(drives: Sequence[Drive], name: str) -> Unknown:
    """A vehicle's key that is fitted by default, with its followers and first guesses."""
    unknown = _vehicle_unknown(drives, name)
    if name.startswith("roll_"):  # The roll angle shows only the axles' sum.
        rear = name.replace("_front", "_rear")
        follower = None, f"vehicle.{rear}", getattr(drives[0].resolved.vehicle, rear), 1
        return dataclasses.replace(unknown, followers=(follower,))
    if name.startswith("grip"):
        used = max(map(_grip_used, drives))
        guess = min(max(used, unknown.start), 2 * unknown.start)
        # A low lateral acceleration is either a gentle drive or the limit on ice.
        on_ice = 1.1 * used if 0.1 < used / unknown.start < 0.7 else None
        return dataclasses.replace(unknown, guess=guess, second_guess=on_ice)
    return unknown


def free_unknowns(drives: Sequence[Drive], keys: Sequence[str]) -> list[Unknown]:
    """The user's choice. A key of the vehicle or the plant is shared by all logs."""
    found: list[Unknown] = []
    for key in dict.fromkeys(f"vehicle.{k}" if k in Vehicle.model_fields else k for k in keys):
        if key.startswith("vehicle."):
            found.append(_vehicle_unknown(drives, key.removeprefix("vehicle.")))
        elif key.startswith("plant."):
            found.append(_drive_unknown(drives[0], None, key))
        else:
            found += [_drive_unknown(drive, i, key) for i, drive in enumerate(drives)]
    wide = [dataclasses.replace(u, spread=_FREE_WIDENING * u.spread) for u in found]
    return wide + _nuisance(drives)


def _nuisance(drives: Sequence[Drive]) -> list[Unknown]:
    """The yaw rate shows the true `ay`, so that the accelerometer's gain can be told."""
    if not any(drive.rows.keys() >= {"ay", "yaw_rate"} for drive in drives):
        return []
    return [Unknown(ACCELEROMETER_GAIN, "", 1.0, 0.1, low=0.8, high=1.25, optional=True)]


def _vehicle_unknown(drives: Sequence[Drive], name: str) -> Unknown:
    key, vehicle = f"vehicle.{name}", drives[0].resolved.vehicle
    if name not in Vehicle.model_fields:
        raise UnknownNameError(
            f"--free {key}: the vehicle has no such key. {suggest(name, Vehicle.model_fields)}"
        )
    if name != "steering_ratio":
        return _unknown(key, vehicle_units()[name], getattr(vehicle, name))
    gains = [_handwheel_gain(drive) for drive in drives]
    if not all(gains):
        raise InputError(
            f"--free {key}: this needs a log of the handwheel angle, with gain = 1 / ratio. For "
            "an angle at the road wheels, free signals.steer_driver.gain."
        )
    start = 1 / abs(gains[0])
    followers = tuple(
        (i, f"signals.{drive.steer}.gain", math.copysign(1 / start, gain), -1)
        for i, (drive, gain) in enumerate(zip(drives, gains, strict=True))
    )
    return Unknown(key, "", start, 0.2, relative=True, followers=followers)


def _handwheel_gain(drive: Drive) -> float:
    """The gain of the steering's log if it is one over a steering ratio, or else zero."""
    gain = drive.resolved.settings.signals[drive.steer].gain if drive.steer else 0.0
    return gain if 1 / 40 <= abs(gain) <= 1 / 4 else 0.0


def _drive_unknown(drive: Drive, index: int | None, key: str) -> Unknown:
    known = dict(_numbers(drive))
    if key not in known:
        every = [*known, *(f"vehicle.{name}" for name in Vehicle.model_fields)]
        raise UnknownNameError(
            f"{drive.source}: --free {key}: the scenario has no such number. {suggest(key, every)}"
        )
    unknown = dataclasses.replace(_unknown(key, *known[key]), drive=index)
    if key == f"signals.{drive.steer}.time_shift" and not -0.1 < (lag := drive.steer_lag()) < 0.4:
        # So far off, the lag is the log's and not the vehicle's.
        return dataclasses.replace(unknown, guess=unknown.start + lag - 0.1, spread=0.3)
    return unknown


def _numbers(drive: Drive) -> Iterator[tuple[str, tuple[str, float]]]:
    """The unit and value of each key that can be fitted, apart from the vehicle's."""
    resolved, settings = drive.resolved, drive.resolved.settings
    for table in ("signals", "measured"):
        for name, series in getattr(settings, table).items():
            key, unit = f"{table}.{name}", resolved.units[name]
            yield f"{key}.gain", ("", series.gain)
            yield f"{key}.offset", (unit, offset_of(series, unit, drive.source))
            yield f"{key}.time_shift", ("s", series.time_shift)
    yield "road.mu", ("", resolved.mu)
    yield "road.bank", ("rad", settings.road.bank)
    yield "road.grade", ("rad", settings.road.grade)
    for channel, table_of_channel in settings.actuators:
        for name in ("delay", "time_constant"):
            yield f"actuators.{channel}.{name}", ("s", getattr(table_of_channel, name))
    plant = resolved.plant
    yield from _block_numbers("manoeuvre", resolved.driver)
    if isinstance(plant.source, Block):
        yield from _block_numbers("plant.parameters", plant.source)
        return
    for name, variable in inspect_fmu(plant.source).parameters.items():
        try:
            value = to_si(plant.parameters.get(name, variable.start), variable.unit)
        except UnitError:
            continue
        yield f"plant.parameters.{name}", (variable.unit, value)


def _block_numbers(prefix: str, block: Block) -> Iterator[tuple[str, tuple[str, float]]]:
    for field in fields(type(block), Parameter):
        if isinstance(value := getattr(block, field.name), float) and math.isfinite(value):
            yield f"{prefix}.{field.name}", (field.unit, value)


def _unknown(key: str, unit: str, start: float) -> Unknown:
    name = key.rpartition(".")[2].removesuffix("_front").removesuffix("_rear")
    if name in _SPREADS:
        spread, low, high = _SPREADS[name]
        return Unknown(key, unit, start, spread, low=min(low, start), high=max(high, start))
    if name == "offset":
        return Unknown(key, unit, start, _OFFSETS.get(unit, 1.0))
    if key.startswith("actuators."):
        return Unknown(key, unit, start, 0.05, low=0.0)
    if not start:
        raise InputError(f"--free {key}: it is zero. Give it a first guess of the right size.")
    return Unknown(key, unit, start, {"grip": 0.3, "gain": 0.2}.get(name, 0.5), relative=True)


def _grip_used(drive: Drive) -> float:
    """A little more than the grip that the log's lateral acceleration proves."""
    measured, speed = drive.measured({}), drive.resolved.signals.get("speed_target")
    if "yaw_rate" in measured and speed:
        times, yaw_rate = measured["yaw_rate"]
        measured.setdefault("ay", (times, yaw_rate * np.interp(times, *speed)))
    if "ay" not in measured or not drive.resolved.mu:
        return 0.0
    peak = np.percentile(np.abs(measured["ay"][1]), 98)
    return 1.05 * float(peak) / (GRAVITY * drive.resolved.mu)
