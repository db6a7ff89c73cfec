"""The actuators between a controller's commands and the plant."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import Delay, Parameter, State
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import MAX_DELAY, Rig

CHANNELS = ("steer", "brake", "yaw_moment")

_WALKING_PACE = 1.0
"""m/s. Below it the slip limiter lets go, so that the vehicle can stop."""


def _channel(unit: str) -> tuple[Parameter, ...]:
    return (
        Parameter(0.0, "s", "Transport delay", minimum=0, maximum=MAX_DELAY),
        Parameter(math.inf, unit, "Largest command", minimum=0),
        Parameter(0.0, "s", "Time constant of the first-order lag", minimum=0),
        Parameter(math.inf, f"{unit}/s", "Fastest change", minimum=0),
    )


class ActuatorBlock(Block):
    """Steering, brake and yaw-moment actuators: delay, saturation, lag and rate limit.

    The driver's steering and braking pass straight through.
    """

    steer_driver = reads("steer_driver", optional=True)
    brake_driver = reads("brake_driver", optional=True)
    steer_cmd = reads("steer_cmd", optional=True)
    brake_cmd = reads("brake_cmd", optional=True)
    yaw_moment_cmd = reads("yaw_moment_cmd", optional=True)
    vx = reads("vx", optional=True)
    vy = reads("vy", optional=True)
    yaw_rate = reads("yaw_rate", optional=True)
    wheel_speed = reads("wheel_speed", optional=True)

    steer = writes("steer")
    brake_torque = writes("brake_torque")
    yaw_moment = writes("yaw_moment")

    period = Parameter(0.001, "s", "Time between samples", minimum=1e-9)
    steer_delay, steer_limit, steer_time_constant, steer_rate_limit = _channel("rad")
    brake_delay, brake_limit, brake_time_constant, brake_rate_limit = _channel("N.m")
    yaw_moment_delay, yaw_moment_limit, yaw_moment_time_constant, yaw_moment_rate_limit = _channel(
        "N.m"
    )
    late_outputs = Parameter(False, "", "The host passes outputs on one period late (Jacobi)")
    slip_limiter = Parameter(False, "", "Cut brake commands that would lock a wheel")
    slip_limit = Parameter(0.12, "1", "Braking slip at which they are cut", minimum=0, maximum=1)
    wheel_radius = Parameter(0.35, "m", "Rolling radius", minimum=1e-3)
    wheel_inertia = Parameter(1.5, "kg.m2", "Spin inertia of one wheel", minimum=0)
    track = Parameter(1.5, "m", "Track width")
    cg_to_front = Parameter(1.3, "m", "From the centre of gravity to the front axle")

    steer_line = Delay("steer_delay")
    brake_line = Delay("brake_delay", size=4)
    yaw_moment_line = Delay("yaw_moment_delay")
    steer_state = State(np.zeros(2), "rad", "The lag's state, and the last output")
    brake_state = State(np.zeros((4, 2)), "N.m", "The lag's state, and the last output")
    yaw_moment_state = State(np.zeros(2), "N.m", "The lag's state, and the last output")
    last_wheel_speed = State(np.zeros(4), "rad/s")
    last_torque = State(np.zeros((4, 2)), "N.m", "Brake torque one and two samples ago")

    def design(self, rig: Rig) -> None:
        self.set_defaults(period=rig.step)
        for channel in CHANNELS:
            settings = getattr(rig.actuators, channel)
            for key in ("delay", "limit", "time_constant", "rate_limit"):
                setattr(self, f"{channel}_{key}", getattr(settings, key))
            if self.late_outputs:
                # The host's own lag is the first step of the delay.
                setattr(self, f"{channel}_delay", max(settings.delay - self.period, 0.0))
        for key in ("wheel_radius", "wheel_inertia", "track", "cg_to_front"):
            setattr(self, key, getattr(rig.vehicle, key))

    def initialise(self) -> None:
        self.last_wheel_speed = self.wheel_speed

    def step(self) -> None:
        steer = self.steer_line(self.steer_cmd)
        self.steer_state = self._follow("steer", steer, self.steer_state[0], self.steer_state[1])
        self.steer = self.steer_driver + self.steer_state[1]

        moment, state = self.yaw_moment_line(self.yaw_moment_cmd), self.yaw_moment_state
        self.yaw_moment_state = self._follow("yaw_moment", moment, state[0], state[1])
        self.yaw_moment = self.yaw_moment_state[1]

        brake, state = self.brake_line(np.maximum(self.brake_cmd, 0)), self.brake_state
        self.brake_state = [
            self._follow("brake", brake[i], state[i, 0], state[i, 1]) for i in range(4)
        ]
        self.brake_torque = [self._brake(i, self.brake_state[i][1]) for i in range(4)]
        self.last_torque = [[self.brake_torque[i], self.last_torque[i, 0]] for i in range(4)]
        self.last_wheel_speed = self.wheel_speed

    def _follow(self, channel: str, command: Any, lagged: Any, last: Any) -> list[Any]:
        """The lag's next state and the output for the coming period."""
        limit = getattr(self, f"{channel}_limit")
        most = getattr(self, f"{channel}_rate_limit") * self.period
        periods = getattr(self, f"{channel}_time_constant") / self.period
        target = np.clip(command, -limit, limit)
        decay = (periods > 0) * np.exp(-1 / np.maximum(periods, 0.02))
        # The exact response's mean over the period: holding it adds neither lag nor lead.
        mean = target + (lagged - target) * periods * (1 - decay)
        return [target + (lagged - target) * decay, np.clip(mean, last - most, last + most)]

    def _brake(self, wheel: int, command: Any) -> Any:
        """The driver's torque, and as much of the command as keeps the wheel turning."""
        side = 1 if wheel % 2 else -1
        speed = self.vx + side * self.yaw_rate * self.track / 2
        if wheel < 2:
            across = self.vy + self.yaw_rate * self.cg_to_front
            speed = speed * np.cos(self.steer) + across * np.sin(self.steer)
        spin, last_spin = (
            np.sign(speed) * w[wheel] for w in (self.wheel_speed, self.last_wheel_speed)
        )
        spare = spin - (1 - self.slip_limit) * np.abs(speed) / self.wheel_radius

        # The wheel's last change of speed shows the torque that the road returned. On top
        # of that, allow what uses up a share of the spare speed in one period.
        late = self.late_outputs
        applied = (1 - late) * self.last_torque[wheel, 0] + late * self.last_torque[wheel, 1]
        share = 0.5 - 0.3 * late
        allowed = applied + self.wheel_inertia * (spin - last_spin + share * spare) / self.period
        limited = np.clip(allowed - self.brake_driver[wheel], 0, command)
        active = self.slip_limiter * (np.abs(speed) > _WALKING_PACE)
        return self.brake_driver[wheel] + np.where(active, limited, command)
