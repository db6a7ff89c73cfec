"""Names, types, arrays, units and start values."""

import math

import numpy as np
import pytest

from master_probe import TYPED, probe, system_of
from sideslip._base.errors import InputError, SideslipWarning
from sideslip._master.inspection import inspect_fmu
from sideslip._master.system import System

versions = pytest.mark.parametrize("version", [2, 3])
interfaces = pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])


@versions
@interfaces
def test_integers_booleans_and_strings(version, interface):
    given = {"whole_in": 6, "flag_in": True, "label": "four"}
    system = system_of(fmu=probe(version, interface), a=given, b={}, c={})
    system.connect("a.whole_out", "b.whole_in")
    system.connect("a.flag_out", "b.flag_in")
    system.connect("a.clock", "c.whole_in", gain=10, offset=0.4)
    names = ["b.whole_out", "b.flag_out", "a.label_length", "c.whole_out"]
    assert system.run(0.3, record=names).data[-1].tolist() == [0.3, 8, 1, 4, 4]


@pytest.mark.parametrize("kind", TYPED)
def test_each_numeric_type_of_fmi_3_passes_its_extremes(kind):
    if kind == "Float32":
        values = [-0.15625, 2.0**100]
    else:
        limits = np.iinfo(kind.lower())
        values = [max(limits.min, -(2**53)), min(limits.max, 2**53)]
    for value in values:
        system = system_of(fmu=probe(3), a={f"{kind}_in": value}, b={})
        system.connect(f"a.{kind}_out", f"b.{kind}_in")
        assert system.run(0.1)[f"b.{kind}_out"].tolist() == [value, value]


def test_arrays_connect_whole_or_by_element():
    system = system_of(
        fmu=probe(3), a={"array_in": [1, 2, 3, 4], "size": 4}, b={"size": 4}, c={"array_in[3]": 7}
    )
    system.connect("a.array_out", "b.array_in", gain=10)
    system.connect("b.array_out[4]", "c.array_in[1]")
    result = system.run(0.1, record={"b": "b.array_out", "c": "c.array_out"})
    assert result.names == ("time", "b[1]", "b[2]", "b[3]", "b[4]", "c[1]", "c[2]", "c[3]")
    assert result.data[-1, 1:].tolist() == [10, 31, 52, 73, 73, 1, 9]


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("a.clok", "b.u", "'a' has no variable 'clok'. Did you mean 'clock'"),
        ("aa.y", "b.u", "no component 'aa'. Did you mean 'a'"),
        ("clock", "b.u", r"write \"component\.variable\"\. Did you mean '.\.clock'"),
        ("b.u", "a.y", r"b\.u is not an output"),
        ("a.y", "b.double_gain", r"b\.double_gain is not an input"),
        ("a.y", "b.bias", r"b\.bias is a fixed parameter, so it cannot follow a\.y"),
        ("a.x", "a.u", r"a\.u already has a source, b\.y"),
        ("a.array_out", "b.u", r"shape \(3,\)"),
        ("a.array_out[4]", "b.u", "no such element"),
        ("a.array_out[0]", "b.u", "counted from 1"),
        (None, "b.u", "Expected a name"),
    ],
)
def test_a_wrong_connection_is_refused(source, target, message):
    system = system_of(fmu=probe(3), a={}, b={})
    system.connect("b.y", "a.u")
    with pytest.raises(InputError, match=message):
        system.connect(source, target)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"double_gain": 1.0}, "calculated by the FMU"),
        ({"y": 1.0}, "calculated by the FMU"),
        ({"gian": 1.0}, "Did you mean 'gain'"),
        ({"gain": math.nan}, "not nan"),
        ({"gain": [1]}, "expected a number"),
        ({"u": math.inf}, "finite"),
        ({"whole_in": 1.5}, "whole number"),
        ({"Int8_in": 128}, "does not fit"),
        ({"UInt64_in": -1}, "does not fit"),
        ({"Float32_in": 1e300}, "does not fit"),
        ({"flag_in": 2}, "true or false"),
        ({"label": 3}, "expected text"),
        ({"array_in": [1, 2]}, r"shape \(3,\)"),
        ({"size": 17}, "at most 16"),
    ],
)
def test_a_wrong_start_value_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        System().add("a", probe(3), parameters)


def test_a_calculated_parameter_follows_its_parameter():
    assert system_of(a={"gain": 4}).run(0, record="a.double_gain")["a.double_gain"].tolist() == [8]


def test_an_enumeration_takes_a_name():
    types = """<TypeDefinitions><SimpleType name="Gear"><Enumeration>
        <Item name="low" value="1"/><Item name="high" value="5"/>
        </Enumeration></SimpleType></TypeDefinitions><ModelVariables>"""
    integer = 'variability="discrete"><Integer start="0"/>'
    enumeration = 'variability="discrete"><Enumeration declaredType="Gear" start="1"/>'
    fmu = probe(edits=[("<ModelVariables>", types), (integer, enumeration)])
    assert system_of(fmu=fmu, a={"whole_in": "high"}).run(0)["a.whole_out"].tolist() == [6]
    with pytest.raises(InputError, match="Did you mean 'high'"):
        system_of(fmu=fmu, a={"whole_in": "hihg"})


def test_aliases_and_names_as_openmodelica_writes_them():
    aliases = """<ScalarVariable name="der(a.b[1].c)" valueReference="1" causality="output"><Real/>
        </ScalarVariable><ScalarVariable name="port.u" valueReference="0" causality="input">
        <Real start="0"/></ScalarVariable></ModelVariables>"""
    fmu = probe(edits=[("</ModelVariables>", aliases)])
    system = system_of(fmu=fmu, **{"car": {"bias": 2.0}, "car.left": {}})
    system.connect("car.der(a.b[1].c)", "car.left.port.u")
    with pytest.raises(InputError, match=r"already has a source \(as car\.left\.port\.u\)"):
        system.connect("car.x", "car.left.u")
    result = system.run(0.1)
    assert result["car.left.der(a.b[1].c)"].tolist() == result["car.left.y"].tolist() == [2, 2]


def passed(source_unit, target_unit, edits=(), **scaling):
    system = System(0.1)
    system.add("a", probe(units={"y": source_unit}, edits=edits), {"bias": 36.0})
    system.add("b", probe(units={"u": target_unit}))
    system.connect("a.y", "b.u", **scaling)
    return system.run(0.1)["b.y"][-1]


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("km/h", "m/s", 10),
        ("deg", "rad", math.pi / 5),
        ("degC", "K", 309.15),
        ("", "m/s", 36),
        ("m/s", "", 36),
        ("furlong", "furlong", 36),
    ],
)
def test_units_convert_on_a_connection(source, target, expected):
    assert passed(source, target) == pytest.approx(expected, rel=1e-15)


def test_an_fmus_own_definition_of_a_unit_wins():
    gram = '<UnitDefinitions><Unit name="g"><BaseUnit kg="1" factor="0.001"/></Unit>'
    edits = [("<ModelVariables>", f"{gram}</UnitDefinitions><ModelVariables>")]
    assert passed("g", "kg", edits) == pytest.approx(0.036)


def test_a_temperature_difference_takes_no_offset():
    assert passed("degC", "K", [('unit="degC"', 'unit="degC" relativeQuantity="true"')]) == 36


def test_different_dimensions_are_refused_unless_a_gain_is_given():
    with pytest.raises(InputError, match=r"a\.y is in 'N' and b\.u in 'm/s'"):
        passed("N", "m/s")
    assert passed("N", "m/s", gain=1) == 36
    assert passed("km/h", "m/s", offset=1) == 37
    with pytest.raises(InputError, match="finite numbers"):
        passed("N", "N", gain=math.nan)


def test_an_unknown_unit_passes_with_a_warning():
    with pytest.warns(SideslipWarning, match="'furlong' is not defined"):
        assert passed("furlong", "m") == 36


def test_units_in_start_values_and_in_the_result():
    system = system_of(fmu=probe(units={"u": "m/s", "x": "m"}), a={"u": "36 km/h"})
    record = {"x": "a.x", "back": ("a.x", -1), "mm": ("a.x", 1000, 5, "mm"), "odd": ("a.x", 3)}
    result = system.run(1, record=record)
    assert result.data[-1] == pytest.approx([1, 10, -10, 10005, 30])
    assert result.units == {"time": "s", "x": "m", "back": "m", "mm": "mm", "odd": ""}


def test_connecting_by_name():
    giver = probe(edits=[('name="u"', 'name="v"'), ('name="y"', 'name="u"')])
    system = system_of(taker={})
    system.add("giver", giver, {"bias": 5.0})
    system.add("rival", giver, {"bias": 7.0})
    with pytest.raises(InputError, match=r"taker\.u could come from giver\.u or rival\.u"):
        system.connect_by_name()
    system.connect("rival.u", "taker.u")
    system.connect_by_name()
    assert system.run(0)["taker.y"].tolist() == [7]


def test_a_wrong_system_is_refused():
    with pytest.raises(InputError, match="Did you mean 'jacobi'"):
        System(coupling="Jacobi")
    with pytest.raises(InputError, match="no components"):
        System().run(1)
    with pytest.raises(InputError, match="already a component 'a'"):
        system_of(a={}).add("a", probe())
    with pytest.raises(InputError, match="cannot be called 'time'"):
        system_of(a={}).run(1, record={"time": "a.clock"})


@versions
def test_inspecting(version):
    info = inspect_fmu(probe(version, units={"y": "m"}))
    assert (info.version, info.interface, info.sampled) == (version, "CoSimulation", False)
    assert (info.outputs["y"].unit, info.parameters["gain"].start) == ("m", 1)
    assert info.inputs["flag_in"].start == 0
    assert "double_gain" not in info.parameters


@pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
def test_a_local_variable_feeds_an_input_and_an_output_a_tunable_parameter(interface):
    system = system_of(fmu=probe(2, interface), a={"label": "four"}, b={})
    system.connect("a.label_length", "b.u")
    system.connect("a.clock", "b.gain", gain=10)
    assert system.run(0.3)["b.y"] == pytest.approx([0, 4, 8, 12])
