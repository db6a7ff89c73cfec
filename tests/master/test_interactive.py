"""A script that reads and sets signals between steps, and blocks in other roles."""

import math

import numpy as np
import pytest

from master_probe import probe
from sideslip._base.errors import InputError, SimulationError
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Delay, Input, Output, Parameter, State
from sideslip._master.system import System


class Actuator(Block):
    command = Input()
    u = Output()
    total = Output()
    delay = Parameter(0.2)
    line = Delay("delay")
    period = 0.1

    def step(self):
        self.total = self.total + self.command
        self.u = self.command + self.line(self.command)


class Sensor(Block):
    x = Input()
    measured = Output()
    period = 0.2

    def step(self):
        self.measured = self.x + self.time


class Plant(Block):
    u = Input()
    x = Output()
    position = State()
    start = Parameter(1.0)
    period = 0.2

    def initialise(self):
        self.x = self.position = 3 * self.start

    def step(self):
        self.x = self.position = self.position + self.period * self.u


class Tuned(Block):
    y = Output()
    mu = Parameter(1.0, tunable=True, minimum=0.5, maximum=4)
    fixed = Parameter(1.0)
    period = 0.1

    def step(self):
        self.y = 2 * self.mu


def made(cls, native):
    return type(cls.__name__, (cls,), {"native": native})()


RECORD = {
    "command": ("actuator.command", 2.0, 1.0, "m"),
    "u": "actuator.u",
    "measured": ("sensor.measured", -1.0, 0.5),
    "x": "plant.x",
    "clock": ("plant.clock", 1000.0, 0.0, "ms"),
}


def loop(native_sensor=True, native_actuator=True):
    system = System(0.1)
    system.add("sensor", made(Sensor, native_sensor))
    system.add("actuator", made(Actuator, native_actuator))
    system.add("plant", probe(), {"x": 1.0})
    system.connect_by_name()
    return system


def drive(system, looks, record_step=None):
    seen = []
    with system.start(record_step, RECORD) as simulation:
        for k in range(12):
            for name in looks:
                simulation[name]
            simulation.set("command", math.sin(k))
            seen.append([simulation[name] for name in RECORD])
            simulation.step()
    return np.array(seen), simulation.result()


@pytest.mark.parametrize("native_actuator", [True, False])
@pytest.mark.parametrize("native_sensor", [True, False])
def test_what_is_read_is_the_row_however_seldom_rows_are_recorded(native_sensor, native_actuator):
    system = loop(native_sensor, native_actuator)
    seen, result = drive(system, ["measured", "x"])
    assert seen.tolist() == result.data[:-1, 1:].tolist()
    assert result["command"][:-1] == pytest.approx(np.sin(np.arange(12)))
    assert result["u"][0] == -0.5  # The command of this instant, through the gain and the offset.
    assert drive(system, [], 0.5)[0].tolist() == seen.tolist()


def test_looking_at_a_traced_block_before_setting_its_input_changes_nothing():
    looking, blind = drive(loop(), ["u", "actuator.total"]), drive(loop(), [])
    assert looking[1].data.tobytes() == blind[1].data.tobytes()


def test_a_python_block_that_was_read_takes_a_value_at_its_next_sample():
    result = drive(loop(native_actuator=False), ["u"])[1]
    assert result["command"][1:] == pytest.approx(np.sin(np.arange(12)))


def test_columns_are_set_with_units_and_misuse_is_explained():
    with loop().start(record=RECORD) as simulation:
        simulation.set("command", "300 cm")
        assert (simulation["command"], simulation["actuator.command"]) == (3, 1)
        for call, message in [
            (lambda: simulation["mesured"], "Did you mean 'measured'"),
            (lambda: simulation.set("u", 1), "'actuator' computes it. Choose from: command"),
            (lambda: simulation.set("command", "1 s"), "command: 's' does not convert"),
            (lambda: simulation.set("command", math.inf), "finite"),
            (lambda: simulation.set("command", math.nan), "not nan"),
            (lambda: simulation[["u"]], "Expected a name"),
        ]:
            with pytest.raises(InputError, match=message):
                call()
        assert simulation["u"] == 1


def test_a_sample_that_fails_when_it_is_read_says_why():
    class Root(Block):
        x = Input()
        y = Output()

        def step(self):
            self.y = np.sqrt(self.x)

    system = System(0.01)
    system.add("root", Root())
    with system.start(record={"y": "root.y"}) as simulation:
        simulation.set("root.x", -1.0)
        assert simulation["root.y"] == 0  # No sample has been taken yet.
        with pytest.raises(SimulationError, match=r"'root'.*'y'"):
            simulation["y"]


@pytest.mark.parametrize("native", [True, False])
def test_a_block_as_the_plant_starts_from_initialise_and_moves_when_its_step_ends(native):
    system = System(0.1)
    system.add("plant", made(Plant, native), {"u": 5.0, "start": 2.0}, sampled=False)
    system.add("sensor", Sensor())
    system.connect_by_name()
    result = system.run(0.5)
    assert result["plant.x"].tolist() == [6, 6, 7, 7, 8, 8]
    assert result["sensor.measured"][::2] == pytest.approx([6, 7.2, 8.4])


@pytest.mark.parametrize("native", [True, False])
@pytest.mark.parametrize("native_source", [True, False])
def test_an_output_can_tune_a_blocks_parameter(native, native_source):
    system = System(0.1)
    system.add("tuned", made(Tuned, native))
    system.add("source", made(Sensor, native_source), {"x": 3.5})
    with pytest.raises(InputError, match="tunable=True"):
        system.connect("source.measured", "tuned.fixed")
    system.connect("source.measured", "tuned.mu")
    result = system.run(0.4, record=["tuned.y", "tuned.mu"])
    assert result["tuned.y"] == pytest.approx([7, 7, 7.4, 7.4, 7.8])
    assert result["tuned.mu"] == pytest.approx(result["tuned.y"] / 2)
    with pytest.raises(SimulationError, match="at most 4"):
        system.run(1)
