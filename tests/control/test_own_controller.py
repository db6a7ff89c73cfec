"""`design` on users' controllers, against closed forms and the simulated loop."""

import math

import numpy as np
import pytest
from pytest import approx

import sideslip
from control_kit import scenario, swing
from sideslip import WHEELS, Block, Input, Output, Parameter, State

PUFF = {"wind_moment": {"time": [0, 0.1, 0.2], "value": [0, 1, 0], "interpolation": "hold"}}


class Damper(Block):
    period = 0.001
    yaw_rate = Input("deg/s")
    brake_cmd = Output("N.m", each=WHEELS)
    dead_zone = Parameter(0.0)

    def step(self):
        torque = 400 * self.yaw_rate * (abs(self.yaw_rate) >= self.dead_zone)
        self.brake_cmd = [max(-torque, 0), max(torque, 0), 0, 0]


class SteeringPi(Block):
    period = 0.002
    yaw_rate = Input("rad/s")
    ay = Input("m/s2")
    vx = Input("m/s")
    steer_cmd = Output("rad")
    integral = State(0.0)
    filtered = State(0.0)

    def step(self):
        error = self.yaw_rate + 0.1 * self.ay / self.vx
        self.filtered += self.period / 0.02 * (error - self.filtered)
        self.integral += self.period * error
        self.steer_cmd = -0.8 * self.filtered - 2 * self.integral


class Both(Block):
    period = 0.001
    yaw_rate = Input("rad/s")
    sideslip = Input("rad")
    steer_cmd = Output("rad")
    yaw_moment_cmd = Output("N.m")

    def step(self):
        self.steer_cmd = -0.1 * self.yaw_rate
        self.yaw_moment_cmd = -60000 * self.yaw_rate + 50000 * self.sideslip


class Relay(Damper):
    def step(self):
        self.brake_cmd = [100 * (self.yaw_rate < 0), 100 * (self.yaw_rate > 0), 0, 0]


class Heading(Block):
    yaw = Input("rad")
    steer_cmd = Output("rad")

    def step(self):
        self.steer_cmd = -self.yaw


def loop(controller, actuator="brake", delay=0.0, plant="single_track"):
    late = {actuator: {"delay": delay, "time_constant": 0.01}}
    source = scenario({"type": controller}, plant=plant, amplitude=0)
    return source | {"signals": PUFF, "actuators": late, "duration": 10}


@pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")
@pytest.mark.parametrize(
    ("controller", "actuator", "plant"),
    [
        (Damper, "brake", "single_track"),
        (SteeringPi, "steer", "single_track"),
        (SteeringPi, "steer", "yaw_roll"),
        (Both, "yaw_moment", "eight_dof"),
    ],
)
def test_the_simulated_loop_turns_unstable_at_the_delay_margin(controller, actuator, plant):
    margin = sideslip.design(loop(controller, actuator, plant=plant)).margins.delay
    for share in (0.9, 1.1):
        source = loop(controller, actuator, share * margin, plant)
        run = sideslip.run(source)
        assert (swing(run, "yaw_rate", 9, 10) > swing(run, "yaw_rate", 0, 0.3)) == (share > 1)
        assert bool(sideslip.design(source).warnings) == (share > 1)


def test_the_linearised_controller_is_the_written_one():
    made = sideslip.design(loop(SteeringPi, "steer"))
    s = 3j
    by_yaw_rate = -0.8 / (1 + 0.019 * s) - 2 / s
    assert made.controller.input_labels == ["yaw_rate", "ay"]
    assert made.controller(s)[0] == approx(by_yaw_rate * np.array([1, 0.1 / 20]), rel=0.01)
    damper = sideslip.design(loop(Damper)).controller
    assert damper.D[0, 0] == approx(-math.degrees(400) * 0.75 / 0.334)


def test_its_fmu_has_the_same_margins_and_a_report(tmp_path, command):
    fmu = tmp_path / "both.fmu"
    sideslip.export_controller(Both, fmu)
    assert sideslip.design(loop(str(fmu))).margins == approx(sideslip.design(loop(Both)).margins)
    status, table, _ = command("design", "elmi/harmonic", "--controller", fmu, "-o", tmp_path / "o")
    assert status == 0
    assert table.index("delay margin") < table.index("phase margin")
    assert (tmp_path / "o/design.html").exists()


@pytest.mark.parametrize(
    ("controller", "keys", "message"),
    [
        (Damper, {"controller.dead_zone": 1}, "does not answer small errors"),
        (Relay, {}, "small change of yaw_rate in proportion"),
        (Heading, {}, "feeds back yaw, but"),
        (Damper, {"manoeuvre.speed": 0}, "manoeuvre.speed: a controller is linearised"),
    ],
)
def test_what_has_no_margins_is_refused(controller, keys, message):
    with pytest.raises(sideslip.InputError, match=message):
        sideslip.design(loop(controller, plant="eight_dof"), keys)
