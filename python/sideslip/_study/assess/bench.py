"""What every test shares: driving a scenario's vehicle through manoeuvres, and the score."""

from __future__ import annotations

import dataclasses
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from sideslip._base.errors import InputError, SideslipWarning, SimulationError
from sideslip._base.schema import in_unit
from sideslip._scenario.load import Scenario
from sideslip._scenario.resolved import resolve
from sideslip._signals import per_wheel
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.conventions import PROBE_TIME, mismatch
from sideslip._study.run import PreparedRun, Progress, Run
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS

KMH = 1 / 3.6
START = 0.5
"""s of straight running before each manoeuvre."""
SIDES = {"left": 1, "right": -1}
ROLLED_OVER = math.radians(25)

Speed = Annotated[float, in_unit("m/s"), Field(ge=2, le=100)]

_REPLACED = ("manoeuvre", "duration", "record_step", "measured", "sweep", "assess")
_DRIVEN = (
    "steer_driver",
    "steer",
    "speed_target",
    *per_wheel("drive_torque"),
    *per_wheel("brake_driver"),
)
"""Time tables that would take the place of the test's driver."""


class Trial(NamedTuple):
    """A run, and why it is void: "" if it ran to its end on its wheels."""

    result: Run
    failure: str


def _without_manoeuvre(scenario: Scenario) -> Scenario:
    data = {key: value for key, value in scenario.data.items() if key not in _REPLACED}
    if isinstance(data.get("signals"), dict):
        data["signals"] = {k: v for k, v in data["signals"].items() if k not in _DRIVEN}
    return dataclasses.replace(scenario, data=data)


def _distinct(messages: list[str]) -> list[str]:
    """The first of each kind: runs at several speeds warn of one thing with other numbers."""
    kinds: dict[str, str] = {}
    for message in messages:
        kinds.setdefault(re.sub(r"[\d.]+", "", message), message)
    return list(kinds.values())


class Bench:
    """A scenario's vehicle, plant, road, controller and actuators, without its manoeuvre."""

    def __init__(self, test: str, scenario: Scenario) -> None:
        self.test = test
        self.stated = scenario
        self._scenario = _without_manoeuvre(scenario)
        self.resolved = resolve(self._scenario)
        self.vehicle = self.resolved.vehicle
        self.warnings = self._caveats()
        self.runs: list[dict[str, Any]] = []
        self._results: list[Run] = []
        self._criteria: list[dict[str, Any]] = []
        self._trusted = self.resolved.settings.plant.model in PLANTS
        self.progress: Progress = lambda fraction: None
        self._done, self._until, self._runs_left = 0.0, 1.0, 1

    def error(self, key: str, text: str) -> InputError:
        """The error for a key of the scenario."""
        return InputError(f"{self.stated.source}: {key}: {text}")

    def option(self, name: str) -> str:
        """The dotted key of one of the test's options."""
        return f"assess.{self.test}.{name}"

    def require(self, signals: Iterable[str], plant: str = "eight_dof") -> None:
        """Refuse a plant that lacks one of these outputs. `plant` has them all."""
        if missing := [name for name in signals if name not in self.resolved.plant.outputs]:
            raise self.error(
                "plant.model",
                f"{self.test} needs {', '.join(missing)}, which this plant does not give. "
                f"Use --plant {plant}, or name your FMU's variables in [plant.map].",
            )

    def warn_if_linear(self) -> None:
        """For tests at the limit of grip, which linear tyres do not have."""
        plant = self.resolved.settings.plant
        if plant.model in LINEAR_PLANTS or "linear" in plant.tyres:
            self.warnings.append(
                f"Linear tyres never lose grip, so {self.test} says little about this vehicle. "
                "Use eight_dof or full_vehicle with Pacejka tyres."
            )

    def expect(self, runs: int, until: float = 1.0) -> None:
        """About this many runs will take the progress to `until`."""
        self._runs_left, self._until = runs, until

    def gentle_steer(self, speed: float) -> float:
        """A road-wheel angle that is safely in the linear range: Ackermann's for 0.5 m/s2."""
        return min(0.5 * min(self.resolved.mu + 0.01, 1) * self.vehicle.wheelbase / speed**2, 0.1)

    def drive(self, manoeuvre: dict[str, Any], duration: float, sample: float = 0.005) -> Trial:
        """Run a manoeuvre, recording about every `sample` seconds."""
        if not self._trusted:
            self._trusted = True
            self._check_conventions(manoeuvre["speed"])
        step = self.resolved.settings.step
        record_step = step * max(math.floor(sample / step + 1e-6), 1)
        changes = {
            "manoeuvre": {"start": START, **manoeuvre},
            "record_step": record_step,
            "duration": record_step * math.ceil(duration / record_step),
        }
        scenario = dataclasses.replace(self._scenario, data=self._scenario.data | changes)
        trial = self._run(PreparedRun(scenario))
        self._check_speed(trial.result, manoeuvre["speed"])
        if "roll" in trial.result and (np.abs(trial.result["roll"]) >= ROLLED_OVER).any():
            return trial._replace(failure="The vehicle rolled over.")
        return trial

    def record(self, trial: Trial, passed: bool, /, **values: Any) -> dict[str, Any]:
        """Add a run's row to the table."""
        row = {**values, "passed": bool(passed) and not trial.failure, "failure": trial.failure}
        self.runs.append(row)
        self._results.append(trial.result)
        return row

    def judge(self, name: str, values: Sequence[float], relation: str, limit: float) -> None:
        """Add the criterion that all `values` keep to `limit`. One that is NaN fails it."""
        known = [value for value in values if not math.isnan(value)]
        worst = (max if relation == "<=" else min)(known, default=math.nan)
        holds = worst <= limit if relation == "<=" else worst >= limit
        if holds and len(known) < len(values):
            worst, holds = math.nan, False
        self._criteria.append(
            {
                "name": name,
                "value": worst,
                "relation": relation,
                "limit": limit,
                "passed": bool(holds),
            }
        )

    def conclude(
        self, metrics: dict[str, float], deciding: Sequence[dict[str, Any]] | None = None
    ) -> Assessment:
        """The verdict. None of the `deciding` rows, by default all, may be void."""
        rows = self.runs if deciding is None else deciding
        self.judge("void_runs", [sum(bool(row["failure"]) for row in rows)], "<=", 0)
        self.progress(1.0)
        return Assessment(
            test=self.test,
            scenario=self.stated.name,
            controller=self.resolved.controller_name,
            criteria=self._criteria,
            metrics=metrics,
            runs=self.runs,
            results=self._results,
            warnings=_distinct(self.warnings),
        )

    def _run(self, prepared: PreparedRun) -> Trial:
        # Half of what is left at most, since a search cannot know its length.
        done, share = self._done, (self._until - self._done) / max(self._runs_left, 2)
        self._done += share
        self._runs_left -= 1
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SideslipWarning)
            try:
                trial = Trial(prepared.run(lambda part: self.progress(done + part * share)), "")
            except SimulationError as error:
                if error.result is None:
                    raise
                trial = Trial(error.result, str(error))
        self.warnings += prepared.warnings
        trial.result.warnings += [str(warning.message) for warning in caught]
        return trial

    def _check_conventions(self, speed: float) -> None:
        self._runs_left += len(SIDES)
        step = {"type": "step_steer", "speed": speed}
        left, right = (
            self.drive(step | {"amplitude": side * self.gentle_steer(speed)}, START + PROBE_TIME)
            for side in SIDES.values()
        )
        if not (left.failure or right.failure) and (why := mismatch(left.result, right.result)):
            raise self.error("plant.map", why)

    def _check_speed(self, result: Run, speed: float) -> None:
        """A foreign plant may ignore the speed that it is told, and so take another test."""
        before = result["vx"][result.time <= START]
        if len(before) > 1 and not (np.abs(before - speed) <= 2 * KMH).any():
            raise self.error(
                "plant.map",
                f"the plant starts at {before[-1] / KMH:.1f} km/h where {self.test} asks for "
                f"{speed / KMH:.1f}. Map initial_speed to the FMU's parameter for it, and do "
                "not fix that in [plant.parameters].",
            )

    def _caveats(self) -> list[str]:
        settings, vehicle, caveats = self.resolved.settings, self.vehicle, []
        if settings.signals:
            caveats.append(f"These time tables apply in every run: {', '.join(settings.signals)}.")
        if settings.vehicle is None:
            caveats.append(
                f"There is no [vehicle], so the test assumes a steering ratio of "
                f"{vehicle.steering_ratio:g}, a wheelbase of {vehicle.wheelbase:.2f} m and a "
                f"width of {vehicle.width:.2f} m. Add a [vehicle] table that describes your plant."
            )
        return caveats
