"""Model Exchange, as an importer's solver uses it."""

import ctypes
import math

import casadi as ca
import fmpy
import numpy as np
import pytest

from fmu_driver import Driver, built
from fmu_models import continuous, oscillator

pytestmark = pytest.mark.parametrize("fmi", [2, 3])
OK, DISCARD = 0, 2


def draining():
    """A tank whose outflow z has z^2 = level, with a valve that shuts at half the level."""
    return continuous(
        "Draining",
        lambda s: {
            "der": [-s.z * (s.level > 0.5)],
            "loop": [s.z**2 - s.level],
            "out": {"level": s.level, "margin": ca.log(2 - s.level)},
            "indicators": [s.level - 0.5],
        },
        states={"level": 1},
        unknowns={"z": 1},
    )


def integrating(model, fmi):
    driver = Driver(model, fmi, exchange=True).start()
    driver.fmu.enterContinuousTimeMode()
    return driver


def vector_call(driver, name, *values):
    """The status and the vector. FMPy would raise on a Discard."""
    names = {"GetDerivatives": "GetContinuousStateDerivatives"} if driver.fmi == 3 else {}
    function = getattr(driver.fmu.dll, f"fmi{driver.fmi}{names.get(name, name)}")
    vector = (ctypes.c_double * len(values))(*values)
    status = function(ctypes.c_void_p(driver.fmu.component), vector, ctypes.c_size_t(len(values)))
    return status, list(vector)


def test_states_may_be_set_by_their_value_references(fmi):
    spring = integrating(oscillator(), fmi).set(x=3, v=5)
    assert vector_call(spring, "GetDerivatives", 0, 0) == (OK, [5, -12])
    slave = Driver(oscillator(), fmi).start()
    assert "cannot be set" in slave.refuses(lambda: slave.set(x=3))


def test_a_bad_trial_point_is_discarded_and_the_solver_may_try_again(fmi):
    tank = integrating(draining(), fmi)
    assert vector_call(tank, "SetContinuousStates", math.nan)[0] == DISCARD
    assert vector_call(tank, "SetContinuousStates", -1)[0] == OK
    assert vector_call(tank, "GetDerivatives", 0)[0] == DISCARD
    assert vector_call(tank, "GetEventIndicators", 0)[0] == DISCARD
    assert "algebraic loop" in tank.log[-1]
    vector_call(tank, "SetContinuousStates", 0.81)
    assert vector_call(tank, "GetDerivatives", 0) == (OK, [pytest.approx(-0.9)])


def test_an_accepted_point_that_is_bad_is_an_error(fmi):
    tank = integrating(draining(), fmi).set(level=3)
    assert tank.refuses(tank.fmu.completedIntegratorStep).startswith("'margin' is NaN")


def test_the_time_may_be_set_before_initialisation(fmi):
    clock = continuous("Clock", lambda s: {"out": {"y": 2 * s.t}})
    model = Driver(clock, fmi, exchange=True)
    model.fmu.setTime(4)
    assert model.start(4)["y"] == 8


def test_cvode_finds_the_event(fmi):
    result = fmpy.simulate_fmu(
        str(built(draining(), fmi)), fmi_type="ModelExchange", relative_tolerance=1e-9
    )
    shuts = 2 - math.sqrt(2)
    assert np.abs(result["time"] - shuts).min() < 1e-6
    expected = np.maximum((1 - result["time"] / 2) ** 2, 0.5)
    assert result["level"] == pytest.approx(expected, abs=1e-6)
