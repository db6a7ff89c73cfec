"""A run as a report shows it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sideslip._master.long_results import between, with_peaks_only
from sideslip._report.style import plain, thinned
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._study.metrics import resolved_of
from sideslip._study.run import Run

_HUGE = 1e30
"""An unstable linear plant reaches numbers on which an axis overflows."""


class RunView(NamedTuple):
    name: str
    colour: str
    run: Run
    span: tuple[float, float] = (-np.inf, np.inf)
    """The times to draw."""
    whole: Run | None = None
    """All rows, if `run` has only some."""

    def overview(self) -> RunView:
        """A long run with few enough rows to read whole columns. It keeps the peaks and metrics."""
        _ = self.run.metrics
        return self._replace(run=with_peaks_only(self.run), whole=self.run)

    def close_up(self, start: float, end: float) -> RunView:
        """Every row of these times."""
        whole = self.run if self.whole is None else self.whole
        return self._replace(run=between(whole, start, end), span=(start, end))

    @property
    def resolved(self) -> ResolvedScenario:
        """The run's vehicle scenario."""
        return resolved_of(self.run)

    def has(self, *signals: str) -> bool:
        return all(signal in self.run for signal in signals)

    def plot(self, ax: Any, values: np.ndarray, **style: Any) -> None:
        """Draw values over time in the run's colour. A cross marks where the run failed."""
        time = self.run.time
        rows = slice(*np.searchsorted(time, self.span))
        times, values = thinned(time[rows], values[rows])
        is_main = not style
        style = {"color": self.colour, "label": plain(self.name), "linewidth": 1.4, **style}
        ax.plot(times, bounded(values), **style)
        if is_main and self.run.error and time[-1] in times[-1:]:
            ax.plot(time[-1], bounded(values[-1]), "X", color=self.colour, clip_on=False)


def bounded(values: np.ndarray, most: float = _HUGE) -> np.ndarray:
    """Values that can be drawn."""
    return np.clip(values, -most, most)


def add_legend(figure: Any) -> None:
    """One legend above the axes, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        room = int(14 * figure.get_figwidth()) // (max(map(len, entries)) + 9)
        figure.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=max(room, 1),
            frameon=False,
            fontsize=9,
        )
