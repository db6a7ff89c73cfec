import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import driving
from driving import BICYCLE, SPIN, read_signals
from sideslip._cli.main import COMMANDS

RESULTS = {"signals.csv", "metrics.json", "scenario.toml"}


@pytest.fixture
def bicycle(command):
    Path("bicycle.toml").write_text(tomli_w.dumps(BICYCLE))
    return "bicycle.toml"


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_a_run_writes_its_four_files(command, bicycle):
    status, out, _ = command("run", bicycle, "--set", "manoeuvre.speed=54 km/h")
    assert status == 0
    assert names("results/bicycle") == RESULTS | {"report.html"}
    assert "Peak yaw rate" in out
    assert set(read_signals(Path("results/bicycle/signals.csv"))["vx"]) == {15}

    assert command("run", bicycle, "--no-report")[0] == 0
    assert names("results/bicycle") == RESULTS


def test_an_earlier_runs_matlab_file_does_not_pass_for_this_ones(command, bicycle):
    assert command("run", bicycle, "--no-report", "--mat")[2] == ""
    assert "signals.mat is not from this run" in command("run", bicycle, "--no-report")[2]


def test_controllers_are_compared_in_a_folder_each(command):
    Path("spin.toml").write_text(tomli_w.dumps(SPIN))
    arguments = "--controller none --controller lqr --set controller.period=0.005 --no-report"
    assert command("run", "spin.toml", *arguments.split(), "-o", "out")[0] == 0
    spun = {p.parent.name: json.loads(p.read_text())["spun"] for p in Path().glob("out/*/*.json")}
    assert spun == {"none": True, "lqr": False}
    assert "period = 0.005" in Path("out/lqr/scenario.toml").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run demoo", "Did you mean 'demo'"),
        ("run bicycle.toml --set mass", "KEY=VALUE"),
        ("run bicycle.toml --set vehicle.mass=heavy", "vehicle.mass: expected a number"),
        ("run bicycle.toml --plant absent.fmu", "plant.model"),
        ("run bicycle.toml -o bicycle.toml", "a file, not a folder"),
        ("list lqrr", "Did you mean 'lqr'"),
        ("new bicycle.toml", "this file exists"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, bicycle, arguments, message):
    before = Path(bicycle).read_bytes()
    status, _, errors = command(*arguments.split())
    assert status == 2
    assert message in errors
    assert "Traceback" not in errors
    assert (names("."), Path(bicycle).read_bytes()) == ({bicycle}, before)


def test_a_vehicle_is_not_taken_for_a_scenario(command):
    command("new", "study")
    assert "a vehicle, not a scenario" in command("run", "study/vehicle.toml")[2]


def test_a_failed_run_exits_with_1_and_keeps_its_signals(command, bicycle):
    Path("faulty.py").write_text(
        "from sideslip import Block, Output\n"
        "class Faulty(Block):\n"
        "    native = False\n"
        "    steer_cmd = Output('rad')\n"
        "    def step(self):\n"
        "        self.steer_cmd = 1e-3 / int(self.time < 1)\n"
    )
    arguments = "--controller faulty.py:Faulty --controller none --no-report -o out"
    status, _, errors = command("run", bicycle, *arguments.split())
    assert status == 1
    assert 'faulty.py", line 6' in errors
    assert read_signals(Path("out/Faulty/signals.csv"))["time"][-1] == pytest.approx(0.999)
    assert "ZeroDivisionError" in json.loads(Path("out/Faulty/metrics.json").read_text())["error"]
    assert read_signals(Path("out/none/signals.csv"))["time"][-1] == 2


@pytest.mark.parametrize("target", ["my study é", "my.toml"])
def test_what_new_starts_runs_and_keeps_the_vehicle_stable(command, target):
    status, out, _ = command("new", target)
    assert status == 0
    scenario = out.rpartition("sideslip run ")[2].strip().strip("'")
    assert command("run", scenario, "--no-report", "-o", "on")[0] == 0
    assert command("run", scenario, "--no-report", "-o", "off", "--controller", "none")[0] == 0
    on, off = (json.loads(Path(name, "metrics.json").read_text()) for name in ("on", "off"))
    assert on["peak_sideslip"] < np.radians(10) < off["peak_sideslip"]


def test_everything_listed_can_be_looked_up(command):
    for kind in ("vehicles", "plants", "manoeuvres", "controllers"):
        for line in command("list", kind)[1].splitlines():
            status, out, _ = command("list", line.split()[0])
            assert status == 0, line
            assert out
    rows = [line.split()[:2] for line in command("list", "sine")[1].splitlines()]
    assert ["frequency", "0.5"] in rows
    assert ["torque_gain", "auto"] in rows


def test_help_names_every_command_and_loads_nothing_heavy(tmp_path):
    timed = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = driving.sideslip("--help", cwd=tmp_path, env=timed)
    assert all(f"  {name} " in done.stdout for name in COMMANDS)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "casadi"}


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_signals_and_leaves_no_other_file(command, bicycle, tmp_path):
    command("run", bicycle, "-o", "out")
    Path("tmp").mkdir()
    Path("slow.py").write_text(
        "import pathlib, time\n"
        "from sideslip import Block, Output\n"
        "class Slow(Block):\n"
        "    native = False\n"
        "    steer_cmd = Output('rad')\n"
        "    def step(self):\n"
        "        if self.time >= 1:\n"
        "            pathlib.Path('running').touch()\n"
        "            time.sleep(1)\n"
    )
    arguments = f"-m sideslip run {bicycle} --controller slow.py:Slow -o out".split()
    with subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | {"TMPDIR": str(tmp_path / "tmp")},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while not Path("running").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert 0.99 < read_signals(Path("out/signals.csv"))["time"][-1] < 2
    assert names("out") == RESULTS
    assert not names("tmp")
