"""The wheels: how far each may be slipping, and what together they say of the speed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Delay, Parameter, State
from sideslip._control.estimation.body import Body, per_axle
from sideslip._control.estimation.kalman import Kalman
from sideslip._control.estimation.tuning import STEER_OFFSET, VX, VY, YAW_RATE, FilterTuning
from sideslip._control.parts.filters import euler_low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar

_MIN_SLIP_SPEED = 1.0
"""m/s: the least divisor of a slip."""
_ACCELERATION_TIME = 0.05
"""s, of the filter on a wheel's acceleration."""
_OUTLIER = 0.3
"""m/s by which a wheel may differ from both the other wheels and the estimate."""
_ACKERMANN_ERROR = 0.05
_STEER_MEMORY = 0.2
_MAX_STEER_RATE = 2.0
"""rad/s at the road wheels: over twice that of a steering robot."""


class Contacts(NamedTuple):
    """The motion of the four contact patches, in each wheel's own axes."""

    cos: np.ndarray
    sin: np.ndarray
    along: np.ndarray
    across: np.ndarray
    reference: np.ndarray
    """The speed by which slips are divided."""
    sliding: np.ndarray
    """The measured speed of the tread, less `along`."""
    load_ratio: np.ndarray


class WheelModel(Part):
    """A torque here is the force that it gives at the road, over the wheel's static load."""

    wheel_radius = Parameter(0.33, "m", "Rolling radius", minimum=1e-3)
    wheel_inertia = Parameter(1.2, "kg.m2", "Spin inertia of one wheel", minimum=0)
    brake_delay = Parameter(0.0, "s", "The brake actuator's delay", minimum=0)
    brake_time_constant = Parameter(0.0, "s", "The brake actuator's lag", minimum=0)
    drive_lag = Parameter(0.0, "s", "The delay and lag of the torque cut together", minimum=0)
    has_wheel_speeds = Parameter(True, "", "Wheel speeds are measured; otherwise vx is")
    has_pedals = Parameter(True, "", "The driver's torques are measured; otherwise ax stands in")

    steer_angle = State(0.0, "rad", "The measured one, rate limited")
    steer_change = State(0.0, "rad", "Its mean change in one period")
    tread_speed = State(np.zeros(4), "m/s", "Low-passed")
    sliding_speed = State(np.zeros(4), "m/s", "Low-passed")
    added_brake = State(np.zeros(4), "N.m", "What the brake actuator adds to the driver's torque")
    applied_cut = State(0.0, "1", "The share of the drive torque that is taken away")
    tyre_force = State(np.zeros(4), "1", "Forward, by the wheel's balance of torques")
    torque_bound = State(np.zeros((2, 4)), "1", "The most that may act now: forward, backward")
    recent_torque = State(np.zeros((2, 4)), "1", "The same, held while a slip may yet last")
    brake_line = Delay("brake_delay", size=4)

    def design(self, rig: Rig) -> None:
        self.block.set_defaults(
            wheel_radius=rig.vehicle.wheel_radius,
            wheel_inertia=rig.vehicle.wheel_inertia,
            brake_delay=rig.actuators.brake.delay,
            brake_time_constant=rig.actuators.brake.time_constant,
            drive_lag=rig.actuators.drive.delay + rig.actuators.drive.time_constant,
            has_wheel_speeds="wheel_speed_fl" in rig.plant_signals,
            has_pedals=rig.sensor_set == "ideal"
            or {"brake_driver_fl", "drive_driver_fl"} <= rig.sensor_periods.keys(),
        )

    def initial_speed(self) -> Scalar:
        """The median of the wheels, which one failed sensor does not move."""
        self.tread_speed = self.block.wheel_speed * self.wheel_radius
        median = sum(_middle_two(self.tread_speed)) / 2
        return np.where(self.has_wheel_speeds, median, self.block.vx)

    @property
    def per_torque(self) -> np.ndarray:
        """Turns N.m into a torque of this class."""
        body: Body = self.block.body
        return 1 / (body.weight_share * (body.mass * GRAVITY * self.wheel_radius))

    def follow_steer(self) -> None:
        """A rate limit keeps a spike out of the tyre model. It widens for fast active steering."""
        period = self.block.period
        max_change = _MAX_STEER_RATE * period + 4 * self.steer_change
        change = np.clip(self.block.steer - self.steer_angle, -max_change, max_change)
        self.steer_angle += change
        self.steer_change = euler_low_pass(self.steer_change, abs(change), _STEER_MEMORY, period)

    def contacts(self, x: np.ndarray) -> Contacts:
        body: Body = self.block.body
        steer = self.steer_angle - x[STEER_OFFSET]
        cos, sin = per_axle(np.cos(steer), 1), per_axle(np.sin(steer), 0)
        forward = x[VX] - body.cg_height * body.tilt_rate[1] - x[YAW_RATE] * body.wheel_y
        lateral = x[VY] + body.sway_arm * body.tilt_rate[0] + x[YAW_RATE] * body.wheel_x
        along, across = forward * cos + lateral * sin, lateral * cos - forward * sin
        reference = np.maximum(abs(along), _MIN_SLIP_SPEED)
        sliding = self.block.wheel_speed * self.wheel_radius - along
        return Contacts(cos, sin, along, across, reference, sliding, body.load_ratio(x[VX]))

    def observe_torques(self, contacts: Contacts) -> None:
        """Bound each tyre's force by the pedals, the commands and the wheel's acceleration."""
        block, period, along = self.block, self.block.period, contacts.along
        tuning: FilterTuning = block.tuning
        change = block.wheel_speed * self.wheel_radius - self.tread_speed
        acceleration = change / (period + _ACCELERATION_TIME)
        self.tread_speed = self.tread_speed + period * acceleration
        command = np.maximum(block.brake_cmd, 0) - block.brake_driver * block.brake_release
        late = self.brake_line(block.commanded * command)
        self.added_brake = euler_low_pass(self.added_brake, late, self.brake_time_constant, period)

        brake = np.maximum(block.brake_driver + self.added_brake, 0) * self.per_torque
        cut = block.commanded * np.clip(block.drive_cut, 0, 1)
        self.applied_cut = euler_low_pass(self.applied_cut, cut, self.drive_lag, period)
        drive = block.drive_driver * (1 - self.applied_cut) * self.per_torque
        drive = drive + (1 - self.has_pedals) * block.body.road_force[0] / GRAVITY
        inertial = acceleration * self.per_torque * (self.wheel_inertia / self.wheel_radius)
        self.tyre_force = drive - brake * np.clip(along, -1, 1) - inertial

        # Near standstill a brake can act either way.
        sense, opposed = np.array([[1], [-1]]), np.array([along < 1, along > -1])
        bound = np.maximum(np.maximum(sense * drive, 0) + opposed * brake, sense * self.tyre_force)
        self.torque_bound = _peak_hold(self.torque_bound, bound, period / tuning.torque_time)
        self.recent_torque = _peak_hold(
            self.recent_torque, bound, period / tuning.recent_torque_time
        )

    def plausible_slip(self, contacts: Contacts) -> tuple[np.ndarray, np.ndarray]:
        """The slip, as far as the torques explain it; and 1 where they explain all of it."""
        forward, backward = (self.recent_torque / self.block.tuning.locking_torque) ** 2
        measured = contacts.sliding / contacts.reference
        slip = np.clip(measured, -backward, forward)
        return slip, self.has_wheel_speeds * (slip == measured)

    def measure_speed(
        self, kalman: Kalman, contacts: Contacts, friction: np.ndarray, slip_stiffness: Scalar
    ) -> np.ndarray:
        """Update by the mean of the wheels, each weighted by how surely it rolls without slip.

        Returns by how many m/s each wheel may slip.
        """
        tuning: FilterTuning = self.block.tuning
        x, sliding = kalman.prior, contacts.sliding
        load, speed_squared = np.maximum(contacts.load_ratio, 0.2), x[VX] ** 2 + x[VY] ** 2
        # Only a torque in the direction of the slip can have caused it.
        torque = np.where(sliding > 0, *self.torque_bound)
        recent = np.maximum(np.where(sliding > 0, *self.recent_torque) - tuning.idle_torque, 0)
        proven = np.minimum(friction, abs(self.block.body.road_force[0]) / GRAVITY)
        utilisation = torque / (load * np.maximum(proven, tuning.min_friction))
        saturation = ((utilisation / tuning.free_utilisation) ** 2) ** 2
        saturation = saturation * (utilisation / tuning.free_utilisation) ** 2
        slip = tuning.rolling_radius + tuning.slip_by_torque * torque * (1 + saturation)
        slip = slip + _ACKERMANN_ERROR * contacts.sin**2
        slip = slip + tuning.slip_by_lift / np.maximum(contacts.load_ratio, 0.05) ** 2
        # A tyre that saturates, even sideways, needs more slip for the same force.
        # In a slide, the force opposes the sliding velocity, so the slip grows with the slip angle.
        force = np.clip(self.tyre_force / load, -1, 1)
        softening = np.maximum(self.block.model.secant, 0.1) ** -tuning.secant_power
        in_slide = (
            tuning.slip_by_slip_angle * abs(contacts.across) / (contacts.reference * friction)
        )
        expected = force * np.maximum(softening / slip_stiffness, in_slide)
        slip = slip + tuning.slip_by_secant * abs(expected - force / slip_stiffness)
        by_torque = np.minimum(slip * contacts.reference, tuning.standstill * speed_squared)
        by_sliding = tuning.slip_by_sliding * recent * sliding**2 * min(speed_squared / 4, 1)
        apart = abs(sliding - np.clip(sliding, *_middle_two(sliding)))
        by_fault = (np.minimum(apart, abs(sliding)) / _OUTLIER) ** 2
        weights = 1 / (tuning.wheel_speed**2 + by_torque**2 + by_sliding**2 + by_fault**2)
        variance = 1 / weights.sum()
        weights = weights * variance

        residual = weights @ (sliding - abs(contacts.along) * expected)
        wheels = self.has_wheel_speeds
        kalman.update(
            {VX: np.where(wheels, weights @ contacts.cos, 1), VY: wheels * weights @ contacts.sin},
            np.where(wheels, residual, self.block.vx - x[VX]),
            np.where(wheels, variance, tuning.wheel_speed**2),
        )
        return np.minimum(by_torque + by_sliding, 1e3)


def _peak_hold(held: np.ndarray, value: np.ndarray, periods: Scalar) -> np.ndarray:
    return np.maximum(value, held * (1 / (1 + periods)))


def _middle_two(values: np.ndarray) -> tuple[Scalar, Scalar]:
    """The second lowest and the second highest of four."""
    one = max(min(values[0], values[1]), min(values[2], values[3]))
    other = min(max(values[0], values[1]), max(values[2], values[3]))
    return min(one, other), max(one, other)
