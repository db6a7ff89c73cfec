"""A short table over time, whose rows are parameters."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import SAMPLE_TOLERANCE, Parameter
from sideslip._blocks.table import TimeTable

MAX_ROWS = 16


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
