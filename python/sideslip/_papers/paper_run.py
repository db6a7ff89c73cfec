"""A run of an experiment, and the measures of it that several papers use."""

from __future__ import annotations

import math

from sideslip._master.result import Result
from sideslip._study.metrics import rms

DEG = math.degrees(1)


class PaperRun(Result):
    """A run's signals and metrics, light enough to pass between processes."""

    metrics: dict[str, float]
    error: str | None
    """Why the run stopped early, if it did."""


Comparison = dict[str, dict[str, PaperRun]]
"""Runs by case and controller."""


def peak_sideslip_deg(*runs: PaperRun) -> float:
    """The largest of these runs."""
    return DEG * max(run.metrics["peak_sideslip"] for run in runs)


def rms_error_deg(run: PaperRun, signal: str) -> float:
    """The error against the controller's own reference."""
    return DEG * rms(run[signal] - run[f"{signal}_ref"])
