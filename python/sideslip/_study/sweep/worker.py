"""What a worker process does for one run of a study."""

from __future__ import annotations

import dataclasses
import math
import numbers
import pickle
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import orjson

from sideslip._base.errors import (
    BuildError,
    InputError,
    SideslipError,
    SimulationError,
    UnknownNameError,
)
from sideslip._base.processes import start_timeout
from sideslip._scenario.load import Scenario
from sideslip._scenario.paths import map_paths
from sideslip._study.metrics import metric_definitions
from sideslip._study.run import PreparedRun
from sideslip._study.run_result import Run
from sideslip._study.sweep.inputs import mirrored
from sideslip._study.sweep.keys import key_info
from sideslip._study.sweep.metrics_run import MetricsRun
from sideslip._study.sweep.signal_metrics import SignalMetrics
from sideslip._study.sweep.standard_test import assess_metrics

UNITS_FILE = "units.json"

Metrics = Callable[[Run], Mapping[str, Any]]


class Task(NamedTuple):
    """One run. With `probe`, it is only checked and built, and tells the units of those keys."""

    scenario: Scenario
    probe: tuple[str, ...] | None = None
    keep_signals: bool = False
    metrics: Metrics | None = None
    test: str | None = None
    """A standard test to perform in place of the run."""


@dataclasses.dataclass
class Outcome:
    """How a run ended. Only "ok" and "failed" would end the same way again."""

    kind: Literal["ok", "failed", "misspelt", "refused", "unbuilt", "lost"]
    error: str = ""
    metrics: dict[str, Any] = dataclasses.field(default_factory=dict)
    units: dict[str, str] = dataclasses.field(default_factory=dict)
    warnings: list[str] = dataclasses.field(default_factory=list)
    out_of_range: bool = False
    files: dict[str, bytes] = dataclasses.field(default_factory=dict)


def serve(task: bytes, mirror: Path | None = None) -> Outcome:
    """Do a pickled task. On a cluster, `mirror` holds the copies of the files that it names."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            outcome = _perform(pickle.loads(task), mirror)
        outcome.warnings += dict.fromkeys(str(warning.message) for warning in caught)
    except UnknownNameError as error:
        outcome = Outcome("misspelt", str(error))
    except (InputError, BuildError) as error:
        outcome = Outcome("refused" if isinstance(error, InputError) else "unbuilt", str(error))
    except SideslipError as error:
        outcome = Outcome("lost", str(error))
    except (Exception, SystemExit) as error:
        outcome = Outcome("lost", f"the run raised {type(error).__name__}: {error}")
    if mirror:
        outcome.error = outcome.error.replace(str(mirror), "")
    return outcome


def _perform(task: Task, mirror: Path | None) -> Outcome:
    originals = _use_mirror(task.scenario, mirror) if mirror else {}
    if task.test:
        start_timeout()
        metrics, said = assess_metrics(
            task.test, task.scenario, lambda r: _metrics(r, task.metrics)
        )
        return Outcome("ok", metrics={k: _plain(v) for k, v in metrics.items()}, warnings=said)
    prepared = _prepare(task)
    outcome = Outcome("ok", warnings=list(prepared.warnings))
    if task.probe is not None:
        if resolved := prepared.resolved:
            outcome.units = {key: key_info(resolved, key).unit for key in task.probe}
        return outcome
    start_timeout()
    try:
        run = prepared.run()
    except SimulationError as error:
        # The metrics of part of a run would pass for those of the whole.
        outcome, run = dataclasses.replace(outcome, kind="failed", error=str(error)), error.result
    else:
        outcome.metrics = _metrics(run, task.metrics)
        definitions = metric_definitions(run.resolved)
        outcome.units = {name: definitions[name].unit for name in run.metrics}
    if run is not None:
        outcome.warnings = list(run.warnings)
        outcome.out_of_range = bool(run._out_of_range)
    if task.keep_signals and run is not None:
        map_paths(run.scenario, lambda path: originals.get(path, path))
        outcome.files = _saved(run)
    return outcome


def _prepare(task: Task) -> PreparedRun:
    if task.keep_signals or not isinstance(task.metrics, SignalMetrics | None):
        return PreparedRun(task.scenario)
    return MetricsRun(task.scenario, task.metrics.signals if task.metrics else ())


def _metrics(run: Run, further: Metrics | None) -> dict[str, Any]:
    own = _own_metrics(further(run)) if further else {}
    return {name: _plain(value) for name, value in (run.metrics | own).items()}


def _use_mirror(scenario: Scenario, mirror: Path) -> dict[str, str]:
    """Point the scenario at the copies, and return the original path of each."""
    originals = {}

    def copy_of(path: str) -> str:
        if not (copy := mirrored(mirror, path)).exists():
            return path
        originals[str(copy)] = path
        return str(copy)

    map_paths(scenario.data, copy_of)
    return originals


def _own_metrics(found: object) -> dict[str, Any]:
    if not isinstance(found, Mapping):
        raise InputError(f"metrics: the function returned {found!r:.60}. Return a dict of numbers.")
    for name, value in found.items():
        if not isinstance(value, numbers.Real | np.bool_ | str | None):
            raise InputError(f"metrics: '{name}' is {value!r:.60}. Return a number, flag or text.")
    return {str(name): value for name, value in found.items()}


def _plain(value: Any) -> float | str:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, int | str):
        return value
    return math.nan if value is None else float(value)


def _saved(run: Run) -> dict[str, bytes]:
    """The run's files. They travel as bytes, since a cluster shares no folder with the sweep."""
    with tempfile.TemporaryDirectory(prefix="sideslip-") as folder:
        run.save(folder)
        files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    return files | {UNITS_FILE: orjson.dumps(run.units)}
