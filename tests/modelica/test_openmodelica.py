"""The OpenModelica route: through the real OMPython against a mock, and live if omc is there."""

import json
import os
import shutil
import sys
from pathlib import Path

import fmpy
import pytest

import sideslip
from modelica_kit import Instance, write_model
from plant_drive import TIR, vehicle
from sideslip._base.errors import BuildError, InputError
from sideslip._modelica.dae.flatten import FlatModel
from sideslip._modelica.frontend import choose_class, compile_dae
from sideslip._modelica.model import ModelicaModel
from sideslip._modelica.openmodelica import build_with_openmodelica, export_with_openmodelica
from sideslip._vehicle.plants import PLANTS, plant_model, plant_parameters

BALL = """parameter Real e = 0.5; output Real h(start=1, fixed=true); Real v(start=0, fixed=true);
equation der(h) = v; der(v) = -2; when h < 0 then reinit(v, -e*pre(v)); end when;"""
EXPORT = ("export", "plant", "m.mo", "--compiler", "openmodelica", "-o", "m.fmu")

live = pytest.mark.skipif(not shutil.which("omc"), reason="OpenModelica's omc is not installed")


@pytest.fixture
def omc(tmp_path, monkeypatch):
    """Install the mock. The result gives the commands of its last session."""
    if os.name != "posix":
        pytest.skip("the mock is a shell script")
    home = tmp_path / "omc"
    (home / "bin").mkdir(parents=True)
    mock = Path(__file__).with_name("mock_omc.py")
    (home / "bin" / "omc").write_text(f'#!/bin/sh\nexec "{sys.executable}" "{mock}"\n')
    (home / "bin" / "omc").chmod(0o755)
    monkeypatch.setenv("OPENMODELICAHOME", str(home))
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(home))
    return lambda: json.loads((home / "commands.json").read_text())


def test_a_model_that_we_refuse_goes_to_omc(omc, command, tmp_path):
    text = write_model(tmp_path, BALL + ' // "a\\b"').read_text()
    assert command(*EXPORT)[0] == 0
    assert (tmp_path / "m.fmu").read_text() == text
    assert omc()[2:] == [
        'setCommandLineOptions("--fmiFlags=s:cvode")',
        'setCommandLineOptions("--fmuRuntimeDepends=modelica")',
        'buildModelFMU(M, version="2.0", fmuType="me_cs", fileNamePrefix="M", '
        'platforms={"static"})',
    ]


def test_the_text_for_a_shipped_plant_carries_its_tyre_and_vehicle(omc, tmp_path):
    starts = plant_parameters("double_track", TIR, vehicle("jeong_bus"), 12) | {"mu_fl": 0.3}
    export_with_openmodelica(plant_model("double_track", TIR), tmp_path / "m.mo", starts=starts)
    assert omc()[1].startswith("loadFile(") and omc()[1].endswith('/Sideslip/package.mo")')
    description = ModelicaModel(tmp_path / "m.mo").describe()
    found = {v.name: v.start for v in description.parameters + description.inputs}
    assert {name: found[name] for name in starts} == starts
    assert Instance(description).at(0)["vx"] == 12


def test_libraries_are_loaded_first_and_the_fmu_is_cached(omc, tmp_path):
    (tmp_path / "Parts.mo").write_text("package Parts constant Real g = 1; end Parts;")
    model = ModelicaModel(write_model(tmp_path, "output Real y = Parts.g;"))
    first = build_with_openmodelica(model)
    assert first.read_text().startswith("package Parts")
    (tmp_path / "omc" / "bin" / "omc").unlink()
    assert build_with_openmodelica(model) == first
    (tmp_path / "Parts.mo").write_text("package Parts constant Real g = 2; end Parts;")
    with pytest.raises(BuildError, match="OpenModelica did not start"):
        build_with_openmodelica(model)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("error", r"m\.mo:3: Variable sped not found in scope M"),
        ("silence", "failed in buildModelFMU: Error: it did not work"),
        ("no file", "wrote no FMU"),
    ],
)
def test_each_kind_of_failure_is_reported(omc, tmp_path, monkeypatch, fault, message):
    monkeypatch.setenv("MOCK_OMC_FAULT", fault)
    with pytest.raises(BuildError, match=message):
        export_with_openmodelica(ModelicaModel(write_model(tmp_path, BALL)), tmp_path / "m.fmu")
    assert not (tmp_path / "m.fmu").exists()


def test_a_name_cannot_smuggle_in_a_command(tmp_path):
    model = ModelicaModel(write_model(tmp_path, BALL))
    with pytest.raises(InputError, match="only a plain name"):
        export_with_openmodelica(model, tmp_path / "m.fmu", starts={"e=1); end M; //": 1})


def test_what_is_missing_is_named(command, tmp_path, monkeypatch):
    write_model(tmp_path, BALL)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    status, _, error = command(*EXPORT)
    assert status == 1 and "omc was not found" in " ".join(error.split())
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    monkeypatch.setitem(sys.modules, "OMPython", None)
    status, _, error = command(*EXPORT)
    assert status == 1 and "OMPython>=4.1" in error


@pytest.mark.parametrize("plant", PLANTS)
def test_every_state_of_the_shipped_plants_has_an_initial_condition(plant):
    """OpenModelica would otherwise choose the initial conditions, and warn."""
    model = plant_model(plant)
    sources = model.sources()
    dae = compile_dae(sources, choose_class(sources, model.name), model.modification)
    flat = FlatModel(dae)
    loose = [s.name for s in flat.scalars if s.derivative is not None and not s.fixed]
    assert len(loose) == len(flat.initial_equations)


@live
def test_live_a_bouncing_ball(command, tmp_path):
    write_model(tmp_path, BALL)
    assert command(*EXPORT, "--set", "plant.parameters.e=0.8")[0] == 0
    result = fmpy.simulate_fmu("m.fmu", stop_time=1.8, output_interval=0.001)
    assert result["h"][-1] == pytest.approx(0.64, abs=0.01)


@live
def test_live_both_compilers_give_the_same_plant():
    scenario = {
        "duration": 3,
        "vehicle": "elmi_suv",
        "plant": {"model": "eight_dof"},
        "manoeuvre": {"type": "step_steer", "speed": 20, "amplitude": 0.03},
    }
    theirs = sideslip.run(scenario, {"plant.compiler": "openmodelica"})
    assert theirs["yaw_rate"] == pytest.approx(sideslip.run(scenario)["yaw_rate"], abs=1e-3)
