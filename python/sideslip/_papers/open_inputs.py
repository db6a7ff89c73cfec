"""What each paper leaves open, and the range that we think plausible for it.

A range follows from the vehicle and from the paper's words. Never move one to change a verdict.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class OpenInput(NamedTuple):
    """It is drawn evenly between its bounds; or its logarithm is, if `log`."""

    label: str
    low: float
    high: float
    reason: str
    log: bool = False
    levels: int = 0
    """If not zero, it takes only so many values."""

    @property
    def spacing(self) -> str:
        return f"{self.levels} levels" if self.levels else "log-uniform" if self.log else "uniform"

    def quantile(self, share: float) -> float:
        """The value below which this share of the draws lies."""
        if self.levels:
            share = int(share * self.levels) / (self.levels - 1)
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)


Draw = dict[str, float]
"""A value for each open input of a paper."""

_WEIGHT = "A decade either side of ours"

MULIA = {
    "r": OpenInput(
        "Weight of the yaw moment [1/(N·m)²]",
        1e-9,
        1e-6,
        "A state of one costs as much as 1 to 30 kN·m",
        log=True,
    ),
    "q_sideslip": OpenInput("Weight of the sideslip", 0.1, 10, _WEIGHT, log=True),
    "q_integral": OpenInput("Weight of the integral", 2.5, 250, _WEIGHT, log=True),
    "limit": OpenInput("Limit over the unconstrained peak", 0.9, 1, 'It is "slightly below"'),
}

_BANDWIDTH = "From the vehicle's own 5 rad/s, halved, to what an ideal actuator allows"
OMAR = {
    "amplitude": OpenInput("Steer amplitude [deg]", 1, 6, "From mild to past the wet grip"),
    "frequency": OpenInput("Steer frequency [Hz]", 0.2, 0.8, "Cones 70 to 18 m apart"),
    "wind": OpenInput("Wind force [N]", 500, 4000, "Gusts of 12 to 35 m/s", levels=3),
    "wind_arm": OpenInput(
        "Its arm ahead of the centre of gravity [m]", 0, 1, "Within the body", levels=3
    ),
    "pid": OpenInput("Bandwidth of the PID [rad/s]", 2.5, 40, _BANDWIDTH, log=True),
    "lqi": OpenInput("Bandwidth of the LQI [rad/s]", 2.5, 40, _BANDWIDTH, log=True),
}

BOTES = {
    "angle_unit": OpenInput(
        "Divisor of the weights of angles",
        1,
        math.degrees(1),
        "Table 2 has weights per degree: on squared degrees (1), or on squared radians (57.3)",
        log=True,
    ),
    "lag": OpenInput(
        "Share of the brakes' 100 ms that is a first-order lag",
        0,
        1,
        "A hydraulic brake has both dead time and lag",
    ),
    "load_sensitivity": OpenInput("Tyres' load sensitivity", 0.1, 0.4, "Road to off-road tyres"),
    "roll_share": OpenInput("Rear share of the roll stiffness", 0.5, 0.75, "The rear lets go"),
    "acceleration": OpenInput("From 30 to 40 km/h [m/s²]", 0.3, 1, "In 3 to 9 s"),
    "amplitude": OpenInput("Lane change's steer [deg]", 3, 7, "From near the grip to twice it"),
    "frequency": OpenInput("Its frequency [Hz]", 0.3, 0.5, "A change of lane in 33 to 55 m"),
}

JEONG = {
    "q_sideslip": OpenInput("Weight of the sideslip", 0.1, 10, _WEIGHT, log=True),
    "q_roll": OpenInput("Weight of roll and roll rate", 0.1, 10, _WEIGHT, log=True),
    "r": OpenInput("Factor on the weight of the yaw moment", 0.1, 10, _WEIGHT, log=True),
    "rho": OpenInput(
        "Factor on the sensitivities' weights",
        1,
        10,
        "From (14) as printed to what the search of (18) finds with our weights",
        log=True,
    ),
    "reference_time": OpenInput("Reference's lags [s]", 0.05, 0.5, "Up to the bus's own"),
    "steer": OpenInput("Factor on our steer angles", 0.7, 1.3, "About where the bus is lost"),
    "grip_use": OpenInput("Share of the grip that the driver plans with", 0.6, 1, "Calm to bold"),
    "drive": OpenInput(
        "Most acceleration that the drive asks for [m/s²]",
        0,
        1,
        'Table II says "Const. Speed", yet its buses slow down; 175 kW give 1 m/s² at 80 km/h',
    ),
}

ELMI = {
    "mu": OpenInput("Friction", 0.7, 1.2, "A dry road"),
    "r": OpenInput("Weight of the steer angle in Tables 1 to 3", 2, 200, _WEIGHT, log=True),
    "angle": OpenInput("Steer angle of the J-turn [deg]", 2, 10, "Up to the harmonic input's"),
    "tyre_shape": OpenInput("Pacejka's C", 1.2, 1.6, "Usual for a side force"),
}
