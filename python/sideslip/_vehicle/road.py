"""The constant surroundings: what a plant sees unless a time table says otherwise."""

from __future__ import annotations

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import Parameter
from sideslip._vehicle.ports import writes


class Road(Block):
    """The friction under each wheel, still air, and tyres at their nominal stiffness."""

    mu = writes("mu")
    wind_force = writes("wind_force")
    wind_moment = writes("wind_moment")
    stiffness_scale_front = writes("stiffness_scale_front")
    stiffness_scale_rear = writes("stiffness_scale_rear")
    friction = Parameter(np.ones(4), "1", "Friction coefficient: fl, fr, rl, rr", minimum=0)

    def step(self) -> None:
        self.mu = self.friction
        self.wind_force = self.wind_moment = 0
        self.stiffness_scale_front = self.stiffness_scale_rear = 1
