"""The route through OpenModelica, against the real omc. A build takes seconds, so few tests do."""

import os
import site
import subprocess
import sys
import tempfile
from pathlib import Path

import fmpy
import pytest

import sideslip
from campaigns import campaign
from modelica_kit import write_model
from omc_kit import needs_omc
from sideslip._base.errors import BuildError, InputError, SideslipWarning
from sideslip._modelica import openmodelica
from sideslip._modelica.model import ModelicaModel
from sideslip._modelica.openmodelica import build_with_openmodelica

BALL = """parameter Real e = 0.5; output Real h(start=1, fixed=true); Real v(start=0, fixed=true);
equation der(h) = v; der(v) = -2; when h < 0 then reinit(v, -e*pre(v)); end when;"""
# A gear that shifts at a state event, a gust shorter than a step, a delay, and external C.
CAR = """parameter Real mass(unit="kg") = 1; input Real steer(start=0);
output Real vx(start=20, fixed=true), yaw_rate(start=0, fixed=true), ay;
Integer gear(start=1, fixed=true);
function twice input Real x; output Real y;
  external "C" annotation(Include="#include \\"twice.c\\"", IncludeDirectory="modelica://M/c");
end twice;
equation der(vx) = 3040/mass/gear; when vx > 20.5 then gear = 2; end when;
der(yaw_rate) = if time > 0.503 and time < 0.507 then 50 else 0;
ay = twice(delay(time, 0.25));"""
TEST_USER = "sideslip-test"
TRANSLATE = """import fmpy
from sideslip._modelica.openmodelica import ModelicaModel, build_with_openmodelica
fmu = build_with_openmodelica(ModelicaModel("m.mo"), binary=False)
variables = fmpy.read_model_description(fmu, validate=False).modelVariables
print(*(float(variable.start) for variable in variables if variable.name == "mass"))"""
RUN = """import sideslip
print(sideslip.run({"duration": 1, "plant": {"model": "m.mo"}})["vx"][-1].round(5))"""


def write_car(folder, factor=2):
    (folder / "c").mkdir(exist_ok=True)
    (folder / "c" / "twice.c").write_text(f"double twice(double x) {{ return {factor} * x; }}\n")
    return write_model(folder, CAR)


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """An empty cache, and the commands of each run of omc."""
    runs, run = [], openmodelica.run_commands
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(openmodelica, "run_commands", lambda c, f: runs.append(c) or run(c, f))
    return runs


@needs_omc
def test_a_refused_model_is_built_once_and_is_right_at_its_events(tmp_path, builds, capfd):
    plant = {"model": str(write_car(tmp_path))}
    for step in (0.01, 0.001):
        with pytest.warns(SideslipWarning, match=r"m\.mo:\d+: .* so OpenModelica compiles m.mo"):
            run = sideslip.run({"duration": 1, "step": step, "vehicle": "elmi_suv", "plant": plant})
        assert run["vx"][-1] == pytest.approx(20.5 + 0.75, abs=1e-6)
        assert run["yaw_rate"][-1] == pytest.approx(0.2, abs=1e-6)
        assert run["ay"][-1] == pytest.approx(1.5, abs=1e-6)
    assert len(builds) == 1
    assert capfd.readouterr() == ("", "")


@needs_omc
def test_the_cache_knows_libraries_external_c_and_the_version(tmp_path, builds, monkeypatch):
    def build():
        build_with_openmodelica(ModelicaModel(tmp_path / "m.mo"), binary=False)
        return len(builds)

    (tmp_path / "Parts.mo").write_text("package Parts constant Real g = 1; end Parts;")
    write_car(tmp_path)
    write_model(tmp_path, "output Real g = Parts.g; " + CAR)
    assert (build(), build()) == (1, 1)
    (tmp_path / "Parts.mo").write_text("package Parts constant Real g = 10; end Parts;")
    assert build() == 2
    (tmp_path / "c" / "twice.c").write_text("double twice(double x) { return x + x; }\n")
    assert build() == 3
    monkeypatch.setattr(openmodelica, "omc_version", lambda: "v99")
    assert build() == 4


@needs_omc
@campaign
def test_an_export_carries_its_values(command, tmp_path):
    write_model(tmp_path, BALL)
    status, _, error = command(
        "export", "plant", "m.mo", "-o", "m.fmu", "--set", "plant.parameters.e=0.8"
    )
    assert status == 0 and "OpenModelica compiles m.mo" in flat(error)
    result = fmpy.simulate_fmu("m.fmu", stop_time=1.8, output_interval=0.001)
    assert result["h"][-1] == pytest.approx(0.64, abs=0.01)


@needs_omc
@pytest.mark.skipif(os.name != "posix", reason="it changes the user")
@pytest.mark.parametrize(
    ("program", "printed"),
    [
        pytest.param(TRANSLATE, "1520.0", id="translate"),
        pytest.param(RUN, "21.25", id="run", marks=campaign),
    ],
)
def test_an_ordinary_user_goes_through_ompython(program, printed):
    """Under root, this takes the user that .ci/run makes. The other tests then use script mode."""
    import pwd

    pytest.importorskip("OMPython")
    user, python = None, sys.executable
    if os.geteuid() == 0:
        user = next((one for one in pwd.getpwall() if one.pw_name == TEST_USER), None)
        if not all(folder.stat().st_mode & 1 for folder in Path(python).resolve().parents):
            python = "/usr/bin/python{}.{}".format(*sys.version_info)  # Ours is root's alone.
        if not user or not Path(python).exists():
            pytest.skip(f"there is no user {TEST_USER}, or no Python for that user")
    program = f"from sideslip._modelica import omc; del omc._run_script\n{program}"
    packages = os.pathsep.join([str(Path(sideslip.__file__).parents[1]), *site.getsitepackages()])
    with tempfile.TemporaryDirectory() as home:
        write_car(Path(home))
        write_model(Path(home), CAR.replace("= 1;", "= 1520;", 1))
        identity = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []} if user else {}
        if user:
            os.chown(home, user.pw_uid, user.pw_gid)
        done = subprocess.run(
            [python, "-W", "ignore", "-c", program],
            cwd=home,
            env=os.environ
            | {"HOME": home, "SIDESLIP_CACHE": home, "TMPDIR": home, "PYTHONPATH": packages},
            capture_output=True,
            text=True,
            timeout=200,
            **identity,
        )
    assert (done.stdout.strip(), done.stderr) == (printed, "")


@needs_omc
@pytest.mark.parametrize("compiler", ["auto", "openmodelica"])
def test_a_mistake_is_reported_with_its_line(tmp_path, compiler):
    model = write_model(tmp_path, BALL.replace("-2", "-gravty"))
    with pytest.raises((BuildError, InputError), match=r"m\.mo:3: .*gravty"):
        sideslip.export_plant(model, tmp_path / "m.fmu", {"plant.compiler": compiler})
    assert not (tmp_path / "m.fmu").exists()


@pytest.mark.parametrize(
    "compiler", ["auto", "rumoca", pytest.param("openmodelica", marks=needs_omc)]
)
def test_a_missing_library_is_named(tmp_path, compiler):
    model = write_model(tmp_path, "inner Signals.Sources.Step target; output Real y = target.y;")
    with pytest.raises(InputError, match=r"m\.mo:2: the library 'Signals' .*installPackage"):
        sideslip.export_plant(model, tmp_path / "m.fmu", {"plant.compiler": compiler})


def test_the_newest_library_that_omc_installed_is_found(tmp_path, monkeypatch):
    for name in ("HOME", "APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    for version in (3, 10, 4):
        folder = tmp_path / ".openmodelica" / "libraries" / f"Parts {version}.0.0+maint.om"
        folder.mkdir(parents=True)
        (folder / "package.mo").write_text(f"package Parts constant Real v = {version}; end Parts;")
    model = ModelicaModel(write_model(tmp_path, "parameter Real v = Parts.v; output Real y = v;"))
    assert [one.start for one in model.describe().parameters] == [10]


@needs_omc
def test_a_name_cannot_smuggle_in_a_command(tmp_path):
    model = ModelicaModel(write_model(tmp_path, BALL))
    with pytest.raises(InputError, match="only a plain name"):
        build_with_openmodelica(model, {"e=1); end M; //": 1})


@pytest.mark.parametrize(("compiler", "status"), [("auto", 2), ("openmodelica", 1)])
def test_without_omc_the_message_says_how_to_get_it(
    command, tmp_path, monkeypatch, compiler, status
):
    write_model(tmp_path, BALL)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    found, _, error = command("export", "plant", "m.mo", "--compiler", compiler, "-o", "m.fmu")
    assert found == status
    assert all(word in flat(error) for word in ("conda-forge omcompiler", "Windows", "macOS"))
    assert ("`when`" in error) == (compiler == "auto")
