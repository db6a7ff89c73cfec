"""The controller with what the paper leaves as future work."""

from __future__ import annotations

import math

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.controller import PredictiveController, tunable
from sideslip._control.nmpc.driver import RolloverThreat, SteerPreview
from sideslip._control.nmpc.loops import simulate
from sideslip._control.nmpc.observer import Activation, DisturbanceObserver, SprungMass
from sideslip._control.nmpc.pending import PendingCommands
from sideslip._control.nmpc.problem import Problem
from sideslip._control.nmpc.roll_model import RollingDoubleTrack
from sideslip._control.parts.references import steady_sideslip, yaw_rate_at_grip
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig

NODES = 24
_DEG_PER_G = math.radians(1) / GRAVITY
_MAX_BRAKING_SHARE = 0.9
"""The share of a tyre's grip that braking may take."""
_MIN_BRAKING = 0.005
"""In g. A plan that never asks more of a brake would only drag, so the brakes stay off."""
_EVASION_BONUS = 0.4
"""The share by which an evasion widens the bounds on the rear slip and on the reference."""
_THREAT_DISCOUNT = 0.001
"""On the steering's weight under a threat of rollover. Braking would unload the rear wheels."""
_PAPERS_STEERING = 229183 * 1.55 / (2047 * 1.49)
"""The paper's vehicle's yaw moment per steer angle, over its mass and track."""
_SLIP_RANGE = (1.4, 2.1)
"""The default bound on the rear slip lies between these multiples of a linear tyre's slip at its
grip. Below them it would restrict a safe turn, and above them the tyre is past its peak."""


class NmpcDelay(PredictiveController):
    """Nonlinear model predictive steering and braking that allows for the actuators' delays.

    Commands that are still on their way fix the first nodes of the plan, and the first free
    node is what is sent now. Each wheel is braked by itself, at the price of lateral force.
    """

    drive_torque = reads("drive_torque", optional=True)
    brake_driver = reads("brake_driver", optional=True)

    horizon = Parameter(0.4, "s", "Horizon beyond the longer delay", minimum=0.05, maximum=1)
    steer_smoothing = tunable(0.35, "s", "Time in which an added steer angle fades")
    rollover_fraction = tunable(0.8, "1", "Share of its static load that a wheel may lose")
    weight_rollover = tunable(1e4, "s2/deg2", "Weight of load transfer beyond that, as a yaw rate")
    solver_budget = 28
    brake_wheel_limits = Parameter([math.inf] * 4, "N.m", "Largest torque of each brake", minimum=0)

    driver = SteerPreview()
    rollover = RolloverThreat()
    pending = PendingCommands()
    observer = DisturbanceObserver()
    activation = Activation()
    body = SprungMass()

    plan = State(np.zeros((5, NODES)), "", "Added steer angle less its centre; brake forces")

    def design(self, rig: Rig) -> None:
        super().design(rig)
        self.pending.design(rig)
        self.body.design(rig)
        own_gradient = -rig.vehicle.understeer_gradient / _DEG_PER_G
        slip = GRAVITY * self._rear_compliance()
        steering = self.cornering_stiffness_front * self.cg_to_front / (self.mass * self.track)
        self.set_defaults(
            # The paper's balance: a yaw moment costs the same by steering as by braking.
            weight_steer=self.weight_steer * (steering / _PAPERS_STEERING) ** 2,
            U=min(self.U, own_gradient),
            rear_slip_limit=np.clip(self.rear_slip_limit, *(slip * np.array(_SLIP_RANGE))),
            brake_wheel_limits=np.array(rig.actuators.brake.limits),
        )
        if self.weights == "handling":
            self.set_defaults(yaw_rate_threshold=0.0)
        else:
            self.set_defaults(weight_yaw_rate=2.0, weight_steer=2 * self.weight_steer)

    def step(self) -> None:
        super().step()
        self.pending.push(ca.vertcat(self.steer_cmd, self.brake_cmd / self.wheel_radius))

    def problem(self, measured: ca.SX) -> Problem:
        model, speed, edges = RollingDoubleTrack(self), measured[2], self._edges()
        state = self._observe(measured)
        driver = self.driver.update((edges[:-1] + edges[1:]) / 2)
        jerk = self.driver.rate * speed**2 / (self.cg_to_front + self.cg_to_rear)
        self.rollover.update(self._uncontrolled_lift(state, driver, edges[1]), jerk)
        reference, limit = self.references(speed, driver, edges[1]), self._yaw_rate_limit(speed)
        share = self.activation.update(state[:2], self.reference, reference[1, -1], limit)

        steer = share * self.steering * self.steer_limit
        spare = ca.fmax(_MAX_BRAKING_SHARE * model.grip(model.loads(state)) - self._pedals(), 0)
        strongest = ca.fmin(self.brake_limit, self.brake_wheel_limits) / self.wheel_radius
        brake = share * self.braking * ca.fmin(spare, strongest)
        limits = ca.vertcat(-steer, 0, 0, 0, 0), ca.vertcat(steer, brake)
        lower, upper = (bound - self._centre() for bound in self.pending.bounds(limits, edges))
        steering = (1 + self.steer_smoothing / self.period) * _THREAT_DISCOUNT**self.rollover.threat
        slacks = [2 * self.weight_rear_slip, *[self.weight_rollover] * 2]
        return Problem(
            start=state,
            advance=lambda x, u, driver: self._advance(x, u, driver, edges[1]),
            envelope=model.envelope,
            known=driver,
            reference=reference,
            lower=lower,
            upper=upper,
            # Two wheels that share a side's force equally cost what that side does.
            **self.si_weights(steering, [2] * 4, slacks),
        )

    def commands(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        threshold = (self.activation.yaw_rate_threshold > 0) * _MIN_BRAKING * self.mass * GRAVITY
        used = ca.vertcat(1, *[ca.mmax(self.plan[1:, :]) > threshold] * 4)
        command = self.pending.next_command(used * self.plan + self._centre(), self._edges())
        expected = self._advance(state, self.plan[:, 0], self.steer_driver, self.period)
        self.observer.expected, self.body.body_motion = expected[:2], expected[3:]
        return command[0], command[1:]

    def measurements(self) -> list[ca.SX]:
        return [*super().measurements(), self._pedals() / self.mass]

    def slip_bound(self) -> ca.SX:
        return self.rear_slip_limit * self._usable_friction()

    def aim(self, reference: ca.SX, speed: ca.SX) -> ca.SX:
        """No more than the road can sustain."""
        return reference / ca.fmax(
            ca.fabs(reference[1]) / yaw_rate_at_grip(self._usable_friction(), speed), 1
        )

    def _usable_friction(self) -> ca.SX:
        """A road that can lift a wheel is not slippery, so an evasion may use more of the tyres."""
        return self.mu * (1 + _EVASION_BONUS * self.rollover.evasion)

    def _observe(self, measured: ca.SX) -> ca.SX:
        """The model's state. At a fresh start the body is as in a steady turn."""
        _, yaw_rate, speed = ca.vertsplit(measured)
        length = self.cg_to_front + self.cg_to_rear - np.fmin(self.U, 0) * _DEG_PER_G * speed**2
        turn = speed * self.steer_driver / length
        steady = steady_sideslip(turn, speed, self.cg_to_rear, self._rear_compliance())
        self.observer.correct(
            self.activation.remove_offsets(measured[:2], ca.vertcat(steady, turn))
        )
        self.reference = ca.if_else(self.running, self.reference, self.observer.expected)
        limit = self._yaw_rate_limit(speed)
        at_start = RollingDoubleTrack(self).steady_body(speed * np.clip(yaw_rate, -limit, limit))
        body = ca.if_else(self.running, self.body.body_motion, at_start)
        return ca.vertcat(self.observer.expected, speed, body)

    def _uncontrolled_lift(self, state: ca.SX, driver: ca.SX, node: ca.SX) -> ca.SX:
        """The largest `lift_ratio` over the horizon, if the driver were left alone."""
        model, pedals = RollingDoubleTrack(self), self._pedals()
        uncontrolled = simulate(
            lambda x, steer: model.step(x, steer, pedals, self.observer.drift, node),
            model.lift_ratio,
            ca.vertcat(state[:-1], -ca.sum1(pedals) / self.mass),
            driver,
        )
        return ca.mmax(uncontrolled)

    def _advance(self, state: ca.SX, u: ca.SX, driver: ca.SX, duration: ca.SX) -> ca.SX:
        u = u + self._centre()
        steer, braking = driver + u[0], self._pedals() + u[1:]
        return RollingDoubleTrack(self).step(state, steer, braking, self.observer.drift, duration)

    def _yaw_rate_limit(self, speed: ca.SX) -> ca.SX:
        """Of a steady turn, by the road's friction or by rollover."""
        tipping = self.rollover_fraction * RollingDoubleTrack(self).tipping_acceleration()
        return np.fmax(np.fmin(self.mu * GRAVITY, tipping), 1e-6) / speed

    def _rear_compliance(self) -> ca.SX:
        """The rear slip angle per lateral acceleration."""
        share = self.cg_to_front / (self.cg_to_front + self.cg_to_rear)
        return share * self.mass / self.cornering_stiffness_rear

    def _pedals(self) -> ca.SX:
        """The braking force that the driver asks of each tyre; negative when driving."""
        return (self.brake_driver - self.drive_torque) / self.wheel_radius

    def _centre(self) -> ca.SX:
        """The controls that cost least, from which the plan counts.

        The steer angle's weight and a weight on leaving the last command add up to one
        parabola, whose vertex lies between that command and zero. An angle that opposes the
        driver's also shrinks as he unwinds the wheel.
        """
        decay = self.steer_smoothing / (self.steer_smoothing + self.period)
        last, side = self.pending.sent[0, 0], ca.sign(self.steer_driver)
        unwound = np.clip(-side * self.driver.rate * self.period, 0, ca.fmax(-side * last, 0))
        return ca.vertcat(decay * (last + side * unwound), 0, 0, 0, 0)

    def _edges(self) -> ca.SX:
        """The times at which the nodes begin and end."""
        return (self.pending.longest_delay + self.horizon) / NODES * ca.DM(range(NODES + 1)).T
