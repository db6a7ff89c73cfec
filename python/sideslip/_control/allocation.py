"""From a controller's one command to the actuators: brakes, a direct yaw moment or steering."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Output, Parameter, Setting
from sideslip._control.linear import LinearController, Positive
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig


class YawMomentController(LinearController):
    """Commands a yaw moment, and brakes the wheels of one side to make it."""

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
        keys = ("mass", "track", "cg_height", "wheel_radius")
        self.set_defaults(**{key: getattr(rig.vehicle, key) for key in keys})
        super().design(rig)
        if self.actuator == "brake":
            brake = rig.actuators.brake
            self.set_defaults(
                limit=self.lever(0.5) * brake.limit,
                brake_limit=brake.limit,
                actuator_rate_limit=self.lever(self.cg_to_rear / self.wheelbase) * brake.rate_limit,
            )

    def lever(self, front: Any) -> Any:
        """The yaw moment per torque at the wheel that brakes harder, and so meets a limit first."""
        return self.track / (2 * self.wheel_radius * np.maximum(front, 1 - front))

    def braking_grip(self) -> Any:
        """The most moment that brakes can give: that of one side carrying the whole vehicle."""
        return self.mu * self.mass * GRAVITY * self.track / 2

    def front_share(self, moment: Any) -> Any:
        """The front wheel's share of the braking. Jeong (26): its axle's share of the load."""
        share = (self.cg_to_rear - self.ax * self.cg_height / GRAVITY) / self.wheelbase
        return np.clip(share, 0, 1)

    def actuate(self, wanted: Any) -> Any:
        moment = np.clip(wanted, -self.limit, self.limit)
        if self.actuator == "brake":
            front = self.front_share(moment)
            most = np.minimum(self.braking_grip(), self.lever(front) * self.brake_limit)
            moment = np.clip(moment, -most, most)
            torque = moment * self.wheel_radius / (self.track / 2)
            left, right = np.maximum(torque, 0), np.maximum(-torque, 0)
            self.brake_cmd = [front * left, front * right, (1 - front) * left, (1 - front) * right]
            self.yaw_moment_cmd = 0.0
        else:
            self.brake_cmd = [0.0] * 4
            self.yaw_moment_cmd = moment
        self.yaw_moment_demand = moment
        return moment


class SteeringController(LinearController):
    """Adds an angle to the driver's."""

    actuator = "steer"
    steer_cmd = writes("steer_cmd")

    limit = Parameter(math.inf, "rad", "Largest added angle; by default the actuator's", minimum=0)
    actuator_rate_limit = Parameter(math.inf, "rad/s", "The angle's fastest change", minimum=0)
    steering_lock = Parameter(
        math.radians(35), "rad", "Largest angle of the wheels", minimum=0, maximum=math.pi / 2
    )

    def actuate(self, wanted: Any) -> Any:
        left = np.clip(self.steering_lock - self.steer_driver, 0, self.limit)
        right = np.clip(self.steering_lock + self.steer_driver, 0, self.limit)
        self.steer_cmd = np.clip(wanted, -right, left)
        return self.steer_cmd


def moment_weight(default: str) -> Setting:
    """The key `r` of a yaw-moment controller. Its default scales with the vehicle."""
    return Setting(Positive | None, None, f"Weight of the yaw moment; by default {default}")
