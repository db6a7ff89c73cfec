"""The algebra of an extended Kalman filter, on sparse Jacobians, for a block's `step`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np

from sideslip._vehicle.traceable import Array, Scalar

Row = Mapping[int, Scalar]
"""A row of a Jacobian: the entries that are not zero, by the index of the state."""


class Kalman:
    """One sample of the filter. Measurements are scalar and sequential, so nothing is inverted.

    `withheld` is the share of each update that a state does not take, while its uncertainty still
    counts. See Brink, "Partial-Update Schmidt-Kalman Filter".
    """

    def __init__(self, prior: np.ndarray, triangle: np.ndarray, withheld: Row) -> None:
        self.prior = prior
        self._withheld = withheld
        self.correction = np.zeros(len(prior))
        self._upper = np.triu_indices(len(prior))
        self._position = np.zeros((len(prior),) * 2, dtype=int)
        self._position[self._upper] = self._position.T[self._upper] = range(len(triangle))
        self.triangle = triangle
        """The covariance's upper triangle, row by row. Kept so, it is exactly symmetric."""

    @property
    def mean(self) -> np.ndarray:
        """The estimate after the measurements so far."""
        return self.prior + self.correction

    def variance(self, state: int) -> Scalar:
        """Of one state."""
        return self.triangle[self._position[state, state]]

    def update(self, row: Row, residual: Scalar, variance: Scalar) -> None:
        """Take in a measurement. `residual` is what was measured less what the prior predicts."""
        cross = times(row, self.triangle[self._position])
        gain = cross * (1 / (times(row, cross) + variance))
        correction = gain * (residual - times(row, self.correction))
        reduction = gain[self._upper[0]] * cross[self._upper[1]]
        for i, share in self._withheld.items():
            correction[i] *= 1 - share
        for (i, one), (j, other) in combinations_with_replacement(self._withheld.items(), 2):
            reduction[self._position[i, j]] *= 1 - one * other
        self.correction = self.correction + correction
        self.triangle = self.triangle - reduction

    def propagate(
        self, transition: Mapping[int, Row], noise: Mapping[tuple[int, int], Scalar]
    ) -> None:
        """P = F P F' + Q. The rows of F that `transition` lacks are those of the identity."""
        covariance = self.triangle[self._position]
        for _ in range(2):
            rows = [times(transition.get(i, {i: 1}), covariance) for i in range(len(covariance))]
            covariance = np.array(rows).T
        for place, variance in noise.items():
            covariance[place] += variance
        self.triangle = covariance[self._upper]


def times(row: Row, values: np.ndarray) -> Array:
    """The product of a sparse row with a vector or a matrix."""
    return sum(values[index] * entry for index, entry in row.items())


def combine(*terms: tuple[Scalar, Row]) -> dict[int, Scalar]:
    """The sum of rows, each times its factor."""
    total: dict[int, Scalar] = {}
    for factor, row in terms:
        for index, entry in row.items():
            total[index] = total.get(index, 0) + factor * entry
    return total
