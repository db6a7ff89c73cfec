"""Files, packages, libraries and the cache."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from modelica_kit import Instance, Running
from sideslip._base.errors import InputError
from sideslip._modelica import sources
from sideslip._modelica.model import ModelicaModel

LIBRARY = {
    "package.mo": "package Parts extends Parts.Icon; constant Real g = 10; end Parts;",
    "Icon.mo": "within Parts; partial package Icon end Icon;",
    "Force.mo": 'within Parts; type Force = Real(unit="N", min=0);',
    "Springs/package.mo": "within Parts; package Springs end Springs;",
    "Springs/Coil.mo": "within Parts.Springs;\nmodel Coil output Force f = 2*g; end Coil;",
    "Unused.mo": "within Parts; model Unused this is no Modelica",
}
USER = "model Car import Parts.Springs.*; Coil coil; output Real f = coil.f; end Car;"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def force(model):
    return Instance(model.describe()).at(0)["f"]


def key(model):
    return model.cache_key(model.sources())


@pytest.fixture
def car(tmp_path):
    write(tmp_path / "lib ä" / "Parts 1.2", LIBRARY)
    write(tmp_path, {"work/car.mo": USER})
    return ModelicaModel(tmp_path / "work" / "car.mo", libraries=[tmp_path / "lib ä"])


def test_the_ways_to_find_a_library(car, monkeypatch):
    (folder,) = car.libraries
    assert force(car) == force(ModelicaModel(car.path, libraries=[folder / "Parts 1.2"])) == 20
    assert force(ModelicaModel(car.path.replace(folder / "car.mo"))) == 20
    (folder / "car.mo").replace(car.path)
    with pytest.raises(InputError, match=r"car\.mo:1: .*Parts"):
        force(ModelicaModel(car.path))
    monkeypatch.setenv("MODELICAPATH", f"nowhere{os.pathsep}{folder}")
    assert force(ModelicaModel(car.path)) == 20


def test_the_ways_to_name_a_class_of_a_package(car):
    package = car.libraries[0] / "Parts 1.2"
    assert force(ModelicaModel(package, "Parts.Springs.Coil")) == 20
    assert force(ModelicaModel(package / "Springs" / "Coil.mo")) == 20
    (package / "Unused.mo").unlink()
    assert force(ModelicaModel(package / "package.mo", "Coil")) == 20
    with pytest.raises(InputError, match=r"Did you mean 'Parts\.Springs\.Coil'"):
        force(ModelicaModel(package, "Parts.Springs.Coils"))
    with pytest.raises(InputError, match="is a package, not a model"):
        force(ModelicaModel(package, "Parts.Springs"))


def test_an_error_in_a_library_names_its_file(car):
    coil = "within Parts.Springs;\nmodel Coil\noutput Real f = delay(time, 1); end Coil;"
    write(car.libraries[0], {"Parts 1.2/Springs/Coil.mo": coil})
    with pytest.raises(InputError, match=r"Springs.Coil\.mo:3: `delay`"):
        car.describe()


def test_a_model_can_extend_a_shipped_plant(tmp_path):
    write(tmp_path, {"m.mo": "model M extends Sideslip.Plants.SingleTrack(mass=999); end M;"})
    parameters = ModelicaModel(tmp_path / "m.mo").describe().parameters
    assert {variable.name: variable.start for variable in parameters}["mass"] == 999


@pytest.mark.parametrize("settling", [0, 10**12], ids=["by stamps", "by reading"])
def test_the_key_follows_the_content_of_the_needed_files(car, monkeypatch, settling):
    monkeypatch.setattr(sources, "_SETTLING_NS", settling)
    package, first = car.libraries[0] / "Parts 1.2", key(car)
    write(package, {"Unused.mo": "changed"})
    car.path.touch()
    assert key(car) == first
    write(package, {"package.mo": LIBRARY["package.mo"].replace("10", "9.81")})
    assert key(car) != first
    write(package, LIBRARY)
    assert key(car) == first
    # A new file can change what a name means.
    write(package, {"Springs/g.mo": "within Parts.Springs; package g end g;"})
    assert key(car) != first


def test_concurrent_builds_share_one_fmu_and_an_edit_rebuilds(car, tmp_path, monkeypatch):
    monkeypatch.setenv("SIDESLIP_CACHE", str(tmp_path / "cache"))
    script = (
        "import sys; from pathlib import Path; from sideslip._modelica.model import ModelicaModel\n"
        "print(ModelicaModel(Path(sys.argv[1]), libraries=[Path(sys.argv[2])]).build())"
    )
    arguments = [sys.executable, "-c", script, car.path, car.libraries[0]]
    builds = [subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert {Path(build.communicate(timeout=300)[0].strip()) for build in builds} == {car.build()}
    assert len(list((tmp_path / "cache" / "fmu").glob("*/*.fmu"))) == 1
    write(car.libraries[0] / "Parts 1.2", {"package.mo": LIBRARY["package.mo"].replace("10", "11")})
    assert Running(car).at(0)["f"] == 22


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r"), ("cp1252", "\r\n")],
)
def test_files_as_windows_saves_them(tmp_path, encoding, newline):
    text = 'model M\n// für 20 °C\nparameter Real k = 2 "Höhe";\noutput\xa0Real f = k;\n'
    text += 'equation assert(time < 1, "zu spät");\nend M;'
    (tmp_path / "m.mo").write_text(text, encoding, newline=newline)
    description = ModelicaModel(tmp_path / "m.mo").describe()
    assert (description.parameters[0].description, description.parameters[0].start) == ("Höhe", 2)
    assert description.behaviour.messages[0].message == "m.mo:5: zu spät"
