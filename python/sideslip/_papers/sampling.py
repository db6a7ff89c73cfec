"""Repeating a paper's experiments over random draws of its open inputs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sideslip._papers.claims import Claim
from sideslip._papers.conclusion import Share
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import Item
from sideslip._papers.open_inputs import Draw, OpenInput

SEED = 1
"""The conclusions' conditions were found with seed 0, so another seed tests them on fresh draws."""


class Repetition(NamedTuple):
    """The claims as judged with one draw, and the numbers that the conclusion needs."""

    claims: Sequence[Claim]
    measures: Mapping[str, float]


class Repetitions(NamedTuple):
    """One repetition for each draw."""

    draws: Sequence[Draw]
    results: Sequence[Repetition]

    def column(self, name: str) -> np.ndarray:
        """An input or a measure in each draw."""
        pairs = zip(self.draws, self.results, strict=True)
        return np.array([{**draw, **result.measures}[name] for draw, result in pairs])

    def annotate(self, items: Iterable[Item]) -> list[Item]:
        """Give each claim that was repeated the share of the draws in which it agrees."""
        agreed: dict[tuple[str, str], list[bool]] = {}
        for claim in (claim for result in self.results for claim in result.claims):
            agreed.setdefault((claim.where, claim.claim), []).append(claim.verdict == "agrees")
        return [
            item._replace(share=Share.of(item.claim, agreed[item.where, item.claim]))
            if isinstance(item, Claim) and (item.where, item.claim) in agreed
            else item
            for item in items
        ]


def sample(inputs: Mapping[str, OpenInput], count: int) -> list[Draw]:
    """A Latin hypercube over the ranges."""
    from scipy.stats import qmc

    points = qmc.LatinHypercube(len(inputs), seed=SEED).random(count).tolist()
    return [
        {name: inputs[name].quantile(share) for name, share in zip(inputs, point, strict=True)}
        for point in points
    ]


def repeat(
    runner: ExperimentRunner, experiment: Callable[[Draw], Repetition], draws: Sequence[Draw]
) -> Repetitions:
    """Call a module's function with each draw."""
    return Repetitions(draws, runner.each(experiment, draws))
