"""ABS: wheel-slip control, brake-force distribution and yaw-moment build-up limiting."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import State
from sideslip._control.esc.motion import Motion
from sideslip._control.esc.wheels import WheelControl
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import FRONT, LEFT, OTHER_SIDE

_MIN_SPEED = 1.0
"""m/s. Below it the wheels may lock, so that the vehicle stops."""
_HOLD = 0.3
"""s for which a wheel stays under control after its last limiting."""
_SLIP_RATIO = np.array([1.8, 1.8, 1.45, 1.45])
_SLIP_MARGIN = 0.005
"""The target slip is this multiple of a linear tyre's slip, plus this margin. The rear wheels stay
further from the peak and so keep lateral grip: that is the brake-force distribution."""
_PEAK_RATIO, _PEAK_MARGIN = 2.0, 0.017
"""The same for the slip past which a wheel is taken to be locking."""
_SLIDING_NOISE = 0.3
"""m/s."""
_BUMP_PEDAL, _BUMP_SLIDING = (0.4, 0.7), (0.7, 0.0)
"""A wheel under a light pedal locks slowly. So it may slide this much more, as on a bump."""
_DEEP_SLIP = 0.3
"""Further slip of a front wheel that stability control brakes, to shed its lateral force."""
_SLIP_LOOP = 0.75
"""The time constant of the slip loop, over the brake's response time."""
_FIRST_RISE = 0.25
"""Until a wheel first slips, its torque may lead the friction that it has shown by this."""
_KEPT_RESERVE = 0.25
"""After that, its torque grows while its slip is short of the target by more than this share."""
_REAPPLY_TIMES, _REAPPLY_GAINS = (0.3, 1.0), (0.4, 1.0)
"""It grows the faster, the longer the wheel has been stable: the road may have got better."""
_FORGETTING_TIME = 0.025
"""s in which the known friction follows a locking wheel's."""
_PANIC, _PANIC_HORIZON = 0.6 * GRAVITY, 0.075
"""A pedal that will ask for this many m/s2 in this many s starts the control before any slip."""
_PROVEN_GRIP = 1.3
"""The first rise of pressure goes straight to this multiple of the grip that a turn has shown."""
_SPLIT_BUILD_UP = 0.15
"""1/s: growth of the difference in the friction that the front wheels use."""
_SPLIT_YAW_RATE = 0.03
"""rad/s towards the side with grip, at which that growth stops."""
_FAILED_SENSOR_SHARE = 0.8
"""Of the other side's torque, for a wheel whose sensor has failed."""
_REFERENCE_SHARE = 0.3
"""Of its grip, which a wheel keeps while it is released to show the speed."""


class AntiLock(Part):
    """Limits each wheel's brake torque to what its tyre can carry."""

    abs_timer = State(np.zeros(4), "s", "Positive while the wheel is under slip control")
    saturated = State(np.zeros(4), "1", "1 once the tyre has passed its peak")
    grip_used = State(np.zeros(4), "1", "The friction that the tyre has carried without slipping")
    stable_time = State(np.zeros(4), "s", "Under slip control, since the wheel last began to lock")
    split_allowance = State(0.0, "1", "Friction that a front wheel may use beyond the other's")

    def limit(self, added: np.ndarray, relief: np.ndarray, ground: np.ndarray) -> np.ndarray:
        """The driver's torques, less `relief` and plus `added`, as far as the tyres carry them."""
        block = self.block
        wheels: WheelControl = block.wheels
        demand = np.maximum(wheels.driver_torque - relief, 0) + added
        reference = block.reference
        released = reference.update(ground)
        limit = self._slip_control(added, ground - reference.speed_excess)
        limit = np.minimum(limit, np.maximum(self._select_low() - relief, added))
        reduced = _REFERENCE_SHARE * self.grip_used * wheels.capacity
        limit = np.where(released, np.minimum(limit, reduced), limit)

        limiting = (limit < demand) & (demand > 0) & (block.vx > _MIN_SPEED)
        self.abs_timer = np.where(limiting, _HOLD, np.maximum(self.abs_timer - block.period, 0))
        block.abs_active = np.any(limiting & (np.maximum(limit, 0) < wheels.driver_torque))
        return np.where(limiting, np.maximum(limit, 0), demand)

    def _slip_control(self, added: np.ndarray, ground: np.ndarray) -> np.ndarray:
        """The torque that leads each wheel to its target slip; infinite if it rolls well."""
        motion: Motion = self.block.motion
        wheels: WheelControl = self.block.wheels
        trusted, response = self.block.monitor.trusted_wheels, wheels.response_time
        linear = wheels.linear_slip(self.grip_used)
        deep = FRONT * _DEEP_SLIP * np.minimum(added / wheels.capacity, 1)
        # Slips are compared as sliding speeds.
        target = np.maximum((_SLIP_RATIO * linear + _SLIP_MARGIN + deep) * ground, 0.05)
        peak = (_PEAK_RATIO * linear + _PEAK_MARGIN + deep) * ground + _SLIDING_NOISE
        sliding = ground - wheels.tread_speed
        growth = np.clip((motion.forward - wheels.tread_acceleration) * response, 0, sliding)
        locking = sliding + growth > peak
        bump = np.interp(self.block.brake_driver / wheels.capacity, _BUMP_PEDAL, _BUMP_SLIDING)
        starting = (sliding + growth > peak + bump) | self._is_panic_stop()
        controlled = starting | (added > 0) | (self.abs_timer > 0)
        self.saturated = (controlled & trusted) * np.maximum(self.saturated, sliding > peak)
        friction = np.maximum(wheels.friction, 0)
        forgetting = low_pass(self.grip_used, friction, _FORGETTING_TIME, self.block.period)
        kept = controlled * np.where(locking, forgetting, self.grip_used)
        self.grip_used = np.maximum(friction, kept)

        # Feed-forward of the torque that holds the slip, and P control of the predicted slip.
        predicted = ground + motion.forward * wheels.brake_dead_time - wheels.predicted_speed
        correction = wheels.inertia * (target - predicted) / (_SLIP_LOOP * response)
        limit = wheels.road_torque + wheels.acting_drive + correction

        # Short of the peak the tyre is stiff and that loop is slow, so the known grip is reapplied.
        reserve = np.minimum(1 - sliding / target, 1)
        self.stable_time = (controlled & ~locking) * (self.stable_time + self.block.period)
        gain = np.interp(self.stable_time, _REAPPLY_TIMES, _REAPPLY_GAINS)
        again = (reserve > 0) * self.grip_used * (1 + gain * (reserve - _KEPT_RESERVE))
        first = np.maximum(self.grip_used + _FIRST_RISE, _PROVEN_GRIP * motion.grip / GRAVITY)
        known = np.where(self.saturated, again, first) * wheels.capacity
        limit = np.where(locking, limit, np.maximum(limit, known))
        limit = np.where(controlled, limit - wheels.inertia * motion.forward, np.inf)
        return np.where(trusted, limit, _FAILED_SENSOR_SHARE * limit[OTHER_SIDE])

    def _is_panic_stop(self) -> bool:
        wheels: WheelControl = self.block.wheels
        per_deceleration = self.block.mass * wheels.wheel_radius
        rising = np.sum(wheels.pedal_rate) > per_deceleration * GRAVITY  # By 1 g in a second.
        soon = np.sum(self.block.brake_driver + _PANIC_HORIZON * wheels.pedal_rate)
        return rising & (soon > per_deceleration * _PANIC)

    def _select_low(self) -> np.ndarray:
        """No wheel brakes harder than the other on its axle, but a front one builds up slowly."""
        block = self.block
        motion: Motion = block.motion
        wheels: WheelControl = block.wheels

        # The build-up goes on while the vehicle keeps to the driver's course.
        side = np.sign(np.sum(LEFT * wheels.road_torque))
        pull = side * block.yaw_rate_measured - np.maximum(side * motion.model_yaw_rate, 0)
        rate = _SPLIT_BUILD_UP * np.clip(1 - pull / _SPLIT_YAW_RATE, -4, 1)
        allowance = np.clip(self.split_allowance + block.period * rate, -0.05, 1)
        self.split_allowance = np.max(self.saturated) * allowance

        low = self.grip_used[OTHER_SIDE] * np.maximum(wheels.capacity, wheels.capacity[OTHER_SIDE])
        extra = (0.02 + FRONT * self.split_allowance) * wheels.capacity
        by_driver = self.saturated[OTHER_SIDE] * (block.brake_driver[OTHER_SIDE] > low / 2)
        return np.where(by_driver, 1.1 * low + extra - wheels.inertia * motion.forward, np.inf)
