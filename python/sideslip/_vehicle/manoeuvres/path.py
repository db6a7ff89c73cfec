"""Drivers who follow a path: a circle, a table of points, or a logged line."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field

from sideslip._base.errors import InputError
from sideslip._base.schema import in_unit
from sideslip._blocks.fields import Output, Parameter, Setting, State
from sideslip._vehicle.manoeuvre import SteeringDriver, built_in
from sideslip._vehicle.manoeuvres.centre_line import MAX_POINTS, centre_line, read_points
from sideslip._vehicle.manoeuvres.line import VY, YAW_RATE, preview_law
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Scalar

_PREVIEW_POINTS = 6
_SPEEDS = 0.5 * 1.5 ** np.arange(14)
"""m/s, at which the steering law is designed."""
_MAX_APPROACH = 0.1
"""The largest lateral error that the driver reacts to, over the preview distance."""
_INTEGRAL_DISTANCE = 4.0
"""Preview distances in which the integral action removes a steady error."""
_MAX_START_OFFSET = 20.0
"""m."""

_Metres = Annotated[float, in_unit("m"), Field(ge=-1e8, le=1e8)]
_Pose: TypeAlias = "tuple[Scalar, Scalar, Scalar]"


class PathFollower(SteeringDriver):
    """MacAdam's optimal preview driver, scheduled on speed, with integral action."""

    vx = reads("vx")

    x_ref = Output("m", "The nearest point of the path")
    y_ref = Output("m", "The nearest point of the path")
    path_error = Output("m", "Distance of the centre of gravity to the left of the path")
    path_distance = Output("m", "Distance along the path")

    preview_time = Setting(
        Annotated[float, in_unit("s"), Field(ge=0.1, le=5)], 0.7, "How far ahead the driver looks"
    )
    schedule = Parameter(
        np.ones((len(_SPEEDS), _PREVIEW_POINTS + 3)),
        "",
        "Designed, by speed: preview distance; steer per vy, yaw rate and each point's offset",
    )
    start_distance = Parameter(0.0, "m", "Designed: where along the path the vehicle starts")

    progress = State(0.0, "m")
    error_integral = State(0.0, "m")

    def point(self, distance: Scalar) -> _Pose:
        """The path's x, y and heading at a distance along it."""
        raise NotImplementedError

    def design(self, rig: Rig) -> None:
        super().design(rig)
        if min(self.speed, self.final_speed) < 0:
            raise InputError("manoeuvre.speed: a path is driven forwards. Give a positive speed.")
        vehicle, rows = rig.vehicle, []
        for speed in _SPEEDS:
            # At a crawl a driver still looks beyond the bonnet.
            distance = max(self.preview_time * speed, 1.5 * vehicle.wheelbase)
            weights, free = preview_law(vehicle, speed, distance / speed, _PREVIEW_POINTS)
            rows.append([distance, *(weights @ free)[[VY, YAW_RATE]], *weights])
        self.set_defaults(schedule=np.array(rows))

    def steering(self) -> Scalar:
        speed = np.sqrt(self.vx**2 + self.vy**2)
        preview, vy_gain, yaw_rate_gain, *weights = self._scheduled(speed)

        # One Newton step a sample keeps the nearest point, also where the path crosses itself.
        x, y, heading = self.point(self.start_distance + self.progress)
        cos, sin = np.cos(heading), np.sin(heading)
        along = cos * (self.x - x) + sin * (self.y - y)
        error = cos * (self.y - y) - sin * (self.x - x)
        self.progress += along / (1 + np.abs(error) / preview)  # Damped, to converge from afar.
        self.x_ref, self.y_ref = x + along * cos, y + along * sin
        self.path_error, self.path_distance = error, self.start_distance + self.progress

        # Far from the path, the driver aims at a parallel one, and so returns at a small angle.
        bound = _MAX_APPROACH * preview
        seen = np.clip(error, -bound, bound)
        increment = self.period * speed * error / (_INTEGRAL_DISTANCE * preview) * (seen == error)
        self.error_integral = np.clip(self.error_integral + increment, -2 * bound, 2 * bound)
        shift = error - seen - self.error_integral

        wanted = -vy_gain * self.vy - yaw_rate_gain * self.yaw_rate
        for k, weight in enumerate(weights, 1):
            x, y, _ = self.point(self.path_distance + preview * k / _PREVIEW_POINTS)
            ahead_x, ahead_y = x - shift * sin - self.x, y + shift * cos - self.y
            wanted += weight * (np.cos(self.yaw) * ahead_y - np.sin(self.yaw) * ahead_x)
        return self.within_limits(wanted)

    def _scheduled(self, speed: Scalar) -> list[Scalar]:
        """The schedule's columns, interpolated in the logarithm of the speed."""
        ratio = np.clip(speed, _SPEEDS[0], _SPEEDS[-1]) / _SPEEDS[0]
        position = np.log(ratio) / math.log(_SPEEDS[1] / _SPEEDS[0])
        shares = [np.maximum(1 - np.abs(position - row), 0) for row in range(len(_SPEEDS))]
        return [
            sum(share * self.schedule[row, column] for row, share in enumerate(shares))
            for column in range(_PREVIEW_POINTS + 3)
        ]


@built_in("circle")
class Circle(PathFollower):
    """Drives straight ahead, then round a circle. Raise final_speed for a constant-radius test."""

    speed = 50 / 3.6
    radius = Parameter(100.0, "m", "Of the circle", minimum=0.1)
    direction = Setting(Literal["left", "right"], "left", "Which way it turns", structural=True)
    start = Parameter(1.0, "s", "When the circle is reached at the initial speed", minimum=0)

    def design(self, rig: Rig) -> None:
        super().design(rig)
        tightest = rig.vehicle.wheelbase / math.tan(max(self.steer_limit, 1e-9))
        if self.radius < tightest:
            raise InputError(
                f"manoeuvre.radius: at its steer_limit the vehicle turns on {tightest:.3g} m, "
                f"not {self.radius:g} m. Raise one of them."
            )

    def point(self, distance: Scalar) -> _Pose:
        side = 1 if self.direction == "left" else -1
        straight = np.minimum(distance, self.speed * self.start)
        angle = (distance - straight) / self.radius
        x, y = straight + self.radius * np.sin(angle), self.radius * (1 - np.cos(angle))
        return x, side * y, side * angle


@built_in("path")
class FollowPath(PathFollower):
    """Follows a table of points or a logged line, and goes straight on at its end."""

    _required_keys: ClassVar = {"points": [[0, 0], [100, 0]]}

    points = Setting(
        Annotated[list[tuple[_Metres, _Metres]], Field(max_length=MAX_POINTS)] | None,
        None,
        "[[x, y], ...] on the plant's axes, joined by straight lines",
    )
    file = Setting(str | None, None, "A log or table that holds the points instead")
    x_column = Setting(str, "x", "The file's column of x")
    y_column = Setting(str, "y", "The file's column of y, which points to the left of x")
    latitude_column = Setting(str | None, None, "In degrees north, in place of y_column")
    longitude_column = Setting(str | None, None, "In degrees east, in place of x_column")
    align = Setting(
        bool | None, None, "Move and turn the path to start at the vehicle; by default a file's is"
    )
    closed = Setting(bool, False, "Join the end to the start, and drive laps", structural=True)
    smoothing = Setting(
        Annotated[float, in_unit("m"), Field(ge=0, le=100)],
        2.0,
        "The length over which corners and noise are rounded off",
    )
    knots = Setting(list[float], [], "Designed: the spacing, then each x and y", structural=True)

    def design(self, rig: Rig) -> None:
        super().design(rig)
        key = "points" if self.file is None else "file"
        try:
            spacing = max(rig.vehicle.wheelbase / 4, self.smoothing / 2)
            line, spacing = centre_line(self._points(), spacing, self.smoothing, closed=self.closed)
            if self.align or (self.align is None and self.file is not None):
                line = (line - line[0]) * np.exp(-1j * np.angle(line[1] - line[0]))
            first = _nearest_to_the_start(line)
        except InputError as error:
            raise InputError(f"manoeuvre.{key}: {error}") from None
        knots = [float(spacing), *np.column_stack([line.real, line.imag]).ravel().tolist()]
        self.set_defaults(knots=knots, start_distance=first * spacing)

    def _points(self) -> np.ndarray:
        if (self.file is None) == (not self.points):
            raise InputError("give either points = [[x, y], ...], or a file.")
        if self.file is None:
            return np.array(self.points) @ [1, 1j]
        geographic = (self.longitude_column, self.latitude_column)
        if any(geographic) and not all(geographic):
            raise InputError("name both latitude_column and longitude_column.")
        columns = geographic if any(geographic) else (self.x_column, self.y_column)
        return read_points(Path(self.file), columns, geographic=any(geographic))

    def point(self, distance: Scalar) -> _Pose:
        return self._curve(distance)

    @cached_property
    def _curve(self) -> Callable[[Scalar], _Pose]:
        return _spline(self.knots[0], np.reshape(self.knots[1:], (-1, 2)), self.closed)


def _nearest_to_the_start(line: np.ndarray) -> int:
    """The knot at which the vehicle joins: where the path first passes it, going its way."""
    gaps = np.abs(line[:-1])
    near = np.flatnonzero((gaps < _MAX_START_OFFSET) & (np.diff(line).real > 0))
    if near.size:
        first_pass = near[near - near[0] == np.arange(near.size)]
        return int(first_pass[np.argmin(gaps[first_pass])])
    # Before its first point, a path goes straight back.
    origin = -line[0] * np.exp(-1j * np.angle(line[1] - line[0]))
    if origin.real < 0 and abs(origin.imag) < _MAX_START_OFFSET and line[1].real > line[0].real:
        return 0
    raise InputError(
        "the vehicle starts at x = 0, y = 0 and heads along x, but the path does not pass there. "
        "Move the points, or set align = true."
    )


def _spline(spacing: float, knots: np.ndarray, closed: bool) -> Callable[[Scalar], _Pose]:
    """A quadratic B-spline: distance to x, y and heading. It stays a call, so knots stay arrays."""
    import casadi as ca

    distance = ca.MX.sym("distance")
    position, count = distance / spacing, len(knots)
    if closed:
        position -= count * ca.floor(position / count)
        padded = np.pad(knots, ((2, 3), (0, 0)), "wrap")
    else:
        padded = np.pad(knots, ((2, 2), (0, 0)), "reflect", reflect_type="odd")
    # These control points make the spline pass through the knots, not inside them.
    control = padded[1:-1] - np.diff(padded, 2, axis=0) / 8
    row = ca.fmin(ca.fmax(ca.floor(position + 0.5), 0), len(control) - 3)
    t = position - row
    values, slopes = [], []
    for column in control.T:
        before, here, after = (ca.MX(ca.DM(column))[row + k] for k in range(3))
        slope, bend = (after - before) / 2, after - 2 * here + before
        # At the ends of an open path the bend is zero, so it goes straight on.
        values.append(here + slope * t + bend * (t**2 / 2 + 1 / 8))
        slopes.append(slope + bend * t)
    outputs = [*values, ca.atan2(slopes[1], slopes[0])]
    return ca.Function("path_point", [distance], outputs, {"never_inline": True})
