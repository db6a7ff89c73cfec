"""The exported C, compiled and run against the closed loop of FMUs."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import sideslip
from campaigns import CAMPAIGNS
from estimation_kit import compile_for_cortex_m7
from sideslip import Block, Delay, Input, InputError, Output, Parameter, State
from sideslip._control.catalogue import CONTROLLERS
from sideslip._fmu.compiler import native_compiler

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
SKID = {
    "vehicle": "elmi_suv",
    "duration": 3,
    "road": {"mu": 0.6},
    "sensor_set": "production",
    "actuators": {"brake": {"delay": "35 ms"}},
    "manoeuvre": {"type": "sine_with_dwell", "amplitude": "6 deg", "start": 0.3},
}


class Observer(Block):
    period = 0.006
    yaw_rate = Input("deg/s")
    steer_cmd = Input("rad")
    sideslip_estimate = Output("deg")
    mu_estimate = Output(start=1)

    def step(self):
        self.sideslip_estimate = (
            0.9 * self.sideslip_estimate - 0.01 * self.yaw_rate + self.steer_cmd
        )
        self.mu_estimate = 1 / (1 + self.time)


class Awkward(Block):
    """Ends a comment */ #error ??/"""

    period = 0.004
    sideslip = Input("rad")
    unsupplied = Input(start=3, optional=True)
    steer_cmd = Output("rad", "/* nested */ \N{GREEK SMALL LETTER BETA}", start=0.01)
    NULL = Output(start=[1, 2])
    double = Parameter([[0.1, 0.2], [0.3, 0.4]])
    mu = Parameter(1.0, tunable=True, minimum=0)
    wait = Parameter(0.01, "s")
    total = State()
    line = Delay("wait")

    def initialise(self):
        self.total = self.sideslip + self.unsupplied

    def step(self):
        self.total += self.sideslip
        self.steer_cmd = self.double[0, 1] * np.sqrt(self.mu) * self.line(self.sideslip)
        self.NULL = [self.total, np.log(1000 - self.sideslip)]


def build(folder, *sources):
    sources = sources or sorted(path.name for path in folder.glob("*.c"))
    command = [*native_compiler().command, *STRICT, *sources, "-lm", "-o", "program"]
    subprocess.run(command, cwd=folder, check=True)


def execute(folder, *arguments):
    done = subprocess.run(
        [folder / "program", *arguments], cwd=folder, capture_output=True, text=True, check=False
    )
    return done.returncode, done.stdout + done.stderr


def check_against_the_closed_loop(folder, controller, scenario):
    sideslip.export_controller(controller, folder, scenario=scenario, format="c")
    build(folder)
    status, text = execute(folder)
    assert status == 0, text
    vector = np.genfromtxt(folder / "test_vector.csv", delimiter=",", names=True)
    run = sideslip.run(scenario, {"controller": controller, "record_step": vector["time"][1]})
    outputs = [name for name in vector.dtype.names if re.search("_(cmd|estimate)", name)]
    assert any(np.ptp(vector[name]) > 0 for name in outputs if "_cmd" in name)
    for name in outputs:
        assert abs(vector[name] - run[name]).max() <= 1e-9 * (1 + np.ptp(run[name])), name


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    sideslip.export_controller(Awkward, folder, {"estimator": Observer}, scenario=SKID, format="c")
    return folder


@pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")
@pytest.mark.parametrize("controller", CONTROLLERS if CAMPAIGNS else ["esc", "nmpc"])
def test_it_matches_the_closed_loop(controller, tmp_path):
    check_against_the_closed_loop(tmp_path, controller, SKID)


@pytest.mark.filterwarnings("ignore:.*Nothing supplies")
def test_users_blocks_with_other_periods_units_and_awkward_names(tmp_path):
    check_against_the_closed_loop(tmp_path, Awkward, SKID | {"estimator": Observer})


def test_the_replay_can_fail(awkward, tmp_path):
    build(awkward)
    text = (awkward / "test_vector.csv").read_text()
    for spoilt, status, message in (
        (text[: text.rindex(",")] + ",7\n", 1, "and should be 7."),
        (text[: text.rindex(",")], 2, "expected the time"),
        (text.splitlines()[0], 2, "expected the time"),
    ):
        (tmp_path / "spoilt.csv").write_text(spoilt)
        result = execute(awkward, tmp_path / "spoilt.csv")
        assert result[0] == status
        assert message in result[1]


def test_init_and_step_report_what_is_wrong(awkward, tmp_path):
    (tmp_path / "main.c").write_text(
        """
        #include <assert.h>
        #include <math.h>
        #include "awkward.h"
        static awkward_state state;
        int main(void) {
            const awkward_parameters good = awkward_default_parameters;
            awkward_parameters p = good;
            awkward_inputs in = {0};
            awkward_outputs out;
            assert(awkward_step(&state, &in, &out) == AWKWARD_NOT_READY);
            p.controller.mu = -1;
            assert(awkward_init(&state, &p) == AWKWARD_BAD_PARAMETER);
            p = good, p.controller.period = 0.002;
            assert(awkward_init(&state, &p) == AWKWARD_BAD_PARAMETER);
            p = good, p.controller.wait = 0.012;
            assert(awkward_init(&state, &p) == AWKWARD_BAD_PARAMETER);
            p.controller.wait = 0, p.controller.double_[0][1] = 5;
            assert(awkward_init(&state, &p) == AWKWARD_OK);
            in.yaw_rate = NAN;
            assert(awkward_step(&state, &in, &out) == AWKWARD_BAD_INPUT);
            in.yaw_rate = 1;
            assert(awkward_step(&state, &in, &out) == AWKWARD_OK);
            /* The observer works in degrees, and first reads the start value of steer_cmd. */
            assert(fabs(out.steer_cmd - 5 * (0.01 * atan(1) / 45 - 0.01)) < 1e-12);
            awkward_init(&state, &p);
            in.yaw_rate = -1e9;
            assert(awkward_step(&state, &in, &out) == AWKWARD_NOT_FINITE);
            assert(awkward_step(&state, &in, &out) == AWKWARD_NOT_READY && out.steer_cmd < 0);
            return 0;
        }
        """
    )
    build(tmp_path, "main.c", f"-I{awkward}", *awkward.glob("awkward*.c"))
    assert execute(tmp_path) == (0, "")


def test_it_builds_for_a_cortex_m_and_needs_only_libm(command):
    pytest.importorskip("ziglang")
    arguments = ("esc", "--set", "sensor_set=production", "--format", "c", "-o", "ecu")
    status, printed, errors = command("export", "controller", *arguments)
    assert (status, errors) == (0, "")
    assert "with the estimator ekf" in printed
    needed = set()
    for source in Path("ecu").glob("esc*.c"):
        compile_for_cortex_m7(source, Path("unit.o"), *STRICT)
        assert Path("unit.o").read_bytes()[18] == 40  # ELF's number for ARM
        needed |= set(subprocess.check_output(["nm", "-uj", "unit.o"], text=True).split())
    libm = {"sqrt", "sin", "cos", "tan", "asin", "atan", "atan2", "tanh", "exp", "log", "pow"}
    libm |= {"fabs", "floor", "ceil", "copysign", "hypot"}
    assert "atan" in needed
    assert {name for name in needed if not name.startswith(("esc_", "__aeabi_"))} <= libm


def test_what_cannot_become_c_is_refused(tmp_path):
    class InPython(Observer):
        native = False

    with pytest.raises(InputError, match=r"estimator: InPython cannot become C.*native = False"):
        sideslip.export_controller("elmi_2dof", tmp_path, {"estimator": InPython}, format="c")
    with pytest.raises(InputError, match="Leave out --fmi"):
        sideslip.export_controller("lqr", tmp_path, fmi=3, format="c")
    with pytest.raises(InputError, match="expected fmu or c"):
        sideslip.export_controller("lqr", tmp_path, format="cpp")
    assert not list(tmp_path.iterdir())


def test_a_users_file_is_not_overwritten(tmp_path):
    for _ in range(2):
        sideslip.export_controller("lqr", tmp_path, format="c")
    (tmp_path / "replay.c").write_text("mine")
    with pytest.raises(InputError, match=r"replay\.c: this file would be overwritten"):
        sideslip.export_controller("lqr", tmp_path, format="c")
    assert (tmp_path / "replay.c").read_text() == "mine"
