"""Whole tests on built-in plants: closed forms on the linear one, and the shipped cases."""

import json
import math

import numpy as np
import pytest
from scipy import signal

import sideslip

pytestmark = pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")

LINEAR = {"vehicle": "omar_suv", "plant": "single_track"}
MASS, INERTIA, FRONT, REAR, STIFFNESS, RATIO = 1592, 2488, 1.18, 1.77, 68420, 16
WHEELBASE = FRONT + REAR
GRADIENT = MASS * (REAR - FRONT) / (WHEELBASE * STIFFNESS)


def bicycle(speed, time, steer):
    """Yaw rate and lateral acceleration, by SciPy."""
    front = STIFFNESS * np.array([-1 / speed, -FRONT / speed, 1])
    rear = STIFFNESS * np.array([-1 / speed, REAR / speed, 0])
    ay = (front + rear) / MASS
    rates = np.array([ay - [0, speed, 0], (FRONT * front - REAR * rear) / INERTIA])
    outputs = np.array([[0, 1, 0], ay])
    system = (rates[:, :2], rates[:, 2:], outputs[:, :2], outputs[:, 2:])
    return signal.lsim(system, steer, time)[1].T


def rows(assessment, manoeuvre):
    return [row for row in assessment.runs if row["manoeuvre"] == manoeuvre]


def test_step_steer_of_the_bicycle():
    found, speed = sideslip.assess("iso7401", LINEAR).metrics, 100 / 3.6
    gain = speed / (WHEELBASE + GRADIENT * speed**2)
    assert found["yaw_rate_gain"] == pytest.approx(gain, rel=1e-4)
    assert found["amplitude"] == pytest.approx(RATIO * 4 / (speed * gain), rel=3e-3)
    time = np.linspace(0, 6, 6001)
    responses = bicycle(speed, time, np.minimum(time / 0.1, 1))
    for name, response in zip(("yaw_rate", "ay"), responses, strict=True):
        share = response / response[-1]
        expected = time[[np.argmax(share >= 0.9), share.argmax()]] - 0.05
        ours = [found[f"{name}_response_time"], found[f"{name}_peak_time"]]
        assert ours == pytest.approx(expected, abs=3e-3)
        assert found[f"{name}_overshoot"] == pytest.approx(share.max() - 1, abs=1e-3)


@pytest.mark.parametrize("test", ["iso7401", "iso4138"])
def test_sensor_noise_in_the_loop_is_no_failure_to_settle(test):
    noisy = {"controller.type": "elmi_lqr", "sensors.yaw_rate.noise": "0.1 deg/s"}
    assert sideslip.assess(test, LINEAR, noisy).passed


def test_steady_cornering_of_the_bicycle():
    found = sideslip.assess("iso4138", LINEAR).metrics
    assert found["understeer_gradient"] == pytest.approx(GRADIENT, rel=1e-3)
    assert found["characteristic_speed"] == pytest.approx(math.sqrt(WHEELBASE / GRADIENT), rel=1e-3)
    sideslip_gradient = REAR / (80 / 3.6) ** 2 - MASS * FRONT / (WHEELBASE * STIFFNESS)
    assert found["sideslip_gradient"] == pytest.approx(sideslip_gradient, rel=5e-3)
    assert math.isnan(found["critical_speed"]) and math.isnan(found["limit_ay"])


def test_an_oversteering_vehicle_has_a_critical_speed_and_does_not_settle_past_it():
    found = sideslip.assess("iso4138", LINEAR, {"vehicle": "botes_suv"}).metrics
    assert found["critical_speed"] == pytest.approx(37.4, abs=0.1)
    past = sideslip.assess("iso7401", LINEAR, {"vehicle": "botes_suv", "assess.iso7401.speed": 45})
    assert not past.passed


def test_sine_with_dwell_of_the_bicycle():
    found, speed = sideslip.assess("fmvss126", LINEAR), 80 / 3.6
    time = np.linspace(0, 5, 5001)
    ramp = math.radians(13.5) * time
    ay = bicycle(speed, time, ramp / RATIO)[1] / 9.81
    band = (ay > 0.1) & (ay < 0.375)
    reference = np.polyval(np.polyfit(ay[band], ramp[band], 1), 0.3)
    assert found.metrics["reference_angle"] == pytest.approx(reference, abs=math.radians(0.06))

    series = rows(found, "sine_with_dwell")
    left, right = series[: len(series) // 2], series[len(series) // 2 :]
    assert [row["multiple"] for row in left[:-1]] == pytest.approx(np.arange(1.5, 8.6, 0.5))
    assert math.degrees(left[-1]["amplitude"]) == pytest.approx(270)
    assert {row["direction"] for row in right} == {"right"}

    paused = np.clip(time - 0.75 / 0.7, 0, 0.5)
    handwheel = left[0]["amplitude"] * np.sin(2 * np.pi * np.minimum(0.7 * (time - paused), 1))
    yaw_rate, ay = bicycle(speed, time, handwheel / RATIO)
    y = np.cumsum(np.cumsum(ay)) * 1e-6
    begins = np.argmax(handwheel >= math.radians(5))
    for row in (left[0], right[0]):
        assert row["peak_yaw_rate"] == pytest.approx(-yaw_rate.min(), rel=5e-3)
        assert row["lateral_displacement"] == pytest.approx(y[begins + 1070], rel=0.01)
    assert found.passed and "Linear tyres" in found.warnings[0]


@pytest.mark.parametrize(("mass", "least"), [(3500, 1.83), (3501, 1.52)])
def test_a_heavy_vehicle_need_not_move_as_far(mass, least):
    options = {"gross_mass": mass, "reference_angle": "100 deg"}
    found = sideslip.assess("fmvss126", LINEAR, {"assess.fmvss126": options})
    assert [c["limit"] for c in found.criteria] == [0.35, 0.2, least, 0]


def test_a_vehicle_that_is_stable_but_sluggish_fails():
    found = sideslip.assess("fmvss126", LINEAR, {"assess.fmvss126.reference_angle": "12 deg"})
    assert [c["name"] for c in found.criteria if not c["passed"]] == ["lateral_displacement"]
    assert math.degrees(found.metrics["first_failed_amplitude"]) == pytest.approx(60)


@pytest.mark.parametrize(
    ("test", "criterion"), [("fmvss126", "yaw_rate_ratio_1000ms"), ("fishhook", "two_wheel_lift")]
)
def test_the_shipped_case_fails_alone_and_passes_with_control(command, tmp_path, test, criterion):
    both = ("--controller", "none", "--controller", "lqr")
    status, out, _ = command("assess", test, f"standard/{test}", *both, "-o", "out")
    assert status == 3
    assert out.index("FAIL") < out.index("PASS")
    alone, controlled = (
        json.loads((tmp_path / "out" / name / "assessment.json").read_text())
        for name in ("none", "lqr")
    )
    assert controlled["passed"] and not alone["passed"]
    assert criterion in [c["name"] for c in alone["criteria"] if not c["passed"]]
    assert (tmp_path / "out/assessment.html").read_text().count("<figure>") == 2


@pytest.mark.parametrize("test", ["iso3888-1", "iso7401", "iso4138"])
def test_a_pass_exits_with_zero_and_has_a_page(command, tmp_path, test):
    status, out, _ = command("assess", test, f"standard/{test}", "-o", "out")
    assert (status, "PASS" in out) == (0, True)
    assert "<figure>" in (tmp_path / "out/assessment.html").read_text()


def test_the_highest_clean_speed_is_bracketed_and_falls_with_the_grip():
    dry, wet = (
        sideslip.assess("iso3888-2", "standard/iso3888-2", {"road.mu": mu}) for mu in (1, 0.5)
    )
    for found in (dry, wet):
        best = round(3.6 * found.metrics["highest_clean_speed"])
        clean = {round(3.6 * row["speed"]): row["passed"] for row in found.runs}
        assert clean[best] and not clean[best + 1]
    # The speed goes with the root of the grip, of which load transfer wastes more in the dry.
    ratio = wet.metrics["highest_clean_speed"] / dry.metrics["highest_clean_speed"]
    assert math.sqrt(0.5) < ratio < 0.9
    assert not wet.passed


def test_the_driver_adapts_to_a_vehicle_that_answers_unlike_its_data():
    soft = {"signals.stiffness_scale_front": {"time": [0], "value": [0.6]}}
    assert sideslip.assess("iso3888-1", LINEAR, soft).passed
    assert not sideslip.assess("iso3888-1", LINEAR, soft | {"manoeuvre.steer_gain": 1}).passed


def test_no_speed_is_clean_without_steering():
    found = sideslip.assess("iso3888-2", LINEAR, {"manoeuvre.steer_gain": 0})
    assert [c["name"] for c in found.criteria if not c["passed"]] == ["gates_missed"]
    assert math.isnan(found.metrics["highest_clean_speed"])


def test_the_fishhook_reverses_as_the_roll_rate_falls():
    found = sideslip.assess("fishhook", "standard/fishhook", {"controller.type": "none"})
    speeds = [row["speed"] / 0.44704 for row in rows(found, "fishhook")]
    assert speeds == pytest.approx([35, 40, 45, 47.5, 50] * 2)
    run = found.results[found.runs.index(rows(found, "fishhook")[0])]
    handwheel = RATIO * run["steer_driver"]
    assert handwheel.max() == pytest.approx(6.5 * found.metrics["reference_angle"])
    assert np.abs(np.diff(handwheel) / np.diff(run.time)).max() == pytest.approx(math.radians(720))
    last = np.flatnonzero(handwheel == handwheel.max())[-1]
    assert run["roll_rate"][last - 1] > math.radians(1.5) > run["roll_rate"][last + 1]
    held = run.time[handwheel == handwheel.min()]
    assert np.ptp(held) == pytest.approx(3, abs=0.011)


def test_a_run_that_fails_voids_the_verdict():
    class Faulty(sideslip.Block):
        steer_cmd = sideslip.Output("rad")

        def step(self):
            self.steer_cmd = 1e-6 * np.sqrt(3.005 - self.time)

    overrides = {"controller.type": Faulty, "assess.fmvss126.reference_angle": "100 deg"}
    found = sideslip.assess("fmvss126", LINEAR, overrides)
    assert not found.passed
    assert all("steer_cmd" in row["failure"] for row in found.runs)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fmvss162"], "Did you mean 'fmvss126'"),
        (["fishhook"], "--plant full_vehicle"),
        (["iso7401", "--set", "manoeuvre.speed=20"], "assess.iso7401.speed"),
        (["iso7401", "--set", "assess.iso7401.sped=20"], "Did you mean 'speed'"),
        (["iso7401", "--set", "road.mu=0.3"], "holds only"),
        (["iso7401", "--set", "road.mu=0"], "road.mu"),
        (["fmvss126", "--set", "road.mu=0.2"], "assess.fmvss126.reference_angle"),
        (["iso4138", "--set", "assess.iso4138.fit_range=[3,1]"], "the lower and then the higher"),
    ],
)
def test_bad_input(command, arguments, words):
    status, _, error = command("assess", arguments[0], "standard/iso7401", *arguments[1:])
    assert (status, words in error) == (2, True), error
