"""The double-track model: the tyres' force and yaw moment, with their derivatives by the states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Parameter, State
from sideslip._control.estimation import tuning as state
from sideslip._control.estimation.body import Body, ValueAndJacobian, per_axle
from sideslip._control.estimation.observability import above
from sideslip._control.estimation.tyres import combined_slip_forces
from sideslip._control.estimation.wheels import Contacts, WheelModel
from sideslip._control.parts.filters import euler_low_pass
from sideslip._control.parts.part import Part
from sideslip._vehicle.axles import front_and_rear
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar


class Forces(NamedTuple):
    """Forces per mass."""

    forward: ValueAndJacobian
    lateral: ValueAndJacobian
    yaw_acceleration: ValueAndJacobian
    gross: np.ndarray
    """The sum of the magnitudes along and across the wheels, with which the model's error grows."""
    by_wheel_speed: np.ndarray
    """The derivatives of `forward` by the speed of each tread."""
    linearity: Scalar
    """1 while the tyres are linear, and near 0 when they saturate."""


class ForceModel(Part):
    """Four Magic Formula tyres. Pairs are (front, rear)."""

    cornering_stiffness = Parameter([11, 13], "1/rad", "Per unit of static load: front, rear")
    slip_stiffness = Parameter(18.0, "1", "Force per unit of slip and of load", minimum=1e-3)
    grip = Parameter([1, 1], "1", "Factor on the road's friction: front, rear", minimum=1e-3)
    tyre_shape = Parameter([1.3, 1.3], "1", "Pacejka's C: front, rear", minimum=1, maximum=2)
    tyre_curvature = Parameter([-1, -1], "1", "Pacejka's E: front, rear", maximum=1)
    tyre_load_sensitivity = Parameter(0.1, "1", "Share of the friction lost at twice the load")
    tyre_stiffness_peak_load = Parameter(2.0, "1", "Load ratio of the largest cornering stiffness")
    drive_share_front = Parameter(0.5, "1", "The front axle's share of the drive torque")
    brake_share_front = Parameter(0.7, "1", "The front axle's share of the brake torque")

    secant = State(np.ones(4), "1", "Each tyre's last force over a linear tyre's")

    def design(self, rig: Rig) -> None:
        v = rig.vehicle
        stiffness = front_and_rear(v, "effective_cornering_stiffness")
        self.block.set_defaults(
            cornering_stiffness=stiffness / front_and_rear(v, "static_load"),
            slip_stiffness=v.tyre_slip_stiffness,
            grip=front_and_rear(v, "grip"),
            tyre_shape=front_and_rear(v, "tyre_shape"),
            tyre_curvature=front_and_rear(v, "tyre_curvature"),
            tyre_load_sensitivity=v.tyre_load_sensitivity,
            tyre_stiffness_peak_load=v.tyre_stiffness_peak_load,
            drive_share_front=v.drive_share_front,
            brake_share_front=v.brake_share_front,
        )

    def friction(self, x: np.ndarray, contacts: Contacts) -> np.ndarray:
        """Each tyre's peak force per unit of load."""
        sides = np.tile(x[state.SLIPPERINESS] ** (-1 / state.FRICTION_POWER), 2)
        by_load = np.maximum(1 - self.tyre_load_sensitivity * (contacts.load_ratio - 1), 0.5)
        return sides * per_axle(*self.grip) * by_load

    def forces(self, x: np.ndarray, contacts: Contacts) -> Forces:
        body: Body = self.block.body
        wheels: WheelModel = self.block.wheels
        tuning: state.FilterTuning = self.block.tuning
        cos, sin, per_speed = contacts.cos, contacts.sin, 1 / contacts.reference
        load = body.weight_share * GRAVITY * contacts.load_ratio

        slip, explained = wheels.plausible_slip(contacts)
        slip_stiffness = self.slip_stiffness * x[state.SLIP_STIFFNESS]
        peak = self.tyre_stiffness_peak_load**2
        nominal = per_axle(*self.cornering_stiffness) * (peak + 1) / (peak + contacts.load_ratio**2)
        cornering = nominal * per_axle(x[state.STIFFNESS_FRONT], x[state.STIFFNESS_REAR])
        slip_angle = contacts.across * per_speed
        along = np.where(wheels.has_wheel_speeds, slip_stiffness * slip, self._from_ax(load))
        tyres = combined_slip_forces(
            np.array([along, -cornering * slip_angle]),
            np.array([np.full(4, slip_stiffness), cornering]),
            self.friction(x, contacts),
            per_axle(*self.tyre_shape),
            per_axle(*self.tyre_curvature),
        )
        self.secant = tyres.secant

        def on_body(force: np.ndarray) -> np.ndarray:
            """Rows for the forward, lateral and yaw acceleration, and a column for each wheel."""
            forward = load * (force[0] * cos - force[1] * sin)
            lateral = load * (force[0] * sin + force[1] * cos)
            moment = body.wheel_x * lateral - body.wheel_y * forward
            return np.array([forward, lateral, moment * (body.mass / body.yaw_inertia)])

        by_along, by_across = on_body(tyres.by_along), on_body(tyres.by_across)
        by_tread = by_along * (slip_stiffness * per_speed)
        by_rolling, by_drift = -explained * by_tread, by_across * (-cornering * per_speed)
        by_vx, by_vy = by_rolling * cos - by_drift * sin, by_rolling * sin + by_drift * cos

        # Noise in a slip would pass for a soft or slippery tyre (errors in variables). So these
        # derivatives rest on low-passed signals, and fade where the noise prevails.
        moving = above(x[state.VX] ** 2 + x[state.VY] ** 2, tuning.learning_speed)
        evident = above(
            (wheels.sliding_speed / tuning.significant_sliding) ** 2
            + (contacts.across / tuning.significant_drift) ** 2
            * (1 - self.block.redundancy.straight),
            1 + tuning.significant_by_roughness * self.block.roughness.excess,
        )
        evident *= 1 - self.block.observability.unproven
        wheels.sliding_speed = euler_low_pass(
            wheels.sliding_speed, slip * contacts.reference, tuning.force_time, self.block.period
        )
        by_friction = on_body(tyres.by_friction * evident)
        by_cornering = by_across * (-moving * nominal * slip_angle)
        pulling = wheels.has_wheel_speeds * moving * body.road_force[0] / GRAVITY
        columns = {
            state.VX: by_vx.sum(1),
            state.VY: by_vy.sum(1),
            state.YAW_RATE: (by_vy * body.wheel_x - by_vx * body.wheel_y).sum(1),
            state.STEER_OFFSET: (by_drift * contacts.along)[:, :2].sum(1),
            state.STIFFNESS_FRONT: by_cornering[:, :2].sum(1),
            state.STIFFNESS_REAR: by_cornering[:, 2:].sum(1),
            state.SLIP_STIFFNESS: by_along.sum(1) * (pulling / x[state.SLIP_STIFFNESS]),
        }
        for side, index in enumerate(state.SLIPPERINESS):
            columns[index] = by_friction[:, side::2].sum(1) * (-1 / state.FRICTION_POWER / x[index])
        forward, lateral, yaw = (
            ValueAndJacobian(total, {index: column[row] for index, column in columns.items()})
            for row, total in enumerate(on_body(tyres.force).sum(1))
        )
        linearity = (tyres.secant @ body.weight_share) ** tuning.linearity_power
        return Forces(forward, lateral, yaw, abs(tyres.force) @ load, by_tread[0], linearity)

    def _from_ax(self, load: np.ndarray) -> np.ndarray:
        """Without wheel speeds: the linear force at which each tyre gives its share of `ax`."""
        body, wheels = self.block.body, self.block.wheels
        front = np.where(body.road_force[0] > 0, self.drive_share_front, self.brake_share_front)
        added = wheels.added_brake / (body.mass * wheels.wheel_radius)
        force = per_axle(front, 1 - front) / 2 * body.road_force[0] - added
        return np.clip(force / (np.maximum(load, 0.3) * self.secant), -1.5, 1.5)
