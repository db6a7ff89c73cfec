"""An integrator that does not wind up against the actuator's limit or rate limit."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part


class AntiWindup(Part):
    """The integral term, with a model of the actuator that tells when to hold it."""

    actuator_time_constant = Parameter(0.0, "s", "The actuator's lag", minimum=0)
    anti_windup = Parameter(True, "", "Stop integrating while the actuator is at a limit")

    integral = State(0.0, "", "The integral term's share of the command")
    delivered = State(np.zeros(2), "", "The command after the actuator's lag, and its rate limit")

    def deliver(self, command: float, rate_limit: float) -> float:
        """What the actuator will make of the command, after its dead time."""
        period, (lagged, last) = self.block.period, self.delivered
        lagged = low_pass(lagged, command, self.actuator_time_constant, period)
        limited = min(max(lagged, last - rate_limit * period), last + rate_limit * period)
        self.delivered = np.array([lagged, limited])
        return limited

    def integrate(self, rate: float, clipped: float) -> None:
        """Conditional integration: hold the integrator if it would deepen the saturation.

        `clipped` is the demand less the command. Call `deliver` first.
        """
        saturation_error = clipped + (self.delivered[0] - self.delivered[1])
        hold = self.anti_windup * (rate * saturation_error > 0)
        self.integral += (1 - hold) * self.block.period * rate
