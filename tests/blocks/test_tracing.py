from fractions import Fraction

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy import signal

from sideslip import (
    Block,
    Delay,
    Input,
    InputError,
    Output,
    Parameter,
    SimulationError,
    State,
    System,
)
from sideslip._blocks.export import compile_block, export_block
from sideslip._blocks.table import TimeTable


class Everything(Block):
    """Uses each kind of field."""

    period = "2 ms"
    u = Input("m")
    pair = Input(each=("a", "b"), start=[1, 2])
    gains = Parameter([[1, 2], [3, 4]])
    enabled = Parameter(True)
    lateness = Parameter(0.005, "s")
    memory = State([0, 1])
    total = Output()
    mixed = Output(each=("a", "b"))
    untouched = Output(start=7)
    line = Delay("lateness", size=2)

    def initialise(self):
        self.memory[0] = self.u

    def step(self):
        self.memory[1] += self.period * np.sin(self.u + self.time)
        self.total += np.clip(self.u, -0.5, 0.5) * self.enabled
        self.mixed = self.line(self.gains @ self.pair * self.u) + self.memory


class EverythingInPython(Everything):
    native = False


def drive(block, duration=0.1):
    system = System(0.001)
    system.add("source", TimeTable(times=[0, 0.03, 0.1], values=[0.2, 1, -1]))
    system.add("block", block)
    system.connect("source.y", "block.u")
    return system.run(duration)


def test_c_and_python_agree():
    values = {"gains": [[1, -2], [5, "3 %"]], "lateness": "7 ms"}
    assert compile_block(Everything(**values)).fmu
    native, python = drive(Everything(**values)), drive(EverythingInPython(**values))
    assert native.names == python.names
    np.testing.assert_allclose(native.data, python.data, rtol=1e-13, atol=1e-15)
    assert set(native["block.untouched"]) == {7}


def test_parameters_do_not_rebuild():
    assert compile_block(Everything(lateness=1)).fmu == compile_block(Everything(enabled=False)).fmu


class Base(Block):
    u = Input()
    y = Output()


class History(Base):
    def __init__(self):
        self.seen = []

    def step(self):
        self.seen.append(self.u)
        self.y = sum(self.seen[-50:])


class Stopwatch(Base):
    def step(self):
        self.y = self.time


@pytest.mark.parametrize("period", ["1/100", "3/1000", "1/60"])
@pytest.mark.parametrize("native", [True, False])
def test_the_time_is_the_number_that_one_would_type(period, native):
    """So that `self.time > 0.35` switches at the same sample in C as in Python."""
    block = Stopwatch(period=float(Fraction(period)))
    block.native = native
    system = System(block.period)
    system.add("block", block)
    times = [float(k * Fraction(period)) for k in range(301)]
    assert system.run(times[-1])["block.y"].tolist() == times


class Tuned(Base):
    lateness = Parameter(0.02, "s", tunable=True)
    line = Delay("lateness")

    def step(self):
        self.y = self.line(self.time)


@pytest.mark.parametrize("native", [True, False])
def test_a_delay_may_be_tuned_within_a_sample_but_not_past_it(native):
    block, system = Tuned(), System(0.01)
    block.native = native
    system.add("block", block)
    with system.start() as simulation:
        simulation.step(10)
        simulation.set("block.lateness", 0.025)
        simulation.step(10)
        assert simulation["block.y"] == pytest.approx(0.19 - 0.025)  # The last sample.
        with pytest.raises(SimulationError, match="length of a delay cannot be changed"):
            simulation.set("block.lateness", 0.04)
            simulation.step(10)


def test_a_python_block_starts_afresh_in_each_run():
    block = History()
    first, second = drive(block), drive(block)
    assert np.array_equal(first.data, second.data)
    assert first["block.y"][20] == pytest.approx(first["source.y"][[0, 10, 20]].sum())


class Filter(Base):
    """A SciPy filter that keeps its own state."""

    period = 0.001
    cutoff = Parameter(20.0, "Hz")

    def initialise(self):
        self.sections = signal.butter(2, self.cutoff, fs=1 / self.period, output="sos")
        self.memory = np.zeros((1, 2))

    def step(self):
        (self.y,), self.memory = signal.sosfilt(self.sections, [self.u], zi=self.memory)


@pytest.mark.parametrize("fmi", [2, 3])
def test_an_untraceable_block_exports_and_runs_in_fmpy(tmp_path, fmi):
    path = tmp_path / "filter.fmu"
    assert export_block(Filter(cutoff=50), path, fmi=fmi)
    assert validate_fmu(str(path)) == []
    result = fmpy.simulate_fmu(path, stop_time=0.05, output_interval=0.001, start_values={"u": 1})
    expected = signal.sosfilt(signal.butter(2, 50, fs=1000, output="sos"), np.ones(50))
    np.testing.assert_allclose(result["y"][1:], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gain": 1}, "Did you mean 'gains'"),
        ({"gains": [1, 2]}, "2 by 2 numbers"),
        ({"lateness": "3 m"}, "lateness: 'm' does not convert"),
        ({"period": 0}, "period: must be at least"),
        ({"enabled": "yes"}, "boolean"),
    ],
)
def test_bad_parameters(values, message):
    with pytest.raises(InputError, match=message):
        Everything(**values)
