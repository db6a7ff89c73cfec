import math
from dataclasses import replace
from fractions import Fraction

import casadi as ca
import numpy as np
import pytest

from fmu_driver import Driver
from fmu_models import counter


@pytest.mark.parametrize("fmi", [2, 3])
def test_the_sample_of_initialisation_is_thrown_away(fmi):
    block = Driver(counter(), fmi).enter(time=5).set(u=2)
    assert (block["sum"], block["when"], block["samples"], block["large"]) == (2, 5, 1, False)
    assert block.set(u=3)["large"]
    block.fmu.exitInitializationMode()
    assert block.set(u=4)["sum"] == 3
    block.step(0.01)
    assert (block["sum"], block["when"], block["samples"]) == (4, 5, 1)
    assert block.set(hold=True).step(0.01)["sum"] == 4


@pytest.mark.parametrize("step", ["1/60", "1/1000", "1/100", "3/100", "7/1000"])
@pytest.mark.parametrize("start", [0, -3, 1e4 + 0.1])
def test_a_step_takes_the_samples_in_its_interval_despite_rounding(step, start):
    block, random, h = Driver(counter()).start(start), np.random.default_rng(0), Fraction(step)
    time = start
    for k in range(1, 400):
        block.fmu.doStep(time + 1e-12 * random.integers(-1, 2), float(h))
        time += float(h)
        due = math.ceil(k * h * 100)
        assert (block["samples"], block["when"]) == (due, start + (due - 1) / 100)


@pytest.mark.parametrize("lag", [1, 2, 200])
def test_a_delay_is_exact(lag):
    block = Driver(counter()).set(lag=lag).start()
    seen = [block.set(u=k).step(0.01)["delayed"] for k in range(1, 451)]
    assert seen == [0] * lag + list(range(1, 451 - lag))


def test_tuning_applies_from_the_next_sample():
    block = Driver(counter()).set(u=1).start().step(0.01, 2).set(gain=9)
    assert (block["sum"], block["root"]) == (2, 1)
    assert (block.step(0.01)["sum"], block["root"]) == (11, 3)
    assert block.set(period=0.5).step(1)["when"] == pytest.approx(0.53)


def test_steps_may_pass_the_stop_time():
    assert Driver(counter()).start(stop=0.05).step(0.01, 6)["samples"] == 6


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ({"period": 0}, {}, "'period' must be positive"),
        ({"period": 1e-15}, {}, "Raise 'period'"),
        ({"lag": 0}, {}, "at least one sample, not 0"),
        ({"lag": 2**31 - 1}, {}, "the limit is 5e+07"),
        ({}, {"lag": 4}, "delay cannot be changed after initialisation"),
        ({"gain": -1}, {}, "'root' is NaN at t = 0 s"),
        ({}, {"u": math.inf}, "'sum' is infinite at t = 0 s"),
        ({}, {"u": math.nan}, "'sum' is NaN at t = 0 s. The input 'u' is NaN."),
    ],
)
def test_what_cannot_run_is_refused(before, after, message):
    block = Driver(counter())
    assert message in block.refuses(lambda: block.set(**before).start().set(**after).step(1))


def test_a_block_may_have_an_answer_to_an_input_that_is_nan():
    block = Driver(counter()).start().set(u=2).step(0.01)
    assert block.set(u=math.nan, hold=True).step(0.01)["sum"] == 2


def test_the_state_starts_from_the_inputs_of_the_first_sample():
    """Many importers set no input before they have initialised the FMU."""
    t, u, p = (ca.SX.sym("s", size) for size in (1, 2, 3))
    model, first = counter(), ca.Function("first", [t, u, p], [ca.vertcat(10 * u[0], 0)])
    block = Driver(replace(model, behaviour=replace(model.behaviour, initial_state=first))).start()
    assert block.set(u=2).step(0.01).set(u=1).step(0.01)["sum"] == 23


def test_an_output_may_pass_through_nan_while_inputs_are_still_being_set():
    block = Driver(counter()).enter().set(gain=-1, u=1)
    assert block["sum"] == -1
    block.set(gain=4).fmu.exitInitializationMode()
    assert block["root"] == 2


@pytest.mark.parametrize("kind", [ca.MX, ca.SX])
def test_a_step_may_hold_loops_and_calls(kind):
    a, b = ca.MX.sym("a", 3), ca.MX.sym("b")
    inner = ca.Function("inner", [a, b], [ca.mtimes(ca.DM.ones(3, 3), a) / 3 + b])
    loop = ca.Function("loop", [b], [inner.fold(50)(ca.DM.zeros(3), b)[0]], {"never_inline": True})
    model = counter()
    t, x, u, p, delayed = (kind.sym("s", size) for size in (1, 2, 2, 3, 1))
    results = model.behaviour.step(t, x, ca.vertcat(loop(u[0]), u[1]), p, delayed)
    step = ca.Function("step", [t, x, u, p, delayed], results)
    block = Driver(replace(model, behaviour=replace(model.behaviour, step=step)))
    assert block.set(u=3).start().step(0.01, 4)["sum"] == pytest.approx(600)
    assert block["delayed"] == pytest.approx(150)
