"""The values that follow from a vehicle's keys, by which an engineer recognises the vehicle."""

from __future__ import annotations

import math

from sideslip._base.units import GRAVITY
from sideslip._vehicle.vehicle import Vehicle

_SPEED = 100 / 3.6


def derived_values(vehicle: Vehicle) -> list[tuple[str, float, str]]:
    """A label, a value and its unit. The handling is that of the linear bicycle model."""
    v, gradient = vehicle, vehicle.understeer_gradient
    front, rear = v.effective_cornering_stiffness_front, v.effective_cornering_stiffness_rear
    rows = [
        ("Mass", v.mass, "kg"),
        ("Wheelbase", v.wheelbase, "m"),
        ("Load on the front axle", 100 * v.cg_to_rear / v.wheelbase, "%"),
        ("Dynamic index", v.yaw_inertia / (v.mass * v.cg_to_front * v.cg_to_rear), ""),
        ("Static stability factor", v.track / (2 * v.cg_height), ""),
        ("Effective cornering stiffness, front", front / 1e3, "kN/rad"),
        ("Effective cornering stiffness, rear", rear / 1e3, "kN/rad"),
        ("Understeer gradient", math.degrees(gradient * GRAVITY), "deg/g"),
        ("Roll gradient", math.degrees(v.roll_gradient * GRAVITY), "deg/g"),
    ]
    if abs(gradient) > 1e-9:
        label = "Characteristic speed" if gradient > 0 else "Critical speed"
        rows.append((label, 3.6 * math.sqrt(v.wheelbase / abs(gradient)), "km/h"))
    if (length := v.wheelbase + gradient * _SPEED**2) > 0:
        frequency = math.sqrt(front * rear * v.wheelbase * length / (v.mass * v.yaw_inertia))
        yaw_damping = (front * v.cg_to_front**2 + rear * v.cg_to_rear**2) / v.yaw_inertia
        damping = (yaw_damping + (front + rear) / v.mass) / (2 * frequency)
        rows += [
            ("Yaw rate gain at 100 km/h", _SPEED / length, "1/s"),
            ("Yaw natural frequency at 100 km/h", frequency / _SPEED / (2 * math.pi), "Hz"),
            ("Yaw damping ratio at 100 km/h", damping, ""),
        ]
    return rows
