"""One HTML file that needs no network, and in which users' text stays text."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sideslip._base.files import write_text
from sideslip._io.output import SIGNATURE
from sideslip._report.style import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEMPLATES = Path(__file__).parent / "templates"
_TONES = {"pass": "good", "agrees": "good", "fail": "bad", "failed": "bad", "differs": "bad"}


class Page:
    """A report, written from top to bottom."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._items: list[dict[str, Any]] = []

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
        cells = [[(number(value), _tone(value)) for value in row] for row in rows]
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

    def figure(self, figure: Figure, caption: str = "") -> None:
        import matplotlib

        image = io.BytesIO()
        # Text stays text, so the browser draws the scripts that matplotlib's font lacks.
        settings: Any = {"svg.hashsalt": "sideslip", "svg.fonttype": "none"}
        with matplotlib.rc_context(settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
        self._add("figure", data=base64.b64encode(image.getvalue()).decode(), caption=caption)

    def replay(self, scene: dict[str, Any]) -> None:
        """The view from above with a time slider; see templates/replay.js for `scene`."""
        self._add("replay", scene=scene)

    def write(self, path: Path) -> None:
        import jinja2

        loader = jinja2.FileSystemLoader(_TEMPLATES)
        environment = jinja2.Environment(
            loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        html = environment.get_template("page.html.jinja").render(
            signature=SIGNATURE, title=self._title, subtitle=self._subtitle, items=self._items
        )
        write_text(path, html)

    def _add(self, kind: str, **content: Any) -> None:
        self._items.append({"kind": kind, **content})


def _tone(value: object) -> str:
    return _TONES.get(value.lower(), "") if isinstance(value, str) else "number"
