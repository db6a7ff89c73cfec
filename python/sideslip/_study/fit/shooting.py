"""The block that keeps a plant with wrong parameters near the logged motion."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import Parameter
from sideslip._vehicle.ports import reads, writes

WINDOW = 2.0
"""s. Too short for a spin to develop far."""
RESET = 0.2
"""s. The start of each window, in which the plant is brought to the measured state."""
_YAW_RATE_BAND = 0.2
"""rad/s."""


class StateReset(Block):
    """Multiple shooting for a plant whose states cannot be set, such as any FMU.

    A force and a moment on the body drive its lateral speed and yaw rate to the logged ones. They
    act at the start of each window, and at any time on an error beyond a wide band.
    """

    vx = reads("vx", optional=True)
    vy = reads("vy", optional=True)
    yaw_rate = reads("yaw_rate")
    yaw_rate_logged = reads("yaw_rate")
    sideslip_logged = reads("sideslip", optional=True)
    wind_force = writes("wind_force")
    wind_moment = writes("wind_moment")

    mass = Parameter(1.0, "kg", "Of the vehicle")
    yaw_inertia = Parameter(1.0, "kg.m2", "Of the vehicle")
    windows = Parameter(True, "", "Otherwise only the band applies")
    has_sideslip = Parameter(False, "", "Otherwise only the band applies")

    def step(self) -> None:
        gain = np.minimum(0.5 / self.period, 40)
        resets = self.windows * (np.fmod(self.time + self.period / 2, WINDOW) < RESET)

        error = self.yaw_rate_logged - self.yaw_rate
        band = (1 - resets) * _YAW_RATE_BAND
        self.wind_moment = self.yaw_inertia * gain * (error - np.clip(error, -band, band))

        error = self.vx * np.tan(np.clip(self.sideslip_logged, -1.2, 1.2)) - self.vy
        angle = np.where(self.has_sideslip, 0.1 * (1 - resets), 0.3)
        band = angle * np.maximum(np.abs(self.vx), 10)
        self.wind_force = self.mass * gain * (error - np.clip(error, -band, band))
