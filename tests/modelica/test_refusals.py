"""What cannot be compiled is refused by name, with its file and line."""

import random
import re

import pytest

from modelica_kit import describe
from modelica_random import Generator
from sideslip._base.errors import InputError
from sideslip._modelica import outline
from sideslip._modelica.model import ModelicaModel
from sideslip._modelica.sources import MAX_FILE_SIZE

FUNCTION = "function f input Real x; output Real y;"
CHECK = 'function check input Real x; algorithm assert(x > 0, "no"); end check;'


def refusal(folder, body):
    """The line within `body`, and the text."""
    with pytest.raises(InputError) as error:
        describe(folder, body)
    line, text = re.fullmatch(r".*?m\.mo:(\d+): (.*)", str(error.value), re.S).groups()
    return int(line) - 1, text


@pytest.mark.parametrize(
    ("body", "construct"),
    [
        ("Real x(start=1); equation der(x) = -1;\nwhen x < 0 then reinit(x, 1); end when;", "when"),
        ("discrete Real y; equation\nwhen sample(0, 0.1) then y = time; end when;", "`when`"),
        ("discrete Real y; algorithm\nwhen time > 1 then y := time; end when;", "`when`"),
        ("Real y = time; equation\nwhen y > 1 then end when;", "`when`"),
        (
            "Real x, y, u, v, f; equation der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 1;"
            "\nx^2 + y^2 = 1;",
            "a higher index (the differentiated x, y",
        ),
        ("Real y; equation\ny = delay(time, 0.1);", "`delay`"),
        ("Boolean b; equation\nb = time > 1 or pre(b);", "`pre(b)`"),
        ("Real y; equation\ny = if initial() then 1 else 2;", "`initial()`"),
        ("Boolean b; equation\nb = terminal();", "`terminal()`"),
        ('Real y = time; equation if y > 1 then\nterminate("done"); end if;', "`terminate`"),
        ("Real x; equation when Clock(0.1) then\nx = previous(x) + 1; end when;", "`previous`"),
        ("Real x; equation\nder(2*x) = 1;", "`der` of an expression"),
        ("input Real u; Real y; equation\ny = der(u);", "`der` of an input"),
        ('Real y = time;\nString s = String(y) + "m";', "the String variable `s`"),
        (f'{FUNCTION} external "C" y = mine(x); end f;\nReal y = f(time);', "external function"),
        (f"{CHECK} Real y = time; equation\ncheck(y);", "calling `check`"),
        (f"{CHECK} Real y = time; initial algorithm\ncheck(y);", "calling `check`"),
        ("Real x; equation der(x) = 1;\ninitial algorithm x := 1;", "`initial algorithm`"),
        ("Real y;\nalgorithm y := time; if y > 1 then y := y + 1; end if;", "`algorithm`"),
        (
            f"{FUNCTION} algorithm y := 1;\nwhile y*y > x loop y := y/2; end while; end f;"
            "Real y = f(time);",
            "`while`",
        ),
    ],
)
def test_unsupported_constructs(tmp_path, body, construct):
    line, text = refusal(tmp_path, body)
    assert line == 2 and construct in text
    assert "is not supported" in text and "--compiler openmodelica" in text


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("Real x, y; equation x = 1;", 0, "it has 1 equations for 2 unknowns"),
        ("Real x, y; equation\nx = 1; 2*x = time;", 2, "nothing determines y"),
        ("Real x, y; equation\nx + y = 1; 2*x + 2*y = time;", 2, "the model is singular"),
        ("Real x(fixed=true); equation der(x) = 1;\ninitial equation x = 2;", 2, "too many"),
        ("Real y = p;\nparameter Real p(fixed=false);", 2, "the initial value of p"),
        ("parameter Real speed = 1;\nReal y = sped;", 2, "Did you mean 'speed'?"),
        ("Real y = 1;\nParts.Spring s;", 2, "the library 'Parts' was not found"),
        ("Real y; equation\ny = 1 +* 2;", 2, "syntax error"),
        ("Real y = 1; model A\nend B;", 2, "syntax error"),
        ("Real y;\nReal z(start=1;", 2, "syntax error"),
        ('Real y = 1; equation\nassert(1 > 2, "never");', 2, "fails whatever is set"),
        ("Real A[2, 2] = [2, 0; 0, 4];\nReal B[2, 2] = A^(-1);", 2, "negative power of a matrix"),
        ("Real y = 1;\nM again;", 2, "contains or extends itself"),
        (f"Real y;\nReal z = {'(' * 200}1{')' * 200};", 2, "nested deeper than the limit"),
        ("Real y = 1;\nReal x[30000] = zeros(30000);", 2, "limit of 20,000 scalar variables"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes(tmp_path, body, line, message):
    found_line, text = refusal(tmp_path, body)
    assert message in text and found_line == line


def test_what_is_switched_off_or_unused_is_no_obstacle(tmp_path):
    before = "model Bounce Real x; equation der(x) = 1; when x > 1 then reinit(x, 0); end when;"
    before += "end Bounce; model Broken Missing m; end Broken;"
    body = "parameter Boolean on = false; Bounce b if on; output Real y = time;"
    assert len(describe(tmp_path, body, before).outputs) == 1


def test_a_huge_file_is_refused_unread(tmp_path):
    with pytest.raises(InputError, match="larger than the limit"):
        describe(tmp_path, "Real y = 1; //" + "." * MAX_FILE_SIZE)


@pytest.mark.filterwarnings("ignore::sideslip._base.errors.SideslipWarning")
@pytest.mark.parametrize("seed", range(10))
def test_a_damaged_file_gives_a_model_or_a_message(tmp_path, seed):
    draw, path = random.Random(seed), tmp_path / "damaged.mo"
    words = [token.word for token in outline.tokens(Generator(seed).text())]
    at = draw.randrange(len(words))
    words[at : at + draw.randrange(3)] = draw.sample([*words, *"()[]\"'"], draw.randrange(2))
    path.write_text(" ".join(words))
    try:
        assert ModelicaModel(path, "M").describe().states
    except InputError as error:
        assert str(error).startswith(f"{path}:")
