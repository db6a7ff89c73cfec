"""Robust least squares, linearised at one point: the next step, and how sure the answer is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sideslip._study.fit.residuals import ResidualBlock
from sideslip._study.metrics import rms

_OUTLIER = 4.0
"""The scale of Cauchy's loss, in standard deviations."""
_FLOOR = 1e-3
"""No signal is taken to be more exact than this share of its size."""
_SMOOTHING = 0.2
"""s. Faster errors, such as vibration, average out, so they do not lower a signal's weight."""
_BLOCKS, _SHORTEST_BLOCK = 20, 2.0
"""The jackknife leaves out each of about so many stretches, of at least so many seconds."""


class Regression:
    """The cost is twice the negative log posterior, with a unit normal prior on each unknown.

    Each signal is weighted by its own slow residual, and counts with an effective number of
    independent samples. A log's signals share one correlation time: with its own, a signal that is
    fitted worse would count less, and so be fitted worse still.
    """

    def __init__(self, residual: np.ndarray, channels: Sequence[ResidualBlock]) -> None:
        self._scale, self._share = np.ones((2, len(residual)))
        self._block = np.zeros(len(residual), int)
        spans = {c.drive: float(np.ptp(c.times)) for c in channels if len(c.times)}
        length = max(sum(spans.values()) / _BLOCKS, _SHORTEST_BLOCK)
        correlation_times: dict[int, list[float]] = {drive: [] for drive in spans}
        for drive, _, rows, times, measured in channels:
            if len(times):
                usual, size = _winsorised(residual[rows], measured), rms(measured)
                self._scale[rows] = max(rms(usual), _FLOOR * size, 1e-12)
                interval = max(np.ptp(times) / len(times), 1e-9)
                count = int(np.clip(_SMOOTHING / interval, 1, max(len(times) // 10, 1)))
                slow = np.convolve(usual, np.ones(count) / count, "valid")
                excess = max(rms(usual) / max(rms(slow), _FLOOR * size, 1e-12), 1) ** 2
                self._share[rows] = interval * excess
                correlation_times[drive].append(interval * _correlation_length(slow))
                self._block[rows] = (times // length).astype(int) * (max(spans) + 1) + drive
        for drive, _, rows, times, _ in channels:
            if len(times):
                shared = np.exp(np.mean(np.log(correlation_times[drive])))
                self._share[rows] = np.minimum(self._share[rows] / shared, 1)
        # Those of iteratively reweighted least squares.
        self._weights = self._share / (self._scale**2 + (residual / _OUTLIER) ** 2)

    def cost(self, x: np.ndarray, residual: np.ndarray) -> float:
        loss = _OUTLIER**2 * np.log1p((residual / (_OUTLIER * self._scale)) ** 2)
        return float(self._share @ loss + x @ x)

    def step(
        self,
        x: np.ndarray,
        residual: np.ndarray,
        jacobian: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
    ) -> np.ndarray:
        """The Gauss-Newton step within these bounds. Where they meet, they are the step."""
        from scipy.optimize import lsq_linear

        free, step = low < high, np.where(low < high, 0.0, low)
        if free.any():
            weighted = jacobian[:, free].T * self._weights
            gradient = weighted @ (residual + jacobian @ step) + x[free]
            root = np.linalg.cholesky(weighted @ jacobian[:, free] + np.eye(free.sum()))
            target = -np.linalg.solve(root, gradient)
            step[free] = lsq_linear(root.T, target, (low[free], high[free]), "bvls").x
        return step

    def prior_shares(self, jacobian: np.ndarray) -> np.ndarray:
        """The sensitivity of each variance to the prior's, in relative terms."""
        inverse = np.linalg.inv(jacobian.T * self._weights @ jacobian + np.eye(jacobian.shape[1]))
        return np.asarray(np.diag(inverse @ inverse) / np.diag(inverse))

    def covariance(self, x: np.ndarray, residual: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
        """In every direction, the larger of the posterior's and a block jackknife's.

        The jackknife needs no model of the errors, so it also sees a plant that fits one corner
        better than the next.
        """
        weighted = jacobian.T * self._weights
        information = weighted @ jacobian + np.eye(jacobian.shape[1])
        # The residual at the optimum of these unknowns, even if some of them are held.
        residual = residual - jacobian @ np.linalg.solve(information, weighted @ residual + x)
        shifts = []
        for block in np.unique(self._block):
            rows = self._block == block
            without = information - weighted[:, rows] @ jacobian[rows]
            shifts.append(np.linalg.solve(without, weighted[:, rows] @ residual[rows]))
        root = np.linalg.cholesky(information)
        whitened = np.array(shifts) @ root
        sizes, directions = np.linalg.eigh(whitened.T @ whitened)
        directions = np.linalg.solve(root.T, directions)
        return np.asarray(directions * np.maximum(sizes, 1) @ directions.T)


def _winsorised(residual: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """With its outliers clipped. The errors in a long log's one short manoeuvre are none."""
    in_turns = residual[np.abs(measured) >= 0.99 * rms(measured)]
    limit = 1.5 * max(np.percentile(np.abs(residual), 95), np.percentile(np.abs(in_turns), 80))
    return np.asarray(np.clip(residual, -limit, limit))


def _correlation_length(values: np.ndarray) -> float:
    """The integrated autocorrelation time in samples, by Geyer's initial positive sequence."""
    count = len(values)
    products = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * count)) ** 2)[: count - count % 2]
    if count < 2 or products[0] <= 0:
        return 1.0
    pairs = products.reshape(-1, 2).sum(axis=1) / products[0]
    length = 2 * pairs[np.cumprod(pairs > 0, dtype=bool)].sum() - 1
    return float(np.clip(length, 1, max(count / 10, 1)))
