"""A fault in one signal."""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import SAMPLE_TOLERANCE, Input, Output, Parameter, State


class Fault(Block):
    """From `at` until `until`, a signal sticks, or gets a gain, an offset and a drift."""

    u = Input(description="The sound signal")
    bypass = Input(description="The share of it that the fault leaves alone", optional=True)
    y = Output(description="The faulty signal")
    at = Parameter(0.0, "s", "When the fault begins")
    until = Parameter(math.inf, "s", "When it ends")
    stuck = Parameter(False, "", "Hold the last sound value")
    gain = Parameter(1.0, "1", "Factor on the signal")
    offset = Parameter(0.0, description="Added to the signal")
    drift = Parameter(0.0, description="Growth of the offset in a second")
    lowest = Parameter(-math.inf, description="Lower bound of the faulty signal")

    last_sound = State()

    def initialise(self) -> None:
        self.last_sound = self.u - self.bypass

    def step(self) -> None:
        now, sound = self.time + SAMPLE_TOLERANCE * self.period, self.u - self.bypass
        active = (now >= self.at) * (now < self.until)
        self.last_sound = np.where(active, self.last_sound, sound)
        distorted = self.gain * sound + self.offset + self.drift * (self.time - self.at)
        faulty = self.bypass + np.where(self.stuck, self.last_sound, distorted)
        self.y = np.where(active, np.maximum(faulty, self.lowest), self.u)
