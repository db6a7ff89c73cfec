"""ABS: wheel-slip control, brake-force distribution and yaw-moment build-up limiting."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.esc.motion import FRONT, LEFT, OTHER_SIDE, Motion
from sideslip._control.esc.wheels import Wheels
from sideslip._control.parts.part import Part
from sideslip._vehicle.rig import Rig

MIN_SPEED = 1.0
"""m/s. Below it the wheels may lock, so that the vehicle stops."""
_HOLD = 0.3
"""s for which a wheel stays under control after its last limiting."""
_SLIP_RATIO = np.array([2.0, 2.0, 1.2, 1.2])
_SLIP_MARGIN = np.array([0.04, 0.04, 0.015, 0.015])
"""The target slip is this multiple of a linear tyre's slip, plus this margin."""
_PROBE_SLIP = 0.15
"""Further slip that speeds up the first rise of pressure."""
_PANIC = 0.6 * GRAVITY
"""m/s2. A pedal that heads for this starts ABS before any wheel slips."""
_SPLIT_BUILD_UP = 0.15
"""1/s: growth of the difference in the friction that the front wheels use."""
_SPLIT_YAW_RATE = 0.03
"""rad/s of yaw-rate error, at which that growth stops."""


class AntiLock(Part):
    """Limits each wheel's brake torque to what its tyre can carry."""

    slip_stiffness = Parameter(18.0, "1", "Tyre force per unit of slip and of load", minimum=1)

    abs_timer = State(np.zeros(4), "s", "Positive while the wheel is under slip control")
    saturated = State(np.zeros(4), "1", "1 once the tyre has reached its target slip")
    split_allowance = State(0.0, "1", "Friction that a front wheel may use beyond the other's")

    def design(self, rig: Rig) -> None:
        self.block.set_defaults(slip_stiffness=rig.vehicle.tyre_slip_stiffness)

    def limit(
        self,
        demand: np.ndarray,
        extra_slip: np.ndarray,
        moment: float,
        ground: np.ndarray,
        trusted: np.ndarray,
    ) -> np.ndarray:
        """The demanded torques, limited."""
        motion: Motion = self.block.motion
        wheels: Wheels = self.block.wheels
        period, response = self.block.period, wheels.response_time
        capacity = motion.wheel_loads * wheels.wheel_radius
        friction = np.maximum(wheels.road_torque, 0) / capacity

        linear_slip = np.minimum(friction, 1.2) / self.slip_stiffness
        target = (_SLIP_RATIO * linear_slip + _SLIP_MARGIN + extra_slip) * ground + 0.15

        sliding = ground - wheels.tread_speed
        growth = motion.forward - wheels.tread_acceleration
        soon = sliding + np.clip(growth * response, 0, sliding)
        slipping = soon > target + 0.3
        pedal = np.sum(wheels.driver_torque) / (motion.mass * wheels.wheel_radius)
        panic = (pedal > _PANIC) & (
            np.sum(wheels.pedal_rate) > motion.mass * wheels.wheel_radius * GRAVITY
        )
        controlled = slipping | panic | (demand > wheels.driver_torque) | (self.abs_timer > 0)
        self.saturated = np.where(controlled, np.maximum(self.saturated, slipping & trusted), 0)
        target += (1 - self.saturated) * _PROBE_SLIP * ground

        predicted = ground + motion.forward * wheels.brake_dead_time - wheels.predicted_speed
        holding = wheels.road_torque + wheels.acting_drive - wheels.inertia * motion.forward
        limit = holding + wheels.inertia * (target - predicted) / (0.7 * response)
        limit = np.where(trusted, limit, limit[OTHER_SIDE])
        limit = np.where(controlled, limit, np.inf)

        # Select-low
        error = abs(self.block.yaw_rate_measured - motion.model_yaw_rate) / _SPLIT_YAW_RATE
        rate = _SPLIT_BUILD_UP * np.clip(1 - error, -4, 1)
        self.split_allowance = np.max(self.saturated) * np.clip(
            self.split_allowance + period * rate, 0, 1
        )
        low = friction[OTHER_SIDE] * np.maximum(capacity, capacity[OTHER_SIDE])
        allowance = (0.02 + FRONT * self.split_allowance) * capacity
        relief = np.minimum(LEFT * moment, 0) * wheels.wheel_radius / motion.track
        select_low = 1.1 * low + allowance + relief - wheels.inertia * motion.forward
        limit = np.where(
            self.saturated[OTHER_SIDE] * (self.block.brake_driver[OTHER_SIDE] > 0.5 * low),
            np.minimum(limit, np.maximum(select_low, demand - wheels.driver_torque)),
            limit,
        )

        limiting = (limit < demand) & (demand > 0) & (self.block.vx > MIN_SPEED)
        self.block.abs_active = np.any(limiting & (limit < wheels.driver_torque))
        self.abs_timer = np.where(limiting, _HOLD, np.maximum(self.abs_timer - period, 0))
        return np.where(limiting, np.maximum(limit, 0), demand)
