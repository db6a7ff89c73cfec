"""The test bench: it drives a scenario's vehicle through manoeuvres, and collects the verdict."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from sideslip._base.errors import InputError, SideslipWarning, message_kinds
from sideslip._base.schema import in_unit
from sideslip._progress import Progress
from sideslip._scenario.load import Scenario, load_scenario
from sideslip._scenario.parts import LoopPart
from sideslip._scenario.resolved import resolve
from sideslip._signals import per_wheel
from sideslip._study.assess.assessment import Assessment, Row
from sideslip._study.check.signs import check_signs
from sideslip._study.diagnostics import has_linear_tyres, rolled_over
from sideslip._study.run import PreparedRun
from sideslip._study.run_result import Run
from sideslip._vehicle.plants import PLANTS

KMH = 1 / 3.6
START = 0.5
"""s of straight running before each manoeuvre."""
SIDES = {"left": 1, "right": -1}

Speed = Annotated[float, in_unit("m/s"), Field(ge=2, le=100)]

_REPLACED = ("manoeuvre", "duration", "record_step", "measured", "sweep", "assess")
DRIVEN = (
    "steer_driver",
    "steer",
    "speed_target",
    *per_wheel("drive_torque"),
    *per_wheel("drive_driver"),
    *per_wheel("brake_driver"),
)
"""Time tables that would take the place of the test's driver."""
UNCONTROLLED = {"controller": "none", "estimator": "none", "sensor_set": "ideal", "faults": None}
"""The overrides for a run of the vehicle alone."""
_MEASURED = ("yaw_rate", "ay", "y", "yaw", "roll_rate")
"""The signals with a side that verdicts rest on."""
_MAX_AY_RATIO = 5.0


class Trial(NamedTuple):
    """A run, and why it is void: "" if it ran to its end on its wheels."""

    result: Run
    failure: str

    def metrics(self, *names: str) -> dict[str, float]:
        """These metrics of the run; NaN for one that it lacks."""
        return {name: self.result.metrics.get(name, math.nan) for name in names}


def _without_manoeuvre(scenario: Scenario) -> Scenario:
    data = {key: value for key, value in scenario.data.items() if key not in _REPLACED}
    if isinstance(data.get("signals"), dict):
        data["signals"] = {k: v for k, v in data["signals"].items() if k not in DRIVEN}
    return dataclasses.replace(scenario, data=data)


class Bench:
    """A scenario's vehicle, plant, road, controller and actuators, without its manoeuvre."""

    def __init__(self, test: str, scenario: Scenario) -> None:
        self.test = test
        self.stated = scenario
        self._scenario = _without_manoeuvre(scenario)
        self.resolved = resolve(self._scenario)
        self.vehicle = self.resolved.vehicle
        self.warnings = self._scenario_warnings()
        self.runs: list[Row] = []
        self._results: list[Run] = []
        self._criteria: list[Row] = []
        self._signs_checked = self.resolved.settings.plant.model in PLANTS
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
        if has_linear_tyres(self.resolved):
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

    def drive(
        self,
        manoeuvre: Mapping[str, Any],
        duration: float,
        sample: float = 0.005,
        overrides: Mapping[str, object] | None = None,
    ) -> Trial:
        """Run a manoeuvre, recording about every `sample` seconds."""
        step = self.resolved.settings.step
        record_step = step * max(math.floor(sample / step + 1e-6), 1)
        changes = {
            "manoeuvre": manoeuvre,
            "record_step": record_step,
            "duration": record_step * math.ceil(duration / record_step),
        }
        scenario = dataclasses.replace(self._scenario, data=self._scenario.data | changes)
        trial = self.run(load_scenario(scenario, overrides))
        self._check_speed(trial.result, manoeuvre["speed"])
        return trial

    def record(self, trial: Trial, passed: bool, /, **values: object) -> Row:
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
        criterion = {"name": name, "value": worst, "relation": relation, "limit": limit}
        self._criteria.append(criterion | {"passed": bool(holds)})

    def conclude(
        self, metrics: dict[str, float], deciding: Sequence[Row] | None = None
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
            warnings=list(message_kinds(self.warnings)),
        )

    def run(self, scenario: Scenario) -> Trial:
        """Run a scenario as it is."""
        prepared = PreparedRun(scenario)
        assert prepared.resolved
        if not self._signs_checked:
            self._signs_checked = True
            self._check_signs(prepared.resolved.plant)
        # Half of what is left at most, since a search cannot know its length.
        done, share = self._done, (self._until - self._done) / max(self._runs_left, 2)
        self._done += share
        self._runs_left -= 1
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SideslipWarning)
            result = prepared.attempt(lambda part: self.progress(done + part * share))
        failure, invalid = result.error or "", result._out_of_range
        if "roll" in result and rolled_over(result).any():
            failure = "The vehicle rolled over."
        elif invalid and not has_linear_tyres(self.resolved):
            failure = failure or invalid
        logged = [str(warning.message) for warning in caught]
        if failure:  # The row gives the reason, so no warning repeats it.
            self.warnings += [text for text in result.warnings if text != invalid]
        else:
            self.warnings += result.warnings + logged
        result.warnings += logged
        return Trial(result, failure)

    def _check_signs(self, plant: LoopPart) -> None:
        """With a foreign plant's signs or units wrong, any verdict would be."""
        check = check_signs(plant)
        if check.failure:
            self.warnings.append(f"The plant's signs could not be checked: {check.failure}")
            return
        measured = [name for name in _MEASURED if name in plant.outputs]
        wrong = [name for name in measured if (name in check.flipped) != ("steer" in check.flipped)]
        if not check.basis:
            why = "the plant does not answer the steering. Map steer, and initial_speed."
        elif wrong:
            why = (
                f"steering left makes {', '.join(wrong)} negative, where ISO 8855 has positive. "
                f"Change the sign of the gain of {'steer' if wrong == measured else 'each'}."
            )
        elif not 1 / _MAX_AY_RATIO < check.ay_ratio < _MAX_AY_RATIO:
            why = (
                f"in a gentle turn ay is {check.ay_ratio:.3g} times vx * yaw_rate. "
                "Give the unit of yaw_rate and of ay."
            )
        else:
            if check.flipped:
                self.warnings.append(
                    f"The plant has the wrong sign for ISO 8855 in {', '.join(check.flipped)}. "
                    "`sideslip check` on the scenario gives the right [plant.map]."
                )
            self.warnings += check.warnings
            return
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

    def _scenario_warnings(self) -> list[str]:
        settings, vehicle, found = self.resolved.settings, self.vehicle, []
        if settings.signals:
            found.append(f"These time tables apply in every run: {', '.join(settings.signals)}.")
        if settings.vehicle is None:
            found.append(
                f"There is no [vehicle], so the test assumes a steering ratio of "
                f"{vehicle.steering_ratio:g}, a wheelbase of {vehicle.wheelbase:.2f} m and a "
                f"width of {vehicle.width:.2f} m. Add a [vehicle] table that describes your plant."
            )
        return found
