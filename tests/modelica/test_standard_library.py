"""Models made from the Modelica Standard Library 4, if MODELICAPATH leads to a copy of it."""

import math
import re
from pathlib import Path

import pytest

import sideslip
from campaigns import campaign
from modelica_kit import Instance, describe
from omc_kit import needs_omc
from sideslip._modelica.sources import modelica_path

pytestmark = pytest.mark.skipif(
    not any(any(folder.glob("Modelica*/Blocks")) for folder in modelica_path()),
    reason="the Modelica Standard Library is not in MODELICAPATH",
)


def test_a_control_loop(tmp_path):
    body = """import Modelica.Blocks.*;
    Continuous.LimPID pid(controllerType=Types.SimpleController.P, k=2, yMax=100);
    Continuous.TransferFunction plant(b={1}, a={1, 0}); Sources.Step step;
    equation connect(step.y, pid.u_s); connect(pid.y, plant.u); connect(plant.y, pid.u_m);"""
    found = Instance(describe(tmp_path, body), {"pid.k": 3}).at(1)
    assert found["plant.y"] == pytest.approx(1 - math.exp(-3))


def test_a_mass_on_a_spring(tmp_path):
    body = """import Modelica.Mechanics.Translational.Components.*;
    Mass mass(m=1, s.start=1); Spring spring(c=4); Fixed wall;
    equation connect(wall.flange, spring.flange_a); connect(spring.flange_b, mass.flange_a);"""
    assert Instance(describe(tmp_path, body)).at(1)["mass.s"] == pytest.approx(math.cos(2))


@needs_omc
@campaign
@pytest.mark.skipif(
    not any(any(folder.glob("PlanarMechanics*")) for folder in modelica_path()),
    reason="PlanarMechanics is not in MODELICAPATH",
)
def test_the_manuals_planar_car(tmp_path):
    page = (Path(__file__).parents[2] / "docs/guides/modelica.md").read_text("utf-8")
    for name, text in re.findall(r'title="([^"]+)"\n(.*?)```', page, re.DOTALL):
        (tmp_path / name).write_text(text)
    with pytest.warns(sideslip.SideslipWarning, match="OpenModelica compiles PlanarCar"):
        free, controlled = (
            abs(sideslip.run(tmp_path / "planar.toml", {"controller": name})["sideslip"]).max()
            for name in ("none", "elmi_2dof")
        )
    assert controlled < free / 2
