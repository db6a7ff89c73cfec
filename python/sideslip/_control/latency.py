"""The delay of a feedback loop, from its sensor through its controller to its actuator."""

from __future__ import annotations

import math

from sideslip._vehicle.rig import Rig, TorqueActuator


def in_whole_steps(rig: Rig, period: float) -> float:
    """The nearest period that the master can keep, which is at least one step."""
    return rig.step * max(round(period / rig.step), 1)


def loop_delay(
    rig: Rig, actuator: TorqueActuator, period: float, signal: str, predicted: float = 0.0
) -> float:
    """The dead time that a predictor leaves, plus the longest wait for samples and exchanges.

    Sampling counts as one period of delay. The usual zero-order-hold estimate, half a period,
    can call an unstable loop stable.
    """
    delay = actuator.delay + rig.sensor_delays.get(signal, 0.0) + sensor_wait(rig, period, signal)
    if rig.coupling == "jacobi":
        # A step to the actuator, and one from it that its own delay takes up if it can.
        delay += rig.step + max(rig.step - actuator.delay, 0)
    return abs(delay - predicted) + period


def sensor_wait(rig: Rig, period: float, signal: str) -> float:
    """The longest time that a sample of the signal waits for a controller of this period."""
    own = rig.sensor_periods.get(signal, 0.0)
    if not own:
        return 0.0
    if rig.coupling == "jacobi":
        return own - min(rig.sensor_delays.get(signal, 0.0), rig.step)
    shared = math.gcd(round(own / rig.step), round(period / rig.step))
    return max(own - shared * rig.step, 0)
