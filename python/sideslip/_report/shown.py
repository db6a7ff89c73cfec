"""A run as a report shows it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sideslip._report.style import plain, thinned
from sideslip._study.run import Run


class Shown(NamedTuple):
    name: str
    colour: str
    run: Run

    def has(self, *signals: str) -> bool:
        return all(signal in self.run for signal in signals)

    def plot(self, ax: Any, values: np.ndarray, **style: Any) -> None:
        """Draw values over time in the run's colour."""
        style = {"color": self.colour, "label": plain(self.name), "linewidth": 1.4, **style}
        ax.plot(*thinned(self.run.time, values), **style)


def add_legend(figure: Any) -> None:
    """One legend above the axes, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside upper center",
            ncols=6,
            frameon=False,
            fontsize=9,
        )
