"""Adaptive noise: how far the road and the body's vibration exceed those of a motorway."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.parts.filters import euler_low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.traceable import Scalar

_MOTORWAY = 0.4
"""m/s2 RMS: the vibration up to which the tuning holds unscaled."""
_MAX_EXCESS = 3.0
_MEMORY, _HIGH_PASS = 10.0, 0.1
"""s"""
_FIRST_WEIGHT = 0.05


class Roughness(Part):
    """Measures the fast part of the lateral force that the tyre model does not explain."""

    slow_residual = State(0.0, "m/s2", "The unexplained force per mass, low-passed")
    vibration = State(_MOTORWAY**2, "m2/s4", "The mean square of the rest")
    vibration_weight = State(_FIRST_WEIGHT, "1", "Of the next sample; it falls as in a plain mean")

    @property
    def excess(self) -> Scalar:
        """0 on a motorway, and 1 with twice its vibration."""
        return np.clip(np.sqrt(self.vibration) / _MOTORWAY - 1, 0, _MAX_EXCESS)

    def observe(self, residual: Scalar) -> None:
        period, weight = self.block.period, self.vibration_weight
        fast = residual - self.slow_residual
        self.slow_residual = euler_low_pass(self.slow_residual, residual, _HIGH_PASS, period)
        # Clipped, so that a kerb or a jump in a signal does not pass for a rough road.
        self.vibration += weight * (min(fast**2, 9 * self.vibration + 0.1) - self.vibration)
        self.vibration_weight = max(weight / (1 + weight), period / _MEMORY)
