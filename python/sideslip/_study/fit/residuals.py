"""The errors of all replays as one vector, and its derivatives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError, SimulationError
from sideslip._master.result import Result
from sideslip._study.fit.drive import Drive
from sideslip._study.fit.unknowns import ACCELEROMETER_GAIN, Unknown

_DIFFERENCE = 0.02
"""The step of the finite differences, in spreads: far above the integrator's error."""

_RunKey = tuple[int, bool, tuple[tuple[str, float], ...]]
"""The log, whether the steps are exact, and the changed keys with their values."""


class ResidualBlock(NamedTuple):
    """The part of the vector that one signal of one log takes."""

    drive: int
    name: str
    rows: slice
    times: np.ndarray
    measured: np.ndarray


class Residuals:
    """Simulated less measured, as a function of the unknowns' distances from their starts."""

    def __init__(
        self,
        drives: Sequence[Drive],
        unknowns: Sequence[Unknown],
        threads: Executor,
        on_simulation: Callable[[], object],
    ) -> None:
        self.drives, self.unknowns = drives, unknowns
        self.settings: dict[str, float] = {}
        """Keys that every scenario gets."""
        self._threads, self._on_simulation = threads, on_simulation
        self.set_windows(True)

    def set_windows(self, windows: bool) -> None:
        """Choose between short windows and the free run. This changes the vector's length."""
        self._windows, self.channels = windows, list[ResidualBlock]()
        self._defect: np.ndarray | float = 0.0
        self._runs: dict[_RunKey, Future[Result]] = {}
        self._used: list[np.ndarray] = []
        end = 0
        for i, drive in enumerate(self.drives):
            for name, (times, values) in drive.measured({}).items():
                self._used.append(used := drive.outside_resets(times, windows))
                rows = slice(end, end := end + int(used.sum()))
                self.channels.append(ResidualBlock(i, name, rows, times[used], values[used]))

    def changes(self, x: np.ndarray, drive: int) -> dict[str, float]:
        """The keys of a log's scenario at this point."""
        changes = dict(self.settings)
        for unknown, distance in zip(self.unknowns, x, strict=True):
            changes |= unknown.changes(distance, drive)
        return changes

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self._vector(x, exact=False) + self._defect

    def attempt(self, x: np.ndarray) -> np.ndarray | None:
        """None if these values make no vehicle, or one that cannot be simulated."""
        try:
            return self(x)
        except (InputError, SimulationError):
            return None

    def correct_defect(self, x: np.ndarray) -> None:
        """From now on add what the long steps miss here, so that they cause no bias."""
        self._start([x], exact=True)
        self._defect = self._vector(x, exact=True) - self._vector(x, exact=False)

    def derivatives(self, x: np.ndarray, columns: Sequence[int]) -> np.ndarray:
        """By forward differences; backward at a bound or where no vehicle lies ahead."""
        base = self(x)
        current = {self._key(x, i, False) for i in range(len(self.drives))}
        self._runs = {key: run for key, run in self._runs.items() if key in current}
        steps = _DIFFERENCE * np.eye(len(x))[list(columns)]
        for step, k in zip(steps, columns, strict=True):
            step *= -1 if x[k] + _DIFFERENCE > self.unknowns[k].bounds()[1] else 1
        self._start(x + steps, exact=False)
        found = np.zeros((len(base), len(steps)))
        for k, step in enumerate(steps):
            for each in (step, -step):
                if (moved := self.attempt(x + each)) is not None:
                    found[:, k] = (moved - base) / each.sum()
                    break
        return found

    def _vector(self, x: np.ndarray, exact: bool) -> np.ndarray:
        self._start([x], exact)
        parts, used = [], iter(self._used)
        for i, drive in enumerate(self.drives):
            run, changes = self._runs[self._key(x, i, exact)].result(), self.changes(x, i)
            for name, (times, values) in drive.measured(changes).items():
                gain = changes.get(ACCELEROMETER_GAIN, 1.0) if name == "ay" else 1.0
                parts.append((gain * np.interp(times, run.time, run[name]) - values)[next(used)])
        return np.concatenate(parts)

    def _key(self, x: np.ndarray, drive: int, exact: bool) -> _RunKey:
        simulated = x * [unknown.is_simulated for unknown in self.unknowns]
        return drive, exact, tuple(self.changes(simulated, drive).items())

    def _start(self, points: Iterable[np.ndarray], exact: bool) -> None:
        """Begin the simulations that are missing. The C loop lets threads run side by side."""
        for x in points:
            for i, drive in enumerate(self.drives):
                if (key := self._key(x, i, exact)) in self._runs:
                    continue
                try:
                    simulation = drive.simulation(dict(key[-1]), self._windows, exact)
                except InputError as error:
                    self._runs[key] = Future()
                    self._runs[key].set_exception(error)
                else:
                    self._runs[key] = self._threads.submit(simulation)
                self._on_simulation()
