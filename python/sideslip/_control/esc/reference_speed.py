"""The reference speed under ABS, when no wheel rolls freely of its own accord."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.esc.wheels import WheelControl
from sideslip._control.parts.part import Part
from sideslip._control.parts.references import low_pass

_CYCLE = 2.6
_TURNS = np.array([np.inf, np.inf, 0.8, 2.1])
"""s into the cycle at which each wheel is released. The rear ones take turns."""
_RELEASE_TIME = 0.18
_SETTLED = 5.0
"""m/s2. A wheel that gains on the vehicle faster than this is still spinning up."""
_FILTER = 0.02


class ReferenceSpeed(Part):
    """Releases a rear wheel now and then, which shows the speed to the estimator.

    An estimate that stays too high would make ABS let go of the brakes. So the error that this
    wheel shows is kept, and taken off the estimate.
    """

    reference_clock = State(0.0, "s", "Runs while all wheels are under slip control")
    speed_excess = State(0.0, "m/s", "The estimated speed less that of the released wheel")

    def update(self, ground: np.ndarray) -> np.ndarray:
        """Whether each wheel is to be released. `ground` is its speed by the estimate."""
        block = self.block
        wheels: WheelControl = block.wheels
        running = np.min(block.abs_timer) > 0
        clock = self.reference_clock + block.period
        self.reference_clock = running * (clock < _CYCLE) * clock
        since = self.reference_clock - _TURNS

        shown = since - wheels.brake_dead_time
        rolling = (shown > 0.6 * _RELEASE_TIME) & (shown < _RELEASE_TIME)
        rolling &= abs(wheels.tread_acceleration - block.forward) < _SETTLED
        rolling &= block.monitor.trusted_wheels
        errors = ground * (1 - wheels.linear_slip(wheels.friction)) - wheels.tread_speed
        error = np.where(np.any(rolling), np.sum(rolling * errors), self.speed_excess)
        bound = running * (1 + 0.05 * abs(block.vx))
        excess = low_pass(self.speed_excess, error, _FILTER, block.period)
        self.speed_excess = np.clip(excess, -bound, bound)
        return (since > 0) & (since < _RELEASE_TIME)
