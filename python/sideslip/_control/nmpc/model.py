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
        across, along = _steered(vy, vx, steer)
        return across / ca.fmax(ca.fabs(along), _CRAWL)

    def loads(self, state: ca.SX) -> ca.SX:
        """Rigid load transfer, (10) to (15)."""
        _, yaw_rate, speed = ca.vertsplit(state)
        # No road gives more than mu g, though r V exceeds it by far in a spin.
        most = ca.fmin(self.c.mu * GRAVITY / self._tipping_acceleration(), 1)
        shift = ca.fmin(ca.fmax(yaw_rate * speed / self._tipping_acceleration(), -most), most)
        return self.static_load * ca.vertcat(1 - shift, 1 + shift, 1 - shift, 1 + shift)

    def grip(self, loads: ca.SX) -> ca.SX:
        """The radius of each tyre's friction circle."""
        return peak_force(loads, self.c.mu, self.static_load, self.c)

    def lateral_forces(self, state: ca.SX, steer: ca.SX) -> ca.SX:
        """Pacejka 89, for freely rolling tyres."""
        slips, loads = self.slips(state, steer), self.loads(state)
        return lateral_force_at_slip(
            slips, loads, self.c.mu, self.stiffness, self.static_load, self.c
        )

    def combined_forces(
        self, state: ca.SX, steer: ca.SX, braking: ca.SX, most: float
    ) -> tuple[ca.SX, ca.SX]:
        """The lateral and braking forces in the vehicle's axes, on a friction ellipse.

        A tyre gives no more than the share `most` of its grip to braking or driving.
        """
        grip = self.grip(self.loads(state))
        share = ca.fmin(ca.fmax(braking / ca.fmax(grip, 1e-9), -most), most)
        lateral = self.lateral_forces(state, steer) * ca.sqrt(1 - share**2)
        return _steered(lateral, share * grip, steer)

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


def _steered(lateral: ca.SX, other: ca.SX, steer: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Turn the front wheels' components: velocities into their axes, or forces out of them."""
    cos, sin = ca.cos(steer), ca.sin(steer)
    return (
        ca.vertcat(lateral[:2] * cos - other[:2] * sin, lateral[2:]),
        ca.vertcat(other[:2] * cos + lateral[:2] * sin, other[2:]),
    )
