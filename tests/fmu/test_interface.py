"""What the FMI standards ask of an FMU, in both versions."""

import math
import re

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

from fmu_driver import Driver, built, unpack
from fmu_models import counter, hosted, oscillator

pytestmark = pytest.mark.parametrize("fmi", [2, 3])


def state_call(driver, name):
    """FMPy spells these with "state" or "State", depending on the version."""
    method = next(method for method in dir(driver.fmu) if method.lower() == name)
    return getattr(driver.fmu, method)


@pytest.mark.parametrize("model", [oscillator, counter, hosted])
def test_fmpy_finds_nothing(model, fmi):
    fmu = built(model(), fmi)
    assert validate_fmu(str(fmu)) == []
    xml = fmpy.read_model_description(fmu)
    assert not xml.coSimulation.needsExecutionTool
    assert (xml.modelExchange is not None) == (model is oscillator)
    marks = {2: '<Tool name="sideslip">', 3: '<Annotation type="org.sideslip">'}
    text = (unpack(fmu) / "modelDescription.xml").read_text()
    assert bool(re.search(rf"{marks[fmi]}\s*<Sampled", text)) == (model is not oscillator)


def test_dependencies_are_the_true_ones(fmi):
    def listed(unknowns):
        return {u.variable.name: {v.name for v in u.dependencies} for u in unknowns}

    xml = Driver(oscillator(), fmi).xml
    assert listed(xml.outputs) == {"x": {"x"}, "spring": {"x"}, "push": {"force"}}
    assert listed(xml.derivatives) == {"der(x)": {"v"}, "der(v)": {"x", "v", "force"}}
    initial = listed(xml.initialUnknowns)
    assert (initial["omega"], initial["spring"]) == ({"mass", "stiffness"}, {"stiffness"})
    xml = Driver(counter(), fmi).xml
    assert not any(listed(xml.outputs).values())
    outputs = listed(xml.initialUnknowns)
    assert outputs["sum"] == {"u", "hold", "gain"}
    assert (outputs["delayed"], outputs["when"]) == (set(), {"time"})


def test_units_are_defined(fmi):
    spring = Driver(oscillator(), fmi)
    units = {unit.name: unit.baseUnit for unit in spring.xml.unitDefinitions}
    assert (units["N/m"].kg, units["N/m"].m, units["N/m"].s) == (1, 0, -2)
    assert [spring.variables[name].unit for name in ("der(x)", "der(v)")] == ["m/s", "m/s2"]
    assert spring.variables["omega"].variability == "tunable"


@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_fmpy_simulates_it(interface, fmi):
    result = fmpy.simulate_fmu(
        str(built(oscillator(), fmi)),
        fmi_type=interface,
        start_time=1,
        stop_time=4,
        output_interval=0.1,
        relative_tolerance=1e-9,
        start_values={"mass": 0.25, "force": 2},
    )
    assert result["x"] == pytest.approx(0.5 + 0.5 * np.cos(4 * (result["time"] - 1)), abs=2e-6)


def test_derived_parameters_and_outputs_are_never_stale(fmi):
    spring = Driver(oscillator(), fmi).set(mass=4).enter()
    assert (spring["omega"], spring["spring"]) == (1, 4)
    assert (spring.set(stiffness=16)["omega"], spring["spring"]) == (2, 16)
    spring.fmu.exitInitializationMode()
    x = spring.step(1)["x"]
    spring.set(stiffness=36, force=1)
    assert (spring["omega"], spring["x"], spring["spring"], spring["push"]) == (3, x, 36 * x, 2)


def test_directional_derivatives_are_exact(fmi):
    spring = Driver(oscillator(), fmi).set(mass=2, damping=3).start().step(0.3)
    assert spring.derivative("der(v)", {"x": 1}) == pytest.approx(-2, rel=1e-15)
    assert spring.derivative("der(v)", {"v": 2, "force": 10}) == 2
    assert (spring.derivative("x", {"x": 5}), spring.derivative("push", {"x": 1})) == (5, 0)
    assert "not 'mass'" in spring.refuses(lambda: spring.derivative("x", {"mass": 1}))


@pytest.mark.parametrize(
    ("model", "source", "outputs"),
    [(oscillator, "force", ["x", "energy", "time"]), (counter, "u", ["sum", "delayed", "when"])],
)
def test_a_restored_or_reset_instance_repeats_bit_for_bit(model, source, outputs, fmi):
    def go_on(driver, time):
        driver.time = time
        steps = (driver.set(**{source: math.sin(k)}).step(0.007) for k in range(30))
        return [[driver[name] for name in outputs] for driver in steps]

    one = Driver(model(), fmi).start()
    first_part, time = go_on(one, 0), one.time
    state = state_call(one, "getfmustate")()
    second_part = go_on(one, time)
    state_call(one, "setfmustate")(state)
    assert go_on(one, time) == second_part != first_part

    data, other = state_call(one, "serializefmustate")(state), Driver(model(), fmi)
    state_call(other, "setfmustate")(state_call(other, "deserializefmustate")(data))
    assert go_on(other, time) == second_part
    damaged = data[:-1] + bytes([data[-1] ^ 1])
    assert "damaged" in other.refuses(lambda: state_call(other, "deserializefmustate")(damaged))

    other.fmu.reset()
    assert go_on(other.start(), 0) == first_part


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda d: d.set(mass=0), "Parameter 'mass' must be at least 0.1, not 0."),
        (lambda d: d.set(mass=101), "Parameter 'mass' must be at most 100, not 101."),
        (lambda d: d.set(damping=math.nan), "Parameter 'damping' is NaN."),
        (lambda d: d.set(stiffness=-1).start(), "Parameter 'omega' is NaN."),
        (lambda d: d.set(force=math.nan), "'force' is NaN at t = 0 s."),
        (lambda d: d.set(omega=1), "'omega' is calculated by the FMU and cannot be set."),
        (lambda d: d.start().set(mass=2), "'mass' cannot be changed after initialisation."),
        (lambda d: d.step(1), "DoStep cannot be called before initialisation."),
        (lambda d: d.enter().step(1), "DoStep cannot be called in Initialization Mode."),
        (lambda d: d.start().start(), "cannot be called in Step Mode."),
        (lambda d: d.start().fmu.terminate() or d.step(1), "called after termination."),
        (lambda d: d.start().fmu.doStep(1, 1), "must start at t = 0 s, not at 1 s."),
        (lambda d: d.start().step(-1), "must be positive and finite, not -1."),
        (lambda d: d.start(tolerance=-1), "must lie between 0 and 1, not -1."),
        (lambda d: d.start().fmu.getBoolean([1]), "'force' is of type Real, not Boolean."),
        (lambda d: d.start().fmu.getBoolean([999]), "No variable has the value reference 999."),
    ],
)
def test_a_refused_call_says_why_and_a_reset_recovers(action, message, fmi):
    spring = Driver(oscillator(), fmi)
    assert spring.refuses(lambda: action(spring)).endswith(message)
    assert "after an error" in spring.refuses(lambda: spring.set(force=1))
    spring.fmu.reset()
    assert spring.start().step(1)["x"] == pytest.approx(math.cos(2), abs=1e-6)


def test_each_interface_refuses_the_calls_of_the_other(fmi):
    slave = Driver(oscillator(), fmi).start()
    name = f"fmi{fmi}EnterContinuousTimeMode"
    assert getattr(slave.fmu.dll, name)(fmpy.fmi2.fmi2Component(slave.fmu.component)) == 3
    assert slave.log == [f"{name} cannot be called in Step Mode."]
    with pytest.raises(Exception, match="instantiate"):
        Driver(counter(), fmi, exchange=True)
