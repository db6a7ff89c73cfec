"""Metrics that are statistics of signals, such as peak(y)."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sideslip._study.metrics import peak, rms
from sideslip._study.run_result import Run

STATISTICS: dict[str, Callable[[np.ndarray], Any]] = {
    "peak": peak,
    "rms": rms,
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "final": operator.itemgetter(-1),
}


def split_statistic(metric: str) -> tuple[str, str]:
    """The statistic and the signal of a name such as peak(y). Any other metric has no signal."""
    statistic, _, signal = metric.partition("(")
    return statistic, signal.removesuffix(")")


class SignalMetrics:
    """Computes, in a worker, those of the named metrics that are statistics of signals."""

    def __init__(self, metrics: Iterable[str]) -> None:
        self._metrics = {name: split_statistic(name) for name in sorted(metrics) if "(" in name}
        self.signals = [signal for _, signal in self._metrics.values()]

    def __call__(self, run: Run) -> dict[str, float]:
        return {k: float(STATISTICS[of](run[signal])) for k, (of, signal) in self._metrics.items()}
