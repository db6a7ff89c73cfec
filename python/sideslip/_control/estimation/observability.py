"""When the friction can be learnt, and when it is known well enough to be reported.

A steady bend shows one point of the tyre's curve, and not its shape. There, noise moves the
estimated slip while the measured force stays, which looks like a saturated tyre. A filter that went
on learning without excitation would drift to the friction in use.
"""

from __future__ import annotations

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.estimation.kalman import Kalman
from sideslip._control.estimation.tuning import FRICTION_POWER, SLIPPERINESS, FilterTuning
from sideslip._control.parts.part import Part
from sideslip._vehicle.traceable import Array, Scalar, Values


class Observability(Part):
    """Excitation is judged by the sensors, since the filter's own drift must not count."""

    steady_cornering = State(np.zeros(3), "m/s2", "The steering's, the gyro's and ay's, low-passed")
    known_slipperiness = State(np.ones(2), "1", "The last that the tyres have shown: left, right")
    steady = State(0.0, "1", "1 in steady driving; 0 while the cornering changes or a wheel slides")
    vy_rate = State(0.0, "m/s2", "Low-passed; it shows a slide that the driver does not answer")
    saturation = State(0.0, "1", "The share of a linear tyre's force that is lacking; peak held")
    unproven = State(0.0, "1", "1 in steady driving while the filter's friction is imprecise")

    def observe(self, load_ratio: np.ndarray) -> None:
        block = self.block
        tuning: FilterTuning = block.tuning
        change = block.redundancy.cornering - self.steady_cornering
        rate = block.period / (block.period + tuning.excitation_time)
        self.steady_cornering += rate * change
        square = np.sum((change[:2] / tuning.significant_change) ** 2)
        departure = (change[2] - change[1]) / (1 + block.roughness.excess)
        square += (departure / tuning.significant_departure) ** 2
        square += np.sum((block.wheels.sliding_speed / tuning.exciting_sliding) ** 2)
        vy_rate = block.ay_estimate - block.yaw_rate_estimate * block.vx_estimate
        self.vy_rate += rate * (vy_rate - self.vy_rate)
        square += (self.vy_rate / tuning.exciting_vy_rate) ** 2
        self.steady = 1 - above(square, 1)
        loads = block.body.weight_share * load_ratio
        saturation = 1 - block.model.secant @ loads / loads.sum()
        self.saturation = max(saturation, (1 - rate) * self.saturation)

    def friction(self, x: np.ndarray, kalman: Kalman, prior: Scalar) -> Scalar:
        """The filter's friction if it is precise; else the last such one, fading to the prior."""
        period, tuning = self.block.period, self.block.tuning
        found = x[SLIPPERINESS]
        deviation = np.sqrt(np.maximum(np.array([kalman.variance(i) for i in SLIPPERINESS]), 1e-4))
        # The nearer to linear the tyres are, the more a model error can pass for friction.
        limit = tuning.friction_precision * min(self.saturation / tuning.significant_saturation, 1)
        precise = above((limit * found / deviation) ** 16, 1)
        self.unproven = self.steady * (1 - max(*precise))
        # Too high a friction is the more dangerous error, so above the prior it needs proof.
        found = found + np.clip(prior - found, 0, tuning.confidence * deviation)
        known = self.known_slipperiness
        known = known + period / tuning.slipperiness_time * (prior - known)
        known = np.minimum(known, found)
        self.known_slipperiness = known + precise**8 * (found - known)
        return np.mean((known + precise * (found - known)) ** (-1 / FRICTION_POWER))


def above(square: Values, threshold: Scalar) -> Array:
    """A smooth step from 0 to 1, as the root of `square` passes the threshold."""
    return square**2 / (square**2 + threshold**4)
