import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sideslip._base.errors import SideslipWarning
from sideslip._base.units import UnitError, conversion, to_si


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("72 km/h", "m/s", 20),
        ("50 mph", "m/s", 22.352),
        ("180°", "rad", math.pi),
        ("2 kN/deg", "N/rad", 2000 * 180 / math.pi),
        ("0,5 g", "m/s2", 4.905),
        ("1.5e3 kg*m²", "kg.m2", 1500),
        ("3 kN·m", "N.m", 3000),
        ("60 rpm", "rad/s", 2 * math.pi),
        ("60 1/min", "rad/s", 2 * math.pi),
        ("3000 rpm", "1/min", 3000),
        ("120 min-1", "Hz", 2),
        ("2 rad/s", "1/s", 2),
        ("5 %", "", 0.05),
        ("1 100 kg", "kg", 1100),
        ("1\N{NARROW NO-BREAK SPACE}520,5 kg", "kg", 1520.5),
        ("105 110", "N/rad", 105110),
        ("20 degC", "K", 293.15),
        ("4 N m s/rad", "N.m.s/rad", 4),
        ("1 kg/(m.s2)", "Pa", 1),
        ("10 N/(km/h)", "N/(m/s)", 36),
        ("8 kN.m/(rad/s)", "N.m.s/rad", 8000),
        ("9.81 deg/g", "rad/(m/s2)", math.pi / 180),
        ("2 (m/s)/(rad/s)", "m/rad", 2),
        ("\N{MINUS SIGN}2\N{NO-BREAK SPACE}m/s^2", "m/s2", -2),
    ],
)
def test_quantities(text, unit, expected):
    assert to_si(text, unit) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [("2 Hz", "rad/s", 4 * math.pi), ("60 rpm", "Hz", 1), ("60 rpm", "1/s", 2 * math.pi)],
)
def test_an_ambiguous_radian_is_reported(text, unit, expected):
    with pytest.warns(SideslipWarning, match="radians"):
        assert to_si(text, unit) == pytest.approx(expected)


def test_milliseconds_are_the_same_number_as_seconds():
    assert all(to_si(f"{n} ms", "s") == float(f"0.{n:03}") for n in range(1000))


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        ("3 kg", "m", "does not convert"),
        ("3 dge", "rad", "Did you mean 'deg'"),
        ("1,500 kg", "kg", "1.500 or 1500"),
        ("2 deg", "", "does not convert"),
        ("2 N/(m/(s.s))", "kg", "cannot read the unit"),
        ("1 12 kg", "kg", "cannot read the unit '12 kg'"),
        ("1 1000 kg", "kg", "cannot read the unit '1000 kg'"),
        ("fast", "m/s", "expected a number"),
        (True, "m", "expected a number"),
        (math.nan, "m", "not nan"),
        (10**400, "m", "expected a number"),
    ],
)
def test_bad_quantities(value, unit, message):
    with pytest.raises(UnitError, match=message):
        to_si(value, unit)


def test_conversions_invert():
    there, back = conversion("mph", "km/h"), conversion("km/h", "mph")
    assert there[0] == pytest.approx(1.609344)
    assert there[0] * back[0] == pytest.approx(1)


PIECES = [
    "1",
    "9e999",
    "-",
    "0,5",
    " ",
    "km",
    "/",
    "h",
    "^",
    "12",
    "-12",
    "(",
    ")",
    ".",
    "Ms",
    "nm",
]


@settings(max_examples=600)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_gives_a_number_or_a_unit_error(text):
    with contextlib.suppress(UnitError):
        assert not math.isnan(to_si(text, "m/s"))
