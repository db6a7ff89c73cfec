"""FMUs that other tools make, and the habits of those that cannot be installed here."""

import contextlib
import subprocess
import zipfile
from pathlib import Path

import casadi
import fmpy
import numpy as np
import pytest

from master_probe import both_interfaces, probe, system_of
from sideslip import InputError, SideslipWarning, System

OPENMODELICA = "OpenModelica Compiler v1.23.0"


@pytest.fixture(scope="module")
def oscillator(tmp_path_factory):
    """CasADi's FMI 3 Model Exchange FMU of x'' = u - k x, y = 2 x."""
    model = casadi.DaeBuilder("oscillator")
    u = model.add("u", "input", "continuous", {"start": 0})
    k = model.add("k", "parameter", "tunable", {"start": 4})
    x = model.add("x", "local", "continuous", {"start": 1, "initial": "exact"})
    v = model.add("v", "local", "continuous", {"start": 0, "initial": "exact"})
    model.eq(model.der(x), v)
    model.eq(model.der(v), u - k * x)
    model.eq(model.add("y", "output", "continuous"), 2 * x)
    folder = tmp_path_factory.mktemp("casadi")
    with contextlib.chdir(folder), zipfile.ZipFile("oscillator.fmu", "w") as archive:
        sources = [name for name in model.export_fmu({"no_warning": True}) if name.endswith(".c")]
        headers = f"-I{Path(fmpy.__file__).parent / 'c-code'}"
        subprocess.run(["cc", "-shared", "-fPIC", headers, *sources, "-o", "binary"], check=True)
        binary = f"binaries/{fmpy.platform_tuple}/oscillator{fmpy.sharedLibraryExtension}"
        archive.write("binary", binary)
        archive.write("modelDescription.xml")
    return folder / "oscillator.fmu"


@pytest.mark.parametrize("step", [0.01, 0.5])
def test_casadis_fmu_follows_the_closed_form(oscillator, step):
    system = System(step)
    system.add("a", oscillator, {"k": 9.0, "x": 2.0, "u": 9.0})
    result = system.run(3)
    assert result["a.y"] == pytest.approx(2 + 2 * np.cos(3 * result.time), abs=1e-5)


def test_casadis_fmu_in_a_loop_through_a_local_variable(oscillator):
    system = System(0.0005)
    system.add("a", oscillator)
    system.add("damper", probe(), {"gain": -4.0})
    system.connect("a.v", "damper.u")
    system.connect("damper.y", "a.u")
    result = system.run(2)
    critically_damped = 2 * (1 + 2 * result.time) * np.exp(-2 * result.time)
    assert result["a.y"] == pytest.approx(critically_damped, abs=2e-3)


@pytest.mark.parametrize(
    ("tool", "flags", "interface", "uses_our_solver"),
    [
        ("Dymola", None, None, False),
        ("Dymola", None, "model_exchange", True),
        (OPENMODELICA, None, None, True),
        (OPENMODELICA, '{"s": "euler"}', None, True),
        (OPENMODELICA, '{"s": "cvode"}', None, True),
        (OPENMODELICA, None, "co_simulation", False),
    ],
)
def test_openmodelicas_euler_steps_are_avoided(tmp_path, tool, flags, interface, uses_our_solver):
    fmu = both_interfaces(tmp_path / "a.fmu", tool, flags and {"resources/A_flags.json": flags})
    system = System(1)
    system.add("a", fmu, {"u": 1.0, "rate": 1.0}, interface=interface)
    assert system.run(1)["a.x"][-1] == pytest.approx(1 - np.exp(-1) if uses_our_solver else 1)


def test_euler_steps_that_cannot_be_avoided_are_pointed_out():
    edits = [("<ModelExchange", "<CoSimulation"), ("guid", f'generationTool="{OPENMODELICA}" guid')]
    with pytest.warns(SideslipWarning, match="a: this OpenModelica FMU takes one Euler step"):
        system_of(fmu=probe(2, "ModelExchange", edits=edits), a={})


def test_a_stop_time_check_without_tolerance_is_never_tripped():
    assert 0.2 + 0.1 > 0.3
    assert system_of(0.1, a={}).run(0.3)["a.steps"][-1] == 3


@pytest.mark.parametrize(
    ("interface", "message"),
    [
        ("model_exchange", "does not offer ModelExchange"),
        ("CoSimulation", "Did you mean 'co_simulation'"),
    ],
)
def test_an_interface_that_is_not_there_is_refused(interface, message):
    with pytest.raises(InputError, match=message):
        System().add("a", probe(), interface=interface)
