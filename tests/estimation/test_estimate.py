"""`sideslip estimate`, on the logs of a simulated car."""

import json
from pathlib import Path

import numpy as np
import pytest

import sideslip
from sideslip import WHEELS, Block, Input, InputError, Output, SideslipWarning

DRIVE = {
    "vehicle": "jeong_sedan",
    "plant": "full_vehicle",
    "duration": 8,
    "record_step": 0.01,
    "sensor_set": "production",
    "manoeuvre": {"type": "sine", "amplitude": "4 deg", "speed": 22, "frequency": 0.3},
}
WHEEL_SPEEDS = [f"wheel_speed_{wheel}" for wheel in WHEELS]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "drive.csv"
    sideslip.run(DRIVE).to_csv(path)
    return path


def logged(log, speeds=("vx",)):
    """A scenario that reads the sensors' columns, and the true speed and sideslip."""
    columns = {name: name if name == "vx" else f"{name}_measured" for name in speeds}
    columns |= {name: f"{name}_measured" for name in ("steer", "yaw_rate", "ax", "ay")}
    columns["sideslip"] = "sideslip"
    measured = {name: {"file": str(log), "column": column} for name, column in columns.items()}
    return {"vehicle": DRIVE["vehicle"], "measured": measured}


@pytest.mark.parametrize("speeds", [["vx"], WHEEL_SPEEDS])
def test_it_finds_the_sideslip_from_a_speed_or_from_wheel_speeds(log, speeds):
    found = sideslip.estimate(logged(log, speeds))
    error = np.sqrt(np.mean((found["sideslip_estimate"] - found["sideslip"]) ** 2))
    assert found.metrics["rms_error_sideslip"] == pytest.approx(error)
    assert error < np.radians(0.3) < found["sideslip"].std() / 3
    assert found.time[-1] == 8


def test_the_measured_sideslip_and_the_future_are_never_read(log):
    whole = sideslip.estimate(logged(log))
    other = sideslip.estimate(logged(log), {"measured.sideslip.gain": -2, "duration": 5})
    assert np.array_equal(other["sideslip_estimate"], whole["sideslip_estimate"][:501])

    class Cheat(Block):
        sideslip_measured = Input("rad")
        sideslip_estimate = Output("rad")

        def step(self):
            self.sideslip_estimate = self.sideslip_measured

    with pytest.raises(InputError, match="only ever compared with"):
        sideslip.estimate(logged(log), {"estimator": Cheat})


def test_a_users_estimator_gets_each_sample_at_its_time(log):
    class Copy(Block):
        period = 0.02
        yaw_rate = Input("deg/s")
        yaw_rate_estimate = Output("deg/s")

        def step(self):
            self.yaw_rate_estimate = self.yaw_rate

    found = sideslip.estimate(logged(log), {"estimator": Copy})
    assert found["yaw_rate_estimate"] == pytest.approx(found["yaw_rate"])
    assert len(found) == 401


def test_an_estimator_that_fails_leaves_its_signals_and_the_reason(log, tmp_path):
    class Diverges(Block):
        yaw_rate = Input("rad/s")
        yaw_rate_estimate = Output("rad/s")

        def step(self):
            self.yaw_rate_estimate = np.sqrt(2 - self.time) * self.yaw_rate

    with pytest.raises(sideslip.SimulationError) as raised:
        sideslip.estimate(logged(log), {"estimator": Diverges})
    assert raised.value.result.time[-1] == pytest.approx(2)
    raised.value.result.save(tmp_path)
    assert "NaN" in json.loads((tmp_path / "metrics.json").read_text())["error"]


@pytest.mark.parametrize(("name", "gain"), [("ay", -1), ("ay", 1 / 9.81), ("steer", 16)])
def test_a_wrong_sign_or_unit_is_pointed_out(log, name, gain):
    with pytest.warns(SideslipWarning, match=f"measured.{name}"):
        sideslip.estimate(logged(log), {f"measured.{name}.gain": gain})


@pytest.mark.parametrize(("name", "message"), [("ay", "Add .measured.ay."), ("vx", "wheel speeds")])
def test_a_missing_signal_is_named(log, name, message):
    scenario = logged(log)
    del scenario["measured"][name]
    with pytest.raises(InputError, match=message):
        sideslip.estimate(scenario)


def test_the_command_writes_signals_metrics_and_a_report(log, command):
    lines = [
        f"measured.{name} = {{ file = {json.dumps(table['file'])}, column = '{table['column']}' }}"
        for name, table in logged(log)["measured"].items()
    ]
    Path("drive.toml").write_text("\n".join(["vehicle = 'jeong_sedan'", *lines]))
    status, printed, errors = command("estimate", "drive.toml", "-o", "out")
    assert (status, errors) == (0, "")
    assert "RMS error of sideslip" in printed
    assert json.loads(Path("out/metrics.json").read_text())["rms_error_sideslip"] < 0.005
    assert "sideslip_estimate" in Path("out/signals.csv").read_text().partition("\n")[0]
    assert "Sideslip, estimated [deg]" in Path("out/report.html").read_text("utf-8")
