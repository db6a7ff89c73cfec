import os
import socket
import subprocess
import sys
import tomllib

import pytest

import sideslip
from master_template import car, fmu
from sideslip._base.cache import cache_root
from sideslip._study.sweep import cluster
from sweep_kit import SCENARIO, UNRULY, is_running, starts

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def remote(tmp_path_factory):
    """A scheduler on loopback, and a worker process with its own folder and cache."""
    home = tmp_path_factory.mktemp("remote")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **options, protocol="tcp://") as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--nthreads", "2", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(home)]
        own = {"SIDESLIP_CACHE": str(home / "cache"), "STARTS": str(home / "starts")}
        with subprocess.Popen(command, cwd=home, env=os.environ | own) as worker:
            try:
                yield scheduler.scheduler_address, home, worker
            finally:
                worker.kill()


def test_a_cluster_gives_the_local_table_from_shipped_files(remote, tmp_path, monkeypatch):
    address, home, worker = remote
    study = tmp_path / "my study"
    (study / "cars").mkdir(parents=True)
    (study / "cars/van.toml").write_text('base = "../base.toml"\nmass = 1900')
    (study / "base.toml").write_text('base = "elmi_suv"')
    (study / "log.csv").write_text("time;steer_cmd [deg]\n0;0,5\n1;1,5\n")
    (study / "unruly.py").write_text(UNRULY)
    (study / "mine.py").write_text("import unruly\nclass Mine(unruly.Unruly):\n    pass\n")
    files = {
        "vehicle.base": study / "cars/van.toml",
        "signals.steer_cmd.file": study / "log.csv",
        "controller.type": f"{study}/mine.py:Mine",
    }
    options = {"grid": {"controller.mode": [1, -1, -3, -6, 2]}, "timeout": 3, "keep_signals": True}
    here = sideslip.sweep(SCENARIO, files, **options, workers=2)

    # Once the files are on their way, the originals are out of the workers' reach.
    connected = cluster.Cluster.__init__

    def connect_and_hide(*arguments):
        connected(*arguments)
        study.rename(tmp_path / "hidden")

    monkeypatch.setattr(cluster.Cluster, "__init__", connect_and_hide)
    monkeypatch.setattr("sideslip._study.sweep.inputs.Inputs.check_unchanged", lambda _: None)
    there = sideslip.sweep(SCENARIO, files, **options, scheduler=address)

    assert there["status"].tolist() == ["ok", "failed", "failed", "failed", "ok"]
    assert list(there.rows()) == list(here.rows())
    assert (there.signals(5).data == here.signals(5).data).all()
    kept = tomllib.loads((there.folder / there["folder"][0] / "scenario.toml").read_text())
    assert kept["signals"]["steer_cmd"]["file"] == str(study / "log.csv")
    assert any((home / "cache").rglob("*.fmu")) and home / "cache" != cache_root()
    assert worker.poll() is None
    assert len(starts(home / "starts")) == 5
    assert not any(is_running(pid) for _, pid in starts(home / "starts"))


def test_an_fmus_c_globals_reach_no_other_run_on_a_cluster(remote, tmp_path):
    """The yaw rate is a static variable that rises by 1/8 in each second of any run."""
    drifts = {"top": "static double k;", "calc": "r[1] = 20; r[3] = k;", "step": "k += h / 8;"}
    scenario = {"duration": 1, "plant": {"model": fmu(tmp_path / "a.fmu", car(), **drifts)}}
    table = sideslip.sweep(scenario, samples=4, scheduler=remote[0])
    assert table["peak_yaw_rate"] == pytest.approx([1 / 8] * 4)


def test_searches_on_a_cluster_give_the_local_answer(remote):
    keys = {"manoeuvre.amplitude": (0.01, 0.03), "manoeuvre.speed": (10, 30)}
    for search, options in (
        (sideslip.falsify, {"vary": keys, "require": "peak(yaw_rate) < 0.06"}),
        (sideslip.tune, {"free": keys, "minimise": "peak_ay", "validate": {"same": {}}}),
    ):
        there = search(SCENARIO, **options, runs=6, scheduler=remote[0])
        assert there.history == search(SCENARIO, **options, runs=6, workers=1).history
        assert not there.failed


def test_a_worker_of_another_release_is_refused(remote, monkeypatch):
    with pytest.raises(sideslip.SideslipError, match="another release"):
        monkeypatch.setattr(cluster, "product_digest", lambda: "older")
        sideslip.sweep(SCENARIO, samples=1, scheduler=remote[0])


def test_a_scheduler_that_is_not_there_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIME", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(sideslip.InputError, match="cannot connect"):
            sideslip.sweep(
                SCENARIO, samples=1, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"
            )
