"""Sweeps: what a second core gives, whether cost grows with size, and the overhead of a run.

Each sweep is a Monte Carlo over mass and friction that writes its journal and table, in a
fresh process, with warm FMUs. The long run is 10 s of `eight_dof` under `lqr` at a 1 ms step.

- Two cores: the wall time of the whole call, start-up of the workers included.
- Growth: runs of 0.2 s, in which any growth shows most. Time counts from the first row to
  the last, so that start-up cannot hide it. Memory is the peak of the sweep's process plus
  that of a worker.
- Overhead: the CPU time that a run takes in the worker and in the sweep's process together,
  less that of the same work done directly, which the worker repeats after each run. Less a
  warm `sideslip.run` and its metrics, that leaves what the sweep adds: the plan, the messages
  and the journal. Less the simulation alone (`System.run`), it also holds checking the
  scenario, wiring and the metrics. Each is the median of 80 runs, as a share of the simulation.
  The controller keeps its nominal design, except in the line that says otherwise.
"""

from __future__ import annotations

import multiprocessing
import resource
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import sideslip
from common import Line, show
from sideslip._study.run import PreparedRun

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


def _overheads(overrides: dict[str, Any]) -> tuple[float, float, float]:
    """The time of a simulation, what the sweep adds to a run, and all but the simulation."""

    def run_again(run: sideslip.Run) -> dict[str, float]:
        _ = run.metrics
        entered = time.process_time()
        ready = PreparedRun(run._source)
        began = time.process_time()
        again = ready.run()
        simulation = time.process_time() - began
        _ = again.metrics
        return {"entered": entered, "simulation": simulation, "left": time.process_time()}

    marks: list[float] = []
    table = _sweep(
        overrides,
        80,
        seed=time.time_ns(),  # No design that an earlier sweep has cached may help.
        workers=1,
        metrics=run_again,
        progress=lambda _: marks.append(time.process_time()),
    )
    simulation, direct = table["simulation"][1:], (table["left"] - table["entered"])[1:]
    swept = table["entered"][1:] - table["left"][:-1] + np.median(np.diff(marks))
    return np.median(simulation), np.median(swept - direct), np.median(swept - simulation)


def _share(what: str, extra: float, simulation: float, target: Any = None) -> Line:
    detail = f"{1e3 * extra:.1f} ms on a simulation of {1e3 * simulation:.1f} ms"
    return Line(f"Sweep: {what}", 100 * extra / simulation, "%", target, detail)


def measure() -> Iterator[Line]:
    simulation, added, rest = _overheads(NOMINAL)
    yield _share("overhead per run, over `sideslip.run`", added, simulation, ("at most", 20))
    yield _share("overhead per run, over the simulation alone", rest, simulation, ("at most", 20))
    simulation, _, rest = _overheads({})
    yield _share("the latter, with a new LQR design for each run", rest, simulation)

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
