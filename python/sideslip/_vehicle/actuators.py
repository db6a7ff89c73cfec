"""The actuators between a controller's commands and the plant."""

from __future__ import annotations

import math
from collections.abc import Container
from typing import ClassVar

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import Delay, Parameter, State
from sideslip._signals import per_wheel
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import MAX_DELAY, Actuators, Rig
from sideslip._vehicle.traceable import Array, Scalar

_MIN_LIMITER_SPEED = 1.0
"""m/s. Below it the slip limiter is off, so that the vehicle can stop."""


def _channel(unit: str) -> tuple[Parameter, ...]:
    return (
        Parameter(0.0, "s", "Transport delay", minimum=0, maximum=MAX_DELAY),
        Parameter(math.inf, unit, "Largest command", minimum=0),
        Parameter(0.0, "s", "Time constant of the first-order lag", minimum=0),
        Parameter(math.inf, f"{unit}/s", "Fastest change", minimum=0),
    )


class _Actuator(Block):
    """Base class of the actuator blocks: saturation, first-order lag and rate limit."""

    channels: ClassVar[tuple[str, ...]]
    """The tables under [actuators] that it models, and the prefixes of their parameters."""

    period = Parameter(0.001, "s", "Time between samples", minimum=1e-9)
    late_outputs = Parameter(False, "", "The host passes outputs on one period late (Jacobi)")

    def design(self, rig: Rig) -> None:
        self.set_defaults(period=rig.step)
        for channel in self.channels:
            settings = getattr(rig.actuators, channel)
            for key in ("delay", "limit", "time_constant", "rate_limit"):
                setattr(self, f"{channel}_{key}", getattr(settings, key))
            if self.late_outputs:
                # The host's own lag is the first step of the delay.
                setattr(self, f"{channel}_delay", max(settings.delay - self.period, 0.0))

    def _follow(self, channel: str, command: Scalar, lagged: Scalar, last: Scalar) -> list[Scalar]:
        """The lag's next state and the output for the coming period."""
        limit = getattr(self, f"{channel}_limit")
        max_change = getattr(self, f"{channel}_rate_limit") * self.period
        lagged, mean = self._lag(channel, np.clip(command, -limit, limit), lagged)
        return [lagged, np.clip(mean, last - max_change, last + max_change)]

    def _lag(self, channel: str, target: Scalar, lagged: Scalar) -> tuple[Scalar, Scalar]:
        """The first-order lag's next state, and its mean over the coming period."""
        periods = getattr(self, f"{channel}_time_constant") / self.period
        decay = (periods > 0) * np.exp(-1 / np.maximum(periods, 0.02))
        # A zero-order hold of the exact response's mean adds neither lag nor lead.
        mean = target + (lagged - target) * periods * (1 - decay)
        return target + (lagged - target) * decay, mean


class ActuatorBlock(_Actuator):
    """Steering, brake and yaw-moment actuators: delay, saturation, lag and rate limit.

    The driver's steering and braking pass straight through.
    """

    channels = ("steer", "brake", "yaw_moment")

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

    steer_delay, steer_limit, steer_time_constant, steer_rate_limit = _channel("rad")
    brake_delay, brake_limit, brake_time_constant, brake_rate_limit = _channel("N.m")
    yaw_moment_delay, yaw_moment_limit, yaw_moment_time_constant, yaw_moment_rate_limit = _channel(
        "N.m"
    )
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
        super().design(rig)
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

        brake, state = self.brake_line(self._brake_commands()), self.brake_state
        self.brake_state = [
            self._follow("brake", brake[i], state[i, 0], state[i, 1]) for i in range(4)
        ]
        self.brake_torque = self._brake_torques([output for _, output in self.brake_state])
        self.last_torque = [[self.brake_torque[i], self.last_torque[i, 0]] for i in range(4)]
        self.last_wheel_speed = self.wheel_speed

    def _brake_torques(self, added: list[Scalar]) -> list[Scalar]:
        """The four wheels' torques, given what the brake actuator adds to the driver's."""
        return [self._limit_slip(i, self.brake_driver[i], added[i]) for i in range(4)]

    def _brake_commands(self) -> Array:
        return np.maximum(self.brake_cmd, 0)

    def _limit_slip(self, wheel: int, driver: Scalar, command: Scalar) -> Scalar:
        """The driver's torque, and as much of the command as keeps the wheel turning."""
        side = 1 if wheel % 2 else -1
        speed = self.vx + side * self.yaw_rate * self.track / 2
        if wheel < 2:
            across = self.vy + self.yaw_rate * self.cg_to_front
            speed = speed * np.cos(self.steer) + across * np.sin(self.steer)
        spin, last_spin = (
            np.sign(speed) * w[wheel] for w in (self.wheel_speed, self.last_wheel_speed)
        )
        margin = spin - (1 - self.slip_limit) / self.wheel_radius * np.abs(speed)

        # The wheel's last change of speed shows the torque that the road returned. On top
        # of that, allow what uses up a share of the speed margin in one period.
        late = self.late_outputs
        applied = (1 - late) * self.last_torque[wheel, 0] + late * self.last_torque[wheel, 1]
        share = 0.5 - 0.3 * late
        allowed = applied + self.wheel_inertia / self.period * (spin - last_spin + share * margin)
        limited = np.clip(allowed - driver, 0, command)
        limited = np.where(np.abs(speed) > _MIN_LIMITER_SPEED, limited, command)
        return driver + np.where(self.slip_limiter, limited, command)


class HydraulicActuatorBlock(ActuatorBlock):
    """The actuators with a hydraulic brake modulator, which can release the driver's brakes.

    It adds limits per wheel, and the rates at which a wheel's pressure builds up and falls.
    """

    brake_release = reads("brake_release", optional=True)

    brake_wheel_limits = Parameter([math.inf] * 4, "N.m", "Largest command of each", minimum=0)
    brake_build_rate = Parameter(math.inf, "N.m/s", "Fastest rise of a torque", minimum=0)
    brake_release_rate = Parameter(math.inf, "N.m/s", "Fastest fall of a torque", minimum=0)

    release_line = Delay("brake_delay", size=4)
    release_state = State(np.zeros((4, 2)), "1", "The lag's state, and the last output")

    def design(self, rig: Rig) -> None:
        super().design(rig)
        brake = rig.actuators.brake
        self.brake_wheel_limits = np.array(brake.limits)
        self.brake_build_rate, self.brake_release_rate = brake.build_rate, brake.release_rate

    def _brake_commands(self) -> Array:
        return np.clip(self.brake_cmd, 0, self.brake_wheel_limits)

    def _brake_torques(self, added: list[Scalar]) -> list[Scalar]:
        release = self.release_line(np.clip(self.brake_release, 0, 1))
        states, torques = [], []
        for i in range(4):
            driver, last = self.brake_driver[i], self.release_state[i, 1]
            lagged, share = self._lag("brake", release[i], self.release_state[i, 0])
            max_change = self.brake_rate_limit * self.period / np.maximum(driver, 1e-9)
            share = np.clip(share, last - max_change, last + max_change)
            states.append([lagged, share])

            lowest = self.last_torque[i, 0] - self.brake_release_rate * self.period
            highest = self.last_torque[i, 0] + self.brake_build_rate * self.period
            demand = self._limit_slip(i, driver * (1 - share), added[i])
            torques.append(np.clip(demand, lowest, highest))
        self.release_state = states
        return torques


class DriveActuatorBlock(_Actuator):
    """The engine's torque reduction: delay, saturation, lag and rate limit of `drive_cut`."""

    channels = ("drive",)

    drive_driver = reads("drive_driver", optional=True)
    drive_cut = reads("drive_cut", optional=True)
    drive_torque = writes("drive_torque")

    drive_delay, drive_limit, drive_time_constant, drive_rate_limit = _channel("1")

    drive_line = Delay("drive_delay")
    drive_state = State(np.zeros(2), "1", "The lag's state, and the last output")

    def step(self) -> None:
        cut, state = self.drive_line(np.clip(self.drive_cut, 0, 1)), self.drive_state
        self.drive_state = self._follow("drive", cut, state[0], state[1])
        self.drive_torque = self.drive_driver * (1 - self.drive_state[1])


def actuator_class(actuators: Actuators, commands: Container[str]) -> type[ActuatorBlock]:
    """The simplest block that models these actuators under these commanded signals."""
    brake = actuators.brake
    releases = any(name in commands for name in per_wheel("brake_release"))
    has_rates = math.isfinite(min(brake.build_rate, brake.release_rate))
    return HydraulicActuatorBlock if releases or has_rates or brake.wheel_limits else ActuatorBlock
