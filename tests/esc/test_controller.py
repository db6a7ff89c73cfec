"""`esc` in the loop, on production sensors and slow brakes. benchmarks/esc.py runs many more."""

import math

import numpy as np
import pytest

import esc_kit as kit
import sideslip
from esc_kit import G

SWERVE = {"type": "sine_with_dwell", "amplitude": "10 deg", "speed": 28, "hold_speed": False}


@pytest.mark.parametrize("plant", ["double_track", "eight_dof", "full_vehicle"])
@pytest.mark.parametrize("sensors", ["ideal", "production"])
def test_it_keeps_a_car_from_spinning(plant, sensors):
    scenario = kit.scenario("mulia_car", 5, SWERVE, plant=plant, sensor_set=sensors)
    run = kit.run(scenario)
    assert kit.peak_sideslip(run) < 10 < 30 < kit.peak_sideslip(kit.alone(scenario))
    assert run["esc_active"].any() and not run["esc_active"][-1]


@pytest.mark.parametrize(
    ("test", "car"),
    [
        ("fmvss126", "elmi_suv"),
        ("fishhook", "elmi_suv"),
        ("braking", 2),
        ("split_friction", "jeong_sedan"),
        ("false_intervention", "botes_suv"),
    ],
)
@pytest.mark.filterwarnings("ignore:The vehicle alone does not hold")
def test_it_passes_the_standard_tests_on_the_hardest_car(test, car):
    assessment = sideslip.assess(test, kit.scenario(car, 1, {}))
    assert assessment.passed, assessment.criteria


def test_no_random_manoeuvre_ends_in_a_spin_or_on_two_wheels():
    for seed in range(20):
        run = kit.run(kit.random_manoeuvre(seed))
        assert not (run.metrics["spun"] or kit.tipped(run) or run["esc_status"].any()), seed


@pytest.mark.parametrize("seed", [115, 739, 803])
def test_wheel_slip_in_a_slide_is_not_taken_for_a_failed_sensor(seed):
    run = kit.run(kit.random_manoeuvre(seed))
    assert not run["esc_status"].any() and kit.peak_sideslip(run) < 10


def test_a_reversal_out_of_a_mild_turn_does_not_tip_a_soft_suv():
    """A counterexample of `sideslip falsify`."""
    steering = {"time": [0.5, 0.85, 1.2, 1.55, 1.9], "value": [0, -4.28, 11.44, 9.99, 0]}
    keys = {"road": {"mu": 1.08}, "signals": {"steer_driver": steering | {"unit": "deg"}}}
    scenario = kit.scenario("elmi_suv", 4, {"speed": 38.7, "hold_speed": False}, **keys)
    assert kit.tipped(kit.alone(scenario)) and not kit.tipped(kit.run(scenario))


@pytest.mark.parametrize(
    ("car", "speed", "angles", "braking"),
    [
        ("elmi_suv", 36.6, [0, 14.6, 0, 0, -14.6, 0], {}),
        ("botes_suv", 40.7, [0, -6.3, 0, 0, 0, 0, -11.5, 0, 8.6, 0], {"brake_start": 2.6}),
    ],
)
def test_the_worst_cases_known_end_on_the_wheels_without_a_spin(car, speed, angles, braking):
    """After counterexamples of `sideslip falsify`, in which the car alone overturns or spins."""
    steering = {"time": [0.5 + 0.35 * k for k in range(len(angles))], "value": angles}
    pedal = {"deceleration": 6, "brake_rise": 0.7, **braking} if braking else {}
    manoeuvre = {"speed": speed, "hold_speed": False, **pedal}
    scenario = kit.scenario(car, 6, manoeuvre, signals={"steer_driver": steering | {"unit": "deg"}})
    run, alone = kit.run(scenario), kit.alone(scenario)
    assert kit.tipped(alone) or alone.metrics["spun"]
    assert not run.metrics["spun"] and abs(run["roll"][-1]) < 0.1 and run.time[-1] == 6


def test_the_steering_sensors_own_offset_is_no_fault_at_top_speed():
    run = kit.run(
        kit.scenario("mulia_car", 3, {"speed": 65}, sensors={"steer_driver": {"bias": 0.002}})
    )
    assert not run["esc_status"].any()


def test_it_leaves_quick_but_ordinary_driving_alone():
    for name, scenario in kit.ordinary_driving("elmi_suv").items():
        run = kit.run(scenario)
        assert kit.intervention(run) == 0 and not run["esc_status"].any(), name


@pytest.mark.parametrize("pedal", [{"deceleration": 1.5}, {"final_speed": 30}])
def test_a_bump_starts_neither_abs_nor_traction_control(pedal):
    """Wheel speeds on a motorway jump by up to 1.4 m/s for a sample or two."""
    shocks = [(2.0, 0.01, 4.0), (2.01, 0.01, -1.5), (3.0, 0.02, 3.0)]
    faults = [
        {"signal": "wheel_speed_fl", "kind": "offset", "at": at, "until": at + span, "value": size}
        for at, span, size in shocks
    ]
    run = kit.run(kit.scenario("omar_suv", 4, {"speed": 15, **pedal}, faults=faults))
    assert np.ptp(run["wheel_speed_fl_measured"] - run["wheel_speed_fr_measured"]) > 4
    assert kit.intervention(run) == 0


@pytest.mark.parametrize(
    ("signal", "kind", "value", "status"),
    [
        ("yaw_rate", "offset", "20 deg/s", 2),
        ("yaw_rate", "drift", "-0.05 rad/s2", 2),
        ("ay", "offset", 5, 2),
        ("steer_driver", "offset", "5 deg", 2),
        ("wheel_speed_fl", "offset", -4, 1),
        ("wheel_speed_rr", "gain", 0, 1),
    ],
)
def test_a_failed_sensor_is_reported_and_does_not_move_the_car(signal, kind, value, status):
    fault = {"signal": signal, "kind": kind, "value": value, "at": 1}
    run = kit.run(kit.with_fault("omar_suv", fault))
    assert not run["esc_status"][run.time < 1].any() and run["esc_status"][-1] == status
    assert np.abs(run["y"]).max() < 0.1


def test_stability_control_goes_on_without_one_wheel_speed():
    dropout = {"signal": "wheel_speed_rl", "kind": "dropout", "at": 0.2}
    run = kit.run(kit.scenario("mulia_car", 5, SWERVE, faults=[dropout]))
    assert run["esc_status"][-1] == 1 and kit.peak_sideslip(run) < 10


@pytest.mark.parametrize(("pedal", "least"), [(3, 2.7), (1.5 * G, 0.75 * 0.6 * G)])
def test_a_dead_accelerometer_does_not_take_the_brakes_away(pedal, least):
    dropout = {"signal": "ax", "kind": "dropout", "at": 0.5}
    stop = {"speed": 28, "deceleration": pedal}
    run = kit.run(kit.scenario("omar_suv", 4, stop, road={"mu": 0.6}, faults=[dropout]))
    assert (28 - run["vx"][-1]) / 3 > least


def test_abs_follows_a_road_that_gets_better():
    road = {"mu": 0.2, "patches": [{"x": [55, 500], "mu": 1.0}]}
    run = kit.run(kit.full_braking("omar_suv", 0.2) | {"road": road, "duration": 4.5})
    assert run["ax"][run.time > 4].mean() < -0.8 * G


def test_traction_control_pulls_away_on_split_friction():
    throttle = {"speed": 0, "final_speed": 50, "acceleration": 9, "max_acceleration": 7}
    scenario = kit.scenario("botes_suv", 6, throttle, road={"mu": [1, 0.2, 1, 0.2]})
    run = kit.run(scenario)
    assert kit.alone(scenario).metrics["spun"] and kit.peak_sideslip(run) < 3
    # The rear axle's share of the weight on ice gives 1.1 m/s2.
    assert run["tcs_active"].any() and run["vx"][-1] > 1.4 * 6


KINEMATIC = """
import numpy as np
from sideslip import WHEELS, Block, Input, Output

class Kinematic(Block):
    period = 0.01
    wheel_speed = Input("rad/s", each=WHEELS)
    yaw_rate = Input("rad/s")
    ay = Input("m/s2")
    vx_estimate = Output("m/s")
    sideslip_estimate = Output("rad")

    def step(self):
        self.vx_estimate = 0.32 * np.mean(self.wheel_speed[2:])
        rate = self.ay / 1.09 / self.vx_estimate - self.yaw_rate
        self.sideslip_estimate += self.period * (rate - 0.5 * self.sideslip_estimate)
"""


def test_it_works_with_a_users_estimator(tmp_path):
    (tmp_path / "mine.py").write_text(KINEMATIC)
    run = kit.run(kit.scenario("mulia_car", 5, SWERVE, estimator=f"{tmp_path}/mine.py:Kinematic"))
    assert "mu_estimate" not in run and run.metrics["peak_sideslip"] < math.radians(10)


def test_a_step_that_is_too_long_for_a_wheel_is_refused():
    with pytest.raises(sideslip.InputError, match="esc needs a sample at least every"):
        kit.run(kit.scenario("omar_suv", 1, {}, step=0.05, record_step=0.05))
