import math
import sys
import zipfile

import pytest

from fmu_driver import Driver, Script, built, unpack
from fmu_models import hosted

both = pytest.mark.parametrize("fmi", [2, 3])


def summing(script, instance, level=1):
    """Ten samples of a constant input, then the sum."""
    script.do("start", instance).do("set", instance, "u", level)
    return script.do("step", instance, 100, 0.001).do("get", instance, "sum")


@both
def test_runs_in_the_python_that_loads_it(fmi):
    block = Driver(hosted(), fmi).start(time=2)
    assert block["sum"] == 7
    block.set(u=1).step(0.025)
    assert (block["sum"], block["when"]) == (3.5, 2.02)
    assert block.set(scale=10).step(0.01)["sum"] == 13.5
    block.fmu.reset()
    assert block.start().set(u=1).step(0.01)["sum"] == 1.5


def test_leaves_no_module_behind():
    before = set(sys.modules)
    block = Driver(hosted()).start()
    assert any(name.startswith("sideslip_host") for name in set(sys.modules) - before)
    block.fmu.freeInstance()
    block.fmu.component = None
    assert not any(name.startswith("sideslip_host") for name in set(sys.modules) - before)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (-1, "Python raised ValueError at t = 0 s: 100%% wrong"),
        (-2, "Python raised SystemExit"),
        (-3, "Python returned 1 values, not 2."),
        (math.inf, "'sum' is infinite at t = 0 s."),
    ],
)
def test_a_fault_in_python_is_a_logged_error(value, expected):
    block = Driver(hosted()).start().set(u=value)
    assert expected in block.refuses(lambda: block.step(0.01))


def test_does_not_claim_to_save_its_state():
    block = Driver(hosted()).start()
    assert not block.xml.coSimulation.canGetAndSetFMUstate
    assert "not supported" in block.refuses(block.fmu.getFMUstate)


@both
def test_plain_host_runs_it_twice_beside_another_from_an_awkward_folder(fmi, tmp_path):
    one = unpack(built(hosted(extra="import numpy"), fmi), tmp_path / "a b %41 100% é车")
    other = unpack(built(hosted(gain=2), fmi))
    script = Script(fmi).open(one).open(other).open(one)
    for instance in range(3):
        summing(script, instance, level=instance + 1)
    for instance in range(3):
        script.do("free", instance)
    summing(script.open(one), 3)
    assert script.run(LC_ALL="C", PATH="") == ["10.5", "40.5", "30.5", "10.5"]


def test_threads_may_all_start_python_at_once():
    script = Script(2).open(unpack(built(hosted())), threads="sum")
    assert script.run() == ["0.5", "100.5", "200.5", "300.5"]


@pytest.mark.parametrize("form", ["file:{}", "file://localhost{}/", "file://{}", "{}"])
def test_resource_locations_as_importers_write_them(form, tmp_path):
    folder = unpack(built(hosted()), tmp_path / "not encoded %41")
    script = Script(2).open(folder, resources=form.format(folder / "resources"))
    assert summing(script, 0).run() == ["10.5"]


def test_missing_resources_are_named(tmp_path):
    lines = Script(2).open(unpack(built(hosted())), resources=tmp_path.as_uri()).run()
    assert lines == [f"log: The FMU's resources are not in '{tmp_path}'.", "open failed"]


def test_a_missing_package_is_named_with_the_python_that_lacks_it():
    lines = Script(2).open(unpack(built(hosted(extra="import not_installed.part")))).run()
    assert f"needs the Python package 'not_installed', which {sys.executable} lacks" in lines[0]
    assert lines[1:] == ["open failed"]


def test_python_is_sought_in_the_variable_then_where_it_was_then_on_the_path(tmp_path, monkeypatch):
    python = sys.executable
    monkeypatch.setattr(sys, "executable", "/gone/python")
    fmu = built(hosted())
    folder = unpack(fmu)
    assert "resources/host.py" in zipfile.ZipFile(fmu).namelist()
    working = summing(Script(2).open(folder), 0)
    assert working.run(SIDESLIP_PYTHON=python, PATH=str(tmp_path)) == ["10.5"]
    assert working.run(PATH=python.rpartition("/")[0]) == ["10.5"]

    message, outcome = Script(2).open(folder).run(PATH=str(tmp_path))
    assert "found none at '/gone/python' or on the PATH. Set SIDESLIP_PYTHON" in message
    assert outcome == "open failed"
    message, _ = Script(2).open(folder).run(SIDESLIP_PYTHON=str(tmp_path / "typo"))
    assert "typo', which does not run as Python" in message
