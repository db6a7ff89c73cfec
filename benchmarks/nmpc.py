"""A step of the NMPC against acados' real-time iteration, and the time to build its FMU.

The measurements of the paper's lane changes and constant-steer runs, from where the vehicle
nears its limit, are fed to the FMU sample by sample. Ours is the CPU time around fmi2DoStep
called from Python, so it includes the reference model, the brake allocation and all iterations
to convergence. acados gets the same problems (model, nodes, weights, bounds, initial states and
references) and takes one warm-started iteration on each. Its time is the one it reports itself,
without the setting of its data. It uses HPIPM with full condensing, which beat both partial
condensing and qpOASES here. Each sample counts with its least time over the repeats, which takes
out the operating system's interruptions.

The build is `sideslip export controller` with an empty cache.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

import sideslip
from common import Line, show
from nmpc_acados import Acados, load_acados
from nmpc_kit import CONTROLLERS, Instance, block_of, shipped_run
from nmpc_oracle import Ipopt, traced

CASES = {
    "botes/constant_steer": (22, 32),
    "botes/steering_only": (22, 32),
    "botes/lane_change": (1, 8),
    "botes/handling_oversteer": (1, 8),
}
"""And the seconds of each that count."""
REPEATS = 3


def measurements(case: str, controller: str) -> dict[str, np.ndarray]:
    run, (start, end) = shipped_run(case, controller), CASES[case]
    return {name: run[name][(run.time >= start) & (run.time < end)] for name in run.names}


def step_times(instance: Instance, signals: Mapping[str, np.ndarray]) -> list[float]:
    instance.restart()
    fmu, period, references = instance.fmu, instance.period, list(instance.inputs.values())
    times = []
    for k, row in enumerate(np.column_stack([signals[name] for name in instance.inputs])):
        fmu.setReal(references, row)
        start = time.thread_time()
        fmu.doStep(k * period, period)
        times.append(time.thread_time() - start)
    return times


def against_acados() -> Iterator[Line]:
    load_acados()
    ours, theirs, excess = [], [], []
    cls = type(block_of(shipped_run("botes/lane_change", "nmpc")))
    cost = Ipopt(cls).cost
    for case in CASES:
        block, signals = block_of(shipped_run(case, "nmpc")), measurements(case, "nmpc")
        samples = traced(cls).replay(block, signals)
        with tempfile.TemporaryDirectory() as folder:
            peer = Acados(traced(cls), [s.given for s in samples], Path(folder))
            instance = Instance(block)
            turns = [(step_times(instance, signals), peer.replay()) for _ in range(REPEATS)]
        ours += list(np.min([own for own, _ in turns], axis=0) * 1e6)
        theirs += list(np.min([times for _, (times, _) in turns], axis=0) * 1e6)
        excess += [
            100 * (cost(plan, sample.given) / sample.outputs["nmpc_cost"] - 1)
            for plan, sample in zip(turns[0][1][1], samples, strict=True)
            if sample.outputs["nmpc_cost"] > 1
        ]

    mean, tail = np.mean(ours), np.percentile(ours, 99.9)
    yield Line(
        "nmpc step: speed-up over acados' real-time iteration",
        np.mean(theirs) / mean,
        "x",
        ("at least", 1),
        f"mean {mean:.0f} us against {np.mean(theirs):.0f} us, {len(ours)} samples",
    )
    yield Line(
        "Cost of acados' plan against ours, median difference",
        float(np.median(np.abs(excess))),
        "%",
        ("at most", 1),
        f"so the problem is the same; it is over 1% higher in {np.mean(np.array(excess) > 1):.1%} "
        f"of the samples and over 1% lower in {np.mean(np.array(excess) < -1):.1%}",
    )
    yield Line("nmpc step, mean", mean, "us", ("at most", 100), "the paper: 7950 us")
    detail = f"longest {max(ours):.0f} us; acados {np.percentile(theirs, 99.9):.0f} us"
    yield Line("nmpc step, 99.9th percentile", tail, "us", ("at most", 1000), detail)


def delay_aware() -> Iterator[Line]:
    """On the paper's cases, and on a tall vehicle that makes the solver use all of its budget."""
    tall = {"vehicle.base": "elmi_suv", "controller.type": "nmpc_delay", "record_step": 0.01}
    cases = [(shipped_run(case, "nmpc_delay"), measurements(case, "nmpc_delay")) for case in CASES]
    severe = sideslip.run("standard/fmvss126", tall)
    times = []
    for run, signals in [*cases, (severe, {name: severe[name] for name in severe.names})]:
        instance = Instance(block_of(run))
        times += list(np.min([step_times(instance, signals) for _ in range(REPEATS)], axis=0) * 1e6)
    yield Line("nmpc_delay step, mean", float(np.mean(times)), "us", None)
    tail, longest = np.percentile(times, 99.9), f"longest {max(times):.0f} us"
    yield Line("nmpc_delay step, 99.9th percentile", tail, "us", ("at most", 1000), longest)


def build_time(controller: str) -> Line:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sideslip", "export", "controller", controller]
        start = time.perf_counter()
        subprocess.run(
            [*command, "-o", Path(folder) / "controller.fmu"],
            env=os.environ | {"SIDESLIP_CACHE": str(Path(folder) / "cache")},
            check=True,
            capture_output=True,
        )
        seconds = time.perf_counter() - start
    return Line(f"{controller} FMU, built from an empty cache", seconds, "s", ("at most", 20))


def measure() -> Iterator[Line]:
    yield from against_acados()
    yield from delay_aware()
    yield from map(build_time, CONTROLLERS)


if __name__ == "__main__":
    show(measure())
