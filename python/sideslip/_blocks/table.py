"""A signal given as a table over time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import SAMPLE_TOLERANCE, Output, Parameter, Setting

MAX_ROWS = 16
"""Of a `ShortTimeTable`."""


class TimeTable(Block):
    """A time table. The first value holds before it, and the last value after it."""

    y = Output(description="The table's value")
    period = Parameter(0.001, "s", "Time between samples", minimum=1e-9)
    gain = Parameter(1.0, "", "Multiplies the values")
    offset = Parameter(0.0, "", "Is added after the gain")
    time_shift = Parameter(0.0, "s", "Is added to the times")
    times = Setting(list[float], [0.0], "Never decreasing; a repeat is a jump", structural=True)
    values = Setting(list[float], [0.0], structural=True)
    interpolation = Setting(Literal["hold", "linear"], "linear", structural=True)

    def step(self) -> None:
        time = self.time - self.time_shift
        value = self._look_up()(time, time + SAMPLE_TOLERANCE * self.period)
        self.y = self.gain * value + self.offset

    def _look_up(self) -> Callable[[float, float], float]:
        """A function that stays a call in the C code, so that a long log stays an array."""
        import casadi as ca

        # Flat ends, so that every time has a row.
        times = np.array([self.times[0] - 1, *self.times, self.times[-1] + 1])
        values = np.array([self.values[0], *self.values, self.values[-1]])
        spans = np.diff(times)
        slopes = np.divide(np.diff(values), spans, out=np.zeros_like(spans), where=spans > 0)
        t, nudged = ca.MX.sym("t"), ca.MX.sym("nudged")
        row = ca.low(ca.MX(ca.DM(times)), nudged, {"lookup_mode": "binary"})
        value = ca.MX(ca.DM(values))[row]
        if self.interpolation == "linear":
            value += ca.MX(ca.DM(slopes))[row] * ca.fmax(t - ca.MX(ca.DM(times))[row], 0)
        return ca.Function("look_up", [t, nudged], [value], {"never_inline": True})


class ShortTimeTable(TimeTable):
    """Gives what a `TimeTable` does. All share one FMU, so a study that varies one builds none."""

    times = Parameter(np.zeros(MAX_ROWS), "s", "Never decreasing; a repeat is a jump")
    values = Parameter(np.zeros(MAX_ROWS), "", "The value at each time")
    slopes = Parameter(np.zeros(MAX_ROWS), "", "The value's rate after each time")

    def set_rows(self, times: np.ndarray, values: np.ndarray) -> None:
        """Take at most `MAX_ROWS` rows. The last is repeated to fill the parameters."""
        rows = np.minimum(np.arange(MAX_ROWS + 1), len(times) - 1)
        spans, rises = np.diff(times[rows]), np.diff(values[rows])
        is_sloped = (spans > 0) & (self.interpolation == "linear")
        self.times, self.values = times[rows[:-1]], values[rows[:-1]]
        self.slopes = np.divide(rises, spans, out=np.zeros(MAX_ROWS), where=is_sloped)

    def step(self) -> None:
        time = self.time - self.time_shift
        nudged, value = time + SAMPLE_TOLERANCE * self.period, self.values[0]
        for row in range(MAX_ROWS):
            line = self.values[row] + self.slopes[row] * np.maximum(time - self.times[row], 0)
            value = np.where(nudged >= self.times[row], line, value)
        self.y = self.gain * value + self.offset
