"""The cases that `tune` tunes on, and those that it holds out."""

from __future__ import annotations

import contextlib

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.schema import validate
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._study.assess.catalogue import check_overrides
from sideslip._study.search.evaluator import Overrides
from sideslip._study.search.problem import SearchProblem
from sideslip._study.search.space import Space
from sideslip._study.sweep.matrix import RunMatrix, SweepTable

Cases = dict[str, Overrides]

MAX_CASES = 1000
_RANDOM_CASES = 5


def tuning_cases(problem: SearchProblem, given: object, free: Space) -> Cases:
    """The given cases, or the runs of the scenario's [sweep] table, or the scenario itself."""
    if given or not problem.base.data.get("sweep"):
        return _checked(problem, given or {"nominal": {}}, free)
    matrix = RunMatrix(problem.base, {}, problem.overrides | free.ranges())
    if len(matrix) > MAX_CASES:
        raise InputError(
            f"{problem.base.source}: sweep: there are more than {MAX_CASES} cases to tune on. "
            "Take fewer, or name them with --case."
        )
    cases = {}
    for overrides, cells in matrix:
        words = [str(cells["case"])] if "case" in cells else []
        words += [f"{key} = {overrides[key]}" for key in matrix.grid]
        words += [f"sample {cells['sample']}"] if "sample" in cells else []
        cases[", ".join(words)] = overrides
    return cases


def held_out_cases(
    problem: SearchProblem, given: object, tuned_on: Cases, free: Space, disturbances: Space
) -> Cases:
    """The given cases, or random ones from the falsifier's ranges, or variations of the first."""
    if given:
        return _checked(problem, given, free)
    if disturbances.dimensions:
        rng = np.random.default_rng([problem.seed, 1])
        points = rng.random((_RANDOM_CASES, len(disturbances.dimensions)))
        return {f"random {i}": disturbances.overrides(p) for i, p in enumerate(points, 1)}
    first = next(iter(tuned_on.values()))
    start = free.overrides(free.nominal)
    resolved = resolve(load_scenario(problem.base, first | start))
    variations: Cases = {
        "20% less friction": {"road.mu": [_scaled(mu, 0.8) for mu in resolved.settings.road.mu]},
        "10% heavier": {"vehicle.mass": _scaled(resolved.vehicle.mass, 1.1)},
        "10% faster": {"manoeuvre.speed": _scaled(resolved.driver.speed, 1.1)},
        "10% slower": {"manoeuvre.speed": _scaled(resolved.driver.speed, 0.9)},
    }
    if resolved.settings.vehicle is None:
        del variations["10% heavier"]
    if resolved.driver.follow_target:
        del variations["10% faster"], variations["10% slower"]
    cases = {}
    for index, (name, variation) in enumerate(variations.items(), 1):
        noise = {"seed": resolved.settings.seed + index} if resolved.sensors else {}
        case = first | variation | noise
        if not start.keys() & case.keys() and case not in tuned_on.values():
            with contextlib.suppress(InputError):
                if problem.test:
                    check_overrides(problem.test, variation)
                resolve(load_scenario(problem.base, case | start))
                cases[name] = case
    return cases


def _scaled(value: float, factor: float) -> float:
    return float(f"{factor * value:.4g}")


def _checked(problem: SearchProblem, given: object, free: Space) -> Cases:
    cases = validate(SweepTable, {"cases": given}, problem.base.source).cases
    for name, case in cases.items():
        for key in case.keys() & free.ranges().keys():
            raise InputError(f"case {name}: {key} is a free key too. Keep one of the two.")
    return cases
