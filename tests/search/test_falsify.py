"""The linear plant's steady yaw rate is known, and so is the boundary that the search must find."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sideslip
from sideslip import InputError, SideslipWarning, SimulationError
from sideslip._vehicle.parameters import load_vehicle
from sweep_kit import SCENARIO, starts, unruly

STEADY = SCENARIO | {"duration": 4}
RANGES = {"manoeuvre.speed": "20:30 m/s", "manoeuvre.amplitude": (0.01, 0.03)}
CAR = load_vehicle(SCENARIO["vehicle"], Path(), "test")


def steady_yaw_rate(speed, angle):
    return angle * speed / (CAR.wheelbase + CAR.understeer_gradient * speed**2)


def test_the_counterexample_lies_on_the_boundary_and_its_file_repeats_it(tmp_path):
    limit = 0.9 * steady_yaw_rate(20, 0.03)
    vary = RANGES | {"actuators.steer.delay": "0:100 ms"}
    done = []
    found = sideslip.falsify(
        STEADY,
        vary=vary,
        require=f"final(yaw_rate) < {limit}",
        output=tmp_path,
        workers=1,
        progress=done.append,
    )
    assert found.falsified and found.found_after < found.runs == len(done) < 100
    assert done == sorted(done)
    # The angle alone is enough, so the other keys go back to the scenario's values.
    case = found.counterexample
    assert (case["manoeuvre.speed"], case["actuators.steer.delay"]) == ("20 m/s", "0 ms")
    assert 0.027 < case["manoeuvre.amplitude"] < 0.0272
    again = sideslip.run(tmp_path / "counterexample.toml")
    assert again["yaw_rate"][-1] == found.requirements[0]["value"] > limit
    assert json.loads((tmp_path / "falsify.json").read_text())["overrides"] == case


def test_without_a_counterexample_it_gives_the_smallest_margin(command, tmp_path):
    import tomli_w

    (tmp_path / "s.toml").write_text(tomli_w.dumps(STEADY))
    arguments = ["falsify", "s.toml", "--vary", "manoeuvre.amplitude=0.01:0.03", "-o", "out"]
    arguments += ["--runs", 20, "--workers", 1, "--require"]
    status, out, _ = command(*arguments, "final(yaw_rate) < 1 deg/s", "--no-report")
    assert status == 3 and Path("out/counterexample.toml").exists()

    status, out, err = command(*arguments, f"final(yaw_rate) < {steady_yaw_rate(20, 0.04)}")
    assert (status, err) == (0, "") and not Path("out/counterexample.toml").exists()
    for text in (out, Path("out/report.html").read_text()):
        assert "no counterexample in 20 runs" in text and "smallest margin is 25%" in text
        assert " safe" not in text.lower()
    assert tomllib.loads(Path("out/closest.toml").read_text())["manoeuvre"]["amplitude"] == 0.03


def test_a_requirement_compares_with_another_controller(tmp_path):
    """A constant yaw moment adds to the yaw rate, so only a positive one is worse than none."""
    found = sideslip.falsify(
        unruly(tmp_path),
        {"controller.mode": 1, "actuators.yaw_moment.limit": 1000},
        vary={"manoeuvre.amplitude": (0.01, 0.02)},
        require="peak_yaw_rate no worse than none",
        runs=6,
        workers=1,
    )
    row = found.requirements[0]
    assert found.falsified and row["value"] > row["limit"]
    assert row["limit"] == found.results["none"].metrics["peak_yaw_rate"]
    assert not found.results["none"]["yaw_moment"].any()


def test_a_free_form_input_keeps_within_the_drivers_limits(tmp_path):
    scenario = {"vehicle": "omar_suv", "duration": 3, "manoeuvre": {"speed": "60 km/h"}}
    found = sideslip.falsify(
        scenario,
        steering="200 deg",
        braking="4 m/s2",
        require=["peak_ay < 3 m/s2", "final_speed > 50 km/h"],
        runs=12,
        output=tmp_path,
        workers=1,
    )
    run = sideslip.run(tmp_path / "counterexample.toml")
    assert found.falsified and (run.metrics["peak_ay"] > 3 or run["vx"][-1] < 50 / 3.6)
    for row in found.history:
        wheel = np.degrees([0, *(v for key, v in row.items() if key.startswith("steering"))])
        assert np.abs(wheel).max() <= 200.001 and np.abs(np.diff(wheel)).max() <= 720 * 0.3501
        assert all(0 <= v <= 4 for key, v in row.items() if key.startswith("braking"))
    asked = np.radians(float(found.values["steering at 0.85 s"].split()[0]))
    steered = np.interp(0.85, run.time, run["steer_driver"])
    assert steered * run.resolved.vehicle.steering_ratio == pytest.approx(asked, rel=1e-2)


def test_it_survives_crashes_and_resumes_with_any_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.setenv("STARTS", str(tmp_path / "starts"))
    search = {
        "vary": {"controller.mode": "1,-1,-3,2", "manoeuvre.amplitude": (0.01, 0.02)},
        "require": "peak_yaw_rate < 1",
        "runs": 10,
    }

    def interrupt(done):
        if done >= 0.6:
            raise KeyboardInterrupt

    scenario, out = unruly(tmp_path), tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        sideslip.falsify(scenario, **search, output=out, workers=1, progress=interrupt)
    with pytest.warns(SideslipWarning, match="failed to run, so nothing is known"):
        resumed = sideslip.falsify(scenario, **search, output=out, workers=1)
        whole = sideslip.falsify(scenario, **search, workers=2)
    assert resumed.reused >= 3 and resumed.history == whole.history
    assert resumed.failed and not resumed.falsified and (out / "failed.toml").exists()


def test_a_search_whose_runs_all_fail_has_no_answer(tmp_path):
    with pytest.raises(SimulationError, match=r"all 3 runs failed.*out of ideas"):
        sideslip.falsify(
            unruly(tmp_path), {"controller.mode": -1}, vary=RANGES, require="not spun", runs=3
        )


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"vary": {"vehicle.mas": "1:2 t"}}, "Did you mean 'mass'"),
        ({"vary": {"vehicle.mass": "2:1 t"}}, "Swap them"),
        ({"vary": {"vehicle.mass": "-1:2 t"}}, r"vehicle\.mass"),
        ({"vary": {"vehicle.mass": "1:2 m"}}, "does not convert"),
        ({"vary": {"vehicle.mass": (1000, float("inf"))}}, "not a number"),
        ({"vary": "vehicle.mass"}, "KEY=LOW:HIGH"),
        ({"vary": None}, "nothing to vary"),
        ({"overrides": {"manoeuvre.speed": 3}}, "also set"),
        ({"require": ()}, "no requirement"),
        ({"require": "peak_sidslip < 1 deg"}, "Did you mean 'peak_sideslip'"),
        ({"require": "peak_sideslip < 10"}, "10 deg"),
        ({"require": "peak_sideslip < 10 kg"}, "does not convert"),
        ({"require": "peak_sideslip small"}, "cannot read it"),
        ({"require": "yaw_rate < 1"}, r"peak\(yaw_rate\)"),
        ({"require": "peak_roll < 3 deg"}, "needs the signal roll"),
        ({"require": "peak_sideslip no worse than nome"}, "Did you mean 'none'"),
        ({"steering": 180}, "180 deg"),
        ({"steering": 1, "overrides": {"duration": 3, "signals.steer.value": 0}}, "take the place"),
        ({"braking": 5}, "no brake slows"),
        ({"runs": 0}, "runs"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, monkeypatch, search, message):
    monkeypatch.setenv("STARTS", str(tmp_path / "starts"))
    search = {"overrides": {"duration": 3}, "vary": RANGES, "require": "not spun"} | search
    with pytest.raises(InputError, match=message):
        sideslip.falsify(unruly(tmp_path), **search, output=tmp_path / "out")
    assert not starts(tmp_path / "starts") and not (tmp_path / "out").exists()
