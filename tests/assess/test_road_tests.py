"""Braking, split friction, ordinary driving, sensor faults, void runs and the scoreboard."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import sideslip
from sideslip import WHEELS, Block, Input, Output, Parameter
from sideslip._io.output import SIGNATURE

pytestmark = pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")

CAR = {"vehicle": {"base": "omar_suv", "tyre_load_sensitivity": 0}}
TWO_ROADS = {"assess.braking.frictions": [0.3, 0.9], "assess.braking.speed": "60 km/h"}


class Release(Block):
    """Takes a fixed share of the driver's brakes away."""

    brake_release = Output("1", each=WHEELS)
    share = Parameter(0.0)

    def step(self):
        self.brake_release = [self.share] * 4


class Nervous(Block):
    """Brakes one wheel beyond a lateral acceleration."""

    ay = Input("m/s2")
    brake_cmd = Output("N.m", each=WHEELS)
    threshold = Parameter(0.0, "m/s2")

    def step(self):
        self.brake_cmd = [100 * (np.abs(self.ay) > self.threshold), 0, 0, 0]


class Trusting(Block):
    """Steers by its yaw rate sensor, whatever that says."""

    yaw_rate = Input("rad/s")
    steer_cmd = Output("rad")

    def step(self):
        self.steer_cmd = -0.01 * self.yaw_rate


def worst(assessment):
    return {each["name"]: each["value"] for each in assessment.criteria}


def test_locked_wheels_fail_and_the_best_deceleration_is_the_roads():
    found = sideslip.assess("braking", CAR, TWO_ROADS)
    assert not found.passed
    for row in found.runs:
        assert row["best_deceleration"] == pytest.approx(row["friction"] * 9.81, rel=0.01)
        # Locked from soon after the pedal is pressed until 15 km/h.
        assert row["lock_time"] == pytest.approx(45 / 3.6 / row["deceleration"], rel=0.15)


def test_a_grippier_tyre_raises_the_best_deceleration():
    grip = {"vehicle.grip_front": 1.2, "vehicle.grip_rear": 1.2}
    row = sideslip.assess("braking", CAR, TWO_ROADS | grip).runs[0]
    assert row["best_deceleration"] == pytest.approx(1.2 * 0.3 * 9.81, rel=0.01)


def test_letting_go_of_the_brakes_passes_neither_braking_test():
    timid = {"controller": Release(share=0.9)}
    straight = sideslip.assess("braking", CAR, TWO_ROADS | timid)
    assert worst(straight)["lock_time"] == 0
    assert worst(straight)["adhesion_utilisation"] == pytest.approx(0.15 / 0.9, rel=0.05)
    split = sideslip.assess("split_friction", CAR, {"controller": Release(share=0.95)})
    assert [each["passed"] for each in split.criteria] == [True, False, True]


def test_on_split_friction_the_vehicle_alone_spins_towards_the_grip():
    found = sideslip.assess("split_friction", CAR)
    assert worst(found)["peak_sideslip"] > math.radians(30)
    for row, run in zip(found.runs, found.results, strict=True):
        assert (run["yaw_rate"][run.time < 2].sum() > 0) == (row["direction"] == "left")


@pytest.mark.parametrize(("threshold", "passed"), [(0.27, False), (0.33, True)])
def test_ordinary_driving_reaches_its_acceleration_and_no_more(threshold, passed):
    found = sideslip.assess(
        "false_intervention", CAR, {"controller": Nervous(threshold=9.81 * threshold)}
    )
    assert (found.passed, found.warnings) == (passed, [])
    drives = {row["drive"]: run for row, run in zip(found.runs, found.results, strict=True)}
    assert drives["reverse"]["vx"].max() < -2
    assert drives["bank, right side down"]["bank"][-1] == pytest.approx(math.radians(8))
    assert drives["pulling away"]["vx"][-1] > 20


def test_a_logged_drive_counts_as_ordinary_driving():
    swerve = {"time": [0, 1, 2, 3], "value": [0, 0, 0.08, 0]}
    keys = {"controller": Nervous(threshold=3.5), "signals.steer_driver": swerve}
    found = sideslip.assess("false_intervention", CAR, keys)
    assert [row["drive"] for row in found.runs if not row["passed"]] == ["the scenario's own drive"]


def test_a_sensor_offset_moves_the_bicycle_as_its_gain_says():
    found = sideslip.assess("sensor_faults", CAR, {"controller": Trusting, "plant": "single_track"})
    assert {row["sensor"] for row in found.runs} == {"", "yaw_rate"}
    vehicle, speed = found.results[0].resolved.vehicle, 100 / 3.6
    gain = speed / (vehicle.wheelbase + vehicle.understeer_gradient * speed**2)
    yaw_rate = 0.01 * gain / (1 + 0.01 * gain) * math.radians(20)
    # The response lags by about 0.25 s.
    expected = speed * yaw_rate * 4.75**2 / 2
    assert worst(found)["lateral_deviation"] == pytest.approx(expected, rel=0.05)
    assert not found.passed


def test_a_vehicle_that_unloads_one_side_gets_no_pass():
    found = sideslip.assess("fmvss126", "standard/fmvss126", {"vehicle.base": "elmi_suv"})
    assert worst(found)["void_runs"] > 0
    assert any("wheels are unloaded" in row["failure"] for row in found.runs)


def test_the_scoreboard_has_every_test_under_both_sensor_sets(command):
    Path("car.toml").write_text('vehicle = "omar_suv"\nplant = "single_track"\n')
    status, output, _ = command("assess", "all", "car.toml", "--controller", "none", "-o", "out")
    assert "Ideal sensors" in output and "Production sensors" in output
    assert output.count("not run") == 6  # The bicycle has no wheels.
    stored = [json.loads(p.read_text()) for p in Path("out").glob("*/*/none/assessment.json")]
    assert len(stored) == 14
    assert status == (0 if all(each["passed"] for each in stored) else 3)
    assert 'href="production/iso7401/assessment.html"' in Path("out/scoreboard.html").read_text()


def test_what_a_component_warns_of_during_the_runs_is_said_once():
    class Doubtful(Block):
        native = False
        yaw_moment_cmd = Output("N.m")

        def step(self):
            self.yaw_moment_cmd = 0
            if self.time == 0:
                warnings.warn("outside my table", sideslip.SideslipWarning, stacklevel=1)

    scenario = CAR | {"plant": "single_track", "step": 0.01, "controller": Doubtful}
    assert sideslip.assess("iso7401", scenario).warnings == ["outside my table"]


def test_sensor_faults_says_that_it_replaces_the_scenarios_own():
    faults = {"faults": [{"signal": "yaw_rate", "kind": "stuck"}]}
    (warning,) = sideslip.assess("sensor_faults", CAR, faults).warnings
    assert "leaves out the scenario's" in warning
    assert not sideslip.assess("sensor_faults", CAR).warnings


def test_an_earlier_scoreboard_does_not_outlast_its_results(command, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sideslip._report.scoreboard.score", interrupt)
    Path("scoreboard.html").write_text(f"<!-- {SIGNATURE} -->")
    assert command("assess", "all", "demo", "--no-report", "-o", ".")[0] == 130
    assert not Path("scoreboard.html").exists()
