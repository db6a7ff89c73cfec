"""The shipped example, through the command line as a user tries it."""

import json
import subprocess
import sys
import tomllib

import pytest

import sideslip
from simulated_log import TRUE


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    command = ["fit", "logs/simulated_drive", "--until", "20 s", "-o", folder]
    done = subprocess.run([sys.executable, "-m", "sideslip", *command], capture_output=True)
    assert done.returncode == 0 and b"warning" not in done.stderr, done.stderr
    return folder


def test_the_true_values_lie_within_the_stated_errors(folder):
    parameters = json.loads((folder / "fit.json").read_text())["parameters"]
    vehicle = tomllib.loads((folder / "vehicle.toml").read_text())
    for key, true in TRUE.items():
        found = parameters[f"vehicle.{key}"]
        assert abs(found["value"] - true) < 2.5 * found["standard_error"] < 0.25 * true
        assert vehicle[key] == pytest.approx(found["value"], rel=1e-5)


def test_the_written_scenario_gives_the_stated_errors(folder):
    rms = json.loads((folder / "fit.json").read_text())["logs"][0]["rms"]
    fitted = sideslip.run(folder / "scenario.toml", {"duration": 20})
    for name, errors in rms["fitted"].items():
        assert fitted.metrics[f"rms_error_{name}"] == pytest.approx(errors["after"])
    held_out = rms["held_out"]["yaw_rate"]
    assert held_out["after"] < 0.03 * held_out["signal"] < held_out["before"]
    assert "held out" in (folder / "report.html").read_text()
