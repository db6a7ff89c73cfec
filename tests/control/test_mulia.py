import numpy as np
import pytest
from pytest import approx

import sideslip
from control_kit import bicycle, compare, riccati_gain, swing
from sideslip._control.synthesis.riccati import check_stabilisable, unreachable_poles

ACKERMANN = 4.0438
FAULTY = bicycle(1600, 1058.57, 1.2, 1.45, 123071, 0.4 * 101852, 22.22)


@pytest.fixture(scope="module")
def servo():
    return sideslip.run("mulia/servo")


def test_poles_before_and_after_the_drop():
    sound = sideslip.design("mulia/servo", {"controller.vehicle": {}})
    assert sound.open_loop_poles == approx([-6.327, -16.639], abs=1e-3)
    assert sideslip.design("mulia/servo").open_loop_poles == approx([2.300, -18.084], abs=1e-3)


@pytest.mark.parametrize(("speed", "stable"), [(15.75, True), (15.77, False)])
def test_critical_speed_after_the_drop(speed, stable):
    poles = sideslip.design("mulia/servo", {"manoeuvre.speed": speed}).open_loop_poles
    assert (poles[0].real < 0) == stable


def test_gains_solve_the_papers_riccati_equations():
    a, _, b = FAULTY
    expected = riccati_gain(a, b, np.eye(2), 1e-7)
    assert sideslip.design("mulia/stabilise").gain == approx(expected, rel=1e-4)
    augmented = np.block([[a, np.zeros((2, 1))], [np.array([0, -1, 0])]])
    expected = riccati_gain(augmented, [*b, 0], np.diag([1, 1, 25]), 1e-7)
    assert sideslip.design("mulia/servo").gain == approx(expected, rel=1e-4)


def test_servo_holds_the_ackermann_yaw_rate(servo):
    assert servo["yaw_rate_ref"][-1] == approx(ACKERMANN, abs=1e-4)
    assert servo["yaw_rate"][-1] == approx(ACKERMANN, abs=5e-4)
    assert servo["yaw_moment"][-1] == approx(-79206, rel=2e-4)
    assert servo["sideslip"][-1] == approx(-0.6004, abs=2e-4)


def test_servo_overshoots_and_its_moment_peaks(servo):
    assert servo["yaw_rate"].max() > 1.1 * ACKERMANN
    assert servo["yaw_moment"].min() < 1.05 * servo["yaw_moment"][-1]


@pytest.mark.parametrize("band", [0.05, 0.2])
def test_control_starts_when_the_yaw_rate_leaves_the_band(band):
    run = sideslip.run("mulia/servo", {"controller.band": band, "record_step": 0.001})
    first = np.argmax(run["yaw_moment"] != 0)
    assert run.time[first] > 5
    assert run["yaw_rate"][first] > (1 + band) * ACKERMANN
    assert run["yaw_rate"][first - 1] < (1 + band) * ACKERMANN + 0.01
    assert np.array_equal(run["active"], run.time >= run.time[first])


def test_control_lets_go_when_the_vehicle_runs_straight_again():
    run = sideslip.run("mulia/realistic", {"manoeuvre.hold": 6, "duration": 15})
    assert run["active"].max() == 1
    assert run["active"][-1] == 0


def test_without_control_the_yaw_rate_grows_with_the_unstable_pole():
    run = sideslip.run("mulia/servo", {"controller.type": "none", "duration": 8})
    rate = np.diff(run["yaw_rate"])
    assert np.log(rate[-1] / rate[-101]) == approx(2.300, abs=2e-3)


def test_stabilising_lqr_settles_but_still_oversteers():
    run = sideslip.run("mulia/stabilise")
    a, steer, moment = FAULTY
    closed = a - np.outer(moment, sideslip.design("mulia/stabilise").gain)
    steady = np.linalg.solve(closed, -0.5 * steer)
    assert [run["sideslip"][-1], run["yaw_rate"][-1]] == approx(steady, rel=1e-3)
    assert steady[1] > 1.05 * ACKERMANN


@pytest.mark.parametrize("side", [1, -1])
def test_a_limit_just_under_the_peak_saturates_and_still_tracks(side, servo):
    run = sideslip.run("mulia/limit_enough", {"manoeuvre.amplitude": side * 0.5})
    assert np.abs(run["yaw_moment"]).max() == 84500 < np.abs(servo["yaw_moment"]).max()
    assert run.metrics["yaw_moment_saturated_time"] > 0.5
    assert run["yaw_rate"][-1] == approx(side * ACKERMANN, rel=1e-3)


def test_a_limit_under_the_steady_need_loses_the_vehicle():
    run = sideslip.run("mulia/limit_too_low")
    assert run["yaw_moment"][-1] == -70000
    assert run["yaw_rate"][-1] > 10 * ACKERMANN


def test_on_real_tyres_and_brakes_the_servo_saves_the_turn():
    alone, servo = compare("mulia/realistic", ["none", "mulia_servo"])
    assert alone.metrics["peak_sideslip"] > np.radians(15)
    assert servo.metrics["peak_sideslip"] < np.radians(2)
    assert servo["yaw_rate"][-1] == approx(servo["yaw_rate_ref"][-1], rel=2e-3)
    assert swing(servo, "yaw_rate", 9, 10) < 1e-3


def test_where_the_moment_loses_its_hold_the_vehicle_is_still_stabilisable():
    # (17): at this speed the yaw rate does not act on the sideslip.
    speed = np.sqrt((1.77 - 1.18) * 68420 / 1592)
    a, _, b = bicycle(1592, 2488, 1.18, 1.77, 68420, 68420, speed)
    assert unreachable_poles(a, b) == approx([-2 * 68420 / (1592 * speed)])  # (19)
    check_stabilisable(a, b)

    speeds = {"manoeuvre.speed": speed, "controller.design_speed": speed}
    made = sideslip.design({"vehicle": "omar_suv", "controller": "mulia_lqr"}, speeds)
    assert not made.controllable
    assert made.margins.stable
    assert sideslip.design("mulia/servo").controllable
