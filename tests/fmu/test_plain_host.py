"""The binaries in a C program that knows nothing of Python, also under sanitizers."""

import math
import re
import shutil
import subprocess
import sys

import pytest

from fmu_driver import Script, built, host_program, unpack
from fmu_models import continuous, counter, hosted, oscillator
from sideslip._fmu.binaries import fmi_headers
from sideslip._fmu.compiler import native_compiler
from sideslip._fmu.description import Assertion

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses the tools of Linux")
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
STRICT = ["-O0", "-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{fmi_headers()}"]


def everything():
    """A stiff model that uses each part of the continuous runtime."""
    return continuous(
        "Everything",
        lambda s: {
            "der": [-1e6 * (s.x - s.z), s.u - s.gain * s.v * (s.v > 0.5)],
            "loop": [s.z + s.z**3 - s.v],
            "initial": [s.x - s.u, s.v**3 - 2],
            "out": {"y": s.z},
            "local": {"ratio": s.x / s.u},
            "indicators": [s.v - 0.5, s.t - 0.1],
            "checks": {Assertion("large", fatal=False): s.v < 1.3, Assertion("huge"): s.v < 1e3},
        },
        states={"x": 0, "v": 1},
        unknowns={"z": 0},
        inputs={"u": 1},
        parameters={"gain": 1},
    )


def tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def binary_of(model, fmi):
    return next(unpack(built(model(), fmi)).glob("binaries/*/*"))


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("model", [oscillator, counter, hosted])
def test_exports_every_fmi_function_and_nothing_else_and_needs_only_libc(model, fmi):
    binary = binary_of(model, fmi)
    standard = re.findall(
        r"_Export \w+ +(\w+);", (fmi_headers() / f"fmi{fmi}Functions.h").read_text()
    )
    assert set(tool("nm", "-Dj", "--defined-only", binary).split()) == set(standard)
    needed = re.findall(r"NEEDED.*\[(\w+)", tool("readelf", "-d", binary))
    assert set(needed) <= {"libc", "libm", "libdl"}
    imported = re.sub("@.*", "", tool("nm", "-Dj", "--undefined-only", binary)).split()
    assert not {"printf", "fprintf", "puts", "fputs", "fwrite", "exit", "abort"} & set(imported)


@pytest.mark.parametrize("model", [oscillator, counter, hosted])
def test_has_no_writable_global(model, tmp_path):
    source = next(unpack(built(model())).glob("sources/*_fmu.c"))
    native_compiler().compile(source, tmp_path / "all.o", [*STRICT, "-fno-PIC"])
    assert re.findall(".* [bBdDcC] .*", tool("nm", tmp_path / "all.o")) == []


def test_instances_in_threads_do_not_disturb_each_other():
    lines = Script(2).open(unpack(built(oscillator())), threads="x").run()
    expected = [force / 4 + (1 - force / 4) * math.cos(2) for force in range(4)]
    assert list(map(float, lines)) == pytest.approx(expected, abs=1e-6)


def test_different_fmus_share_a_process():
    script = Script(3).open(unpack(built(oscillator(), 3))).open(unpack(built(counter(), 3)))
    for instance in (0, 1):
        script.do("start", instance)
    script.do("set", 1, "u", 1).do("step", 0, 4, 0.25).do("step", 1, 4, 0.25)
    x, total = script.do("get", 0, "x").do("get", 1, "sum").run()
    assert (float(x), total) == (pytest.approx(math.cos(2), abs=1e-6), "100")


@pytest.mark.parametrize("model", [everything, counter])
def test_steps_allocate_nothing(model):
    def allocations(steps):
        script = Script(2).open(unpack(built(model()))).do("start", 0).do("step", 0, steps, 0.01)
        lines = script.run(host_program(2, ["-DCOUNT_ALLOCATIONS"]))
        return int(lines[-1])

    assert allocations(1) == allocations(500) > 5


@pytest.mark.parametrize(
    ("model", "fmi"), [(everything, 2), (everything, 3), (counter, 2), (counter, 3), (hosted, 2)]
)
def test_random_calls_under_sanitizers(model, fmi, tmp_path):
    folder, binary = unpack(built(model(), fmi)), tmp_path / "checked.so"
    native_compiler().link(list(folder.glob("sources/*_fmu.c")), binary, [*STRICT, *SANITIZERS])
    script = Script(fmi).open(folder, binary).do("start", 0).do("step", 0, 50, 0.01)
    script.do("abuse", 0, 2000 if model is hosted else 8000)
    if model is everything:
        script.open(folder, binary, exchange=True).do("abuse", 1, 8000)
    # Python is never finalised, so what it holds looks like a leak.
    options = f"detect_leaks={int(model is not hosted)}"
    lines = script.run(host_program(fmi, SANITIZERS), ASAN_OPTIONS=options)
    counts = [line.split() for line in lines if not line.startswith("log")]
    assert len(counts) == 1 + (model is everything)
    for passed, refused, unexplained in counts:
        assert (int(passed) > 200, int(refused) > 200, unexplained) == (True, True, "0")
