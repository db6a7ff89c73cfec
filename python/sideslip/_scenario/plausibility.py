"""Values that are valid but unlikely, such as a number whose unit was forgotten."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from sideslip._base.units import to_si
from sideslip._blocks.block import is_built_in
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._signals import SIGNALS, Signal
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS

_BARE_LIMITS = {
    # Key: (the largest likely magnitude, its SI unit, the unit that was probably meant)
    "step": (0.1, "s", "ms"),
    "actuators.*.delay": (1.0, "s", "ms"),
    "actuators.*.time_constant": (1.0, "s", "ms"),
    "actuators.steer.limit": (1.0, "rad", "deg"),
    "actuators.steer.rate_limit": (10.0, "rad/s", "deg/s"),
    "sensors.*.delay": (1.0, "s", "ms"),
    "sensors.*.period": (1.0, "s", "ms"),
    "controller.period": (0.9, "s", "ms"),
    "estimator.period": (0.9, "s", "ms"),
    "manoeuvre.speed": (200 / 3.6, "m/s", "km/h"),
    "manoeuvre.final_speed": (200 / 3.6, "m/s", "km/h"),
    "manoeuvre.rise": (30.0, "s", "ms"),
    "road.bank": (0.45, "rad", "deg"),
    "road.grade": (0.45, "rad", "deg"),
}
_SENSOR_ERRORS = {"noise": 0.015, "resolution": 0.015, "bias": 0.05}
"""A larger share of a signal's range is no sensor's error."""
_FAST, _MAX_STEER_WHEN_FAST = 15.0, math.radians(25)


def implausible(resolved: ResolvedScenario) -> list[str]:
    """A warning for each, with the likely remedy."""
    by_key = dict(_beyond_the_run(resolved)) | dict(_bare_numbers(resolved))
    return [*by_key.values(), *_steer(resolved), *_tyre_loads(resolved), *_series(resolved)]


def _bare_numbers(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    """A value that is written with its unit is taken as meant."""
    limits = dict(_BARE_LIMITS)
    for name in resolved.settings.sensors.keys() & SIGNALS:
        for key, share in _SENSOR_ERRORS.items():
            limits[f"sensors.{name}.{key}"] = _limit(SIGNALS[name], share)
    for index, fault in enumerate(resolved.settings.faults):
        if fault.kind != "gain" and fault.signal in SIGNALS:
            limits[f"faults.{index}.value"] = _limit(SIGNALS[fault.signal], 1.0)
    tables = {key.partition(".")[0] for key in limits} & resolved.scenario.data.keys()
    for key, value in _numbers({table: resolved.scenario.data[table] for table in sorted(tables)}):
        pattern = key if key in limits else next((p for p in limits if fnmatchcase(key, p)), None)
        if pattern and limits[pattern][0] < abs(value) < math.inf:
            _, unit, likely = limits[pattern]
            if likely in ("", unit):
                continue
            yield (
                key,
                (
                    f"{key} is {value:g} {unit}, because a bare number is SI. Write "
                    f'"{value:g} {likely}" if you mean that, or "{value:g} {unit}" to keep it.'
                ),
            )


def _limit(signal: Signal, share: float) -> tuple[float, str, str]:
    return share * signal.largest, signal.unit, signal.display_unit.replace("²", "2")


def _numbers(node: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            yield from _numbers(value, f"{prefix}{key}.")
        elif isinstance(value, int | float):
            yield f"{prefix}{key}", value


def _beyond_the_run(resolved: ResolvedScenario) -> Iterator[tuple[str, str]]:
    settings = resolved.settings
    times = {f"actuators.{name}.delay": table.delay for name, table in settings.actuators}
    times |= {f"sensors.{name}.delay": table.delay for name, table in settings.sensors.items()}
    times |= {f"faults.{i}.at": fault.at for i, fault in enumerate(settings.faults)}
    for key, time in times.items():
        if time >= max(settings.duration, 1.0):
            yield (
                key,
                (
                    f"{key} is {time:g} s, but the run ends at {settings.duration:g} s. "
                    "Check its unit, or raise the duration."
                ),
            )


def _steer(resolved: ResolvedScenario) -> Iterator[str]:
    stated = resolved.settings.manoeuvre.get("amplitude")
    # Papers steer linear plants far; the run then says that it left the plant's range.
    is_linear = resolved.settings.plant.model in LINEAR_PLANTS
    if stated is None or not is_built_in(resolved.driver):
        return
    angle = abs(to_si(stated, "rad"))
    is_sudden = abs(resolved.driver.speed) > _FAST and resolved.manoeuvre_type != "ramp_steer"
    if angle > (
        _MAX_STEER_WHEN_FAST if is_sudden and not is_linear else SIGNALS["steer_driver"].largest
    ):
        ratio = resolved.vehicle.steering_ratio
        remedy = (
            f"If that is the handwheel's angle, divide it by the steering ratio, {ratio:g}."
            if isinstance(stated, str)
            else f'A bare number is in rad: write "{stated:g} deg" if you mean that.'
        )
        yield f"manoeuvre.amplitude is {math.degrees(angle):.0f} deg at the road wheels. {remedy}"


def _tyre_loads(resolved: ResolvedScenario) -> Iterator[str]:
    """A .tir file's forces stop growing with the load at its FZMAX."""
    plant, values = resolved.settings.plant, resolved.plant.parameters
    if plant.model not in PLANTS:
        return
    front, rear = plant.tyres
    for axle, file, load in (
        ("front", front, resolved.vehicle.static_load_front / 2),
        ("rear", rear, resolved.vehicle.static_load_rear / 2),
    ):
        limit = values.get("tyre.FZMAX" if file == front else "rear_tyre.FZMAX")
        if isinstance(limit, float) and load > limit:
            yield (
                f"{file}: FZMAX is {limit:.0f} N, but a {axle} wheel carries {load:.0f} N at rest. "
                "The tyre grips only as at FZMAX. Check vehicle.mass and the file's unit of force, "
                "or use a tyre for this load."
            )


def _series(resolved: ResolvedScenario) -> Iterator[str]:
    settings = resolved.settings
    for table, series in (("signals", resolved.signals), ("measured", resolved.measured)):
        for name, (times, values) in series.items():
            key, is_log = f"{table}.{name}", getattr(settings, table)[name].file is not None
            misses = times[0] >= settings.duration or times[-1] < 0 or times[0] < times[-1] == 0
            if misses and (is_log or table == "measured"):
                yield (
                    f"{key} lies outside the run: its times go from {times[0]:g} to "
                    f"{times[-1]:g} s, and the run's from 0 to {settings.duration:g} s. "
                    f"Set {key}.time_shift = {-times[0]:g}, or check time_unit and the duration."
                )
            # Not the peak, as real logs have spikes.
            size = np.percentile(np.abs(values), 99) if is_log else np.abs(values).max()
            if name in SIGNALS and size > (signal := SIGNALS[name]).largest:
                remedy = f'Give its unit, such as unit = "{_limit(signal, 1)[2]}".'
                if name.startswith("steer"):
                    gain = 1 / resolved.vehicle.steering_ratio
                    remedy += f" For a handwheel angle, set gain = {gain:.4g} too."
                yield f"{key} reaches {size:.3g} {signal.unit}, which no vehicle does. {remedy}"
