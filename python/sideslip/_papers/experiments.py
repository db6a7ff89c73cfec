"""Running a paper's experiments on all cores."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Self, TypeVar

from sideslip._base.errors import SideslipWarning, SimulationError
from sideslip._base.processes import WorkerPool
from sideslip._master.result import Result
from sideslip._study.run import Progress, run

Key = TypeVar("Key")
Value = TypeVar("Value")
Case = tuple[Any, Mapping[str, Any]]
"""A scenario and its overrides."""


class Trace(Result):
    """A run's signals and metrics, light enough to pass between processes."""

    metrics: dict[str, Any]
    error: str | None
    """Why the run stopped early, if it did."""


def simulate(scenario: Any, overrides: Mapping[str, Any]) -> Trace:
    """Run a scenario. A vehicle that is lost is a finding, so a failed run keeps its signals."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SideslipWarning)
        try:
            result = run(scenario, overrides)
        except SimulationError as error:
            if error.result is None or not len(error.result):
                raise
            result = error.result
    trace = Trace(result.names, result.data[:], result.units)
    trace.metrics, trace.error = result.metrics, result.error
    return trace


class ExperimentRunner:
    """Runs batches of experiments. With one worker, all runs in this process."""

    def __init__(self, workers: int = 1) -> None:
        self.progress: Progress = lambda fraction: None
        """Called with the fraction of the current batch that is done."""
        self._pool = WorkerPool(workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def runs(self, cases: Mapping[Key, Case]) -> dict[Key, Trace]:
        """Simulate each case."""
        return self.map(simulate, cases)

    def map(
        self, function: Callable[..., Value], tasks: Mapping[Key, tuple[Any, ...]]
    ) -> dict[Key, Value]:
        """Call a module's function with each tuple of arguments. Put the longest tasks first."""
        if self._pool.workers > 1:
            return self._pool.map(partial(_without_warnings, function), tasks, self.progress)
        found = {}
        for key, arguments in tasks.items():
            found[key] = function(*arguments)
            self.progress(len(found) / len(tasks))
        return found


def _without_warnings(function: Callable[..., Value], *arguments: Any) -> Value:
    with warnings.catch_warnings(action="ignore", category=SideslipWarning):
        return function(*arguments)
