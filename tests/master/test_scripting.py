"""Stepping from a script, and Python blocks in the loop."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from master_probe import probe, system_of
from sideslip._base.errors import InputError, SimulationError
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Input, Output, Parameter, State
from sideslip._master.system import System


def closed_loop():
    system = system_of(plant={"x": 1.0})
    system.add("controller", probe(), {"gain": -1.0}, period=0.3, sampled=True)
    system.connect("plant.x", "controller.u")
    system.connect("controller.y", "plant.u")
    return system


def test_repeats_are_bit_identical_also_from_threads():
    system = closed_loop()
    with ThreadPoolExecutor(4) as pool:
        runs = set(pool.map(lambda _: system.run(50).data.tobytes(), range(8)))
    assert runs == {closed_loop().run(50).data.tobytes()}


@pytest.mark.parametrize("record_step", [None, 0.2])
def test_stepping_and_looking_equal_one_run(record_step):
    whole = closed_loop().run(100, record_step)
    with closed_loop().start(record_step) as simulation:
        for count in (1, 0, 2, 7, 590, 400):
            simulation.step(count)
            part = simulation.result()
            assert part.data.tobytes() == whole.data[: len(part)].tobytes()
            assert simulation["plant.clock"] == pytest.approx(simulation.time)
    assert simulation.result().data.tobytes() == whole.data.tobytes()


@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_script_closes_the_loop(version, interface):
    system = system_of(fmu=probe(version, interface), a={"x": 1.0})
    with system.start(record=["a.x", "a.u"]) as simulation:
        for _ in range(5):
            simulation.set("a.u", -2 * simulation["a.x"])
            assert simulation["a.u"] == -2 * simulation["a.x"]
            simulation.step()
        result = simulation.result()
    assert result["a.x"] == pytest.approx(0.8 ** np.arange(6))
    assert result["a.u"][:-1].tolist() == (-2 * result["a.x"][:-1]).tolist()


def test_a_value_waits_for_a_slow_component():
    system = System(0.1)
    system.add("a", probe(), period=0.3)
    with system.start(record=["a.x", "a.u"]) as simulation:
        simulation.step()
        simulation.set("a.u", 1)
        simulation.step(5)
    assert simulation.result()["a.u"].tolist() == [0, 0, 0, 1, 1, 1, 1]
    assert simulation.result()["a.x"][-1] == pytest.approx(0.3)


@pytest.mark.parametrize("period", [0.1, 0.3])
def test_no_read_comes_between_a_set_and_its_step(period):
    """FMI forbids that, and the probe would refuse it."""
    system = System(0.1)
    system.add("a", probe(), {"label": "abc"}, period=period)
    with system.start(record=["a.u", "a.x"]) as simulation:
        simulation.set("a.u", 2.0)
        for _ in range(3):
            assert simulation.result()["a.u"][-1] == 2
            assert simulation["a.label_length"] == 3
            simulation.step()
        assert simulation["a.x"] == pytest.approx(0.6)


def test_values_have_their_own_types():
    system = system_of(fmu=probe(3), a={"label": "grün", "whole_in": 4, "u": 1.0})
    with system.start() as simulation:
        simulation.set("a.gain", 5)
        simulation.set("a.array_in[2]", 2)
        simulation.step()
        values = [simulation[f"a.{name}"] for name in ("y", "whole_out", "flag_out", "label")]
        assert values == [5, 5, True, "grün"]
        assert list(map(type, values)) == [float, int, bool, str]
        assert simulation["a.array_out"].tolist() == [0, 11, 2]


def test_misuse_is_refused_and_harms_nothing():
    with closed_loop().start() as simulation:
        for call, message in [
            (lambda: simulation.set("plant.u", 1), "already has a source"),
            (lambda: simulation.set("plant.bias", 1), "only inputs and tunable"),
            (lambda: simulation.set("plant.gain", math.nan), "not nan"),
            (lambda: simulation["plant.clok"], "Did you mean 'clock'"),
            (lambda: simulation.step(0.1), "whole number"),
            (lambda: simulation.step(-1), "whole number"),
        ]:
            with pytest.raises(InputError, match=message):
                call()
        simulation.step()
    with pytest.raises(InputError, match="has ended"):
        simulation.step()


def test_progress_rises_to_one():
    fractions = []
    system_of(0.001, a={}).run(5000, 1000, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < 1 == fractions[-1]


class Regulator(Block):
    x = Input()
    u = Output()
    total = State()
    gain = Parameter(2.0, tunable=True)
    period = 0.2

    def step(self):
        self.total = self.total + self.period * self.x
        self.u = -self.gain * self.x - self.total + self.time


class InPython(Regulator):
    native = False


def regulated(block, coupling="gauss_seidel", **parameters):
    system = system_of(coupling=coupling, plant={"x": 1.0})
    system.add("regulator", block, parameters)
    system.connect_by_name()
    return system


@pytest.mark.parametrize("block", [Regulator, InPython])
def test_a_block_follows_its_difference_equation(block):
    x, total, expected = 1.0, 0.0, []
    for k in range(11):
        total += 0.2 * x
        expected.append(-3 * x - total + 0.2 * k)
        x += 0.2 * expected[-1]
    system = regulated(block(), gain=3)
    for _ in range(2):  # The second run starts afresh.
        assert system.run(2)["regulator.u"] == pytest.approx(np.repeat(expected, 2)[:-1])


@pytest.mark.parametrize("block", [Regulator, InPython])
def test_a_blocks_inputs_and_parameters_can_be_set(block):
    system = System(0.1)
    system.add("r", block(), {"x": 1.0})
    with system.start(record=["r.u", "r.gain"]) as simulation:
        simulation.step()
        simulation.set("r.gain", 10)
        simulation.set("r.x", 2)
        simulation.step()
    assert simulation.result()["r.u"] == pytest.approx([-2.2, -2.2, -20.4])
    assert simulation.result()["r.gain"].tolist() == [2, 2, 10]


def test_under_jacobi_a_sample_applies_one_step_later():
    outputs = []
    for block in (Regulator, InPython):
        system = System(0.1, "jacobi")
        system.add("r", block(), {"x": 1.0})
        outputs.append(system.run(0.4)["r.u"][1:])
    assert outputs[0] == pytest.approx([-2.2] * 4)
    assert outputs[1] == pytest.approx(outputs[0])


class Fragile(InPython):
    def step(self):
        self.u = 1 / (0.4 - self.time)


def test_a_blocks_exception_is_chained_with_its_traceback():
    with pytest.raises(SimulationError, match=r"'regulator' \(Fragile\) raised ZeroDiv") as caught:
        regulated(Fragile()).run(1)
    assert (caught.value.time, len(caught.value.result)) == (0.4, 4)
    trace = caught.value.__cause__.__traceback__
    while trace.tb_next:
        trace = trace.tb_next
    assert trace.tb_frame.f_code is Fragile.step.__code__


def test_a_blocks_nan_is_named():
    class Lost(InPython):
        def step(self):
            self.u = math.nan if self.time > 0.3 else 0

    with pytest.raises(SimulationError, match=r"regulator\.u is NaN at t = 0\.4 s"):
        regulated(Lost()).run(1)


def test_ctrl_c_in_a_block_keeps_the_rows():
    times = []

    class Interrupted(InPython):
        def step(self):
            times.append(self.time)
            if self.time > 0.3:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        regulated(Interrupted()).run(1)
    assert len(caught.value.result) == 4
    assert times == [0, 0.2, 0.4]  # once per sample


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": InPython(period=0.25)}, r"r\.period: 0\.25 s is not a whole number"),
        ({"source": InPython(), "period": 0.3}, r"samples every 0\.2 s"),
        ({"source": InPython}, r"Write InPython\(\)"),
    ],
)
def test_a_block_that_does_not_fit_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        System(0.1).add("r", **arguments)
