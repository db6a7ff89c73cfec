"""Our FMUs inside OpenModelica, through its `importFMU`."""

import zipfile
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

import sideslip
from campaigns import campaign
from modelica_kit import write_model
from omc_kit import needs_omc, simulate_in_omc
from sideslip._modelica.omc import quoted
from sideslip._vehicle.plants import PLANTS

# All that an imported FMU needs of the Standard Library.
CONNECTORS = """package Modelica package Blocks package Interfaces
connector RealInput = input Real; connector RealOutput = output Real;
connector BooleanInput = input Boolean; connector BooleanOutput = output Boolean;
end Interfaces; end Blocks; end Modelica;"""


def in_openmodelica(fmu, parameters, inputs, stop):
    """The imported FMU's variables. Its other inputs keep their start values."""
    with zipfile.ZipFile(fmu) as archive:
        root = fromstring(archive.read("modelDescription.xml"))
    starts = {v.get("name"): v[0].get("start") for v in root.findall(".//*[@causality='input']")}
    modifiers = ", ".join(f"{k}={v}" for k, v in (starts | inputs | parameters).items())
    imported = root.find("ModelExchange").get("modelIdentifier") + "_me_FMU"
    commands = [
        'setCommandLineOptions("--allowNonStandardModelica=reinitInAlgorithms")',
        f"loadString({quoted(CONNECTORS)})",
        f"loadFile(importFMU({quoted(fmu)}))",
        f'loadString("model M {imported} fmu({modifiers}); end M;")',
    ]
    found = simulate_in_omc(fmu.parent, commands, "M", stop, 100)
    return {name.removeprefix("fmu."): values for name, values in found.items()}


@needs_omc
@pytest.mark.parametrize(
    "plant", [pytest.param(plant, marks=[campaign] * (plant != "eight_dof")) for plant in PLANTS]
)
def test_a_plant_simulates_there_with_new_parameters(tmp_path, plant):
    fmu, values = tmp_path / "plant.fmu", {"mass": 1800, "initial_speed": 15, "steer": 0.03}
    sideslip.export_plant(plant, fmu, importer="openmodelica")
    theirs = in_openmodelica(fmu, values, {}, 2)
    system = sideslip.System(0.02)
    system.add("p", fmu, values)
    ours = system.run(2)
    for name in ("yaw_rate", "sideslip"):
        found = np.interp(ours["time"], theirs["time"], theirs[name])
        assert found == pytest.approx(ours[f"p.{name}"], abs=2e-6)


class Pi(sideslip.Block):
    period = 0.1
    yaw_rate = sideslip.Input("rad/s")
    yaw_moment_cmd = sideslip.Output("N.m")
    gain = sideslip.Parameter(1.0, tunable=True)
    limit = sideslip.Parameter(np.inf)
    integral = sideslip.State(0.0)

    def step(self):
        self.yaw_moment_cmd = np.fmin(self.gain * self.yaw_rate + self.integral, self.limit)
        self.integral += self.period * self.yaw_rate


@needs_omc
def test_a_controller_samples_there(tmp_path):
    sideslip.export_controller(Pi, tmp_path / "pi.fmu", importer="openmodelica")
    found = in_openmodelica(tmp_path / "pi.fmu", {"gain": 3}, {"yaw_rate": "1 + time"}, 1)
    samples = 1 + np.arange(10) / 10
    expected = 3 * samples + 0.1 * (np.cumsum(samples) - samples)
    between = np.interp(samples - 0.95, found["time"], found["yaw_moment_cmd"])
    assert between == pytest.approx(expected, abs=1e-6)


def test_only_names_that_would_clash_change(tmp_path):
    body = "output Real a_b = time, size = 1; R a(b=2*time, c=3*time);"
    model = write_model(tmp_path, body, "record R Real b, c; end R;")
    sideslip.export_plant(model, tmp_path / "m.fmu", importer="openmodelica")
    with zipfile.ZipFile(tmp_path / "m.fmu") as archive:
        variables = fromstring(archive.read("modelDescription.xml")).iter("ScalarVariable")
    assert {v.get("name") for v in variables} == {"time_", "a_b", "size_", "a_b_", "a.c"}


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--importer", "dymola"], "no importer"), (["--importer=openmodelica", "--fmi=3"], "FMI 2")],
)
def test_what_it_cannot_import_is_refused(command, options, message):
    status, _, error = command("export", "plant", "single_track", "-o", "p.fmu", *options)
    assert status == 2 and message in " ".join(error.split())
