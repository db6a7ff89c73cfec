"""The vehicle as the controller sees it: sections 2.1, 2.2 and 3.3 of the paper.

The state is (sideslip, yaw rate, speed). Wheels are in the order fl, fr, rl, rr.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from sideslip._base.units import GRAVITY
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._vehicle.pacejka import lateral_force, peak_force

SymbolicBlock = Any
"""A controller while it is traced: its fields, and those of its parts, are symbols."""

MIN_SPEED = 0.5
"""m/s. Speeds are kept above it where they divide."""


class DoubleTrack:
    """The nonlinear prediction model, with the parameters of the controller `c`."""

    def __init__(self, c: SymbolicBlock) -> None:
        self.c = c
        front, rear, side = c.cg_to_front, -c.cg_to_rear, c.track / 2
        self.x = ca.vertcat(front, front, rear, rear)
        self.y = ca.vertcat(side, -side, side, -side)
        axles = c.mass * GRAVITY * ca.vertcat(c.cg_to_rear, c.cg_to_front) / (front - rear)
        self.static_load = _per_tyre(axles)
        self.stiffness = _per_tyre(
            ca.vertcat(c.cornering_stiffness_front, c.cornering_stiffness_rear)
        )

    def slips(self, state: ca.SX, steer: ca.SX) -> ca.SX:
        """The tangent of each tyre's slip angle, (6) to (9)."""
        sideslip, yaw_rate, speed = ca.vertsplit(state[:3])
        vx = speed * ca.cos(sideslip) - yaw_rate * self.y
        vy = speed * ca.sin(sideslip) + yaw_rate * self.x + self.sway_speed(state)
        cos, sin = ca.cos(steer), ca.sin(steer)
        along = ca.vertcat(vx[:2] * cos + vy[:2] * sin, vx[2:])
        across = ca.vertcat(vy[:2] * cos - vx[:2] * sin, vy[2:])
        return across / ca.fmax(ca.fabs(along), MIN_SPEED)

    def sway_speed(self, state: ca.SX) -> ca.SX:
        """The lateral speed that roll gives the tyres. The paper has no roll."""
        return ca.SX(0)

    def loads(self, state: ca.SX) -> ca.SX:
        """Rigid load transfer, (10) to (15)."""
        _, yaw_rate, speed = ca.vertsplit(state[:3])
        shift = clip(yaw_rate * speed / self.tipping_acceleration(), 1)
        return self.static_load * ca.vertcat(1 - shift, 1 + shift, 1 - shift, 1 + shift)

    def grip(self, loads: ca.SX) -> ca.SX:
        """The radius of each tyre's friction circle."""
        return peak_force(loads, self.c.mu, self.static_load, self.c)

    def lateral_forces(self, state: ca.SX, steer: ca.SX) -> ca.SX:
        """Pacejka 89, for freely rolling tyres."""
        return self.magic_formula(self.slips(state, steer), self.loads(state))

    def rates(self, state: ca.SX, lateral: ca.SX, braking: ca.SX) -> ca.SX:
        """The state's derivative under these tyre forces: (5), (17) and (18)."""
        _, yaw_rate, speed = ca.vertsplit(state[:3])
        return ca.vertcat(
            ca.sum1(lateral) / (self.c.mass * ca.fmax(speed, MIN_SPEED)) - yaw_rate,
            (ca.dot(self.x, lateral) + ca.dot(self.y, braking)) / self.c.yaw_inertia,
            -ca.sum1(braking) / self.c.mass,
        )

    def advance(self, rates: Callable[[ca.SX], ca.SX], state: ca.SX, duration: ca.SX) -> ca.SX:
        """One step of the explicit midpoint rule."""
        step = self.stable_steps(state[2], duration)
        return state + step * rates(state + step / 2 * rates(state))

    def stable_steps(self, speed: ca.SX, duration: ca.SX) -> ca.SX:
        """The time step of sideslip, yaw rate and speed.

        At low speed the lateral motion settles faster than an explicit rule can follow. It is then
        slowed to the rule's limit of stability, which leaves its steady states where they are.
        """
        damping = ca.dot(self.stiffness, 1 / self.c.mass + self.x**2 / self.c.yaw_inertia)
        lateral = ca.fmin(duration, 2 * ca.fmax(speed, MIN_SPEED) / damping)
        return ca.vertcat(lateral, lateral, duration)

    def envelope(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The rear slip angles and the yaw rate, and their bounds: (28), (29) and (32)."""
        c = self.c
        slip_angles = ca.atan(self.slips(state, ca.SX(0))[2:])
        slip_bound = c.slip_bound()
        yaw_bound = c.rollover_fraction * self.tipping_acceleration() / ca.fmax(state[2], MIN_SPEED)
        return ca.vertcat(slip_angles, state[1]), ca.vertcat(slip_bound, slip_bound, yaw_bound)

    def magic_formula(self, slips: ca.SX, loads: ca.SX) -> ca.SX:
        """The lateral force of each freely rolling tyre."""
        c = self.c
        return lateral_force(slips, loads, c.mu, self.stiffness, self.static_load, c)

    def tipping_acceleration(self) -> ca.SX:
        """(31)."""
        return GRAVITY * self.c.track / (2 * self.c.cg_height)


def reference_step(
    c: SymbolicBlock, speed: ca.SX, duration: ca.SX
) -> Callable[[ca.SX, ca.SX], ca.SX]:
    """The linear reference model (2) over `duration`, from (state, driver's steer) to state.

    U sets the front stiffness by (4). The rear keeps the vehicle's, since no steering of the
    front wheels can change the rear slip that a lateral acceleration takes.
    """
    lf, lr, mass, inertia = c.cg_to_front, c.cg_to_rear, c.mass, c.yaw_inertia
    rear = c.cornering_stiffness_rear
    rear_compliance = mass * lf / (lf + lr) / rear
    # The reference must stay stable: oversteer may at most double its yaw gain.
    limit = ca.fmin((lf + lr) / speed**2, rear_compliance) / 2
    oversteer = ca.fmin(c.U * math.radians(1) / GRAVITY, limit)
    front = mass * lr / (lf + lr) / (rear_compliance - oversteer)

    moment = rear * lr - front * lf
    a = duration * ca.blockcat(
        [
            [-(front + rear) / (mass * speed), moment / (mass * speed**2) - 1],
            [moment / inertia, -(front * lf**2 + rear * lr**2) / (inertia * speed)],
        ]
    )
    e = duration * ca.vertcat(front / (mass * speed), front * lf / inertia)
    # A second-order approximation of exp(a) that, like it, vanishes for a stiff model.
    transition = ca.inv_minor(ca.SX.eye(2) - a + a @ a / 2)
    forcing = transition @ (e - a @ e / 2)
    return lambda state, steer: transition @ state + forcing * steer


def _per_tyre(axles: ca.SX) -> ca.SX:
    return axles[[0, 0, 1, 1]] / 2


def clip(value: ca.SX, limit: ca.SX) -> ca.SX:
    """`value`, kept within `limit` either way."""
    return ca.fmin(ca.fmax(value, -limit), limit)
