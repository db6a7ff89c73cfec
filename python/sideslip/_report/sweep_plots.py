"""The figures of a sweep: lines, heat maps, bars and distributions."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sideslip._report.style import (
    COLOURS,
    INK,
    add_legend,
    colours,
    evenly,
    figure,
    number,
    panel_grid,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import XAxis, YAxis
    from matplotlib.collections import QuadMesh
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

_MAX_TICKS = 12
_MAX_WRITTEN_CELLS = 80
_DOT = {"markersize": 4, "alpha": 0.6, "markeredgewidth": 0}


class MetricColumn(NamedTuple):
    """A column of numbers in the unit shown, with NaN for a failed run."""

    label: str
    values: np.ndarray
    is_flag: bool = False

    @property
    def is_wide(self) -> bool:
        """Whether a linear scale would lose the small values, as when some runs spin."""
        return bool(0 < 30 * np.nanmin(self.values) < np.nanmax(self.values))

    def centre(self, rows: np.ndarray) -> float:
        """The median of these runs, or for a flag the share in which it is set."""
        found = self.found(rows)
        return float((np.mean if self.is_flag else np.median)(found)) if len(found) else math.nan

    def spread(self, rows: np.ndarray) -> Sequence[float]:
        """The range of the middle nine tenths of these runs."""
        found = self.found(rows)
        return np.percentile(found, [5, 95]).tolist() if len(found) else [math.nan] * 2

    def found(self, rows: np.ndarray) -> np.ndarray:
        values = self.values[rows]
        return values[np.isfinite(values)]


class Factor(NamedTuple):
    """Something that the sweep varies. Run i has its level `codes[i]`."""

    label: str
    levels: list[str]
    codes: np.ndarray
    numbers: np.ndarray | None = None
    """The levels as rising numbers, if they are numbers."""
    legend: Sequence[str] = ()
    """The levels in words that need no axis."""

    def rows(self, level: int) -> np.ndarray:
        return np.flatnonzero(self.codes == level)


def lines(x: Factor, groups: Factor, metrics: list[MetricColumn]) -> Figure:
    """Each metric over one key, with a line for each group."""
    assert x.numbers is not None
    made, axes = _panels(len(metrics))
    for ax, metric in zip(axes, metrics, strict=True):
        for members, colour, label in _series(groups):
            cells = _split(members, x.codes, len(x.levels))
            marker = "o" if len(cells) <= 40 else ""
            centres = [metric.centre(rows) for rows in cells]
            ax.plot(x.numbers, centres, color=colour, label=label, marker=marker, markersize=3.5)
            if len(cells[0]) > 1 and not metric.is_flag:
                low, high = np.transpose([metric.spread(rows) for rows in cells])
                ax.fill_between(x.numbers, low, high, color=colour, alpha=0.15, linewidth=0)
        if x.numbers[0] > 0 and x.numbers[-1] > max(50 * x.numbers[0], 5 * np.median(x.numbers)):
            _logarithmic(ax.xaxis)
        if metric.is_wide:
            _logarithmic(ax.yaxis)
        ax.update_datalim([(x.numbers[0], 0), (x.numbers[-1], 0)], updatey=False)
        ax.autoscale_view()
        ax.set(xlabel=plain(x.label), ylabel=_upright(metric))
    add_legend(made)
    return made


def heat_maps(x: Factor, y: Factor, groups: Factor, metrics: list[MetricColumn]) -> Figure:
    """Each metric over two keys, with a map for each group. A metric's maps share a scale."""
    from matplotlib.colors import LogNorm, Normalize

    count = len(groups.levels)
    made, axes = _panels(count * len(metrics), 2 if count in (1, 2, 4) else 3, 3.4)
    shape = len(y.levels), len(x.levels)
    codes = y.codes * shape[1] + x.codes
    cells = [_split(groups.rows(group), codes, math.prod(shape)) for group in range(count)]
    for index, metric in enumerate(metrics):
        own = axes[index * count : (index + 1) * count]
        maps = np.reshape([[metric.centre(rows) for rows in of] for of in cells], (count, *shape))
        low, high = np.nanmin(maps), np.nanmax(maps)
        norm = LogNorm(low, high) if metric.is_wide else Normalize(low, high)
        for ax, values, title in zip(own, maps, groups.levels, strict=True):
            image = _heat_map(ax, values, norm, _MAX_WRITTEN_CELLS // min(count, 2))
            _ticks(ax.xaxis, x, _MAX_TICKS // (1 if count == 1 else 2))
            _ticks(ax.yaxis, y, _MAX_TICKS if y.numbers is not None else 40)
            ax.set_title(_short(title), fontsize=10)
        bar = made.colorbar(image, ax=own, label=_upright(metric), aspect=25)
        if metric.is_wide and low < high:
            _logarithmic(bar.ax.yaxis)
        bar.outline.set_visible(False)
    return made


def _heat_map(ax: Axes, values: np.ndarray, norm: Normalize, written: int) -> QuadMesh:
    ax.grid(False)
    ax.set_facecolor("#e3e5e8")
    rows, columns = map(range, values.shape)
    image = ax.pcolormesh(columns, rows, values, norm=norm, rasterized=values.size > 400)
    if values.size <= written and len(columns) <= 10:
        for (row, column), value in np.ndenumerate(values):
            ink = "white" if norm(float(value)) < 0.6 else INK
            ax.text(column, row, number(float(value)), ha="center", va="center", size=8, color=ink)
    return image


def bars(groups: Factor, metrics: list[MetricColumn]) -> Figure:
    """Each metric for each group: a bar, or a box where a group has many samples."""
    count = len(groups.levels)
    made, axes = _panels(len(metrics), height=1.0 + 0.26 * count, sharey=True)
    members = _split(np.arange(len(groups.codes)), groups.codes, count)
    for ax, metric in zip(axes, metrics, strict=True):
        if len(members[0]) > 1 and not metric.is_flag:
            found = [metric.found(rows) for rows in members]
            ax.boxplot(
                found,
                positions=range(count),
                orientation="horizontal",
                whis=(5, 95),
                widths=0.6,
                medianprops={"color": COLOURS[0], "linewidth": 2},
                flierprops={"marker": ".", "markersize": 3, "rasterized": True},
            )
        else:
            centres = [metric.centre(rows) for rows in members]
            drawn = ax.barh(range(count), np.nan_to_num(centres), height=0.65)
            ax.bar_label(drawn, [number(value) for value in centres], padding=3, fontsize=8)
            ax.margins(x=0.12)
        ax.grid(False, axis="y")
        ax.set_xlabel(plain(metric.label))
    axes[0].set_yticks(range(count), map(_short, groups.levels))
    axes[0].set_ylim(count - 0.4, -0.6)
    return made


def histograms(metrics: list[MetricColumn]) -> Figure:
    """The distribution of each metric."""
    made, axes = _panels(len(metrics))
    for ax, metric in zip(axes, metrics, strict=True):
        found = metric.found(np.arange(len(metric.values)))
        count = min(max(math.isqrt(2 * len(found)), 6), 50)
        # Values that differ only by rounding leave no room for bins.
        margin = 1e-9 * np.abs(found).max() or 0.5
        edges = np.linspace(found.min() - margin, found.max() + margin, count + 1)
        ax.hist(found, edges.tolist(), edgecolor="white", linewidth=0.5)
        ax.locator_params(axis="y", integer=True)
        ax.set(xlabel=plain(metric.label), ylabel="runs")
    return made


def distributions(groups: Factor, metrics: list[MetricColumn]) -> Figure:
    """The cumulative distribution of each metric in each group, which needs no common bins."""
    made, axes = _panels(len(metrics))
    for ax, metric in zip(axes, metrics, strict=True):
        for members, colour, label in _series(groups):
            found = np.sort(metric.found(members))
            rows = evenly(len(found), 1000)
            shares = 100 * (rows + 1) / max(len(found), 1)
            points = np.append(found[:1], found[rows]), np.append(0 * shares[:1], shares)
            ax.step(*points, where="post", color=colour, label=label)
        if metric.is_wide:
            _logarithmic(ax.xaxis)
        ax.set(xlabel=plain(metric.label), ylabel="samples [%]")
    add_legend(made)
    return made


def scatters(keys: list[Factor], groups: Factor, metrics: list[MetricColumn]) -> Figure:
    """Each metric over each key, with a dot for each run."""
    made, axes = figure(len(metrics), len(keys), sharex="col", sharey="row", squeeze=False)
    for row, metric in zip(axes, metrics, strict=True):
        for ax, key in zip(row, keys, strict=True):
            places = key.codes if key.numbers is None else key.numbers[key.codes]
            for members, colour, label in _series(groups):
                rows = members[evenly(len(members))]
                style = {"color": colour, "label": label, "rasterized": len(rows) > 300}
                ax.plot(places[rows], metric.values[rows], "o", **_DOT, **style)
        if metric.is_wide:
            _logarithmic(row[0].yaxis)
        row[0].set_ylabel(_upright(metric), fontsize=9)
    for ax, key in zip(axes[-1], keys, strict=True):
        if key.numbers is None:
            _ticks(ax.xaxis, key, _MAX_TICKS)
        ax.set_xlabel(plain(key.label), fontsize=9)
    add_legend(made)
    return made


def _split(rows: np.ndarray, codes: np.ndarray, count: int) -> list[np.ndarray]:
    """These rows by their code."""
    ordered = rows[np.argsort(codes[rows], kind="stable")]
    return np.split(ordered, np.searchsorted(codes[ordered], np.arange(1, count)))


def _panels(
    count: int, columns: int = 2, height: float = 2.7, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    made, axes = panel_grid(count, columns, height, width=6.5 if count == 1 else 10, sharey=sharey)
    made.set_layout_engine("constrained", wspace=0.05, hspace=0.05)
    return made, axes


def _logarithmic(axis: XAxis | YAxis) -> None:
    from matplotlib.ticker import LogLocator

    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _ticks(axis: XAxis | YAxis, factor: Factor, most: int) -> None:
    places = range(0, len(factor.levels), math.ceil(len(factor.levels) / most))
    axis.set_ticks(places, [_short(factor.levels[place], 24) for place in places])
    if factor.numbers is None and axis.axis_name == "x":
        axis.set_tick_params(labelrotation=30)
    axis.set_label_text(plain(factor.label))


def _series(groups: Factor) -> Iterator[tuple[np.ndarray, str, str]]:
    """The rows, the colour and the legend's label of each group."""
    for group, colour in enumerate(colours(groups.levels)):
        yield groups.rows(group), colour, _short(groups.levels[group])


def _upright(metric: MetricColumn) -> str:
    """Its label, in lines that fit beside an axis."""
    return plain(textwrap.fill(metric.label, 26))


def _short(text: str, most: int = 60) -> str:
    return plain(text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}")
