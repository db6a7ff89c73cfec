"""A constant yaw moment cancels a steady turn of the linear plant, at a value that is known."""

import json
from pathlib import Path

import pytest
import tomli_w

import sideslip
from sideslip import InputError, SideslipWarning
from sideslip._vehicle.parameters import load_vehicle
from sweep_kit import SCENARIO

PUSH = """
import sideslip

class Push(sideslip.Block):
    moment = sideslip.Parameter(0.0, "N.m")
    yaw_moment_cmd = sideslip.Output("N.m")

    def step(self):
        self.yaw_moment_cmd = -self.moment

@sideslip.metric("Final turn", "rad/s")
def turn(run):
    return abs(run["yaw_rate"][-1])
"""
CAR = load_vehicle(SCENARIO["vehicle"], Path(), "test")
CANCELS = (
    0.01 * CAR.wheelbase / (1 / CAR.cornering_stiffness_front + 1 / CAR.cornering_stiffness_rear)
)
FREE = {"controller.moment": (0, 4 * CANCELS)}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "push.py").write_text(PUSH)
    own = {"duration": 4, "controller": "push.py:Push", "metrics": ["push.py:turn"]}
    (tmp_path / "s.toml").write_text(tomli_w.dumps(SCENARIO | own))
    return tmp_path / "s.toml"


def test_it_finds_the_optimum_and_compares_on_other_cases(scenario, command):
    status, out, _ = command(
        *("tune", scenario, "--free", f"controller.moment=0:{4 * CANCELS}", "--minimise", "turn"),
        *("--validate", "fast:manoeuvre.speed=30", "--runs", 40, "--workers", 1, "-o", "out"),
    )
    tuned = json.loads(Path("out/tune.json").read_text())
    assert status == 0 and "fast" in out and "fast" in Path("out/report.html").read_text()
    assert tuned["values"]["controller.moment"] == pytest.approx(CANCELS, rel=0.02)
    assert sideslip.run("out/scenario.toml").metrics["turn"] == tuned["after"]
    fast = tuned["cases"][1]
    assert fast["held_out"] and fast["after"]["objective"] < 0.02 * fast["before"]["objective"]
    assert fast["before"]["objective"] == sideslip.run(scenario, fast["overrides"]).metrics["turn"]


def test_a_requirement_bounds_the_optimum(scenario):
    bound = f"peak_yaw_moment_cmd <= {CANCELS / 2}"
    tuned = sideslip.tune(scenario, free=FREE, minimise="turn", require=bound, runs=40, workers=1)
    assert tuned.passed and 0.48 < tuned.values["controller.moment"] / CANCELS <= 0.5
    assert sum(row["held_out"] for row in tuned.cases) >= 3


def test_counterexamples_become_cases(scenario):
    """The least moment that keeps the turn small is set by the largest steering angle."""
    limit = sideslip.run(scenario).metrics["turn"]
    tuned = sideslip.tune(
        scenario,
        free=FREE,
        minimise="peak_yaw_moment_cmd",
        require=f"final(yaw_rate) < {limit}",
        vary={"manoeuvre.amplitude": (0.01, 0.03)},
        runs=200,
        workers=1,
    )
    assert tuned.cases[1]["overrides"] == {"manoeuvre.amplitude": 0.03}
    assert tuned.passed and 2 <= tuned.values["controller.moment"] / CANCELS < 2.1


def test_it_warns_if_no_run_was_left_to_falsify(scenario):
    search = {"require": "turn < 1", "vary": {"manoeuvre.amplitude": (0.01, 0.03)}, "workers": 1}
    with pytest.warns(SideslipWarning, match="No run was left"):
        sideslip.tune(scenario, free=FREE, minimise="turn", runs=4, **search)


def test_values_that_break_a_requirement_do_not_pass_for_tuned(scenario, command):
    status, out, _ = command(
        *("tune", scenario, "--free", "controller.moment=0:1", "--minimise", "turn"),
        *("--require", "turn < 1e-6", "--runs", 4, "--workers", 1, "--no-report", "-o", "out"),
    )
    assert status == 3 and "No values were found" in out
    assert "do not meet" in Path("out/scenario.toml").read_text()


def test_it_warns_of_values_that_only_suit_their_case(scenario):
    other = {"right turn": {"manoeuvre.amplitude": -0.01}}
    with pytest.warns(SideslipWarning, match="worse in the other cases"):
        sideslip.tune(scenario, free=FREE, minimise="turn", validate=other, runs=10, workers=1)


def test_a_standard_test_is_a_case(scenario):
    overrides, free = {"metrics": None}, {"vehicle.yaw_inertia": (2000, 4000)}
    tuned = sideslip.tune(
        scenario,
        overrides,
        free=free,
        test="iso7401",
        minimise="criteria_ratio",
        validate={"heavy": {"vehicle.mass": 2000}},
        runs=3,
        workers=1,
    )
    assessed = sideslip.assess("iso7401", scenario, overrides | tuned.values)
    assert tuned.passed == assessed.passed and tuned.after <= tuned.before


@pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")
def test_the_default_validation_leaves_alone_what_a_standard_test_sets():
    scenario = {"vehicle": "omar_suv", "assess": {"braking": {"frictions": [0.9], "speed": 10}}}
    free = {"vehicle.brake_share_front": (0.5, 0.8)}
    tuned = sideslip.tune(
        scenario, free=free, test="braking", minimise="lock_time", runs=1, workers=1
    )
    assert [row["case"] for row in tuned.cases] == ["nominal", "10% heavier"]


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"free": {"controller.momentum": (0, 1)}}, "Did you mean 'moment'"),
        ({"free": None}, "no key is free"),
        ({"minimise": "trun"}, "Did you mean 'turn'"),
        ({"maximise": "turn"}, "one metric"),
        ({"cases": {"a": {"controller.moment": 1}}}, "free key too"),
        ({"validate": {"a": {"road.muu": 1}}}, "Did you mean 'mu'"),
        ({"vary": {"road.mu": (0.5, 1)}}, "nothing to falsify"),
        ({"test": "fmvss"}, "Did you mean 'fmvss126'"),
    ],
)
def test_bad_input_is_refused_before_any_run(scenario, search, message):
    output = scenario.parent / "out"
    with pytest.raises(InputError, match=message):
        sideslip.tune(scenario, **{"free": FREE, "minimise": "turn", **search}, output=output)
    assert not output.exists()
