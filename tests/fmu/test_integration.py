"""The integrator against closed forms and SciPy."""

import math
import re

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fmu_driver import Driver
from fmu_models import continuous, oscillator
from sideslip._fmu.description import Assertion

STEPS = pytest.mark.parametrize("step", [5e-4, 1 / 60, 0.25, 2])


def run(driver, duration, step):
    return driver.step(step, round(duration / step))


def relaxing():
    """Prothero and Robinson's problem, whose solution is sin(t) + u however stiff it is."""
    return continuous(
        "Relaxing",
        lambda s: {"der": [-s.rate * (s.x - ca.sin(s.t) - s.u) + ca.cos(s.t)]},
        states={"x": 0},
        inputs={"u": 0},
        parameters={"rate": 1},
    )


def pulses():
    """Four ways to write a pulse of area 1, each alone in its own indicators."""

    def equations(s):
        late, near = s.t - s.at, ca.fabs(s.t - s.at) - s.width / 2
        travelled, crest = s.clock - s.at, ca.cos(math.pi * s.width) - ca.cos(2 * math.pi * late)
        forms = [
            ([late, late - s.width], ca.logic_and(late > 0, late < s.width)),
            ([near, 1], near < 0),
            ([travelled**2 - s.width**2 / 4, 1], travelled**2 < s.width**2 / 4),
            ([crest, 1], crest < 0),
        ]
        indicators, active = ca.SX(2, 1), 0
        for index, (values, condition) in enumerate(forms):
            indicators += (s.form == index) * ca.vertcat(*values)
            active += (s.form == index) * condition
        return {"der": [active / s.width, 1], "indicators": [indicators]}

    return continuous(
        "Pulses",
        equations,
        states={"area": 0, "clock": 0},
        parameters={"form": 0, "at": 0.7, "width": 1e-4},
    )


def troubles():
    def equations(s):
        rates = [s.x**2, -10 * ca.sign(s.x), -1 / ca.sqrt(s.x), -1, -1, -1, -1]
        rate = sum(ca.if_else(s.case == index, rate, 0) for index, rate in enumerate(rates))
        return {
            "der": [rate],
            "out": {"root": ca.if_else(s.case == 3, ca.sqrt(s.x), 0)},
            "local": {"logarithm": ca.log(s.x)},
            "indicators": [s.x],
            "checks": {
                Assertion("x fell below 50% #1"): ca.logic_or(s.case != 4, s.x > 0.5),
                Assertion("x is low", fatal=False): ca.logic_or(s.case != 5, s.x > 0.5),
            },
        }

    return continuous("Troubles", equations, states={"x": 1}, parameters={"case": 0})


def looped():
    """z + z^3 = x, a steady start, and a second loop that loses its root when u < 0."""
    return continuous(
        "Looped",
        lambda s: {
            "der": [s.rate * (s.u - s.z)],
            "loop": [s.z + s.z**3 - s.x, s.root**2 - s.u],
            "initial": [s.x**2 - s.square],
            "out": {"y": s.z, "sqrt": ca.fabs(s.root)},
        },
        states={"x": 1},
        unknowns={"z": 0, "root": 0},
        inputs={"u": 1},
        parameters={"square": 100, "rate": 1},
    )


@STEPS
def test_the_answer_does_not_depend_on_the_communication_step(step):
    spring = run(Driver(oscillator()).start(), 4, step)
    assert spring["x"] == pytest.approx(math.cos(8), abs=1e-6)
    assert spring["energy"] == pytest.approx(2, abs=3e-6)


def test_times_that_are_off_by_rounding_neither_fail_nor_freeze():
    spring = Driver(oscillator()).start(time=5)
    for k in range(120):
        spring.fmu.doStep(5 + k / 60 + (-1) ** k * 1e-12, 1 / 60)
        assert spring["x"] == pytest.approx(math.cos(2 * (k + 1) / 60), abs=1e-6)


def test_the_error_follows_the_tolerance():
    def error(tolerance):
        return abs(Driver(oscillator()).start(tolerance=tolerance).step(10)["x"] - math.cos(20))

    errors = [error(tolerance) for tolerance in (1e-3, 1e-6, 1e-9, 1e-12)]
    assert errors[0] > 1e-5
    assert all(0 < error < 30 * 1e-3 ** (k + 1) for k, error in enumerate(errors))


@pytest.mark.parametrize("rate", [1, 400, 1000, 3000, 1e4, 1e6, 1e10])
@pytest.mark.parametrize("step", [1e-3, 0.5])
def test_any_stiffness(rate, step):
    """At the last rate an explicit method would need billions of steps."""
    assert run(Driver(relaxing()).set(rate=rate).start(), 2, step)["x"] == pytest.approx(
        math.sin(2), abs=5e-7
    )


@pytest.mark.parametrize("rate", [10, 380, 1000, 2785, 1e4, 1e7])
def test_an_input_that_jumps_at_every_step(rate):
    lag, random, offset = Driver(relaxing()).set(rate=rate).start(), np.random.default_rng(1), 0
    for k in range(300):
        u = random.normal() * 10.0 ** random.integers(-6, 1)
        offset = u + (offset - u) * math.exp(-rate * 1e-3)
        x = lag.set(u=u).step(1e-3)["x"]
        assert x == pytest.approx(math.sin((k + 1) * 1e-3) + offset, abs=1e-6)


def test_van_der_pol_goes_in_and_out_of_stiffness():
    def rates(x, v):
        return [v, 1e4 * ((1 - x**2) * v - x)]

    model = continuous("Pol", lambda s: {"der": rates(s.x, s.v)}, states={"x": 2, "v": 0})
    truth = solve_ivp(lambda _, y: rates(*y), (0, 2), [2, 0], "LSODA", rtol=1e-11, atol=1e-11)
    for step in (1e-3, 2):
        assert run(Driver(model).start(), 2, step)["x"] == pytest.approx(truth.y[0, -1], abs=5e-6)


def test_stiff_where_the_jacobian_does_not_exist():
    model = continuous(
        "Cusp",
        lambda s: {"der": [-1e9 * (s.x - ca.cos(s.t)) + ca.sqrt(s.still), 0]},
        states={"x": 1, "still": 0},
    )
    cusp = Driver(model).start().step(1)
    assert cusp["x"] == pytest.approx(math.cos(1), abs=1e-6)
    assert "has no derivative" in cusp.refuses(lambda: cusp.derivative("der(x)", {"still": 1}))


@pytest.mark.parametrize("form", range(4))
@pytest.mark.parametrize("step", [1e-3, 0.1, 1])
def test_a_short_pulse_is_not_stepped_over(form, step):
    random = np.random.default_rng(form)
    for at in [0.7, *random.uniform(0.1, 0.9, 5)]:
        width = 10 ** random.uniform(-5, -2)
        pulse = Driver(pulses()).set(form=form, at=at, width=width).start()
        assert run(pulse, 1, step)["area"] == pytest.approx(1, abs=1e-6), (at, width)


@pytest.mark.parametrize("step", [0.01, 3.7, 50])
def test_every_pulse_of_a_train_counts(step):
    train = Driver(pulses()).set(form=3, at=0.55, width=0.01).start()
    train.step(step, int(50 / step))
    assert train.step(50.01 - train.time)["area"] == pytest.approx(50, abs=1e-3)


def test_a_jump_late_in_a_long_run_is_found_as_finely_as_time_allows():
    pulse = Driver(pulses()).set(at=1e6 + 0.5, width=1e-3).start(time=1e6)
    assert pulse.step(1)["area"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("step", [1e-3, 2])
@pytest.mark.parametrize(
    ("case", "words", "time"),
    [
        (0, "'x' .* grows without bound", 1),
        (1, "'x' .* chatters", 0.1),
        (2, "'x' .* (NaN or infinite|jumps)", 2 / 3),
        (3, "'root' is NaN", 1),
        (4, "Assertion failed .*: x fell below 50%% ##1", 0.5),
    ],
)
def test_trouble_ends_in_a_message_with_the_variable_and_the_time(case, words, time, step):
    model = Driver(troubles()).set(case=case).start()
    message = model.refuses(lambda: run(model, 2, step))
    assert re.search(words, message)
    reported = float(re.search("t = ([^ ]+) s", message)[1])
    assert time - 1e-5 < reported < time + (0.01 if case < 3 else step + 1e-9)


def test_a_warning_is_logged_once_and_the_run_goes_on():
    model = Driver(troubles()).set(case=5).start().step(0.1, 9)
    assert model["x"] == pytest.approx(0.1)
    assert [message.endswith("x is low") for message in model.log] == [True]


def test_a_local_that_is_nan_fails_only_when_it_is_read():
    model = Driver(troubles()).set(case=6).start().step(2)
    assert model.refuses(lambda: model["logarithm"]) == "'logarithm' is NaN at t = 2 s."


@pytest.mark.parametrize("rate", [1, 1e8])
def test_loops_and_initial_equations(rate):
    model = Driver(looped()).set(u=0.25, rate=rate).start()
    assert (model["x"], model["y"], model["sqrt"]) == pytest.approx((10, 2, 0.5), rel=1e-12)
    truth = solve_ivp(
        lambda _, z: rate * (0.25 - z) / (1 + 3 * z**2),
        (0, 9),
        [2],
        "LSODA",
        rtol=1e-11,
        atol=1e-12,
    )
    assert model.step(3, 3)["y"] == pytest.approx(truth.y[0, -1], abs=1e-6)


def test_derivatives_go_through_loops():
    model = Driver(looped()).set(u=0.25, rate=3).start()
    assert model.derivative("y", {"x": 1}) == pytest.approx(1 / 13, rel=1e-12)
    assert model.derivative("der(x)", {"x": 13, "u": 2}) == pytest.approx(3, rel=1e-12)
    assert model.derivative("sqrt", {"u": 1}) == pytest.approx(1, rel=1e-12)


def test_equations_without_a_solution_are_reported():
    model = Driver(looped()).set(square=-1)
    assert "initial equations have no solution" in model.refuses(model.start)
    model = Driver(looped()).start().step(1).set(u=-1)
    assert "algebraic loop has no solution" in model.refuses(lambda: model.step(1))
    assert "t = 1 s" in model.log[-1]


def test_a_model_without_states():
    model = continuous("Static", lambda s: {"out": {"y": s.t * s.u}}, inputs={"u": 2})
    assert Driver(model).start(time=1).step(1e3, 2)["y"] == 4002


@pytest.mark.parametrize("rate", [10, 380, 1000, 2785, 1e7])
def test_a_loose_tolerance_holds_when_the_input_wanders_and_jumps(rate):
    lag = Driver(relaxing()).set(rate=rate).start(tolerance=1e-4)
    offset = 0
    for k in range(600):
        u = math.sin(k / 200) + (k > 300)
        offset = u + (offset - u) * math.exp(-rate * 1e-3)
        exact = math.sin((k + 1) * 1e-3) + offset
        # The tolerance is relative to the nominal value, which is 1, plus the state's size.
        assert lag.set(u=u).step(1e-3)["x"] == pytest.approx(exact, abs=2e-4 * (1 + abs(exact)))


def test_a_loose_tolerance_is_still_of_second_order():
    def error(step):
        spring = run(Driver(oscillator()).start(tolerance=1e-3), 4, step)
        return abs(spring["x"] - math.cos(8))

    assert error(4e-3) / error(2e-3) == pytest.approx(4, rel=0.1)
