"""What every manoeuvre shares: the driver's feet. A manoeuvre adds the hands."""

from __future__ import annotations

from typing import Any

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.block import Block
from sideslip._blocks.fields import SAMPLE_TOLERANCE, Input, Parameter, State
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig

_BANDWIDTH = 2.0
"""rad/s, of the critically damped speed loop."""


class Manoeuvre(Block):
    """Drives straight ahead, holding a speed or coasting."""

    vx = reads("vx", optional=True)
    vy = reads("vy", optional=True)
    speed_target = Input("m/s", "The speed to hold, if follow_target is set", optional=True)

    steer_driver = writes("steer_driver")
    drive_torque = writes("drive_torque")
    brake_driver = writes("brake_driver")

    period = Parameter(0.001, "s", "Time between samples", minimum=1e-9)
    speed = Parameter(80 / 3.6, "m/s", "Initial speed", minimum=-50, maximum=150)
    hold_speed = Parameter(True, "", "Hold the speed; otherwise coast")
    final_speed = Parameter(80 / 3.6, "m/s", "Speed to hold later", minimum=-50, maximum=150)
    speed_change_at = Parameter(0.0, "s", "When the change to final_speed begins")
    acceleration = Parameter(1.0, "m/s2", "Rate of that change", minimum=0)
    follow_target = Parameter(False, "", "Hold the input speed_target instead")
    max_acceleration = Parameter(3.0, "m/s2", "The most that the pedals ask for", minimum=0)
    drive_share_front = Parameter(0.5, "1", "The front axle's share", minimum=0, maximum=1)
    brake_share_front = Parameter(0.65, "1", "The front axle's share", minimum=0, maximum=1)
    torque_gain = Parameter(700.0, "kg.m", "Wheel torque per unit acceleration", minimum=0)

    speed_integral = State(0.0, "m/s2")

    def design(self, rig: Rig) -> None:
        self.set_defaults(
            period=rig.step,
            final_speed=self.speed,
            max_acceleration=0.5 * rig.mu * GRAVITY,
            torque_gain=rig.vehicle.mass * rig.vehicle.wheel_radius,
            drive_share_front=rig.vehicle.drive_share_front,
            brake_share_front=rig.vehicle.brake_share_front,
        )

    def steering(self) -> Any:
        """The road-wheel angle at `self.time`."""
        return 0.0

    def ramp(self, start: Any, rise: Any) -> Any:
        """0 before `start`, 1 from `start + rise` on, and linear between."""
        elapsed = self.time - start
        reached = elapsed >= rise - SAMPLE_TOLERANCE * self.period
        return np.where(reached, 1, np.clip(elapsed / np.maximum(rise, 1e-300), 0, 1))

    def step(self) -> None:
        self.steer_driver = self.steering()

        most = self.acceleration * np.maximum(self.time - self.speed_change_at, 0)
        planned = self.speed + np.clip(self.final_speed - self.speed, -most, most)
        target = np.where(self.follow_target, self.speed_target, planned)
        # The speed over ground, so that a slide does not make the driver floor the pedal.
        error = np.abs(target) - np.sqrt(self.vx**2 + self.vy**2)
        wanted = 2 * _BANDWIDTH * error + self.speed_integral
        demand = np.clip(wanted, -self.max_acceleration, self.max_acceleration)
        self.speed_integral += self.period * _BANDWIDTH**2 * error * (demand == wanted)

        torque = self.hold_speed * self.torque_gain * demand
        self.drive_torque = _split(np.sign(target) * np.maximum(torque, 0), self.drive_share_front)
        self.brake_driver = _split(np.maximum(-torque, 0), self.brake_share_front)


def _split(torque: Any, front_share: Any) -> list[Any]:
    front, rear = torque * front_share / 2, torque * (1 - front_share) / 2
    return [front, front, rear, rear]
