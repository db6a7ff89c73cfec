"""A search whose process was killed goes on from its journal."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from sweep_kit import starts, unruly, wait_until

SEARCHES = {
    "tune": "--minimise peak_yaw_rate --free controller.mode=1,-6 --free road.mu=0.5:1",
    "falsify": "--require peak_yaw_rate<1 --vary controller.mode=1,-6 --vary road.mu=0.5:1",
}


@pytest.mark.parametrize("search", SEARCHES)
def test_a_killed_search_ends_as_one_that_was_not(command, tmp_path, monkeypatch, search):
    """The run with mode -6 hangs, unless PATIENT is set."""
    log, journal = tmp_path / "starts", Path("out/journal.jsonl")
    arguments = [search, unruly(tmp_path), *SEARCHES[search].split()]
    arguments += ["--runs", "10", "--workers", "1", "--no-report", "-o"]
    environment = os.environ | {"STARTS": str(log)}
    with subprocess.Popen(
        [sys.executable, "-m", "sideslip", *arguments, "out"], env=environment
    ) as process:
        try:
            wait_until(lambda: -6 in dict(starts(log)))
            finished = len(starts(log)) - 1
            wait_until(lambda: journal.read_text().count('"key"') == finished)
        finally:
            process.kill()
    assert finished and not Path("out/runs.csv").exists()

    monkeypatch.setenv("PATIENT", "1")
    status, printed, _ = command(*arguments, "out")
    assert status == 0 and f"{finished} runs were done earlier" in printed
    assert command(*arguments, "whole")[0] == 0
    assert Path("out/runs.csv").read_text() == Path("whole/runs.csv").read_text()
