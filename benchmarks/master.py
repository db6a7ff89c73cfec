"""The master: its cost per step beside other masters', its scaling, its memory and its leaks.

The ring is five instances of one FMI 2 FMU whose output is its input, coupled by Jacobi at
1 ms. One connection's source adds 1 to what it passes on, so that each master's last value
shows that it has done the work. Nothing is recorded but the end, since the others record
nothing either. Our time is that of a whole `System.run`, set-up included; for the others it is
the stepping alone, which ecos and libcosim do in one call. Times are the least wall times of
turns taken side by side, as those two use threads. The FMU is a block as Sideslip exports
it; one line repeats the comparison with the few lines of C in ring.c as the FMU, which is the
worst case for a master.

Memory is the peak resident size of a fresh process. Linux with glibc only.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import fmpy
import numpy as np

import sideslip
from common import Line, best_times, show
from sideslip._base.cache import cache_root
from sideslip._blocks.export import export_block
from sideslip._fmu.compiler import shared_library
from sideslip._master.ssp import save_ssp

SLOW = True
STEP = 0.001
COUNT = 5
STEPS = {"ecos": 20_000, "libcosim": 2_000, "FMPy": 2_000}
HOUR = """
duration = 3600
vehicle = "elmi_suv"
manoeuvre = { type = "sine", speed = "80 km/h", amplitude = "1 deg" }
controller = "lqr"
"""
LEAST = """<fmiModelDescription fmiVersion="2.0" modelName="least" guid="0">
<CoSimulation modelIdentifier="least"/><ModelVariables>
<ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
<ScalarVariable name="y" valueReference="1" causality="output"><Real/></ScalarVariable>
<ScalarVariable name="bias" valueReference="2" causality="parameter" variability="fixed">
<Real start="0"/></ScalarVariable></ModelVariables><ModelStructure/></fmiModelDescription>
"""
SHORT = {"duration": 0.05, "vehicle": "elmi_suv", "manoeuvre": "sine", "controller": "lqr"}

Stepper = Callable[[int], float]
"""Takes so many steps from the start, and returns the seconds that they took."""


class Pass(sideslip.Block):
    u = sideslip.Input()
    y = sideslip.Output()
    bias = sideslip.Parameter(0.0)
    period = STEP

    def step(self) -> None:
        self.y = self.u + self.bias * (self.time > 0)


def least_fmu(library: Path) -> Path:
    with zipfile.ZipFile(library.with_name("least.fmu"), "w") as archive:
        archive.writestr("modelDescription.xml", LEAST)
        archive.write(library, f"binaries/{fmpy.platform}/least{fmpy.sharedLibraryExtension}")
    return library.with_name("least.fmu")


def ring(fmu: Path, count: int = COUNT) -> sideslip.System:
    system = sideslip.System(STEP, "jacobi")
    for i in range(count):
        system.add(f"c{i}", fmu, {"bias": float(i == 0)})
    for i in range(count):
        system.connect(f"c{(i - 1) % count}.y", f"c{i}.u")
    return system


def _timed(steps: int, work: Callable[[], float]) -> float:
    start = time.perf_counter()
    laps = work()
    seconds = time.perf_counter() - start
    assert abs(laps - steps / COUNT) <= COUNT, f"{laps} laps in {steps} steps"
    return seconds


def _ours(system: sideslip.System, steps: int, record_step: float | None = None) -> float:
    duration = steps * STEP
    return _timed(steps, lambda: system.run(duration, record_step or duration)["c0.y"][-1])


def _bare(fmu: Path, library: Path, steps: int) -> float:
    loop = ctypes.CDLL(str(library)).ring
    loop.restype = ctypes.c_double
    with ring(fmu).start() as simulation:  # Only to load and initialise the instances.
        instances = list(simulation._engine.instances.values())
        pointers = (ctypes.c_void_p * COUNT)(*(instance.pointer for instance in instances))
        functions = [instances[0].library[name] for name in ("SetReal", "DoStep", "GetReal")]
        u, y = (instances[0].info.variables[name].reference for name in "uy")
        rest = u, y, ctypes.c_double(STEP), ctypes.c_long(steps)
        return _timed(steps, lambda: loop(pointers, ctypes.c_size_t(COUNT), *functions, *rest))


def _fmpy(fmu: Path, steps: int) -> float:
    model = fmpy.read_model_description(fmu)
    references = {variable.name: [variable.valueReference] for variable in model.modelVariables}
    u, y = references["u"], references["y"]

    def loop() -> float:
        values = [0.0] * COUNT
        for n in range(steps):
            for i, instance in enumerate(instances):
                instance.setReal(u, [values[i - 1]])
                instance.doStep(n * STEP, STEP)
            values = [instance.getReal(y)[0] for instance in instances]
        return values[0]

    with tempfile.TemporaryDirectory() as folder:
        fmpy.extract(fmu, folder)
        instances = [fmpy.instantiate_fmu(folder, model, "CoSimulation") for _ in range(COUNT)]
        instances[0].setReal(references["bias"], [1.0])
        for instance in instances:
            instance.setupExperiment(startTime=0.0)
            instance.enterInitializationMode()
            instance.exitInitializationMode()
        seconds = _timed(steps, loop)
        for instance in instances:
            instance.freeInstance()
    return seconds


def _ecos(ssp: Path, steps: int) -> float:
    from ecospy import EcosLib, EcosSimulation

    EcosLib.set_log_level("off")
    with EcosSimulation(ssp_path=str(ssp), step_size=STEP) as simulation:
        simulation.init(parameter_set="initialValues")
        seconds = _timed(steps, lambda: simulation.step(steps) and simulation.get_real("c0::y"))
        simulation.terminate()
    return seconds


def _libcosim(ssp: Path, steps: int) -> float:
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimObserver import CosimObserver

    log_output_level(CosimLogLevel.FATAL)
    execution = CosimExecution.from_ssp_file(str(ssp))
    observer = CosimObserver.create_last_value()
    execution.add_observer(observer)
    index = execution.slave_index_from_instance_name("c0")
    y = [v.reference for v in execution.slave_variables(index) if v.name == b"y"]
    execution.step()  # It initialises here.
    return _timed(steps, lambda: execution.step(steps) and observer.last_real_values(index, y)[0])


def against_peers(fmu: Path, least: Path, library: Path) -> Iterator[Line]:
    system, ssp = ring(fmu), fmu.with_name("ring.ssp")
    save_ssp(system, ssp, None)
    steppers: dict[str, Stepper] = {
        "bare": lambda steps: _bare(fmu, library, steps),
        "ours": lambda steps: _ours(system, steps),
        "recording": lambda steps: _ours(system, steps, STEP),
        "least, bare": lambda steps: _bare(least, library, steps),
        "least, ours": lambda steps: _ours(ring(least), steps),
        "ecos": lambda steps: _ecos(ssp, steps),
        "libcosim": lambda steps: _libcosim(ssp, steps),
        "FMPy": lambda steps: _fmpy(fmu, steps),
    }
    cost = dict.fromkeys(steppers, float("inf"))
    for _ in range(7):
        for name, stepper in steppers.items():
            steps = STEPS.get(name, 1_000_000)
            cost[name] = min(cost[name], 1e6 * stepper(steps) / steps)

    def sides(first: str, second: str) -> tuple[float, str]:
        return cost[first] / cost[second], f"{cost[first]:.3g} / {cost[second]:.3g} µs per step"

    for what, (ratio, detail), target in (
        ("Sideslip / a bare C loop", sides("ours", "bare"), ("at most", 2)),
        ("the same, if the FMUs check nothing", sides("least, ours", "least, bare"), None),
        ("Sideslip, recording each step / a bare C loop", sides("recording", "bare"), None),
        ("ecos / Sideslip", sides("ecos", "ours"), ("at least", 5)),
        ("libcosim / Sideslip", sides("libcosim", "ours"), None),
        ("an FMPy loop / Sideslip", sides("FMPy", "ours"), None),
    ):
        yield Line(f"Ring of five FMUs: {what}", ratio, "x", target, detail)


def scaling(fmu: Path, least: Path) -> Iterator[Line]:
    """Building the system is timed too, and every output is recorded each 10 ms.

    The small case runs ten times in a row, so that both sides meet the same noise.
    """

    def run(source: Path, count: int, duration: float, times: int = 1) -> None:
        for _ in range(times):
            ring(source, count).run(duration, 0.01)

    for what, source, count, duration in (
        ("duration", fmu, COUNT, 500),
        ("components", fmu, 10 * COUNT, 50),
        ("components, if the FMUs check nothing", least, 10 * COUNT, 50),
    ):
        ten_small, large = best_times(
            partial(run, source, COUNT, 50, 10), partial(run, source, count, duration), repeats=15
        )
        ratio, detail = 10 * large / ten_small, f"{1e3 * large:.3g} / {1e2 * ten_small:.3g} ms"
        yield Line(f"Time for ten times the {what}", ratio, "x", ("at most", 11), detail)


def _peak_mebibytes(code: str) -> float:
    # The child's own high-water mark. Its resource usage would start at this process's size.
    report = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))"
    done = subprocess.run(
        [sys.executable, "-c", f"{report}\n{code}"], capture_output=True, text=True
    )
    assert not done.returncode, done.stderr
    return int(done.stdout.partition("VmHWM:")[2].split()[0]) / 1024


def an_hour(folder: Path) -> Iterator[Line]:
    """The closed loop on eight_dof, with a row of all its signals each 1 ms.

    The command also writes the CSV, the metrics and the report.
    """
    (folder / "hour.toml").write_text(HOUR)
    sideslip.run(folder / "hour.toml", {"duration": 1})  # Builds the FMUs.
    run = "import sideslip; sideslip.run('hour.toml', {{'duration': {}}})"
    short, long = (_peak_mebibytes(run.format(duration)) for duration in (360, 3600))
    what = "Peak memory of `sideslip.run` for an hour at 1 ms / for six minutes"
    yield Line(what, long / short, "x", ("at most", 1.1), f"{long:.0f} / {short:.0f} MiB")
    command = (
        "import sys; from sideslip._cli.main import main\n"
        "sys.argv[1:] = 'run', 'hour.toml', '-o', 'hour', '--set', 'duration={}'; main()"
    )
    short, long = (_peak_mebibytes(command.format(duration)) for duration in (360, 3600))
    what = "Peak memory of `sideslip run`, with its report, for an hour / for six minutes"
    yield Line(what, long / short, "x", ("at most", 1.1), f"{long:.0f} / {short:.0f} MiB")


class _Heap(ctypes.Structure):
    """glibc's mallinfo2."""

    _fields_ = (
        ("before", 4 * ctypes.c_size_t),
        ("hblkhd", ctypes.c_size_t),
        ("between", 2 * ctypes.c_size_t),
        ("uordblks", ctypes.c_size_t),
        ("after", 2 * ctypes.c_size_t),
    )


def _census(temporary: Path) -> tuple[float, ...]:
    handles = len(list(Path("/proc/self/fd").iterdir()))
    handles += Path("/proc/self/maps").read_text().count(".so")
    files = sum(len(a + b) for root in (temporary, cache_root()) for _, a, b in os.walk(root))
    gc.collect()
    resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    heap = ctypes.CFUNCTYPE(_Heap)(("mallinfo2", ctypes.CDLL(None)))()
    in_use = heap.uordblks + heap.hblkhd
    return in_use, sys.getallocatedblocks(), resident / 2**20, handles, files


def leaks(folder: Path, runs: int = 10_000) -> Iterator[Line]:
    """Whole scenarios, each with another mass, after 500 runs that fill the caches.

    The least leak would be an allocation of 16 bytes, or one Python object, in each run. The
    heap may take one step of 2 MiB at any time, so its figure is the median of five stretches.
    """
    (temporary := folder / "temporary").mkdir()
    tempfile.tempdir = str(temporary)
    stretch, counts = runs // 5, []
    try:
        for i in range(-500, runs + 1):
            sideslip.run(SHORT, {"vehicle.mass": 1800 + i / 100})
            if not i % stretch:
                counts.append(_census(temporary))
    finally:
        tempfile.tempdir = None
    before = counts[0]
    total, objects, resident, handles, files = np.subtract(counts[-1], before)
    heap = float(np.median(np.diff([count[0] for count in counts]))) / stretch
    what, detail = (
        f"Over {runs:,} runs in one process, growth in",
        f"{total / 2**20:.2f} MiB in all",
    )
    yield Line(f"{what} the C heap in use", heap, "bytes a run", ("at most", 8), detail)
    yield Line(f"{what} Python objects", objects / runs, "a run", ("at most", 0.5))
    yield Line(f"{what} resident size", resident, "MiB", None, f"from {before[2]:.0f} MiB")
    yield Line(f"{what} handles and loaded libraries", handles, "", ("at most", 0))
    yield Line(f"{what} temporary and cached files", files, "", ("at most", 0))


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):  # ecos writes a log there.
        folder = Path(name)
        fmu, library = folder / "pass.fmu", folder / "ring.so"
        export_block(Pass(), fmu)
        shared_library([Path(__file__).with_name("ring.c")], library)
        least = least_fmu(library)
        yield from against_peers(fmu, least, library)
        yield from scaling(fmu, least)
        yield from an_hour(folder)
        yield from leaks(folder)


if __name__ == "__main__":
    show(measure())
