"""Running many scenarios on local workers or a cluster, for sweeps and searches alike."""

from __future__ import annotations

import contextlib
import queue
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from sideslip._base.errors import BuildError, InputError, UnknownNameError
from sideslip._base.processes import WorkerError, WorkerPool
from sideslip._scenario.load import Scenario
from sideslip._study.sweep.cluster import Cluster, connect
from sideslip._study.sweep.inputs import Inputs
from sideslip._study.sweep.journal import Journal, open_journal, run_folder
from sideslip._study.sweep.worker import Metrics, Outcome, Task, serve

MAX_WORKERS = 1024

Tag = TypeVar("Tag")


class Executor(contextlib.ExitStack):
    """Use it in this order: `read`, `with`, `check`, `keep_in` if there is a folder, `run`."""

    def __init__(
        self,
        workers: int | None,
        scheduler: Any,
        timeout: float,
        metrics: Metrics | None = None,
        keep_signals: bool = False,
        test: str | None = None,
    ) -> None:
        super().__init__()
        if workers is not None and workers not in range(1, MAX_WORKERS + 1):
            raise InputError(
                f"workers: give a whole number from 1 to {MAX_WORKERS}, not {workers!r:.40}."
            )
        if workers is not None and scheduler is not None:
            raise InputError(
                "workers: a cluster uses all of its own. Give either workers or scheduler."
            )
        if not (metrics is None or callable(metrics)):
            raise InputError("metrics: give a function that takes a Run and returns a dict.")
        self.reused = 0
        """How many outcomes came from the journal."""
        self._pool = WorkerPool(workers and int(workers))
        self._scheduler, self._timeout = scheduler, timeout
        self._metrics, self._keep_signals, self._test = metrics, keep_signals, test
        self._inputs = Inputs()
        self._probes: dict[str, Scenario] = {}
        self._cluster: Cluster | None = None
        self._journal: Journal | None = None

    def read(self, probes: Iterable[Scenario]) -> list[Path]:
        """Take scenarios that between them name every file of the study. Returns the files."""
        self._probes |= {self._key(probe): probe for probe in probes}
        return self._inputs.files()

    def __enter__(self) -> Self:
        if self._scheduler is None:
            self.enter_context(self._pool)
        else:
            files = self._inputs.files()
            self._cluster = self.enter_context(connect(self._scheduler, files, self._timeout))
        return self

    def check(self, keys: Sequence[str]) -> dict[str, str]:
        """Build the FMUs, refuse a misspelling before any run, and return the keys' units.

        A value that only some runs cannot use, such as a negative mass, costs just those runs.
        """
        tasks = enumerate(Task(scenario, probe=tuple(keys)) for scenario in self._probes.values())
        outcomes = [outcome for _, outcome in sorted(self._complete(tasks))]
        for outcome in outcomes:
            if outcome.kind == "misspelt":
                raise UnknownNameError(outcome.error)
        if all(outcome.kind in ("refused", "unbuilt") for outcome in outcomes):
            raise (InputError if outcomes[0].kind == "refused" else BuildError)(outcomes[0].error)
        return {key: unit for outcome in outcomes for key, unit in outcome.units.items() if unit}

    def keep_in(self, folder: Path, resume: bool) -> None:
        """Journal the runs in this folder. With `resume`, reuse those that are there."""
        self._journal = self.enter_context(open_journal(folder, resume))

    def run(self, scenarios: Iterable[tuple[Tag, Scenario]]) -> Iterator[tuple[Tag, Outcome, str]]:
        """Each scenario's tag, outcome and folder of signals, in the order of completion."""

        def jobs() -> Iterator[tuple[tuple[Tag, str, bool], Task | Outcome]]:
            for tag, scenario in scenarios:
                key = self._key(scenario)
                found = self._journal.find(key, self._keep_signals) if self._journal else None
                task = Task(scenario, None, self._keep_signals, self._metrics, self._test)
                yield (tag, key, found is not None), found or task

        for (tag, key, reused), outcome in self._complete(jobs()):
            self._inputs.check_unchanged()
            self.reused += reused
            if self._journal and not reused:
                self._journal.add(key, outcome)
            has_signals = self._keep_signals and (reused or outcome.files)
            yield tag, outcome, run_folder(key) if has_signals else ""

    def _key(self, scenario: Scenario) -> str:
        return self._inputs.key(scenario, [self._metrics, self._test])

    def _complete(
        self, jobs: Iterable[tuple[Tag, Task | Outcome]]
    ) -> Iterator[tuple[Tag, Outcome]]:
        """Keep so many tasks pending that no worker waits, and so few that memory stays flat."""
        finished: queue.SimpleQueue[tuple[Tag, Any]] = queue.SimpleQueue()
        window = self._cluster.window if self._cluster else 2 * self._pool.workers

        def start(tag: Tag, task: bytes) -> None:
            if self._cluster:
                future = self._cluster.submit(task)
            else:
                future = self._pool.submit(serve, task, timeout=self._timeout)
            future.add_done_callback(lambda done: finished.put((tag, done)))

        def take() -> tuple[Tag, Outcome]:
            while True:
                try:  # In short waits, since Windows does not interrupt one for Ctrl-C.
                    tag, future = finished.get(timeout=0.5)
                    return tag, self._cluster.outcome(future) if self._cluster else future.result()
                except WorkerError as error:
                    return tag, Outcome("lost", str(error))
                except queue.Empty:
                    if self._cluster:
                        self._cluster.wait_for_workers()

        pending = 0
        for tag, job in jobs:
            if isinstance(job, Outcome):
                yield tag, job
                continue
            start(tag, self._inputs.pickled(job))
            pending += 1
            while pending == window or not finished.empty():
                pending -= 1
                yield take()
        yield from (take() for _ in range(pending))
