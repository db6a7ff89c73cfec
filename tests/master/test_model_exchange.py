"""The solver and its events, against closed forms."""

import numpy as np
import pytest

import sideslip
from master_probe import probe, system_of
from sideslip._master.system import System


@pytest.fixture(params=[2, 3])
def fmu(request):
    return probe(request.param, "ModelExchange")


@pytest.mark.parametrize("step", [0.001, 1 / 60, 1])
@pytest.mark.parametrize("rate", [3.0, 1e7])
def test_a_lag_is_right_at_any_step_also_when_stiff(fmu, step, rate):
    result = system_of(step, fmu=fmu, a={"u": rate, "rate": rate}).run(2)
    assert result["a.x"] == pytest.approx(1 - np.exp(-rate * result.time), abs=1e-6)


@pytest.mark.parametrize("step", [0.01, 0.25, 2.2])
def test_state_events_are_found_within_a_step(fmu, step):
    result = system_of(step, fmu=fmu, a={}).run(11, record=["a.height", "a.bounces"])
    since_top = (result.time + 0.5) % 1 - 0.5
    assert result["a.height"] == pytest.approx(1 - 4 * since_top**2, abs=2e-4)
    assert result["a.bounces"][-1] == 11


@pytest.mark.parametrize("step", [0.1, 1])
def test_time_events_show_in_the_row_of_their_time(fmu, step):
    result = system_of(step, fmu=fmu, a={}).run(3, record=["a.ticks"])
    assert result["a.ticks"].tolist() == np.floor(result.time / 0.3 + 1e-9).tolist()


def test_a_jump_of_an_input_across_an_indicator_is_an_event(fmu):
    system = system_of(0.01, "jacobi", fmu, a={})
    system.add("source", probe())
    system.connect("source.steps", "a.u", gain=0.4)
    result = system.run(0.06, record=["a.crossings", "a.x"])
    assert result["a.crossings"].tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert result["a.x"][-1] == pytest.approx(0.004 * 15)


def test_both_interfaces_agree_in_a_loop(fmu):
    results = []
    for source in (fmu, probe()):
        system = system_of(0.01, fmu=source, position={"x": 1.0}, speed={})
        system.connect("speed.x", "position.u")
        system.connect("position.x", "speed.u", gain=-1)
        results.append(system.run(3)["position.x"])
    assert results[0] == pytest.approx(results[1], abs=1e-7)


GUST = """model Gust
  parameter Real begin = 2.903, force = 33;
  output Real v(start=0, fixed=true);
equation
  der(v) = if time > begin and time < begin + 0.004 then force else 0;
end Gust;
"""


def test_a_derivative_that_jumps_on_a_step_boundary_is_integrated(tmp_path):
    (tmp_path / "Gust.mo").write_text(GUST)
    fmu = tmp_path / "gust.fmu"
    sideslip.export_plant(tmp_path / "Gust.mo", fmu)
    for begin in (0.0, 0.25, 2.903, 2.9035, 17.001):
        for force in (33.0, 1e5):
            system = System(0.001)
            system.add("m", fmu, {"begin": begin, "force": force}, interface="model_exchange")
            end = system.run(round(begin + 0.1, 1))["m.v"][-1]
            assert end == pytest.approx(0.004 * force, rel=1e-5)
