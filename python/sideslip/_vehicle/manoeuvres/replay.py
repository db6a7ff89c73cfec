"""The driver of a replayed log, who keeps its speed whatever the tyres can give."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import Parameter
from sideslip._vehicle.manoeuvre import Manoeuvre, built_in
from sideslip._vehicle.ports import writes
from sideslip._vehicle.rig import Rig

_BANDWIDTH = 8.0
"""rad/s, of the critically damped speed loop. A long period lowers it."""


@built_in("replay")
class Replay(Manoeuvre):
    """Imposes the speed: the pedals give up to `max_acceleration`, and a tow force the rest."""

    tow_force = writes("tow_force")
    mass = Parameter(1500.0, "kg", "Tow force per unit acceleration", minimum=0)

    def design(self, rig: Rig) -> None:
        super().design(rig)
        self.set_defaults(mass=rig.vehicle.mass)

    def step(self) -> None:
        self.steer_driver = self.steering()
        target = np.where(self.follow_target, self.speed_target, self.speed)
        bandwidth = np.minimum(_BANDWIDTH, 0.2 / self.period)
        error = target - self.vx
        self.speed_integral += self.period * bandwidth**2 * error

        # PI control. Only the integral reaches the pedals, which keeps the log's noise off them.
        pedals = np.clip(self.speed_integral, -self.max_acceleration, self.max_acceleration)
        self.tow_force = self.mass * (2 * bandwidth * error + self.speed_integral - pedals)
        torque = self.torque_gain * pedals
        drives = torque * target > 0
        self._set_torques(drives * torque, (1 - drives) * np.abs(torque))
