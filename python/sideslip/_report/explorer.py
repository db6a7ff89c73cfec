"""The data and the scripts of a page's interactive plots, which BokehJS draws."""

from __future__ import annotations

import base64
import importlib.util
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import SideslipError
from sideslip._report.plots import Plot, PlotBand, PlotTrace
from sideslip._report.style import bounded

TEMPLATES = Path(__file__).parent / "templates"
_LIBRARY = ("bokeh.min.js", "bokeh-api.min.js")
_SCRIPTS = ("plot.js", "replay.js", "explorer.js")


class PlotSection(NamedTuple):
    """Plots under a heading. Those of a closed section are drawn when the reader opens it."""

    heading: str
    plots: Sequence[Plot]
    is_open: bool = True


def scripts() -> list[str]:
    """BokehJS from the installed package, which is slow to import, and then our own scripts."""
    spec = importlib.util.find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise SideslipError("A report needs Bokeh. Run: pip install bokeh")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    files = [*(folder / name for name in _LIBRARY), *(TEMPLATES / name for name in _SCRIPTS)]
    return [file.read_text("utf-8") for file in files]


def explorer_data(
    sections: Sequence[PlotSection],
    signals: Iterable[tuple[str, Plot]],
    scene: Mapping[str, object] | None,
) -> dict[str, object]:
    """What templates/explorer.js reads. Equal arrays are stored once."""
    arrays: dict[str, int] = {}

    def packed(value: object) -> object:
        match value:
            case np.ndarray():
                return {"array": arrays.setdefault(_compressed(value), len(arrays))}
            case PlotTrace():
                return packed(value._replace(y=_rounded(value.y))._asdict())
            case PlotSection() | Plot() | PlotBand():
                return packed(value._asdict())
            case Mapping():
                return {key: packed(item) for key, item in value.items()}
            case list() | tuple():
                return [packed(item) for item in value]
        return value

    return {
        "sections": packed([section for section in sections if section.plots]),
        "signals": [[name, packed(plot)] for name, plot in signals],
        "scene": packed(scene),
        "arrays": list(arrays),
    }


def _rounded(values: np.ndarray) -> np.ndarray:
    """To 16 significant bits, which is more than a page shows and compresses well."""
    bits = bounded(values).astype(np.float32).view(np.uint32)
    return ((bits + 0x80) & 0xFFFFFF00).view(np.float32)


def _compressed(values: np.ndarray) -> str:
    """Differences of the 32-bit patterns, sorted by byte, then deflated and in Base64."""
    bits = bounded(values).astype("<f4").ravel().view("<u4")
    steps = np.diff(bits, prepend=np.zeros(1, "<u4"))
    return base64.b64encode(zlib.compress(steps.view("u1").reshape(-1, 4).T.tobytes(), 1)).decode()
