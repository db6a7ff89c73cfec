"""The double lane change: a driver who looks ahead and steers through a course of cones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sideslip._base.errors import InputError
from sideslip._base.schema import in_unit
from sideslip._base.units import GRAVITY
from sideslip._blocks.fields import Output, Parameter, Setting
from sideslip._vehicle.course import Course, Layout, Outline, lay_out
from sideslip._vehicle.manoeuvre import SteeringDriver, built_in
from sideslip._vehicle.manoeuvres.line import KNOTS, STEER, Limits, Y, plan_line, preview_gains
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar
from sideslip._vehicle.vehicle import Vehicle

_MIN_SPEED = 1.0
"""m/s."""
_PLANNED_RATE = 0.8
"""The share of the fastest steering that the line may use. The rest is for corrections."""


@built_in("double_lane_change")
class DoubleLaneChange(SteeringDriver):
    """Steers through an ISO 3888 course of cones, laid out for the vehicle's width."""

    y_ref = Output("m", "Where the driver means the centre of gravity to be")

    layout = Setting(Layout, "iso3888-1", "The course")
    direction = Setting(Literal["left", "right"], "left", "Where the side lane lies")
    start = Setting(
        Annotated[float, in_unit("s"), Field(ge=0)], 1.0, "When the nose reaches the first cones"
    )
    clearance = Setting(
        Annotated[float, in_unit("m"), Field(ge=0)], 0.15, "The gap to the cones that is planned"
    )
    preview_time = Setting(
        Annotated[float, in_unit("s"), Field(ge=0.1, le=5)], 0.5, "How far ahead the driver looks"
    )
    grip_use = Setting(
        Annotated[float, in_unit(""), Field(gt=0)], 0.75, "The most of road.mu that is planned for"
    )
    steer_gain = Parameter(
        1.0, "1", "Factor on the steering, for a vehicle that answers unlike its data", minimum=0
    )

    line_span = Parameter([0.0, 1.0], "m", "Designed: x of the line's first and last point")
    line_y = Parameter(np.zeros(KNOTS), "m", "Designed: the line")
    line_steer = Parameter(np.zeros(KNOTS), "rad", "Designed: the steer that the line calls for")
    gains = Parameter(np.zeros(4), "", "Designed: steer against y, yaw, vy and yaw rate")

    def course(self, vehicle: Vehicle) -> Course:
        """The cones, on the plant's x and y axes."""
        outline = Outline.of(vehicle)
        side = 1 if self.direction == "left" else -1
        return lay_out(self.layout, outline, self.speed * self.start + outline.front, side)

    def design(self, rig: Rig) -> None:
        super().design(rig)
        if self.speed < _MIN_SPEED:
            raise InputError(
                f"manoeuvre.speed: a lane change needs at least {_MIN_SPEED:g} m/s, "
                f"not {self.speed:g}. Raise it."
            )
        vehicle = rig.vehicle
        grip = rig.mu * GRAVITY
        limits = Limits(self.clearance, self.grip_use * grip, _PLANNED_RATE * self.steer_rate_limit)
        line = plan_line(self.course(vehicle), vehicle, self.speed, limits)
        # At a crawl a driver still looks beyond the bonnet.
        preview_time = max(self.preview_time, vehicle.wheelbase / self.speed)
        self.set_defaults(gains=preview_gains(vehicle, self.speed, preview_time))
        # The law is steer = planned steer + gains (planned state - state). All that comes
        # from the plan depends on x alone, and so fits in one table.
        self.set_defaults(
            line_span=line.x[[0, -1]],
            line_y=line.states[:, Y],
            line_steer=line.states[:, STEER] + line.states[:, :STEER] @ self.gains,
        )

    def steering(self) -> Scalar:
        first, last = self.line_span[0], self.line_span[1]
        weights = _cubic_weights((KNOTS - 1) * np.clip((self.x - first) / (last - first), 0, 1))
        self.y_ref = _dot(weights, self.line_y)

        # The plan's small angle is the body's slope. Bounded, for a vehicle that has spun.
        slope = np.sin(self.yaw) / np.maximum(np.cos(self.yaw), 0.5)
        state = (self.y, slope, self.vy, self.yaw_rate)
        wanted = self.steer_gain * (_dot(weights, self.line_steer) - _dot(state, self.gains))
        return self.within_limits(wanted)


def _cubic_weights(position: Scalar) -> list[Scalar]:
    """Each knot's weight in Catmull-Rom interpolation. Straight pieces would jerk the wheel."""
    cell = np.floor(position)
    t = position - cell
    around = (
        t * (t * (2 - t) - 1) / 2,
        t * t * (3 * t - 5) / 2 + 1,
        t * (t * (4 - 3 * t) + 1) / 2,
        t * t * (t - 1) / 2,
    )
    weights: list[Scalar] = [0.0] * KNOTS
    for knot in range(KNOTS):
        here = cell == knot
        for shift, weight in enumerate(around, -1):
            weights[min(max(knot + shift, 0), KNOTS - 1)] += here * weight
    return weights


def _dot(a: Iterable[Scalar], b: np.ndarray) -> Scalar:
    return sum(value * b[i] for i, value in enumerate(a))
