"""The reference speed under ABS, when no wheel rolls freely of its own accord."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.esc.wheels import WheelControl
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part

_CYCLE = 2.6
_TURNS = np.array([np.inf, np.inf, 0.8, 2.1])
"""s into the cycle at which each wheel is released. The rear ones take turns."""
_RELEASE_TIME = 0.18
_SETTLED = 5.0
"""m/s2. A wheel that gains on the vehicle faster than this is still spinning up."""
_FREE = 0.04
"""The friction below which a wheel rolls freely."""
_CORRECTION_TIME, _DRIFT_FILTER = 0.02, 0.15
_DRIFT_SHARE, _DRIFT_FLOOR = 0.25, 0.8
"""The estimate may slow less than the tyres' forces say by this share, plus this in m/s2."""


class ReferenceSpeed(Part):
    """Releases a rear wheel now and then, which shows the speed to the estimator.

    An estimate that is too high would make ABS let go of the brakes. So its error is found from
    the wheels that roll, and from the tyres' forces in between.
    """

    reference_clock = State(0.0, "s", "Runs while all wheels are under slip control")
    speed_excess = State(0.0, "m/s", "The estimated speed less the true one, as the wheels show it")
    last_speed = State(0.0, "m/s")
    speed_drift = State(0.0, "m/s2", "The estimate's rate less what the tyres' forces give")

    def initialise(self) -> None:
        self.last_speed = self.block.vx

    def update(self, ground: np.ndarray) -> np.ndarray:
        """Whether each wheel is to be released. `ground` is its speed by the estimate."""
        block = self.block
        wheels: WheelControl = block.wheels
        clock = self.reference_clock + block.period
        self.reference_clock = (np.min(block.abs_timer) > 0) * (clock < _CYCLE) * clock
        since = self.reference_clock - _TURNS

        by_forces = -np.sum(wheels.road_torque) / (block.mass * wheels.wheel_radius)
        drift = (block.vx - self.last_speed) / block.period - by_forces
        self.last_speed = block.vx
        self.speed_drift = low_pass(self.speed_drift, drift, _DRIFT_FILTER, block.period)
        drifting = self.speed_drift > _DRIFT_SHARE * abs(by_forces) + _DRIFT_FLOOR
        excess = self.speed_excess + drifting * drift * block.period

        errors = ground * (1 - wheels.linear_slip(wheels.friction)) - wheels.tread_speed
        rolling = abs(wheels.tread_acceleration - by_forces) < _SETTLED
        rolling &= block.monitor.trusted_wheels & (wheels.tread_speed > 1)
        shown = since - wheels.brake_dead_time
        released = rolling & (shown > 0.6 * _RELEASE_TIME) & (shown < _RELEASE_TIME)
        free = rolling & (abs(wheels.friction) < _FREE)
        # One failed sensor or lifted wheel does not move the second fastest of the free wheels.
        second = _second_lowest(np.where(free, errors, np.inf))
        error = np.where(np.any(released), np.sum(released * errors), excess)
        error = np.where(second < np.inf, second, error)
        braking = np.max(block.brake_driver) > _FREE * np.min(wheels.capacity)
        self.speed_excess = low_pass(excess, braking * error, _CORRECTION_TIME, block.period)
        return (since > 0) & (since < _RELEASE_TIME)


def _second_lowest(values: np.ndarray) -> float:
    lows, highs = np.minimum(values[:2], values[2:]), np.maximum(values[:2], values[2:])
    return np.minimum(np.max(lows), np.min(highs))
