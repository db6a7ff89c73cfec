"""Minimising an expensive function on the unit cube, with SciPy's COBYQA and with CMA-ES.

COBYQA (Ragonneau and Zhang) needs few evaluations where the function is smooth. CMA-ES (Hansen)
copes with jumps, noise and many dimensions, and its generations run in parallel. It refines the
best point after every second restart of COBYQA, with twice the population each time. The sequence
of points depends on the seed alone, not on the budget or the number of workers, so a search resumes
by replaying its journal.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

_MAX_LOCAL_DIMENSION = 12
"""COBYQA takes its first step after 2 n + 1 evaluations, one at a time."""
_MAX_POPULATION = 128
_MIN_IMPROVEMENT = 1e-3
_MIN_MARGIN = 2e-3
"""COBYQA nears a constraint from either side, so it aims this far inside."""

Cost = Callable[[np.ndarray], Sequence[float] | np.ndarray]
"""From a row for each point to their costs, of the order of one, or NaN where a run failed."""

Constrained = Callable[[np.ndarray], Sequence[float]]
"""From one point to its objective, followed by margins that should be positive."""


class StopSearch(Exception):
    """Raised by a cost function when the goal is reached or the runs are used up."""


def minimise(
    cost: Cost, start: np.ndarray, seed: int, constrained: Constrained | None = None
) -> None:
    """Evaluate ever better points until `cost` raises `StopSearch`. It keeps the best itself.

    A penalty puts a kink into the cost, so COBYQA takes the `constrained` form if there is one.
    """
    rng, size = np.random.default_rng(seed), len(start)
    best, is_small = _Incumbent(cost, start), size <= _MAX_LOCAL_DIMENSION
    with contextlib.suppress(StopSearch):
        for restart in itertools.count():
            population = min((4 + int(3 * math.log(size))) * 2 ** (restart // 2), _MAX_POPULATION)
            latest, sample = _Incumbent(best, start), _latin_hypercube(population, size, rng)
            latest(sample if restart else np.vstack([start, sample[:3]]))
            if not is_small:
                _cma_es(latest, population, rng)
                continue
            _cobyqa(latest, constrained)
            if restart % 2:
                _cma_es(best, population, rng)


class _Incumbent:
    """A cost function that keeps its best point, and gives a failed run the worst cost so far."""

    def __init__(self, cost: Cost, start: np.ndarray) -> None:
        self._cost, self._worst = cost, -math.inf
        self.point, self.cost = start, math.inf

    def __call__(self, points: np.ndarray) -> np.ndarray:
        points = np.clip(points, 0, 1)
        costs = np.array(self._cost(points), dtype=float)
        if (finite := np.isfinite(costs)).any():
            self._worst = max(self._worst, costs[finite].max())
            best = np.argmin(np.where(finite, costs, math.inf))
            if costs[best] < self.cost:
                self.point, self.cost = points[best], costs[best]
        worst = self._worst if math.isfinite(self._worst) else 1.0
        return np.where(finite, costs, worst + 0.1 * abs(worst))


def _latin_hypercube(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    strata = rng.random((count, size)).argsort(axis=0)
    return (strata + rng.random((count, size))) / count


def _cobyqa(tracked: _Incumbent, constrained: Constrained | None) -> None:
    from scipy.optimize import NonlinearConstraint, minimize

    def terms(point: np.ndarray) -> Sequence[float]:
        cost = tracked(point[None])[0]
        return constrained(np.clip(point, 0, 1)) if constrained else [cost]

    size = len(tracked.point)
    margins = NonlinearConstraint(lambda point: terms(point)[1:], _MIN_MARGIN, math.inf)
    minimize(
        lambda point: terms(point)[0],
        tracked.point,
        method="COBYQA",
        bounds=[(0, 1)] * size,
        constraints=[margins] if constrained else [],
        options={"initial_tr_radius": 0.5, "final_tr_radius": 0.01, "maxfev": 8 * size + 8},
    )


def _cma_es(tracked: _Incumbent, population: int, rng: np.random.Generator) -> None:
    from cmaes import CMA

    strategy = CMA(tracked.point, 0.25, seed=int(rng.integers(2**31)), population_size=population)
    stalled, reference = 0, math.inf
    while stalled < 4 + len(tracked.point) // 2 and not strategy.should_stop():
        points = np.array([strategy.ask() for _ in range(population)])
        # Points outside are evaluated on the boundary, where extremes usually lie.
        costs = tracked(points)
        outside = np.square(points - np.clip(points, 0, 1)).sum(axis=1)
        strategy.tell(list(zip(points, costs + (costs.std() + 1e-9) * outside, strict=True)))
        progress = np.median(costs) + _MIN_IMPROVEMENT < reference
        stalled, reference = (0, float(np.median(costs))) if progress else (stalled + 1, reference)
