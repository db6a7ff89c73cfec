import os
import signal
import subprocess
import sys

import pytest

import sideslip
from sideslip import InputError
from sideslip._scenario.load import load_scenario
from sideslip._study.sweep.inputs import Inputs
from sweep_kit import COMMAND, SCENARIO, command, is_running, starts, unruly, wait_until


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("blow", ["SIGKILL", "SIGINT"])
def test_a_stopped_sweep_leaves_no_process_and_resumes_where_it_was(tmp_path, blow):
    log, journal = tmp_path / "starts", tmp_path / "out/journal.jsonl"
    arguments = [unruly(tmp_path), "--grid", "controller.mode=1,2,3,-6,4,5", "-o", "out"]
    arguments += ["--workers", "1", "--no-report"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=tmp_path,
        env=os.environ | {"STARTS": str(log)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as sweep:
        try:
            wait_until(lambda: len(starts(log)) == 4 and journal.read_text().count("\n") == 4)
            sweep.send_signal(getattr(signal, blow))
            message = sweep.communicate(timeout=60)[1]
        finally:
            sweep.kill()
    assert "Traceback" not in message
    assert sweep.returncode == {"SIGKILL": -9, "SIGINT": 130}[blow]
    wait_until(lambda: not is_running(starts(log)[-1][1]), 30)
    assert not (tmp_path / "out/sweep.csv").exists()

    with journal.open("a") as file:
        file.write('{"key": "cut sho')
    again = command(*arguments, cwd=tmp_path, STARTS=str(log), PATIENT="1")
    assert "None failed. 3 were done earlier." in again.stdout, again.stderr
    assert [mode for mode, _ in starts(log)] == [1, 2, 3, -6, -6, 4, 5]


def test_only_the_runs_that_a_change_touches_are_done_again(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.csv").write_text("time,yaw_moment_cmd\n0,10\n2,10\n")
    grid = {"signals.yaw_moment_cmd.file": [tmp_path / "a.csv", tmp_path / "b.csv"]}

    def again(**more):
        table = sideslip.sweep(SCENARIO, grid=grid, output=tmp_path / "out", workers=1, **more)
        return table.reused, table["peak_yaw_moment_cmd"].tolist()

    assert again() == (0, [10, 10])
    (tmp_path / "b.csv").write_text("time,yaw_moment_cmd\n0,20\n2,20\n")
    assert again() == (1, [10, 20])
    assert again(overrides={"signals.yaw_moment_cmd.gain": 2}) == (0, [20, 40])
    assert again(keep_signals=True) == (0, [10, 20])
    assert again(resume=False) == (0, [10, 20])


def test_an_edit_or_a_second_sweep_in_mid_sweep_is_refused(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time,yaw_moment_cmd\n0,10\n2,10\n")
    study = {"overrides": {"signals.yaw_moment_cmd.file": log}, "samples": 9, "workers": 1}

    def meddle(_):
        with pytest.raises(InputError, match="another sweep or search is running"):
            sideslip.sweep(SCENARIO, **study, output=tmp_path / "out")
        log.write_text("time,yaw_moment_cmd\n0,200\n2,200\n")

    with pytest.raises(InputError, match=r"log\.csv: this file changed"):
        sideslip.sweep(SCENARIO, **study, output=tmp_path / "out", progress=meddle)


FILES = {
    "van.toml": 'base = "common/base.toml"',
    "common/base.toml": 'base = "elmi_suv"',
    "mine.py": 'from tools import maths\nWEIGHTS = "net.npz"\ndef late():\n    import extra\n',
    "tools/__init__.py": "",
    "tools/maths.py": "from . import deep",
    "tools/deep.py": "",
    "extra.py": "",
    "net.npz": "",
    "Car.mo": "model Car\n  Body body;\nend Car;\n",
    "Body.mo": "model Body\nend Body;\n",
}


@pytest.mark.parametrize("edited", [*FILES, "unrelated.py"])
def test_a_runs_key_follows_the_files_that_its_files_need(tmp_path, edited):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "s.toml").write_text(
        'vehicle = "van.toml"\ncontroller = "mine.py:A"\nplant = "Car.mo"'
    )
    scenario = load_scenario(tmp_path / "s.toml")
    before = Inputs().key(scenario, None)
    with (tmp_path / edited).open("a") as file:
        file.write("\n")
    assert (Inputs().key(scenario, None) != before) == (edited in FILES)
