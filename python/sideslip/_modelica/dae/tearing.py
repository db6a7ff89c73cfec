"""Picks the few unknowns of an algebraic loop from which the others follow one by one.

After Elmqvist and Otter, "Methods for Tearing Systems of Equations in Object-Oriented Modeling".
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

# Rounding errors can grow by a factor at each link of a chain, as in shooting along a ladder
# network. So a chain of equations that each combine several unknowns is cut at this length.
MAX_CHAIN = 6
_CANDIDATES = 24
_RESTART_BELOW = 120


@dataclass
class Tearing:
    """Equations and unknowns are numbered within the loop."""

    torn: list[int] = field(default_factory=list)
    assignments: list[tuple[int, int]] = field(default_factory=list)
    """Each equation with the unknown that it gives, in order."""
    depth: dict[int, int] = field(default_factory=dict)
    """The length of the chain that leads to each unknown that is known so far."""


class _AlgebraicLoop:
    def __init__(self, uses: Sequence[set[int]], solves: Sequence[set[int]]) -> None:
        self.uses, self.solves = uses, solves
        self.users: list[list[int]] = [[] for _ in uses]
        for equation, unknowns in enumerate(uses):
            for unknown in unknowns:
                self.users[unknown].append(equation)

    def torn_at(self, before: Tearing, unknown: int) -> Tearing:
        """What follows when `unknown` counts as known too."""
        after = Tearing([*before.torn, unknown], [*before.assignments], before.depth | {unknown: 0})
        queue = [unknown]
        for known in queue:
            for equation in self.users[known]:
                missing = [other for other in self.uses[equation] if other not in after.depth]
                if len(missing) == 1 and missing[0] in self.solves[equation]:
                    depths = [after.depth[other] for other in self.uses[equation] - {missing[0]}]
                    depth = max(depths) + (len(depths) > 1)
                    if depth <= MAX_CHAIN:
                        after.depth[missing[0]] = depth
                        after.assignments.append((equation, missing[0]))
                        queue.append(missing[0])
        return after


def tear(
    uses: Sequence[set[int]], solves: Sequence[set[int]], preferred: Collection[int]
) -> Tearing:
    """Equation i holds the unknowns `uses[i]`, and can safely be solved for any of `solves[i]`."""
    loop = _AlgebraicLoop(uses, solves)
    solvable = set().union(*solves)
    order = sorted(
        range(len(uses)), key=lambda j: (j in solvable, j not in preferred, -len(loop.users[j]))
    )

    def complete(tearing: Tearing) -> Tearing:
        while unknown := [j for j in order if j not in tearing.depth][:_CANDIDATES]:
            if unknown[0] not in solvable:
                del unknown[1:]
            options = (loop.torn_at(tearing, j) for j in unknown)
            tearing = max(options, key=lambda option: len(option.depth))
        return tearing

    # The first choice alone often frees nothing, so greed cannot tell the good ones.
    firsts = order[:_CANDIDATES] if len(uses) < _RESTART_BELOW else order[:1]
    results = (complete(loop.torn_at(Tearing(), first)) for first in firsts)
    return min(results, key=lambda r: (len(r.torn), sum(j not in preferred for j in r.torn)))
