"""Running a scenario: to its end, or step by step."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, SideslipWarning, SimulationError
from sideslip._base.schema import validate
from sideslip._blocks.block import Block
from sideslip._blocks.export import compile_block
from sideslip._master.result import Result
from sideslip._master.simulation import Simulation
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.lint import lint
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.plausibility import implausible
from sideslip._scenario.resolved import ResolvedScenario, resolve
from sideslip._scenario.schema import SystemSettings
from sideslip._scenario.wiring import wire
from sideslip._signals import COMMANDS
from sideslip._study.diagnostics import diagnose, out_of_range
from sideslip._study.metrics import check_metrics, metric_definitions
from sideslip._study.run_result import Run


def run(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario. This writes no files.

    Parameters
    ----------
    scenario : path, str or dict
        A scenario file, a shipped name, an SSP, or a dict with the tables of a file.
    overrides : dict, optional
        Values by dotted key, as in ``{"vehicle.mass": 1800}``. None removes a key. The plant, the
        manoeuvre, the estimator and the controller may be `Block` classes or instances.
    progress : callable, optional
        Called now and then with the fraction that is done.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        If a file, key or value cannot be used.
    SimulationError
        If the run stops early. Its `result` holds the signals up to then.

    Examples
    --------
    >>> run = sideslip.run("demo", {"controller": "lqr", "vehicle.mass": "2.2 t"})
    >>> run.metrics["spun"], run.units["yaw_rate"]
    (False, 'rad/s')
    """
    prepared = PreparedRun(load_scenario(scenario, overrides))
    warn_all(prepared.warnings)
    with notebook_progress(progress, "Running") as progress:
        result = prepared.run(progress)
    warn_all(result.warnings[len(prepared.warnings) :])
    return result


def start(scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Simulation:
    """Start a scenario's whole loop, to step it from a script.

    The driver, the sensors and the actuators run as in `run`. The script reads any signal by its
    name, and sets any command that no controller writes. That command passes through its actuator.

    Parameters
    ----------
    scenario : path, str or dict
        As for `run`. The script decides how long it runs.
    overrides : dict, optional
        As for `run`.

    Returns
    -------
    Simulation
        Its `result` is a `Run`.

    Examples
    --------
    >>> with sideslip.start("demo", {"controller": "none"}) as simulation:
    ...     while simulation.time < 2:
    ...         simulation.set("yaw_moment_cmd", -8000 * simulation["yaw_rate"])
    ...         simulation.step(10)
    >>> bool(simulation.result()["yaw_moment"].any())
    True
    """
    prepared = PreparedRun(load_scenario(scenario, overrides), COMMANDS)
    warn_all(prepared.warnings)
    return ScenarioSimulation(prepared)


def warn_all(messages: list[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for message in messages:
        warnings.warn(message, SideslipWarning, stacklevel=3)


class PreparedRun:
    """A scenario that is checked, built and wired. A script may set the `scripted` commands."""

    def __init__(self, scenario: Scenario, scripted: Collection[str] = ()) -> None:
        self.scenario = scenario
        self.resolved: ResolvedScenario | None = None
        self.warnings: list[str] = []
        self.record: dict[str, Any] | None = None
        self._settings: dict[str, Any] = {}
        if "system" in scenario.data:
            self._load_system()
            return
        self.resolved = resolved = resolve(scenario, scripted)
        wired = wire(resolved)
        check_metrics(resolved, wired.record)
        self.system, self.record = wired.system, wired.record
        self.warnings = implausible(resolved) + lint(resolved, wired)
        self.duration = resolved.settings.duration
        self.record_step = resolved.settings.record_step

    def _load_system(self) -> None:
        from sideslip._master.ssp import load_ssp

        settings = validate(SystemSettings, self.scenario.data, self.scenario.source)
        self.system, default = load_ssp(Path(settings.system), settings.step, settings.coupling)
        duration = settings.duration or default
        if duration is None:
            raise InputError(
                f"{self.scenario.source}: duration: the system states no stop time. "
                "Give one, as in --set duration=10."
            )
        self.duration, self.record_step = duration, settings.record_step
        self._settings = settings.model_dump(exclude_none=True) | {
            "duration": duration,
            "step": self.system.step,
            "coupling": self.system.coupling,
        }

    def notes(self) -> list[str]:
        """What is worth knowing but not wrong: blocks that run as Python, and lags."""
        notes = []
        for part in self.resolved.parts if self.resolved else ():
            if isinstance(part.source, Block) and (reason := compile_block(part.source).reason):
                notes.append(f"{type(part.source).__name__} runs as Python, not as C: {reason}.")
        if self.system.coupling == "jacobi":
            notes.append("Jacobi coupling: each signal reaches the next component a step late.")
        return notes

    def run(self, progress: Progress | None = None) -> Run:
        """Run it. An exception's `result` becomes a `Run` too."""
        if progress:
            progress(0.0)
        try:
            result = self.system.run(
                self.duration, record_step=self.record_step, record=self.record, progress=progress
            )
        except InputError as error:
            raise type(error)(f"{self.scenario.source}: {error}") from error.__cause__
        except (SimulationError, KeyboardInterrupt) as error:
            if (partial := vars(error).get("result")) is not None:
                vars(error)["result"] = self.as_run(partial, str(error) or "Interrupted.")
            raise
        return self.as_run(result)

    def attempt(self, progress: Progress | None = None) -> Run:
        """As `run`, but a run that stops early is returned, with its `error`."""
        try:
            return self.run(progress)
        except SimulationError as error:
            if error.result is None:
                raise
            return error.result

    def as_run(self, result: Result, error: str | None = None) -> Run:
        """The signals of this scenario as a `Run`."""
        made = Run(result.names, result._table, result.units, result.lags)
        made.resolved, made._source, made._settings = self.resolved, self.scenario, self._settings
        made.name, made.warnings, made.error = self.scenario.name, list(self.warnings), error
        if self.resolved:
            made.name = self.resolved.controller_name
            made._definitions = list(metric_definitions(self.resolved).values())
            if len(made):
                made._out_of_range = out_of_range(made, self.resolved)
                made.warnings += diagnose(made, self.resolved)
        return made


class ScenarioSimulation(Simulation):
    """The simulation of a scenario, whose result is a `Run`."""

    def __init__(self, prepared: PreparedRun) -> None:
        super().__init__(prepared.system._engine(prepared.record_step, prepared.record))
        self._prepared = prepared

    def result(self) -> Run:
        made = self._prepared.as_run(super().result())
        made._settings = made._settings | {"duration": max(self.time, self._prepared.system.step)}
        made._remark = "A script stepped this run. This file lacks what the script has set."
        warn_all(made.warnings[len(self._prepared.warnings) :])
        return made
