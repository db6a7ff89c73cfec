"""Running a paper's experiments on all cores."""

from __future__ import annotations

import multiprocessing
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from typing import Any, Self, TypeVar

from sideslip._base.errors import SideslipError, SideslipWarning, SimulationError
from sideslip._base.processes import follow_parent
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
    """Processes that take batches of work. With one worker, all runs in this process."""

    def __init__(self, workers: int = 1) -> None:
        self.progress: Progress = lambda fraction: None
        """Called with the share of the current batch that is done."""
        self._pool: ProcessPoolExecutor | None = None
        if workers > 1:
            self._pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _serve)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def runs(self, cases: Mapping[Key, Case]) -> dict[Key, Trace]:
        """Simulate each case."""
        return self.map(simulate, cases)

    def map(
        self, function: Callable[..., Value], tasks: Mapping[Key, tuple[Any, ...]]
    ) -> dict[Key, Value]:
        """Call a module's function with each tuple of arguments. Put the longest tasks first."""
        if self._pool is None:
            found = {}
            for key, arguments in tasks.items():
                found[key] = function(*arguments)
                self.progress(len(found) / len(tasks))
            return found
        try:
            futures = {key: self._pool.submit(function, *tasks[key]) for key in tasks}
            for done, future in enumerate(as_completed(futures.values()), 1):
                future.result()
                self.progress(done / len(futures))
        except BrokenExecutor:
            raise SideslipError("a worker process died. Try again with --workers 1.") from None
        return {key: future.result() for key, future in futures.items()}


def _serve() -> None:
    follow_parent()
    warnings.simplefilter("ignore", SideslipWarning)
