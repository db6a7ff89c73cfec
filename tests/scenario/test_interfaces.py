"""A plant, a manoeuvre and a metric of the user's, and a loop that a script steps."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import sideslip
from sideslip import InputError, SideslipWarning
from sideslip._master.inspection import inspect_fmu
from sideslip._signals import DETAIL, MOTION, PLANT_INPUTS
from sideslip._vehicle.plants import PLANTS, plant_model

pytestmark = pytest.mark.filterwarnings("error::sideslip.SideslipWarning")

MINE = """
import math
import sideslip
from sideslip import Block, Input, Output, Parameter

class Lag(Block):
    steer = Input("rad")
    vx = Output("km/h")
    yaw_rate = Output("deg/s")
    initial_speed = Parameter(1, "km/h")
    mass = Parameter(1, "t")
    gain = Parameter(100)

    def initialise(self):
        self.vx = self.initial_speed

    def step(self):
        target = self.gain * self.steer
        self.yaw_rate = target + (self.yaw_rate - target) * math.exp(-self.period / self.mass)

class PythonLag(Lag):
    native = False

class Weave(sideslip.Manoeuvre):
    amplitude = Parameter(0.01, "rad")

    def design(self, rig):
        self.set_defaults(amplitude=rig.vehicle.wheelbase / 100)

    def steering(self):
        return self.amplitude * math.sin(self.time) if self.time > 1 else 0

@sideslip.metric("Final heading", "rad", needs=["yaw"])
def heading(run):
    return run["yaw"][-1]

def weight(run):
    return run.resolved.vehicle.mass

def broken(run):
    return 1 / 0

@sideslip.metric(needs=["yaw_rat"])
def misspelt(run):
    return 0
"""
TURN = {
    "duration": 3,
    "vehicle": {"base": "elmi_suv", "mass": 2000},
    "manoeuvre": {"type": "step_steer", "amplitude": 0.02, "speed": 20, "rise": 0},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)


def repeats(run):
    run.save("saved")
    return np.array_equal(sideslip.run("saved/scenario.toml").data, run.data)


@pytest.mark.parametrize("name", PLANTS)
def test_every_port_of_a_plant_has_its_record(name):
    info = inspect_fmu(plant_model(name).build())
    for ports, records in ((info.inputs, PLANT_INPUTS), (info.outputs, MOTION | DETAIL)):
        assert {n: v.unit for n, v in ports.items()} == {n: records[n].unit for n in ports}
    assert info.outputs.keys() >= MOTION.keys()


def test_every_mapped_signal_is_converted():
    Path("Units.mo").write_text(
        """model Units
          input Real steer(unit="rad");
          output Real vx(unit="m/s") = 20 + steer;
          output Real Pitch(unit="deg") = 2;
          output Real Lift(unit="mm") = 10;
        end Units;"""
    )
    plant = {"model": "Units.mo", "map": {"pitch": "Pitch", "wheel_lift_fl": "Lift"}}
    run = sideslip.run({"duration": 0.01, "vehicle": "botes_suv", "plant": plant})
    assert (run["pitch"][-1], run["wheel_lift_fl"][-1]) == approx((math.radians(2), 0.01))


@pytest.mark.parametrize("name", ["Lag", "PythonLag"])
def test_a_python_plant_gives_the_closed_form_with_no_lead_or_lag(name):
    keys = {"plant": f"mine.py:{name}", "plant.parameters.gain": 50}
    run = sideslip.run(TURN | {"plant": {"tyre": "linear"}}, keys)
    exact = math.radians(50 * 0.02) * (1 - np.exp(-np.maximum(run.time - 1, 0) / 2))
    assert run["yaw_rate"] == approx(exact, abs=1e-12)
    assert run["vx"] == approx(20)
    assert repeats(run)


def test_a_manoeuvre_keeps_its_speed_and_takes_its_own_keys():
    run = sideslip.run(TURN, {"manoeuvre": "mine.py:Weave", "manoeuvre.amplitude": "1 deg"})
    wanted = math.radians(1) * np.sin(run.time) * (run.time > 1 + 1e-9)
    assert run["steer_driver"] == approx(wanted, abs=1e-12)
    assert run["vx"] == approx(20, rel=0.01)
    assert repeats(run)
    with pytest.raises(InputError, match=r"Lag is not a manoeuvre.*sideslip\.Manoeuvre"):
        sideslip.run(TURN, {"manoeuvre": "mine.py:Lag"})


def test_the_driver_brakes_as_asked():
    run = sideslip.run(TURN, {"manoeuvre": "straight", "manoeuvre.deceleration": "0.4 g"})
    assert run["ax"][run.time < 1] == approx(0, abs=0.3)
    assert run["ax"][-1] == approx(-0.4 * 9.81, rel=0.06)


def test_metrics_of_ones_own_reach_the_table_the_file_and_the_sweep(command):
    keys = {"metrics": ["mine.py:heading", "mine.py:weight"]}
    run = sideslip.run(TURN, keys)
    assert (run.metrics["heading"], run.metrics["weight"]) == (run["yaw"][-1], 2000)
    run.save("saved")
    status, out, _ = command("run", "saved/scenario.toml", "-o", "again", "--no-report")
    assert status == 0
    assert (
        f"{math.degrees(run['yaw'][-1]):.3g}" in out.split("Final heading [deg]")[1].split("\n")[0]
    )
    assert json.loads(Path("again/metrics.json").read_text())["weight"] == 2000
    table = sideslip.sweep(TURN, keys, grid={"vehicle.mass": [1900, 2100]}, workers=1)
    assert list(table["weight"]) == [1900, 2100]


def test_a_faulty_metric_is_named_and_costs_no_signals():
    with pytest.raises(InputError, match=r"misspelt needs 'yaw_rat'.*'yaw_rate'"):
        sideslip.run(TURN, {"metrics": "mine.py:misspelt"})
    with pytest.raises(InputError, match="broken raised ZeroDivisionError"):
        sideslip.run(TURN, {"metrics": "mine.py:broken"}).save("saved")
    assert Path("saved/signals.csv").exists()


def test_a_script_closes_the_loop_as_a_controller_does():
    class Damper(sideslip.Block):
        yaw_rate = sideslip.Input("rad/s")
        yaw_moment_cmd = sideslip.Output("N.m")

        def step(self):
            self.yaw_moment_cmd = -9000 * self.yaw_rate

    scenario = TURN | {"actuators": {"yaw_moment": {"delay": 0.05, "limit": 500}}}
    with sideslip.start(scenario) as simulation:
        while simulation.time < 3 - 1e-9:
            simulation.set("yaw_moment_cmd", -9000 * simulation["yaw_rate"])
            simulation.step(10)
    stepped, run = simulation.result(), sideslip.run(scenario, {"controller": Damper})
    for name in ("yaw_rate", "yaw_moment", "vx"):
        assert stepped[name] == approx(run[name], abs=1e-9)
    assert stepped["yaw_moment"].min() == -500
    assert stepped.metrics["peak_yaw_rate"] == approx(run.metrics["peak_yaw_rate"])

    with pytest.warns(SideslipWarning, match="no file defines Damper"):
        run.save("saved")
    assert tomllib.loads(Path("saved/scenario.toml").read_text())["controller"]["type"] == "Damper"


def test_a_script_cannot_set_what_a_controller_writes():
    with sideslip.start(TURN, {"controller": "lqr"}) as simulation:
        with pytest.raises(InputError, match="brake_cmd_fl"):
            simulation.set("brake_cmd_fl", 100)
        simulation.set("drive_cut", 1)
        simulation.step(2000)
        assert simulation["drive_driver_fl"] > 0 == simulation["drive_torque_fl"]


def test_a_run_holds_its_scenario_frozen():
    run = sideslip.run(TURN)
    with pytest.raises(AttributeError):
        run.resolved.vehicle = None
