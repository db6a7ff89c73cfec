"""The Modelica library as a whole: its form, its FMUs' interfaces, and other tools' view of it."""

import numpy as np
import pytest
import rumoca
from fmpy.validation import validate_fmu
from pymoca import parser

from plant_drive import NONLINEAR, TIR, plant_fmu, vehicle
from sideslip._base.errors import InputError
from sideslip._base.files import shipped
from sideslip._base.units import parse_unit
from sideslip._master.inspection import inspect_fmu
from sideslip._master.system import System
from sideslip._signals import DETAIL, MOTION, PLANT_INPUTS, SIGNALS, per_wheel
from sideslip._vehicle.plants import PLANTS, library_model, plant_model, plant_parameters

LIBRARY = shipped("modelica") / "Sideslip"


def test_a_second_front_end_parses_every_file_as_one_described_class():
    files = sorted(LIBRARY.rglob("*.mo"))
    assert len(files) > 30
    for path in files:
        tree = parser.parse(path.read_text(), bypass_cache=True)
        parts = path.relative_to(LIBRARY.parent).with_suffix("").parts
        for name in parts[:-1] if path.stem == "package" else parts:
            assert name in tree.classes, path
            tree = tree.classes[name]
        assert tree.comment, path
        assert [name for name, symbol in tree.symbols.items() if not symbol.comment] == [], path


def test_each_package_orders_all_its_classes():
    for package in LIBRARY.rglob("package.mo"):
        classes = {path.stem for path in package.parent.iterdir()} - {"package"}
        constants = {"gravity", "air_density"} if package.parent == LIBRARY else set()
        order = package.with_suffix(".order").read_text().split()
        assert sorted(order) == sorted(classes | constants)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("detailed", [False, True])
def test_interface(plant, detailed):
    fmu = plant_fmu(plant, detailed=detailed)
    info = inspect_fmu(fmu)
    assert {name: variable.start for name, variable in info.inputs.items()} == {
        name: float(name.startswith(("mu_", "stiffness_scale_"))) for name in PLANT_INPUTS
    }
    assert {*MOTION, *per_wheel("slip_angle")} <= set(info.outputs)
    values = plant_parameters(plant, "pacejka89", vehicle(), 20, detailed=detailed)
    assert set(info.parameters) - {"tow_height"} == set(values)
    for name in SIGNALS.keys() & info.variables.keys():
        assert parse_unit(info.variables[name].unit) == parse_unit(SIGNALS[name].unit), name
    assert validate_fmu(str(fmu)) == []


def test_richer_plants_add_their_outputs():
    ride = {"heave", "pitch", *per_wheel("wheel_lift")}
    assert set(inspect_fmu(plant_fmu("eight_dof")).outputs) == {*MOTION, *DETAIL} - ride
    assert set(inspect_fmu(plant_fmu("full_vehicle")).outputs) == {*MOTION, *DETAIL}


def test_a_tir_file_sets_every_coefficient_and_needs_no_rebuild(tmp_path):
    fmu = plant_fmu("eight_dof", TIR)
    values = plant_parameters("eight_dof", TIR, vehicle(), 0, detailed=False)
    assert set(inspect_fmu(fmu).parameters) - {"tow_height"} == set(values)
    assert plant_model("eight_dof", tmp_path / "other.tir", detailed=False).build() == fmu
    assert validate_fmu(str(fmu)) == []


def test_eight_dof_matches_rumocas_own_solver():
    names = ["vx", "vy", "yaw_rate", "roll", "y", "ay", "wheel_speed_rl", "fz_fr", "fy_rl"]
    source = "model Run extends Sideslip.Examples.BrakingInATurn; end Run;"
    model = rumoca.Session([str(LIBRARY.parent)]).loads(source, model="Run")
    reference = model.simulate(4, dt=0.05, config=rumoca.SimConfig(rtol=1e-10, atol=1e-10))
    system = System(0.05)
    system.add("p", library_model("Examples.BrakingInATurn", None).build())
    result = system.run(4, record={name: f"p.vehicle.{name}" for name in names})
    for name in names:
        expected = reference[f"vehicle.{name}"]
        assert np.abs(result[name] - expected).max() < 1e-6 * np.abs(expected).max(), name


@pytest.mark.parametrize(
    ("plant", "tyre", "keys", "speed", "message"),
    [
        ("eight_dog", "linear", {}, 20, "Did you mean 'eight_dof'"),
        (NONLINEAR[0], "pacejka", {}, 20, "Did you mean 'pacejka89'"),
        ("single_track", TIR, {}, 20, "cannot use a .tir file"),
        ("yaw_roll", "linear", {}, 0, "constant speed of at least"),
        ("full_vehicle", "linear", {"unsprung_mass": 0}, 20, "unsprung_mass: the wheels"),
    ],
)
def test_what_a_plant_cannot_do_is_refused(plant, tyre, keys, speed, message):
    with pytest.raises(InputError, match=message):
        plant_parameters(plant, tyre, vehicle(**keys), speed)
