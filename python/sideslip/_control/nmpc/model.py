"""The vehicle as the controller sees it: sections 2.1, 2.2 and 3.3 of the paper.

The state is (sideslip, yaw rate, speed). Wheels are in the order fl, fr, rl, rr.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import casadi as ca

from sideslip._base.units import GRAVITY
from sideslip._vehicle.pacejka import lateral_force_at_slip, peak_force

if TYPE_CHECKING:
    from sideslip._control.nmpc.controller import Controller

_CRAWL = 0.5
"""m/s. Speeds are kept above it where they divide."""
_RISE = 0.015
"""The slope of the front tyres' curve beyond its peak, as a share of their stiffness."""
_SLIDING = 0.95
"""The most of its grip that a tyre gives to braking or driving. It keeps the ellipse smooth."""


class DoubleTrack:
    """The nonlinear prediction model, with the parameters of the controller `c`."""

    def __init__(self, c: Controller) -> None:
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
        sideslip, yaw_rate, speed = ca.vertsplit(state)
        vx = speed * ca.cos(sideslip) - yaw_rate * self.y
        vy = speed * ca.sin(sideslip) + yaw_rate * self.x
        cos, sin = ca.cos(steer), ca.sin(steer)
        along = ca.vertcat(vx[:2] * cos + vy[:2] * sin, vx[2:])
        across = ca.vertcat(vy[:2] * cos - vx[:2] * sin, vy[2:])
        return across / ca.fmax(ca.fabs(along), _CRAWL)

    def loads(self, state: ca.SX) -> ca.SX:
        """Rigid load transfer, (10) to (15)."""
        _, yaw_rate, speed = ca.vertsplit(state)
        shift = _clip(yaw_rate * speed / self._tipping_acceleration(), 1)
        return self.static_load * ca.vertcat(1 - shift, 1 + shift, 1 - shift, 1 + shift)

    def grip(self, loads: ca.SX) -> ca.SX:
        """The radius of each tyre's friction circle."""
        return peak_force(loads, self.c.mu, self.static_load, self.c)

    def lateral_forces(self, state: ca.SX, steer: ca.SX) -> ca.SX:
        """Pacejka 89, for freely rolling tyres."""
        return self._magic_formula(self.slips(state, steer), self.loads(state))

    def combined_forces(self, state: ca.SX, steer: ca.SX, braking: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The lateral and the braking forces, on a friction ellipse. Not in the paper.

        Here the front tyres' curve keeps rising a little beyond its peak. Where it falls,
        steering further into a slide sheds front force too, and a solver would settle for that.
        """
        slips, loads, peak = self.slips(state, steer), self.loads(state), self._front_peak_slip()
        lateral = self._magic_formula(ca.vertcat(_clip(slips[:2], peak), slips[2:]), loads)
        lateral[:2] -= _RISE * self.stiffness[:2] * _clip(slips[:2], 5 * peak)
        grip = self.grip(loads)
        share = _clip(braking / ca.fmax(grip, 1e-9), _SLIDING)
        return lateral * ca.sqrt(1 - share**2), share * grip

    def rates(self, state: ca.SX, lateral: ca.SX, braking: ca.SX) -> ca.SX:
        """The state's derivative under these tyre forces: (5), (17) and (18)."""
        _, yaw_rate, speed = ca.vertsplit(state)
        return ca.vertcat(
            ca.sum1(lateral) / (self.c.mass * ca.fmax(speed, _CRAWL)) - yaw_rate,
            (ca.dot(self.x, lateral) + ca.dot(self.y, braking)) / self.c.yaw_inertia,
            -ca.sum1(braking) / self.c.mass,
        )

    def advance(self, rates: Callable[[ca.SX], ca.SX], state: ca.SX, duration: ca.SX) -> ca.SX:
        """One step of the explicit midpoint rule.

        At low speed the lateral motion settles faster than that rule can follow. It is then
        slowed to the rule's limit of stability, which leaves its steady states where they are.
        """
        damping = ca.dot(self.stiffness, 1 / self.c.mass + self.x**2 / self.c.yaw_inertia)
        lateral = ca.fmin(duration, 2 * ca.fmax(state[2], _CRAWL) / damping)
        step = ca.vertcat(lateral, lateral, duration)
        return state + step * rates(state + step / 2 * rates(state))

    def envelope(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The rear slip angles and the yaw rate, and their bounds: (28), (29) and (32)."""
        c = self.c
        slip_angles = ca.atan(self.slips(state, ca.SX(0))[2:])
        slip_bound = c.rear_slip_limit * c.mu
        yaw_bound = c.rollover_fraction * self._tipping_acceleration() / ca.fmax(state[2], _CRAWL)
        return ca.vertcat(slip_angles, state[1]), ca.vertcat(slip_bound, slip_bound, yaw_bound)

    def _magic_formula(self, slips: ca.SX, loads: ca.SX) -> ca.SX:
        c = self.c
        return lateral_force_at_slip(slips, loads, c.mu, self.stiffness, self.static_load, c)

    def _front_peak_slip(self) -> ca.SX:
        """Where the Magic Formula's sine reaches 1 at static load, by Newton's method."""
        c, e = self.c.tyre_shape, self.c.tyre_curvature
        x = goal = ca.tan(math.pi / 2 / ca.fmax(c, 1.1))
        for _ in range(3):
            x -= (x - e * (x - ca.atan(x)) - goal) / (1 - e * x**2 / (1 + x**2))
        return x * c * self.c.mu * self.static_load[0] / self.stiffness[0]

    def _tipping_acceleration(self) -> ca.SX:
        """(31)."""
        return GRAVITY * self.c.track / (2 * self.c.cg_height)


def reference_step(c: Controller, speed: ca.SX, duration: ca.SX) -> Callable[[ca.SX, ca.SX], ca.SX]:
    """The linear reference model (2) over `duration`, from (state, driver's steer) to state.

    U sets the front stiffness by (4). The rear keeps the vehicle's, since no steering of the
    front wheels can change the rear slip that a lateral acceleration takes.
    """
    lf, lr, mass, inertia = c.cg_to_front, c.cg_to_rear, c.mass, c.yaw_inertia
    rear = c.cornering_stiffness_rear
    rear_compliance = mass * lf / (lf + lr) / rear
    # The reference must stay stable: oversteer may at most double its yaw gain.
    most = ca.fmin((lf + lr) / speed**2, rear_compliance) / 2
    oversteer = ca.fmin(c.U * math.radians(1) / GRAVITY, most)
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


def _clip(value: ca.SX, most: ca.SX) -> ca.SX:
    return ca.fmin(ca.fmax(value, -most), most)
