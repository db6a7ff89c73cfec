"""How a result shows itself, although the layer that draws it lies above its own.

As with a plotting backend, that layer is loaded by its name on first use.
"""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BACKEND = "sideslip._report.display"


class Displayable:
    """Base class of the results. A notebook shows their report."""

    def _repr_html_(self) -> str:
        return importlib.import_module(_BACKEND).html_of(self)

    def _figure(self, names: Sequence[str] | str = ()) -> Figure:
        chosen = [names] if isinstance(names, str) else list(names)
        return importlib.import_module(_BACKEND).figure_of(self, chosen)
