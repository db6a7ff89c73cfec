"""Plausibility monitoring: the sensors are checked against each other (analytical redundancy).

The gyro, the lateral accelerometer and the steering each give an account of the turn. All three
are compared as lateral accelerations.
"""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import State
from sideslip._control.esc.motion import Motion
from sideslip._control.esc.wheels import WheelControl
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part

_TURNING = 0.7
"""m/s2. A sensor that shows less than this says that the vehicle runs straight."""
_CONTRADICTION = 2.5
"""m/s2. It is more than a bank of 14 deg explains."""
_YAW_RATE_TOLERANCE = 0.04
"""rad/s, between the gyro and the wheel speeds of an axle."""
_STEER_TOLERANCE = 0.004
"""rad at the road wheel. At high speed so small an offset can look like a turn."""
_ROLLING = 0.07
"""A wheel that uses less friction than this rolls freely."""
_RESIDUAL_FILTER = 0.08
_TURN_HOLD = 2.0
_CONFIRMATION, _CONFIRMATION_IN_A_TURN = 0.4, 2.0
"""s for which a contradiction must last. In a turn, a slide looks like a fault for a while."""
_OTHER_WHEELS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


class Monitor(Part):
    """Finds a failed sensor, and permits stability control only if two sensors show a turn."""

    turn_timer = State(0.0, "s", "Positive while two sensors show a turn, and for a while after")
    axle_residuals = State(np.zeros(2), "rad/s", "The gyro less each axle's yaw rate")
    axle_friction = State(np.zeros(2), "1", "Recent peak of the friction that each axle uses")
    gyro_suspect = State(0.0, "1", "1 while the other sensors contradict the gyro")
    turn_evidence = State(np.zeros(3), "1", "Against gyro, ay and steering; 1 is a fault")
    wheel_evidence = State(np.zeros(4), "1", "Against each wheel's sensor; 1 is a fault")

    def update(self) -> None:
        block = self.block
        motion: Motion = block.motion
        gyro, accelerometer = block.vx * block.yaw_rate_measured, motion.lateral
        steering = block.vx * motion.model_yaw_rate

        self.gyro_suspect = self._gyro_is_implausible(gyro - accelerometer)
        second = np.maximum(np.sign(gyro) * accelerometer, np.sign(gyro) * steering)
        turning = (np.minimum(abs(gyro), second) > _TURNING) & (self.gyro_suspect == 0)
        running_out = np.maximum(self.turn_timer - block.period, 0)
        self.turn_timer = np.where(turning, _TURN_HOLD, running_out)

        # Two sensors outvote the third, unless a lack of grip explains its reading.
        bad_accelerometer = (
            _agree(gyro, steering)
            & (abs(accelerometer - gyro) > _CONTRADICTION)
            & ((abs(accelerometer) > abs(gyro)) | (abs(accelerometer) < _TURNING / 2))
        )
        by_steer_offset = _STEER_TOLERANCE / motion.steer_per_ay
        bad_steering = (
            _agree(gyro, accelerometer)
            & (abs(steering - gyro) > np.maximum(_CONTRADICTION, by_steer_offset))
            & (np.minimum(abs(gyro), abs(steering)) < _TURNING / 2)
            & (np.max(block.abs_timer + block.tcs_timer) <= 0)
        )
        slow = np.where(self.turn_timer > 0, _CONFIRMATION_IN_A_TURN, _CONFIRMATION)
        self.turn_evidence = _debounce(
            self.turn_evidence,
            np.array([self.gyro_suspect, bad_accelerometer, bad_steering]),
            block.period / np.array([_CONFIRMATION, slow, slow]),
        )
        self.wheel_evidence = _debounce(
            self.wheel_evidence, self._wheels_are_implausible(), block.period / _CONFIRMATION
        )

    @property
    def trusts_gyro(self) -> bool:
        return (self.gyro_suspect == 0) & (self.turn_evidence[0] < 1)

    @property
    def trusted_wheels(self) -> np.ndarray:
        return self.wheel_evidence < 1

    @property
    def status(self) -> float:
        """0 with no fault; 1 without one wheel's speed; 2 if stability control is off."""
        return np.minimum(2 * np.any(self.turn_evidence >= 1) + np.sum(self.wheel_evidence >= 1), 2)

    @property
    def permits_stability_control(self) -> bool:
        return (self.turn_timer > 0) & (self.gyro_suspect == 0) & (self.status < 2)

    def _gyro_is_implausible(self, disagreement: float) -> np.bool_:
        """Whether every freely rolling axle contradicts it as the accelerometer does."""
        block, period = self.block, self.block.period
        motion: Motion = block.motion
        wheels: WheelControl = block.wheels
        left, right = (block.wheel_speed[side::2] * wheels.wheel_radius for side in (0, 1))
        residuals = block.yaw_rate_measured - (right - left) / motion.track
        self.axle_residuals = low_pass(self.axle_residuals, residuals, _RESIDUAL_FILTER, period)
        friction = abs(wheels.friction)
        fading = low_pass(self.axle_friction, 0.0, 3 * _RESIDUAL_FILTER, period)
        self.axle_friction = np.maximum(np.maximum(friction[0::2], friction[1::2]), fading)
        rolling = self.axle_friction < _ROLLING

        # In a turn the loads differ, and so do the slips that even a small torque causes.
        slip_difference = abs(motion.lateral) / GRAVITY * (0.003 + 0.3 * self.axle_friction)
        tolerance = _YAW_RATE_TOLERANCE + slip_difference * motion.speed / motion.track
        least = np.maximum(tolerance, abs(disagreement) / (3 * motion.speed))
        contradicts = np.sign(disagreement) * self.axle_residuals > least
        outvoted = np.any(rolling) & np.all(contradicts | ~rolling)
        return outvoted & (abs(disagreement) > _TURNING) & self._wheels_are_down

    def _wheels_are_implausible(self) -> np.ndarray:
        """Whether a wheel is far from all others, although the road puts no torque on it."""
        block = self.block
        wheels: WheelControl = block.wheels
        speeds = wheels.tread_speed
        slip = block.vx - speeds
        apart = np.abs(speeds[:, None] - speeds[_OTHER_WHEELS]).min(axis=1)
        share = np.where(self.turn_timer > 0, 0.06, 0.015)
        tolerance = share * abs(block.vx) + 0.3 + block.track * abs(block.yaw_rate_measured)
        outlier = np.minimum(abs(slip), apart) > tolerance
        free = np.sign(slip) * wheels.friction < 0.02
        return outlier & free & self._wheels_are_down & (abs(block.steer_driver) < 0.25)

    @property
    def _wheels_are_down(self) -> bool:
        """A lifted wheel says nothing of the motion."""
        return self.block.grip < np.minimum(self.block.tipping_acceleration, GRAVITY) / 2


def _agree(first: float, second: float) -> bool:
    return abs(first - second) < _TURNING + 0.3 * abs(first)


def _debounce(evidence: np.ndarray, suspect: np.ndarray, step: np.ndarray) -> np.ndarray:
    """An up-down counter that latches at 1."""
    return np.where(evidence >= 1, 1, np.clip(evidence + (2 * suspect - 1) * step, 0, 1))
