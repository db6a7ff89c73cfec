"""Each defect of Rumoca that `_modelica/rumoca_repairs` works around, shown with no repair.

Each repair names its cases. A case that fails after an upgrade means that Rumoca is mended, and
that the repair can go. test_language.py and test_modifiers.py test the repaired results.
"""

import re
from pathlib import Path

import pytest
import rumoca

from modelica_kit import Instance, names, write_model
from sideslip._base.errors import InputError
from sideslip._modelica import rumoca_repairs, translate
from sideslip._modelica.dae.storage import Dae
from sideslip._modelica.frontend import choose_class, run_rumoca
from sideslip._modelica.model import ModelicaModel

DATA = "record Data Real m = 1; end Data;"
BUS = f"{DATA} record Bus extends Data(m=5); end Bus;"
TYRE = "model Tyre parameter Real m = 1; end Tyre;"
AXLE = f"{TYRE} model Axle parameter Real m = 1; Tyre t(m=m); end Axle;"
PACKAGES = "package P constant Real c = 1; end P; package Q extends P(c=5); end Q;"
LAW = """function one input Real x; output Real y; algorithm y := 1; end one;
function five input Real x; output Real y; algorithm y := 5; end five;
model Law replaceable function f = one; Real y = f(time); end Law;"""


@pytest.fixture
def unrepaired(tmp_path, monkeypatch):
    """The description of a model whose text Rumoca gets as it is, or None if Rumoca fails."""
    monkeypatch.setattr(translate, "structural_parameters", lambda dae, flat: set())

    def describe(body, before=""):
        sources = ModelicaModel(write_model(tmp_path, body, before), "M").sources()
        result = run_rumoca(sources.files, "M")
        if "error" in result:
            return None
        return translate.translate(Dae(result, sources.files, "M", ""), choose_class(sources, "M"))

    return describe


def case(name, before, body, right, **values):
    return pytest.param(before, body, values, right, id=name)


@pytest.mark.parametrize(
    ("before", "body", "values", "right"),
    [
        case(
            "constraining_modifier",
            TYRE,
            "replaceable Tyre t constrainedby Tyre(m=7); Real y = t.m;",
            7,
        ),
        case(
            "record_binding",
            f"{DATA} model Body parameter Data data; end Body;"
            "model Tuned parameter Data data(m=2); Body body(data=data); end Tuned;",
            "parameter Data d(m=7); Tuned c(data=d); Real y = c.body.data.m;",
            7,
        ),
        case("forwarded_parameter", AXLE, "Axle a(m=2); Real y = a.t.m;", 7, **{"a.m": 7}),
        case(
            "redeclared_variable",
            "model A replaceable Real x = 1; end A;",
            "A a(redeclare Real x = 2); Real y = a.x;",
            2,
        ),
        case("dotted_modifier", AXLE, "Axle a(t.m=7); Real y = a.t.m;", 7),
        case(
            "copied_record",
            f"{DATA} model Body parameter Data data; end Body;",
            "parameter Data d(m=2); Body b(data=d); Real y = b.data.m;",
            7,
            **{"d.m": 7},
        ),
        case(
            "record_in_function",
            f"{BUS} function f input Real x; output Real y; protected Bus b;"
            "algorithm y := b.m; end f;",
            "Real y = f(time);",
            5,
        ),
        case(
            "loop_bound_in_function",
            "function count input Integer n; output Real y; algorithm y := 0;"
            "for i in 1:n loop y := y + 1; end for; end count;",
            "parameter Integer n = 2; Real y = count(n);",
            3,
            n=3,
        ),
        case("modified_package", PACKAGES, "Real y = P.c + Q.c;", 6),
        case(
            "replaced_function",
            LAW,
            "extends Law(redeclare function f = five, y=b.y); Law b;",
            1,
        ),
        case(
            "record_constructor",
            f"{BUS} function mass input Data d; output Real m; algorithm m := d.m; end mass;",
            "Real y = mass(Bus());",
            5,
        ),
        case(
            "range_bound",
            "",
            "parameter Integer n = 2; Real y = sum(1.0 for i in 1:n);",
            3,
            n=3,
        ),
    ],
)
def test_a_value_is_silently_wrong(unrepaired, before, body, values, right):
    assert Instance(unrepaired(body, before), values).at(0)["y"] != right


@pytest.mark.parametrize(
    ("before", "body"),
    [
        pytest.param(
            TYRE, "model Heavy = Tyre(mm=2); Heavy t; Real y = t.m;", id="misspelt_modifier"
        ),
        pytest.param(
            "",
            'Real y = time; equation if y > 1 then terminate("done"); end if;',
            id="dropped_call",
        ),
        pytest.param(
            "",
            "parameter Boolean on = true; Real y = time; equation"
            ' if on then y2 = 1; else y2 = 2; assert(time < 0, "lost"); end if; public Real y2;',
            id="dropped_assert",
        ),
    ],
)
def test_a_part_of_the_text_is_silently_dropped(unrepaired, before, body):
    description = unrepaired(body, before)
    assert "y" in names(description.locals) and not description.behaviour.messages


def test_nested_outer(unrepaired):
    before = "model W outer Real g; end W; model U outer W w; Real y = w.g; end U;"
    assert unrepaired("inner Real g = 7; inner W w; U u;", before) is None


def test_unknown_built_in(unrepaired):
    assert unrepaired("Real y[2, 2] = symmetric([1, 2; 3, time]);") is None


def test_unused_class(unrepaired):
    """Its repair also spares Rumoca the rest of a large library."""
    with pytest.raises(InputError, match="Duplicate declaration"):
        unrepaired("Real y = 1;", "model Unused Real x; Real x; end Unused;")


def test_error_without_line():
    with pytest.raises(rumoca.CompileError) as error:
        rumoca.Session().loads("model M\nReal y = sped;\nend M;", model="M")
    assert not vars(error.value) and ":2" not in str(error.value)


def test_the_repairs_and_the_cases_name_each_other():
    named = set()
    for path in Path(rumoca_repairs.__file__).parent.glob("*.py"):
        lines = re.findall(r"Defects?: (.*)", path.read_text("utf-8"))
        assert lines or path.stem in ("instances", "sequence"), f"{path.name} names no defect"
        named.update(re.findall(r"`(\w+)`", " ".join(lines)))
    own = Path(__file__).read_text("utf-8")
    cases = set(re.findall(r'(?:case\(\s*|id=)"(\w+)"', own))
    assert cases <= named <= cases | set(re.findall(r"def test_(\w+)", own))
