"""Optimising the mean of a metric over a set of cases, with requirements as a penalty."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import SimulationError
from sideslip._study.assess.assessment import Row
from sideslip._study.search.cases import Cases
from sideslip._study.search.evaluator import Evaluation, Evaluator, Overrides
from sideslip._study.search.optimiser import StopSearch, minimise
from sideslip._study.search.space import Space
from sideslip._study.sweep.values import cell

_PENALTY = 10.0
"""The weight of a relative violation, against a relative change in the objective."""


class _Score(NamedTuple):
    """Compares as it should: any values that meet the requirements beat all that do not."""

    violation: float
    objective: float


class Tuner:
    """Keeps its best point from one set of cases to the next."""

    def __init__(
        self, evaluator: Evaluator, space: Space, objective: str, maximise: bool, seed: int
    ) -> None:
        self.history: list[Row] = []
        self._evaluator, self._space, self._seed = evaluator, space, seed
        self._objective, self._sign = objective, -1 if maximise else 1
        self._point, self._scale, self._round = space.nominal, 0.0, 0

    def optimise(self, cases: Cases, until: int) -> Overrides:
        """The best values that are found before the evaluator has done `until` runs."""
        self._round += 1
        scores: dict[str, tuple[_Score, np.ndarray] | None] = {}
        count = len(cases)

        def cost(points: np.ndarray, until: float = until) -> list[float]:
            values = [self._space.overrides(point) for point in points]
            found = self._evaluator([c | v for v in values for c in cases.values()], until)
            costs = []
            for i in range(len(found) // count):
                score = self._score(group := found[i * count : (i + 1) * count])
                if repr(values[i]) not in scores:
                    scores[repr(values[i])] = score and (score, points[i])
                    self._record(values[i], group, score)
                costs.append(self._penalised(score) if score else math.nan)
            if len(costs) < len(points):
                raise StopSearch
            return costs

        def constrained(point: np.ndarray) -> list[float]:
            values = self._space.overrides(point)
            group = self._evaluator([case | values for case in cases.values()], math.inf)
            if not (score := self._score(group)):
                return [_PENALTY, *[-1.0] * len(self._evaluator.requirements)]
            margins = np.arcsinh([evaluation.search_margins for evaluation in group]).min(axis=0)
            return [self._penalised(score._replace(violation=0.0)), *margins]

        cost(self._point[None], math.inf)
        seed = self._seed + self._round - 1
        minimise(cost, self._point, seed, constrained if self._evaluator.requirements else None)
        if not any(scores.values()):
            first = self.history[-len(scores)]["error"]
            raise SimulationError(f"no values ran to the end in all cases. The first: {first}")
        self._point = min(filter(None, scores.values()), key=lambda pair: pair[0])[1]
        return self._space.overrides(self._point)

    def _score(self, evaluations: list[Evaluation]) -> _Score | None:
        if any(evaluation.error for evaluation in evaluations):
            return None
        judged = (pair for e in evaluations for pair in zip(e.margins, e.holds, strict=True))
        violation = sum(math.asinh(max(-margin, 1e-12)) for margin, holds in judged if not holds)
        mean = sum(e.metrics[self._objective] for e in evaluations) / len(evaluations)
        return _Score(violation, self._sign * mean)

    def _penalised(self, score: _Score) -> float:
        self._scale = self._scale or min(abs(score.objective), 1e300)
        return math.asinh(score.objective / (self._scale or 1)) + _PENALTY * score.violation

    def _record(self, values: Overrides, group: list[Evaluation], score: _Score | None) -> None:
        self.history.append(
            {
                "trial": len(self.history) + 1,
                "round": self._round,
                **{key: cell(value) for key, value in values.items()},
                "objective": score and self._sign * score.objective,
                "margin": score and min((m for e in group for m in e.margins), default=None),
                "passed": all(evaluation.passed for evaluation in group),
                "error": next((e.error for e in group if e.error), ""),
                "warnings": " ".join(dict.fromkeys(w for e in group for w in e.warnings)),
            }
        )
