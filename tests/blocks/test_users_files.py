"""A controller in the user's own files: in the loop, after edits, and as an FMU."""

import sys
import sysconfig

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy import signal

import sideslip
from fmu_driver import Script, unpack
from sideslip._blocks.usage import unassigned_outputs, unread_parameters

SCENARIO = {
    "duration": 0.5,
    "vehicle": {"base": "elmi_suv"},
    "plant": {"model": "single_track"},
    "manoeuvre": {"type": "step_steer", "amplitude": "2 deg", "start": 0.1},
}
CONTROLLERS = """\
from pathlib import Path
import numpy as np
from scipy import signal
from sideslip import Block, Input, Output, State
import helper

class Branching(Block):
    ay = Input("m/s2")
    steer_cmd = Output("rad")
    first = State()

    def initialise(self):
        self.first = self.ay

    def step(self):
        if abs(self.ay) < 0.5:
            self.steer_cmd = 0.001 * helper.GAIN
        else:
            self.steer_cmd = max(-0.01, self.first - 0.002 * self.ay)

class InPython(Branching):
    native = False

class Filter(Block):
    yaw_rate = Input("rad/s")
    yaw_moment_cmd = Output("N.m")
    resources = ["data/*.txt"]

    def initialise(self):
        cutoff = float((Path(__file__).parent / "data" / "cutoff.txt").read_text())
        self.sections = signal.butter(2, cutoff, fs=100, output="sos")
        self.memory = np.zeros((1, 2))

    def step(self):
        y, self.memory = signal.sosfilt(self.sections, [self.yaw_rate], zi=self.memory)
        self.yaw_moment_cmd = helper.GAIN * y

class Failing(Branching):
    def step(self):
        if self.time > 0.195:
            breakpoint()
            raise KeyError("lost")

class Typo(Branching):
    def step(self):
        self.ster_cmd = self.ay
"""


def write_files(folder, gain=1, more=""):
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data" / "cutoff.txt").write_text("5")
    (folder / "helper.py").write_text(f"GAIN = {gain}")
    (folder / "my.py").write_text(CONTROLLERS + more)
    return folder / "my.py"


def run(file, name, **keys):
    return sideslip.run(SCENARIO, {"controller.type": f"{file}:{name}", **keys})


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
def test_c_and_python_give_the_same_run_from_the_first_row_on(coupling, tmp_path):
    """`ay` feeds through from the steering, so what a block shows at initialisation matters."""
    file = write_files(tmp_path)
    native, python = (run(file, name, coupling=coupling) for name in ("Branching", "InPython"))
    assert np.array_equal(native.data, python.data)
    assert native["steer_cmd"].min() < 0 < native["steer_cmd"].max()


def test_edits_of_a_helper_count_at_once_and_folders_do_not_mix(tmp_path):
    def first_command(folder, gain):
        return run(write_files(tmp_path / folder, gain), "Branching")["steer_cmd"][0]

    assert [first_command(*x) for x in (("a", 1), ("a", 2), ("b é", 1))] == [0.001, 0.002, 0.001]
    assert "helper" not in sys.modules


def test_a_breakpoint_sees_numbers_and_an_error_keeps_its_traceback(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(sys, "breakpointhook", lambda: seen.append(sys._getframe(1).f_locals))
    with pytest.raises(sideslip.SimulationError, match=r"KeyError at t = 0\.2 s") as caught:
        run(write_files(tmp_path), "Failing")
    assert [(names["self"].time, type(names["self"].ay)) for names in seen] == [(0.2, float)]
    assert caught.value.__cause__.__traceback__.tb_next.tb_next.tb_frame.f_code.co_name == "step"
    assert len(caught.value.result.time) == 200


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Branching", "a native FMI 2.0 FMU. It traced to C"),
        ("InPython", "runs the controller as Python.\nIt is not plain C because it sets native"),
        ("Typo", "(did you mean self.steer_cmd?)"),
    ],
)
def test_the_user_is_told_which_kind_of_fmu_and_why(name, words, command, tmp_path):
    write_files(tmp_path)
    status, printed, _ = command("export", "controller", f"my.py:{name}", "-o", "c.fmu")
    assert (status, words in printed) == (0, True), printed
    assert validate_fmu("c.fmu") == []


def test_both_kinds_of_fmu_give_the_same_in_fmpy(tmp_path):
    file, results = write_files(tmp_path), []
    ay = np.array([(0, 3), (0.1, -1)], dtype=[("time", float), ("ay", float)])
    for name in ("Branching", "InPython"):
        sideslip.export_controller(f"{file}:{name}", tmp_path / "c.fmu")
        results.append(fmpy.simulate_fmu(tmp_path / "c.fmu", stop_time=0.1, input=ay).tolist())
    assert results[0] == results[1]
    assert results[0][1] == (0.01, 2.994)


def test_scipy_runs_in_a_plain_host_twice_beside_a_namesake_with_the_sources_gone(tmp_path):
    folders = []
    for gain in (1, 2):
        file = write_files(tmp_path / "work", gain)
        assert sideslip.export_controller(f"{file}:Filter", tmp_path / "c.fmu", fmi=3)
        folders.append(unpack(tmp_path / "c.fmu", tmp_path / f"{gain} é %20"))
    (tmp_path / "work").rename(tmp_path / "gone")
    script = Script(3).open(folders[0]).open(folders[1]).open(folders[0])
    for instance in range(3):
        script.do("start", instance).do("set", instance, "yaw_rate", instance + 1)
    for instance in (0, 1, 2, 0):
        script.do("step", instance, 10, 0.01).do("get", instance, "yaw_moment_cmd")
    y = signal.sosfilt(signal.butter(2, 5, fs=100, output="sos"), np.ones(20))
    assert list(map(float, script.run())) == pytest.approx([y[9], 4 * y[9], 3 * y[9], y[19]])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("open(Path(__file__).with_name('data') / 'cutoff.txt').close()", "data/cutoff.txt.*List"),
        ("InPython.resources = ['gains.npy']", "'gains.npy' matches no file"),
    ],
)
def test_a_file_that_the_fmu_would_lack_is_named_at_export(more, message, tmp_path):
    file = write_files(tmp_path, more=more)
    with pytest.raises(sideslip.SideslipError, match=message):
        sideslip.export_controller(f"{file}:InPython", tmp_path / "c.fmu")


def test_a_system_names_its_python_parts(tmp_path):
    keys = {"controller.type": f"{write_files(tmp_path)}:InPython"}
    hosted = sideslip.export_system(SCENARIO, tmp_path / "s.ssp", keys)
    assert hosted == {"controller": "it sets native = False"}
    ours = sideslip.run(SCENARIO, keys | {"coupling": "jacobi"})
    assert np.array_equal(sideslip.run(tmp_path / "s.ssp")["plant.yaw_rate"], ours["yaw_rate"])


@pytest.mark.parametrize("folder", ["/usr/src/app", sys.prefix, sysconfig.get_path("purelib")])
def test_idle_fields_are_found_wherever_the_file_lies(folder):
    source = """\
from sideslip import Block, Output, Parameter

class Mine(Block):
    y, forgotten = Output(), Output()
    gain, idle = Parameter(1.0), Parameter(1.0)

    def step(self):
        self.y = self.gain
"""
    module = {"__name__": "mine", "__file__": f"{folder}/mine.py"}
    exec(compile(source, module["__file__"], "exec"), module)
    assert [field.name for field in unassigned_outputs(module["Mine"])] == ["forgotten"]
    assert [field.name for field in unread_parameters(module["Mine"])] == ["idle"]
