"""The labels and display units of what the standard tests measure."""

from __future__ import annotations

import math

from sideslip._base.units import GRAVITY
from sideslip._report.style import engineering, labelled

_QUANTITIES = {
    "adhesion_utilisation": ("Share of the best deceleration", "%"),
    "mean_adhesion_utilisation": ("Mean share of the best deceleration", "%"),
    "lock_time": ("Longest wheel lock", "s"),
    "pedal": ("Pedal's demand", "m/s2"),
    "amplitude": ("Amplitude", "rad"),
    "ay_overshoot": ("Lateral acceleration: overshoot", "%"),
    "ay_peak_time": ("Lateral acceleration: time to peak", "s"),
    "ay_response_time": ("Lateral acceleration: time to 90%", "s"),
    "first_failed_amplitude": ("First amplitude that fails", "rad"),
    "fit_from": ("Fitted from", "m/s2"),
    "fit_to": ("Fitted to", "m/s2"),
    "limit_ay": ("Most lateral acceleration", "m/s2"),
    "multiple": ("Times A", ""),
    "peak_ay": ("Peak lateral acceleration", "m/s2"),
    "reference_angle": ("A, the angle for 0.3 g", "rad"),
    "steady_ay": ("Steady lateral acceleration", "m/s2"),
    "tip_up_speed": ("Tip-up speed", "m/s"),
    "two_wheel_lift": ("Two-wheel lift", "mm"),
    "yaw_rate_overshoot": ("Yaw rate: overshoot", "%"),
    "yaw_rate_peak_time": ("Yaw rate: time to peak", "s"),
    "yaw_rate_ratio_1000ms": ("Yaw rate after 1.00 s", "% of peak"),
    "yaw_rate_ratio_1750ms": ("Yaw rate after 1.75 s", "% of peak"),
    "yaw_rate_response_time": ("Yaw rate: time to 90%", "s"),
}
"""Label and unit. The others read well by their names, and `_UNITS` has their units."""
_UNITS = {
    **dict.fromkeys(("lateral_displacement", "lateral_deviation"), "m"),
    **dict.fromkeys(("deceleration", "best_deceleration"), "m/s2"),
    "intervention_time": "s",
    "peak_brake_change": "N.m",
    "peak_yaw_rate": "rad/s",
    "yaw_rate_gain": "1/s",
    **dict.fromkeys(("peak_roll", "peak_sideslip"), "rad"),
    **dict.fromkeys(("speed", "exit_speed", "required_speed", "highest_clean_speed"), "m/s"),
    **dict.fromkeys(("characteristic_speed", "critical_speed"), "m/s"),
    **dict.fromkeys(("understeer_gradient", "sideslip_gradient", "roll_gradient"), "deg/g"),
    **{name: unit for name, (_, unit) in _QUANTITIES.items()},
}
_FACTORS = {"mm": 1e3, "%": 100.0, "% of peak": 100.0, "deg/g": math.degrees(GRAVITY)}


def label_of(name: str) -> str:
    """A quantity's label, with its display unit."""
    text = _QUANTITIES[name][0] if name in _QUANTITIES else name.replace("_", " ").capitalize()
    return labelled(text, scale(name)[1])


def displayed(name: str, value: object) -> object:
    """A table's cell in the display unit."""
    return value * scale(name)[0] if isinstance(value, float) else value


def scale(name: str) -> tuple[float, str]:
    """The factor to a quantity's display unit, and that unit."""
    unit = _UNITS.get(name, "")
    return (_FACTORS[unit], unit) if unit in _FACTORS else engineering(unit)
