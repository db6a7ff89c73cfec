"""Which runs a sweep has: every case, at every point of the grid, for every sample."""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from sideslip._base.errors import InputError
from sideslip._base.schema import Table, validate
from sideslip._scenario.load import Scenario
from sideslip._scenario.paths import exists, split_class
from sideslip._scenario.schema import Seed, Span
from sideslip._study.sweep.values import (
    MAX_RUNS,
    Choice,
    cell,
    quantity,
    read_distribution,
    read_values,
)

DEFAULT_SAMPLES = 100
_NUMBERS_PROBED = 4
_AXES = ("grid", "cases", "random")

Read = TypeVar("Read")


class RunLimits(Table):
    """What every study of many runs takes."""

    seed: Seed | None = None
    timeout: Annotated[Span, Field(le=1e6)] = 600.0


class SweepTable(RunLimits):
    """The [sweep] table of a scenario file, and the same arguments of `sweep`."""

    grid: dict[str, Any] = Field(default_factory=dict)
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    random: dict[str, Any] = Field(default_factory=dict)
    samples: Annotated[int, Field(ge=1, le=MAX_RUNS)] | None = None


class Point(NamedTuple):
    """One run: what it overrides, and its cells in the table."""

    overrides: dict[str, Any]
    cells: dict[str, float | str]


class RunMatrix:
    """`arguments` are keys of `SweepTable`; `fixed` are the keys that the caller overrode."""

    def __init__(
        self, scenario: Scenario, arguments: Mapping[str, Any], fixed: Mapping[str, Any]
    ) -> None:
        self._source, self._folder = scenario.source, scenario.folder
        given = {key: value for key, value in arguments.items() if value is not None}
        self._in_file = not any(axis in given for axis in _AXES)
        table = self._table(scenario.data.get("sweep", {}), given, fixed)
        self.timeout = table.timeout
        self.cases = table.cases
        self.grid = self._read("grid", table.grid, read_values)
        self.random = table.random
        self._quantiles = self._read("random", table.random, read_distribution)
        self.samples = table.samples or (DEFAULT_SAMPLES if self.random else 0)
        of_cases = (key for case in self.cases.values() for key in case)
        self.swept = list(dict.fromkeys([*of_cases, *self.grid, *self.random]))
        self._check(fixed)

        own_seed = scenario.data.get("seed", 0)
        self.seed = own_seed if table.seed is None else table.seed
        validate(SweepTable, {"seed": self.seed}, self._source)
        self._uniforms = {key: self._draw(key) for key in self.random}
        # Each sample has its own sensor noise, unless the user sweeps the seed.
        noisy = self.samples and "system" not in scenario.data and "seed" not in self.swept
        self._seeds = (self._draw("seed") * 2**31).astype(int) if noisy else None

    def __len__(self) -> int:
        return math.prod(self._shape())

    def __iter__(self) -> Iterator[Point]:
        axes: list[Any] = [self.cases or [""], *self.grid.values(), range(self.samples) or [None]]
        for case, *values, sample in itertools.product(*axes):
            drawn = {k: self._quantiles[k](float(p[sample])) for k, p in self._uniforms.items()}
            yield self._point(case, dict(zip(self.grid, values, strict=True)), sample, drawn)

    def units(self) -> dict[str, str]:
        """The unit in which the user wrote each key, where there is one."""
        found = ((key, quantity(v)) for key, values in self._examples().items() for v in values)
        return {key: given.unit for key, given in found if given and given.unit}

    def probes(self) -> list[Point]:
        """A few runs that between them have every case, name and file of the sweep."""
        cases, examples = list(self.cases) or [""], self._examples()
        count = max(map(len, [cases, *examples.values()]))
        return [
            self._point(cases[i % len(cases)], {k: v[i % len(v)] for k, v in examples.items()})
            for i in range(count)
        ]

    def _examples(self) -> dict[str, list[Any]]:
        """Each key's values that are text, and some of its numbers."""
        lists = self.grid | {
            key: f.values if isinstance(f, Choice) else [f(p) for p in (0.5, 0.1, 0.9)]
            for key, f in self._quantiles.items()
        }
        examples = {}
        for key, values in lists.items():
            some = np.linspace(0, len(values) - 1, _NUMBERS_PROBED).astype(int).tolist()
            examples[key] = [
                value
                for i, value in enumerate(values)
                if i in some or not (isinstance(value, int | float) or quantity(value))
            ]
        return examples

    def _point(
        self,
        case: str,
        values: dict[str, Any],
        sample: int | None = None,
        drawn: Mapping[str, Any] | None = None,
    ) -> Point:
        cells: dict[str, float | str] = {"case": case} if case else {}
        cells |= {key: cell(value) for key, value in values.items()}
        overrides = {**self.cases.get(case, {}), **values}
        if sample is not None:
            seed = {} if self._seeds is None else {"seed": int(self._seeds[sample])}
            drawn = {**(drawn or {}), **seed}
            cells |= {"sample": sample + 1} | {key: cell(value) for key, value in drawn.items()}
            overrides |= drawn
        if self._in_file:
            overrides = {key: self._beside_file(value) for key, value in overrides.items()}
        return Point(overrides, cells)

    def _beside_file(self, value: Any) -> Any:
        """A file that the scenario names lies beside it, not in the working folder."""
        if not isinstance(value, str) or "." not in value or quantity(value):
            return value
        return str(self._folder / value) if exists(self._folder / split_class(value)[0]) else value

    def _table(self, stated: Any, given: dict[str, Any], fixed: Mapping[str, Any]) -> SweepTable:
        own = validate(SweepTable, stated, self._source, "sweep")
        if self._in_file:
            keys = own.model_dump(exclude_unset=True) | {
                "grid": _dotted(own.grid, fixed),
                "random": _dotted(own.random, fixed),
                "cases": {name: _dotted(case, fixed) for name, case in own.cases.items()},
            }
        else:
            keys = {"timeout": own.timeout}
        return validate(SweepTable, keys | given, self._source, "sweep")

    def _read(
        self, table: str, specs: Mapping[str, Any], read: Callable[[Any], Read]
    ) -> dict[str, Read]:
        found = {}
        for key, spec in specs.items():
            try:
                found[key] = read(spec)
            except ValueError as error:
                raise InputError(f"{self._source}: sweep.{table}.{key}: {error}") from None
        return found

    def _shape(self) -> list[int]:
        return [len(self.cases) or 1, *map(len, self.grid.values()), self.samples or 1]

    def _check(self, fixed: Mapping[str, Any]) -> None:
        if not (self.cases or self.grid or self.samples):
            raise InputError(
                f"{self._source}: there is nothing to sweep. Add a [sweep] table, or give a grid "
                "such as road.mu=0.3,0.6,1."
            )
        if (runs := math.prod(self._shape())) > MAX_RUNS:
            raise InputError(
                f"{self._source}: the sweep has {runs:,} runs, more than the limit of "
                f"{MAX_RUNS:,}. Take fewer values, or sample the keys at random."
            )
        if "" in self.cases:
            raise InputError(f"{self._source}: sweep.cases: a case has no name. Give it one.")
        of_cases = {key for case in self.cases.values() for key in case}
        for key in self.swept:
            places = (key in self.grid) + (key in self.random) + (key in of_cases or key in fixed)
            if places > 1:
                raise InputError(
                    f"{self._source}: {key}: this key is swept, and also set or swept elsewhere. "
                    "Keep one of the two."
                )
            if key.partition(".")[0] == "sweep":
                raise InputError(f"{self._source}: {key}: a sweep cannot vary itself. Remove it.")

    def _draw(self, key: str) -> np.ndarray:
        """Each key has its own stream, so more keys or samples leave the earlier draws alone."""
        stream = np.random.default_rng([self.seed, zlib.crc32(key.encode(errors="replace"))])
        return stream.random(self.samples).clip(1e-16, 1 - 1e-15)


def _dotted(table: Mapping[str, Any], fixed: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `road.mu = 1` as nested tables. A key that the caller fixed is left out."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= _dotted(value, fixed, f"{prefix}{key}.")
        elif f"{prefix}{key}" not in fixed:
            flat[f"{prefix}{key}"] = value
    return flat
