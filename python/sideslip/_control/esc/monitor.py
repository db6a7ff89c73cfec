"""Plausibility monitoring: the sensors are checked against each other (analytical redundancy)."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import State
from sideslip._control.esc.motion import Motion
from sideslip._control.esc.wheels import Wheels
from sideslip._control.parts.part import Part
from sideslip._control.parts.references import low_pass

_TURNING = 0.7
"""m/s2. A sensor that shows less than this says that the vehicle runs straight."""
_CONTRADICTION = 2.5
"""m/s2. It is more than a bank of 14 deg explains."""
_YAW_RATE_TOLERANCE = 0.04
"""rad/s, between the gyro and the wheel speeds of an axle."""
_RESIDUAL_FILTER = 0.08
_TURN_HOLD = 2.0
_CONFIRMATION = 0.4
_CONFIRMATION_IN_A_TURN = 2.0
"""s for which a contradiction must last. In a turn, a slide looks like a fault for a while."""
_GYRO, _ACCELEROMETER, _STEERING = range(3)


class Monitor(Part):
    """Finds a failed sensor, and permits stability control only if two sensors show a turn."""

    turn_timer = State(0.0, "s", "Positive while two sensors show a turn, and for a while after")
    axle_residuals = State(np.zeros(2), "rad/s", "The gyro less each axle's yaw rate")
    axle_torque_use = State(np.zeros(2), "1", "Recent peak of the friction that each axle uses")
    evidence = State(np.zeros(7), "1", "Against gyro, ay, steering and each wheel; 1 is a fault")
    gyro_suspect = State(0.0, "1")

    def update(self) -> None:
        motion: Motion = self.block.motion
        period = self.block.period
        # Each sensor's account of the turn, as a lateral acceleration.
        gyro = self.block.vx * self.block.yaw_rate_measured
        accelerometer, steering = motion.lateral, self.block.vx * motion.model_yaw_rate

        self.gyro_suspect = self._gyro_is_implausible(gyro, accelerometer)
        second = np.maximum(abs(accelerometer), abs(steering))
        turning = (np.minimum(abs(gyro), second) > _TURNING) & (self.gyro_suspect == 0)
        self.turn_timer = np.where(turning, _TURN_HOLD, np.maximum(self.turn_timer - period, 0))

        unbraked = np.max(self.block.abs_timer) <= 0
        suspects = [
            self.gyro_suspect,
            _agree(gyro, steering)
            & (abs(accelerometer - gyro) > _CONTRADICTION)
            & ((abs(accelerometer) > abs(gyro)) | (abs(accelerometer) < _TURNING / 2)),
            _agree(gyro, accelerometer)
            & (abs(steering - gyro) > _CONTRADICTION)
            & (np.minimum(abs(gyro), abs(steering)) < _TURNING / 2)
            & unbraked,
            *self._wheels_are_implausible(),
        ]
        slow = np.where(self.turn_timer > 0, _CONFIRMATION_IN_A_TURN, _CONFIRMATION)
        times = np.array([_CONFIRMATION, slow, slow, *[_CONFIRMATION] * 4])
        counted = self.evidence + (2 * np.array(suspects) - 1) * period / times
        self.evidence = np.where(self.evidence >= 1, 1, np.clip(counted, 0, 1))

    @property
    def gyro_is_trusted(self) -> bool:
        return (self.gyro_suspect == 0) & (self.evidence[_GYRO] < 1)

    @property
    def trusted_wheels(self) -> np.ndarray:
        return self.evidence[3:] < 1

    @property
    def status(self) -> np.ndarray:
        """0 with no fault; 1 if only ABS and traction control work; 2 if nothing does."""
        return np.where(np.sum(self.evidence[3:] >= 1) > 1, 2, np.max(self.evidence) >= 1)

    @property
    def permits_stability_control(self) -> bool:
        return (self.turn_timer > 0) & (self.gyro_suspect == 0) & (self.status == 0)

    def _gyro_is_implausible(self, gyro: float, accelerometer: float) -> float:
        """Whether the accelerometer and every freely rolling axle contradict it alike."""
        block, period = self.block, self.block.period
        motion: Motion = block.motion
        wheels: Wheels = block.wheels
        left, right = (block.wheel_speed[side::2] * wheels.wheel_radius for side in (0, 1))
        residuals = block.yaw_rate_measured - (right - left) / motion.track
        self.axle_residuals = low_pass(self.axle_residuals, residuals, _RESIDUAL_FILTER, period)
        use = abs(wheels.road_torque) / (motion.wheel_loads * wheels.wheel_radius)
        fading = low_pass(self.axle_torque_use, 0.0, 3 * _RESIDUAL_FILTER, period)
        self.axle_torque_use = np.maximum(np.maximum(use[0::2], use[1::2]), fading)
        rolling = self.axle_torque_use < 0.07

        disagreement = gyro - accelerometer
        contradicts = (np.sign(disagreement) * self.axle_residuals > _YAW_RATE_TOLERANCE) & (
            block.vx * abs(self.axle_residuals) > abs(disagreement) / 3
        )
        return (
            np.any(rolling)
            & np.all(contradicts | ~rolling)
            & (abs(disagreement) > _TURNING)
            & (motion.grip < GRAVITY / 2)
        )

    def _wheels_are_implausible(self) -> np.ndarray:
        """Whether a wheel slips although the road puts no torque on it."""
        motion: Motion = self.block.motion
        wheels: Wheels = self.block.wheels
        speeds = wheels.tread_speed
        median = (np.sum(speeds) - np.max(speeds) - np.min(speeds)) / 2
        slip = self.block.vx - speeds
        tolerance = (
            0.05 * abs(self.block.vx) + 0.5 + motion.track * abs(self.block.yaw_rate_measured)
        )
        friction = np.sign(slip) * wheels.road_torque / (motion.wheel_loads * wheels.wheel_radius)
        grounded = motion.grip < GRAVITY / 2
        outlier = np.minimum(abs(slip), abs(median - speeds)) > tolerance
        return outlier & (friction < 0.02) & grounded & (abs(self.block.steer_driver) < 0.25)


def _agree(first: float, second: float) -> bool:
    return abs(first - second) < _TURNING + 0.3 * abs(first)
