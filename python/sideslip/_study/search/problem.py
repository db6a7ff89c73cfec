"""Checking all that a search is given, before its first run."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated

import pydantic

from sideslip._base.errors import InputError, suggest
from sideslip._base.schema import validate
from sideslip._io.output import check_overwrite
from sideslip._progress import Progress
from sideslip._scenario.load import ScenarioLike, load_scenario
from sideslip._scenario.paths import exists
from sideslip._scenario.resolved import resolve
from sideslip._study.metrics import metric_definitions
from sideslip._study.run import PreparedRun
from sideslip._study.search.evaluator import Evaluator, Overrides, scenario_of
from sideslip._study.search.requirements import Requirement, read_requirement
from sideslip._study.search.space import Categorical, Dimension, Range, Space
from sideslip._study.sweep.executor import Executor
from sideslip._study.sweep.journal import JOURNAL_FILE
from sideslip._study.sweep.keys import key_info
from sideslip._study.sweep.matrix import RunLimits
from sideslip._study.sweep.signal_metrics import STATISTICS, SignalMetrics, split_statistic
from sideslip._study.sweep.values import MAX_RUNS

TABLE_FILE = "runs.csv"
REPORT_FILE = "report.html"


class SearchOptions(RunLimits):
    """The arguments that `falsify` and `tune` share."""

    runs: Annotated[pydantic.StrictInt, pydantic.Field(ge=1, le=MAX_RUNS)] | None = None


class SearchProblem:
    """A scenario, with the keys, metrics and requirements of a search checked against it."""

    def __init__(
        self,
        scenario: ScenarioLike,
        overrides: Mapping[str, object] | None,
        dimensions: Sequence[Dimension],
        options: Mapping[str, object],
        test: str | None = None,
    ) -> None:
        self.base = load_scenario(scenario, overrides)
        given = {key: value for key, value in options.items() if value is not None}
        self.options = validate(SearchOptions, given, self.base.source)
        self.overrides, self.test = dict(overrides or {}), test
        self.units: dict[str, str] = {}
        """Of the metrics that the search uses, and of its keys."""
        self.requirements: list[Requirement] = []
        self._metrics: dict[str, None] = {}
        keys = [dimension.key for dimension in dimensions]
        for key in keys:
            if key in self.overrides or keys.count(key) > 1:
                raise InputError(
                    f"{self.base.source}: {key}: this key is searched, and also set or searched "
                    "elsewhere. Keep one of the two."
                )
        try:
            self.resolved = resolve(self.base)
        except InputError:  # The keys may supply what the scenario lacks.
            middle = {dimension.key: dimension.value(0.5) for dimension in dimensions}
            self.resolved = resolve(load_scenario(self.base, middle))
        self.seed = self.resolved.settings.seed if self.options.seed is None else self.options.seed
        self._state_lists(keys)

    @property
    def runs_per_case(self) -> int:
        """One, and one for each controller that the requirements compare with."""
        return len({None, *(requirement.controller for requirement in self.requirements)})

    def space(self, dimensions: Sequence[Dimension]) -> Space:
        """The space of these dimensions, with the scenario's own values as its nominal point."""
        values = {d.key: self.value(d.key) for d in dimensions}
        self.units |= {d.key: key_info(self.resolved, d.key).unit for d in dimensions}
        nominal = Space(dimensions, values)
        overrides = nominal.overrides(nominal.nominal)
        return Space([self._typed(d, values[d.key], overrides) for d in dimensions], values)

    def value(self, key: str) -> object:
        """The scenario's own value of a key, or None."""
        value = key_info(self.resolved, key).value
        if not isinstance(value, int | float | list):
            stated = _stated(self.base.data, key)
            value = stated.get("type", stated.get("base")) if isinstance(stated, dict) else stated
        is_uniform = isinstance(value, list) and value and value.count(value[0]) == len(value)
        return value[0] if is_uniform and key == "road.mu" else value

    def prepare(self, space: Space, cases: Iterable[Overrides] = ({},)) -> None:
        """Build the nominal point of each case, to learn which signals all of them have."""
        nominal = space.overrides(space.nominal)
        prepared = [PreparedRun(load_scenario(self.base, nominal | case)) for case in cases]
        resolved = prepared[0].resolved
        assert resolved
        for dimension in space.dimensions:
            role, _, rest = dimension.key.partition(".")
            chosen = {"controller": resolved.control, "estimator": resolved.estimation}.get(role)
            is_varied = {role, f"{role}.type"} & {d.key for d in space.dimensions}
            if chosen and not (chosen.part or is_varied):
                raise InputError(
                    f"{self.base.source}: {role}.{rest}: there is no {role}, so this key changes "
                    f"nothing. Set {role}.type."
                )
        self._prepared = prepared

    def metric(self, name: str) -> str | None:
        """Use a metric, and return its unit. Only a standard test can name its own metrics."""
        self._metrics[name] = None
        units = [self._unit(name, prepared) for prepared in self._prepared]
        self.units[name] = units[0] or ""
        return units[0]

    def use_objective(self, flag: str, name: str) -> None:
        """Use the metric that this flag names."""
        try:
            self.metric(name)
        except InputError as error:
            raise InputError(f"{flag} {name:.80}: {error}") from None

    def require(self, texts: Sequence[str] | str) -> None:
        """Read the requirements."""
        for text in texts if isinstance(texts, list | tuple) else [texts]:
            requirement = read_requirement(text, self.metric)
            self.metric(requirement.metric)
            self.requirements.append(requirement)

    @contextlib.contextmanager
    def evaluator(
        self,
        probes: Sequence[Overrides],
        budget: int,
        files: Sequence[str],
        output: str | os.PathLike[str] | None,
        resume: bool,
        workers: int | None,
        scheduler: object,
        progress: Progress | None,
    ) -> Iterator[Evaluator]:
        """Refuse any of the `probes` that cannot run, start the workers and clear the folder."""
        metrics = list(self._metrics)
        executor = Executor(
            workers, scheduler, self.options.timeout, SignalMetrics(metrics), test=self.test
        )
        scenarios = [scenario_of(self.base, probe) for probe in probes]
        for scenario in scenarios:
            resolve(scenario)
        for requirement in (r for r in self.requirements if r.controller):
            try:
                scenarios.append(scenario_of(self.base, probes[0], requirement.controller))
                self._unit(requirement.metric, PreparedRun(scenarios[-1]))
            except InputError as error:
                raise InputError(f"require '{requirement.text}': {error}") from None
        inputs = [*executor.read(scenarios), *filter(exists, [Path(self.base.source)])]
        if output is not None:
            check_overwrite(Path(output), [JOURNAL_FILE, TABLE_FILE, REPORT_FILE, *files], inputs)
        with executor:
            if output is not None:
                executor.keep_in(Path(output), resume)
                # An earlier search's answer would pass for this one's.
                for name in (*files, TABLE_FILE, REPORT_FILE):
                    (Path(output) / name).unlink(missing_ok=True)
            optional = [metric.name for metric in self.resolved.metrics]
            yield Evaluator(
                self.base, self.requirements, metrics, optional, executor, budget, progress
            )

    def _unit(self, name: str, prepared: PreparedRun) -> str | None:
        assert prepared.resolved and prepared.record
        signals = {signal: column[-1] for signal, column in prepared.record.items()}
        statistic, signal = split_statistic(name)
        if signal and statistic not in STATISTICS:
            raise InputError(f"unknown statistic '{statistic}'. {suggest(statistic, STATISTICS)}")
        if signal and signal not in signals:
            raise InputError(f"the run has no signal '{signal}'. {suggest(signal, signals)}")
        if signal:
            return signals[signal]
        known = metric_definitions(prepared.resolved)
        if name not in known and self.test:
            return None
        if name not in known:
            remedy = f"Write peak({name})." if name in signals else suggest(name, known)
            raise InputError(f"unknown metric {name!r:.80}. {remedy}")
        if missing := known[name].missing({"time", *signals}):
            raise InputError(
                f"{name} needs the signal {missing[0]}, which the plant and the controller do "
                "not give. Choose another metric."
            )
        if name in ("cones_hit", "gates_missed") and not (prepared.resolved.course or self.test):
            raise InputError(f"the manoeuvre has no cones, so {name} does not apply.")
        return known[name].unit

    def _typed(self, dimension: Dimension, value: object, nominal: Overrides) -> Dimension:
        """A flag takes two values, and a key such as a seed or a horizon only whole numbers."""
        if not isinstance(dimension, Range) or isinstance(value, float | str):
            return dimension
        if isinstance(value, bool):
            return Categorical(dimension.key, [False, True])
        if dimension.unit or not (dimension.low.is_integer() and dimension.high.is_integer()):
            return dimension
        try:
            resolve(load_scenario(self.base, nominal | {dimension.key: dimension.low + 0.5}))
        except InputError:
            return dataclasses.replace(dimension, integer=True)
        return dimension

    def _state_lists(self, keys: Sequence[str]) -> None:
        """An entry of a list that the scenario leaves to its default, as in controller.q.0."""
        for key in keys:
            parent, _, index = key.rpartition(".")
            if index.isdecimal() and not isinstance(_stated(self.base.data, parent), list):
                whole = key_info(self.resolved, parent).value
                if isinstance(whole, list | tuple):
                    self.base = load_scenario(self.base, {parent: list(whole)})


def _stated(data: object, key: str) -> object:
    for part in key.split("."):
        if isinstance(data, list):
            data = {str(index): entry for index, entry in enumerate(data)}
        data = data.get(part) if isinstance(data, dict) else None
    return data
