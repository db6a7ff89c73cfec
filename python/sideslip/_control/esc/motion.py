"""Signal conditioning: the body's motion, the wheels' loads, and a reference model."""

from __future__ import annotations

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.parts.filters import low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import FRONT, LEFT
from sideslip._vehicle.rig import Rig

_ACCELEROMETER_FILTER = 0.03
_GRIP_MEMORY = 1.5
_SIDESLIP_CROSSOVER = 0.3
"""s. These three are time constants."""
_ORDINARY = 3.6
"""m/s2: the lateral acceleration of ordinary driving, 0.3 g, with the accelerometer's noise."""
_MIN_MODEL_SPEED = 3.0
_MAX_YAW_GAIN = 4.0
"""Of the reference model, over that of a neutral vehicle."""


class Motion(Part):
    """What the other parts know about the body. It reads the block's sensors."""

    mass = Parameter(1500.0, "kg", "Mass of the vehicle", minimum=1e-3)
    yaw_inertia = Parameter(2500.0, "kg.m2", "Yaw inertia", minimum=1e-6)
    cg_to_front = Parameter(1.2, "m", "From the centre of gravity to the front axle", minimum=1e-3)
    cg_to_rear = Parameter(1.5, "m", "From the centre of gravity to the rear axle", minimum=1e-3)
    cg_height = Parameter(0.55, "m", "Height of the centre of gravity", minimum=0)
    track = Parameter(1.5, "m", "Track width", minimum=1e-3)
    front_compliance = Parameter(0.01, "rad.s2/m", "Front slip angle per m/s2", minimum=1e-6)
    rear_compliance = Parameter(0.01, "rad.s2/m", "Rear slip angle per m/s2", minimum=1e-6)
    roll_gradient = Parameter(0.008, "rad.s2/m", "Steady roll angle per m/s2", minimum=1e-9)
    roll_frequency = Parameter(10.0, "rad/s", "Natural frequency of the body's roll", minimum=0.1)
    roll_damping_ratio = Parameter(0.3, "1", "Damping ratio of the body's roll", minimum=0)
    sway_arm = Parameter(0.4, "m", "Sway of the centre of gravity per roll angle")
    feels_roll = Parameter(True, "", "The accelerometer feels gravity as the body rolls")

    roll_angle = State(0.0, "rad", "Of the roll model")
    roll_speed = State(0.0, "rad/s", "Of the roll model")
    forward = State(0.0, "m/s2", "Filtered forward acceleration")
    lateral = State(0.0, "m/s2", "Filtered lateral acceleration")
    grip = State(0.0, "m/s2", "Recent peak of the lateral acceleration: a lower bound of mu g")
    last_sideslip = State(0.0, "rad")
    sideslip_rate_offset = State(0.0, "rad/s", "What bank and sensor offsets add to that rate")
    model_vy = State(0.0, "m/s", "Lateral speed of the reference model")
    model_yaw_rate = State(0.0, "rad/s", "Yaw rate of the reference model")
    model_ay = State(0.0, "m/s2", "Lateral acceleration of the reference model")

    def design(self, rig: Rig) -> None:
        v = rig.vehicle
        keys = ("mass", "yaw_inertia", "cg_to_front", "cg_to_rear", "cg_height", "track")
        sway = v.sprung_mass * v.roll_arm
        stiffness = v.roll_stiffness_front + v.roll_stiffness_rear - sway * GRAVITY
        inertia = v.roll_inertia + v.unsprung_mass / v.mass * sway * v.roll_arm
        damping = v.roll_damping_front + v.roll_damping_rear
        self.block.set_defaults(
            **{key: getattr(v, key) for key in keys},
            front_compliance=v.static_load_front / GRAVITY / v.effective_cornering_stiffness_front,
            rear_compliance=v.static_load_rear / GRAVITY / v.effective_cornering_stiffness_rear,
            roll_gradient=max(v.roll_gradient, 1e-9),
            roll_frequency=np.sqrt(stiffness / inertia),
            roll_damping_ratio=damping / (2 * np.sqrt(stiffness * inertia)),
            sway_arm=sway / v.mass * ("roll" in rig.plant_signals),
            feels_roll=rig.sensor_set == "production" and "roll" in rig.plant_signals,
        )

    def initialise(self) -> None:
        self.last_sideslip = self.block.sideslip

    def update(self) -> None:
        block, period = self.block, self.block.period
        self.forward = low_pass(self.forward, block.ax_measured, _ACCELEROMETER_FILTER, period)
        lateral = block.ay_measured - self.feels_roll * GRAVITY * self.roll_angle
        self._update_roll_model(lateral)
        self.lateral = low_pass(self.lateral, lateral, _ACCELEROMETER_FILTER, period)
        self.grip = np.maximum(abs(self.lateral), low_pass(self.grip, 0.0, _GRIP_MEMORY, period))

        # A complementary filter: the kinematics give the fast part of the sideslip rate, and the
        # sideslip estimate the slow part.
        change = np.clip((block.sideslip - self.last_sideslip) / period, -10, 10)
        offset = self._kinematic_sideslip_rate() - change
        self.sideslip_rate_offset = low_pass(
            self.sideslip_rate_offset, offset, _SIDESLIP_CROSSOVER, period
        )
        self.last_sideslip = block.sideslip
        self._update_reference_model()

    @property
    def speed(self) -> float:
        """The forward speed, fit to divide by."""
        return np.maximum(self.block.vx, _MIN_MODEL_SPEED)

    @property
    def severity(self) -> float:
        """0 in ordinary driving, and 1 from 1 m/s2 beyond it."""
        return np.clip(self.grip - _ORDINARY, 0, 1)

    @property
    def wheelbase(self) -> float:
        return self.cg_to_front + self.cg_to_rear

    @property
    def sideslip_rate(self) -> float:
        return self._kinematic_sideslip_rate() - self.sideslip_rate_offset

    @property
    def rear_slip_angle(self) -> float:
        """Positive in a left turn."""
        across = self.cg_to_rear * self.block.yaw_rate_measured - self.sway_arm * self.roll_speed
        return across / self.speed - self.block.sideslip

    @property
    def demanded_ay(self) -> float:
        """The steady lateral acceleration that the steering asks for."""
        return self.block.steer_driver / self.steer_per_ay

    @property
    def bank_response(self) -> float:
        """The steady lateral acceleration per m/s2 of gravity along a bank, with no steering."""
        return abs(self.front_compliance - self.rear_compliance) / self.steer_per_ay

    @property
    def wheel_loads(self) -> np.ndarray:
        """With the steady load transfer, and never less than a tenth of the static load."""
        share = np.where(FRONT, self.cg_to_rear, self.cg_to_front) / self.wheelbase
        pitching = (1 - 2 * FRONT) * self.forward / (2 * self.wheelbase)
        rolling = -LEFT * share * self.roll_angle / self.roll_gradient / self.track
        static = share * GRAVITY / 2
        return self.mass * np.maximum(static + self.cg_height * (pitching + rolling), static / 10)

    def ground_speeds(self, yaw_rate: float) -> np.ndarray:
        """The speed of each wheel's centre, along the wheel."""
        block = self.block
        along = block.vx - LEFT * yaw_rate * self.track / 2
        across = block.vx * np.tan(np.clip(block.sideslip, -1, 1)) + yaw_rate * self.cg_to_front
        steered = along * np.cos(block.steer_driver) + across * np.sin(block.steer_driver)
        return np.where(FRONT, steered, along)

    def _kinematic_sideslip_rate(self) -> float:
        across = self.lateral - self.forward * np.clip(self.block.sideslip, -0.5, 0.5)
        return across / self.speed - self.block.yaw_rate_measured

    @property
    def steer_per_ay(self) -> float:
        """Of the reference model, in a steady turn."""
        ackermann = self.wheelbase / self.speed**2
        gradient = self.front_compliance - self.rear_compliance
        return np.maximum(ackermann + gradient, ackermann / _MAX_YAW_GAIN)

    def _update_roll_model(self, lateral: float) -> None:
        """A damped oscillator, by the implicit Euler method."""
        period, w = self.block.period, self.roll_frequency
        restoring = w**2 * (self.roll_gradient * lateral - self.roll_angle)
        implicit = 1 + 2 * self.roll_damping_ratio * w * period + (w * period) ** 2
        self.roll_speed = (self.roll_speed + period * restoring) / implicit
        self.roll_angle += period * self.roll_speed

    def _update_reference_model(self) -> None:
        """The linear single-track model, up to 1 g, by the semi-implicit Euler method."""
        v, a, b, period = self.speed, self.cg_to_front, self.cg_to_rear, self.block.period
        steer = np.clip(self.demanded_ay, -GRAVITY, GRAVITY) * self.steer_per_ay
        # Near an oversteering vehicle's critical speed, stiffer rear tyres keep the model stable.
        rear_compliance = self.front_compliance + self.wheelbase / v**2 - self.steer_per_ay
        front = b / self.wheelbase / self.front_compliance
        rear = a / self.wheelbase / rear_compliance
        vy, yaw_rate = self.model_vy, self.model_yaw_rate
        front_ay = front * (steer - (vy + a * yaw_rate) / v)
        rear_ay = rear * (b * yaw_rate - vy) / v
        self.model_ay = front_ay + rear_ay
        self.model_vy += period * (self.model_ay - v * yaw_rate) / (1 + period * (front + rear) / v)
        inertia = self.yaw_inertia / self.mass + period * (a * a * front + b * b * rear) / v
        self.model_yaw_rate += period * (a * front_ay - b * rear_ay) / inertia
