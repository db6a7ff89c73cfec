"""The verdict on a paper's central claim, from the draws in which its parts hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

HOLDS = 0.9
"""A statement holds if it does so in this share of the draws."""
_MIN_DRAWS = 5
"""Fewer settle nothing."""


class Share(NamedTuple):
    """In how many of the draws a statement held."""

    statement: str
    held: int
    draws: int

    @classmethod
    def of(cls, statement: str, outcomes: Iterable[bool | np.bool_]) -> Share:
        """From its outcome in each draw."""
        listed = list(outcomes)
        return cls(statement, sum(map(bool, listed)), len(listed))

    @property
    def holds(self) -> bool:
        return self.draws >= _MIN_DRAWS and self.held >= HOLDS * self.draws

    def __str__(self) -> str:
        return f"{self.held} of {self.draws}"


class Conclusion(NamedTuple):
    """A paper's central claim, and the evidence on it.

    `stated` are the parts of the claim as the paper makes it, and `restricted` what is left of it
    under `condition`. `reason` says why it fails elsewhere, and `further` is other evidence.
    """

    claim: str
    stated: Sequence[Share]
    condition: str
    restricted: Sequence[Share]
    reason: str
    further: Sequence[Share] = ()

    @property
    def verdict(
        self,
    ) -> Literal["holds", "holds under conditions", "does not hold", "too few draws"]:
        if all(share.holds for share in self.stated):
            return "holds"
        if self.restricted and all(share.holds for share in self.restricted):
            return "holds under conditions"
        if any(share.draws < _MIN_DRAWS for share in (*self.stated, *self.restricted)):
            return "too few draws"
        return "does not hold"

    @property
    def answer(self) -> str:
        """The verdict in words."""
        return {
            "holds": "It holds.",
            "holds under conditions": f"It holds only {self.condition}. {self.reason}",
            "does not hold": f"It does not hold, not even {self.condition}. {self.reason}",
            "too few draws": "There are too few draws to tell. Raise --draws.",
        }[self.verdict]

    @property
    def evidence(self) -> list[tuple[str, Share]]:
        """Each share, with its role."""
        roles = {"as claimed": self.stated, "condition": self.restricted, "further": self.further}
        return [(role, share) for role, shares in roles.items() for share in shares]
