"""`falsify`: look for a case that breaks a requirement."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError, SimulationError
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.load import Scenario, ScenarioLike
from sideslip._study.assess.assessment import Row
from sideslip._study.run import PreparedRun, warn_all
from sideslip._study.run_result import Run
from sideslip._study.search.counterexample import Falsifier, Sample
from sideslip._study.search.driver_input import with_driver_input
from sideslip._study.search.evaluator import scenario_of
from sideslip._study.search.problem import SearchProblem
from sideslip._study.search.result import SearchResult, shared_fields, verdicts, write_scenario
from sideslip._study.search.space import Ranges, Space, read_ranges
from sideslip._study.sweep.signal_metrics import SignalMetrics
from sideslip._study.sweep.values import cell

DEFAULT_RUNS = 500
COUNTEREXAMPLE_FILE = "counterexample.toml"
CLOSEST_FILE = "closest.toml"
FAILED_FILE = "failed.toml"
_FILES = (COUNTEREXAMPLE_FILE, CLOSEST_FILE, FAILED_FILE, "falsify.json")


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Falsification(SearchResult):
    """What `falsify` found. Its case is the mildest counterexample, or else the closest miss.

    Attributes
    ----------
    falsified : bool
        Whether a requirement was broken. False does not show that none can be.
    overrides : dict
        The case, for `run`. `counterexample` is the same, but None unless `falsified`.
    values, nominal, ranges : dict
        For each key and knot: its value in the case, its value nearest to the scenario's own, and
        its range.
    margin : float
        The case's smallest margin, as a fraction of the limit. It is negative if that is broken.
    requirements : list of dict
        For each: ``requirement``, ``metric``, ``value``, ``relation``, ``limit``, ``margin`` and
        ``passed``, in the case.
    results : dict of Run
        The case's run under each controller that the requirements name.
    runs, reused, failed : int
        How many runs there were, how many came from the journal, and how many cases failed to run.
    found_after : int or None
        How many runs it took to find the first counterexample.
    history : list of dict
        A row for each case, in SI units, as in runs.csv.
    name, controller : str
        The names of the scenario and of its controller.
    required : list of str
        The requirements as they were given.
    seed : int
        The seed of the search.
    units : dict
        The SI units of the keys and metrics.
    warnings : list of str
        What failed or looked wrong in the runs.
    """

    falsified: bool
    overrides: dict[str, Any]
    values: dict[str, Any]
    nominal: dict[str, Any]
    margin: float
    requirements: list[Row]
    found_after: int | None
    results: dict[str, Run]

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """The overrides that break a requirement, if any were found."""
        return self.overrides if self.falsified else None

    def __repr__(self) -> str:
        found = "a counterexample" if self.falsified else "no counterexample"
        return f"<Falsification of {self.name}: {found} in {self.runs} runs>"


def falsify(
    scenario: ScenarioLike,
    overrides: Mapping[str, object] | None = None,
    *,
    vary: Ranges | None = None,
    require: Sequence[str] | str = (),
    steering: float | str | None = None,
    braking: float | str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = True,
    workers: int | None = None,
    scheduler: object = None,
    timeout: float | str | None = None,
    progress: Progress | None = None,
) -> Falsification:
    """Search for a case that breaks a requirement, and shrink it to the mildest one.

    Parameters
    ----------
    scenario : str, path or dict
        A file, a shipped name, or the tables of a scenario.
    overrides : dict, optional
        Dotted keys and their values, for all runs.
    vary : dict, optional
        Dotted keys and their ranges, as ``(low, high)`` or ``"60:120 km/h"``, or the values to
        choose from, as ``"a,b,c"``.
    require : str or list of str
        Requirements such as ``"peak_sideslip < 10 deg"``, ``"peak(y) < 0.5 m"`` or
        ``"peak_roll no worse than none + 1 deg"``.
    steering, braking : float or str, optional
        Search a free-form input too, up to this steering-wheel angle or this deceleration.
    runs : int, default 500
        The most runs, shrinking and other controllers included.
    seed : int, optional
        The seed of the search; by default the scenario's.
    output : str or path, optional
        The folder for counterexample.toml, the table of runs and the journal.
    resume : bool, default True
        Reuse the finished runs in `output`.
    workers : int, optional
        The number of processes; by default one for each core.
    scheduler : str or distributed.Client, optional
        The Dask cluster to run on.
    timeout : float or str, optional
        The wall time after which a run is given up; by default 600 s.
    progress : callable, optional
        Called with the fraction of `runs` that is done.

    Returns
    -------
    Falsification

    Examples
    --------
    >>> found = sideslip.falsify(
    ...     "standard/fmvss126",
    ...     {"controller": "none"},
    ...     vary={"manoeuvre.amplitude": "1:10 deg"},
    ...     require="peak_sideslip < 10 deg",
    ...     workers=1,
    ... )
    >>> found.falsified
    True
    """
    dimensions = read_ranges(vary, "vary")
    if not dimensions and steering is None and braking is None:
        raise InputError("there is nothing to vary. Give a range, as in --vary road.mu=0.3:1.")
    if not require:
        raise InputError("there is no requirement. Give one, as in --require 'not spun'.")
    options = {"runs": runs, "seed": seed, "timeout": timeout}
    problem = SearchProblem(scenario, overrides, dimensions, options)
    space = with_driver_input(problem.space(dimensions), problem.resolved, steering, braking)
    problem.prepare(space)
    problem.require(require)
    budget = max(problem.options.runs or DEFAULT_RUNS, problem.runs_per_case)

    arguments = (output, resume, workers, scheduler)
    with (
        notebook_progress(progress, "Falsifying") as progress,
        problem.evaluator(space.extremes(), budget, _FILES, *arguments, progress) as evaluator,
    ):
        falsifier = Falsifier(evaluator, space, {}, budget, problem.seed)
        sample = falsifier.search(stop_at_first=True)
        if sample is None:
            first = falsifier.samples[0].evaluation.error
            raise SimulationError(f"all {evaluator.runs} runs failed. The first: {first}")
        found_after = evaluator.runs if sample.evaluation.broken else None
        point, case, _ = falsifier.shrink(sample) if found_after else sample

        names = {None: problem.resolved.controller_name} | {c: c for c in evaluator.controllers}
        scenarios = {
            name: scenario_of(problem.base, case.overrides, c) for c, name in names.items()
        }
        result = Falsification(
            **shared_fields(problem, evaluator),
            falsified=case.broken,
            overrides=case.overrides,
            values=space.values(point),
            nominal=space.values(space.nominal),
            ranges=space.ranges(),
            margin=case.margin,
            requirements=verdicts(evaluator, case),
            found_after=found_after,
            results={name: PreparedRun(each).attempt() for name, each in scenarios.items()},
            history=_history(falsifier.samples, space, evaluator.metrics),
        )
        _check_repeats(result, case.metrics)
        if output is not None:
            _save(result, falsifier.samples, problem.base, Path(output))
    warn_all(result.warnings)
    return result


def _history(samples: Sequence[Sample], space: Space, metrics: Sequence[str]) -> list[Row]:
    return [
        {
            "case": number,
            "stage": stage,
            **{key: cell(value) for key, value in space.values(point).items()},
            **{name: evaluation.metrics.get(name) for name in metrics},
            "margin": evaluation.margin if evaluation.margins else None,
            "passed": evaluation.passed,
            "error": evaluation.error,
            "warnings": " ".join(evaluation.warnings),
        }
        for number, (point, evaluation, stage) in enumerate(samples, 1)
    ]


def _save(result: Falsification, samples: Sequence[Sample], base: Scenario, folder: Path) -> None:
    name = COUNTEREXAMPLE_FILE if result.falsified else CLOSEST_FILE
    remarks = [
        f"{'Meets' if row['passed'] else 'Breaks'}: {row['requirement']}"
        for row in result.requirements
    ]
    write_scenario(folder / name, scenario_of(base, result.overrides), remarks)
    if failed := next((each.evaluation for each in samples if each.evaluation.error), None):
        failing = scenario_of(base, failed.overrides)
        write_scenario(folder / FAILED_FILE, failing, [f"Failed: {failed.error}"])
    result._save(folder / _FILES[-1])


def _check_repeats(result: Falsification, first: Mapping[str, float]) -> None:
    """A controller may draw unseeded random numbers, or keep a state outside its fields."""
    run, names = next(iter(result.results.values())), [r["metric"] for r in result.requirements]
    again = {} if run.error else run.metrics | SignalMetrics(names)(run)
    for name in dict.fromkeys(names):
        if not abs(again.get(name, float("nan")) - first[name]) <= 1e-3 * abs(first[name]):
            result.warnings.append(
                f"The case does not repeat: {name} was {first[name]:.4g} and is now "
                f"{again.get(name, 'missing')}. Seed any random numbers in your own blocks."
            )
