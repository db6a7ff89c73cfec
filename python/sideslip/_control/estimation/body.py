"""The body: its roll and pitch, what the accelerometer on it reads, and the wheel loads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.estimation.kalman import Row
from sideslip._control.estimation.tuning import AY_OFFSET, BANK, GRADE, PITCH_GAIN, ROLL_GAIN
from sideslip._control.parts.filters import euler_low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import LEFT, front_and_rear
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar

_HALF_AIR_DENSITY = 0.6


def per_axle(front: Scalar, rear: Scalar) -> np.ndarray:
    """A value for each wheel."""
    return np.array([front, front, rear, rear])


class ValueAndJacobian(NamedTuple):
    """A quantity at the prior, and its derivatives by the states."""

    value: Scalar
    row: Row


class Body(Part):
    """Roll and pitch are second-order responses to the tyre forces. Pairs are (roll, pitch)."""

    mass = Parameter(1500.0, "kg", "Of the whole vehicle", minimum=1e-3)
    yaw_inertia = Parameter(2400.0, "kg.m2", "Of the whole vehicle", minimum=1e-9)
    cg_to_front = Parameter(1.2, "m", "From the centre of gravity to the front axle", minimum=1e-3)
    cg_to_rear = Parameter(1.5, "m", "From the centre of gravity to the rear axle", minimum=1e-3)
    cg_height = Parameter(0.55, "m", "Height of the centre of gravity")
    tracks = Parameter([1.55, 1.55], "m", "Track: front, rear")
    sway_arm = Parameter(0.4, "m", "Sway of the centre of gravity per roll angle")
    drag = Parameter(0.0, "1/m", "Deceleration by the air per speed squared")
    downforce = Parameter([0, 0], "s2/m2", "Load over static load per speed squared: front, rear")
    roll_transfer = Parameter([0.05, 0.05], "s2/m", "The same per ay, through the roll springs")
    link_transfer = Parameter([0.02, 0.02], "s2/m", "The same per ay, through the links")
    tilt_gradient = Parameter([0.008, 0.004], "rad.s2/m", "Roll and pitch per acceleration")
    tilt_frequency = Parameter([10, 9], "rad/s", "Natural frequency of roll and of pitch")
    tilt_damping = Parameter([0.3, 0.3], "1", "Damping ratio of roll and of pitch")
    accelerometer = Parameter(True, "", "ax and ay include gravity, as an accelerometer's do")

    tilt = State(np.zeros(2), "rad", "Roll and pitch of the model")
    tilt_rate = State(np.zeros(2), "rad/s", "Their rates")
    road_force = State(np.zeros(2), "m/s2", "The tyres' force per mass, low-passed: x, y")

    def design(self, rig: Rig) -> None:
        v = rig.vehicle
        weight = v.mass * GRAVITY
        loads = front_and_rear(v, "static_load")
        tracks = front_and_rear(v, "track")
        roll_springs = front_and_rear(v, "roll_stiffness")
        roll_dampers = front_and_rear(v, "roll_damping")
        springs = front_and_rear(v, "spring_stiffness")
        sway = v.sprung_mass * v.roll_arm / v.mass
        link_moments = (v.cg_height - sway) * loads / GRAVITY

        # The moment that passes through the links squeezes the tyres, which adds to the roll.
        squeeze = roll_springs @ (link_moments * 2 / (v.tyre_vertical_stiffness * tracks**2))
        in_series = v.tyre_vertical_stiffness / (v.tyre_vertical_stiffness + springs)
        pitch_spring = v.wheelbase**2 / np.sum(1 / (2 * springs * in_series))
        arms = np.array([v.cg_to_front, v.cg_to_rear])
        pitch_damper = np.sum(4 * roll_dampers * (arms * in_series / tracks) ** 2)
        stiffness = np.array([roll_springs.sum(), pitch_spring])
        stiffness = np.maximum(stiffness - weight * np.array([sway, v.cg_height]), stiffness / 6)
        inertia = np.array([v.roll_inertia + v.unsprung_mass * sway * v.roll_arm, v.pitch_inertia])
        gradient = np.array([sway * v.mass + squeeze, v.cg_height * v.mass]) / stiffness
        self.block.set_defaults(
            mass=v.mass,
            yaw_inertia=v.yaw_inertia,
            cg_to_front=v.cg_to_front,
            cg_to_rear=v.cg_to_rear,
            cg_height=v.cg_height,
            tracks=tracks,
            sway_arm=sway,
            drag=_HALF_AIR_DENSITY * v.drag_area / v.mass,
            downforce=_HALF_AIR_DENSITY * front_and_rear(v, "downforce_area") / loads,
            roll_transfer=2 * roll_springs * gradient[0] / (tracks * loads),
            link_transfer=2 * link_moments / (tracks * loads),
            tilt_gradient=gradient * [name in rig.plant_signals for name in ("roll", "pitch")],
            tilt_frequency=np.sqrt(stiffness / inertia),
            tilt_damping=[roll_dampers.sum(), pitch_damper] / (2 * np.sqrt(stiffness * inertia)),
            accelerometer=rig.sensor_set != "ideal",
        )

    @property
    def wheel_x(self) -> np.ndarray:
        return per_axle(self.cg_to_front, -self.cg_to_rear)

    @property
    def wheel_y(self) -> np.ndarray:
        return LEFT * per_axle(*self.tracks) / 2

    @property
    def weight_share(self) -> np.ndarray:
        """Of each wheel, at rest."""
        wheelbase = self.cg_to_front + self.cg_to_rear
        return per_axle(self.cg_to_rear, self.cg_to_front) / (2 * wheelbase)

    def load_ratio(self, vx: Scalar) -> np.ndarray:
        """Each wheel's load over its static load."""
        # The springs and dampers pass the load on as the body tilts, and the links at once.
        steady = np.array([self.road_force[1], -self.road_force[0]])
        damped = self.tilt + 2 * self.tilt_damping / self.tilt_frequency * self.tilt_rate
        tilts = self.tilt_gradient > 0
        sprung = np.where(tilts, damped / np.maximum(self.tilt_gradient, 1e-9), steady)
        pitching = self.cg_height * sprung[1] / GRAVITY
        axle = 1 + per_axle(pitching / self.cg_to_rear, -pitching / self.cg_to_front)
        axle = np.clip(axle, 0.1, 2) + per_axle(*self.downforce) * vx**2
        transfer = self.roll_transfer * sprung[0] + self.link_transfer * steady[0]
        return axle - LEFT * np.clip(per_axle(*transfer), -axle, axle)

    def specific_force(self, x: np.ndarray) -> tuple[ValueAndJacobian, ValueAndJacobian]:
        """Forward and lateral, in the plane of the road, from the measured `ax` and `ay`."""
        roll, pitch = self.accelerometer * GRAVITY * self.tilt
        slope = (1 - self.accelerometer) * GRAVITY
        forward = self.block.ax + pitch * x[PITCH_GAIN] + slope * x[GRADE]
        lateral = self.block.ay - x[AY_OFFSET] - roll * x[ROLL_GAIN] + slope * x[BANK]
        return (
            ValueAndJacobian(forward, {PITCH_GAIN: pitch, GRADE: slope}),
            ValueAndJacobian(lateral, {AY_OFFSET: -1, ROLL_GAIN: -roll, BANK: slope}),
        )

    def advance(self, road_force: np.ndarray) -> None:
        """One period under this force per mass. The step is implicit, so any body is stable."""
        period, omega = self.block.period, self.tilt_frequency
        force_time = self.block.tuning.force_time
        self.road_force = euler_low_pass(self.road_force, road_force, force_time, period)
        steady = self.tilt_gradient * np.array([road_force[1], -road_force[0]])
        rate = self.tilt_rate + period * omega**2 * (steady - self.tilt)
        self.tilt_rate = rate / (1 + period * omega * (2 * self.tilt_damping + period * omega / 2))
        self.tilt = self.tilt + period * self.tilt_rate
