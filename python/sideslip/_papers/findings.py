"""What a reproduction finds, as plain data: claims with verdicts, tables and figures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.open_inputs import OpenInput

Verdict = Literal["agrees", "differs", "not determinable"]
VERDICTS: tuple[Verdict, ...] = ("agrees", "differs", "not determinable")
_TIE = 0.05
"""Assumed inputs can move a result by this share, so less decides no comparison."""


class Claim(NamedTuple):
    """A statement of a paper beside our result. Make one with a function below."""

    where: str
    claim: str
    paper: str
    ours: str
    verdict: Verdict
    reason: str
    share: Share | None = None
    """In how many draws of the open inputs it agrees, if it was repeated."""
    chosen: bool = False
    """Whether an input was chosen in order to make it agree."""

    @property
    def by_choice(self) -> bool:
        """Whether it agrees only by our choice of inputs."""
        fragile = self.share is not None and not self.share.holds
        return self.verdict == "agrees" and (self.chosen or fragile)

    @property
    def marked_verdict(self) -> str:
        return "agrees by our choice" if self.by_choice else self.verdict


def near(
    where: str,
    claim: str,
    paper: float,
    ours: float,
    unit: str = "",
    *,
    within: float = 0.1,
    otherwise: str = "",
) -> Claim:
    """A number, which agrees within a share of the paper's. `otherwise` explains a miss."""
    theirs, mine = (f"{value:.4g} {unit}".rstrip() for value in (paper, ours))
    if not math.isfinite(ours):
        return undecided(where, claim, theirs, "-", "The run gave no value.")
    off = abs(ours - paper) / abs(paper)
    test = f"within {100 * within:.3g}%; it is {100 * off:.0f}% off"
    return holds(where, claim, theirs, mine, off <= within, test=test, otherwise=otherwise)


def holds(
    where: str,
    claim: str,
    paper: str,
    ours: str,
    met: bool | np.bool_,
    /,
    *,
    test: str,
    otherwise: str = "",
) -> Claim:
    """A statement, which agrees if the run `met` the `test`. `otherwise` explains a miss."""
    if met:
        return Claim(where, claim, paper, ours, "agrees", f"Criterion: {test}.")
    return Claim(where, claim, paper, ours, "differs", f"Criterion: {test}. {otherwise}".rstrip())


def smaller(
    where: str,
    claim: str,
    paper: str,
    ours: str,
    values: ArrayLike,
    others: ArrayLike,
    /,
    *,
    otherwise: str = "",
) -> Claim:
    """The statement that each of some positive `values` is below its match in `others`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.divide(values, others)
    if not np.isfinite(ratios).all():
        return undecided(where, claim, paper, ours, "A run gave no value.")
    if abs(ratios.max() - 1) <= _TIE:
        reason = f"Too close to call with assumed inputs: within {_TIE:.0%}."
        return undecided(where, claim, paper, ours, reason)
    test = f"the same order, by over {_TIE:.0%}"
    return holds(where, claim, paper, ours, ratios.max() < 1, test=test, otherwise=otherwise)


def undecided(where: str, claim: str, paper: str, ours: str, reason: str) -> Claim:
    """A statement that cannot be checked, because the paper leaves out what `reason` names."""
    return Claim(where, claim, paper, ours, "not determinable", reason)


def by_choice(claim: Claim) -> Claim:
    """Mark a claim for whose sake an input was chosen."""
    return claim._replace(chosen=True)


def listed(values: Iterable[float], form: str = ".3g") -> str:
    """Several numbers as one cell, each in this format."""
    return ", ".join(format(value, form) for value in values)


class PaperTable(NamedTuple):
    """A table of the paper, with our values. Cells are text, or numbers as they are to be shown."""

    where: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Curve(NamedTuple):
    """A label keeps its colour throughout a paper; "none" is grey.

    A "guide" is a dashed black line, for a reference or a limit. The `x` of "bars" are names.
    A "density" shades how many of its points fall in each cell.
    """

    label: str
    x: np.ndarray | Sequence[float] | Sequence[str]
    y: np.ndarray | Sequence[float]
    style: Literal["line", "dashed", "guide", "marked", "points", "dots", "density", "bars"] = (
        "line"
    )


class Panel(NamedTuple):
    """One pair of axes. The labels name the units that the curves are in."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log: Literal["", "x", "y", "xy"] = ""
    """The axes that are logarithmic."""


class Figure(NamedTuple):
    """Panels, row by row."""

    where: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 2


Item = Claim | Figure | PaperTable


class Findings(NamedTuple):
    """All of one paper. `assumptions` say what it leaves out, and what stands in for that."""

    citation: str
    conclusion: Conclusion
    figure: Figure
    """It shows the conclusion."""
    assumptions: Sequence[str]
    open_inputs: Mapping[str, OpenInput]
    items: Sequence[Item]

    @property
    def claims(self) -> list[Claim]:
        return [item for item in self.items if isinstance(item, Claim)]

    @property
    def exhibits(self) -> list[Figure | PaperTable]:
        return [item for item in self.items if not isinstance(item, Claim)]
