"""What `nmpc_delay` expects of the driver, and what would follow from that steering alone."""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.controller import tunable
from sideslip._control.parts.filters import euler_low_pass
from sideslip._control.parts.part import Part

_RATE_FILTER = 0.05
"""s. Keeps the noise of the steering sensor out of its rate."""
_MAX_LEAD = math.radians(2)
"""A jerk of the wheel says little about where it will stop."""
_EVASIVE_JERK = 20.0
"""m/s3. Steering that asks a neutral vehicle for more is an evasion."""
_CERTAIN_LIFT = 1.1
"""A predicted loss of load, as a share of the static one, that the model's error cannot explain."""
_ONSET = 0.4
"""s from the start of a threat within which an evasion can begin."""
_FADE = 1.0
"""s in which a threat or an evasion is forgotten."""


class SteerPreview(Part):
    """Extrapolates the block's `steer_driver`."""

    steer_lead = tunable(0.1, "s", "How long the driver is taken to keep turning the wheel")
    lagging_steer = State(0.0, "rad", "The driver's steer angle after a low-pass filter")

    @property
    def rate(self) -> ca.SX:
        return (self.block.steer_driver - self.lagging_steer) / _RATE_FILTER

    def update(self, times: ca.SX) -> ca.SX:
        """The steer angle at these times from now, if its rate dies away in `steer_lead`."""
        steer, period = self.block.steer_driver, self.block.period
        lagging = ca.if_else(self.block.running, self.lagging_steer, steer)
        self.lagging_steer = euler_low_pass(lagging, steer, _RATE_FILTER, period)
        lead = np.clip(self.rate * self.steer_lead, -_MAX_LEAD, _MAX_LEAD)
        return steer + lead * (1 - ca.exp(-times / self.steer_lead))


class RolloverThreat(Part):
    """Judges the wheel loads that are predicted without control.

    At the onset of an evasion, a wheel that the driver alone would lift may lift: to keep it down
    would cost the lateral displacement that avoids the obstacle. The countersteer, in which
    vehicles roll over, gets no such allowance.
    """

    threat = State(0.0, "1", "1 if the driver alone would unload a wheel too far; then it fades")
    threat_time = State(0.0, "s", "Since the threat began")
    evasion = State(0.0, "1", "1 if his sudden steering would lift a wheel; then it fades")

    def update(self, lift_ratio: ca.SX, lateral_jerk: ca.SX) -> None:
        """From the largest share of its load that a wheel would lose, and what the driver asks."""
        period, running = self.block.period, self.block.running
        threatened = lift_ratio > self.block.rollover_fraction
        self.threat = ca.fmax(threatened, running * (self.threat - period / _FADE))
        self.threat_time = (self.threat > 0) * (running * self.threat_time + period)
        sudden = ca.logic_and(ca.fabs(lateral_jerk) > _EVASIVE_JERK, self.threat_time < _ONSET)
        evading = ca.logic_and(sudden, lift_ratio > _CERTAIN_LIFT)
        self.evasion = ca.fmax(evading, running * (self.evasion - period / _FADE))
