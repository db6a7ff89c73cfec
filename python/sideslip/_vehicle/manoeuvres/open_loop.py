"""Manoeuvres whose steering is a function of time."""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.fields import Parameter
from sideslip._vehicle.manoeuvre import Manoeuvre, built_in
from sideslip._vehicle.traceable import Scalar


class _OpenLoopSteer(Manoeuvre):
    amplitude = Parameter(
        math.radians(2), "rad", "Road-wheel angle", minimum=-math.pi / 2, maximum=math.pi / 2
    )
    start = Parameter(1.0, "s", "When the steering begins")


@built_in("step_steer")
class StepSteer(_OpenLoopSteer):
    """Steers to an angle and holds it."""

    rise = Parameter(0.1, "s", "Time to reach the angle", minimum=0)
    hold = Parameter(math.inf, "s", "Time at the angle, before steering back", minimum=0)

    def steering(self) -> Scalar:
        back = self.start + self.rise + self.hold
        return self.amplitude * (self.ramp(self.start, self.rise) - self.ramp(back, self.rise))


@built_in("ramp_steer")
class RampSteer(_OpenLoopSteer):
    """Steers at a constant rate, up to an angle."""

    amplitude = math.radians(30)
    rate = Parameter(math.radians(0.5), "rad/s", "Road-wheel rate", minimum=1e-9)

    def steering(self) -> Scalar:
        return self.amplitude * self.ramp(self.start, np.abs(self.amplitude) / self.rate)


@built_in("sine")
class Sine(_OpenLoopSteer):
    """Steers a sine."""

    frequency = Parameter(0.5, "Hz", "Frequency", minimum=1e-9)
    cycles = Parameter(math.inf, "1", "Number of periods", minimum=0)

    def steering(self) -> Scalar:
        return self.amplitude * _wave((self.time - self.start) * self.frequency, self.cycles)


@built_in("sine_with_dwell")
class SineWithDwell(_OpenLoopSteer):
    """Steers one sine period, with a pause at its second peak."""

    frequency = Parameter(0.7, "Hz", "Frequency", minimum=1e-9)
    dwell = Parameter(0.5, "s", "The pause", minimum=0)

    def steering(self) -> Scalar:
        elapsed = self.time - self.start
        paused = np.clip(elapsed - 0.75 / self.frequency, 0, self.dwell)
        return self.amplitude * _wave((elapsed - paused) * self.frequency, 1)


@built_in("double_sine")
class DoubleSine(_OpenLoopSteer):
    """An open-loop double lane change: a sine period, a pause, and its mirror image."""

    frequency = Parameter(0.4, "Hz", "Frequency", minimum=1e-9)
    pause = Parameter(1.0, "s", "Time straight ahead in the side lane", minimum=0)

    def steering(self) -> Scalar:
        periods = (self.time - self.start) * self.frequency
        return self.amplitude * (
            _wave(periods, 1) - _wave(periods - 1 - self.pause * self.frequency, 1)
        )


def _wave(periods: Scalar, count: Scalar) -> Scalar:
    return np.where((periods > 0) * (periods < count), np.sin(2 * math.pi * periods), 0)
