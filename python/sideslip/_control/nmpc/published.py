"""The controller as published."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._blocks.fields import State
from sideslip._control.nmpc.controller import Controller

if TYPE_CHECKING:
    from sideslip._control.nmpc.model import DoubleTrack
    from sideslip._control.nmpc.problem import Problem

NODES = 12


class Nmpc(Controller):
    """Nonlinear model predictive steering and braking, after Botes, Botha and Els."""

    plan = State(np.zeros((3, NODES)), "", "Added steer angle, left and right brake force")

    def problem(self, model: DoubleTrack, state: Any) -> Problem:
        import casadi as ca

        from sideslip._control.nmpc.problem import Problem

        node = self.horizon / NODES

        def advance(x: Any, u: Any, driver: Any) -> Any:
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
            start=state,
            advance=advance,
            envelope=model.envelope,
            known=driver,
            reference=self.references(state[2], driver, node),
            lower=ca.repmat(ca.vertcat(-steer, 0, 0), 1, NODES),
            upper=ca.repmat(ca.vertcat(steer, side, side), 1, NODES),
            **self.si_weights(1, 1, 1),
        )

    def commands(self, model: DoubleTrack, state: Any) -> tuple[Any, Any]:
        import casadi as ca

        steer, sides = self.plan[0, 0], self.plan[1:, 0]
        lateral = model.lateral_forces(state, self.steer_driver + steer)
        spare = ca.sqrt(ca.fmax((self.mu * model.loads(state)) ** 2 - lateral**2, 0))  # (19)
        # (20) to (22), and no wheel gets more than it has to spare.
        used = ca.fmin(sides / ca.fmax(spare[:2] + spare[2:], 1e-9), 1)
        return steer, spare * ca.repmat(used, 2)
