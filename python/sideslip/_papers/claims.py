"""A paper's single claims, and the rules that give their verdicts."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sideslip._papers.conclusion import Share

Verdict = Literal["agrees", "differs", "not determinable"]
VERDICTS: tuple[Verdict, ...] = ("agrees", "differs", "not determinable")
_TIE = 0.05
"""Assumed inputs can move a result by this share, so less decides no comparison."""
WEIGHTS_NOT_GIVEN = "It depends on the weights, which the paper does not give."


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
    chosen: bool = False,
) -> Claim:
    """A statement, which agrees if the run `met` the `test`. `otherwise` explains a miss."""
    reason = f"Criterion: {test}. {'' if met else otherwise}".rstrip()
    return Claim(where, claim, paper, ours, "agrees" if met else "differs", reason, chosen=chosen)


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


def listed(values: Iterable[float], form: str = ".3g") -> str:
    """Several numbers as one cell, each in this format."""
    return ", ".join(format(value, form) for value in values)
