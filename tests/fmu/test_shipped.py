"""The shipped plants and blocks, as `build` and `export` write them."""

import subprocess
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.build import build_platform_binary
from fmpy.validation import validate_fmu

import sideslip
from fmu_driver import Driver, unpack
from sideslip._cli import build
from sideslip._fmu import package

STEERING = {"steer": 0.03, "mu_fl": 0.5, "brake_torque_rr": 300}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("plant") / "a 100% é车.fmu"
    sideslip.export_plant("eight_dof", path, {"vehicle.mass": 1400}, fmi=3)
    return path


def test_build_writes_fmus_that_validate_and_run(command, tmp_path):
    assert command("build")[0] == 0
    fmus = sorted((tmp_path / "fmus").iterdir())
    assert [path.stem for path in fmus] == sorted(build._jobs(), key=lambda name: f"{name}.")
    for path in fmus:
        assert validate_fmu(str(path)) == [], path.name
        result = fmpy.simulate_fmu(path, stop_time=0.02, output_interval=0.01, validate=False)
        assert np.isfinite(result.tolist()).all(), path.name


def test_all_validate_as_fmi_3(tmp_path, monkeypatch):
    """Without binaries: their generated C is that of FMI 2."""
    monkeypatch.setattr(package, "binaries", lambda *_: {})
    for name, job in build._jobs().items():
        job(tmp_path / f"{name}.fmu", fmi=3)
        assert validate_fmu(str(tmp_path / f"{name}.fmu")) == [], name


def test_build_leaves_another_tools_fmu_alone(command, plant, tmp_path):
    (tmp_path / "fmus").mkdir()
    with zipfile.ZipFile(plant) as ours, zipfile.ZipFile("fmus/lqr.fmu", "w") as theirs:
        xml = ours.read("modelDescription.xml").replace(b'Tool="Sideslip', b'Tool="Dymola')
        theirs.writestr("modelDescription.xml", xml)
    status, _, error = command("build")
    assert (status, "another tool made it" in error) == (2, True)


def simulate(fmu, **options):
    result = fmpy.simulate_fmu(
        str(fmu), stop_time=2, output_interval=0.05, start_values=STEERING, **options
    )
    return np.array(result[["vx", "yaw_rate", "roll", "y"]].tolist())


def test_a_plant_gives_one_answer_with_its_own_solver_and_with_cvode(plant):
    own = simulate(plant)
    assert own[-1, 1] > 0.05
    theirs = simulate(plant, fmi_type="ModelExchange", relative_tolerance=1e-9)
    np.testing.assert_allclose(own, theirs, atol=2e-5)


def test_a_plants_derivatives_and_dependencies_match_differences(plant):
    car = Driver(None, 3, exchange=True, folder=unpack(plant)).set(**STEERING).start()
    assert car["mass"] == 1400
    car.fmu.enterContinuousTimeMode()
    states = [unknown.variable.derivative.name for unknown in car.xml.derivatives]
    inputs = [name for name, v in car.variables.items() if v.causality == "input"]
    dice = np.random.default_rng(0)
    car.set(**{name: car[name] + dice.uniform(0.01, 0.05) for name in states + inputs})
    unknowns = {u.variable.name: u.dependencies for u in car.xml.outputs + car.xml.derivatives}
    for known in states + inputs:
        value, shift = car[known], 1e-6 * max(1, abs(car[known]))
        above, below = (
            np.array([car.set(**{known: value + side})[name] for name in unknowns])
            for side in (shift, -shift)
        )
        car.set(**{known: value})
        exact = np.array([car.derivative(name, {known: 1}) for name in unknowns])
        assert exact == pytest.approx((above - below) / (2 * shift), rel=1e-5, abs=1e-4), known
        listed = np.array([car.variables[known] in reads for reads in unknowns.values()])
        assert not (above != below)[~listed].any(), known


def test_fmpy_rebuilds_a_plant_from_its_sources(plant, tmp_path, capfd):
    folder = unpack(plant, tmp_path / "fmu")
    (binary,) = folder.glob("binaries/*/*")
    binary.unlink()
    try:
        build_platform_binary(folder, configuration="Debug", all_warnings=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        if "CMAKE_MAKE_PROGRAM" not in capfd.readouterr().err:
            raise
        pytest.skip("make is not installed")
    assert "warning" not in capfd.readouterr().err
    np.testing.assert_allclose(simulate(folder), simulate(plant), rtol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plant eight_dog -o p.fmu", "Did you mean 'eight_dof'"),
        ("plant single_track -o p.zip", "must end in .fmu"),
        ("plant single_track --fmi 1 -o p.fmu", "must be 2 or 3"),
        ("plant single_track --platform window -o p.fmu", "Did you mean 'windows'"),
        ("plant single_track --set vehicle.mass=-1 -o p.fmu", "vehicle.mass"),
        ("plant other.fmu -o p.fmu", "an FMU already"),
        ("controller none -o c.fmu", "only a built-in controller or file.py:Class"),
        ("controller absent.py:C -o c.fmu", "absent.py"),
        ("system demo --platform beos -o s.ssp", "Unknown platform 'beos'"),
    ],
)
def test_a_bad_export_says_why_and_writes_nothing(arguments, message, command, tmp_path):
    status, _, error = command("export", *arguments.split())
    assert (status, message in " ".join(error.split())) == (2, True), error
    assert not list(tmp_path.iterdir())
