import csv
from pathlib import Path

import pytest
import tomli_w

from sweep_kit import SCENARIO

TABLE = '[sweep]\nsamples = 2\nrandom.vehicle.mass = "uniform(1.5, 2 t)"\n'


@pytest.fixture
def sweep(command):
    Path("study.toml").write_text(tomli_w.dumps(SCENARIO) + TABLE)
    return lambda *arguments: command("sweep", "study.toml", "--workers", "1", *arguments)


def rows():
    return list(csv.DictReader(Path("results/study_sweep/sweep.csv").read_text().splitlines()))


def test_flags_replace_the_files_sweep_and_a_failed_row_is_no_failure(sweep):
    cases = ["--case", "base:", "--case", "odd:vehicle.mass=-1,road.mu=0.5"]
    status, printed, warned = sweep(
        *cases, "--grid", "manoeuvre.speed=36,72 km/h", "--plot", "spun"
    )
    assert status == 0 and "4 runs: 2 cases x 2 of manoeuvre.speed. 2 failed." in printed
    assert "Run 3 and 1 more failed: study.toml: vehicle.mass" in warned
    assert [(row["case"], row["manoeuvre.speed"], row["status"]) for row in rows()] == [
        ("base", "10.0", "ok"),
        ("base", "20.0", "ok"),
        ("odd", "10.0", "failed"),
        ("odd", "20.0", "failed"),
    ]
    assert "<img" in Path("results/study_sweep/report.html").read_text("utf-8")


def test_controllers_meet_the_same_draws_of_the_files_sweep(sweep):
    assert sweep("--controller", "none", "--controller", "lqr", "--no-report")[0] == 0
    assert [row["controller.type"] for row in rows()] == ["none", "none", "lqr", "lqr"]
    masses = [float(row["vehicle.mass"]) for row in rows()]
    assert masses[:2] == masses[2:] and 1500 < min(masses) < max(masses) < 2000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--grid", "road.mu"], "write a key, = and the rest"),
        (["--grid", "road.mu=1", "--grid", "road.mu=2"], "given twice"),
        (
            ["--controller", "none", "--controller", "lqr", "--grid", "controller.type=esc"],
            "given too",
        ),
        (["--case", "road.mu=1"], "start with a name"),
        (["--case", "a:", "--case", "a:"], "two cases have this name"),
    ],
)
def test_bad_flags(sweep, arguments, message):
    status, _, errors = sweep(*arguments)
    assert status == 2 and message in errors
