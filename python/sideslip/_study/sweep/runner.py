"""`sweep`: check, run what is not done yet, and fill the table."""

from __future__ import annotations

import dataclasses
import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._io.output import check_overwrite, is_signed
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.choices import takes_key
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._study.sweep.executor import Executor
from sideslip._study.sweep.journal import JOURNAL_FILE
from sideslip._study.sweep.matrix import Point, RunMatrix
from sideslip._study.sweep.table import Sweep
from sideslip._study.sweep.worker import Metrics

TABLE_FILE = "sweep.csv"
REPORT_FILE = "report.html"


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

    Without `grid`, `cases` or `random`, the scenario's ``[sweep]`` table applies. A run that
    fails, crashes or times out becomes a failed row.

    Parameters
    ----------
    scenario : str, path or dict
        A file, a shipped name, or the tables of a scenario.
    overrides : dict, optional
        Dotted keys and their values, for all runs.
    grid : dict, optional
        Dotted keys and their values: a list, or a range such as ``"0:50:200 ms"``.
    cases : dict, optional
        The name and the overrides of each case.
    random : dict, optional
        Dotted keys and their distributions: a text such as ``"normal(1800, 50 kg)"``, a list to
        choose from, or a frozen distribution of `scipy.stats`.
    samples : int, optional
        The number of random samples; 100 if there are random keys.
    seed : int, optional
        The seed of the samples; by default the scenario's.
    metrics : callable, optional
        Takes a `Run` and returns a dict of further columns.
    output : str or path, optional
        The folder for the table and the journal of finished runs.
    keep_signals : bool, default False
        Keep each run's signals, for `Sweep.signals`.
    resume : bool, default True
        Reuse the finished runs in `output`.
    workers : int, optional
        The number of processes; by default one for each core.
    scheduler : str or distributed.Client, optional
        The Dask cluster to run on.
    timeout : float or str, optional
        The wall time after which a run is given up; by default 600 s.
    progress : callable, optional
        Called with the fraction done.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> table = sideslip.sweep("demo", {"duration": 1}, grid={"road.mu": [0.5, 1]}, workers=1)
    >>> table["road.mu"].tolist(), table["status"].tolist()
    ([0.5, 1.0], ['ok', 'ok'])
    """
    # A controller's keys wait until each run has its controller.
    late = {key: value for key, value in (overrides or {}).items() if _is_controller_key(key)}
    base = load_scenario(scenario, {k: v for k, v in (overrides or {}).items() if k not in late})
    axes = {"grid": grid, "cases": cases, "random": random, "samples": samples}
    matrix = RunMatrix(base, axes | {"seed": seed, "timeout": timeout}, overrides or {})
    executor = Executor(workers, scheduler, matrix.timeout, metrics, keep_signals)
    scenario_at = _PointScenarios(base, late, matrix)
    files = executor.read(map(scenario_at, matrix.probes()))
    result = _empty_table(base.name, matrix, output, keep_signals)
    result._scenario = base
    if output is not None:
        check_overwrite(Path(output), (JOURNAL_FILE, TABLE_FILE), files)

    with notebook_progress(progress, "Sweeping") as progress, executor:
        result.units = executor.check([*matrix.grid, *matrix.random]) | result.units
        if result.folder:
            executor.keep_in(result.folder, resume)
            _remove_stale(result.folder)
        runs = (((row, point.cells), scenario_at(point)) for row, point in enumerate(matrix))
        for done, ((row, cells), outcome, folder) in enumerate(executor.run(runs), start=1):
            result._record(row, cells, outcome, folder)
            if progress:
                progress(done / len(matrix))
        result.reused = executor.reused
        if output is not None:
            result.to_csv(Path(output) / TABLE_FILE)
    _warn_out_of_range(result)
    return result


def _warn_out_of_range(result: Sweep) -> None:
    if numbers := result["run"][result["out_of_range"]].tolist():
        listed = ", ".join(map(str, numbers[:10])) + ", ..." * (len(numbers) > 10)
        warnings.warn(
            f"{len(numbers)} of {len(result)} runs left the plant's range of validity (run "
            f"{listed}), so their metrics may be wrong. See the columns out_of_range and warnings.",
            SideslipWarning,
            stacklevel=3,
        )


def _remove_stale(folder: Path) -> None:
    """An earlier sweep's table and report would pass for this one's if it is cut short."""
    if (folder / TABLE_FILE).exists() and is_signed(folder / REPORT_FILE):
        (folder / REPORT_FILE).unlink()
    (folder / TABLE_FILE).unlink(missing_ok=True)


def _empty_table(name: str, matrix: RunMatrix, output: Any, keep_signals: bool) -> Sweep:
    if output is not None or not keep_signals:
        return Sweep(
            name, matrix, None if output is None else Path(output).absolute(), keep_signals
        )
    folder = Path(tempfile.mkdtemp(prefix="sideslip-"))
    result = Sweep(name, matrix, folder, keep_signals)
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


class _PointScenarios:
    """The scenario at each point of a matrix. `late` are the overrides of controllers' keys."""

    def __init__(self, base: Scenario, late: dict[str, Any], matrix: RunMatrix) -> None:
        data = {key: value for key, value in base.data.items() if key != "sweep"}
        self._base = dataclasses.replace(base, data=data)
        self._matrix, self._late = matrix, late
        self._unknown = self._unknown_keys()
        if not any(key.partition(".")[0] == "controller" for key in matrix.swept):
            self._base, self._late = load_scenario(self._base, late), {}  # Once, not per run.

    def __call__(self, point: Point) -> Scenario:
        unknown = self._unknown.get(_identity(self._controller(point)), ())
        return load_scenario(
            self._base,
            {k: v for k, v in (self._late | point.overrides).items() if k not in unknown},
        )

    def _controller(self, point: Point) -> Any:
        for table in (point.overrides.get("controller"), self._base.data.get("controller")):
            chosen = table.get("type") if isinstance(table, Mapping) else table
            if (chosen := point.overrides.get("controller.type", chosen)) is not None:
                return chosen
        return "none"

    def _unknown_keys(self) -> dict[object, set[str]]:
        """For each controller of the sweep, the given keys that only the others know."""
        keys = [*filter(_is_controller_key, self._matrix.swept), *self._late]
        if not keys:
            return {}
        known = {}
        for chosen in map(self._controller, self._matrix.probes()):
            loaded = load_scenario(self._base, {"controller.type": chosen}).data["controller"]
            known[_identity(chosen)] = {
                k for k in keys if takes_key(loaded["type"], k.split(".")[1])
            }
        if set(known) == {"none"} and keys[0] in self._matrix.swept:
            raise InputError(
                f"{self._base.source}: {keys[0]}: there is no controller, so this key changes "
                "nothing. Set controller.type."
            )
        anywhere = set().union(*known.values())
        return {controller: anywhere - own for controller, own in known.items()}


def _is_controller_key(key: object) -> bool:
    return str(key).startswith("controller.") and key != "controller.type"


def _identity(controller: Any) -> object:
    return controller if isinstance(controller, str) else id(controller)
