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
    """The gain in the first row, and its certificate Y below: Elmi (28) to (30).

    Under the paper's (31), Y shrinks to zero and the gain is left to the solver's tolerance.
    In its place stands the Lyapunov inequality for a unit covariance of the initial state.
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
    lyapunov = matrix[:size, :size]
    # The solver's answer is judged by its certificate, not by its status.
    with contextlib.suppress(np.linalg.LinAlgError):
        gain = np.linalg.solve(lyapunov, matrix[size, :size])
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
