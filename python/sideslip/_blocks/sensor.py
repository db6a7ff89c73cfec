"""A sensor for one signal."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import Delay, Input, Output, Parameter, State

# L'Ecuyer, "Good Parameters and Implementations for Combined Multiple Recursive Random
# Number Generators" (MRG32k3a). Every product is exact in a double.
_M1, _M2 = 4294967087.0, 4294944443.0


class Sensor(Block):
    """Delays a signal, adds a bias and seeded white Gaussian noise, and quantises it."""

    u = Input(description="The true value")
    y = Output(description="The measured value")
    period = Parameter(0.001, "s", "Time between samples", minimum=1e-9)
    delay = Parameter(0.0, "s", "Transport delay; the first value fills the line", minimum=0)
    bias = Parameter(0.0, description="Constant error")
    noise = Parameter(0.0, description="Standard deviation of each sample's error", minimum=0)
    resolution = Parameter(0.0, description="Quantisation step; 0 for none", minimum=0)
    seed = Parameter(0.0, description="A whole number", minimum=0, maximum=2**32)

    line = Delay("delay")
    filled = Delay("delay")
    first = State(description="The first true value")
    generator = State(np.zeros(6), "1", "The state of the random numbers")

    def initialise(self) -> None:
        self.first = self.u
        # Squaring breaks the generator's linearity, so that near seeds give unrelated noise.
        word, words = np.floor(self.seed), []
        for i in range(6):
            low = _modulo(word, 65521.0)
            word = _modulo(low * low * 40503 + word * 69069 + 12345 * (i + 1), _M2 - 1)
            words.append(word + 1)
        self.generator = words

    def step(self) -> None:
        radius = np.sqrt(-2 * np.log(self._uniform()))
        error = self.bias + self.noise * radius * np.cos(2 * math.pi * self._uniform())
        y = self.line(self.u) + (1 - self.filled(1.0)) * self.first + error
        counts = np.floor(y / np.maximum(self.resolution, 1e-100) + 0.5)
        self.y = np.where(self.resolution > 0, counts * self.resolution, y)

    def _uniform(self) -> Any:
        s = self.generator
        a = _modulo(1403580 * s[1] - 810728 * s[0], _M1)
        b = _modulo(527612 * s[5] - 1370589 * s[3], _M2)
        self.generator = [s[1], s[2], a, s[4], s[5], b]
        return (a - b + _M1 * (a <= b)) / (_M1 + 1)


def _modulo(value: Any, modulus: float) -> Any:
    rest = value - modulus * np.floor(value / modulus)
    return rest + modulus * (rest < 0)
