"""Running a paper's experiments on all cores."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Self, TypeVar

from sideslip._base.errors import SideslipWarning, SimulationError
from sideslip._base.processes import WorkerPool
from sideslip._papers.paper_run import PaperRun
from sideslip._progress import Progress
from sideslip._study.run import run

Key = TypeVar("Key")
Argument = TypeVar("Argument")
Value = TypeVar("Value")
Overrides = dict[str, object]
Case = tuple[str, Overrides]
"""A shipped scenario and its overrides."""

NO_CONTROL: Overrides = {"controller.type": "none"}


def simulate(scenario: str, overrides: Overrides) -> PaperRun:
    """Run a scenario. A vehicle that is lost is a finding, so a failed run keeps its signals."""
    try:
        result = run(scenario, overrides)
    except SimulationError as error:
        if error.result is None or not len(error.result):
            raise
        result = error.result
    light = PaperRun(result.names, result.data[:], result.units)
    light.metrics, light.error = result.metrics, result.error
    return light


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

    def runs(self, cases: Mapping[Key, Case]) -> dict[Key, PaperRun]:
        """Simulate each case."""
        return self.map(simulate, cases)

    def compare(
        self, cases: Mapping[Key, Case], controllers: Mapping[str, Overrides]
    ) -> dict[Key, dict[str, PaperRun]]:
        """Simulate each case with the overrides of each controller."""
        done = self.runs(
            {
                (case, name): (scenario, overrides | own)
                for case, (scenario, overrides) in cases.items()
                for name, own in controllers.items()
            }
        )
        return {case: {name: done[case, name] for name in controllers} for case in cases}

    def each(self, function: Callable[[Argument], Value], items: Iterable[Argument]) -> list[Value]:
        """Call a module's function with each item."""
        return list(self.map(function, {i: (item,) for i, item in enumerate(items)}).values())

    def map(
        self, function: Callable[..., Value], tasks: Mapping[Key, tuple[object, ...]]
    ) -> dict[Key, Value]:
        """Call a module's function with each tuple of arguments. Put the longest tasks first."""
        quiet = partial(_without_warnings, function)
        if self._pool.workers > 1:
            return self._pool.map(quiet, tasks, self.progress)
        found = {}
        for key, arguments in tasks.items():
            found[key] = quiet(*arguments)
            self.progress(len(found) / len(tasks))
        return found


def _without_warnings(function: Callable[..., Value], *arguments: object) -> Value:
    with warnings.catch_warnings(action="ignore", category=SideslipWarning):
        return function(*arguments)
