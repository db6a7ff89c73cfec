"""The closed loop at 1 ms: its speed beside the release, the plant's share, and an FMPy loop.

`lqr` brakes an SUV through 20 s of slalom at the limit of grip on a wet road, with delayed,
lagging brakes. Every signal is recorded at every step. Times are CPU times of a system that is
built and wired: instantiating, initialising, stepping, recording and checking the result. The
release always runs at its tolerance of 1e-7. An error is the largest difference of any signal from
a run at a tolerance of 1e-11, as a share of that signal's peak. The first build is a first short
run from an empty cache, with the compiler's time.

The plant's time is that of a bare C loop (replay.c) that feeds the recorded inputs to the same FMU.
All the rest of the run counts as "everything but the plant". The FMPy loop steps the same FMUs in
the same order and at the same rates, with one get and one set per FMU and step, and records the
same signals. Both must end on the same values as the run.
"""

from __future__ import annotations

import contextlib
import ctypes
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

import sideslip
from common import Line, best_times, show
from release import ROOT, Interpreter, least_times, release_tree, today_and_release
from sideslip._blocks.block import Block
from sideslip._blocks.export import compile_block
from sideslip._fmu.compiler import shared_library
from sideslip._scenario.load import load_scenario
from sideslip._scenario.parts import LoopPart
from sideslip._study.run import PreparedRun
from sideslip._study.run_result import Run

DURATION, RATE = 20, 1000
SCENARIO = {
    "duration": DURATION,
    "step": 1 / RATE,
    "vehicle": {"base": "elmi_suv"},
    "plant": {"model": "eight_dof"},
    "road": {"mu": 0.6},
    "manoeuvre": {"type": "sine", "speed": "80 km/h", "amplitude": "4 deg", "frequency": 0.5},
    "controller": {"type": "lqr"},
    "actuators": {"brake": {"delay": "50 ms", "time_constant": "30 ms", "limit": 2500}},
}

PREPARE = f"""
from sideslip._scenario.load import load_scenario
try:
    from sideslip._study.run import PreparedRun
except ImportError:
    from sideslip._study.run import Prepared as PreparedRun  # its name in the release

def prepare(overrides):
    return PreparedRun(load_scenario({SCENARIO!r}, overrides))
"""
NOISE = 1e-4
"""A signal whose peak is lower holds only rounding errors, as that of an unused brake does."""


class Slave:
    """A part of the loop in FMPy. `inputs` are those of its signals that another part supplies."""

    def __init__(self, part: LoopPart, supplied: set[str], folder: Path) -> None:
        path, self.parameters, self.every = part.source, part.parameters, 1
        if isinstance(path, Block):
            compiled, self.every = compile_block(path), round(path.period * RATE)
            path, self.parameters = compiled.fmu, compiled.parameters
        xml = fmpy.read_model_description(path, validate=False)
        self.variables = {variable.name: variable for variable in xml.modelVariables}
        self.inputs = [name for name in part.inputs if name in supplied]
        self.outputs = list(part.outputs)
        self.written = [self.variables[name].valueReference for name in self.inputs]
        self.read = [self.variables[name].valueReference for name in self.outputs]
        self.fmu = FMU2Slave(
            guid=xml.guid,
            unzipDirectory=fmpy.extract(path, folder / part.name),
            modelIdentifier=xml.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate()

    def start(self, signals: dict[str, float]) -> None:
        self.fmu.reset()
        for name, value in self.parameters.items():
            variable = self.variables[name]
            number = value if variable.type == "Real" else int(value)
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [number])
        self.fmu.setupExperiment()
        self.fmu.enterInitializationMode()
        self.fmu.setReal(self.written, [signals[name] for name in self.inputs])
        self.fmu.exitInitializationMode()

    def step(self, tick: int, signals: dict[str, float]) -> None:
        self.fmu.setReal(self.written, [signals[name] for name in self.inputs])
        self.fmu.doStep(tick / RATE, self.every / RATE)
        signals.update(zip(self.outputs, self.fmu.getReal(self.read), strict=True))


def first_row(run: Run) -> dict[str, float]:
    return {name: float(run[name][0]) for name in run.names[1:]}


def fmpy_loop(blocks: list[Slave], plant: Slave, run: Run) -> Callable[[], Any]:
    def simulate() -> None:
        signals, rows = first_row(run), []
        for slave in (*blocks, plant):
            slave.start(signals)
        for tick in range(DURATION * RATE):
            for block in blocks:
                if tick % block.every == 0:
                    block.step(tick, signals)
            rows.append(list(signals.values()))
            plant.step(tick, signals)
        check_end("The FMPy loop", [signals[name] for name in plant.outputs], plant, run)

    return simulate


def plant_alone(plant: Slave, run: Run, folder: Path) -> Callable[[], Any]:
    shared_library([Path(__file__).with_name("replay.c")], folder / "replay.so")
    inputs = np.column_stack([run[name] for name in plant.inputs])
    outputs = np.empty(len(plant.outputs))
    written, read = (np.array(references, np.uint32) for references in (plant.written, plant.read))
    fmu, size = plant.fmu, ctypes.c_size_t
    replay = ctypes.CDLL(str(folder / "replay.so")).replay

    def simulate() -> None:
        replay(
            *(ctypes.c_void_p(fmu.component), fmu.dll.fmi2SetReal, fmu.dll.fmi2DoStep),
            *(fmu.dll.fmi2GetReal, size(DURATION * RATE), ctypes.c_double(RATE)),
            *(written.ctypes, size(len(written)), inputs.ctypes),
            *(read.ctypes, size(len(read)), outputs.ctypes),
        )

    def checked() -> None:
        plant.start(first_row(run))
        simulate()
        check_end("The plant alone", outputs, plant, run)

    return checked


def check_end(what: str, outputs: Any, plant: Slave, run: Run) -> None:
    if not np.allclose(outputs, [run[name][-1] for name in plant.outputs], rtol=1e-6, atol=1e-6):
        raise RuntimeError(f"{what} does not end where the run does.")


def worst_error(run: Run, converged: Run) -> float:
    peaks = {name: np.abs(converged[name]).max() for name in converged.names}
    errors = (np.abs(run[n] - converged[n]).max() / p for n, p in peaks.items() if p > NOISE)
    return float(max(errors))


def against_release(model: str, today: Interpreter, release: Interpreter) -> Iterator[Line]:
    tight = {"plant.model": model}
    loose, converged = (tight | {"plant.tolerance": tolerance} for tolerance in (1e-4, 1e-11))
    release.time(f"tight = prepare({tight!r})")
    today.time(f"tight, loose = prepare({tight!r}), prepare({loose!r})")
    turns = (release, "tight.run()"), (today, "tight.run()"), (today, "loose.run()")
    before, *times = least_times(*turns, repeats=30)
    truth = sideslip.run(SCENARIO, converged)
    cases = ("by default", tight, 2), ("at a tolerance of 1e-4", loose, 3.5)
    for (how, keys, target), seconds in zip(cases, times, strict=True):
        detail = f"{DURATION / seconds:.0f} against {DURATION / before:.0f} x real time"
        what = f"`{model}` {how}"
        yield Line(f"{what}, over the release", before / seconds, "x", ("at least", target), detail)
        error = 100 * worst_error(sideslip.run(SCENARIO, keys), truth)
        yield Line(f"{what}, largest error", error, "%", ("at most", 0.1))


def first_build() -> Line:
    def seconds(tree: Path) -> float:
        with (
            tempfile.TemporaryDirectory() as cache,
            contextlib.closing(Interpreter(tree, {"SIDESLIP_CACHE": cache})) as interpreter,
        ):
            return interpreter.time(f"sideslip.run({SCENARIO!r}, dict(duration=0.1))")

    today, release = seconds(ROOT), seconds(release_tree())
    detail = f"{today:.1f} s against {release:.1f} s"
    return Line("The first build, over the release", today / release, "x as long", None, detail)


def shares() -> Iterator[Line]:
    prepared = PreparedRun(load_scenario(SCENARIO))
    run = prepared.run()
    assert prepared.resolved and run["brake_cmd_fl"].max() > 100, "the controller must be at work"
    parts = prepared.resolved.parts
    supplied = {name for part in parts for name in part.outputs}
    with tempfile.TemporaryDirectory() as name:
        *blocks, plant = (Slave(part, supplied, Path(name)) for part in parts)
        ours, alone = best_times(prepared.run, plant_alone(plant, run, Path(name)), repeats=20)
        (theirs,) = best_times(fmpy_loop(blocks, plant, run), repeats=2)
    yield Line(
        "Share of everything but the plant",
        100 * (1 - alone / ours),
        "%",
        None,
        f"the plant alone takes {1e3 * alone:.1f} of {1e3 * ours:.1f} ms",
    )
    yield Line(
        "The same FMUs in a plain FMPy loop",
        theirs / ours,
        "x as long",
        ("at least", 8),
        f"{1e3 * theirs:.0f} ms against {1e3 * ours:.1f} ms",
    )


def measure() -> Iterator[Line]:
    with today_and_release(PREPARE) as interpreters:
        for model in ("eight_dof", "full_vehicle"):
            yield from against_release(model, *interpreters)
    yield from shares()
    yield first_build()


if __name__ == "__main__":
    show(measure())
