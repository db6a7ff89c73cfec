"""The papers' conclusions and claims, as pages and as Markdown."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.files import atomic_write
from sideslip._io.output import SIGNATURE
from sideslip._papers.claims import VERDICTS
from sideslip._papers.conclusion import HOLDS
from sideslip._papers.findings import Findings, PaperFigure, PaperTable
from sideslip._papers.plots import Curve, Panel
from sideslip._report.page import HeaderAndRows, Page
from sideslip._report.style import INK, add_legend, colours, panel_grid, plain, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CLAIM_HEADER = ("Where", "Claim", "Paper", "Ours", "Verdict", "Agrees in draws", "Reason")
_EVIDENCE_HEADER = ("Role", "Statement", "Holds in draws")
_METHOD = (
    "Each input that a paper leaves open is drawn from a range that was fixed beforehand. A "
    f"statement holds if it does so in {HOLDS:.0%} of the draws. The conditions were found on "
    "other draws than these. A single claim is judged with our "
    "inputs. It is marked if it agrees only by our choice of them: an input was chosen for its "
    "sake, or it does not hold over the draws."
)
_LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.2, "linestyle": "--"},
    "guide": {"linewidth": 1.0, "linestyle": "--", "color": INK},
    "marked": {"linewidth": 1.4, "marker": "o", "markersize": 4},
    "points": {"linestyle": "", "marker": "o", "markersize": 4.5, "alpha": 0.8},
    "dots": {"linestyle": "", "marker": ".", "markersize": 2.5, "rasterized": True},
}


def report_conclusions(done: Mapping[str, Findings], path: Path) -> None:
    """Write the page of all central claims, with links to the papers' pages beside it."""
    page = Page("The papers' central claims", "Do the papers behind the built-in controllers hold?")
    links = {name: f"{name}.html" for name in done}
    rows = ([name, f.conclusion.claim, f.conclusion.verdict] for name, f in done.items())
    page.table(["paper", "central claim", "verdict"], rows, links=links)
    for name, findings in done.items():
        page.heading(name.capitalize())
        _add_conclusion(page, findings)
    page.heading("The single claims")
    page.text(_METHOD)
    page.table(*tally(done), links=links)
    page.write(path)


def _add_conclusion(page: Page, findings: Findings) -> None:
    page.text(f"The paper claims: {findings.conclusion.claim}")
    page.answer(findings.conclusion.answer)
    page.figure(_draw_conclusion(findings), findings.figure.caption)
    page.table(_EVIDENCE_HEADER, _evidence(findings))


def report_paper(name: str, findings: Findings, path: Path) -> None:
    """Write the page of one paper, and beside it the conclusion's figure as PNG."""
    with atomic_write(path.with_suffix(".png")) as image:
        drawn = _draw_conclusion(findings)
        drawn.savefig(image, format="png", dpi=80, metadata={"Software": SIGNATURE})

    page = Page(f"{name.capitalize()}, reproduced", findings.citation)
    _add_conclusion(page, findings)
    page.heading("What the runs assume")
    for assumption in findings.assumptions:
        page.text(assumption)
    page.table(*_open_inputs(findings))
    page.heading("Claims")
    page.text(_METHOD)
    page.table(_CLAIM_HEADER, _claims(findings))
    page.heading("Figures and tables")
    palette = _palette(e for e in findings.exhibits if isinstance(e, PaperFigure))
    for exhibit in findings.exhibits:
        caption = f"{exhibit.where}: {exhibit.caption}"
        if isinstance(exhibit, PaperTable):
            page.text(caption)
            page.table(exhibit.header, exhibit.rows)
        else:
            page.figure(_draw(exhibit, palette), caption, stack=False)
    page.write(path)


def tally(done: Mapping[str, Findings]) -> HeaderAndRows:
    """A row for each paper: how many claims have each verdict."""
    rows = []
    for name, findings in done.items():
        counts = [sum(c.verdict == verdict for c in findings.claims) for verdict in VERDICTS]
        rows.append([name, *counts, sum(c.by_choice for c in findings.claims)])
    return ["paper", *VERDICTS, "agrees by our choice"], rows


def markdown(done: Mapping[str, Findings]) -> str:
    """The conclusions and the tally, then each paper's assumptions and claims."""
    parts = ["## Central claims", _METHOD]
    for name, findings in done.items():
        claim, answer = findings.conclusion.claim, findings.conclusion.answer
        parts += [
            f"**{name.capitalize()}.** {_escaped(claim)} *{_escaped(answer)}*",
            _markdown_table(_EVIDENCE_HEADER, _evidence(findings)),
        ]
    parts += ["## Verdicts", _markdown_table(*tally(done))]
    for name, findings in done.items():
        parts += [
            f"## {name.capitalize()}",
            f"{findings.citation}.",
            "\n".join(f"- {_escaped(assumption)}" for assumption in findings.assumptions),
            _markdown_table(*_open_inputs(findings)),
            _markdown_table(_CLAIM_HEADER, _claims(findings)),
        ]
    return "\n\n".join(parts) + "\n"


def _evidence(findings: Findings) -> list[list[str]]:
    return [[role, share.statement, str(share)] for role, share in findings.conclusion.evidence]


def _open_inputs(findings: Findings) -> HeaderAndRows:
    rows = [
        [one.label, f"{one.low:.4g} to {one.high:.4g}", one.spacing, one.reason]
        for one in findings.open_inputs.values()
    ]
    return ["Open input", "Range", "Drawn", "Why"], rows


def _claims(findings: Findings) -> list[list[str]]:
    return [
        [c.where, c.claim, c.paper, c.ours, c.marked_verdict, str(c.share or "-"), c.reason]
        for c in findings.claims
    ]


def _markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(_escaped(str(cell)) for cell in line)} |" for line in lines)


def _escaped(text: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", text)


def _draw_conclusion(findings: Findings) -> Figure:
    made = _draw(findings.figure, _palette([findings.figure]))
    made.set_figheight(3.6)
    return made


def _palette(figures: Iterable[PaperFigure]) -> dict[str, str]:
    curves = [curve for one in figures for panel in one.panels for curve in panel.curves]
    coloured = (curve for curve in curves if curve.style not in ("guide", "density"))
    labels = dict.fromkeys(curve.label for curve in coloured if curve.label)
    return dict(zip(labels, colours(labels), strict=True))


def _draw(exhibit: PaperFigure, palette: dict[str, str]) -> Figure:
    made, axes = panel_grid(len(exhibit.panels), exhibit.columns, 2.5)
    for ax, panel in zip(axes, exhibit.panels, strict=True):
        _draw_panel(ax, panel, palette)
    add_legend(made)
    return made


def _draw_panel(ax: Axes, panel: Panel, palette: dict[str, str]) -> None:
    bars = [curve for curve in panel.curves if curve.style == "bars"]
    for place, curve in enumerate(bars):
        width = 0.8 / len(bars)
        centres = np.arange(len(curve.x)) - 0.4 + (place + 0.5) * width
        ax.bar(centres, curve.y, width, color=palette.get(curve.label, INK), label=curve.label)
        ax.set_xticks(range(len(curve.x)), map(str, curve.x), rotation=30, ha="right")
    for curve in panel.curves:
        if curve.style == "density":
            extent = (*panel.x_range, *panel.y_range) if panel.x_range and panel.y_range else None
            cells = ax.hexbin(
                curve.x, curve.y, gridsize=45, bins="log", extent=extent, cmap="YlGnBu"
            )
            cells.set_rasterized(True)
            ax.figure.colorbar(cells, ax=ax, label="Count")
        elif curve.style != "bars":
            style: dict[str, Any] = {"color": palette.get(curve.label, INK)} | _LINES[curve.style]
            ax.plot(*_points(curve), label=plain(curve.label), **style)
    ax.ticklabel_format(axis="y" if bars else "both", scilimits=(-3, 4))
    for axis in panel.log:
        ax.set(**{f"{axis}scale": "log"})
    ax.set(xlim=panel.x_range, ylim=panel.y_range)
    ax.set_xlabel(panel.x_label, fontsize=9)
    ax.set_ylabel(panel.y_label, fontsize=9)
    ax.set_title(panel.title, fontsize=10)


def _points(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.asarray(curve.x), np.asarray(curve.y)
    return (x, y) if curve.style in ("points", "dots") else thinned(x, y)
