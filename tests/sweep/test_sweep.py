import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sideslip
from sideslip import InputError
from sideslip._blocks.export import compile_block
from sideslip._io.logs import read_signal
from sideslip._scenario.load import load_scenario
from sideslip._study.metrics import METRICS
from sideslip._study.sweep.metrics_run import MetricsRun
from sideslip._vehicle.parameters import load_vehicle
from sweep_kit import SCENARIO, starts, unruly


def test_a_grid_gives_the_steady_yaw_rate_of_the_textbook():
    table = sideslip.sweep(
        SCENARIO,
        {"duration": 10},
        cases={"light": {"vehicle.mass": 1500}, "laden": {"vehicle.mass": "2.1 t"}},
        grid={"manoeuvre.speed": "36:18:72 km/h", "manoeuvre.amplitude": [0.01, 0.02]},
        metrics=lambda run: {
            "steady": run["yaw_rate"][-1],
            "plant": run.scenario["plant"]["model"],
        },
        workers=1,
    )
    car = load_vehicle(SCENARIO["vehicle"], Path(), "test")
    mass = np.where(table["case"] == "light", 1500, 2100)
    front, rear = car.cornering_stiffness_front, car.cornering_stiffness_rear
    gradient = mass / car.wheelbase * (car.cg_to_rear / front - car.cg_to_front / rear)
    speed = table["manoeuvre.speed"]
    gain = speed / (car.wheelbase + gradient * speed**2)
    assert speed == pytest.approx([10, 10, 15, 15, 20, 20] * 2, rel=1e-15)
    assert table["steady"] == pytest.approx(gain * table["manoeuvre.amplitude"], rel=1e-6)
    assert table.units["manoeuvre.amplitude"] == "rad"
    frame = table.to_pandas()
    assert frame.loc[12, ["case", "plant", "spun"]].tolist() == ["laden", "single_track", False]


def test_all_runs_share_their_fmus():
    def fmus(run):
        sources = [part.source for part in run.resolved.parts]
        return {"fmus": str([s if isinstance(s, Path) else compile_block(s).fmu for s in sources])}

    random = {
        "vehicle.mass": "uniform(1500, 2000)",
        "road.mu": "uniform(0.5, 1)",
        "manoeuvre.speed": "uniform(10, 30)",
        "actuators.steer.delay": "choice(0, 50, 300 ms)",
        "sensors.yaw_rate.noise": "uniform(0, 0.01)",
    }
    table = sideslip.sweep(SCENARIO, random=random, samples=8, metrics=fmus, workers=1)
    assert len(set(table["actuators.steer.delay"])) == 3
    assert len(set(table["fmus"])) == 1 and table["fmus"][0].count(".fmu") == 5


def test_rows_equal_single_runs_whatever_the_number_of_workers(tmp_path):
    noisy = SCENARIO | {"sensors": {"yaw_rate": {"noise": 0.01}}}
    study = {"random": {"vehicle.mass": "normal(1700, 50 kg)"}, "samples": 12, "keep_signals": True}
    one = sideslip.sweep(noisy, **study, workers=1)
    three = sideslip.sweep(noisy, **study, workers=3, output=tmp_path)
    one.to_csv(tmp_path / "one.csv")
    assert (tmp_path / "one.csv").read_bytes() == (tmp_path / "sweep.csv").read_bytes()

    row = list(three.rows())[7]
    single = sideslip.run(noisy, {key: row[key] for key in ("vehicle.mass", "seed")})
    assert {name: row[name] for name in single.metrics} == single.metrics
    repeated = sideslip.run(tmp_path / row["folder"] / "scenario.toml")
    for kept in (one.signals(8), three.signals(8), repeated):
        assert kept.units == single.units
        assert np.array_equal(kept.data, single.data)
    for name in ("yaw_rate", "yaw_rate_measured", "y"):
        logged = read_signal(tmp_path / row["folder"] / "signals.csv", name, single.units[name])
        assert np.array_equal(logged, [single.time, single[name]])
    assert one.signals(1)["yaw_rate_measured"][0] != one.signals(2)["yaw_rate_measured"][0]

    scratch = one.folder
    del one
    assert not scratch.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="names POSIX signals")
def test_a_run_that_fails_hangs_or_crashes_costs_one_row(tmp_path):
    modes = [1, -1, 2, -2, -3, -4, -5, -6, 3]
    cases = {f"={mode}": {"controller.mode": mode} for mode in modes}
    cases["heavy\nless"] = {"vehicle.mass": -1}
    table = sideslip.sweep(
        unruly(tmp_path), cases=cases, timeout=3, workers=1, output=tmp_path / "o"
    )
    ok = table["status"] == "ok"
    assert table["peak_yaw_moment_cmd"][ok].tolist() == [1, 2, 5, 3]
    assert np.isnan(table["peak_yaw_moment_cmd"][~ok]).all()
    causes = ["out of ideas", "SIGSEGV", "exit status 7", "SystemExit", "timed out", "vehicle.mass"]
    for cause, error in zip(causes, table["error"][~ok], strict=True):
        assert cause in error
    lines = (tmp_path / "o/sweep.csv").read_text().splitlines()
    assert [row["case"] for row in csv.DictReader(lines)] == [
        *(f"'={mode}" for mode in modes),
        "heavy less",
    ]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"grid": {"vehicle.mas": [1500, 1600]}}, "Did you mean 'mass'"),
        ({"cases": {"a": {}, "b": {}, "c": {"controller.mood": 1}}}, "Did you mean 'mode'"),
        ({"grid": {"vehicle.mass": [-1, -2]}}, r"vehicle\.mass"),
        ({"grid": {"vehicle.base": ["elmi_suv", "absent.toml"]}}, "absent.toml: cannot read"),
        ({"overrides": {"controller": "none"}, "grid": {"controller.mode": [1]}}, "no controller"),
        ({"samples": 1, "workers": 0}, "workers"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, monkeypatch, study, message):
    monkeypatch.setenv("STARTS", str(tmp_path / "starts"))
    with pytest.raises(InputError, match=message):
        sideslip.sweep(unruly(tmp_path), **{"workers": 1, **study}, output=tmp_path / "out")
    assert not starts(tmp_path / "starts")
    assert not (tmp_path / "out").exists()


def test_a_controllers_key_goes_to_the_controllers_that_know_it(tmp_path):
    (tmp_path / "idle.py").write_text(
        "import sideslip\nclass Idle(sideslip.Block):\n    native = False\n"
        "    yaw_moment_cmd = sideslip.Output('N.m')\n    def step(self): pass\n"
    )
    unruly(tmp_path)
    controllers = ["none", f"{tmp_path}/idle.py:Idle", f"{tmp_path}/unruly.py:Unruly"]
    grid = {"controller.type": controllers, "controller.mode": [2, 3]}
    table = sideslip.sweep(SCENARIO, grid=grid, workers=1)
    assert table["peak_yaw_moment_cmd"].tolist() == [0, 0, 0, 0, 2, 3]


@pytest.mark.parametrize("name", ["sweep.csv", "journal.jsonl"])
def test_a_file_of_the_users_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        sideslip.sweep(SCENARIO, samples=1, output=tmp_path)
    assert (tmp_path / name).read_text() == "mine"


SCRIPT = """
import sys
import sideslip
import helper
print("top")

class Push(sideslip.Block):
    native = False
    moment = sideslip.Parameter(1.0, "N.m")
    yaw_moment_cmd = sideslip.Output("N.m")

    def step(self):
        self.yaw_moment_cmd = helper.scaled(self.moment)

helper.SCALE = int(sys.argv[1])
table = sideslip.sweep(
    {scenario}, {{"controller.type": Push}}, grid={{"controller.moment": [1, 2]}},
    output="out", workers=1,
)
print(table["peak_yaw_moment_cmd"].tolist(), table.reused)
"""


def test_a_script_needs_no_main_guard_and_resumes_until_its_block_changes(tmp_path):
    (tmp_path / "helper.py").write_text("def scaled(x):\n    return SCALE * x\n")
    (tmp_path / "study.py").write_text(SCRIPT.format(scenario=SCENARIO))

    def printed(scale):
        command = [sys.executable, "study.py", str(scale)]
        environment = os.environ | {"PYTHONHASHSEED": "random"}
        return subprocess.check_output(command, cwd=tmp_path, text=True, env=environment)

    assert printed(10) == "top\n[10.0, 20.0] 0\n"
    assert printed(10) == "top\n[10.0, 20.0] 2\n"
    assert printed(11) == "top\n[11.0, 22.0] 0\n"


def test_runs_that_leave_the_plants_range_are_named_also_when_reused(tmp_path):
    """Linear tyres give the larger angle more lateral acceleration than the road has grip."""
    for reused in (0, 2):
        with pytest.warns(sideslip.SideslipWarning, match=r"1 of 2 runs left .* \(run 2\)"):
            grid = {"manoeuvre.amplitude": [0.01, 0.3]}
            table = sideslip.sweep(SCENARIO, {"duration": 1}, grid=grid, output=tmp_path, workers=1)
        assert (table.reused, table["out_of_range"].tolist()) == (reused, [False, True])
        assert "range of validity" in table["warnings"][1]


@pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")
@pytest.mark.parametrize("name", ["standard/fmvss126", "elmi/j_turn"])
def test_the_signals_that_a_sweep_leaves_out_are_never_looked_at(name, monkeypatch):
    scenario, asked = load_scenario(name, {"duration": 3}), set()
    lean, whole = MetricsRun(scenario, ["fy_fl"]).run(), sideslip.run(scenario)
    assert (lean.metrics, lean.warnings) == (whole.metrics, whole.warnings)
    assert "fx_fl" not in lean and ("fy_fl" in lean) == ("fy_fl" in whole)

    has = sideslip.Run.__contains__
    monkeypatch.setattr(sideslip.Run, "__contains__", lambda *a: asked.add(a[1]) or has(*a))
    assert sideslip.run(scenario).metrics and "sideslip" in asked
    declared = {signal for each in METRICS.values() for signal in each.needs}
    assert not (asked - declared) & (set(whole) - set(lean))
