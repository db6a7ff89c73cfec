"""A paper's page, and the table of all claims as Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._papers.findings import VERDICTS, Curve, Figure, Findings, Panel, Table
from sideslip._report.page import Page
from sideslip._report.run_view import add_legend
from sideslip._report.style import INK, colours, figure, plain, thinned

_CLAIM_HEADER = ("Where", "Claim", "Paper", "Ours", "Verdict", "Reason")
_LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.2, "linestyle": "--"},
    "guide": {"linewidth": 1.0, "linestyle": "--", "color": INK},
    "marked": {"linewidth": 1.4, "marker": "o", "markersize": 4},
    "dots": {"linestyle": "", "marker": ".", "markersize": 2.5, "rasterized": True},
}


def report_paper(name: str, findings: Findings, path: Path) -> None:
    """Write the page of one paper."""
    page = Page(f"{name.capitalize()}, reproduced", findings.citation)
    for assumption in findings.assumptions:
        page.text(assumption)
    page.heading("Claims")
    page.table(_CLAIM_HEADER, findings.claims)
    page.heading("Figures and tables")
    palette = _palette(findings)
    for exhibit in findings.exhibits:
        caption = f"{exhibit.where}: {exhibit.caption}"
        if isinstance(exhibit, Table):
            page.text(caption)
            page.table(exhibit.header, exhibit.rows)
        else:
            page.figure(_draw(exhibit, palette), caption)
    page.write(path)


def tally(done: Mapping[str, Findings]) -> tuple[list[str], list[list[Any]]]:
    """A row for each paper: how many claims have each verdict."""
    return ["paper", *VERDICTS], [
        [name, *(sum(c.verdict == verdict for c in findings.claims) for verdict in VERDICTS)]
        for name, findings in done.items()
    ]


def markdown(done: Mapping[str, Findings]) -> str:
    """The tally, then each paper's assumptions and claims."""
    parts = ["## Verdicts", _markdown_table(*tally(done))]
    for name, findings in done.items():
        parts += [
            f"## {name.capitalize()}",
            f"{findings.citation}.",
            "\n".join(f"- {_escaped(assumption)}" for assumption in findings.assumptions),
            _markdown_table(_CLAIM_HEADER, findings.claims),
        ]
    return "\n\n".join(parts) + "\n"


def _markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(_escaped(str(cell)) for cell in line)} |" for line in lines)


def _escaped(text: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", text)


def _palette(findings: Findings) -> dict[str, str]:
    figures = [exhibit for exhibit in findings.exhibits if isinstance(exhibit, Figure)]
    curves = [curve for one in figures for panel in one.panels for curve in panel.curves]
    labels = list(
        dict.fromkeys(c.label for c in curves if c.label and c.style not in ("guide", "density"))
    )
    return dict(zip(labels, colours(labels), strict=True))


def _draw(exhibit: Figure, palette: dict[str, str]) -> Any:
    columns = min(exhibit.columns, len(exhibit.panels))
    rows = math.ceil(len(exhibit.panels) / columns)
    made, axes = figure(rows, columns, height=0.4 + 2.5 * rows, squeeze=False)
    for ax, panel in zip(axes.flat, exhibit.panels, strict=False):
        _draw_panel(ax, panel, palette)
    for ax in axes.flat[len(exhibit.panels) :]:
        ax.remove()
    add_legend(made)
    return made


def _draw_panel(ax: Any, panel: Panel, palette: dict[str, str]) -> None:
    bars = [curve for curve in panel.curves if curve.style == "bars"]
    for place, curve in enumerate(bars):
        width = 0.8 / len(bars)
        centres = np.arange(len(curve.x)) - 0.4 + (place + 0.5) * width
        ax.bar(centres, curve.y, width, color=palette.get(curve.label, INK), label=curve.label)
        ax.set_xticks(range(len(curve.x)), curve.x, rotation=30, ha="right")
    for curve in panel.curves:
        if curve.style == "density":
            extent = (*panel.x_range, *panel.y_range) if panel.x_range and panel.y_range else None
            cells = ax.hexbin(
                curve.x, curve.y, gridsize=45, bins="log", extent=extent, cmap="YlGnBu"
            )
            cells.set_rasterized(True)
            ax.figure.colorbar(cells, ax=ax, label="Count")
        elif curve.style != "bars":
            style = {"color": palette.get(curve.label, INK)} | _LINES[curve.style]
            ax.plot(*_points(curve), label=plain(curve.label), **style)
    ax.ticklabel_format(axis="y" if bars else "both", scilimits=(-3, 4))
    ax.set(xlim=panel.x_range, ylim=panel.y_range)
    ax.set_xlabel(panel.x_label, fontsize=9)
    ax.set_ylabel(panel.y_label, fontsize=9)
    ax.set_title(panel.title, fontsize=10)


def _points(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asarray(curve.x), np.asarray(curve.y)
    return (x, y) if curve.style == "dots" else thinned(x, y)
