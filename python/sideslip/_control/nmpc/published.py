"""The controller as published."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import State
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.controller import PredictiveController
from sideslip._control.nmpc.model import DoubleTrack
from sideslip._control.nmpc.problem import Problem
from sideslip._vehicle.axles import front_and_rear
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.vehicle import Vehicle

NODES = 12


class Nmpc(PredictiveController):
    """Nonlinear model predictive steering and braking, after Botes, Botha and Els."""

    plan = State(np.zeros((3, NODES)), "", "Added steer angle, left and right brake force")

    def design(self, rig: Rig) -> None:
        super().design(rig)
        self.set_defaults(rollover_fraction=_wheel_lift_fraction(rig.vehicle))

    def problem(self, measured: ca.SX) -> Problem:
        model, node = DoubleTrack(self), self.horizon / NODES

        def advance(x: ca.SX, u: ca.SX, driver: ca.SX) -> ca.SX:
            steer = driver + u[0]  # (24)
            # Only the side of a brake force counts in (17) and (18), not the axle.
            braking = ca.vertcat(u[1:], 0, 0)
            return model.advance(
                lambda x: model.rates(x, model.lateral_forces(x, steer), braking), x, node
            )

        # (25) to (27): a control that is switched off has no room to move.
        steer = self.steering * self.steer_limit
        side = self.braking * 2 * self.brake_limit / self.wheel_radius
        driver = ca.repmat(self.steer_driver, 1, NODES)
        return Problem(
            start=measured,
            advance=advance,
            envelope=model.envelope,
            known=driver,
            reference=self.references(measured[2], driver, node),
            lower=ca.repmat(ca.vertcat(-steer, 0, 0), 1, NODES),
            upper=ca.repmat(ca.vertcat(steer, side, side), 1, NODES),
            **self.si_weights(1, [1, 1], [self.weight_rear_slip] * 2 + [self.weight_rollover]),
        )

    def commands(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        model = DoubleTrack(self)
        steer, sides = self.plan[0, 0], self.plan[1:, 0]
        lateral = model.lateral_forces(state, self.steer_driver + steer)
        spare = ca.sqrt(ca.fmax((self.mu * model.loads(state)) ** 2 - lateral**2, 0))  # (19)
        # (20) to (22), and no wheel gets more than it has to spare.
        used = ca.fmin(sides / ca.fmax(spare[:2] + spare[2:], 1e-9), 1)
        return steer, spare * ca.repmat(used, 2)


def _wheel_lift_fraction(v: Vehicle) -> float:
    """The share of the rigid limit (31) at which a sprung vehicle's first wheel has 20% left."""
    roll, through_links = v.roll_gradient, v.mass * v.cg_height - v.sprung_mass * v.roll_arm
    stiffness, load = front_and_rear(v, "roll_stiffness"), front_and_rear(v, "static_load")
    worst = max(stiffness * roll * v.mass * GRAVITY / load + through_links)
    return 0.8 * min(v.mass * v.cg_height / worst, 1)
