"""The optimal control problem (16), as both controllers hand it to the solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sideslip._control.nmpc import lazy_casadi as ca


@dataclass(frozen=True)
class Problem:
    """Choose the controls u[k] between `lower` and `upper` that minimise the sum over k of

        control_weights . u[k]^2
        + state_weights . (x[k+1] - reference[k])^2
        + slack_weights . max(|value(x[k+1])| - bound(x[k+1]), 0)^2

    where x[0] = `start` and x[k+1] = `advance`(x[k], u[k], known[k]). The last term is what
    the slack variables of (33) cost at their optimum. Matrices have a column for each node.
    """

    start: ca.SX
    advance: Callable[[ca.SX, ca.SX, ca.SX], ca.SX]
    envelope: Callable[[ca.SX], tuple[ca.SX, ca.SX]]
    """From a state to the values that are softly bounded, and their bounds."""
    known: ca.SX
    reference: ca.SX
    """For the leading states; the others are not tracked."""
    lower: ca.SX
    upper: ca.SX
    state_weights: ca.SX
    control_weights: ca.SX
    slack_weights: ca.SX
