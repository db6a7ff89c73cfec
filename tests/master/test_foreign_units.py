"""The units that other tools' FMUs define: on connections, in maps and in start values."""

import math

import pytest

import sideslip
from master_template import alone, car, fmu, real, ssd
from sideslip import InputError, SideslipWarning, System

UNITS = """<UnitDefinitions>
<Unit name="g"><BaseUnit kg="1" factor="0.001"/></Unit>
<Unit name="l"><BaseUnit m="3" factor="0.001"/></Unit>
<Unit name="K"><BaseUnit K="1"/><DisplayUnit name="degF" factor="1.8" offset="-459.67"/></Unit>
<Unit name="rad/s"><BaseUnit s="-1"/><DisplayUnit name="tpm" factor="9.549296585513721"/></Unit>
</UnitDefinitions>"""
SPEEDS = [
    ("1/min", 's="-1" factor="0.016666666666666666"'),
    ("1/min", 's="-1" factor="0.10471975511965977"'),
    ("1/min", None),
    ("rpm", 's="-1" factor="0.016666666666666666"'),
    ("rpm", 's="-1" rad="1" factor="0.10471975511965977"'),
    ("Umdrehungen", 's="-1" factor="0.016666666666666666"'),
]


def defined(name, base):
    inner = f"<BaseUnit {base}/>" if base else ""
    return f'<UnitDefinitions><Unit name="{name}">{inner}</Unit></UnitDefinitions>'


def copier(path, attributes, head=UNITS, causality="parameter"):
    variables = real("u", 0, causality, attributes) + real("y", 1, "output", attributes)
    return fmu(path, variables, head=head, calc="r[1] = r[0];")


def coupled(tmp_path, unit, base, value):
    system = System(0.1)
    system.add("a", copier(tmp_path / "a.fmu", f'unit="{unit}"', defined(unit, base)), {"u": value})
    system.add("b", copier(tmp_path / "b.fmu", 'unit="rad/s"', causality="input"))
    system.connect("a.y", "b.u")
    return system.run(0.2)["b.y"][-1]


@pytest.mark.parametrize(("unit", "base"), SPEEDS)
def test_a_revolution_is_two_pi_on_a_connection(tmp_path, unit, base):
    assert coupled(tmp_path, unit, base, 3000) == pytest.approx(100 * math.pi)


@pytest.mark.parametrize(("unit", "value"), [("Hz", 100 * math.pi), ("1/s", 50)])
def test_an_ambiguous_radian_is_pointed_out(tmp_path, unit, value):
    with pytest.warns(SideslipWarning, match=f"'{unit}' is taken"):
        assert coupled(tmp_path, unit, 's="-1"', 50) == pytest.approx(value)


@pytest.mark.parametrize(("unit", "base"), SPEEDS)
def test_a_revolution_is_two_pi_in_a_map(tmp_path, unit, base):
    variables = car() + real("n", 12, "output", f'unit="{unit}"')
    path = fmu(tmp_path / "a.fmu", variables, head=defined(unit, base), calc="r[12] = 600;")
    run = sideslip.run({"duration": 0.01, "plant": {"model": path, "map": {"wheel_speed_fl": "n"}}})
    assert run["wheel_speed_fl"][-1] == pytest.approx(20 * math.pi)


def test_a_revolution_is_two_pi_in_an_ssp(tmp_path):
    variables = real("y", 12, "output", 'unit="1/min"')
    fmu(tmp_path / "a.fmu", variables, head=defined(*SPEEDS[0]), calc="r[12] = 600;")
    copier(tmp_path / "b.fmu", 'unit="rad/s"', causality="input")
    wire = '<Connection startElement="a" startConnector="y" endElement="b" endConnector="u"/>'
    run = sideslip.run(ssd(tmp_path, "a", "b", connections=wire))
    assert run["b.y"][-1] == pytest.approx(20 * math.pi)


@pytest.mark.parametrize(
    ("attributes", "text", "value"),
    [
        ('unit="g"', "0.5 kg", 500),
        ('unit="kg"', "500 g", 0.5),
        ('unit="l"', "40 l", 40),
        ('unit="m3"', "40 l", 0.04),
        ('unit="K"', "32 degF", 273.15),
        ('unit="K"', "5 degC", 278.15),
        ('unit="K" relativeQuantity="true"', "5 degC", 5),
        ('unit="K" relativeQuantity="true"', "9 degF", 5),
        ('unit="rad/s"', "60 tpm", math.tau),
        ('unit="rad/s"', "60 1/min", math.tau),
        ('unit="1/min"', "60 rpm", 60),
        ('unit="1/min"', "1 Hz", 60),
    ],
)
def test_a_start_value_is_read_in_the_fmus_units(tmp_path, attributes, text, value):
    path = copier(tmp_path / "a.fmu", attributes)
    assert alone(path, {"u": text}) == pytest.approx(value)
    plant = {"model": "single_track"}
    scenario = {"duration": 0.01, "vehicle": "elmi_suv", "plant": plant}
    run = sideslip.run(
        scenario | {"estimator": {"type": path, "parameters": {"u": text}, "map": {"z": "y"}}}
    )
    assert run["z"][-1] == pytest.approx(value)


def test_a_gram_is_no_acceleration(tmp_path):
    with pytest.raises(InputError, match="does not convert"):
        alone(copier(tmp_path / "a.fmu", 'unit="g"'), {"u": "1 m/s2"})


def test_a_signal_of_the_users_own_is_converted_unless_a_map_scales_it(tmp_path):
    writer = {"type": copier(tmp_path / "a.fmu", 'unit="rpm"'), "parameters": {"u": 60}}
    reader = {"type": copier(tmp_path / "b.fmu", 'unit="rad/s"', causality="input")}
    scenario = {"duration": 0.01, "vehicle": "elmi_suv", "plant": {"model": "single_track"}}
    scenario["estimator"] = writer | {"map": {"engine": "y"}}
    for entry, value in (("u", math.tau), ({"name": "u", "gain": 0.1}, 6)):
        scenario["controller"] = reader | {
            "map": {"engine": entry, "yaw_moment_cmd": {"name": "y", "unit": "N.m"}}
        }
        assert sideslip.run(scenario)["yaw_moment_cmd"][-1] == pytest.approx(value)
