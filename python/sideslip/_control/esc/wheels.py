"""The wheels and their actuators: a disturbance observer, a Smith predictor and a lead."""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.fields import Delay, Parameter, State
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.rig import Rig

_FASTEST_RESPONSE = 0.02
"""s: the time constant to which the lead shortens the brake's lag."""
_MAX_LEAD = 4.0
_OBSERVER_TIME = 0.012
_PEDAL_FILTER = 0.01
_MAX_FRICTION = 1.6
_LOCKED = 0.3
"""m/s at the tread."""


class WheelControl(Part):
    """Estimates the road's torque on each wheel, and predicts its speed through the dead time.

    Speeds are those of the tread. The road's torque is positive under braking.
    """

    wheel_radius = Parameter(0.33, "m", "Rolling radius", minimum=1e-3)
    wheel_inertia = Parameter(1.2, "kg.m2", "Spin inertia of one wheel", minimum=1e-9)
    slip_stiffness = Parameter(18.0, "1", "Tyre force per unit of slip and of load", minimum=1)
    brake_dead_time = Parameter(0.0, "s", "Of the brake and the wheel-speed sensor", minimum=0)
    brake_time_constant = Parameter(0.0, "s", "The brake's lag", minimum=0)
    brake_limits = Parameter([math.inf] * 4, "N.m", "Largest command at each wheel", minimum=0)
    brake_build_rate = Parameter(math.inf, "N.m/s", "Fastest rise of a brake torque", minimum=0)
    brake_release_rate = Parameter(math.inf, "N.m/s", "Fastest fall of a brake torque", minimum=0)
    drive_dead_time = Parameter(0.0, "s", "Of the torque cut and the wheel-speed sensor", minimum=0)
    drive_time_constant = Parameter(0.0, "s", "The torque cut's lag", minimum=0)

    capacity = State(np.ones(4), "N.m", "The road's largest torque at a friction of 1")
    tread_speed = State(np.zeros(4), "m/s")
    road_torque = State(np.zeros(4), "N.m")
    acting_brake = State(np.zeros(4), "N.m", "The brake torque that the sensors now show")
    acting_drive = State(np.zeros(4), "N.m", "The drive torque that the sensors now show")
    pedal = State(np.zeros((2, 4)), "N.m", "The driver's brake torque, filtered once and twice")
    lagged_release = State(np.zeros(4), "1", "brake_release after the lag, before the dead time")
    lagged_brake = State(np.zeros(4), "N.m", "brake_cmd after the lag, before the dead time")
    lagged_cut = State(0.0, "1", "drive_cut after the lag, before the dead time")
    pending_release = State(np.zeros(4), "s", "Integral of lagged_release over the dead time")
    pending_brake = State(np.zeros(4), "N.m.s", "Integral of lagged_brake over the dead time")
    release_line = Delay("brake_dead_time", size=4)
    brake_line = Delay("brake_dead_time", size=4)
    cut_line = Delay("drive_dead_time")

    def design(self, rig: Rig) -> None:
        brake, drive = rig.actuators.brake, rig.actuators.drive
        # A zero-order hold delays by half its period on average.
        sensing = rig.sensor_delays.get("wheel_speed_fl", 0.0)
        sensing += max(rig.sensor_periods.get("wheel_speed_fl", 0.0) - self.block.period, 0) / 2
        self.block.set_defaults(
            wheel_radius=rig.vehicle.wheel_radius,
            wheel_inertia=rig.vehicle.wheel_inertia,
            slip_stiffness=rig.vehicle.tyre_slip_stiffness,
            brake_dead_time=brake.delay + sensing,
            brake_time_constant=brake.time_constant,
            brake_limits=np.array(brake.limits),
            brake_build_rate=min(brake.build_rate, brake.rate_limit),
            brake_release_rate=min(brake.release_rate, brake.rate_limit),
            drive_dead_time=drive.delay + sensing,
            drive_time_constant=drive.time_constant,
        )

    def initialise(self) -> None:
        self.tread_speed = self.block.wheel_speed * self.wheel_radius

    @property
    def inertia(self) -> float:
        """Torque per acceleration of the tread."""
        return self.wheel_inertia / self.wheel_radius

    @property
    def lead(self) -> float:
        """The factor by which overdriving the brake shortens its lag."""
        return np.clip(self.brake_time_constant / _FASTEST_RESPONSE, 1, _MAX_LEAD)

    @property
    def response_time(self) -> float:
        """From a change at a wheel to the brake's answer."""
        lag = self.brake_time_constant / self.lead
        return self.brake_dead_time + lag + self.block.period + _OBSERVER_TIME

    @property
    def pedal_rate(self) -> np.ndarray:
        """The rise of the driver's brake torque. A step is over at once, and so counts little."""
        once, twice = self.pedal
        slopes = np.minimum(self.block.brake_driver - once, once - twice)
        return np.maximum(slopes, 0) / _PEDAL_FILTER

    @property
    def driver_torque(self) -> np.ndarray:
        """The driver's brake torque by the time that a command takes effect."""
        return np.maximum(self.block.brake_driver, 0) + self.pedal_rate * self.response_time

    @property
    def tread_acceleration(self) -> np.ndarray:
        return (self.road_torque + self.acting_drive - self.acting_brake) / self.inertia

    @property
    def predicted_speed(self) -> np.ndarray:
        """After the dead time, if the road's torque stays as it is."""
        horizon = self.brake_dead_time
        driver = self.block.brake_driver + self.pedal_rate * horizon / 2
        braking = driver * (horizon - self.pending_release) + self.pending_brake
        impulse = horizon * (self.road_torque + self.acting_drive) - braking
        return self.tread_speed + impulse / self.inertia

    @property
    def friction(self) -> np.ndarray:
        """The friction that each tyre uses; negative under drive."""
        return np.clip(self.road_torque / self.capacity, -_MAX_FRICTION, _MAX_FRICTION)

    def linear_slip(self, friction: np.ndarray) -> np.ndarray:
        """The slip at which a linear tyre uses this friction."""
        return np.maximum(friction, 0) / self.slip_stiffness

    def observe(self) -> None:
        """Update the actuators' model and the observer."""
        block, period = self.block, self.block.period
        self.capacity = block.motion.wheel_loads * self.wheel_radius
        release, added = self.release_line(self.lagged_release), self.brake_line(self.lagged_brake)
        self.pending_release += period * (self.lagged_release - release)
        self.pending_brake += period * (self.lagged_brake - added)
        self.acting_brake += np.clip(
            block.brake_driver * (1 - release) + added - self.acting_brake,
            -period * self.brake_release_rate,
            period * self.brake_build_rate,
        )
        self.acting_drive = block.drive_driver * (1 - self.cut_line(self.lagged_cut))
        once = low_pass(self.pedal[0], block.brake_driver, _PEDAL_FILTER, period)
        self.pedal = np.array([once, low_pass(self.pedal[1], once, _PEDAL_FILTER, period)])

        # A Luenberger observer with a double pole.
        pole = np.exp(-period / _OBSERVER_TIME)
        measured = block.wheel_speed * self.wheel_radius
        expected = self.tread_speed + period * self.tread_acceleration
        innovation = measured - expected
        correction = (1 - pole) ** 2 * self.inertia / period * innovation
        # A locked wheel tells nothing of the road, so its torque is assumed to be fading.
        locked = (measured < _LOCKED) & (self.acting_brake > self.road_torque)
        self.road_torque += np.where(locked, -self.road_torque * period / 0.1, correction)
        self.tread_speed = np.where(locked, measured, expected + (1 - pole**2) * innovation)

    def command(self, torque: np.ndarray, cut: float) -> None:
        """Set the block's commands so that the brakes soon give this whole torque."""
        block, driver = self.block, self.driver_torque
        release = np.maximum(driver - torque, 0) / np.maximum(driver, 1e-9)
        added = np.maximum(torque - driver, 0)
        block.brake_release = np.clip(self._overdriven(release, self.lagged_release), 0, 1)
        block.brake_cmd = np.clip(self._overdriven(added, self.lagged_brake), 0, self.brake_limits)
        block.drive_cut = cut

        lag, period = self.brake_time_constant, block.period
        self.lagged_release = low_pass(self.lagged_release, block.brake_release, lag, period)
        self.lagged_brake = low_pass(self.lagged_brake, block.brake_cmd, lag, period)
        self.lagged_cut = low_pass(self.lagged_cut, cut, self.drive_time_constant, period)

    def _overdriven(self, target: np.ndarray, lagged: np.ndarray) -> np.ndarray:
        return lagged + self.lead * (target - lagged)
