"""What a reproduction finds, as plain data: claims with verdicts, tables and figures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sideslip._papers.claims import Claim
from sideslip._papers.conclusion import Conclusion
from sideslip._papers.open_inputs import OpenInput
from sideslip._papers.plots import Panel


class PaperTable(NamedTuple):
    """A table of the paper, with our values. Cells are text, or numbers as they are to be shown."""

    where: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class PaperFigure(NamedTuple):
    """Panels, row by row."""

    where: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 2


Item = Claim | PaperFigure | PaperTable


class Findings(NamedTuple):
    """All of one paper. `assumptions` say what it leaves out, and what stands in for that."""

    citation: str
    conclusion: Conclusion
    figure: PaperFigure
    """It shows the conclusion."""
    assumptions: Sequence[str]
    open_inputs: Mapping[str, OpenInput]
    items: Sequence[Item]

    @property
    def claims(self) -> list[Claim]:
        return claims_in(self.items)

    @property
    def exhibits(self) -> list[PaperFigure | PaperTable]:
        return [item for item in self.items if not isinstance(item, Claim)]


def claims_in(items: Iterable[Item]) -> list[Claim]:
    """Without the figures and tables."""
    return [item for item in items if isinstance(item, Claim)]
