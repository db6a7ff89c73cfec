"""The sensors of a production stability control system."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Input, Output
from sideslip._signals import per_wheel
from sideslip._vehicle.ports import reads
from sideslip._vehicle.vehicle import Vehicle

PERIOD = DELAY = 0.01
"""s: a frame of the CAN bus, and its latency."""


class Errors(NamedTuple):
    """In the signal's unit. A sensor's own bias is drawn from half to all of `bias`, either way."""

    noise: float
    bias: float
    resolution: float


def production_errors(vehicle: Vehicle) -> dict[str, Errors]:
    """By signal. Those of the motion are measured in comma.ai's comma2k19 log of a Toyota RAV4.

    The noise is the RMS above 2 Hz on a motorway, so it includes the body's vibration. The log has
    no pedals: they are taken as a pressure sensor and an engine's torque signal without offset.
    """
    handwheel = math.radians(1) / vehicle.steering_ratio
    accelerometer = Errors(0.34, 0.13, 0.0024)
    wheel = Errors(0.045 / vehicle.wheel_radius, 0.0, 0.00278 / vehicle.wheel_radius)
    pedals = (*per_wheel("brake_driver"), *per_wheel("drive_driver"), *per_wheel("drive_torque"))
    return {
        "steer_driver": Errors(0.03 * handwheel, 1.0 * handwheel, 0.1 * handwheel),
        "yaw_rate": Errors(0.0025, 0.005, 0.00122),
        "ax": accelerometer,
        "ay": accelerometer,
        **dict.fromkeys(per_wheel("wheel_speed"), wheel),
        "vx": Errors(0.045 / 2, 0.0, 0.00278),  # The wheels' mean, for a plant that has none.
        **dict.fromkeys(pedals, Errors(0.5, 0.0, 4.0)),
    }


class Accelerometer(Block):
    """The specific force at the centre of gravity, on the axes of the body."""

    ax = reads("ax", optional=True)
    ay = reads("ay", optional=True)
    roll = reads("roll", optional=True)
    pitch = reads("pitch", optional=True)
    bank = reads("bank", optional=True)
    grade = reads("grade", optional=True)
    specific_force_x = Output("m/s2")
    specific_force_y = Output("m/s2")

    def step(self) -> None:
        along = self.ax + GRAVITY * np.sin(self.grade)
        across = self.ay + GRAVITY * np.cos(self.grade) * np.sin(self.bank)
        normal = GRAVITY * np.cos(self.grade) * np.cos(self.bank)
        self.specific_force_x = along * np.cos(self.pitch) - normal * np.sin(self.pitch)
        self.specific_force_y = across * np.cos(self.roll) + normal * np.sin(self.roll)


class SteerSensor(Block):
    """The road-wheel angle: what the steering angle sensor reads, plus the actuator's angle."""

    steer = reads("steer")
    steer_driver = reads("steer_driver")
    steer_driver_measured = Input("rad")
    steer_measured = Output("rad")

    def step(self) -> None:
        self.steer_measured = self.steer_driver_measured + (self.steer - self.steer_driver)
