"""A standard test as one row of metrics, for the studies that repeat it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from sideslip._scenario.load import Scenario
from sideslip._study.assess.catalogue import prepare
from sideslip._study.run_result import Run

CRITERIA_RATIO = "criteria_ratio"
"""The worst criterion's value over its limit, or the inverse for a lower limit. 1 just passes."""


def higher_is_better(metric: str) -> bool:
    """Whether the worse of two values is the lower one."""
    return metric == "final_speed" or metric.startswith(("min_", "min("))


def assess_metrics(
    test: str, scenario: Scenario, metrics_of: Callable[[Run], Mapping[str, Any]]
) -> tuple[dict[str, Any], list[str]]:
    """The worst of each metric over the test's runs, the test's own metrics, and its warnings."""
    assessment = prepare(test, scenario)(None)
    found: dict[str, Any] = {}
    for run in assessment.results:
        for name, value in metrics_of(run).items() if not run.error else ():
            found[name] = (min if higher_is_better(name) else max)(found.get(name, value), value)
    found |= {criterion["name"]: criterion["value"] for criterion in assessment.criteria}
    ratio = max(map(_ratio, assessment.criteria))
    return found | assessment.metrics | {CRITERIA_RATIO: ratio}, assessment.warnings


def _ratio(criterion: Mapping[str, Any]) -> float:
    value, limit = criterion["value"], criterion["limit"]
    excess = value - limit if "<" in criterion["relation"] else limit - value
    if math.isnan(excess):
        return 0.0 if criterion["passed"] else 100.0
    if criterion["passed"]:
        return min(1 + excess / abs(limit), 1.0) if limit else 0.0
    return 1 + max(excess / (abs(limit) or 1), 1e-9)
