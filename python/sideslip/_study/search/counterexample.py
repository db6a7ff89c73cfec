"""Searching a space for a case that breaks a requirement, and shrinking that case."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sideslip._study.search.evaluator import Evaluation, Evaluator, Overrides
from sideslip._study.search.optimiser import StopSearch, minimise
from sideslip._study.search.space import Range, Space

_TOLERANCE = 0.005
"""Of a range: where bisection stops."""


class Sample(NamedTuple):
    point: np.ndarray
    evaluation: Evaluation
    stage: str


class Falsifier:
    """Samples a space, with `fixed` overrides, until the evaluator has done `until` runs."""

    def __init__(
        self, evaluator: Evaluator, space: Space, fixed: Overrides, until: int, seed: int
    ) -> None:
        self._evaluator, self._space, self._fixed = evaluator, space, fixed
        self._until, self._seed = until, seed
        self._samples: dict[int, Sample] = {}

    @property
    def samples(self) -> list[Sample]:
        """The distinct cases, in the order of the search."""
        return list(self._samples.values())

    def search(self, stop_at_first: bool) -> Sample | None:
        """The case with the smallest margin; None if no case ran to its end."""
        self._optimise("search", 1, lambda evaluation: stop_at_first and evaluation.broken)
        return min(self._finished(), key=lambda s: s.evaluation.robustness, default=None)

    def shrink(self, sample: Sample) -> Sample:
        """Move a counterexample towards a case that passes, for as long as it stays one."""
        self._mildest = sample
        with contextlib.suppress(StopSearch):
            anchor = self._anchor()
            if anchor is None:
                return max(self._finished(), key=lambda s: s.evaluation.robustness)
            axes = np.eye(len(anchor), dtype=bool)
            for axis in axes:
                self._accept(np.where(axis, anchor, self._mildest.point))
            ranges = np.array([isinstance(d, Range) for d in self._space.dimensions])
            self._bisect(np.where(ranges, anchor, self._mildest.point))
            for axis in axes[ranges]:
                point = self._mildest.point
                target = np.where(axis, anchor, point)
                # Most keys are on the boundary by now, which one small step shows.
                if not self._accept(target) and self._accept(point + 0.1 * (target - point)):
                    self._bisect(target)
        return self._mildest

    def _anchor(self) -> np.ndarray | None:
        """The scenario's own values if they pass, or else the case that passes best."""
        if self._evaluate(self._space.nominal[None], "shrink")[0].passed:
            return self._space.nominal
        if not any(sample.evaluation.passed for sample in self.samples):
            limit = self._evaluator.runs + 10 * (len(self._space.nominal) + 2)
            self._optimise("shrink", -1, lambda e: e.passed or self._evaluator.runs >= limit)
        passed = (sample for sample in self.samples if sample.evaluation.passed)
        best = max(passed, key=lambda sample: sample.evaluation.robustness, default=None)
        return None if best is None else best.point

    def _bisect(self, target: np.ndarray) -> None:
        while np.abs(target - self._mildest.point).max() > _TOLERANCE:
            middle = (target + self._mildest.point) / 2
            if not self._accept(middle):
                target = middle

    def _accept(self, point: np.ndarray) -> bool:
        """Take the point as the mildest, if it breaks a requirement."""
        (evaluation,) = self._evaluate(point[None], "shrink")
        if evaluation.broken:
            self._mildest = Sample(point, evaluation, "shrink")
        return evaluation.broken

    def _optimise(self, stage: str, sign: int, is_goal: Callable[[Evaluation], bool]) -> None:
        def cost(points: np.ndarray) -> list[float]:
            evaluations = self._evaluate(points, stage)
            if any(map(is_goal, evaluations)):
                raise StopSearch
            return [sign * np.arcsinh(evaluation.robustness) for evaluation in evaluations]

        minimise(cost, self._space.nominal, self._seed)

    def _evaluate(self, points: np.ndarray, stage: str) -> list[Evaluation]:
        cases = [self._fixed | self._space.overrides(point) for point in points]
        evaluations = self._evaluator(cases, self._until)
        for point, evaluation in zip(points, evaluations, strict=False):
            self._samples.setdefault(id(evaluation), Sample(point, evaluation, stage))
        if len(evaluations) < len(points):
            raise StopSearch
        return evaluations

    def _finished(self) -> list[Sample]:
        return [sample for sample in self.samples if not sample.evaluation.error]
