"""The cones of the ISO 3888 lane changes, and which of them a vehicle's body strikes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sideslip._vehicle.vehicle import Vehicle

Layout = Literal["iso3888-1", "iso3888-2"]

_MAX_TURN = 0.005
"""rad. Over so small a turn, a cone's track as the body sees it counts as straight."""
_MAX_PIECES = 1000


class Lane(NamedTuple):
    """A lane along x between two rows of evenly spaced cones."""

    start: float
    end: float
    right: float
    left: float
    cones_per_side: int

    @property
    def centre(self) -> float:
        return (self.right + self.left) / 2


class Outline(NamedTuple):
    """The body from above: a rectangle, measured from the centre of gravity."""

    front: float
    rear: float
    half_width: float

    @classmethod
    def of(cls, vehicle: Vehicle) -> Outline:
        front = vehicle.cg_to_front + vehicle.front_overhang
        return cls(front, max(vehicle.length - front, vehicle.cg_to_rear), vehicle.width / 2)


@dataclass(frozen=True)
class Course:
    """Lanes of cones, and the body that is to pass through them. A cone is a point."""

    lanes: tuple[Lane, ...]
    outline: Outline

    @cached_property
    def cones(self) -> np.ndarray:
        """x and y of each cone: gate by gate, the right one and then the left one."""
        return np.array(
            [
                (x, y)
                for lane in self.lanes
                for x in np.linspace(lane.start, lane.end, lane.cones_per_side)
                for y in (lane.right, lane.left)
            ]
        )

    def hits(self, x: ArrayLike, y: ArrayLike, yaw: ArrayLike) -> np.ndarray:
        """Whether the body sweeps over each cone, at a sample or between two."""
        x, y, yaw = _refined(x, y, yaw)
        front, rear, half_width = self.outline
        reach = np.hypot(max(front, rear), half_width) + np.hypot(np.diff(x), np.diff(y))
        cone, step = np.nonzero(np.abs(self.cones[:, :1] - x[:-1]) <= reach)
        before, after = (
            _in_body_axes(self.cones[cone], x[at], y[at], yaw[at]) for at in (step, step + 1)
        )
        struck = _crosses_box(before, after, (-rear, -half_width), (front, half_width))
        return np.bincount(cone[struck], minlength=len(self.cones)) > 0

    def missed(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Whether the centre of gravity fails to pass through each gate of two cones.

        A vehicle that ignores the side lane strikes no cone, so a clean run needs this too.
        """
        x, y = np.asarray(x, float), np.asarray(y, float)
        right, left = self.cones[::2], self.cones[1::2]
        if not len(x):
            return np.ones(len(right), bool)
        furthest = np.maximum.accumulate(x)
        onward = np.diff(furthest, prepend=-np.inf) > 0
        at_gate = np.interp(right[:, 0], x[onward], y[onward], left=np.nan, right=np.nan)
        return ~((right[:, 1] < at_gate) & (at_gate < left[:, 1]))


def lay_out(layout: Layout, outline: Outline, start: float, side: int = 1) -> Course:
    """The course whose entry lane is centred on y = 0 and begins at x = `start`.

    The side lane lies to the left if `side` is 1, and to the right if it is -1.
    """
    width = 2 * outline.half_width
    entry = 1.1 * width + 0.25
    # Each lane: start, end, its near edge from the entry lane's outer edge, width, cones.
    if layout == "iso3888-1":
        rows = [
            (0.0, 15.0, 0.0, entry, 3),
            (45.0, 70.0, 3.5, 1.2 * width + 0.25, 3),
            (95.0, 125.0, 0.0, 1.3 * width + 0.25, 5),
        ]
    else:
        rows = [
            (0.0, 12.0, 0.0, entry, 5),
            (25.5, 36.5, entry + 1, width + 1, 5),
            (49.0, 61.0, 0.0, max(1.3 * width + 0.25, 3.0), 5),
        ]
    lanes = []
    for begin, end, offset, across, cones in rows:
        right, left = sorted(side * (edge - entry / 2) for edge in (offset, offset + across))
        lanes.append(Lane(start + begin, start + end, right, left, cones))
    return Course(tuple(lanes), outline)


def _refined(x: ArrayLike, y: ArrayLike, yaw: ArrayLike) -> np.ndarray:
    """The finite poses, at least two, with more put in wherever the heading turns far."""
    poses = np.array([x, y, yaw], float).reshape(3, -1)
    poses = poses[:, np.isfinite(poses).all(axis=0)]
    if poses.shape[1] < 2:
        return np.repeat(poses, 2, axis=1)
    poses[2] = np.unwrap(poses[2])
    pieces = np.clip(np.ceil(np.abs(np.diff(poses[2])) / _MAX_TURN), 1, _MAX_PIECES)
    given = np.concatenate([[0], np.cumsum(pieces)])
    return np.array([np.interp(np.arange(given[-1] + 1), given, row) for row in poses])


def _in_body_axes(points: np.ndarray, x: np.ndarray, y: np.ndarray, yaw: np.ndarray) -> np.ndarray:
    """Each point in the axes of the body at its own pose."""
    dx, dy, cos, sin = points[:, 0] - x, points[:, 1] - y, np.cos(yaw), np.sin(yaw)
    return np.column_stack([cos * dx + sin * dy, cos * dy - sin * dx])


def _crosses_box(a: np.ndarray, b: np.ndarray, low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """Whether each segment from `a` to `b` meets the box: no axis separates the two."""
    half_box = np.subtract(high, low) / 2
    middle, half = (a + b) / 2 - np.add(high, low) / 2, (b - a) / 2
    across = np.abs(middle[:, 0] * half[:, 1] - middle[:, 1] * half[:, 0])
    overlaps = (np.abs(middle) <= half_box + np.abs(half)).all(axis=1)
    return overlaps & (across <= np.abs(half[:, ::-1]) @ half_box)
