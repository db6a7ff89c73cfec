"""One scenario's log: how it is replayed, and what the replay is compared with."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from sideslip._base.errors import InputError
from sideslip._io.log_spikes import despiked
from sideslip._master.result import Result
from sideslip._scenario.load import Scenario, load_scenario
from sideslip._scenario.parts import LoopPart, Port, block_part
from sideslip._scenario.resolved import ResolvedScenario, resolve
from sideslip._scenario.series import Samples, read_series, time_table
from sideslip._scenario.wiring import wire
from sideslip._signals import DRIVER, PLANT_INPUTS, per_wheel
from sideslip._study.fit.shooting import RESET, WINDOW, StateReset
from sideslip._study.metrics import MOVING, rms
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS

_COARSE_STEP, _COARSE_TOLERANCE = 0.02, 1e-5
_SETTLING = 1.5
"""s. A plant starts straight, so it needs this long to join a log that starts in a turn."""
_MIN_SAMPLES = 5
_MAX_SIDESLIP = math.radians(12)
_DRIFTING = {"x", "y", "yaw"}
"""Integrals, whose errors grow without bound."""

Changes = Mapping[str, float]


class Drive:
    """A scenario, made ready to replay its log. It is fitted up to `until`."""

    def __init__(self, scenario: Scenario, until: float | None, every_signal: bool) -> None:
        self.source = scenario.source
        stated = resolve(scenario)
        if not stated.measured:
            raise InputError(
                f"{self.source}: measured: there is nothing to fit to. Add [measured.yaw_rate] "
                "with file and column, and ay and sideslip too if the log has them."
            )
        self.scenario = _as_replay(stated)
        self.resolved = resolved = resolve(self.scenario)
        wire(resolved)  # It refuses a measured signal that the run lacks.
        self.duration = resolved.settings.duration
        self.until = self.duration if until is None else min(until, self.duration)
        self.steer = next((n for n in ("steer", "steer_driver") if n in resolved.signals), None)
        self.is_built_in = resolved.settings.plant.model in PLANTS and not resolved.users
        self.may_tow = resolved.manoeuvre_type == "replay" and (
            "max_acceleration" not in resolved.settings.manoeuvre
        )
        """Whether the fit may leave the pedals idle."""
        self.rows = dict(self._fitted_rows(every_signal))
        """By signal, the log's samples that are fitted."""
        if not self.rows:
            raise InputError(
                f"{self.source}: measured: no response of the vehicle, such as yaw_rate, has "
                f"{_MIN_SAMPLES} samples from 0 to {self.until:g} s. Check --until, the duration "
                "and each time_shift."
            )
        self._check_signs()

    def measured(self, changes: Changes) -> dict[str, Samples]:
        """The fitted samples, under these changes of the scenario's keys."""
        found, settings = {}, self.resolved.settings
        for name, rows in self.rows.items():
            times, values = self.resolved.measured[name]
            prefix = f"measured.{name}."
            if own := {k.removeprefix(prefix): v for k, v in changes.items() if prefix in k}:
                times, values = read_series(
                    settings.measured[name].model_copy(update=own),
                    name,
                    self.resolved.units[name],
                    f"{self.source}: measured.{name}",
                    wheel_radius=self.resolved.vehicle.wheel_radius,
                    others=settings.signals | settings.measured,
                )
            found[name] = times[rows], values[rows]
        return found

    def outside_resets(self, times: np.ndarray, windows: bool) -> np.ndarray:
        """Which of these times lie outside the resets of the windows."""
        return (np.fmod(times, WINDOW) > 1.5 * RESET) | (not windows or not self._can_reset())

    def simulation(self, changes: Changes, windows: bool, exact: bool) -> Callable[[], Result]:
        """The replay of the fitted part, ready to run. Unless `exact`, it takes longer steps."""
        settings = self.resolved.settings
        overrides: dict[str, object] = dict(changes)
        step = settings.step
        if not exact and self._may_coarsen():
            step *= max(math.floor(_COARSE_STEP / step + 1e-9), 1)
            overrides |= {"step": step, "record_step": None, "sensor_set": "ideal"}
            overrides["plant.tolerance"] = settings.plant.tolerance or _COARSE_TOLERANCE
            for name, series in settings.signals.items():
                # A zero-order hold delays an input by half a step.
                shift = changes.get(key := f"signals.{name}.time_shift", series.time_shift)
                overrides[key] = shift - (step - settings.step) / 2
        resolved = resolve(load_scenario(self.scenario, overrides))
        if self._can_reset():
            added = tuple(self._reset_parts(resolved, windows))
            resolved = dataclasses.replace(resolved, parts=added + resolved.parts)
        wired = wire(resolved)
        record = {name: wired.record[name] for name in self.rows}
        every = step * max(math.floor(0.005 / step + 1e-9), 1)
        return partial(wired.system.run, every * math.ceil(self.until / every), every, record)

    def _may_coarsen(self) -> bool:
        """Whether nothing in the loop depends on the step."""
        data = self.scenario.data
        is_plain = not data.keys() & {"faults", "sensors", "coupling"} and self.is_built_in
        return is_plain and self.steer is not None and "period" not in data.get("manoeuvre", {})

    def _can_reset(self) -> bool:
        resolved, wind = self.resolved, {"wind_force", "wind_moment"}
        is_taken = any(part.outputs.keys() & wind for part in resolved.parts if part.key != "road")
        return "yaw_rate" in self.rows and wind <= resolved.plant.inputs.keys() and not is_taken

    def _reset_parts(self, resolved: ResolvedScenario, windows: bool) -> Iterator[LoopPart]:
        step, settings = resolved.settings.step, self.resolved.settings
        block = StateReset(
            period=step,
            mass=resolved.vehicle.mass,
            yaw_inertia=resolved.vehicle.yaw_inertia,
            windows=windows,
            has_sideslip="sideslip" in self.rows,
        )
        for name in self.rows.keys() & {"yaw_rate", "sideslip"}:
            series, unit = settings.measured[name], resolved.units[name]
            others = settings.signals | settings.measured
            table = time_table(series, name, unit, self.source, step, others=others)
            yield LoopPart(f"logged_{name}", "fit", table, {}, {f"{name}_logged": Port("y", unit)})
        yield block_part("state_reset", "fit", block, self.source)

    def _fitted_rows(self, every_signal: bool) -> Iterator[tuple[str, np.ndarray]]:
        resolved = self.resolved
        left_out = {*DRIVER, *PLANT_INPUTS, *(() if every_signal else per_wheel("wheel_speed"))}
        if resolved.driver.follow_target:
            left_out |= {"vx", "ax"}
        if resolved.measured.keys() - left_out - _DRIFTING:
            left_out |= _DRIFTING
        start = _SETTLING if self._starts_in_a_turn() and self.until > 2 * _SETTLING else 0.0
        speed = resolved.signals.get("speed_target")
        for name, (times, _) in resolved.measured.items():
            used = (times >= start) & (times <= self.until) & ~self._slides(times)
            if speed:
                used &= np.abs(np.interp(times, *speed)) > MOVING
            if name not in left_out and used.sum() >= _MIN_SAMPLES:
                yield name, np.flatnonzero(used)

    def _slides(self, times: np.ndarray) -> np.ndarray:
        """Whether the real car is in a spin or has just left one, which no replay repeats."""
        if "sideslip" not in self.resolved.measured:
            return np.zeros(len(times), bool)
        logged, sideslip = self.resolved.measured["sideslip"]
        sliding = np.abs(sideslip) > _MAX_SIDESLIP
        if speed := self.resolved.signals.get("speed_target"):
            sliding &= np.abs(np.interp(logged, *speed)) > 3 * MOVING
        slides = np.append(-np.inf, logged[sliding])
        return np.asarray(times - slides[np.searchsorted(slides, times, "right") - 1] < WINDOW)

    def _starts_in_a_turn(self) -> bool:
        start = np.linspace(0, 0.1, 5)
        logs = {**self.resolved.measured, **self.resolved.signals}
        limits = {"yaw_rate": 0.01, "ay": 0.5, self.steer: 0.002}
        return any(
            abs(np.median(np.interp(start, *log))) > limits.get(name, math.inf)
            for name, log in logs.items()
        )

    def steer_lag(self) -> float:
        """By how much the yaw rate follows the steering, from their cross-correlation."""
        if self.steer is None or "yaw_rate" not in self.rows:
            return 0.0
        lags = np.linspace(-3, 3, 121)
        # Of lags that fit alike, as those of a periodic signal do, the shortest counts.
        scores = [self._correlation("yaw_rate", lag) - 0.05 * abs(lag) for lag in lags]
        return float(lags[np.argmax(scores)])

    def _correlation(self, name: str, lag: float) -> float:
        times, values = self.measured({})[name]
        steer = np.interp(times - lag, *self.resolved.signals[str(self.steer)])
        values, steer = values - values.mean(), steer - steer.mean()
        return float(np.mean(values * steer)) / max(rms(values) * rms(steer), 1e-30)

    def _check_signs(self) -> None:
        if self.steer is None or self.resolved.driver.speed < -MOVING:
            return
        for name in sorted(self.rows.keys() & {"yaw_rate", "ay"}):
            if self._correlation(name, 0.1) < -0.6:
                raise InputError(
                    f"{self.source}: measured.{name} has the opposite sign to the steering. Left "
                    f"is positive: negate the gain of measured.{name}, or of signals.{self.steer}."
                )


def _as_replay(resolved: ResolvedScenario) -> Scenario:
    """The scenario with the log's length, with its speed imposed, and without spikes."""
    settings, data = resolved.settings, resolved.scenario.data
    changes: dict[str, object] = {}
    if "duration" not in data:
        step = settings.record_step or settings.step
        end = max(times[-1] for times, _ in resolved.measured.values())
        changes["duration"] = round(step * max(math.floor(end / step + 1e-6), 1), 9)
    inputs = dict(resolved.signals)
    is_driven = resolved.manoeuvre_type == "straight" and bool(inputs)
    has_pedals = settings.manoeuvre.keys() & {"hold_speed", "deceleration"}
    if is_driven and "vx" in resolved.measured and "speed_target" not in inputs and not has_pedals:
        changes["signals.speed_target"] = {"column": "vx"} | data["measured"]["vx"]
        inputs["speed_target"] = resolved.measured["vx"]
    can_tow = "tow_force" in resolved.plant.inputs and settings.plant.model not in LINEAR_PLANTS
    if is_driven and "speed_target" in inputs and can_tow and "tow_force" not in inputs:
        changes["manoeuvre.type"] = "replay"
    for table, logs in (("signals", inputs), ("measured", resolved.measured)):
        for name, (_, values) in logs.items():
            is_stated, clean = "despike" in data[table].get(name, {}), despiked(values)
            if not is_stated and np.abs(clean - values).max() > 0.25 * clean.std():
                changes[f"{table}.{name}.despike"] = True
    scenario = load_scenario(resolved.scenario, changes)
    if settings.vehicle is not None:  # In its stored keys, which any other can then override.
        vehicle = resolved.vehicle.model_dump(exclude_unset=True)
        scenario = dataclasses.replace(scenario, data=scenario.data | {"vehicle": vehicle})
    return scenario
