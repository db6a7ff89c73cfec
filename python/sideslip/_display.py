"""How a result shows itself, although the layer that draws it lies above its own.

As with a plotting backend, that layer is loaded by its name on first use.
"""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BACKEND = "sideslip._report.display"


class DisplayBackend(Protocol):
    def html_of(self, result: object) -> str: ...
    def figure_of(self, result: object, names: Sequence[str]) -> Figure: ...


class Displayable:
    """Base class of the results. A notebook shows their report."""

    def _repr_html_(self) -> str:
        return _backend().html_of(self)

    def _figure(self, names: Sequence[str] | str = ()) -> Figure:
        return _backend().figure_of(self, [names] if isinstance(names, str) else list(names))


def _backend() -> DisplayBackend:
    return importlib.import_module(_BACKEND)
