"""`sweep`: check, run what is not done yet, and fill the table."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import queue
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol, TypeVar

from sideslip._base.errors import BuildError, InputError
from sideslip._base.processes import cores
from sideslip._io.output import check_overwrite, is_signed
from sideslip._scenario.choices import takes_key
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._study.run import Progress
from sideslip._study.sweep.inputs import Inputs
from sideslip._study.sweep.journal import JOURNAL_FILE, Journal, open_journal, run_folder
from sideslip._study.sweep.plan import Plan, Point
from sideslip._study.sweep.process import Crew, Outcome
from sideslip._study.sweep.table import Sweep
from sideslip._study.sweep.worker import Metrics, Request, Task

TABLE_FILE = "sweep.csv"
REPORT_FILE = "report.html"
MAX_WORKERS = 1024

# A name that nothing knows, as `suggest` words it, or a unit of the wrong kind.
_MISSPELT = re.compile(r"Did you mean '|Choose from: |none to choose from|does not convert to")

Tag = TypeVar("Tag")


def sweep(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    grid: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    random: Mapping[str, Any] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    metrics: Metrics | None = None,
    output: str | os.PathLike[str] | None = None,
    keep_signals: bool = False,
    resume: bool = True,
    workers: int | None = None,
    scheduler: Any = None,
    timeout: float | str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario for every case, at every point of the grid, for every random sample.

    `grid` maps dotted keys to lists or to ranges such as "0:50:200 ms"; `cases` maps names to
    overrides; `random` maps keys to distributions such as "normal(1800, 50 kg)". With none of
    the three, the scenario's [sweep] table applies. `metrics` takes a `Run` and returns a dict
    of more columns. With an `output` folder, the table is written there and a second call does
    only the missing runs. `scheduler` is a Dask address or client. A run that fails, crashes
    or takes longer than `timeout` seconds becomes a failed row.
    """
    if workers is not None and (workers not in range(1, MAX_WORKERS + 1) or scheduler is not None):
        raise InputError(
            f"workers: give a whole number from 1 to {MAX_WORKERS}, not {workers!r:.40}."
            if scheduler is None
            else "workers: a cluster uses all of its own. Give either workers or scheduler."
        )
    if not (metrics is None or callable(metrics)):
        raise InputError("metrics: give a function that takes a Run and returns a dict.")
    # A controller's keys wait until each run has its controller.
    late = {key: value for key, value in (overrides or {}).items() if _is_controllers(key)}
    base = load_scenario(scenario, {k: v for k, v in (overrides or {}).items() if k not in late})
    axes = {"grid": grid, "cases": cases, "random": random, "samples": samples}
    plan = Plan(base, axes | {"seed": seed, "timeout": timeout}, overrides or {})
    work = _Work(base, late, plan, metrics, keep_signals)
    result = _empty_table(base.name, plan, output, keep_signals)
    if output is not None:
        check_overwrite(Path(output), (JOURNAL_FILE, TABLE_FILE), work.inputs.files())

    with contextlib.ExitStack() as stack:
        if scheduler is None:
            local = contextlib.closing(_Local(int(workers or cores()), plan.timeout))
            pool: _Pool = stack.enter_context(local)
        else:
            from sideslip._study.sweep.cluster import connect

            pool = stack.enter_context(connect(scheduler, work.inputs.files(), plan.timeout))
        result.units = work.check(pool) | result.units
        journal = (
            stack.enter_context(open_journal(result.folder, resume)) if result.folder else None
        )
        if output is not None:
            _remove_stale(Path(output))
        for done, _ in enumerate(work.fill(result, pool, journal), start=1):
            if progress:
                progress(done / len(plan))
        if output is not None:
            result.to_csv(Path(output) / TABLE_FILE)
    return result


def _remove_stale(folder: Path) -> None:
    """An earlier sweep's table and report would pass for this one's if it is cut short."""
    if (folder / TABLE_FILE).exists() and is_signed(folder / REPORT_FILE):
        (folder / REPORT_FILE).unlink()
    (folder / TABLE_FILE).unlink(missing_ok=True)


def _empty_table(name: str, plan: Plan, output: Any, keep_signals: bool) -> Sweep:
    if output is not None or not keep_signals:
        return Sweep(name, plan, None if output is None else Path(output).absolute(), keep_signals)
    folder = Path(tempfile.mkdtemp(prefix="sideslip-"))
    result = Sweep(name, plan, folder, keep_signals)
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


class _Pool(Protocol):
    window: int
    """How many tasks to have under way, so that no worker waits and memory stays flat."""

    def submit(self, task: bytes) -> Any: ...
    def outcome(self, future: Any) -> Outcome: ...
    def wait(self) -> None: ...


class _Local:
    def __init__(self, workers: int, timeout: float) -> None:
        self.window = 2 * workers
        self._crew, self._timeout = Crew(), timeout
        self._threads = ThreadPoolExecutor(workers, "sideslip-sweep")

    def submit(self, task: bytes) -> Future[Outcome]:
        return self._threads.submit(self._crew.execute, Request(task), self._timeout)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def wait(self) -> None:
        """Each run has its timeout, so there is nothing more to watch."""

    def close(self) -> None:
        self._crew.close()
        self._threads.shutdown(cancel_futures=True)


def _outcomes(pool: _Pool, jobs: Iterable[tuple[Tag, bytes]]) -> Iterator[tuple[Tag, Outcome]]:
    """Each job's outcome, as it finishes."""
    finished: queue.SimpleQueue[tuple[Tag, Any]] = queue.SimpleQueue()

    def start(tag: Tag, task: bytes) -> None:
        pool.submit(task).add_done_callback(lambda future: finished.put((tag, future)))

    def take() -> tuple[Tag, Outcome]:
        while True:
            try:  # In short waits, since Windows does not interrupt one for Ctrl-C.
                tag, future = finished.get(timeout=0.5)
            except queue.Empty:
                pool.wait()
            else:
                return tag, pool.outcome(future)

    pending = 0
    for job in jobs:
        start(*job)
        pending += 1
        while pending == pool.window or not finished.empty():
            pending -= 1
            yield take()
    yield from (take() for _ in range(pending))


class _Work:
    """The runs of a plan."""

    def __init__(
        self,
        base: Scenario,
        late: dict[str, Any],
        plan: Plan,
        metrics: Metrics | None,
        keep_signals: bool,
    ) -> None:
        data = {key: value for key, value in base.data.items() if key != "sweep"}
        self._base = dataclasses.replace(base, data=data)
        self._plan, self._metrics, self._keep = plan, metrics, keep_signals
        self._late = late
        self.inputs = Inputs()
        self._foreign = self._foreign_keys()
        if not any(key.partition(".")[0] == "controller" for key in plan.swept):
            self._base, self._late = load_scenario(self._base, late), {}  # Once, not per run.
        self._probes = {}
        for point in plan.probes():
            scenario = self._scenario(point)
            self._probes[self.inputs.key(scenario, metrics)] = scenario

    def check(self, pool: _Pool) -> dict[str, str]:
        """Build the FMUs, refuse a misspelling before any run, and learn the keys' units.

        A value that only some runs cannot use, such as a negative mass, costs just those rows.
        """
        keys = (*self._plan.grid, *self._plan.random)
        tasks = (self.inputs.pickled(Task(s, probe=keys)) for s in self._probes.values())
        outcomes = [outcome for _, outcome in sorted(_outcomes(pool, enumerate(tasks)))]
        for outcome in outcomes:
            if outcome.kind == "refused" and _MISSPELT.search(outcome.error):
                raise InputError(outcome.error)
        if all(outcome.kind in ("refused", "unbuilt") for outcome in outcomes):
            raise (InputError if outcomes[0].kind == "refused" else BuildError)(outcomes[0].error)
        return {key: unit for outcome in outcomes for key, unit in outcome.units.items() if unit}

    def fill(self, result: Sweep, pool: _Pool, journal: Journal | None) -> Iterator[None]:
        """Fill the table, and yield after each row."""
        missing = bytearray(len(self._plan))
        for row, point in enumerate(self._plan):
            found = None
            if journal and journal.has_runs:
                key = self.inputs.key(self._scenario(point), self._metrics)
                found = journal.find(key, self._keep)
            if found:
                result._record(row, point.cells, found, run_folder(key) if self._keep else "")
                result.reused += 1
                yield
            missing[row] = not found
        for (row, point, key), outcome in _outcomes(pool, self._jobs(missing)):
            self.inputs.check_unchanged()
            if journal:
                journal.add(key, outcome)
            result._record(row, point.cells, outcome, run_folder(key) if outcome.files else "")
            yield

    def _jobs(self, missing: bytearray) -> Iterator[tuple[tuple[int, Point, str], bytes]]:
        for row, point in enumerate(self._plan):
            if missing[row]:
                scenario = self._scenario(point)
                key = self.inputs.key(scenario, self._metrics)
                task = Task(scenario, keep_signals=self._keep, metrics=self._metrics)
                yield (row, point, key), self.inputs.pickled(task)

    def _scenario(self, point: Point) -> Scenario:
        foreign = self._foreign.get(_identity(self._controller(point)), ())
        return load_scenario(
            self._base,
            {k: v for k, v in (self._late | point.overrides).items() if k not in foreign},
        )

    def _controller(self, point: Point) -> Any:
        for table in (point.overrides.get("controller"), self._base.data.get("controller")):
            chosen = table.get("type") if isinstance(table, Mapping) else table
            if (chosen := point.overrides.get("controller.type", chosen)) is not None:
                return chosen
        return "none"

    def _foreign_keys(self) -> dict[object, set[str]]:
        """For each controller of the sweep, the given keys that only the others know."""
        keys = [*filter(_is_controllers, self._plan.swept), *self._late]
        if not keys:
            return {}
        known = {}
        for chosen in map(self._controller, self._plan.probes()):
            loaded = load_scenario(self._base, {"controller.type": chosen}).data["controller"]
            known[_identity(chosen)] = {
                k for k in keys if takes_key(loaded["type"], k.split(".")[1])
            }
        if set(known) == {"none"} and keys[0] in self._plan.swept:
            raise InputError(
                f"{self._base.source}: {keys[0]}: there is no controller, so this key changes "
                "nothing. Set controller.type."
            )
        anywhere = set().union(*known.values())
        return {controller: anywhere - own for controller, own in known.items()}


def _is_controllers(key: object) -> bool:
    return str(key).startswith("controller.") and key != "controller.type"


def _identity(controller: Any) -> object:
    return controller if isinstance(controller, str) else id(controller)
