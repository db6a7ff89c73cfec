"""The cones' places, and hits by the swept outline."""

import numpy as np
import pytest
from matplotlib.path import Path
from pytest import approx

from sideslip._vehicle.course import Course, Lane, Outline, lay_out

BODY = Outline(front=2.0, rear=2.5, half_width=1.0)


def gate(x, right, left=50.0):
    return Course((Lane(x, x, right, left, 1),), BODY)


@pytest.mark.parametrize(
    ("layout", "lanes"),
    [
        ("iso3888-1", [(0, 15, -1.225, 1.225), (45, 70, 2.275, 4.925), (95, 125, -1.225, 1.625)]),
        (
            "iso3888-2",
            [(0, 12, -1.225, 1.225), (25.5, 36.5, 2.225, 5.225), (49, 61, -1.225, 1.775)],
        ),
    ],
)
def test_lanes_for_a_width_of_two_metres(layout, lanes):
    left, right = lay_out(layout, BODY, 0.0), lay_out(layout, BODY, 10.0, side=-1)
    assert np.array(left.lanes)[:, :4] == approx(np.array(lanes))
    mirrored = [(start + 10, end + 10, -high, -low) for start, end, low, high in lanes]
    assert np.array(right.lanes)[:, :4] == approx(np.array(mirrored))
    assert left.cones[:2] == approx(np.array([[0, -1.225], [0, 1.225]]))


def test_a_bus_widens_the_exit_of_part_two():
    exit_lane = lay_out("iso3888-2", Outline(5, 5, 1.25), 0.0).lanes[-1]
    assert exit_lane.left - exit_lane.right == approx(3.5)


@pytest.mark.parametrize(("y", "hit"), [(-0.999, True), (-1.001, False), (0.0, True)])
def test_a_cone_between_two_samples(y, hit):
    assert gate(50, y).hits([0, 100], [0, 0], [0, 0]).tolist() == [hit, False]


@pytest.mark.parametrize(("scale", "hit"), [(0.999, True), (1.001, False)])
def test_the_tail_sweeps_a_circle(scale, hit):
    radius = scale * np.hypot(2.5, 1)
    assert gate(0, -radius).hits([0, 0], [0, 0], [0, 2.5])[0] == hit


def test_a_heading_that_wraps_does_not_turn_the_body():
    assert not gate(0, -1.5).hits([0, 0], [0, 0], [3.14, -3.14]).any()


def test_short_and_broken_records():
    course = gate(1, 0.5)
    assert not course.hits([], [], []).any()
    assert course.hits([0], [0], [0])[0]
    assert course.hits([0, np.nan], [0, 0], [0, np.inf])[0]
    assert course.missed([], []).all()


@pytest.mark.parametrize("seed", range(5))
def test_hits_agree_with_densely_placed_polygons(seed):
    rng = np.random.default_rng(seed)
    poses = np.cumsum(rng.uniform([0, -2, -0.8], [8, 2, 0.8], (6, 3)), axis=0)
    lanes = [Lane(x, x, y, y + 2, 1) for x, y in rng.uniform([0, -7], [30, 5], (150, 2))]
    course = Course(tuple(lanes), BODY)
    corners = np.array([2 + 1j, -2.5 + 1j, -2.5 - 1j, 2 - 1j])
    dense = [np.interp(np.linspace(0, 5, 2000), range(6), column) for column in poses.T]
    covered = np.zeros(len(course.cones), bool)
    for x, y, yaw in zip(*dense, strict=True):
        placed = x + 1j * y + corners * np.exp(1j * yaw)
        covered |= Path(np.column_stack([placed.real, placed.imag])).contains_points(course.cones)
    assert 20 < covered.sum() < 280
    assert course.hits(*poses.T).tolist() == covered.tolist()


def test_driving_straight_on_hits_nothing_but_misses_the_side_lane():
    course, x = lay_out("iso3888-1", BODY, 5.0), np.linspace(0, 150, 50)
    assert not course.hits(x, 0 * x, 0 * x).any()
    assert course.missed(x, 0 * x).tolist() == [False] * 3 + [True] * 3 + [False] * 5


def test_gates_that_are_never_reached_are_missed():
    course = lay_out("iso3888-1", BODY, 5.0)
    assert course.missed([0, 15, 2], [0, 0, 9]).tolist() == [False] * 2 + [True] * 9
