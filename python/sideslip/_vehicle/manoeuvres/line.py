"""The line that a practised driver takes through a course, and how they correct errors.

Both rest on the linear bicycle. It is all NumPy, since a warm run must not import SciPy.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._vehicle.course import Course
from sideslip._vehicle.vehicle import Vehicle

KNOTS = 64
"""The points of a line. The steer angle is linear between them."""

Y, YAW, VY, YAW_RATE, STEER, STEER_RATE = range(6)

_SUBSTEPS = 4
_RUN_OUT = 10.0
"""m beyond the last cone, in which the vehicle straightens up."""
_SMOOTHING = 0.15
"""s. Steering that changes within this time costs as much as the grip that it asks for."""
_CLEARANCE_PENALTY = 30.0
"""A metre of intrusion costs as much as this RMS curvature, in units of 1/(100 m)."""
_LIMIT_PENALTY = 100.0
"""The same for doubling a limit of the tyres or of the steer rate."""


class Limits(NamedTuple):
    clearance: float
    """m between the body and the lanes' edges."""
    acceleration: float
    """m/s2: each axle's lateral force over the mass that it carries."""
    steer_rate: float


class Line(NamedTuple):
    x: np.ndarray
    states: np.ndarray
    """One row per point: y, yaw, vy, yaw rate, steer."""


@lru_cache(maxsize=64)
def plan_line(course: Course, vehicle: Vehicle, speed: float, limits: Limits) -> Line:
    """The line that asks least of the tyres and keeps within the limits.

    It begins straight ahead as the nose enters. If not all can hold, the clearance gives way.
    """
    first, last = course.lanes[0], course.lanes[-1]
    start, end = first.start - course.outline.front, last.end + course.outline.rear + _RUN_OUT
    x = np.linspace(start, end, (KNOTS - 1) * _SUBSTEPS + 1)
    response = _response(_bicycle(vehicle, speed), (x[1] - x[0]) / speed)

    demand = _demand(response, vehicle, speed)
    as_curvature = np.array([[speed**-2], [speed**-2], [_SMOOTHING / vehicle.wheelbase]])
    effort = np.vstack(100 / np.sqrt(KNOTS) * as_curvature * demand)
    final = response[-1, : STEER + 1] * [[1], [10], [10 / speed], [100 / speed], [30]]
    rows = np.vstack([effort, _CLEARANCE_PENALTY * final])
    wanted = np.zeros(len(rows))
    wanted[len(effort) + Y] = _CLEARANCE_PENALTY * last.centre

    constraints, bounds = _lane_constraints(course, x, response, limits.clearance)
    largest = np.array([[limits.acceleration], [limits.acceleration], [limits.steer_rate]])
    used = np.vstack(demand / np.maximum(largest, 1e-3))
    constraints = np.vstack(
        [_CLEARANCE_PENALTY * constraints, _LIMIT_PENALTY * used, -_LIMIT_PENALTY * used]
    )
    bounds = np.concatenate([_CLEARANCE_PENALTY * bounds, np.full(2 * len(used), _LIMIT_PENALTY)])
    rates = _penalised_least_squares(rows, wanted, constraints, bounds)
    return Line(x[::_SUBSTEPS], response[::_SUBSTEPS, : STEER + 1] @ rates)


def preview_gains(vehicle: Vehicle, speed: float, preview_time: float) -> np.ndarray:
    """The steer per unit of error in y, yaw, vy and yaw rate."""
    weights, free = preview_law(vehicle, speed, preview_time, points=20)
    return weights @ free


def preview_law(
    vehicle: Vehicle, speed: float, preview_time: float, points: int
) -> tuple[np.ndarray, np.ndarray]:
    """`weights` and `free` of steer = weights (the line's y at each point ahead - free state).

    After MacAdam, "Application of an optimal preview control for simulation of closed-loop
    automobile driving": the one angle that, if held, least misses the line over the preview.
    """
    transition = _expm(_bicycle(vehicle, speed) * preview_time / points)
    ahead = [transition[Y]]
    for _ in range(points - 1):
        ahead.append(ahead[-1] @ transition)
    free, forced = np.array(ahead)[:, :STEER], np.array(ahead)[:, STEER]
    return forced / (forced @ forced), free


def _axle_forces(vehicle: Vehicle, speed: float) -> np.ndarray:
    """The front and the rear lateral force per unit of each state."""
    slip = np.zeros((2, 6))
    slip[:, VY] = 1 / speed
    slip[:, YAW_RATE] = vehicle.cg_to_front / speed, -vehicle.cg_to_rear / speed
    slip[0, STEER] = -1
    return -slip * [
        [vehicle.effective_cornering_stiffness_front],
        [vehicle.effective_cornering_stiffness_rear],
    ]


def _bicycle(vehicle: Vehicle, speed: float) -> np.ndarray:
    """The matrix of the states' rates, for a constant steer rate."""
    front, rear = _axle_forces(vehicle, speed)
    rates = np.zeros((6, 6))
    rates[Y, [YAW, VY]] = speed, 1
    rates[YAW, YAW_RATE] = rates[STEER, STEER_RATE] = 1
    rates[VY] = (front + rear) / vehicle.mass
    rates[VY, YAW_RATE] -= speed
    rates[YAW_RATE] = vehicle.cg_to_front * front - vehicle.cg_to_rear * rear
    rates[YAW_RATE] /= vehicle.yaw_inertia
    return rates


def _expm(matrix: np.ndarray) -> np.ndarray:
    """By scaling, the (1, 1) Pade approximant, and squaring."""
    small, one = matrix / 2**17, np.eye(len(matrix))
    return np.linalg.matrix_power(np.linalg.solve(one - small, one + small), 2**16)


def _response(rates: np.ndarray, step: float) -> np.ndarray:
    """The states at each substep, per unit of steer rate between each pair of knots."""
    transition = _expm(rates * step)
    response = np.zeros(((KNOTS - 1) * _SUBSTEPS + 1, 6, KNOTS - 1))
    for i in range(len(response) - 1):
        response[i, STEER_RATE] = 0
        response[i, STEER_RATE, i // _SUBSTEPS] = 1
        response[i + 1] = transition @ response[i]
    return response


def _demand(response: np.ndarray, vehicle: Vehicle, speed: float) -> np.ndarray:
    """At each knot: the front and the rear force per carried mass, and the steer rate."""
    masses = np.array([[vehicle.static_load_front], [vehicle.static_load_rear]]) / GRAVITY
    outputs = np.vstack([_axle_forces(vehicle, speed) / masses, np.eye(6)[STEER_RATE]])
    return outputs @ response[:-1:_SUBSTEPS]


def _lane_constraints(
    course: Course, x: np.ndarray, response: np.ndarray, clearance: float
) -> tuple[np.ndarray, np.ndarray]:
    """`constraints @ rates <= bounds` keeps points along the body inside points along each lane."""
    front, rear, half_width = course.outline
    constraints, bounds = [], []
    for lane in course.lanes:
        post, ahead = np.meshgrid(
            np.linspace(lane.start, lane.end, 9), np.linspace(-rear, front, 5)
        )
        index = np.interp((post - ahead).ravel(), x, np.arange(len(x)))
        below, part = index.astype(int), (index % 1)[:, None, None]
        there = (1 - part) * response[below, :VY] + part * response[below + 1, :VY]
        offset = there[:, Y] + ahead.reshape(-1, 1) * there[:, YAW]
        spare = max((lane.left - lane.right) / 2 - half_width - clearance, 0)
        constraints += [offset, -offset]
        bounds += [np.full(len(offset), spare + side * lane.centre) for side in (1, -1)]
    return np.vstack(constraints), np.concatenate(bounds)


def _penalised_least_squares(
    rows: np.ndarray, wanted: np.ndarray, constraints: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """Minimise |rows z - wanted|^2 + |max(constraints z - bounds, 0)|^2 by damped Newton steps."""

    def cost(z: np.ndarray) -> float:
        return np.sum((rows @ z - wanted) ** 2) + np.sum(
            np.maximum(constraints @ z - bounds, 0) ** 2
        )

    hessian, rhs = rows.T @ rows, rows.T @ wanted
    z = np.zeros(rows.shape[1])
    for _ in range(200):
        over = constraints @ z > bounds
        active = constraints[over]
        newton = np.linalg.solve(hessian + active.T @ active, rhs + active.T @ bounds[over])
        if np.array_equal(constraints @ newton > bounds, over):
            return newton
        share, now = 1.0, cost(z)
        while share > 1e-6 and cost(z + share * (newton - z)) > now:
            share /= 2
        z = z + share * (newton - z)
    return z
