"""`falsify` against random search, on requirements that few random runs break.

Each problem is first run at 1,500 uniformly random points. Its limit is then put between the third
and the fourth worst value, so that 0.2% of them break it; no limit is chosen by hand. At that
rate p, random search needs a median of ln 2 / p runs. The count for `falsify` is the median over
nine seeds of the runs up to its first counterexample, its whole batch included.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from common import Line, show
from sideslip._study.search.counterexample import Falsifier
from sideslip._study.search.driver_input import with_driver_input
from sideslip._study.search.evaluator import Evaluator
from sideslip._study.search.problem import SearchProblem
from sideslip._study.search.requirements import Requirement
from sideslip._study.search.space import read_ranges

SLOW = True
RANDOM_RUNS, FAILURES, SEEDS, BUDGET = 1500, 3, 9, 300
SHORT = {"duration": 4, "step": "10 ms", "record_step": "10 ms", "manoeuvre.start": 0.2}
NOMINAL_DESIGN = {"controller.vehicle": "omar_suv"}


class Search(NamedTuple):
    metric: str
    overrides: dict[str, Any]
    vary: dict[str, str]
    steering: str | None = None


SEARCHES = {
    "sideslip under `lqr`, 6 keys": Search(
        "peak_sideslip",
        NOMINAL_DESIGN,
        {
            "road.mu": "0.4:1",
            "vehicle.mass": "1500:2100 kg",
            "manoeuvre.speed": "60:120 km/h",
            "manoeuvre.amplitude": "2:14 deg",
            "manoeuvre.frequency": "0.4:1.2 Hz",
            "actuators.brake.delay": "0:150 ms",
        },
    ),
    "roll without control, 4 keys": Search(
        "peak_roll",
        {"controller": "none"},
        {
            "manoeuvre.speed": "40:120 km/h",
            "manoeuvre.amplitude": "1:8 deg",
            "manoeuvre.frequency": "0.3:2.5 Hz",
            "manoeuvre.dwell": "0:1 s",
        },
    ),
    "a gyro's fault under `lqr`, 5 keys": Search(
        "peak_yaw_rate",
        {
            "manoeuvre.amplitude": "4 deg",
            "faults": [{"signal": "yaw_rate", "kind": "offset", "at": 0, "value": 0}],
        },
        {
            "faults.0.at": "0:3.5 s",
            "faults.0.value": "-30:30 deg/s",
            "sensors.yaw_rate.delay": "0:100 ms",
            "road.mu": "0.4:1",
            "manoeuvre.speed": "60:120 km/h",
        },
    ),
    "free-form steering under `lqr`, 7 knots": Search("peak_sideslip", {}, {}, "180 deg"),
}


def runs_needed(search: Search, limit: float | None = None) -> tuple[list[float], float]:
    """The runs that each seed needs, and the limit."""
    dimensions = read_ranges(search.vary, "vary")
    problem = SearchProblem("standard/fmvss126", SHORT | search.overrides, dimensions, {})
    space = with_driver_input(problem.space(dimensions), problem.resolved, search.steering, None)
    problem.prepare(space)
    problem.metric(search.metric)
    with problem.evaluator(space.extremes(), 1, (), None, False, None, None, None) as sampler:
        if limit is None:
            points = np.random.default_rng(0).random((RANDOM_RUNS, len(space.dimensions)))
            sampled = sampler([space.overrides(point) for point in points], math.inf)
            values = sorted((each.metrics[search.metric] for each in sampled), reverse=True)
            limit = (values[FAILURES - 1] + values[FAILURES]) / 2
        required, counts = [Requirement("", search.metric, "<", limit)], []
        for seed in range(SEEDS):
            evaluator = Evaluator(
                problem.base, required, [search.metric], (), sampler.executor, BUDGET, None
            )
            worst = Falsifier(evaluator, space, {}, BUDGET, seed).search(stop_at_first=True)
            counts.append(evaluator.runs if worst and worst.evaluation.broken else math.inf)
    return counts, limit


def measure() -> Iterator[Line]:
    at_random = math.log(2) * RANDOM_RUNS / FAILURES
    for name, search in SEARCHES.items():
        counts, _ = runs_needed(search)
        median = float(np.median(counts))
        detail = f"{median:g} runs (from {min(counts):g} to {max(counts):g}) and {at_random:.0f}"
        what = f"Falsify: runs over random search's, {name}"
        yield Line(what, median / at_random, "x", ("at most", 0.1), detail)


if __name__ == "__main__":
    show(measure())
