"""What `nmpc` and `nmpc_delay` share: signals, parameters, and the guards around the solver."""

from __future__ import annotations

import enum
import math
from typing import Literal

import numpy as np

from sideslip._blocks.block import Block
from sideslip._blocks.fields import Output, Parameter, Setting, State
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.model import reference_step
from sideslip._control.nmpc.problem import Problem
from sideslip._control.nmpc.solver import Solution, solve
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig

_PER_DEG2 = math.degrees(1) ** 2
_PAPERS_MASS = 2047.0
_RETRY = math.radians(1)
"""A second start is tried if the plan steers more than this, or its slacks cost more than this."""
_TRACKING_FACTOR = {"stability": 1.0, "handling": 1e4}
"""Table 2, and Table 3."""
_VEHICLE_KEYS = (
    "mass",
    "yaw_inertia",
    "cg_to_front",
    "cg_to_rear",
    "track",
    "cg_height",
    "wheel_radius",
    "tyre_shape",
    "tyre_curvature",
    "tyre_load_sensitivity",
    "tyre_stiffness_peak_load",
)


class Status(enum.IntEnum):
    """The values of `nmpc_status`. From `STANDBY` on, the commands are zero."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    STANDBY = 2
    BAD_MEASUREMENT = 3
    FAILED = 4


def _positive(default: float, unit: str, description: str) -> Parameter:
    return Parameter(default, unit, description, minimum=1e-6)


def tunable(
    default: float, unit: str, description: str, minimum: float = 0, maximum: float | None = None
) -> Parameter:
    """A parameter that may change during a run."""
    return Parameter(default, unit, description, minimum=minimum, maximum=maximum, tunable=True)


class PredictiveController(Block):
    """A subclass states its `problem` and turns the optimal `plan` into commands."""

    vx = reads("vx")
    sideslip = reads("sideslip")
    yaw_rate = reads("yaw_rate")
    steer_driver = reads("steer_driver")

    steer_cmd = writes("steer_cmd")
    brake_cmd = writes("brake_cmd")
    sideslip_ref = Output("rad", "Sideslip angle of the reference model")
    yaw_rate_ref = Output("rad/s", "Yaw rate of the reference model")
    rear_slip_bound = Output("rad", "Soft bound on the rear slip angles")
    nmpc_status = Output(
        "1", "0 converged, 1 iteration limit, 2 standby, 3 bad measurement, 4 failed"
    )
    nmpc_iterations = Output("1", "SQP iterations, each one a simulation of the horizon")
    nmpc_qp_iterations = Output("1", "Active sets tried in all those iterations")
    nmpc_cost = Output("1", "Cost of the plan")
    nmpc_kkt_residual = Output("1", "Largest projected gradient of the cost, scaled")

    steering = Parameter(True, "", "Use active front steering", tunable=True)
    braking = Parameter(True, "", "Use differential braking", tunable=True)
    mu = tunable(1.0, "1", "Friction coefficient that the controller assumes", maximum=5)
    U = Parameter(
        -0.1, "deg/g", "Understeer gradient of the reference; negative understeers", tunable=True
    )

    weights = Setting(Literal["stability", "handling"], "stability", "The paper's weight set")
    weight_sideslip = tunable(1.0, "1/deg2", "Weight of the sideslip error")
    weight_yaw_rate = tunable(1 / 2, "s2/deg2", "Weight of the yaw-rate error")
    weight_brake = tunable(1 / 3500, "1/N2", "Weight of each side's brake force", 1e-12)
    weight_steer = tunable(6e4 / 3, "1/deg2", "Weight of the added steer angle", 1e-6)
    weight_rear_slip = tunable(1e6, "1/deg2", "Weight of rear slip beyond its bound")
    weight_rollover = tunable(1e6, "s2/deg2", "Weight of yaw rate beyond the rollover bound")

    horizon = Parameter(0.24, "s", "Prediction horizon", minimum=0.02, maximum=1)
    rear_slip_limit = tunable(
        math.radians(7), "rad", "Bound on the rear slip angles at mu = 1", maximum=math.pi / 2
    )
    rollover_fraction = tunable(1.0, "1", "Share of a rigid vehicle's tipping limit to allow")
    steer_limit = tunable(math.radians(6), "rad", "Largest added steer angle")
    brake_limit = tunable(2500.0, "N.m", "Largest brake torque on one wheel")
    solver_budget = Parameter(
        2000.0, "1", "Most SQP iterations plus Riccati sweeps in a step", minimum=10
    )
    min_speed = Parameter(2.0, "m/s", "Forward speed below which it stands by", minimum=0.5)

    mass = _positive(_PAPERS_MASS, "kg", "Mass")
    yaw_inertia = _positive(2057.0, "kg.m2", "Yaw inertia")
    cg_to_front = _positive(1.55, "m", "From the centre of gravity to the front axle")
    cg_to_rear = _positive(1.25, "m", "From the centre of gravity to the rear axle")
    track = _positive(1.49, "m", "Track width")
    cg_height = _positive(0.4, "m", "Height of the centre of gravity")
    wheel_radius = _positive(0.38, "m", "Rolling radius")
    cornering_stiffness_front = _positive(229183.0, "N/rad", "Of the front axle")
    cornering_stiffness_rear = _positive(189076.0, "N/rad", "Of the rear axle")
    tyre_shape = _positive(1.3, "1", "Pacejka's C")
    tyre_curvature = Parameter(-1.0, "1", "Pacejka's E", maximum=1)
    tyre_load_sensitivity = Parameter(0.1, "1", "Friction lost per static load added", minimum=0)
    tyre_stiffness_peak_load = _positive(2.0, "1", "Static loads at which a tyre is stiffest")

    reference = State(np.zeros(2), "", "Sideslip and yaw rate of the reference model")
    running = State(0.0, "1", "1 if the last sample was solved")
    plan: ca.SX

    def design(self, rig: Rig) -> None:
        vehicle, steer, brake = rig.vehicle, rig.actuators.steer, rig.actuators.brake
        factor = _TRACKING_FACTOR[self.weights]
        heavier_wheel = max(vehicle.static_load_front, vehicle.static_load_rear) / 2
        self.set_defaults(
            **{key: getattr(vehicle, key) for key in _VEHICLE_KEYS},
            cornering_stiffness_front=vehicle.effective_cornering_stiffness_front,
            cornering_stiffness_rear=vehicle.effective_cornering_stiffness_rear,
            mu=rig.mu,
            weight_sideslip=factor,
            weight_yaw_rate=factor / 2,
            # The same deceleration costs the same, whatever the vehicle weighs.
            weight_brake=(_PAPERS_MASS / vehicle.mass) ** 2 / 3500,
            steer_limit=_finite(steer.limit, PredictiveController.steer_limit.default),
            brake_limit=_finite(max(brake.limits), 1.2 * heavier_wheel * vehicle.wheel_radius),
        )

    def problem(self, measured: ca.SX) -> Problem:
        """This sample's optimal control problem, from the measured sideslip, yaw rate and speed."""
        raise NotImplementedError

    def commands(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The added steer angle and the four brake forces that start off `self.plan`."""
        raise NotImplementedError

    def measurements(self) -> list[ca.SX]:
        """The inputs, in units in which a value of 1000 can only be a fault."""
        return [self.vx, self.sideslip, self.yaw_rate, self.steer_driver]

    def slip_bound(self) -> ca.SX:
        """The soft bound on the rear slip angles: (28)."""
        return self.rear_slip_limit * self.mu

    def aim(self, reference: ca.SX, speed: ca.SX) -> ca.SX:
        """The sideslip and yaw rate to track, given the state of the reference model."""
        return reference

    def step(self) -> None:
        valid = ca.logic_all(ca.fabs(ca.vertcat(*self.measurements())) < 1e3)
        active = ca.logic_and(valid, self.vx >= self.min_speed)
        # Otherwise the solver is given a vehicle that runs straight, and soon returns.
        speed = self.vx / ca.fmax(ca.cos(self.sideslip), 0.1)
        state = ca.vertcat(self.sideslip, self.yaw_rate, speed)
        state = ca.if_else(active, state, ca.vertcat(0, 0, self.min_speed))
        self.steer_driver = ca.if_else(active, self.steer_driver, 0)
        self.running = ca.logic_and(self.running, active)
        self.reference = ca.if_else(self.running, self.reference, state[:2])

        problem = self.problem(state)
        solution = self._solve(problem)
        self.plan = solution.plan
        steer, brake = self.commands(problem.start)
        numbers = ca.vertcat(solution.cost, solution.kkt_residual, steer, brake, self.reference)
        self.running = ca.logic_and(active, ca.logic_all(ca.fabs(numbers) < ca.inf))

        torque = ca.fmin(brake * self.wheel_radius, self.brake_limit)  # (23)
        self.steer_cmd = self._if_solved(np.clip(steer, -self.steer_limit, self.steer_limit))
        self.brake_cmd = self._if_solved(torque)
        aim = self._if_solved(self.aim(self.reference, state[2]))
        self.sideslip_ref, self.yaw_rate_ref = ca.vertsplit(aim)
        self._report(solution, valid, active)
        advance = reference_step(self, state[2], self.period)
        self.reference = self._if_solved(advance(self.reference, self.steer_driver))

    def _solve(self, problem: Problem) -> Solution:
        """From the last plan, and near the limit from the other side of the front tyres' peak.

        A saturated tyre makes two minima, with and without opposite lock, and a solver that
        looks only nearby would stay in the one that it is in.
        """
        guess = ca.if_else(self.running, self.plan, 0)
        steers = ca.norm_inf(guess[0, :]) > _RETRY
        sideslip, yaw_rate, speed = ca.vertsplit(problem.start[:3])
        rolling_freely = sideslip + yaw_rate * self.cg_to_front / speed - self.steer_driver
        other = ca.SX(guess)
        other[0, :] = ca.if_else(steers, 0, rolling_freely)
        retry_cost = ca.if_else(steers, -1, _PER_DEG2 * self.weight_steer * _RETRY**2)
        retry_above = ca.if_else(self.steering, retry_cost, ca.inf)
        return solve(problem, guess, other, retry_above, self.solver_budget)

    def _report(self, solution: Solution, valid: ca.SX, active: ca.SX) -> None:
        self.rear_slip_bound = self.slip_bound()
        self.nmpc_iterations = active * solution.iterations
        self.nmpc_qp_iterations = active * solution.sweeps
        self.nmpc_cost = self._if_solved(solution.cost)
        self.nmpc_kkt_residual = self._if_solved(solution.kkt_residual)
        self.nmpc_status = Status.CONVERGED.value
        for holds, otherwise in (
            (solution.converged, Status.ITERATION_LIMIT),
            (self.running, Status.FAILED),
            (active, Status.STANDBY),
            (valid, Status.BAD_MEASUREMENT),
        ):
            self.nmpc_status = ca.if_else(holds, self.nmpc_status, otherwise.value)

    def _if_solved(self, value: ca.SX) -> ca.SX:
        return ca.if_else(self.running, value, 0)

    def references(self, speed: ca.SX, steers: ca.SX, node: ca.SX) -> ca.SX:
        """The reference at the end of each node, for the driver's steer angle during it."""
        advance, states = reference_step(self, speed, node), [self.reference]
        for steer in ca.horzsplit(steers):
            states.append(advance(states[-1], steer))
        return ca.horzcat(*(self.aim(state, speed) for state in states[1:]))

    def si_weights(
        self, steer: ca.SX, brakes: list[float], slacks: list[ca.SX]
    ) -> dict[str, ca.SX]:
        """The weights of a `Problem`, from factors on the controls' and the slacks' own."""
        return {
            "state_weights": _PER_DEG2 * ca.vertcat(self.weight_sideslip, self.weight_yaw_rate),
            "control_weights": ca.vertcat(
                steer * _PER_DEG2 * self.weight_steer, ca.DM(brakes) * self.weight_brake
            ),
            "slack_weights": _PER_DEG2 * ca.vertcat(*slacks),
        }


def _finite(limit: float, otherwise: float) -> float:
    return limit if math.isfinite(limit) else otherwise
