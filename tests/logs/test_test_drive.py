"""A model is validated against a log, and the result goes on to MATLAB and pandas."""

import json
import math

import numpy as np
import pandas
import pytest
import scipy.io

import sideslip

SCENARIO = """
duration = 6
record_step = "10 ms"
vehicle = "omar_suv"

[signals.steer_driver]
file = "drive.csv"
column = "Lenkrad"
gain = 0.0625
time_shift = -100

[signals.speed_target]
file = "drive.csv"
column = "Tempo"
time_shift = -100

[measured.yaw_rate]
file = "drive.csv"
column = "Gierrate"
time_shift = -100
"""
TIMES = np.append(0, np.sort(np.random.default_rng(3).uniform(0, 8, 300))).round(4)
WHEEL = (30 * np.sin(2 * TIMES)).round(4)
SPEED = (60 + 2 * TIMES).round(4)


def write(folder, yaw_rate):
    rows = [";".join(f"{v:.6f}" for v in row) for row in np.c_[TIMES + 100, WHEEL, SPEED, yaw_rate]]
    text = "\r\n".join(["Fahrt 12", "Zeit;Lenkrad;Tempo;Gierrate", "s;°;km/h;°/s", *rows])
    (folder / "drive.csv").write_bytes(text.replace(".", ",").encode("cp1252"))
    (folder / "drive.toml").write_text(SCENARIO)
    return folder / "drive.toml"


def test_a_log_drives_steering_and_speed_and_the_error_is_what_was_added(tmp_path, command):
    run = sideslip.run(write(tmp_path, 0 * TIMES))
    steer = np.interp(run.time, TIMES, np.radians(WHEEL / 16))
    assert run["steer"] == pytest.approx(steer, abs=1e-9)
    assert 3.6 * run["vx"] == pytest.approx(60 + 2 * run.time, abs=0.5)

    # Past the run's end the log is far off, which must not count.
    error = np.where(TIMES <= 6, 1.5 * (-1) ** np.arange(len(TIMES)), 99)
    write(tmp_path, np.degrees(np.interp(TIMES, run.time, run["yaw_rate"])) + error)
    status, printed, _ = command("run", "drive.toml", "--no-report", "--mat", "-o", "out")
    assert status == 0 and "RMS error of yaw rate [deg/s]" in printed
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics["rms_error_yaw_rate"] == pytest.approx(math.radians(1.5), rel=1e-6)

    stored = scipy.io.loadmat(tmp_path / "out/signals.mat")
    assert all(np.array_equal(stored[name][:, 0], run[name]) for name in run)
    table = pandas.read_csv("out/signals.csv", index_col="time")
    pandas.testing.assert_frame_equal(run.to_pandas(), table, rtol=1e-12, atol=1e-15)


def test_a_fault_names_the_scenario_the_key_the_log_and_the_remedy(tmp_path, command):
    write(tmp_path, 0 * TIMES)
    status, _, message = command("run", "drive.toml", "--set", "measured.yaw_rate.column=Gierate")
    assert status == 2
    for part in ("drive.toml: measured.yaw_rate", "drive.csv: line 2", "Did you mean 'Gierrate'"):
        assert part in message
