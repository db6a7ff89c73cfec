"""Matplotlib figures on a page, on a narrow screen and in a notebook."""

from __future__ import annotations

import io
import textwrap
import warnings
from typing import Any

import cloudpickle
import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_NARROW = 3.8
"""Inches. On a screen of 390 px, text of 9 pt is then 12 px high."""
_ROW_HEIGHT = (1.9, 6.0)
_LINE = 42
"""Characters across a narrow figure."""


class NotebookFigure(Figure):
    """A figure that a notebook shows, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    # Text stays text, so the browser draws the scripts that matplotlib's font lacks.
    settings: Any = {"svg.hashsalt": "sideslip", "svg.fonttype": "none"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return image.getvalue()


def stacked(figure: Figure) -> Figure:
    """A narrow copy, with the axes in one column and each with all its labels."""
    # In a deep copy, an artist's `remove` would still act on the original.
    narrow = cloudpickle.loads(cloudpickle.dumps(figure))
    places = {
        ax: (spec.rowspan.start, spec.colspan.start)
        for ax in narrow.axes
        if (spec := ax.get_subplotspec())
    }
    cells = sorted({place for ax, place in places.items() if ax.axison})
    if not cells:
        return narrow
    if any(column for _, column in cells):
        _repeat_labels(places)
    grid = narrow.add_gridspec(len(cells), 1)
    for ax, place in places.items():
        if not ax.axison:
            ax.remove()
            continue
        ax.set_subplotspec(grid[cells.index(place)])
        for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
            width = _LINE * 2 // 3 if text is ax.yaxis.label else _LINE
            text.set(text=_wrapped(text.get_text(), width), fontsize=9)
        ticks = [label.get_text() for label in ax.get_yticklabels()]
        if any(len(tick) > _LINE // 2 for tick in ticks):
            ax.set_yticks(ax.get_yticks(), [_wrapped(tick, _LINE // 2) for tick in ticks])
    row_height = figure.get_figheight() / len({row for row, _ in cells})
    height = len(cells) * min(max(0.8 * row_height, _ROW_HEIGHT[0]), _ROW_HEIGHT[1])
    narrow.set_size_inches(_NARROW, height + _narrow_legends(narrow))
    return narrow


def _repeat_labels(places: dict[Axes, tuple[int, int]]) -> None:
    """Axes that shared the labels of their row or column get them too."""
    for ax, (row, column) in places.items():
        in_row = [other for other, place in places.items() if place[0] == row]
        in_column = [other for other, place in places.items() if place[1] == column]
        if not ax.get_ylabel() and ax.get_shared_y_axes().joined(ax, in_row[0]):
            ax.set_ylabel(in_row[0].get_ylabel())
        ax.set_xlabel(ax.get_xlabel() or in_column[-1].get_xlabel(), visible=True)
        if not any(other.get_title() for other in in_column[1:]):
            for other in in_column[1:]:
                other.set_title(in_column[0].get_title())
        ax.tick_params(labelleft=True, labelbottom=True)


def _narrow_legends(figure: Figure) -> float:
    """Lay the legends out again, and return their height in inches."""
    height = 0.0
    for legend in list(figure.legends):
        labels = [_wrapped(text.get_text(), _LINE) for text in legend.get_texts()]
        legend.remove()
        if labels:
            columns = max((_LINE + 14) // (max(map(len, labels)) + 8), 1)
            style: dict[str, Any] = {"ncols": columns, "frameon": False, "fontsize": 9}
            handles: Any = legend.legend_handles
            figure.legend(handles, labels, loc="outside upper left", **style)
            height += 0.2 * -(-len(labels) // columns)
    return height


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())
