"""One HTML file that needs no network, and in which users' text stays text."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sideslip._base.files import write_text
from sideslip._io.output import SIGNATURE
from sideslip._report.explorer import TEMPLATES, PlotSection, explorer_data, scripts
from sideslip._report.plots import Plot
from sideslip._report.style import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TONES = {"pass": "good", "agrees": "good", "fail": "bad", "failed": "bad", "differs": "bad"}

HeaderAndRows = tuple[list[str], Sequence[Sequence[object]]]
"""A table, for a page or a terminal."""


class VerdictCard(NamedTuple):
    """How one controller or run did. `passed` is None where nothing was judged."""

    name: str
    colour: str
    verdict: str
    passed: bool | None
    details: Sequence[str] = ()


class NotedCell(NamedTuple):
    """A table's cell with a line of small print."""

    text: str
    note: str


class Page:
    """A report, written from top to bottom."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._items: list[dict[str, object]] = []

    def answer(self, text: str, passed: bool | None = None) -> None:
        """The outcome in a sentence or two, for the top of the page."""
        self._add("answer", text=text, passed=passed)

    def verdicts(self, cards: Iterable[VerdictCard]) -> None:
        """The outcome for each controller, for the top of the page."""
        self._add("verdicts", cards=list(cards))

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def notice(self, text: str) -> None:
        """A warning that the reader must not miss."""
        self._add("notice", text=text)

    def failure(self, text: str) -> None:
        """As `notice`, for what stopped the work."""
        self._add("failure", text=text)

    def facts(self, facts: Mapping[str, str]) -> None:
        """Short statements, each under its label."""
        self._add("facts", facts=facts)

    def listing(self, title: str, text: str) -> None:
        """Preformatted text that opens on a click."""
        self._add("listing", title=title, text=text)

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        colours: Sequence[str] = (),
        links: Mapping[str, str] | None = None,
    ) -> None:
        """Numbers are rounded, and verdict words tinted.

        `colours` mark the last columns. `links` has the addresses of cells, by their text.
        """
        cells = [[_cell(value) for value in row] for row in rows]
        marks = [""] * (len(header) - len(colours)) + list(colours)
        numeric = [
            any(row[i][1] == "number" for row in cells if i < len(row)) for i in range(len(header))
        ]
        self._add(
            "table",
            header=list(zip(header, marks, numeric, strict=True)),
            rows=cells,
            links=links or {},
        )

    def figure(self, figure: Figure, caption: str = "", *, stack: bool = True) -> None:
        """On a narrow screen its axes stand in one column; or, without `stack`, it scrolls."""
        from sideslip._report.figures import stacked, svg

        narrow = _base64(svg(stacked(figure))) if stack else ""
        self._add("figure", data=_base64(svg(figure)), narrow=narrow, caption=caption)

    def explorer(
        self,
        sections: Sequence[PlotSection],
        signals: Iterable[tuple[str, Plot]] = (),
        scene: Mapping[str, object] | None = None,
    ) -> None:
        """Plots that share a zoom and a cursor.

        The reader can add the `signals`. See templates/replay.js for the replay's `scene`.
        """
        self._add("explorer", data=explorer_data(sections, signals, scene))

    def html(self) -> str:
        import jinja2

        loader = jinja2.FileSystemLoader(TEMPLATES)
        environment = jinja2.Environment(
            loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        code = scripts() if any(item["kind"] == "explorer" for item in self._items) else []
        digests = [_base64(hashlib.sha256(script.encode()).digest()) for script in code]
        return environment.get_template("page.html.jinja").render(
            signature=SIGNATURE,
            title=self._title,
            subtitle=self._subtitle,
            items=self._items,
            scripts=code,
            digests=digests,
        )

    def write(self, path: Path) -> None:
        write_text(path, self.html())

    def _add(self, kind: str, **content: object) -> None:
        self._items.append({"kind": kind, **content})


def _cell(value: object) -> tuple[str, str, str]:
    """Its text, its CSS class and its note."""
    if isinstance(value, NotedCell):
        return value.text, "", value.note
    return number(value), _TONES.get(value.lower(), "") if isinstance(value, str) else "number", ""


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
