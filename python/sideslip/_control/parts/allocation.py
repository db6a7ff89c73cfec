"""Control allocation: from one demand to the brakes, a direct yaw moment or the steering."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Output, Parameter, Setting
from sideslip._control.parts.part import Part
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig


class BrakeAllocation(Part):
    """Direct yaw control by differential braking, or by the ideal yaw-moment actuator.

    It reads the block's `mu`, `wheelbase` and `cg_to_rear`.
    """

    ax = reads("ax", optional=True)
    yaw_moment_demand = Output("N.m", "The yaw moment asked of the actuator")
    brake_cmd = writes("brake_cmd")
    yaw_moment_cmd = writes("yaw_moment_cmd")

    actuator = Setting(
        Literal["brake", "yaw_moment"], "brake", "What makes the yaw moment", structural=True
    )
    limit = Parameter(math.inf, "N.m", "Largest yaw moment; by default the actuator's", minimum=0)
    actuator_rate_limit = Parameter(math.inf, "N.m/s", "The yaw moment's fastest change", minimum=0)
    brake_limit = Parameter(math.inf, "N.m", "Largest torque of one brake", minimum=0)
    mass = Parameter(1500.0, "kg", "Mass of the vehicle", minimum=0)
    track = Parameter(1.5, "m", "Track width", minimum=1e-3)
    cg_height = Parameter(0.55, "m", "Height of the centre of gravity", minimum=0)
    wheel_radius = Parameter(0.33, "m", "Rolling radius", minimum=1e-3)

    def design(self, rig: Rig) -> None:
        """Take the geometry from the vehicle, and the limits from the actuator."""
        block, actuator = self.block, getattr(rig.actuators, self.actuator)
        keys = ("mass", "track", "cg_height", "wheel_radius")
        block.set_defaults(**{key: getattr(rig.vehicle, key) for key in keys})
        block.set_defaults(limit=actuator.limit, actuator_rate_limit=actuator.rate_limit)
        if self.actuator == "brake":
            static_lever = self._lever(block.cg_to_rear / block.wheelbase)
            strongest = max(actuator.limits)
            block.set_defaults(
                limit=self._lever(0.5) * strongest,
                brake_limit=strongest,
                actuator_rate_limit=static_lever * actuator.rate_limit,
            )

    def friction_limit(self) -> float:
        """The largest moment that brakes can give: that of one side carrying the whole vehicle."""
        return self.block.mu * self.mass * GRAVITY * self.track / 2

    def front_load_share(self) -> float:
        """Jeong (26): the front axle's share of the load."""
        lever = self.block.cg_to_rear - self.ax * self.cg_height / GRAVITY
        return min(max(lever / self.block.wheelbase, 0), 1)

    def apply(self, demand: float, front_share: float | None = None) -> float:
        """Write the outputs. Returns as much of the moment as the actuator can give.

        By default the wheels of a side share it by their axles' load.
        """
        moment = min(max(demand, -self.limit), self.limit)
        if self.actuator == "brake":
            front = self.front_load_share() if front_share is None else front_share
            bound = min(self.friction_limit(), self._lever(front) * self.brake_limit)
            moment = min(max(moment, -bound), bound)
            torque = moment * self.wheel_radius / (self.track / 2)
            sides = np.array([max(torque, 0), max(-torque, 0)])
            self.brake_cmd, self.yaw_moment_cmd = np.append(front * sides, (1 - front) * sides), 0
        else:
            self.brake_cmd, self.yaw_moment_cmd = np.zeros(4), moment
        self.yaw_moment_demand = moment
        return moment

    def _lever(self, front: float) -> float:
        """The yaw moment per torque at the wheel that brakes harder, and so meets a limit first."""
        return self.track / (2 * self.wheel_radius * max(front, 1 - front))


class SteerAllocation(Part):
    """Active front steering: an angle added to the block's `steer_driver`."""

    actuator = "steer"
    steer_cmd = writes("steer_cmd")

    limit = Parameter(math.inf, "rad", "Largest added angle; by default the actuator's", minimum=0)
    actuator_rate_limit = Parameter(math.inf, "rad/s", "The angle's fastest change", minimum=0)
    steering_lock = Parameter(
        math.radians(35), "rad", "Largest angle of the wheels", minimum=0, maximum=math.pi / 2
    )

    def design(self, rig: Rig) -> None:
        """Take the limits from the actuator."""
        steer = rig.actuators.steer
        self.block.set_defaults(limit=steer.limit, actuator_rate_limit=steer.rate_limit)

    def apply(self, demand: float) -> float:
        """Write the output. Returns as much of the angle as the actuator and the lock allow."""
        left = min(max(self.steering_lock - self.block.steer_driver, 0), self.limit)
        right = min(max(self.steering_lock + self.block.steer_driver, 0), self.limit)
        self.steer_cmd = min(max(demand, -right), left)
        return self.steer_cmd
