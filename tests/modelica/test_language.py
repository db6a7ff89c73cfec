"""Models as people write them, against closed forms."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from modelica_kit import Instance, describe, names
from sideslip._base.errors import InputError, SideslipWarning

PIN = """connector Pin Real v; flow Real i; end Pin;
partial model TwoPin Pin p, n; Real v = p.v - n.v; equation p.i + n.i = 0; end TwoPin;
model Resistor extends TwoPin; parameter Real R; equation v = R*p.i; end Resistor;
model Capacitor extends TwoPin; parameter Real C; equation C*der(v) = p.i; end Capacitor;
model Source extends TwoPin; input Real u; equation v = u; end Source;
model Ground Pin p; equation p.v = 0; end Ground;"""


@pytest.fixture
def run(tmp_path):
    """The variables after one second, with `values` set after compiling."""
    return lambda body, before="", **values: Instance(describe(tmp_path, body, before), values).at(
        1
    )


def test_state_space_with_a_mass_matrix(tmp_path):
    body = """
    parameter Real M[2, 2] = [0, 2; 1, 1], K[2, 2] = [1, 2; -3, 4];
    Real x[2](start={1, -1}, each fixed=true);
    equation M*der(x) + K*x = zeros(2);"""
    found = Instance(describe(tmp_path, body), {"K[1,2]": 0.5}).at(1)
    expected = expm(-np.linalg.solve([[0, 2], [1, 1]], [[1, 0.5], [-3, 4]])) @ [1, -1]
    assert [found["x[1]"], found["x[2]"]] == pytest.approx(expected, rel=1e-7)


def test_a_circuit_of_connected_components(tmp_path):
    body = """
    Source s(u=6); Resistor a(R=1), b(R=2); Capacitor c(C=0.5); Ground g;
    equation connect(s.p, a.p); connect(a.n, b.p); connect(b.p, c.p);
    connect(b.n, g.p); connect(c.n, g.p); connect(s.n, g.p);"""
    found = Instance(describe(tmp_path, body, PIN), {"a.R": 4}).at(1)
    assert found["c.v"] == pytest.approx(2 * (1 - math.exp(-1.5)))


def test_a_large_linear_loop_needs_no_iteration(tmp_path):
    body = """
    parameter Integer n = 30; Source s(u=1); Resistor series[n](each R=1), shunt[n](each R=2);
    Ground g;
    equation connect(s.p, series[1].p); connect(s.n, g.p);
    for i in 1:n loop connect(series[i].n, shunt[i].p); connect(shunt[i].n, g.p); end for;
    for i in 2:n loop connect(series[i - 1].n, series[i].p); end for;"""
    description = describe(tmp_path, body, PIN)
    assert description.behaviour.residual.numel_out() == 0
    found = Instance(description).at(0)
    # Each stage of an endless R-2R ladder halves the voltage.
    assert [found[f"shunt[{i}].v"] for i in (1, 10)] == pytest.approx([0.5, 0.5**10], rel=1e-9)


@pytest.mark.parametrize("swap", [0, 1])
def test_a_linear_loop_survives_a_zero_pivot(run, swap):
    body = """
    parameter Real s = 0.5; Real x[4];
    equation [s, 1 - s, 0, s; 1 - s, s, s, 0; 0, s, 2, 1 - s; s, 0, 1 - s, 3]*x = {1, 2, 3, 4};"""
    s, found = swap, run(body, s=swap)
    matrix = [[s, 1 - s, 0, s], [1 - s, s, s, 0], [0, s, 2, 1 - s], [s, 0, 1 - s, 3]]
    expected = np.linalg.solve(matrix, [1, 2, 3, 4])
    assert [found[f"x[{i}]"] for i in range(1, 5)] == pytest.approx(expected)


def test_a_nonlinear_loop(run):
    found = run("Real v, i; equation i = 1e-3*(exp(4*v) - 1); 2*time = v + 10*i;")
    assert found["v"] == pytest.approx(brentq(lambda v: v + 0.01 * math.expm1(4 * v) - 2, 0, 2))


@pytest.mark.parametrize(
    "declarations", ["Real x(start=-1), y;", "Real x, y(start=-1);"], ids=["own", "alias"]
)
def test_the_start_value_picks_the_root(run, declarations):
    assert run(f"{declarations} equation x^2 = 3 + time; y = x;")["x"] == pytest.approx(-2)


@pytest.mark.parametrize(
    ("body", "start"),
    [
        ("Real x;", 0),
        ("Real x(start=2*k);", 6),
        ("Real x(start=9); initial equation der(x) = 0;", 3),
        ("Real x(start=1); initial equation x^3 + x = 10*k;", 3),
        ("Real x, y(start=8, fixed=true) = 2*x;", 4),
        ("Real x, y(start=8) = -x;", -8),
    ],
)
def test_initial_conditions(run, body, start):
    found = run(f"parameter Real k = 1; {body} equation der(x) = k - x;", k=3)
    assert found["x"] == pytest.approx(3 + (start - 3) / math.e)


def test_a_parameter_that_trims_the_model(run):
    body = """
    parameter Real drag = 1; parameter Real force(fixed=false); Real v(start=20, fixed=true);
    initial equation der(v) = 0;
    equation der(v) = force - drag*v^2;"""
    found = run(body, drag=0.4)
    assert (found["force"], found["v"]) == pytest.approx((160, 20))


def test_functions_with_algorithms(tmp_path):
    before = """
    function lookup input Real table[:, 2]; input Real x; output Real y; output Integer row;
    algorithm y := table[1, 2]; row := 1;
      for i in 1:size(table, 1) - 1 loop
        if x >= table[i, 1] then
          row := i;
          y := table[i, 2]
            + (table[i + 1, 2] - table[i, 2])*(x - table[i, 1])/(table[i + 1, 1] - table[i, 1]);
        end if;
      end for;
    end lookup;
    function factorial input Integer n; output Real y;
    algorithm y := if n <= 1 then 1 else n*factorial(n - 1); end factorial;
    function clip input Real x; input Real top = 1; output Real y;
    algorithm if x > top then y := top; return; end if; y := x; end clip;"""
    body = """
    parameter Real table[:, 2] = [0, 0; 0.5, 1; 2, 4];
    Real y, z = clip(factorial(4)*time, top=20); Integer row;
    equation (y, row) = lookup(table, time);"""
    instance = Instance(describe(tmp_path, body, before), {"table[2,2]": 7})
    for time, row in ((0.25, 1), (1.5, 2)):
        found = instance.at(time)
        assert found["y"] == pytest.approx(np.interp(time, [0, 0.5, 2], [0, 7, 4]))
        assert (found["row"], found["z"]) == (row, min(24 * time, 20))


def test_records_as_data_inputs_and_outputs(tmp_path):
    before = """record Force Real size; Real along[2]; end Force;
    function scaled input Force f; input Real k; output Force g;
    algorithm g.size := k*f.size; g.along := f.along; end scaled;"""
    description = describe(tmp_path, "input Force u; output Force y = scaled(u, 3);", before)
    assert names(description.outputs) == ["y.size", "y.along[1]", "y.along[2]"]
    found = Instance(description, {"u.size": 2, "u.along[2]": 5}).at(0)
    assert (found["y.size"], found["y.along[2]"]) == (6, 5)


@pytest.mark.parametrize(("road", "expected"), [(1, 0.9), (2, 0.5), (3, -0.1)])
def test_enumerations(run, road, expected):
    body = """
    parameter Road road = Road.dry; parameter Real grip[Road] = {0.9, 0.5, 0.1}; Real y;
    equation if road == Road.ice then y = -grip[road]; else y = grip[road]; end if;"""
    assert run(body, "type Road = enumeration(dry, wet, ice);", road=road)["y"] == expected


def test_integers_and_booleans(run):
    body = """
    parameter Integer n = 2; parameter Boolean on = true; parameter Real ratios[3] = {4, 2, 1};
    input Integer gear(start=1); parameter Integer odd = mod(n, 2);
    Boolean late = time > 0.5 and not on; output Real y = if late then ratios[gear]^n else 0;"""
    found = run(body, n=3, on=0, gear=2)
    assert (found["odd"], found["late"], found["y"]) == (1, 1, 8)


def test_an_if_equation_that_switches_during_the_run(run):
    body = """
    Real x(start=0, fixed=true), f;
    equation if x < 1 then f = 2; der(x) = f; else der(x) = 1; f = 0; end if;"""
    assert run(body)["x"] == pytest.approx(1.5)


def test_an_unused_branch_may_be_undefined(run):
    assert run("Real y = if time > 2 then sqrt(time - 2) else 7;")["y"] == 7


def test_inner_outer_and_streams(run):
    before = """connector Port Real p; flow Real m; stream Real h; end Port;
    model Tank outer parameter Real g; parameter Real level, h; Port a; Real mix = inStream(a.h);
    equation a.p - g*level = a.m; a.h = h; end Tank;"""
    body = """inner parameter Real g = 1; Tank x(level=1, h=10), y(level=2, h=20);
    equation connect(x.a, y.a);"""
    found = run(body, before, g=10)
    assert (found["x.a.m"], found["x.mix"]) == (5, 20)


def test_the_fmu_gets_the_attributes(tmp_path):
    body = """
    parameter Real m(unit="kg", min=1, max=9) = 2 "Mass <m> & \\"more\\"";
    output Real x(unit="m", nominal=1e-3);
    protected Real hidden = m; equation der(x) = hidden;
    annotation(experiment(StopTime=4, Tolerance=1e-8));"""
    description = describe(tmp_path, body)
    (m,), (x,) = description.parameters, description.outputs
    assert (m.unit, m.minimum, m.maximum, m.description) == ("kg", 1, 9, 'Mass <m> & "more"')
    assert (x.unit, x.nominal, description.locals) == ("m", 1e-3, ())
    assert description.experiment == {"stopTime": 4, "tolerance": 1e-8}


def test_a_parameter_without_a_value_is_reported(tmp_path):
    with pytest.warns(SideslipWarning, match=r"m\.mo:2: no value is given for k,"):
        describe(tmp_path, "parameter Real k; parameter Real j(start=1); Real y = k*j;")


@pytest.mark.parametrize(
    "body",
    [
        "parameter Integer p = 2; Real x[p] = fill(time, p);",
        "parameter Integer p = 2; Real y = sum(time for i in 1:p);",
        "parameter Integer p = 2; parameter Integer n = p + 1; Real x[n] = ones(n);",
        "parameter Boolean p = true; Real y = time if p;",
        "parameter Boolean p = true; Real x(start=1, fixed=p); equation der(x) = 1;",
        "parameter Real p = 1; Real x; equation if p > 0 then p*der(x) = 1; else x = 1; end if;",
        "parameter Real p = 1 annotation(Evaluate=true); Real y = p;",
        "final parameter Real p = 1; Real y = p;",
        'parameter Boolean p = false; Real y = 1; equation if p then terminate("x"); end if;',
    ],
)
def test_a_parameter_that_shaped_the_model_is_not_offered(tmp_path, body):
    description = describe(tmp_path, body)
    assert "p" in names(description.derived) and not description.parameters


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ('equation assert(time < 0.5, "late");', {}),
        ('equation assert(time < 0.5, "late", AssertionLevel.warning);', {}),
        ('equation if time > 0.5 then assert(false, "late"); end if;', {}),
        ('equation for i in 1:2 loop assert(time < 0.6*i, "late"); end for;', {}),
        ("Real y = checked(time);", {}),
        (
            "parameter Boolean on = true;"
            'equation if on then assert(time < 9, "a"); else assert(time < 0.5, "late"); end if;',
            {"on": 0},
        ),
        (
            "parameter Integer n = 2; Real x[n] = fill(time, n);"
            'equation if n > 2 then assert(x[3] < 0, ""); else assert(x[n] < 0.5, "late"); end if;',
            {},
        ),
    ],
)
def test_no_assert_is_lost(tmp_path, body, values):
    before = """function checked input Real x; output Real y; algorithm assert(x < 0.5, "late");
    y := x; end checked;"""
    instance = Instance(describe(tmp_path, body, before), values)
    assert not instance.failed()
    instance.at(1)
    assert instance.failed() == [f"m.mo:{1 if 'checked' in body else 2}: late"]


def test_an_assert_on_a_conditional_component_is_kept_or_refused(tmp_path):
    def parts(equation):
        return (
            "model Heat Real T = 300 + time; end Heat;"
            "model Part parameter Boolean hot = false; Heat heat if hot; Real x = 1;"
            f" equation if hot then {equation} end if; end Part;"
        )

    def failed(body, equation):
        instance = Instance(describe(tmp_path, body, parts(equation)))
        instance.at(2)
        return instance.failed()

    direct = 'assert(heat.T < 301, "late");'
    nested = f"if time > 0.5 then {direct} end if;"
    both = "Part a(hot=true), b;"
    assert failed(both, direct) == ["m.mo:1: late"]
    assert not failed("Part b;", nested)
    with pytest.raises(InputError, match=r"m\.mo:1: a nested `assert`"):
        failed(both, nested)


def test_an_initial_assert_applies_only_at_the_start(tmp_path):
    body = """parameter Real x0 = 1; Real x(start=x0, fixed=true);
    initial equation assert(x > 0, "below"); equation der(x) = -2;"""
    description = describe(tmp_path, body)
    falling = Instance(description)
    assert falling.at(1)["x"] < 0 and not falling.failed()
    assert Instance(description, {"x0": -1}).failed() == ["m.mo:3: below"]


def test_a_subscript_out_of_bounds_is_caught(tmp_path):
    body = "input Integer i(start=1); parameter Real k[2] = {1, 2}; Real y = k[i];"
    assert "out of bounds" in Instance(describe(tmp_path, body), {"i": 3}).failed()[0]
