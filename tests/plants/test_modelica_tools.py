"""The library as OpenModelica's compiler, and so its editor, sees it."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from campaigns import campaign
from sideslip._base.files import shipped
from sideslip._master.system import System
from sideslip._signals import PLANT_INPUTS
from sideslip._vehicle.plants import library_model

needs_omc = pytest.mark.skipif(not shutil.which("omc"), reason="omc is not on the PATH")


def omc(folder, *commands):
    """What the commands print. Any error or warning fails the test."""
    load = f'loadFile("{(shipped("modelica") / "Sideslip/package.mo").as_posix()}")'
    log = 'messages := getErrorString(); writeFile("log", messages, append=true);'
    lines = [f"{command}; {log}\n" for command in (load, *commands)]
    (folder / "script.mos").write_text("".join(lines))
    done = subprocess.run(["omc", "script.mos"], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, (folder / "log").read_text()) == (0, ""), done.stdout
    return done.stdout


def components(instance):
    for element in instance.get("elements", []):
        if element["$kind"] == "extends":
            yield from components(element["baseClass"])
        elif element["$kind"] == "component" and element.get("prefixes", {}).get("public", True):
            yield element


def closed_loop(**parameters):
    system = System(0.01)
    system.add("p", library_model("Examples.YawControl", None).build(), parameters)
    return system.run(6, record={name: f"p.vehicle.{name}" for name in ("yaw_rate", "sideslip")})


def test_the_examples_controller_prevents_a_spin():
    assert np.abs(closed_loop()["sideslip"]).max() < np.radians(5)
    assert np.abs(closed_loop(**{"controller.gain": 0})["sideslip"]).max() > np.radians(45)


@needs_omc
def test_the_editor_gets_every_connector_and_dialog(tmp_path):
    variant = "model M extends Sideslip.Examples.YawControl(vehicle(redeclare model Plant = "
    variant += "Sideslip.Plants.YawRoll)); end M;"
    printed = omc(
        tmp_path,
        'writeFile("plant.json", getModelInstance(Sideslip.Plants.FullVehicle))',
        f'loadString("{variant}")',
        "checkModel(M)",
        "checkModel(Sideslip.Examples.BrakingInATurn)",
    )
    assert printed.count("completed successfully") == 2
    text = (tmp_path / "plant.json").read_text()
    assert "$error" not in text
    places = {}
    for part in components(json.loads(text)):
        prefixes, annotation = part.get("prefixes", {}), part.get("annotation", {})
        if prefixes.get("variability") == "parameter" and not prefixes.get("final"):
            assert "Dialog" in annotation, part["name"]
        if isinstance(part["type"], dict) and part["type"]["restriction"] == "connector":
            places[part["name"]] = str(annotation["Placement"])
    assert {*PLANT_INPUTS, "yaw_rate", "wheel_lift_rr"} <= places.keys()
    assert len(set(places.values())) == len(places)


@needs_omc
@campaign
def test_both_compilers_agree_on_the_closed_loop(tmp_path):
    options = 'outputFormat="csv", fileNamePrefix="run", variableFilter="vehicle.yaw_rate"'
    omc(tmp_path, 'setCompiler("gcc")', f"simulate(Sideslip.Examples.YawControl, {options})")
    times, yaw_rate = np.loadtxt(tmp_path / "run_res.csv", delimiter=",", skiprows=1).T[:2]
    ours = closed_loop()
    np.testing.assert_allclose(
        ours["yaw_rate"], np.interp(ours["time"], times, yaw_rate), atol=1e-5
    )
