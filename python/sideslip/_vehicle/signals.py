"""The signals through which vehicle components connect: ISO 8855 axes, SI units."""

from __future__ import annotations

from typing import NamedTuple

WHEELS = ("fl", "fr", "rl", "rr")


class Signal(NamedTuple):
    unit: str
    description: str


def per_wheel(name: str) -> tuple[str, ...]:
    """The four signal names of a wheel quantity."""
    return tuple(f"{name}_{wheel}" for wheel in WHEELS)


def _wheels(name: str, unit: str, description: str) -> dict[str, Signal]:
    return dict.fromkeys(per_wheel(name), Signal(unit, description))


DRIVER = {
    "steer_driver": Signal("rad", "The driver's steer angle at the road wheels"),
    **_wheels("brake_driver", "N.m", "The driver's brake torque"),
}
COMMANDS = {
    "steer_cmd": Signal("rad", "Steer angle to add to the driver's"),
    **_wheels("brake_cmd", "N.m", "Brake torque to add to the driver's"),
    "yaw_moment_cmd": Signal("N.m", "Commanded direct yaw moment"),
}
PLANT_INPUTS = {
    "steer": Signal("rad", "Steer angle of the front wheels, positive to the left"),
    **_wheels("brake_torque", "N.m", "Brake torque, never negative"),
    **_wheels("drive_torque", "N.m", "Drive torque"),
    "yaw_moment": Signal("N.m", "Direct yaw moment"),
    **_wheels("mu", "1", "Friction coefficient of the road"),
    "wind_force": Signal("N", "Lateral wind force at the centre of gravity"),
    "wind_moment": Signal("N.m", "Yaw moment of the wind"),
    "stiffness_scale_front": Signal("1", "Factor on the front cornering stiffness"),
    "stiffness_scale_rear": Signal("1", "Factor on the rear cornering stiffness"),
}
MOTION = {
    "vx": Signal("m/s", "Forward speed"),
    "vy": Signal("m/s", "Lateral speed"),
    "yaw_rate": Signal("rad/s", "Yaw rate"),
    "sideslip": Signal("rad", "Sideslip angle at the centre of gravity"),
    "ax": Signal("m/s2", "Forward acceleration"),
    "ay": Signal("m/s2", "Lateral acceleration"),
    "x": Signal("m", "Position along the initial heading"),
    "y": Signal("m", "Position to the left of the initial heading"),
    "yaw": Signal("rad", "Heading"),
}
"""The outputs of every plant."""
DETAIL = {
    "roll": Signal("rad", "Roll angle, positive with the right side down"),
    "roll_rate": Signal("rad/s", "Roll rate"),
    **_wheels("wheel_speed", "rad/s", "Wheel spin rate"),
    **_wheels("fx", "N", "Tyre force along the wheel"),
    **_wheels("fy", "N", "Tyre force across the wheel"),
    **_wheels("fz", "N", "Tyre load"),
    **_wheels("slip_angle", "rad", "Slip angle; a positive one gives a negative fy"),
}
"""The outputs that richer plants add."""

SIGNALS = DRIVER | COMMANDS | PLANT_INPUTS | MOTION | DETAIL
