"""Jeong and Kwon's sensitivity-reducing LQR, and the search over its weights.

Numbers are the paper's equations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError
from sideslip._control.models import YAW_MOMENT, linear_model
from sideslip._control.synthesis.cache import cached_design
from sideslip._control.synthesis.riccati import solve_lqr
from sideslip._control.synthesis.uncertainty import (
    UNCERTAIN,
    RootLocus,
    Uncertainty,
    model_derivatives,
    root_locus,
    sensitivities,
)

_ITERATIONS = 200
_SEARCH_DRAWS = 500
_SEARCH_SEED = 1
"""Not the seed of the reported root loci, so that they judge the search on fresh draws."""
_SEARCH_DECADES = 2.0
_SEARCH_STEPS = (1.0, 0.5, 0.25)


class Weights(NamedTuple):
    """The design vector of (17). `rho` is a factor on all the rho_i of (14)."""

    q: list[float]
    r: float
    rho: float


class SearchCost(NamedTuple):
    """The cost of (18): the share of draws slower than `pole`, and the root locus's area."""

    pole: float
    area_weight: float

    def cost(self, locus: RootLocus, open_loop_area: float) -> float:
        return locus.share_above(self.pole) + self.area_weight * locus.area() / open_loop_area


class SensitivityLqr:
    """The design problem of one uncertain vehicle at one speed."""

    def __init__(self, uncertain: Uncertainty, speed: float, q: list[float], r: float) -> None:
        self.a, b = linear_model(uncertain.nominal, speed, 4)
        self.b = b[:, YAW_MOMENT]
        self.derivatives = model_derivatives(uncertain.nominal, speed)
        # Under the conventional LQR, so that a vehicle past its critical speed has a ranking too.
        conventional = solve_lqr(self.a, self.b, np.diag(q), r)
        shares = sensitivities(uncertain, speed, conventional).ranking()
        self.rho = np.array([shares[name] for name in UNCERTAIN]) * uncertain.deviation**2  # (14)

    def gain(self, weights: Weights) -> np.ndarray:
        """Solve (15). Its state weight depends on the gain, so iterate to the fixed point."""
        da, db = self.derivatives
        gain = np.zeros(4)
        for _ in range(_ITERATIONS):
            a_cs = da - db[..., [YAW_MOMENT]] * gain  # (12)
            extra = np.einsum("i,ijk,ijl->kl", weights.rho * self.rho, a_cs, a_cs)
            last, gain = gain, solve_lqr(self.a, self.b, np.diag(weights.q) + extra, weights.r)
            if np.linalg.norm(gain - last) <= 1e-9 * np.linalg.norm(gain):
                return gain
            if np.abs(gain @ self.b) > 1e6:
                break
        raise InputError(
            "controller.rho: the sensitivity's weight grows with the gain faster than r restrains "
            "it, so the design does not converge. Lower rho, or raise r."
        )


@cached_design
def sensitivity_gain(uncertain: Uncertainty, speed: float, weights: Weights) -> np.ndarray:
    """The gain of the robust LQR."""
    return SensitivityLqr(uncertain, speed, weights.q, weights.r).gain(weights)


def search_weights(
    uncertain: Uncertainty, speed: float, start: Weights, goal: SearchCost
) -> Weights:
    """The weights within two decades of `start` that do best against the Monte Carlo cost."""
    *q, rho = _search(uncertain, speed, start, goal).tolist()
    return Weights(q, start.r, rho)


@cached_design
def _search(uncertain: Uncertainty, speed: float, start: Weights, goal: SearchCost) -> np.ndarray:
    """A compass search in decades, as the cost is a count and has no gradient.

    Scaling all the weights together changes nothing, so r stays as it is.
    """
    problem = SensitivityLqr(uncertain, speed, start.q, start.r)
    draws = linear_model(uncertain.draw(_SEARCH_DRAWS, _SEARCH_SEED), speed, 4)
    open_loop_area = root_locus(draws).area()
    first = np.array([*start.q, start.rho])
    costs: dict[tuple[float, ...], float] = {}

    def cost(decades: np.ndarray) -> float:
        if (key := tuple(decades)) not in costs:
            *q, rho = first * 10**decades
            try:
                gain = problem.gain(Weights(q, start.r, rho))
                costs[key] = goal.cost(root_locus(draws, gain), open_loop_area)
            except InputError:
                costs[key] = np.inf
        return costs[key]

    best = np.zeros(len(first))
    compass = np.vstack([np.eye(len(first)), -np.eye(len(first))])
    for step in _SEARCH_STEPS:
        while True:
            trial = min(np.clip(best + step * compass, -_SEARCH_DECADES, _SEARCH_DECADES), key=cost)
            if not cost(trial) < cost(best):
                break
            best = trial
    return first * 10**best
