"""The prediction model of `nmpc_delay`: the paper's, with roll, pitch and combined slip.

The state is (sideslip, yaw rate, speed, roll, roll rate, ay, ax). The two accelerations are
states so that the wheel loads follow from the state alone. ax lags as the body's pitch does.
"""

from __future__ import annotations

import math

from sideslip._base.units import GRAVITY
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.model import MIN_SPEED, DoubleTrack, clip

_RISE = 0.015
"""The slope of the front tyres' curve beyond its peak, as a share of their stiffness."""
_MAX_GRIP_SHARE = 0.95
"""The most of its grip that a tyre gives to braking or driving. It keeps the ellipse smooth."""
_EVASION_SHARE = 0.75
"""The share of the front wheels' margin of load that an evasion may use."""
_PITCH_LAG, _PITCH_OVERSHOOT = 0.1, 1.3
"""A lag in s, and a gain. They stand for the lightly damped pitch of a body."""


class RollingDoubleTrack(DoubleTrack):
    """A double-track model whose sprung mass rolls on its suspension."""

    def steady_body(self, ay: ca.SX) -> ca.SX:
        """The last four states in a steady turn."""
        body = self.c.body
        sway = self.c.mass * body.sway_arm
        roll = sway * ay / (ca.sum1(body.roll_stiffness) - sway * GRAVITY)
        return ca.vertcat(roll, 0, ay, 0)

    def load_transfer(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        """For each axle, the load that moves to the right wheel, and the mean load of a wheel."""
        c, body = self.c, self.c.body
        roll, roll_rate, ay, ax = ca.vertsplit(state[3:])
        static = self.static_load[[0, 2]]
        links = 2 * static / GRAVITY * (c.cg_height - body.sway_arm) * ay
        moment = body.roll_stiffness * roll + body.roll_damping * roll_rate + links
        pitch = c.mass * c.cg_height / (2 * (c.cg_to_front + c.cg_to_rear)) * ax
        return moment / c.track, static + ca.vertcat(-pitch, pitch)

    def loads(self, state: ca.SX) -> ca.SX:
        transfer, mean = self.load_transfer(state)
        front, rear = ca.vertsplit(clip(transfer, mean))
        return mean[[0, 0, 1, 1]] + ca.vertcat(-front, front, -rear, rear)

    def sway_speed(self, state: ca.SX) -> ca.SX:
        return self.c.body.sway_arm * state[4]

    def combined_forces(self, state: ca.SX, steer: ca.SX, braking: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The lateral and the braking forces, on a friction ellipse.

        Here the front tyres' curve keeps rising a little beyond its peak. Where it falls,
        steering further into a slide sheds front force too, and a solver would settle for that.
        """
        slips, loads, peak = self.slips(state, steer), self.loads(state), self._front_peak_slip()
        lateral = self.magic_formula(ca.vertcat(clip(slips[:2], peak), slips[2:]), loads)
        lateral[:2] -= _RISE * self.stiffness[:2] * clip(slips[:2], 5 * peak)
        grip = self.grip(loads)
        share = clip(braking / ca.fmax(grip, 1e-9), _MAX_GRIP_SHARE)
        return lateral * ca.sqrt(1 - share**2), share * grip

    def step(self, state: ca.SX, steer: ca.SX, braking: ca.SX, drift: ca.SX, dt: ca.SX) -> ca.SX:
        """Euler's rule for the motion in the plane, and the trapezoidal rule for the roll.

        `drift` is added to the rates of sideslip and yaw rate.
        """
        c, body = self.c, self.c.body
        _, yaw_rate, speed, roll, roll_rate, _, ax = ca.vertsplit(state)
        lateral, braking = self.combined_forces(state, steer, braking)
        rates = self.rates(state, lateral, braking) + ca.vertcat(drift, 0)
        ay = speed * (rates[0] + yaw_rate)

        sway = c.mass * body.sway_arm
        stiffness = ca.sum1(body.roll_stiffness) - sway * GRAVITY
        damping = ca.sum1(body.roll_damping) + dt / 2 * stiffness
        # The suspension of a lifted wheel adds no more to the restoring moment.
        transfer, mean = self.load_transfer(state)
        lost = c.track * ca.sum1(transfer - clip(transfer, mean))
        moment = sway * ay + lost - stiffness * roll - damping * roll_rate
        change = dt / (body.roll_inertia + dt / 2 * damping) * moment
        return ca.vertcat(
            state[:3] + self.stable_steps(speed, dt) * rates,
            roll + dt * (roll_rate + change / 2),
            roll_rate + change,
            ay,
            ax + (1 - ca.exp(-dt / _PITCH_LAG)) * (_PITCH_OVERSHOOT * rates[2] - ax),
        )

    def lift_ratio(self, state: ca.SX) -> ca.SX:
        """The largest share of its static load that a wheel loses. From 1 on it is lifted."""
        transfer, mean = self.load_transfer(state)
        return 1 + ca.mmax((ca.fabs(transfer) - mean) / self.static_load[[0, 2]])

    def envelope(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The larger rear slip angle and each axle's load transfer, and their bounds.

        The transfer is scaled to the yaw rate that causes it in a rigid vehicle, as in (32).
        """
        c = self.c
        slip = ca.atan(ca.norm_inf(self.slips(state, ca.SX(0))[2:]))
        transfer, mean = self.load_transfer(state)
        static = self.static_load[[0, 2]]
        # In an evasion the inner rear wheel may lift, but not the front one as well.
        allowance = c.rollover.evasion * ca.vertcat(_EVASION_SHARE * (1 - c.rollover_fraction), 1)
        room = mean + (c.rollover_fraction + allowance - 1) * static
        scale = self.tipping_acceleration() / ca.fmax(state[2], MIN_SPEED) / static
        return ca.vertcat(slip, scale * transfer), ca.vertcat(c.slip_bound(), scale * room)

    def _front_peak_slip(self) -> ca.SX:
        """Where the Magic Formula's sine reaches 1 at static load, by Newton's method."""
        c, e = self.c.tyre_shape, self.c.tyre_curvature
        x = goal = ca.tan(math.pi / 2 / ca.fmax(c, 1.1))
        for _ in range(3):
            x -= (x - e * (x - ca.atan(x)) - goal) / (1 - e * x**2 / (1 + x**2))
        return x * c * self.c.mu * self.static_load[0] / self.stiffness[0]
