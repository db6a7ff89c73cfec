"""A run as a report shows it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sideslip._master.long_results import with_all_rows_between, with_peaks_only
from sideslip._master.result import Result
from sideslip._report.plots import GROUPS, PlotTrace, TraceStyle
from sideslip._report.style import COLOURS, thinned
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._study.metrics import resolved_of
from sideslip._study.run_result import Run


class RunView(NamedTuple):
    name: str
    colour: str
    run: Run
    detail: tuple[float, float] | None = None
    """The times that keep more points than the others."""
    whole: Run | None = None
    """All rows, if `run` has only some."""
    groups: int = GROUPS

    @classmethod
    def of(cls, result: Result, name: str = "") -> RunView:
        """The view of signals that have no scenario."""
        return cls(name, COLOURS[0], Run(result.names, result.data, result.units, result.lags))

    def overview(self) -> RunView:
        """A long run with few enough rows to read whole columns. It keeps the peaks and metrics."""
        _ = self.run.metrics
        return self._replace(run=with_peaks_only(self.run), whole=self.run)

    def close_up(self, start: float, end: float) -> RunView:
        """The overview, with every row of these times."""
        run = self.run
        if self.whole is not None:
            run = with_all_rows_between(run, self.whole, start, end)
        return self._replace(run=run, detail=(start, end))

    @property
    def resolved(self) -> ResolvedScenario:
        """The run's vehicle scenario."""
        return resolved_of(self.run)

    def has(self, *signals: str) -> bool:
        return all(signal in self.run for signal in signals)

    def trace(self, values: np.ndarray, role: str = "", style: TraceStyle = "solid") -> PlotTrace:
        """Values over time, in the run's colour. `role` tells it from the run's main trace."""
        time = self.run.time
        edges = np.searchsorted(time, self.detail or [])
        parts = zip(np.split(time, edges), np.split(values, edges), strict=True)
        points = [thinned(*part, max(self.groups // (len(edges) or 1), 1)) for part in parts]
        x, y = map(np.concatenate, zip(*points, strict=True))
        name = ", ".join(filter(None, [self.name, role]))
        stopped = bool(self.run.error) and not role
        return PlotTrace(name, self.colour, x, y, style, self.name, stopped=stopped)
