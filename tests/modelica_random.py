"""Random small Modelica models, and a comparison of our translation with Rumoca's own solver.

Run `python tests/modelica_random.py FIRST LAST [--fmu]` to try more seeds than the tests do.
"""

import functools
import random
import sys

import numpy as np
import rumoca

from modelica_kit import Instance, Running, names, survey
from sideslip._base.errors import InputError
from sideslip._modelica.model import ModelicaModel

TIMES = (0.0, 0.25, 0.5, 0.75, 1.0)

_SMOOTH = (
    *("sin({})", "cos({})", "tanh({})", "atan({})", "exp(-({})^2)", "sqrt(1 + ({})^2)"),
    *("log(2 + sin({}))", "log10(3 + cos({}))", "asin(0.9*sin({}))", "acos(0.9*cos({}))"),
    *("sinh(sin({}))", "cosh(cos({}))", "tan(0.5*sin({}))", "(-{})", "(2 + sin({}))^1.5"),
    *("({} + {})", "({} - {})", "({}*sin({}))", "({}/(2 + cos({})))", "atan2({}, 2 + sin({}))"),
)
_KINKED = ("abs({})", "min({}, {})", "max({}, {})", "max({{{}, {}, 0.1}})")
# Jumps at times that are neither output times nor decided by the states, so nothing slides.
_JUMPING = (
    "(if time > 0.41 then {} else {})",
    "(if time < 0.13 or on then {} elseif time < 0.63 then 1 else {})",
    "(if not on and time >= 0.57 then {} else {})",
    "(if gain > 1 then {} else {})",
    "noEvent(if on then {} else {})",
    "(floor(1.7*time + 0.1)*{})",
    "(ceil(1.3*time - 0.3)*{})",
    "(mod(time - 0.9, 0.37)*{})",
    "(rem(time - 0.9, 0.37)*{})",
    "(div(time - 0.9, 0.37)*{})",
    "homotopy({}, {})",
    "(sign(gain - 1)*{})",
)


class Generator:
    """Each part declares new variables in terms of those before, so the model is regular."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.classes, self.declarations, self.equations, self.initial = [], [], [], []
        self.values = {}
        self.parameter("Boolean", "on", True, False)
        self.parameter("Real", "gain", 0.7, 1.4)
        self.parameter("Integer", "count", 2, 3)
        self.declarations.append("parameter Real derived = 2*gain + sin(count);")
        self.known = ["time", "gain", "derived", "count"]
        states = [f"x{i}" for i in range(self.random.randint(1, 3))]
        self.known += states * 3
        parts = [getattr(self, name) for name in dir(self) if name.startswith("part_")]
        for index in range(self.random.randint(2, 4)):
            self.known += self.random.choice(parts)(f"v{index}") * 2
        for state in states:
            self.state(state)

    def text(self, changed=()):
        """The model, with the other value for each parameter in `changed`."""
        parameters = [
            f"parameter {kind} {name} = {str(pair[name in changed]).lower()};"
            for name, (kind, *pair) in self.values.items()
        ]
        lines = [*self.classes, "model M", *parameters, *self.declarations]
        lines += ["initial equation", *self.initial, "equation", *self.equations, "end M;"]
        return "\n".join(lines)

    def parameter(self, kind, name, *values):
        self.values[name] = (kind, *self.random.sample(values, 2))

    def number(self):
        return f"{self.random.uniform(0.2, 2):.2f}"

    def expression(self, depth=2, known=None):
        if not depth or self.random.random() < 0.15:
            return self.random.choice([*(known or self.known), self.number()])
        forms = _SMOOTH + _KINKED + (() if known else _JUMPING)
        form = self.random.choice(forms)
        return form.format(*(self.expression(depth - 1, known) for _ in range(form.count("{}"))))

    def vector(self, size):
        return "{" + ", ".join(f"1.0*{self.expression(1)}" for _ in range(size)) + "}"

    def add(self, declarations, *equations):
        self.declarations.append(declarations)
        self.equations += equations

    def state(self, x):
        start, force = self.expression(1, ["gain", "derived"]), f"tanh({self.expression()})"
        style = self.random.randrange(3)
        self.declarations.append(f"Real {x}{f'(start={start}, fixed=true)' if style else ''};")
        if not style:
            self.initial.append(self.random.choice([f"2*{x} = {start};", f"{x}^3 + {x} = gain;"]))
        forms = [f"der({x}) = {force} - {x};", f"(2 + sin({x}))*der({x}) + gain*{x} = {force};"]
        self.equations.append(self.random.choice(forms))

    def part_explicit(self, v):
        forms = ["{v} = {e};", "{e} = 2*{v} - gain;", "({v} - {e})/gain = 1;", "0 = {e} - {v};"]
        self.add(f"Real {v};", self.random.choice(forms).format(v=v, e=self.expression(3)))
        return [v]

    def part_linear_loop(self, v):
        size = self.random.randint(2, 6)
        rows = []
        for i in range(size):
            terms = [f"{self.random.choice(['1', 'derived^2 + 1', '2 + sin(time)'])}"]
            terms[0] = f"({terms[0]})*{v}[{i + 1}]"
            for j in self.random.sample([j for j in range(size) if j != i], min(size - 1, 2)):
                factor = self.random.choice(["0.3", f"0.4*sin({self.expression(1)})"])
                terms.append(f"{factor}*{v}[{j + 1}]")
            rows.append(f"{' + '.join(terms)} = {self.expression(1)};")
        self.random.shuffle(rows)
        self.add(f"Real {v}[{size}];", *rows)
        return [f"{v}[1]", f"{v}[{size}]"]

    def part_nonlinear_loop(self, v):
        self.add(
            f"Real {v}a(start=0.1), {v}b;",
            f"{v}a + 0.1*{v}a^3 + 0.3*sin({v}b) = sin({self.expression()});",
            f"{v}b = 0.5*cos({v}a) + {self.expression(1)};",
        )
        return [f"{v}a", f"{v}b"]

    def part_matrices(self, v):
        a, b = f"{v}a", f"{v}b"
        matrix = self.random.choice(
            [
                f"outerProduct({a}, {b})",
                f"skew({a}) + identity(3)",
                f"transpose([{a}, {b}, {a} .* {b}])",
                f"diagonal({a})*{{{a}, {b}, linspace(0, gain, 3)}}",
                f"[{a}[1], 1, 2; 3, {b}[2], 4; 0, 1, {a}[3]]^2",
            ]
        )
        vector = self.random.choice(
            [
                f"cross({a}, {b})",
                f"{v}m*{a}",
                f"{b}*{v}m",
                f"{v}m[:, 2] - {v}m[3, :]",
                f"cat(1, {a}[2:3], {{{b}[end]}})",
                f"{a}[{{3, 1, 2}}] + {b}[3:-1:1]",
                f"{{sum({v}m[i, j]*j for j in 1:count) for i in 1:3}}",
                f"sin({a}) ./ (fill(2, 3) + cos({b}))",
                f"{a}*{b}[count] + ones(3)*product({b})",
            ]
        )
        self.add(
            f"Real {a}[3], {b}[3], {v}m[3, 3], {v}[3];",
            *(f"{a} = {self.vector(3)};", f"{b} = {self.vector(3)};"),
            *(f"{v}m = {matrix};", f"{v} = {vector};"),
        )
        return [f"sin({v}[2])"]

    def part_for(self, v):
        self.parameter("Integer", f"{v}n", 2, 3, 4)
        self.add(
            f"Real {v}[{v}n](each start=gain, each fixed=true);",
            f"der({v}[1]) = {self.expression(1)} - {v}[1];",
            f"for i in 2:{v}n loop der({v}[i]) = ({v}[i - 1] - {v}[i])*i; end for;",
        )
        return [f"{v}[2]", f"sum({v})"]

    def part_if(self, v):
        condition = self.random.choice(["time > 0.33", "on", "count == 2", "gain < 1 and on"])
        first, second = (self.expression() for _ in range(2))
        self.add(
            f"Real {v}a, {v}b;",
            f"if {condition} then {v}a = {first}; {v}b = 2*{v}a;",
            f"else {v}b = {second}; {v}a + {v}b = 1; end if;",
        )
        return [f"{v}a", f"{v}b"]

    def part_discrete(self, v):
        self.add(
            f"Boolean {v}b; Integer {v}i; Real {v};",
            f"{v}b = time > 0.37 and on or time > 0.81;",
            f"{v}i = if {v}b then count else integer(1.9*time) + 1;",
            f"{v} = if {v}b then {self.expression(1)} else {v}i*gain;",
        )
        return [v]

    def part_function(self, v):
        def local():
            return self.expression(2, ["a", "s", "w[1]", "w[2]"])

        statements = [
            f"for i in 1:size(w, 1) loop s := sin(s) + w[i]*{local()}; end for;",
            f"for i in 1:n loop s := s/2 + i*sin({local()}); t[2] := t[1] + s; end for;",
            f"if a > 0.5 then s := s + (a - 0.5)*{local()}; else t[1] := t[1] + a - 0.5; end if;",
            f"t[1] := {local()}; s := s*cos(t[1]);",
            "for i in 1:2 loop for j in 1:2 loop t[i] := t[i] + w[j]*i; end for; end for;",
            "for i in 1:2 loop if w[i] > s then s := w[i]; end if; end for;",
            "t := {t[2], t[1]};",
        ]
        self.classes.append(
            f"function {v}f input Real a; input Real w[:]; input Integer n = 2;\n"
            "output Real s; output Real t[2];\nalgorithm s := a; t := {1.0, a};\n"
            + "\n".join(self.random.sample(statements, 3))
            + f"\nend {v}f;"
        )
        last = self.random.choice(["", ", count", ", n=3"])
        call = f"{v}f({self.expression(1)}, {self.vector(2)}{last})"
        self.add(f"Real {v}, {v}t[2];", f"({v}, {v}t) = {call};")
        return [v, f"{v}t[2]"]

    def part_record(self, v):
        self.classes.append(
            f"record {v}R Real a; Real b[2]; end {v}R;\n"
            f"function {v}f input {v}R r; output {v}R q; algorithm\n"
            f"q.a := {self.expression(2, ['r.a', 'r.b[1]'])}; q.b := r.b*r.a; end {v}f;"
        )
        self.add(
            f"{v}R {v}in, {v};",
            *(f"{v}in.a = {self.expression(1)};", f"{v}in.b = {self.vector(2)};"),
            f"{v} = {v}f({v}in);",
        )
        return [f"{v}.a", f"{v}.b[2]"]

    def part_network(self, v):
        size = self.random.randint(2, 4)
        self.classes.append(
            f"connector {v}Pin Real e; flow Real f; end {v}Pin;\n"
            f"model {v}Source parameter Real r = 1; input Real e; {v}Pin p;\n"
            f"equation p.e - e = r*p.f; end {v}Source;"
        )
        resistances = ", ".join(f"gain*{self.number()}" for _ in range(size))
        self.add(
            f"{v}Source {v}[{size}](r={{{resistances}}}, e={self.vector(size)});\n"
            f"{v}Source {v}x(e=1) if on;",
            f"for i in 2:{size} loop connect({v}[i - 1].p, {v}[i].p); end for;",
            f"connect({v}[1].p, {v}x.p);",
        )
        return [f"{v}[1].p.e", f"{v}[2].p.f"]


def compare(seed, folder, as_fmu=False):
    """Set every parameter that we offer; Rumoca gets a text with the new values written in."""
    generator = Generator(seed)
    path = folder / "random.mo"
    path.write_text(generator.text())
    try:
        description = ModelicaModel(path, "M").describe()
    except InputError as error:
        assert f"{path}:" in str(error)
        return f"refused: {str(error).partition(': ')[2][:90]}"
    changed = generator.values.keys() & names(description.parameters)
    config = rumoca.SimConfig(rtol=1e-10, atol=1e-11, max_wall_seconds=20)
    try:
        model = rumoca.Session().loads(generator.text(changed), model="M")
        reference = model.simulate(1.0, dt=0.25, config=config)
    except rumoca.RumocaError:
        return "no reference"
    values = {name: generator.values[name][2] for name in changed}
    instance = (
        Running(ModelicaModel(path, "M"), values) if as_fmu else Instance(description, values)
    )
    variables = names(description.states + description.locals)
    for time in TIMES:
        ours, row = instance.at(time), np.abs(np.asarray(reference.time) - time).argmin()
        for name in set(variables) & set(reference.names):
            expected = reference[name][row]
            assert abs(ours[name] - expected) <= 1e-5 * (1 + abs(expected)), (
                f"seed {seed}: {name} at {time} is {ours[name]}, and {expected} in Rumoca"
            )
    assert set(names(description.states)) <= set(reference.names)
    return "same"


if __name__ == "__main__":
    survey(functools.partial(compare, as_fmu="--fmu" in sys.argv))
