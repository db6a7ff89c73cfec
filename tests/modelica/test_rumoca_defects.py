"""Each defect of Rumoca that `_modelica/rumoca_repairs` works around, shown with no repair.

A case's id names its repair. A case that fails after an upgrade means that Rumoca is mended, and
that the repair can go. test_language.py and test_modifiers.py test the repaired results.
"""

import pytest
import rumoca

from modelica_kit import Instance, names, write_model
from sideslip._base.errors import InputError
from sideslip._modelica import translate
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


def case(repair, before, body, right, **values):
    return pytest.param(before, body, values, right, id=repair)


@pytest.mark.parametrize(
    ("before", "body", "values", "right"),
    [
        case(
            "modifiers.restate",
            TYRE,
            "replaceable Tyre t constrainedby Tyre(m=7); Real y = t.m;",
            7,
        ),
        case(
            "modifiers.split_records",
            f"{DATA} model Body parameter Data data; end Body;"
            "model Tuned parameter Data data(m=2); Body body(data=data); end Tuned;",
            "parameter Data d(m=7); Tuned c(data=d); Real y = c.body.data.m;",
            7,
        ),
        case("modifiers.bracket_forwarded", AXLE, "Axle a(m=2); Real y = a.t.m;", 7, **{"a.m": 7}),
        case(
            "audit.audit",
            "model A replaceable Real x = 1; end A;",
            "A a(redeclare Real x = 2); Real y = a.x;",
            2,
        ),
        case(
            "leaks.refuse_leaks: package",
            PACKAGES,
            "Real y = P.c + Q.c;",
            6,
        ),
        case(
            "leaks.refuse_leaks: function",
            LAW,
            "extends Law(redeclare function f = five, y=b.y); Law b;",
            1,
        ),
        case(
            "leaks.complete_constructors",
            f"{BUS} function mass input Data d; output Real m; algorithm m := d.m; end mass;",
            "Real y = mass(Bus());",
            5,
        ),
        case(
            "structural.structural_parameters",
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
            TYRE, "model Heavy = Tyre(mm=2); Heavy t; Real y = t.m;", id="modifiers.refuse_misspelt"
        ),
        pytest.param(
            "",
            'Real y = time; equation if y > 1 then terminate("done"); end if;',
            id="rewrite.prepare and marks",
        ),
        pytest.param(
            "",
            "parameter Boolean on = true; Real y = time; equation"
            ' if on then y2 = 1; else y2 = 2; assert(time < 0, "lost"); end if; public Real y2;',
            id="rewrite.hoists",
        ),
    ],
)
def test_a_part_of_the_text_is_silently_dropped(unrepaired, before, body):
    description = unrepaired(body, before)
    assert "y" in names(description.locals) and not description.behaviour.messages


def test_a_built_in_function_is_unknown(unrepaired):
    """The repair is in `rewrite.prepare`."""
    assert unrepaired("Real y[2, 2] = symmetric([1, 2; 3, time]);") is None


def test_a_mistake_in_an_unused_class_stops_the_build(unrepaired):
    """The repair is `reachability`, which also spares Rumoca the rest of a large library."""
    with pytest.raises(InputError, match="Duplicate declaration"):
        unrepaired("Real y = 1;", "model Unused Real x; Real x; end Unused;")


def test_an_error_has_no_line_and_no_code():
    """The repair is `messages`."""
    with pytest.raises(rumoca.CompileError) as error:
        rumoca.Session().loads("model M\nReal y = sped;\nend M;", model="M")
    assert not vars(error.value) and ":2" not in str(error.value)
