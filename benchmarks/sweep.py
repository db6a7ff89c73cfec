"""Sweeps: what a second core gives, whether cost grows with size, and the overhead of a run.

Each sweep is a Monte Carlo over mass and friction that writes its journal and table, in a
fresh process, with warm FMUs. The long run is 10 s of `eight_dof` under `lqr` at a 1 ms step.

- Two cores: the wall time of the whole call, start-up of the workers included.
- Growth: runs of 0.2 s, in which any growth shows most. Time counts from the first row to
  the last, so that start-up cannot hide it. Memory is the peak of the sweep's process plus
  that of a worker.
- Overhead: the CPU time of a run in the worker and in the sweep's process together, less that of
  `System.run` for the same scenario, as a share of the latter. It holds checking the scenario,
  wiring, the diagnostics, the metrics, the messages and the journal. The controller keeps its
  nominal vehicle, except in the line that says otherwise.
- Against the release: the same CPU time of a run, in both.

A run's CPU time is the mean of 40 runs after the first five. The least of ten is taken, in turns.
"""

from __future__ import annotations

import multiprocessing
import resource
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sideslip
from common import Line, show
from release import Interpreter, today_and_release

SLOW = True
SCENARIO = {
    "duration": 10,
    "vehicle": {"base": "omar_suv"},
    "plant": {"model": "eight_dof"},
    "manoeuvre": {"type": "sine", "speed": "80 km/h", "amplitude": "3 deg"},
    "controller": {"type": "lqr"},
    "actuators": {"brake": {"delay": "30 ms", "time_constant": "50 ms"}},
}
NOMINAL = {"controller.vehicle": "omar_suv"}
RANDOM = {"vehicle.mass": "normal(1700, 3%)", "road.mu": "uniform(0.7, 1)"}


class Cost(NamedTuple):
    wall: float
    wall_per_run: float
    cpu: float
    mebibytes: float


def _sweep(overrides: dict[str, Any], runs: int, **options: Any) -> sideslip.Sweep:
    with tempfile.TemporaryDirectory() as folder:
        table = sideslip.sweep(
            SCENARIO, overrides, random=RANDOM, samples=runs, output=folder, **options
        )
    assert (table["status"] == "ok").all(), table["error"]
    return table


def _cost_here(overrides: dict[str, Any], runs: int, workers: int) -> Cost:
    marks, before = [time.perf_counter()], time.process_time()
    _sweep(overrides, runs, workers=workers, progress=lambda _: marks.append(time.perf_counter()))
    both = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return Cost(
        time.perf_counter() - marks[0],
        (marks[-1] - marks[1]) / (runs - 1),
        sum(used.ru_utime + used.ru_stime for used in both) - before,
        sum(used.ru_maxrss for used in both) / 1024,
    )


def _cost(overrides: dict[str, Any], runs: int, workers: int) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_cost_here, overrides, runs, workers).result()


_SKIPPED, _COUNTED = 5, 40
_SETUP = f"""
import pathlib, tempfile, time, psutil, sideslip

def sweep(overrides, answer):
    rows, marks = [], []

    def mark(done):
        rows.append(done)
        if len(rows) in {_SKIPPED, _SKIPPED + _COUNTED}:
            workers = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
            marks.append(time.process_time() + workers)

    with tempfile.TemporaryDirectory() as folder:
        # No design that an earlier sweep has cached may help.
        options = dict(seed=time.time_ns(), output=folder, workers=1, progress=mark)
        options |= dict(random={RANDOM}, samples={_COUNTED + 2 * _SKIPPED})
        table = sideslip.sweep({SCENARIO}, overrides, **options)
    assert (table["status"] == "ok").all(), table["error"]
    pathlib.Path(answer).write_text(str(marks[1] - marks[0]))
"""
_BARE_SETUP = f"""
from sideslip._scenario.load import load_scenario
from sideslip._study.run import PreparedRun
ready = PreparedRun(load_scenario({SCENARIO}, {NOMINAL | {"road.mu": 0.85}}))
"""


def _swept(interpreter: Interpreter, overrides: dict[str, Any]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "time")
        interpreter.time(f"sweep({overrides}, {str(answer)!r})")
        return float(answer.read_text())


def _per_run(repeats: int = 10) -> Iterator[Line]:
    with today_and_release(_SETUP) as (today, release):
        today.time(_BARE_SETUP)
        bare = f"for _ in range({_COUNTED}): ready.system.run(10, record=ready.record)"
        loose = NOMINAL | {"plant.tolerance": 1e-4}
        sweeps = [(today, NOMINAL), (release, NOMINAL), (today, loose), (today, {})]
        rounds = [[today.time(bare), *(_swept(*each) for each in sweeps)] for _ in range(repeats)]
    simulation, nominal, released, quick, redesigned = 1e3 * np.min(rounds, axis=0) / _COUNTED
    for what, run, target in (
        ("overhead per run, over the simulation alone", nominal, ("at most", 10)),
        ("the same, with a new LQR design for each run", redesigned, None),
    ):
        detail = f"{run - simulation:.1f} ms on a simulation of {simulation:.1f} ms"
        yield Line(f"Sweep: {what}", 100 * (run / simulation - 1), "%", target, detail)
    for what, run, target in (
        ("runs a second, over the release's", nominal, ("at least", 3)),
        ("the same, with `plant.tolerance = 1e-4`", quick, None),
    ):
        detail = f"{run:.1f} ms and {released:.1f} ms a run"
        yield Line(f"Sweep: {what}", released / run, "x", target, detail)


def measure() -> Iterator[Line]:
    yield from _per_run()
    one, two = (_cost(NOMINAL, 400, workers) for workers in (1, 2))
    detail = f"400 runs in {one.wall:.1f} s and {two.wall:.1f} s"
    detail += f", for {one.cpu:.1f} s and {two.cpu:.1f} s of CPU time"
    yield Line("Sweep: two cores over one", one.wall / two.wall, "x", ("at least", 1.7), detail)

    few, many = (_cost(NOMINAL | {"duration": 0.2}, runs, 1) for runs in (200, 2000))
    for what, small, large, unit in (
        ("time per run", 1e3 * few.wall_per_run, 1e3 * many.wall_per_run, "ms"),
        ("peak memory", few.mebibytes, many.mebibytes, "MiB"),
    ):
        yield Line(
            f"Sweep: {what}, 2000 runs over 200",
            large / small,
            "x",
            ("at most", 1.1),
            f"{large:.1f} {unit} and {small:.1f} {unit}",
        )


if __name__ == "__main__":
    show(measure())
