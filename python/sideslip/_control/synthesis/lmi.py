"""The LQR that holds at every vertex of a polytope of models, by linear matrix inequalities."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from sideslip._base.errors import InputError
from sideslip._control.synthesis.cache import cached_design


def certifies(lyapunov: np.ndarray, gain: np.ndarray, a: np.ndarray, b: np.ndarray) -> bool:
    """Whether x' inv(lyapunov) x falls at every vertex (the first index of `a` and `b`)."""
    rate = (a - b[:, :, None] * gain) @ lyapunov
    decay = np.linalg.eigvalsh(rate + rate.transpose(0, 2, 1))
    return bool(np.linalg.eigvalsh(lyapunov).min() > 0 and decay.max() < 0)


@cached_design
def robust_lqr(a: np.ndarray, b: np.ndarray, q: np.ndarray, r: float) -> np.ndarray:
    """The H2 design: the gain in the first row, and its certificate Y below.

    Elmi's (28) under (31) shrinks Y to zero, and leaves the gain to the solver's tolerance. This
    keeps (28) to (30). For (31) stands the Lyapunov inequality for a unit initial covariance.
    """
    size = a.shape[-1]
    lower = np.tril_indices(size + 1)

    def unpack(x: np.ndarray) -> np.ndarray:
        """The unknowns as one symmetric matrix, [[Y, L'], [L, effort]], where L = gain Y."""
        matrix = np.zeros((size + 1, size + 1))
        matrix[lower] = matrix.T[lower] = x
        return matrix

    def cost(x: np.ndarray) -> float:
        matrix = unpack(x)
        return np.trace(q / r @ matrix[:size, :size]) + matrix[size, size]

    def inequalities(x: np.ndarray) -> list[np.ndarray]:
        matrix = unpack(x)
        rates = a @ matrix[:size, :size] - b[:, :, None] * matrix[size, :size]
        return [matrix, *(-rate - rate.T - np.eye(size) for rate in rates)]

    matrix = unpack(_minimise(cost, inequalities, len(lower[0])))
    return _certified(matrix[:size, :size], matrix[size, :size], a, b)


@cached_design
def guaranteed_cost_lqr(a: np.ndarray, b: np.ndarray, q: np.ndarray, r: float) -> np.ndarray:
    """As `robust_lqr`, but it keeps Elmi's (31), and replaces (28).

    By (23), x' inv(Y) x bounds the cost (22) of every model, so this minimises the trace of inv(Y).
    """
    size = a.shape[-1]
    lower, one = np.tril_indices(size), np.eye(size)
    root = np.sqrt(np.diag(q) / r)[:, None]

    def unpack(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Y, an upper bound on its inverse, and L = gain Y."""
        y, bound = np.zeros((2, size, size))
        for matrix, entries in zip((y, bound), np.split(x[size:], 2), strict=True):
            matrix[lower] = matrix.T[lower] = entries
        return y, bound, x[:size]

    def inequalities(x: np.ndarray) -> list[np.ndarray]:
        y, bound, gain_y = unpack(x)
        weighted = np.vstack([root * y, gain_y])
        return [
            np.block([[bound, one], [one, y]]),
            *(
                np.block([[-rate - rate.T, weighted.T], [weighted, np.eye(size + 1)]])  # (31)
                for rate in a @ y - b[:, :, None] * gain_y
            ),
        ]

    best = _minimise(lambda x: np.trace(unpack(x)[1]), inequalities, size + 2 * len(lower[0]))
    y, _, gain_y = unpack(best)
    return _certified(y, gain_y, a, b)


def _certified(
    lyapunov: np.ndarray, gain_y: np.ndarray, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """The solver's answer is judged by its certificate, not by its status."""
    with contextlib.suppress(np.linalg.LinAlgError):
        gain = np.linalg.solve(lyapunov, gain_y)
        if certifies(lyapunov, gain, a, b):
            return np.vstack([gain, lyapunov])
    raise InputError(
        "controller.speed_spread: the LMI is infeasible: no one gain could be certified for the "
        "whole range of speed and cornering stiffness. Lower speed_spread or stiffness_spread. "
        "If q and r are far from their defaults, bring them closer."
    )


def _minimise(
    cost: Callable[[np.ndarray], float],
    inequalities: Callable[[np.ndarray], list[np.ndarray]],
    unknowns: int,
) -> np.ndarray:
    """The x of least linear cost at which each of the affine matrices is positive semidefinite."""
    import clarabel
    from scipy.sparse import csc_matrix

    def stacked(x: np.ndarray) -> np.ndarray:
        """Clarabel takes a triangle of each matrix, scaled so that it keeps the inner product."""
        scaled = (np.where(np.eye(len(m)), m, np.sqrt(2) * m) for m in inequalities(x))
        return np.concatenate([m[np.tril_indices(len(m))] for m in scaled])

    origin, basis = np.zeros(unknowns), np.eye(unknowns)
    offset = stacked(origin)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        csc_matrix((unknowns, unknowns)),
        np.array([cost(x) for x in basis]),
        csc_matrix(np.column_stack([offset - stacked(x) for x in basis])),
        offset,
        [clarabel.PSDTriangleConeT(len(m)) for m in inequalities(origin)],
        settings,
    )
    return np.array(solver.solve().x)
