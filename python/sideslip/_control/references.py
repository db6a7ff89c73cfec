"""What the driver asks for: the pieces of the reference models. They run inside `step`."""

from __future__ import annotations

from typing import Any

import numpy as np

from sideslip._base.units import GRAVITY


def steady_yaw_gain(speed: Any, wheelbase: Any, gradient: Any, most: float) -> Any:
    """Steady yaw rate per steer angle: Elmi (16), Jeong (19).

    Towards and past the critical speed it stays at `most` times a neutral vehicle's.
    """
    return speed / np.maximum(wheelbase + gradient * speed**2, wheelbase / most)


def steady_sideslip(yaw_rate: Any, speed: Any, cg_to_rear: Any, rear_compliance: Any) -> Any:
    """The sideslip in a steady turn. `rear_compliance` is rear slip angle per m/s2."""
    return yaw_rate * (cg_to_rear / speed - rear_compliance * speed)


def ackermann_yaw_rate(steer: Any, speed: Any, wheelbase: Any, cg_to_rear: Any) -> Any:
    """The yaw rate if no tyre slipped: Mulia (30)."""
    return speed * steer / np.sqrt(wheelbase**2 + (cg_to_rear * steer) ** 2)


def yaw_rate_at_grip(mu: Any, speed: Any) -> Any:
    """The steady yaw rate that uses all of the road's friction. It is never quite zero."""
    return np.maximum(mu, 1e-6) * GRAVITY / speed


def lagged(last: Any, target: Any, time_constant: Any, period: Any) -> Any:
    """One sample of a first-order lag."""
    return target + (last - target) * np.exp(-period / np.maximum(time_constant, 1e-12))


def towards(value: Any, edge: Any) -> Any:
    """`value`, kept between zero and `edge`, whichever sign that has."""
    return np.clip(value, np.minimum(edge, 0), np.maximum(edge, 0))
