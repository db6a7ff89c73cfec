"""Each measure, on a synthetic signal whose answer is known."""

import math

import numpy as np
import pytest
from pytest import approx

from sideslip._study.assess import measures
from sideslip._study.assess.fmvss126 import amplitudes

G = 9.81
TIME = np.arange(0, 5, 0.005)
BEGIN, END = 0.5, 0.5 + 1 / 0.7 + 0.5


def handwheel(amplitude=100.0):
    t = TIME - BEGIN
    angle = np.select(
        [t < 0, t < 0.75 / 0.7, t < 0.75 / 0.7 + 0.5, t < END - BEGIN],
        [0, np.sin(1.4 * np.pi * t), -1, np.sin(1.4 * np.pi * (t - 0.5))],
    )
    return np.radians(amplitude) * angle


def bump(centre, height, width=0.15):
    return height * np.exp(-(((TIME - centre) / width) ** 2) / 2)


def test_crossing_lies_between_samples():
    time, values = np.arange(5.0), np.array([0, 1, 3, 0, 9.0])
    assert measures.crossing(time, values, 2) == 1.5
    assert measures.crossing(time, values, -1) == 0
    assert math.isnan(measures.crossing(time, values, 10))


def test_reference_angle_uses_only_the_band():
    ay = np.linspace(0, 0.8 * G, 2000)
    outside = (ay < 0.1 * G) | (ay > 0.375 * G)
    steer = 0.02 + 0.1 * ay + outside
    # The vehicle comes back through the band later, at another angle.
    ay, steer = np.append(ay, ay[::-1]), np.append(steer, steer + 5)
    assert measures.reference_angle(steer, ay) == approx(0.02 + 0.1 * 0.3 * G)


def test_no_reference_angle_below_three_tenths_of_g():
    ay = np.linspace(0, 0.29 * G, 100)
    assert math.isnan(measures.reference_angle(ay, ay))


@pytest.mark.parametrize(
    ("reference", "count", "last_two"),
    [(20, 25, [260, 270]), (41, 12, [266.5, 270]), (44, 11, [264, 286]), (50, 10, [275, 300])],
)
def test_amplitude_series(reference, count, last_two):
    series = np.degrees(amplitudes(math.radians(reference)))
    assert len(series) == count
    assert series[:2] == approx([1.5 * reference, 2 * reference])
    assert series[-2:] == approx(last_two)


def test_dwell_instants_and_ratios():
    yaw_rate = bump(0.9, 0.7, 0.1) + bump(1.8, -0.5) + bump(END + 1, -0.15) + bump(END + 1.75, 0.05)
    dwell = measures.sine_with_dwell(TIME, handwheel(), yaw_rate)
    assert dwell.beginning_of_steer == approx(BEGIN + math.asin(0.05) / (1.4 * math.pi), abs=1e-5)
    assert dwell.completion_of_steer == approx(END, abs=1e-5)
    assert dwell[2:] == approx((0.5, 0.30, 0.10), rel=1e-3)


def test_the_peak_is_the_first_not_the_largest():
    yaw_rate = bump(0.9, 0.4) + bump(1.8, -0.5) + bump(END + 1, -1.0, 0.3)
    dwell = measures.sine_with_dwell(TIME, handwheel(), yaw_rate)
    assert dwell.peak_yaw_rate == approx(0.5, rel=1e-3)
    assert dwell.yaw_rate_ratio_1000ms == approx(2.0, rel=1e-3)


def test_ripple_is_no_peak():
    yaw_rate = bump(0.9, 0.4) + bump(1.8, -0.5, 0.3) + 0.02 * np.sin(2 * np.pi * 25 * TIME)
    assert measures.sine_with_dwell(TIME, handwheel(), yaw_rate).peak_yaw_rate == approx(0.5, 1e-2)


def test_a_spin_without_a_peak_is_past_both_limits():
    dwell = measures.sine_with_dwell(TIME, handwheel(), 1.5 - TIME)
    assert dwell.yaw_rate_ratio_1000ms == approx((END - 0.5) / (TIME[-1] - 1.5), rel=1e-3)
    assert dwell.yaw_rate_ratio_1750ms > dwell.yaw_rate_ratio_1000ms > 0.35


def test_no_ratio_if_the_yaw_never_reverses_or_the_run_stops():
    assert math.isnan(measures.sine_with_dwell(TIME, handwheel(), TIME).yaw_rate_ratio_1000ms)
    wobble = bump(1.0, 1.0, 0.3) + bump(2.5, -0.01)
    assert math.isnan(measures.sine_with_dwell(TIME, handwheel(), wobble).peak_yaw_rate)
    for rows in (0, 1, 400, 600):
        signals = (TIME[:rows], handwheel()[:rows], bump(1.8, -0.5)[:rows])
        assert math.isnan(measures.sine_with_dwell(*signals).yaw_rate_ratio_1000ms)


def test_double_integral():
    exact = np.cos(1) - np.cos(TIME) - np.sin(1) * (TIME - 1)
    assert measures.double_integral(TIME, np.cos(TIME), 1) == approx(exact, abs=1e-5)


def test_longest_time():
    time = np.arange(8.0)
    assert measures.longest_time(time, np.array([1, 0, 1, 1, 1, 0, 1, 1], bool)) == 3
    assert measures.longest_time(time, np.ones(8, bool)) == 7
    assert measures.longest_time(time, np.zeros(8, bool)) == 0


@pytest.mark.parametrize("side", [1, -1])
def test_step_of_a_first_order_lag(side):
    steer = side * np.clip((TIME - 0.4) / 0.2, 0, 1)
    values = side * 3 * (1 - np.exp(-np.maximum(TIME - 0.5, 0) / 0.2))
    step = measures.step_response(TIME, steer, values)
    assert step.steady == approx(3 * side)
    assert step.response_time == approx(0.2 * math.log(10), abs=1e-4)
    assert step.overshoot == approx(0, abs=1e-6)
    assert math.isnan(step.peak_time)


@pytest.mark.parametrize("damping", [0.3, 0.5, 0.7])
def test_step_of_a_second_order_system(damping):
    t, root = np.maximum(TIME - 0.5, 0), math.sqrt(1 - damping**2)
    values = 1 - np.exp(-10 * damping * t) * np.sin(10 * root * t + math.acos(damping)) / root
    step = measures.step_response(TIME, np.clip((TIME - 0.4) / 0.2, 0, 1), values)
    assert step.peak_time == approx(math.pi / (10 * root), abs=0.0025)
    assert step.overshoot == approx(math.exp(-math.pi * damping / root), abs=2e-4)


@pytest.mark.parametrize("values", [TIME, *(1 + 0.2 * np.sin(w * TIME) for w in (3, 6, 19))])
def test_a_drift_or_a_sway_is_not_steady(values):
    assert math.isnan(measures.steady_value(TIME, values))


def test_steady_cornering_ends_with_a_slide_or_a_loss_of_speed():
    speed, yaw_rate = np.full(100, 20.0), np.linspace(0, 0.4, 100)
    late = np.arange(100) >= 70
    assert measures.steady_cornering_rows(speed, yaw_rate, 20 * yaw_rate) == 100
    assert measures.steady_cornering_rows(speed, yaw_rate + 0.1 * late, 20 * yaw_rate) == 70
    slower = speed - 2 * late
    assert measures.steady_cornering_rows(slower, yaw_rate, slower * yaw_rate) == 70


def test_two_wheel_lift_needs_both_wheels_of_one_side():
    # One wheel; a diagonal; an axle; the left side; the right side.
    lift = {
        "fl": np.array([9, 9, 9, 7, 0]),
        "fr": np.array([0, 0, 9, 0, 2]),
        "rl": np.array([0, 0, 0, 4, 0]),
        "rr": np.array([0, 9, 0, 0, 3]),
    }
    assert measures.two_wheel_lift(lift).tolist() == [0, 0, 0, 4, 2]
