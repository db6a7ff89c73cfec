"""One record for each signal through which vehicle components connect: ISO 8855 axes, SI units."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

WHEELS = ("fl", "fr", "rl", "rr")
WHEEL_LABELS = dict(
    zip(WHEELS, ("front left", "front right", "rear left", "rear right"), strict=True)
)

SignRule = Literal["rolling", "accelerating", "braking", "left_turn", "right_turn", "left_turn_in"]
"""When the signal is positive: while rolling forward, under drive or brake torque, in a steady
turn, or at the start of a left turn only."""

_DISPLAY_UNITS = {"rad": "deg", "rad/s": "deg/s", "m/s": "km/h", "m/s2": "m/s²", "N.m": "N·m"}


class Signal(NamedTuple):
    """All that is known about a signal."""

    unit: str
    label: str
    description: str
    aliases: str = ""
    """A regular expression for other tools' names of it, in lower case and without separators.
    For a wheel quantity it leaves out the wheel."""
    sign: SignRule | None = None
    display: str | None = None
    """The unit to show it in, if that is not the usual one for `unit`."""
    neutral: float = 0.0
    """The value at which an input has no effect."""
    largest: float = math.inf
    """A larger magnitude is a mistake, most likely of the unit."""
    wheel: str | None = None

    @property
    def display_unit(self) -> str:
        """The unit in which engineers read it."""
        return self.display or display_unit(self.unit)


def display_unit(unit: str) -> str:
    """The unit in which engineers read a quantity that is stored in this SI unit."""
    return "" if unit == "1" else _DISPLAY_UNITS.get(unit, unit)


def per_wheel(name: str) -> tuple[str, ...]:
    """The four signal names of a wheel quantity."""
    return tuple(f"{name}_{wheel}" for wheel in WHEELS)


def _wheels(name: str, signal: Signal) -> dict[str, Signal]:
    return {
        f"{name}_{wheel}": signal._replace(label=f"{signal.label}, {label}", wheel=wheel)
        for wheel, label in WHEEL_LABELS.items()
    }


DRIVER = {
    "steer_driver": Signal(
        "rad", "Driver's steer", "The driver's steer angle at the road wheels", largest=0.8
    ),
    **_wheels("brake_driver", Signal("N.m", "Driver's brake torque", "The driver's brake torque")),
    **_wheels("drive_driver", Signal("N.m", "Driver's drive torque", "The driver's drive torque")),
    "speed_target": Signal("m/s", "Target speed", "The speed for the driver to hold", largest=75),
}
COMMANDS = {
    "steer_cmd": Signal("rad", "Steer command", "Steer angle to add to the driver's", largest=0.8),
    **_wheels(
        "brake_cmd",
        Signal("N.m", "Brake command", "Brake torque to add; a negative one counts as zero"),
    ),
    "yaw_moment_cmd": Signal("N.m", "Yaw moment command", "Commanded direct yaw moment"),
    **_wheels(
        "brake_release",
        Signal("1", "Brake release", "Share of the driver's brake torque to take away"),
    ),
    "drive_cut": Signal("1", "Drive cut", "Share of the driver's drive torque to take away"),
}
PLANT_INPUTS = {
    "steer": Signal(
        "rad",
        "Steer",
        "Of the front wheels: the driver's angle plus the actuated command",
        "(front|road|hand|steering)?(wheel)?(steer|steering|wheel)(ang|angle|sw)?f?|swa|hwa"
        "|delta(f|h|sw)?|lenk(rad)?winkel",
        largest=0.8,
    ),
    **_wheels(
        "brake_torque",
        Signal(
            "N.m",
            "Brake torque",
            "Brake torque, never negative",
            "(brake|brk)(torque|trq|moment)?|[tm]b(rake|rk)?|mybk",
        ),
    ),
    **_wheels(
        "drive_torque",
        Signal(
            "N.m",
            "Drive torque",
            "Drive torque",
            "(drive|drv|motor)(torque|trq|moment)?|[tm]d(rive|rv)?",
        ),
    ),
    "yaw_moment": Signal("N.m", "Yaw moment", "Direct yaw moment", "yaw(moment|torque)|mz"),
    **_wheels(
        "mu",
        Signal(
            "1",
            "Friction",
            "Friction coefficient of the road",
            "mue?|(road)?friction(coefficient)?",
            neutral=1.0,
            largest=5,
        ),
    ),
    "wind_force": Signal(
        "N",
        "Wind force",
        "Lateral wind force at the centre of gravity",
        "(side|cross)?wind(force)?|fwind",
    ),
    "wind_moment": Signal("N.m", "Wind moment", "Yaw moment of the wind", "windmoment|mwind"),
    "tow_force": Signal("N", "Tow force", "Forward force on the body that no tyre gives"),
    "stiffness_scale_front": Signal(
        "1", "Factor on the front stiffness", "Factor on the front cornering stiffness", neutral=1.0
    ),
    "stiffness_scale_rear": Signal(
        "1", "Factor on the rear stiffness", "Factor on the rear cornering stiffness", neutral=1.0
    ),
    "bank": Signal(
        "rad",
        "Bank",
        "Bank angle of the road, positive with the right side down",
        "bank(angle)?",
        largest=0.8,
    ),
    "grade": Signal(
        "rad", "Grade", "Grade of the road, positive uphill", "(road)?(grade|slope)", largest=0.8
    ),
}
MOTION = {
    "vx": Signal(
        "m/s",
        "Forward speed",
        "Forward speed",
        "vx|u|v|vlong?|velx|xdot|(veh|vehicle|forward|long|longitudinal)?(speed|vel|velocity)x?",
        "rolling",
        largest=75,
    ),
    "vy": Signal(
        "m/s",
        "Lateral speed",
        "Lateral speed",
        "vy|v|vlat|vely|ydot|lat(eral)?(speed|vel|velocity)|velocityy",
        "left_turn_in",
        display="m/s",
        largest=50,
    ),
    "yaw_rate": Signal(
        "rad/s",
        "Yaw rate",
        "Yaw rate",
        "yaw(rate|vel|velocity|dot)|r|avz|[wr]z|omegaz|psi(dot|d|p)|d(er)?psi|gierrate",
        "left_turn",
        largest=3,
    ),
    "sideslip": Signal(
        "rad",
        "Sideslip",
        "Angle from the heading to the velocity of the centre of gravity",
        "(body|vehicle)?(side)?slip(angle)?|beta|schwimmwinkel",
        "left_turn_in",
        largest=3.2,
    ),
    "ax": Signal(
        "m/s2",
        "Forward acceleration",
        "Forward acceleration of the centre of gravity",
        "ax|accx|accel(eration)?x|long(itudinal)?acc(el|eleration)?|along?",
        "accelerating",
        largest=60,
    ),
    "ay": Signal(
        "m/s2",
        "Lateral acceleration",
        "Lateral acceleration of the centre of gravity",
        "ay|accy|accel(eration)?y|lat(eral)?acc(el|eleration)?|alat",
        "left_turn",
        largest=60,
    ),
    "x": Signal(
        "m",
        "Position x",
        "Position along the initial heading",
        "x|xo|posx|xpos|positionx|xposition|globalx",
    ),
    "y": Signal(
        "m",
        "Position y",
        "Position to the left of the initial heading",
        "y|yo|posy|ypos|positiony|yposition|globaly",
        "left_turn",
    ),
    "yaw": Signal("rad", "Heading", "Heading", "yaw(angle)?|psi|heading(angle)?", "left_turn"),
}
"""The outputs of every plant."""
DETAIL = {
    "roll": Signal(
        "rad",
        "Roll",
        "Roll angle, positive with the right side down",
        "roll(angle)?|phi",
        "left_turn",
        largest=0.8,
    ),
    "roll_rate": Signal(
        "rad/s",
        "Roll rate",
        "Roll rate",
        "roll(rate|vel|velocity|dot)|p|avx|phi(dot|d|p)|d(er)?phi",
        "left_turn_in",
        largest=3,
    ),
    **_wheels(
        "wheel_speed",
        Signal(
            "rad/s",
            "Wheel speed",
            "Wheel spin rate",
            "(wheel|whl)(speed|spd|spin|rate|rpm)|omega|w|n|avy|rotv",
            "rolling",
            display="rad/s",
            largest=400,
        ),
    ),
    **_wheels(
        "fx",
        Signal(
            "N",
            "Longitudinal tyre force",
            "Tyre force along the wheel",
            "fx|long(itudinal)?force",
            "accelerating",
        ),
    ),
    **_wheels(
        "fy",
        Signal(
            "N",
            "Lateral tyre force",
            "Tyre force across the wheel",
            "fy|lat(eral)?force",
            "left_turn",
        ),
    ),
    **_wheels(
        "fz",
        Signal("N", "Tyre load", "Tyre load", "fz|(wheel|normal|vertical)(load|force)", "rolling"),
    ),
    **_wheels(
        "slip_angle",
        Signal(
            "rad",
            "Slip angle",
            "Slip angle; a positive one gives a negative fy",
            "alpha|slipangle",
            "right_turn",
        ),
    ),
    "heave": Signal("m", "Heave", "Rise of the body", "heave|bounce", display="mm"),
    "pitch": Signal(
        "rad",
        "Pitch",
        "Pitch angle, positive with the nose down",
        "pitch(angle)?|theta",
        "braking",
        largest=0.8,
    ),
    **_wheels(
        "wheel_lift", Signal("m", "Wheel lift", "Gap below the tyre", "(wheel)?lift", display="mm")
    ),
}
"""The outputs that richer plants add."""
REFERENCES = {
    "yaw_rate_ref": Signal("rad/s", "Reference yaw rate", "The yaw rate that a controller tracks"),
    "sideslip_ref": Signal("rad", "Reference sideslip", "The sideslip that a controller tracks"),
    "yaw_moment_demand": Signal("N.m", "Yaw moment demand", "The yaw moment before allocation"),
    "rear_slip_bound": Signal("rad", "Rear slip bound", "The rear slip angle that it keeps within"),
    "x_ref": Signal("m", "Reference x", "The nearest point of the driver's path"),
    "y_ref": Signal("m", "Reference y", "The nearest point of the driver's path"),
    "path_error": Signal("m", "Path error", "Distance from the path, positive to the left"),
    "path_distance": Signal("m", "Distance along the path", "Distance along the path"),
    "esc_status": Signal("1", "ESC status", "0 working, 1 degraded by a sensor fault, 2 off"),
    "esc_active": Signal("1", "ESC active", "1 while the stability control intervenes"),
    "abs_active": Signal("1", "ABS active", "1 while the anti-lock braking intervenes"),
    "tcs_active": Signal("1", "Traction control active", "1 while the traction control intervenes"),
}
"""What controllers and drivers report about themselves."""

SIGNALS = DRIVER | COMMANDS | PLANT_INPUTS | MOTION | DETAIL | REFERENCES

ACTUATED = {
    "steer_cmd": ("steer", "steer"),
    **{f"brake_cmd_{wheel}": ("brake", f"brake_torque_{wheel}") for wheel in WHEELS},
    **{f"brake_release_{wheel}": ("brake", f"brake_torque_{wheel}") for wheel in WHEELS},
    "yaw_moment_cmd": ("yaw_moment", "yaw_moment"),
    "drive_cut": ("drive", "drive_torque_fl"),
}
"""For each command, its actuator and a plant input that it acts on."""


def signal_record(name: str, unit: str = "") -> Signal:
    """The record of any recorded signal. One that is not ours gets its name as its label."""
    stem, _, suffix = name.rpartition("_")
    if name not in SIGNALS and suffix in ("measured", "estimate") and stem in SIGNALS:
        kind = "estimated" if suffix == "estimate" else suffix
        return SIGNALS[stem]._replace(label=f"{SIGNALS[stem].label}, {kind}")
    return SIGNALS.get(name) or Signal(unit, name, "")
