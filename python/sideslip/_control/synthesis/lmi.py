"""The LQR that holds at every vertex of a polytope of models, by linear matrix inequalities."""

from __future__ import annotations

import warnings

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
    import cvxpy as cp

    size = a.shape[-1]
    y = cp.Variable((size, size), symmetric=True)
    gain_y = cp.Variable((1, size))
    effort = cp.Variable((1, 1))
    constraints = [cp.bmat([[effort, gain_y], [gain_y.T, y]]) >> 0]
    for vertex_a, vertex_b in zip(a, b, strict=True):
        rate = vertex_a @ y - vertex_b[:, None] @ gain_y
        constraints.append(rate + rate.T + np.eye(size) << 0)
    problem = cp.Problem(cp.Minimize(cp.trace(q / r @ y) + cp.trace(effort)), constraints)
    try:
        with warnings.catch_warnings():
            # An inaccurate solution is judged by its certificate.
            warnings.simplefilter("ignore")
            problem.solve(solver=cp.CLARABEL)
        if y.value is not None:
            gain = np.linalg.solve(y.value, gain_y.value[0])
            if certifies(y.value, gain, a, b):
                return np.vstack([gain, y.value])
    except (cp.SolverError, np.linalg.LinAlgError):
        pass
    raise InputError(
        "controller.speed_spread: the LMI is infeasible: no one gain could be certified for the "
        "whole range of speed and cornering stiffness. Lower speed_spread or stiffness_spread. "
        "If q and r are far from their defaults, bring them closer."
    )
