"""A user's slip gives a warning with its remedy, and an ordinary scenario gives none."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import sideslip
from plant_drive import TIR
from sideslip import WHEELS, Block, Input, Output, Parameter, SideslipWarning
from sideslip._master.inspection import inspect_fmu
from sideslip._scenario.load import load_scenario, shipped_scenarios
from sideslip._scenario.plausibility import implausible
from sideslip._scenario.resolved import resolve

TURN = {
    "duration": 3,
    "vehicle": "elmi_suv",
    "manoeuvre": {"type": "sine", "amplitude": "1 deg", "start": 0},
}


class Silent(Block):
    native = False
    yaw_rate = Input("rad/s")


class Bypass(Silent):
    yaw_moment = Output("N.m")

    def step(self):
        self.yaw_moment = -8000 * self.yaw_rate


class Returns(Silent):
    yaw_moment_cmd = Output("N.m")

    def step(self):
        return -8000 * self.yaw_rate


class Typo(Returns):
    def step(self):
        self.yaw_moment = -8000 * self.yaw_rate + self.yaw_moment_cmd


class NegativeBrake(Silent):
    brake_cmd = Output("N.m", each=WHEELS)

    def step(self):
        self.brake_cmd[0] = -abs(3000 * self.yaw_rate)


def apply(block, moment):
    block.yaw_moment_cmd = moment


class Idle(Returns):
    """Sound: it assigns through a function, and only in a state that the run never reaches."""

    slip_estimate = Output()

    def step(self):
        if self.yaw_rate > 2:
            apply(self, -8000)


class Misnamed(Idle):
    steer_command = Output("rad")


def warned(keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = sideslip.run(TURN, keys)
    assert [str(warning.message) for warning in caught] == run.warnings
    return run.warnings


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"controller": Bypass}, "bypasses [actuators.yaw_moment]"),
        ({"controller": Returns}, "never assigns yaw_moment_cmd"),
        ({"controller": Typo}, "never assigns yaw_moment_cmd"),
        ({"controller": NegativeBrake}, "change the sign of brake_cmd"),
        ({"controller": Misnamed}, "meant as steer_cmd"),
        ({"plant.class": "FullVehicle"}, "no effect on the plant eight_dof"),
        ({"actuators.brake.delay": 50}, '"50 ms"'),
        ({"actuators.brake.delay": "50 s"}, "the run ends at 3 s"),
        ({"actuators.steer.time_constant": 20}, '"20 ms"'),
        ({"actuators.steer.limit": 5}, '"5 deg"'),
        ({"manoeuvre.speed": 100}, '"100 km/h"'),
        ({"manoeuvre.amplitude": "90 deg"}, "steering ratio"),
        ({"manoeuvre.amplitude": 1}, '"1 deg"'),
        ({"sensors.yaw_rate.noise": 0.5}, '"0.5 deg/s"'),
        ({"faults": [{"signal": "yaw_rate", "kind": "offset", "value": 20}]}, '"20 deg/s"'),
        ({"faults": [{"signal": "ay", "kind": "stuck", "at": 2000}]}, "the run ends at 3 s"),
        ({"signals.steer_driver": {"time": [0, 1], "value": [0, 1.2]}}, "handwheel"),
        ({"measured.yaw_rate": {"time": [100, 101], "value": [0, 0]}}, "time_shift = -100"),
        ({"signals.speed_target": {"time": [0, 0.1], "value": [10, 50]}}, "misses"),
        ({"plant": "single_track", "manoeuvre.amplitude": "15 deg"}, "passes the road's grip"),
        ({"vehicle.cg_height": 1.3, "manoeuvre.amplitude": "9 deg"}, "wheels are unloaded"),
    ],
)
def test_a_slip_is_named(keys, words):
    assert any(words in message for message in warned(keys))


@pytest.mark.parametrize(
    "keys",
    [
        {"controller": Idle},
        {"controller": "lqr", "actuators.brake.delay": 0.2, "sensors.yaw_rate.noise": 0.002},
        {"manoeuvre.speed": "250 km/h", "manoeuvre.amplitude": "0.1 deg"},
        {"manoeuvre.speed": "5 km/h", "manoeuvre.amplitude": "35 deg"},
        {"signals.speed_target": {"time": [0, 3], "value": [20, 23]}},
    ],
)
def test_an_ordinary_run_is_quiet(keys):
    assert not warned(keys)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_is_plausible(name):
    assert not implausible(resolve(load_scenario(name, {"controller": "none"})))


@pytest.mark.parametrize(
    ("gain", "words"), [(-1, "opposite sign"), (3.6, "3.6 times"), (1 / 16, "handwheel"), (1.3, "")]
)
def test_a_log_of_another_sign_or_size(gain, words):
    run = sideslip.run(TURN, {"record_step": 0.05})
    log = {"time": run.time, "value": gain * run["yaw_rate"]}
    assert [words in message for message in warned({"measured.yaw_rate": log})] == [True] * bool(
        words
    )


@pytest.mark.parametrize("is_native", [True, False])
def test_an_exported_parameter_that_does_nothing(is_native, tmp_path):
    class Designed(Returns):
        native = is_native
        k = Parameter(8000.0)
        limit = Parameter(900.0)

        def design(self, rig):
            self.gain = self.k

        def step(self):
            self.yaw_moment_cmd = np.minimum(-self.gain * self.yaw_rate, self.limit)

    with pytest.warns(SideslipWarning, match="Setting k in the FMU of Designed changes nothing"):
        sideslip.export_controller(Designed, tmp_path / "c.fmu", {"vehicle": "elmi_suv"})
    parameters = inspect_fmu(tmp_path / "c.fmu").parameters
    assert [name for name, v in parameters.items() if "no effect" in v.description] == ["k"]


@pytest.mark.parametrize(
    ("path", "resources", "is_found"),
    [
        ('"gains.txt"', ["gains.txt"], False),
        ('Path(__file__).parent / "gains.txt"', [], False),
        ("self.absolute", [], False),
        ('Path(__file__).parent / "gains.txt"', ["gains.txt"], True),
    ],
)
def test_an_exported_controller_that_opens_a_file(path, resources, is_found, command):
    Path("gains.txt").write_text("8000")
    Path("c.py").write_text(
        "from pathlib import Path\nimport numpy as np\nfrom sideslip import *\n"
        "class C(Block):\n"
        f"    resources = {resources}\n"
        "    yaw_moment_cmd = Output('N.m')\n"
        "    def design(self, rig): self.absolute = Path('gains.txt').absolute()\n"
        f"    def step(self): self.yaw_moment_cmd = np.loadtxt({path})\n"
    )
    status, _, errors = command(
        "export", "controller", "c.py:C", "--vehicle", "elmi_suv", "-o", "c.fmu"
    )
    assert status == 0
    assert ("will not find" not in errors) == is_found


def test_one_study_does_not_replace_the_results_of_another(command):
    for study in ("a", "b"):
        command("new", study)
    for study, duration in (("a", 1), ("b", 2), ("a", 3), ("b", 4)):
        command("run", f"{study}/scenario.toml", "--no-report", "--set", f"duration={duration}")
    ends = {
        file.parent.name: file.read_text().splitlines()[-1].split(",")[0]
        for file in Path("results").glob("*/signals.csv")
    }
    assert ends == {"scenario": "3.0", "scenario_b": "4.0"}


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs a folder that nobody can write to")
def test_a_folder_that_cannot_be_written_is_refused_before_the_run(command):
    status, _, errors = command("run", "demo", "-o", "/proc/results", "--set", "duration=1e5")
    assert (status, "cannot write to this folder" in errors) == (2, True)


@pytest.mark.parametrize(
    ("key", "fzmax", "axles"),
    [("tyre", 12000, []), ("tyre", 2000, ["front", "rear"]), ("tyre_rear", 2000, ["rear"])],
)
def test_a_tyre_that_cannot_carry_the_static_load(tmp_path, key, fzmax, axles):
    file = tmp_path / "small.tir"
    file.write_text(TIR.read_text().replace("FZMAX = 12000", f"FZMAX = {fzmax}"))
    said = implausible(resolve(load_scenario(TURN, {f"plant.{key}": file})))
    assert [text.split(" wheel")[0].split()[-1] for text in said] == axles
    assert all(text.startswith(f"{file}: FZMAX is 2000 N") for text in said)
