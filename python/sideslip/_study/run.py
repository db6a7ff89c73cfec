"""One run of a scenario, and the files that keep it."""

from __future__ import annotations

import contextlib
import json
import math
import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, SideslipWarning, SimulationError
from sideslip._base.files import write_text
from sideslip._base.schema import validate
from sideslip._blocks.block import Block
from sideslip._blocks.export import compile_block
from sideslip._io.output import check_overwrite, with_checksum
from sideslip._master.result import Result
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.resolved import ResolvedScenario, resolve
from sideslip._scenario.schema import SystemSettings
from sideslip._scenario.wiring import wire
from sideslip._study.metrics import compute_metrics

RUN_FILES = ("scenario.toml", "signals.csv", "metrics.json")

Progress = Callable[[float], object]


class Run(Result):
    """The signals of a scenario's run, with its metrics and the scenario that repeats it."""

    name: str
    warnings: list[str]
    error: str | None = None
    """Why the run stopped early, if it did."""
    _loop: ResolvedScenario | None
    _source: Scenario
    _settings: dict[str, Any]

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """Summary numbers, in SI units."""
        return compute_metrics(self, self._loop) if self._loop else {}

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario with every default and unit worked out."""
        return self._loop.resolved if self._loop else self._settings

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write signals.csv, metrics.json and scenario.toml."""
        import tomli_w

        folder = Path(folder)
        check_overwrite(folder, RUN_FILES, self._source.files())
        toml = tomli_w.dumps(self.scenario)
        finite = {name: v if math.isfinite(v) else None for name, v in self.metrics.items()}
        failure = {"error": self.error} if self.error else {}
        # So that a kill or a full disk never leaves the files of two runs side by side.
        for name in RUN_FILES[1:]:
            with contextlib.suppress(OSError):  # Writing reports it.
                (folder / name).unlink()
        write_text(
            folder / "scenario.toml", with_checksum(toml, "Running this file repeats the run.")
        )
        self.to_csv(folder / "signals.csv")
        write_text(folder / "metrics.json", json.dumps(finite | failure, indent=2) + "\n")


def run(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario: a file, a shipped name or a dict.

    `overrides` maps dotted keys to values, as in {"vehicle.mass": 1800}. `progress` is
    called with the fraction done. A failure raises SimulationError, whose `result` holds
    the signals up to it.
    """
    prepared = PreparedRun(load_scenario(scenario, overrides))
    for message in prepared.warnings:
        warnings.warn(message, SideslipWarning, stacklevel=2)
    return prepared.run(progress)


class PreparedRun:
    """A scenario that is checked, built and wired."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.loop: ResolvedScenario | None = None
        self.warnings: list[str] = []
        self.record: dict[str, Any] | None = None
        self._settings: dict[str, Any] = {}
        if "system" in scenario.data:
            self._load_system()
            return
        self.loop = resolve(scenario)
        self.system, self.record, found = wire(self.loop)
        self.warnings = self.loop.warnings + found
        self.duration = self.loop.settings.duration
        self.record_step = self.loop.settings.record_step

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
        for part in self.loop.users if self.loop else ():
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
            raise InputError(f"{self.scenario.source}: {error}") from error.__cause__
        except (SimulationError, KeyboardInterrupt) as error:
            if getattr(error, "result", None) is not None:
                vars(error)["result"] = self._as_run(
                    vars(error)["result"], str(error) or "Interrupted."
                )
            raise
        return self._as_run(result)

    def _as_run(self, result: Result, error: str | None = None) -> Run:
        made = Run(result.names, result.data, result.units, result.lags)
        made.name = self.loop.controller_name if self.loop else self.scenario.name
        made.warnings, made.error = list(self.warnings), error
        made._loop, made._source, made._settings = self.loop, self.scenario, self._settings
        return made
