"""The look that all figures share, and the units that engineers read."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.units import conversion
from sideslip._signals import SIGNALS, display_unit, signal_record

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fa6", "#8c6d31")
GREY = "#7a7f87"
"""For the uncontrolled vehicle."""
INK = "#22262b"
RED = "#c4161c"
"""For what went wrong."""
ORANGE = COLOURS[4]
"""For cones."""

_HUGE = 1e30
"""An unstable linear plant reaches numbers on which an axis overflows."""
_MAX_POINTS = 4000
_MAX_GROUPS = 1200
"""More than the pixels across a figure."""
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def figure(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float | None = None,
    width: float = 10,
    **shared: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`, but with no global state."""
    from sideslip._report.figures import NotebookFigure

    made = NotebookFigure(figsize=(width, height or 0.5 + 2.2 * rows), layout="constrained")
    axes = made.subplots(rows, columns, **shared)
    for ax in made.axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.set_axisbelow(True)
        ax.grid(color="#e3e5e8", linewidth=0.7)
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[["left", "bottom"]].set_color(GREY)
        ax.tick_params(color=GREY, labelsize=9)
    return made, axes


def panel_grid(
    count: int, columns: int, row_height: float, *, width: float = 10, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure with so many axes, row by row."""
    rows = math.ceil(count / columns)
    height = 0.4 + rows * row_height
    made, _ = figure(rows, min(count, columns), height=height, width=width, sharey=sharey)
    for ax in made.axes[count:]:
        ax.remove()
    return made, made.axes


def add_legend(figure: Figure) -> None:
    """One legend above the axes, with each label once."""
    entries: dict[str, Artist] = {}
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


def colours(names: Collection[str]) -> list[str]:
    """A colour for each run: grey for "none", and the others in order."""
    controlled = [i for i, name in enumerate(names) if name != "none"]
    palette: tuple[str, ...] = COLOURS
    if len(controlled) > len(COLOURS):
        from matplotlib import colormaps, colors

        shades = colormaps["turbo"](np.linspace(0.03, 0.97, len(controlled)))
        palette = tuple(map(colors.to_hex, shades))
    return [palette[controlled.index(i)] if i in controlled else GREY for i in range(len(names))]


def engineering(unit: str) -> tuple[float, str]:
    """The factor from an SI unit to the one that we show, and that unit's name."""
    return _to_display(unit, display_unit(unit))


def signal_unit(name: str, unit: str) -> tuple[float, str]:
    """As `engineering`, for a signal. In a system its name starts with the component's."""
    record = signal_record(name.rpartition(".")[2], unit)
    return _to_display(unit, record.display_unit) if record.unit == unit else engineering(unit)


def signal_label(name: str) -> str:
    """A signal's label. An estimate of a wheel quantity, such as friction, is for all wheels."""
    stem = name.removesuffix("_estimate")
    if stem != name and (wheel := SIGNALS.get(f"{stem}_fl")):
        return f"{wheel.label.partition(',')[0]}, estimated"
    return signal_record(name).label


def _to_display(unit: str, shown: str) -> tuple[float, str]:
    return 1.0 if shown in (unit, "") else conversion(unit, shown)[0], shown


def labelled(text: str, unit: str) -> str:
    """An axis or column label."""
    return f"{text} [{unit}]" if unit else text


def plain(text: str) -> str:
    """Users' text for matplotlib, which reads $ as mathematics and hides a leading _."""
    text = _UNPRINTABLE.sub(" ", text)  # SVG has no way to write these.
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def number(value: object) -> str:
    """A table cell."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 999.5 <= abs(value) < 1e7 else f"{value + 0.0:.3g}"
    return str(value)


def amount(value: float, unit: str) -> str:
    """A number and its unit, for a sentence."""
    return f"{number(value)} {unit}".rstrip()


def bounded(values: np.ndarray, most: float = _HUGE) -> np.ndarray:
    """Values that can be drawn."""
    return np.clip(values, -most, most)


def thinned(
    time: np.ndarray, values: np.ndarray, groups: int = _MAX_GROUPS
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest point of each group of rows, so that every peak is kept."""
    size = math.ceil(len(time) / groups)
    if size <= 2:
        return time, values
    grouped = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(grouped)) * size
    extremes = (starts + grouped.argmin(axis=1), starts + grouped.argmax(axis=1))
    kept = np.unique(np.concatenate([*extremes, [0, len(time) - 1]]))
    return time[kept], values[kept]


def evenly(count: int, most: int = _MAX_POINTS) -> np.ndarray:
    """At most `most` evenly spread indices, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
