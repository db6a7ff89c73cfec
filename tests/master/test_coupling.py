"""Time, order, multi-rate and initialisation, against closed forms and a loop in plain Python."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from master_probe import probe, system_of
from sideslip._base.errors import InputError, SideslipWarning
from sideslip._master.system import System


@pytest.mark.parametrize("version", [2, 3])
def test_a_row_for_each_step_with_exact_times(version):
    result = system_of("1 ms", fmu=probe(version), a={"u": 2.0, "x": 1.0}).run(0.1)
    assert result.time.tolist() == [n / 1000 for n in range(101)]
    assert result["a.x"] == pytest.approx(1 + 2 * result.time)
    assert result["a.steps"].tolist() == list(range(101))


def test_a_sixtieth_of_a_second_does_not_drift():
    result = system_of(1 / 60, a={}).run(3600, record_step=1, record=["a.clock", "a.steps"])
    assert result.time.tolist() == list(range(3601))
    assert result["a.clock"] == pytest.approx(result.time, abs=1e-12)
    assert result["a.steps"][-1] == 216000


def test_a_start_time_reaches_the_fmu():
    system = System(0.5, start_time=10)
    system.add("a", probe())
    result = system.run(1)
    assert result.time.tolist() == result["a.clock"].tolist() == [10, 10.5, 11]


def test_no_duration_gives_the_first_row():
    assert system_of(a={"bias": 3.0}).run(0)["a.y"].tolist() == [3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": 0.25}, "duration: 0.25 s is not a whole number .* Use 0.2 or 0.3 s"),
        ({"duration": 1, "record_step": 0.15}, "record_step: 0.15 s is not a whole"),
        ({"duration": 1, "record_step": 0.01}, "Use 0.1 s"),
        ({"duration": 1, "record_step": 0}, "must be positive"),
        ({"duration": -1}, "must be positive"),
        ({"duration": math.nan}, "not nan"),
        ({"duration": math.inf}, "finite"),
        ({"duration": "3 kg"}, "does not convert"),
        ({"duration": 1e300}, "past the limit"),
        ({"duration": 1e9}, "GiB.*record_step"),
    ],
)
def test_times_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        system_of(a={}).run(**arguments)


@pytest.mark.parametrize("step", [0, -1, math.nan, math.inf, 1e-300, "fast", None])
def test_a_bad_step_is_refused(step):
    with pytest.raises(InputError, match="step"):
        System(step)


def test_a_period_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match=r"a\.period: 0\.25 s is not a whole"):
        System(0.1).add("a", probe(), period=0.25)


@pytest.mark.parametrize("order", list(itertools.permutations("abc")))
def test_gauss_seidel_has_no_lag_in_a_chain_however_it_was_added(order):
    system = system_of(**{name: {} for name in order})
    system.connect("a.clock", "b.u")
    system.connect("b.y", "c.u")
    result = system.run(1)
    assert result["c.y"] == pytest.approx(result.time)
    assert system.lags() == result.lags == ()


def test_jacobi_lags_one_step_on_each_connection():
    system = system_of(coupling="jacobi", a={}, b={}, c={})
    system.connect("a.clock", "b.u")
    system.connect("b.y", "c.u")
    result = system.run(1, record=["c.y", "c.u", "b.y"])
    assert result["c.y"] == pytest.approx(np.maximum(result.time - 0.2, 0))
    assert result["c.u"].tolist() == result["b.y"].tolist()
    assert result.lags == (("a.clock", "b.u"), ("b.y", "c.u"))


def test_a_loop_lags_where_it_returns_to_the_first_component():
    system = system_of(c={}, a={}, b={})
    for source, target in ("ab", "bc", "ca"):
        system.connect(f"{source}.x", f"{target}.u")
    assert system.lags() == (("b.x", "c.u"),)


def test_a_sampled_chain_acts_on_the_plant_at_once():
    system = System(0.1)
    system.add("plant", probe(), {"x": 1.0})
    system.add("actuator", probe(), sampled=True)
    system.add("controller", probe(), {"gain": -2.0}, sampled=True)
    system.connect("plant.x", "controller.u")
    system.connect("controller.y", "actuator.u")
    system.connect("actuator.y", "plant.u")
    result = system.run(1, record={"x": "plant.x", "u": "plant.u"})
    assert result["x"] == pytest.approx(0.8 ** np.arange(11))
    assert result["u"].tolist() == (-2 * result["x"]).tolist()  # in the last row too
    assert result.lags == ()


def test_a_slow_sampled_component_holds_its_output():
    system = system_of(a={})
    system.add("b", probe(), period=0.3, sampled=True)
    system.connect("a.steps", "b.u")
    result = system.run(0.7, record=["b.y", "b.u", "b.steps"])
    assert result["b.y"].tolist() == result["b.u"].tolist() == [0, 0, 0, 3, 3, 3, 6, 6]
    assert result["b.steps"][-1] == 3


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
def test_a_slow_continuous_component_never_shows_the_future(coupling):
    system = System(0.1, coupling)
    system.add("a", probe(), period=0.3)
    assert system.run(0.7)["a.clock"] == pytest.approx([0, 0, 0, 0.3, 0.3, 0.3, 0.6, 0.6])


def oscillator_error(step, coupling):
    system = system_of(step, coupling, position={"x": 1.0}, speed={})
    system.connect("speed.x", "position.u")
    system.connect("position.x", "speed.u", gain=-1)
    return abs(system.run(1)["position.x"][-1] - math.cos(1))


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
def test_the_coupling_converges_at_first_order(coupling):
    ratio = oscillator_error(0.002, coupling) / oscillator_error(0.001, coupling)
    assert ratio == pytest.approx(2, abs=0.01)


@given(
    members=st.lists(st.tuples(st.integers(0, 5), st.integers(1, 4)), min_size=1, max_size=6),
    record_period=st.integers(1, 5),
)
def test_multirate_jacobi_equals_a_plain_loop(members, record_period):
    sources = [source % len(members) for source, _ in members]
    system = System(0.25, "jacobi")
    for i, (_, period) in enumerate(members):
        system.add(f"c{i}", probe(), {"x": i + 1.0}, period=period * 0.25)
    for i, source in enumerate(sources):
        system.connect(f"c{source}.x", f"c{i}.u", gain=-0.5, offset=0.125)
    shown = [i + 1.0 for i in range(len(members))]
    ahead, rows = list(shown), []
    for tick in range(25):
        shown = [ahead[i] if tick % p == 0 else shown[i] for i, (_, p) in enumerate(members)]
        rows.append(shown)
        for i, (_, period) in enumerate(members):
            if tick % period == 0:
                ahead[i] += period * 0.25 * (-0.5 * shown[sources[i]] + 0.125)
    result = system.run(6, record_period * 0.25, [f"c{i}.x" for i in range(len(members))])
    assert result.data[:, 1:] == pytest.approx(np.array(rows[::record_period]), rel=1e-13)


@given(
    members=st.lists(
        st.tuples(st.integers(0, 5), st.integers(1, 4), st.booleans()), min_size=1, max_size=6
    ),
    record_period=st.integers(2, 5),
)
def test_recording_less_often_changes_no_value(members, record_period):
    system = System(0.25)
    for i, (_, period, sampled) in enumerate(members):
        system.add(f"c{i}", probe(), {"x": i + 1.0}, period=period * 0.25, sampled=sampled)
    for i, (source, _, _) in enumerate(members):
        system.connect(f"c{source % len(members)}.x", f"c{i}.u", gain=-0.5)
    sparse = system.run(6, record_period * 0.25)
    assert sparse.data.tobytes() == system.run(6).data[::record_period].tobytes()


@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 2), st.integers(0, 6)), max_size=12))
def test_only_connections_within_a_loop_lag(wires):
    system = system_of(**{f"c{i}": {} for i in range(7)})
    reaches = np.eye(7, dtype=int)
    for (target, port), source in {(t, p): s for t, p, s in sorted(wires)}.items():
        system.connect(f"c{source}.x", f"c{target}.{('u', 'whole_in', 'flag_in')[port]}")
        reaches[source, target] = 1
    reaches = np.linalg.matrix_power(reaches, 7)
    assert all(reaches[int(target[1]), int(source[1])] for source, target in system.lags())


def test_signals_are_read_only_when_needed():
    result = system_of(a={}).run(10, record_step=1, record=["a.x", "a.reads"])
    assert result["a.reads"].tolist() == list(range(1, 12))


@pytest.mark.parametrize("coupling", ["gauss_seidel", "jacobi"])
def test_initial_values_pass_down_a_chain(coupling):
    system = system_of(coupling=coupling, c={"gain": 3.0}, b={"gain": 2.0}, a={"bias": 1.0})
    system.connect("a.y", "b.u")
    system.connect("b.y", "c.u")
    assert system.run(0)["c.y"].tolist() == [6]


def test_an_algebraic_loop_settles_at_its_fixed_point():
    system = system_of(a={"gain": 0.5, "bias": 1.0}, b={})
    system.connect("a.y", "b.u")
    system.connect("b.y", "a.u")
    assert system.run(0)["b.y"] == pytest.approx([2], rel=1e-12)


@pytest.mark.parametrize("gain", [1.0, -1.0, 30.0])
def test_a_loop_that_cannot_settle_is_opened_with_a_warning(gain):
    system = system_of(a={"gain": gain, "bias": 1.0, "u": 2.0}, b={})
    system.connect("a.y", "b.u")
    system.connect("b.y", "a.u")
    with pytest.warns(SideslipWarning, match=r"do not settle in the loop through b\.y -> a\.u"):
        assert system.run(0)["b.y"].tolist() == [2 * gain + 1]


def test_a_long_chain_needs_no_recursion():
    system = system_of(**{f"c{i}": {"bias": 1.0} for i in reversed(range(1500))})
    for i in range(1499):
        system.connect(f"c{i}.y", f"c{i + 1}.u")
    assert system.run(0.1, record=["c1499.y"])["c1499.y"].tolist() == [1500, 1500]
