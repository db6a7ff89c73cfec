"""`tune`: find the values of some keys that are best for a metric, under requirements."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sideslip._base.errors import InputError
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.load import ScenarioLike
from sideslip._study.assess.assessment import Row
from sideslip._study.assess.catalogue import check_overrides, prepare
from sideslip._study.run import warn_all
from sideslip._study.search.cases import Cases, held_out_cases, tuning_cases
from sideslip._study.search.counterexample import Falsifier
from sideslip._study.search.evaluator import Evaluation, Evaluator, Overrides, scenario_of
from sideslip._study.search.problem import SearchProblem
from sideslip._study.search.requirements import Requirement
from sideslip._study.search.result import SearchResult, shared_fields, verdicts, write_scenario
from sideslip._study.search.space import Ranges, Space, read_ranges
from sideslip._study.search.tuner import Tuner
from sideslip._study.sweep.standard_test import CRITERIA_RATIO

SCENARIO_FILE = "scenario.toml"
_FILES = (SCENARIO_FILE, "tune.json")
_RUNS_PER_CASE, _TESTS_PER_CASE = 200, 40
_ROUNDS = 4
"""Of tuning and falsifying in turn."""


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Tuning(SearchResult):
    """What `tune` found.

    Attributes
    ----------
    values, nominal, ranges : dict
        For each free key: its best value, its value before, and its range. `values` are overrides
        for `run`.
    passed : bool
        Whether the best values meet every requirement in every case that was tuned on.
    objective : str
        The metric, whose mean over the cases was minimised, or maximised if `maximised`.
    maximised : bool
    before, after : float
        That mean, with the scenario's own values and with the best ones.
    cases : list of dict
        For each: ``case``, ``overrides``, whether it was ``held_out``, and under ``before`` and
        ``after`` its ``objective``, ``requirements``, ``passed`` and ``error``.
    runs, reused, failed : int
        How many runs there were, how many came from the journal, and how many cases failed to run.
    history : list of dict
        A row for each set of values, in SI units, as in runs.csv.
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

    values: dict[str, Any]
    nominal: dict[str, Any]
    passed: bool
    objective: str
    maximised: bool
    before: float
    after: float
    cases: list[Row]

    def __repr__(self) -> str:
        change = f"{self.objective} from {self.before:.4g} to {self.after:.4g}"
        return f"<Tuning of {self.name}: {change}{'' if self.passed else ', requirements not met'}>"


def tune(
    scenario: ScenarioLike,
    overrides: Mapping[str, object] | None = None,
    *,
    free: Ranges | None = None,
    minimise: str | None = None,
    maximise: str | None = None,
    require: Sequence[str] | str = (),
    cases: Mapping[str, Mapping[str, object]] | None = None,
    validate: Mapping[str, Mapping[str, object]] | None = None,
    test: str | None = None,
    vary: Ranges | None = None,
    runs: int | None = None,
    seed: int | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = True,
    workers: int | None = None,
    scheduler: object = None,
    timeout: float | str | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Find the values of some keys that give the best mean of a metric over a set of cases.

    Parameters
    ----------
    scenario : str, path or dict
        A file, a shipped name, or the tables of a scenario.
    overrides : dict, optional
        Dotted keys and their values, for all runs.
    free : dict
        Dotted keys and their ranges, as for `falsify`.
    minimise, maximise : str
        The metric. Give one of the two.
    require : str or list of str, optional
        Requirements that every case must meet, as for `falsify`.
    cases : dict, optional
        The name and the overrides of each case. By default the runs of the scenario's ``[sweep]``
        table, or else the scenario itself.
    validate : dict, optional
        Cases that are only compared before and after. By default, variations of the first case.
    test : str, optional
        A standard test that each case must pass. A metric is then the worst of the test's runs,
        or one of the test's own.
    vary : dict, optional
        Ranges in which to falsify the tuned values. Each counterexample becomes a further case.
    runs : int, optional
        The most runs, or standard tests, of the search; validation comes on top. By default 200
        for each case, or 40 with `test`, and four times that with `vary`.
    seed : int, optional
        The seed of the search; by default the scenario's.
    output : str or path, optional
        The folder for scenario.toml with the best values, the table of runs and the journal.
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
    Tuning

    Examples
    --------
    >>> tuned = sideslip.tune(
    ...     "standard/fmvss126",
    ...     free={"actuators.brake.limit": "200:2500 N.m"},
    ...     minimise="peak_brake_cmd",
    ...     require="not spun",
    ...     runs=10,
    ...     workers=1,
    ... )
    >>> tuned.passed
    True
    """
    own, varied = read_ranges(free, "free", logarithmic=True), read_ranges(vary, "vary")
    if not own:
        raise InputError("no key is free. Give a range, as in --free controller.gain=1:100.")
    if (minimise is None) == (maximise is None):
        raise InputError("give one metric, as in --minimise rms_yaw_rate_error, or --maximise.")
    if varied and not (require or test):
        raise InputError("vary: there is nothing to falsify. Give a requirement.")
    objective = str(maximise if minimise is None else minimise).replace(" ", "")
    options = {"runs": runs, "seed": seed, "timeout": timeout}
    problem = SearchProblem(scenario, overrides, [*own, *varied], options, test)
    space, disturbances = problem.space(own), problem.space(varied)
    tuned_on = tuning_cases(problem, cases, space)
    held_out = held_out_cases(problem, validate, tuned_on, space, disturbances)
    if test is not None:
        for keys in (overrides or {}, problem.units, *tuned_on.values(), *held_out.values()):
            check_overrides(test, keys)
        prepare(test, problem.base)
    problem.prepare(space, tuned_on.values())
    problem.use_objective("minimise" if maximise is None else "maximise", objective)
    problem.require(require or ())
    if test is not None:
        problem.metric(CRITERIA_RATIO)
        problem.requirements.append(Requirement(f"{test} passes", CRITERIA_RATIO, "<=", 1.0))
    cost = len(tuned_on) * problem.runs_per_case
    default = (_TESTS_PER_CASE if test else _RUNS_PER_CASE) * cost * (_ROUNDS if varied else 1)
    budget = problem.options.runs or default
    if budget < cost:
        raise InputError(f"runs: one set of values takes {cost} runs. Allow many times that.")

    start = space.overrides(space.nominal)
    probes = [next(iter(tuned_on.values())) | extreme for extreme in space.extremes()]
    probes += [
        start | c for c in (*tuned_on.values(), *held_out.values(), *disturbances.extremes())
    ]
    arguments = (output, resume, workers, scheduler)
    with (
        notebook_progress(progress, "Tuning") as progress,
        problem.evaluator(probes, budget, _FILES, *arguments, progress) as evaluator,
    ):
        tuner = Tuner(evaluator, space, objective, maximise is not None, problem.seed)
        if varied:
            values, unchecked = _alternate(tuner, evaluator, tuned_on, disturbances, problem.seed)
        else:
            values, unchecked = tuner.optimise(tuned_on, budget), False
        rows = _compare(evaluator, objective, tuned_on, held_out, values)
        tuned = rows[: len(tuned_on)]
        result = Tuning(
            **shared_fields(problem, evaluator),
            values=values,
            nominal={key: problem.value(key) for key in values},
            ranges=space.ranges(),
            passed=all(row["after"]["passed"] for row in tuned),
            objective=objective,
            maximised=maximise is not None,
            before=_mean(tuned, "before"),
            after=_mean(tuned, "after"),
            cases=rows,
            history=tuner.history,
        )
        if unchecked:
            result.warnings.append("No run was left to falsify the tuned values. Raise --runs.")
        _warn_of_overfitting(result, rows[len(tuned_on) :])
        if output is not None:
            remarks = [f"Tuned for {objective}: {', '.join(values)}"]
            remarks += ["These values do not meet the requirements."] * (not result.passed)
            write_scenario(Path(output) / SCENARIO_FILE, scenario_of(problem.base, values), remarks)
            result._save(Path(output) / _FILES[-1])
    warn_all(result.warnings)
    return result


def _alternate(
    tuner: Tuner, evaluator: Evaluator, cases: Cases, disturbances: Space, seed: int
) -> tuple[Overrides, bool]:
    """Tune, falsify, and add the worst counterexample to the cases, until there is none.

    Returns the values, and whether the runs were used up before they were falsified.
    """
    for done in range(_ROUNDS):
        share = (evaluator.budget - evaluator.runs) // (_ROUNDS - done)
        until = evaluator.runs + share
        values = tuner.optimise(cases, until - share // 3)
        falsifier = Falsifier(evaluator, disturbances, values, until, seed + done)
        worst = falsifier.search(stop_at_first=False)
        if worst is None or not worst.evaluation.broken:
            break
        if (found := disturbances.overrides(worst.point)) not in cases.values():
            cases[f"counterexample {done + 1}"] = found
    return values, not falsifier.samples


def _compare(
    evaluator: Evaluator, objective: str, tuned_on: Cases, held_out: Cases, values: Overrides
) -> list[Row]:
    def summary(evaluation: Evaluation) -> Row:
        return {
            "objective": math.nan if evaluation.error else evaluation.metrics[objective],
            "requirements": verdicts(evaluator, evaluation),
            "passed": evaluation.passed,
            "error": evaluation.error,
        }

    named = [*tuned_on.items(), *held_out.items()]
    before = evaluator([case for _, case in named], math.inf)
    after = evaluator([case | values for _, case in named], math.inf)
    return [
        {"case": name, "overrides": case, "held_out": i >= len(tuned_on)}
        | {"before": summary(before[i]), "after": summary(after[i])}
        for i, (name, case) in enumerate(named)
    ]


def _mean(rows: Sequence[Row], when: str) -> float:
    return sum(row[when]["objective"] for row in rows) / len(rows)


def _warn_of_overfitting(result: Tuning, held_out: Sequence[Row]) -> None:
    if failing := [row["case"] for row in held_out if not row["after"]["passed"]]:
        result.warnings.append(
            f"The tuned values fail in cases that were not tuned on: {'; '.join(failing)}. "
            "Add such cases with --case."
        )
    before, after = (_mean(held_out, when) if held_out else 0 for when in ("before", "after"))
    sign = -1 if result.maximised else 1
    if sign * (after - before) > 0.01 * abs(before) and sign * (result.after - result.before) < 0:
        result.warnings.append(
            f"{result.objective} got better where it was tuned, but worse in the other cases. "
            "Tune on more cases with --case."
        )
