"""Small descriptions with known answers, and a way to run their FMUs, for tests/fmu."""

import casadi as ca

from sideslip._fmu.description import Continuous, Description, Hosted, Sampled, Variable


def variables(spec):
    """Variables from a name -> start or Variable mapping."""
    return tuple(v if isinstance(v, Variable) else Variable(n, v) for n, v in dict(spec).items())


def stack(items):
    return ca.vertcat(ca.SX(0, 1), *items)


class Symbols:
    """A symbol for each name, as attributes."""

    def __init__(self, **groups):
        self.t = ca.SX.sym("t")
        self.vectors = {}
        for group, names in groups.items():
            symbols = {name: ca.SX.sym("s") for name in names}
            vars(self).update(symbols)
            self.vectors[group] = stack(symbols.values())


def continuous(
    name, equations, *, states=(), inputs=(), parameters=(), unknowns=(), derived=None, **extra
):
    """`equations(symbols)` gives some of: der, out, local, loop, indicators, checks, initial."""
    derived = derived or {}
    s = Symbols(x=dict(states), z=dict(unknowns), u=dict(inputs), q=dict(parameters), d=derived)
    x, z, u, q, d = s.vectors.values()
    p, parts = ca.vertcat(q, d), equations(s)
    out, local, checks = parts.get("out", {}), parts.get("local", {}), parts.get("checks", {})
    x0, z0 = (stack(v.start for v in variables(group)) for group in (states, unknowns))
    w = x if "initial" in parts else ca.SX.sym("w", 0)

    def at_point(name, items):
        return ca.Function(name, [s.t, x, z, u, p], [stack(items)])

    behaviour = Continuous(
        ca.Function("guess", [s.t, u, p], [x0 if w.numel() else stack([])]),
        ca.Function("initial", [s.t, w, u, p], [stack(parts.get("initial", []))]),
        ca.Function("start", [s.t, w, u, p], [w if w.numel() else x0, z0]),
        at_point("residual", parts.get("loop", [])),
        at_point("derivatives", parts.get("der", [])),
        at_point("outputs", [*out.values(), *local.values()]),
        at_point("indicators", parts.get("indicators", [])),
        at_point("assertions", checks.values()),
        tuple(checks),
    )
    return Description(
        name,
        behaviour,
        parameters=variables(parameters),
        derived=tuple(map(Variable, derived)),
        derive=ca.Function("derive", [q], [stack(f(s) for f in derived.values())]),
        inputs=variables(inputs),
        states=variables(states),
        outputs=tuple(n if isinstance(n, Variable) else Variable(n) for n in out),
        locals=tuple(map(Variable, local)),
        **extra,
    )


def oscillator():
    """A mass on a spring and a damper."""
    return continuous(
        "Test.Oscillator",
        lambda s: {
            "der": [s.v, (s.force - s.damping * s.v) / s.mass - s.omega**2 * s.x],
            "out": {"x": s.x, Variable("spring", unit="N"): s.stiffness * s.x, "push": 2 * s.force},
            "local": {"energy": (s.mass * s.v**2 + s.stiffness * s.x**2) / 2},
        },
        states={"x": Variable("x", 1, "m"), "v": Variable("v", 0, "m/s")},
        inputs={"force": Variable("force", 0, "N")},
        parameters={
            "mass": Variable("mass", 1, "kg", minimum=0.1, maximum=100),
            "stiffness": Variable("stiffness", 4, "N/m", tunable=True),
            "damping": 0,
        },
        derived={"omega": lambda s: ca.sqrt(s.stiffness / s.mass)},
    )


def counter():
    """A sampled block that sums its input, delays it, and reports when it sampled."""
    s = Symbols(x=["total", "n"], u=["u", "hold"], p=["period", "gain", "lag"], d=["old"])
    x, u, p, delayed = s.vectors.values()
    total = s.total + ca.if_else(s.hold, 0, s.gain * s.u)
    results = [
        stack([total, s.n + 1]),
        stack([total, s.t, s.old, s.n + 1, total > 2, ca.sqrt(s.gain)]),
        s.u,
    ]
    return Description(
        "Counter",
        Sampled(
            ca.Function("first", [s.t, u, p], [stack([0, 0])]),
            ca.Function("lengths", [p], [s.lag]),
            ca.Function("step", [s.t, x, u, p, delayed], results),
        ),
        parameters=(
            Variable("period", 0.01, "s", tunable=True),
            Variable("gain", 1, tunable=True),
            Variable("lag", 3, type="Integer", tunable=True),
        ),
        inputs=(Variable("u"), Variable("hold", type="Boolean")),
        states=(Variable("total"), Variable("n")),
        outputs=(
            *map(Variable, ("sum", "when", "delayed")),
            Variable("samples", type="Integer"),
            Variable("large", type="Boolean"),
            Variable("root"),
        ),
    )


ACCUMULATOR = """
from array import array
from pathlib import Path

GAIN = {gain}
{extra}

class Block:
    def __init__(self, folder):
        self.offset = float((Path(folder) / "data" / "offset.txt").read_text())

    def start(self, t, u, p):
        self.total = self.offset

    def sample(self, t, u, p):
        (value,), (_, scale) = array("d", u), array("d", p)
        if value == -1:
            raise ValueError("100% wrong")
        if value == -2:
            raise SystemExit(1)
        self.total += GAIN * scale * value
        return array("d", [self.total, t][: 1 if value == -3 else 2]).tobytes()

create = Block
"""


def hosted(gain=1, extra=""):
    """A Python block that sums its input. Some negative inputs make it misbehave."""
    host = ACCUMULATOR.format(gain=gain, extra=extra).encode()
    return Description(
        "Accumulator",
        Hosted({"host.py": host, "data/offset.txt": b"0.5"}),
        parameters=(Variable("period", 0.01), Variable("scale", 1, tunable=True)),
        inputs=(Variable("u"),),
        outputs=(Variable("sum", 7), Variable("when")),
    )
