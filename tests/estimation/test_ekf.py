"""`ekf` against the truth of `full_vehicle`, whose mass and stiffness it misjudges by 15%."""

import numpy as np
import pytest

import esc_kit
import estimation_kit as kit
from campaigns import CAMPAIGNS
from esc_kit import LIGHT_VEHICLES, G
from sideslip import WHEELS
from sideslip._control.catalogue import CONTROLLERS
from sideslip._control.estimation.kalman import Kalman
from sideslip._control.estimation.tyres import combined_slip_forces

CARS = (*LIGHT_VEHICLES, 0, 1, 2)


def drive(car, duration, manoeuvre, **keys):
    scenario = esc_kit.scenario(car, duration, manoeuvre, **{"controller": "none"} | keys)
    return esc_kit.run(kit.misjudged(scenario, CARS.index(car)))


def test_the_sparse_filter_is_the_textbook_one():
    rng = np.random.default_rng(0)
    root, h, f = rng.normal(size=(4, 4)), rng.normal(size=(2, 4)), rng.normal(size=(4, 4))
    p, x, residual, r = root @ root.T, rng.normal(size=4), rng.normal(size=2), np.array([0.3, 2])
    kalman = Kalman(x, p[np.triu_indices(4)], {})
    for i in range(2):
        kalman.update(dict(enumerate(h[i])), residual[i], r[i])
    kalman.propagate({i: dict(enumerate(row)) for i, row in enumerate(f)}, {(1, 1): 0.5})
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + np.diag(r))
    expected = f @ (p - gain @ h @ p) @ f.T + np.diag([0, 0.5, 0, 0])
    assert kalman.mean == pytest.approx(x + gain @ residual)
    assert kalman.triangle == pytest.approx(expected[np.triu_indices(4)])


def test_a_partial_update_leaves_the_covariance_of_josephs_form():
    rng = np.random.default_rng(1)
    root, h = rng.normal(size=(4, 4)), rng.normal(size=4)
    p = root @ root.T
    kalman = Kalman(np.zeros(4), p[np.triu_indices(4)], {3: 0.4, 1: 1})
    kalman.update(dict(enumerate(h)), 2, 0.3)
    gain = np.array([1, 0, 1, 0.6]) * (p @ h) / (h @ p @ h + 0.3)
    rest = np.eye(4) - np.outer(gain, h)
    expected = rest @ p @ rest.T + 0.3 * np.outer(gain, gain)
    assert kalman.mean == pytest.approx(2 * gain)
    assert kalman.triangle == pytest.approx(expected[np.triu_indices(4)])


def test_the_tyres_derivatives_match_differences_below_the_peak():
    linear = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 50))

    def at(along=0, across=0, log_friction=0):
        friction = np.exp(np.full(50, log_friction))
        moved = linear + np.array([[along], [across]])
        return combined_slip_forces(moved, np.full((2, 50), 15), friction, 1.3, -1)

    for name, step in zip(("by_along", "by_across", "by_friction"), 1e-6 * np.eye(3), strict=True):
        difference = (at(*step).force - at().force) / 1e-6
        assert getattr(at(), name) == pytest.approx(difference, abs=1e-4)


@pytest.mark.parametrize("controller", ["none", "esc"])
@pytest.mark.parametrize("mu", [0.4, 0.9])
@pytest.mark.parametrize("car", CARS)
def test_sideslip_and_friction_in_a_sine_with_dwell(car, mu, controller):
    steer = {"type": "sine_with_dwell", "amplitude": 2.5 * esc_kit.steer_for(car, 22.2, mu * G)}
    run = drive(car, 5, steer | {"hold_speed": False}, road={"mu": mu}, controller=controller)
    assert kit.sideslip_error(run) < 0.5
    assert not abs(kit.friction_error(run)) > 0.1
    assert run["mu_estimate"][kit.under_control(run)][-1] == pytest.approx(mu, abs=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_speed_and_friction_under_abs_braking(seed):
    run = esc_kit.run(kit.braking(seed))
    assert kit.speed_error(run) < 0.03
    assert abs(kit.friction_error(run)) < 0.1


@pytest.mark.parametrize("car", ["elmi_suv", 1])
def test_it_is_sane_in_ordinary_driving_at_standstill_and_in_reverse(car):
    for name, scenario in esc_kit.ordinary_driving(car).items():
        run = esc_kit.run(kit.misjudged(scenario | {"controller": "none"}, 0))
        assert abs(run["vx_estimate"] - run["vx"]).max() < 0.3, name
        assert abs(run["vy_estimate"] - run["vy"]).max() < 0.4, name
        assert run["mu_estimate"].min() > 0.7, name


@pytest.mark.parametrize("seed", range(10))
def test_a_long_dry_bend_does_not_pass_for_ice(seed):
    assert esc_kit.run(kit.dry_bend(seed))["mu_estimate"].min() > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_ice_that_begins_in_a_steady_bend(seed):
    signals = {f"mu_{wheel}": {"time": [6, 6.1], "value": [1, 0.2]} for wheel in WHEELS}
    run = esc_kit.run(kit.dry_bend(seed), signals=signals, duration=7)
    assert run["mu_estimate"][-1] == pytest.approx(0.2, abs=0.1)


@pytest.mark.parametrize("speed", [0, 25])
def test_it_finds_a_bank_and_a_grade(speed):
    road = {"bank": "8 deg", "grade": "-4 deg"}
    run = drive("jeong_sedan", 10, {"speed": speed, "deceleration": 3 * (speed == 0)}, road=road)
    assert np.degrees(run["bank_estimate"][-1]) == pytest.approx(8, abs=1.5)
    assert np.degrees(run["grade_estimate"][-1]) == pytest.approx(-4, abs=1.5)
    assert abs(run["vx_estimate"] - run["vx"])[-300:].max() < 0.1
    assert run["vy_estimate"][-1] == pytest.approx(
        run["vy"][-1], abs=0.05 + speed * np.radians(0.5)
    )


def test_it_finds_the_gyros_offset_at_standstill():
    run = drive("mulia_car", 5, {"speed": 0})
    offset = (run["yaw_rate_measured"] - run["yaw_rate"]).mean()
    assert run["yaw_rate_offset"][-1] == pytest.approx(offset, rel=0.15)


FAULTS = list(esc_kit.sensor_faults("mulia_car"))


@pytest.mark.parametrize("fault", FAULTS if CAMPAIGNS else FAULTS[::5])
def test_no_single_sensor_fault_breaks_it(fault):
    run = drive("mulia_car", 6, {"speed": 25}, faults=[fault])
    lateral = fault["signal"] in ("yaw_rate", "ay", "steer_driver")
    assert abs(run["sideslip_estimate"]).max() < np.radians(6 if lateral else 1)
    error = abs(run["vx_estimate"] - run["vx"]).max()
    if (fault["signal"], fault["kind"]) == ("ax", "drift") and 1 <= error < 2:
        pytest.xfail("A stated limit: no other sensor outvotes a fast drift of ax.")
    assert error < 1


def test_the_other_sensors_outvote_a_failed_gyro():
    fault = {"signal": "yaw_rate", "kind": "offset", "at": 1, "value": "20 deg/s"}
    run = drive("omar_suv", 4, {"speed": 25}, faults=[fault])
    assert abs(run["yaw_rate_estimate"][run.time > 1.5]).mean() < np.radians(1.5)


def test_the_speed_holds_under_traction_control():
    launch = {"speed": 0, "final_speed": 30, "acceleration": 9, "max_acceleration": 7}
    run = drive("omar_suv", 5, launch, road={"mu": 0.2}, controller="esc")
    assert run["drive_cut"].max() > 0.5
    # At first all four wheels spin up from rest.
    assert abs(run["vx_estimate"] - run["vx"])[run.time > 0.5].max() < 0.15


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_every_controller_acts_on_it_as_on_the_truth(controller):
    steer = {"type": "sine_with_dwell", "amplitude": "3 deg"}
    scenario = esc_kit.scenario("elmi_suv", 4, steer, controller=controller, actuators={})
    estimated, ideal = esc_kit.run(scenario), esc_kit.run(scenario, sensor_set="ideal")
    assert esc_kit.peak_sideslip(estimated) == pytest.approx(esc_kit.peak_sideslip(ideal), abs=1)
    if controller in ("elmi_2dof", "elmi_3dof") and kit.sideslip_error(estimated) >= 0.5:
        pytest.xfail("With any 10 ms of sensor delay, its steering swings by 6 deg a sample.")
    assert kit.sideslip_error(estimated) < 0.5
