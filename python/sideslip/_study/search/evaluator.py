"""Running the cases of a search within its budget, and judging them by its requirements."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence

from sideslip._base.errors import InputError, suggest
from sideslip._progress import Progress
from sideslip._scenario.load import Scenario, load_scenario
from sideslip._study.search.requirements import Requirement
from sideslip._study.sweep.executor import Executor
from sideslip._study.sweep.worker import Outcome

Overrides = dict[str, object]

_MAX_MARGIN = 1e6
_MAX_REPEATS = 500
"""So many cases in a row that were all run before: the space has no more to offer."""


@dataclasses.dataclass(frozen=True)
class Evaluation:
    """One case. It has limits and margins, one for each requirement, unless it has an error."""

    overrides: Overrides
    metrics: Mapping[str, float]
    warnings: Sequence[str]
    error: str = ""
    limits: Sequence[float] = ()
    margins: Sequence[float] = ()
    """The slack as a fraction of the limit."""
    holds: Sequence[bool] = ()

    @property
    def broken(self) -> bool:
        return not all(self.holds)

    @property
    def passed(self) -> bool:
        return not (self.error or self.broken)

    @property
    def margin(self) -> float:
        return min(self.margins, default=math.nan)

    @property
    def search_margins(self) -> list[float]:
        """The margins that guide a search. A count that rests on its limit hides no other."""
        pairs = zip(self.margins, self.holds, strict=True)
        return [margin or (1.0 if holds else -1e-12) for margin, holds in pairs]

    @property
    def robustness(self) -> float:
        return min(self.search_margins, default=math.nan)


def scenario_of(base: Scenario, overrides: Overrides, controller: str | None = None) -> Scenario:
    """A case's scenario. Another `controller` does not get the keys of the one under study."""
    if controller is None:
        return load_scenario(base, overrides)
    shared = load_scenario(base, _without_controller(overrides))
    return load_scenario(shared, {"controller.type": controller})


class Evaluator:
    """Runs each scenario once. Every case needs all `metrics`; only an `optional` one may lack."""

    def __init__(
        self,
        base: Scenario,
        requirements: Sequence[Requirement],
        metrics: Sequence[str],
        optional: Sequence[str],
        executor: Executor,
        budget: int,
        progress: Progress | None,
    ) -> None:
        self.requirements, self.metrics, self.budget = requirements, metrics, budget
        self.controllers = list(dict.fromkeys(r.controller for r in requirements if r.controller))
        self.runs = 0
        self.evaluations: dict[str, Evaluation] = {}
        self.executor = executor
        self._base, self._optional, self._progress = base, optional, progress
        self._outcomes: dict[str, Outcome] = {}
        self._scales: dict[int, float] = {}
        self._repeats = 0

    def __call__(self, cases: Sequence[Overrides], until: float) -> list[Evaluation]:
        """Evaluate as many of the cases, in order, as keep the count of runs within `until`."""
        new: dict[str, Scenario] = {}
        affordable = []
        for overrides in cases:
            keys = {c: _key(overrides, c) for c in (None, *self.controllers)}
            missing = {k: c for c, k in keys.items() if k not in self._outcomes and k not in new}
            self._repeats = 0 if missing else self._repeats + 1
            exhausted = self._repeats > _MAX_REPEATS and until < math.inf
            if exhausted or (missing and self.runs + len(new) + len(missing) > until):
                self._repeats = 0
                break
            new |= {key: scenario_of(self._base, overrides, c) for key, c in missing.items()}
            affordable.append((overrides, keys))
        for key, outcome, _ in self.executor.run(new.items()):
            self._outcomes[key] = outcome
            self.runs += 1
            if self._progress:
                self._progress(min(self.runs / self.budget, 1.0))
        for overrides, keys in affordable:
            if keys[None] not in self.evaluations:
                outcomes = {c: self._outcomes[key] for c, key in keys.items()}
                self.evaluations[keys[None]] = self._judge(overrides, outcomes)
        return [self.evaluations[keys[None]] for _, keys in affordable]

    def _judge(self, overrides: Overrides, outcomes: Mapping[str | None, Outcome]) -> Evaluation:
        """The evaluation of a case's own outcome, under None, and those of other controllers."""
        own = outcomes[None]
        found = Evaluation(overrides, own.metrics, own.warnings)
        for controller, outcome in outcomes.items():
            compared = [r.metric for r in self.requirements if r.controller == controller]
            if error := self._error(outcome, compared if controller else self.metrics):
                where = f"under {controller}: " if controller else ""
                return dataclasses.replace(found, error=where + error)
        references = {c: outcome.metrics for c, outcome in outcomes.items() if c}
        limits, margins, holds = [], [], []
        for index, requirement in enumerate(self.requirements):
            value, limit = float(own.metrics[requirement.metric]), requirement.limit(references)
            slack = requirement.slack(value, limit) if value != limit else 0.0
            if slack and not limit:  # Against a limit of zero, the first value sets the scale.
                self._scales.setdefault(index, min(abs(slack), 1e300))
            margin = slack / (min(abs(limit), 1e300) or self._scales.get(index, 1.0))
            limits.append(limit)
            margins.append(min(max(margin, -_MAX_MARGIN), _MAX_MARGIN))
            holds.append(requirement.holds(value, limit))
        return dataclasses.replace(found, limits=limits, margins=margins, holds=holds)

    def _error(self, outcome: Outcome, metrics: Sequence[str]) -> str:
        if outcome.kind != "ok":
            return outcome.error or "the run failed."
        for name in metrics:
            if name not in outcome.metrics and name not in self._optional:
                raise InputError(
                    f"{self._base.source}: its runs have no metric '{name}'. "
                    + suggest(name, outcome.metrics)
                )
            value = outcome.metrics.get(name)
            if not isinstance(value, int | float) or math.isnan(value):
                return f"the metric {name} has no value."
        return ""


def _key(overrides: Overrides, controller: str | None) -> str:
    shared = _without_controller(overrides) if controller else overrides
    return json.dumps([controller, shared], sort_keys=True, default=id)


def _without_controller(overrides: Overrides) -> Overrides:
    return {key: value for key, value in overrides.items() if key.partition(".")[0] != "controller"}
