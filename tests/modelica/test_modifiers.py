"""Every modifier takes effect, and a parameter that is handed down follows its source."""

import pytest

from modelica_hierarchy import compare
from modelica_kit import Instance, describe
from sideslip._base.errors import InputError

CLASSES = """
record Data Real m = 1; Real twice = 2*m; end Data;
record Bus extends Data(m=5); end Bus;
model Tyre parameter Real m = 1; Real x; equation der(x) = 0; end Tyre;
model Slick extends Tyre; end Slick;
model Axle parameter Real m = 1; Tyre t(m=m); end Axle;
model Car replaceable model T = Tyre; T t; T four[4]; end Car;
model Body parameter Data data; end Body;
model Tuned parameter Data data(m=2); Body body(data=data); end Tuned;
function mass input Data data; output Real m; algorithm m := data.m; end mass;
package P constant Real c = 1; end P;
package Q extends P(c=5); end Q;
function one input Real x; output Real y; algorithm y := 1; end one;
function five input Real x; output Real y; algorithm y := 5; end five;
model Law replaceable function f = one; Real y = f(time); end Law;
"""


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ("Axle a(t.m=m);", "a.t.m"),
        ("Axle a(t.x.start=m, t.x.fixed=true);", "a.t.x"),
        ("Axle a[2](t.m={1, m});", "a[2].t.m"),
        ("Tyre t[2](m=fill(m, 2));", "t[2].m"),
        ("model Heavy = Tyre(m=m); Heavy t;", "t.m"),
        ("Car c(redeclare model T = Slick(m=m));", "c.t.m"),
        ("Car c(redeclare model T = Slick(m=m));", "c.four[3].m"),
        ("Car c(T(m=m));", "c.t.m"),
        ("replaceable Slick t constrainedby Tyre(m=m);", "t.m"),
        ("parameter Data d(m=m); Tuned c(data=d);", "c.body.data.m"),
        ("Body b(data=Data(m=m/2));", "b.data.twice"),
    ],
)
def test_a_modifier_follows_the_parameter_that_it_names(tmp_path, body, name):
    description = describe(tmp_path, f"parameter Real m = 3; {body}", CLASSES)
    assert Instance(description, {"m": 7}).at(0)[name] == 7


@pytest.mark.parametrize(
    ("body", "source", "name"),
    [
        ("Axle a(m=2);", "a.m", "a.t.m"),
        ("parameter Data d(m=2); Body b(data=d);", "d.m", "b.data.m"),
        ("parameter Data d(m=2), e(m=3); Body b[2](data={d, e});", "e.m", "b[2].data.m"),
        ("Tuned c[2](each data(m=4));", "c[2].data.m", "c[2].body.data.m"),
    ],
)
def test_a_modified_parameter_is_still_handed_down(tmp_path, body, source, name):
    assert Instance(describe(tmp_path, body, CLASSES), {source: 7}).at(0)[name] == 7


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("Real y = mass(Bus());", 5),
        ("Body b(data=Bus(twice=0)); Real y = b.data.m;", 5),
        ("Real y = P.c;", 1),
        ("Real y = Q.c;", 5),
        ("Law a(redeclare function f = five), b; Real y = a.y - b.y;", 4),
    ],
)
def test_modified_records_packages_and_functions(tmp_path, body, expected):
    assert Instance(describe(tmp_path, body, CLASSES)).at(0)["y"] == expected


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Axle a(t(\nmm=2));", "3: a.t has no `mm` to modify. Did you mean 'm'"),
        ("extends Axle(mm=2);", "2: the base class has no `mm`"),
        ("Car c(redeclare model T = Slick(mm=2));", "2: c.t has no `mm`"),
        ("Tyre t(x(strat=2));", "2: t.x has no `strat` to modify. Did you mean 'start'"),
        ("Tuned c(data=Data(m=7));", "2: this way of giving `c.data.m` its value"),
        (
            "record N Integer n = 1; end N; model A parameter N d; Real x[d.n] = ones(d.n); end A;"
            "model B parameter N d(n=2); A a(d=d); end B; B b(d(n=3));",
            "2: this way of giving `b.a.d.n` its value",
        ),
        ("Real y = P.c + Q.c;", "1: using both a package and a version of it with another `c`"),
        ("extends Law(redeclare function f = five); Law b;", "2: replacing `f` in the model"),
        (
            "model A replaceable Real x = 1; end A; A a(redeclare Real x = 2);",
            "2: this way of giving `a.x` its value",
        ),
        (
            "function f input Real x; output Real y; protected Bus b; algorithm y := b.m; end f;"
            "Real y = f(time);",
            "1: a modifier of the field `m` of a function's record",
        ),
    ],
)
def test_a_modifier_that_would_be_lost_is_refused(tmp_path, body, message):
    with pytest.raises(InputError, match=rf"m\.mo:{message}"):
        describe(tmp_path, body, CLASSES)


def test_random_hierarchies(tmp_path):
    outcomes = [compare(seed, tmp_path) for seed in (*range(20), 111, 115)]
    assert outcomes.count("same") >= 12
