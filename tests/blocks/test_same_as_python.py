"""What control engineers write gives the same as C and as Python, or is not traced."""

import contextlib
import gc
import itertools
import random
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

from sideslip import Rig
from sideslip._blocks.block import parameter_values
from sideslip._blocks.loading import load_class
from sideslip._blocks.python import PythonRunner
from sideslip._blocks.tracing import checked
from sideslip._vehicle.parameters import load_vehicle

TEMPLATE = """\
import collections, copy, dataclasses, datetime, itertools, logging, math, random, time, warnings
from math import atan2, pi
import casadi as ca
import numpy as np
from numpy import zeros
from sideslip import Block, Delay, Input, Output, Parameter, State
{top}
class Mine(Block):
    a = Input()
    b = Input()
    v = Input(each="pqr")
    y = Output()
    w = Output(each="pqr")
    gain = Parameter(2.0)
    K = Parameter([[1, 2, 3], [-4, 5, 6]])
    lag = Parameter(0.025)
    x = State([1, 2, 3])
    mode = State()
    line = Delay("lag")
    {members}
    def step(self):
        a, b, v, K = self.a, self.b, self.v, self.K
{body}
"""
VALUES = [-7.5, -2.5, -1, -0.3, 0, 0.5, 1, 2.5, 40]


@pytest.fixture
def written(tmp_path):
    def write(body, top="", members=""):
        path = tmp_path / "mine.py"
        body = textwrap.indent(textwrap.dedent(body).strip(), 8 * " ")
        path.write_text(TEMPLATE.format(top=top, members=members, body=body))
        return load_class(path, "Mine")()

    return write


TRACED = [
    "self.y = a if a > b else -b",
    "self.y = (0 < a < 2) * 3 + (a > 0 and b < 0 or not b)",
    "self.y = (a > 0) - (a < 0) + sum(x > 0 for x in v) + (a or b)",
    "self.y = max(-1, min(a, b, 1)) + max(v) + min(abs(x) for x in v)",
    "self.y = max(v, key=abs) + sorted([a, b, 0])[1] + (a in (1, 2.5))",
    "self.y = math.sin(a) + atan2(a, b) + math.copysign(math.sqrt(abs(b)), a) + math.tanh(b)",
    "self.y = math.radians(a) + math.floor(a) + math.ceil(b) + math.hypot(a, b) + math.fmod(a, 2)",
    "self.y = (a + pi) % (2 * pi) - pi + a % -2 + a // 2 + 10 * (a // -0.5)",
    "self.y = round(a) + 10 * int(b) + float(np.clip(a, -1, 1)) + np.round(b) + 2**b + a**3",
    "self.y = np.sign(a) * np.abs(b) + np.deg2rad(a) + np.exp(-(a**2)) + np.log10(1 + b * b)",
    "self.y = np.interp(a, [-1, 0, 2.5], [5, 1, 3]) + np.interp(b, [0, 1], K[0, :2], 7, 8)",
    "self.y = np.where(a > 0, np.sqrt(a), 0) + np.where((a > 0) & (b > 0) | (a < -2), 1, 2)",
    "self.y = np.maximum(np.sqrt(a), 0) + np.minimum(b, np.log(b)); self.y = np.isnan(self.y)",
    "self.y = np.fmax(np.sqrt(a), 0) + np.isfinite(np.divide(1, b))",
    "self.y = -K[1] @ np.array([a, b, 1]) + (K @ v)[0] + np.dot(K[0], [a, b, a])",
    "self.y = K.T[2].dot(v[:2]) + np.outer(v, v)[0, 1] + np.diag(v)[1, 1] + np.diff(v)[0]",
    "self.y = v.sum() + np.mean(v) + v.max() + np.min([a, b]) + np.linalg.norm(v) + len(K) + v[-1]",
    "self.y = np.any(v > 2) + 2 * (v > -3).all() + np.sum(v > 0) * 4 + np.polyval([1, 2, 3], a)",
    "self.w = (K * v).sum(axis=0) + np.cumsum(v) + np.clip(v, 0, [1, 2, a + 50]) + v.clip(-1, 1)",
    "self.w = np.where(~(v > 0), v[::-1], np.maximum([a, b, 0], 0.5)) + np.cross(v, K[0])",
    "self.w = np.concatenate([[a], v[:2]]) + np.hstack([a, v[1:]]) + np.roll(v, 1) + np.full(3, b)",
    "t = np.zeros(3); t[0] = a; t[1:] += b; self.w = t + zeros(3) + np.zeros_like(v)",
    "t = np.array([1.0, 2, 3], dtype=float); t[1] = a; self.w = t @ np.linalg.inv(2 * np.eye(3))",
    "self.w = np.linalg.solve([[0, 1, a], [b, 0, 0.7], [3.3, b, 0]], v)",
    "self.w = (np.linalg.inv(K @ K.T + np.diag([a, b])) @ K)[1]",
    "t = v.copy(); t[t < 0] = 0; self.w = t - v; self.y = np.argmax(v)",
    "t = self.x; self.x += v; self.w = t; self.x = list(self.x * 0.5)",
    "self.x[1:] = self.x[:-1]; self.x[0] = a; self.w = self.x * 2; self.w[2] = self.line(b)",
    "self.x = np.array([[0.5, 0.1, 0]] * 3) @ self.x.reshape(3, 1) + a; self.y = self.x[0].item()",
    "self.y = ca.if_else(a > b, ca.sin(a), ca.fmax(b, 0)) + ca.sumsqr(ca.vertcat(a, b))",
    "with np.errstate(all='ignore'): self.y = copy.deepcopy(a) * self.time / self.period",
    """
    if self.mode == 0 and abs(a) > 2:
        self.mode = 1
    elif self.mode == 1 and abs(a) < 0.4:
        self.mode = 0
    if not self.mode:
        return
    self.y += b
    """,
    """
    self.w[:] = 0
    for i, x in enumerate(v):
        if x > 1:
            self.w[i] = self.gain * x
        elif x < -1:
            self.w[2 - i] -= x
    self.w[0 if a > 0 else 1] += 1
    """,
]


@pytest.mark.parametrize("body", TRACED)
def test_traced_code_computes_what_python_does(body, written, monkeypatch):
    monkeypatch.setattr(checked, "_compare", lambda *_: None)
    block = written(body)
    description, reason, _ = checked.trace_checked(block)
    assert reason == ""
    dice = np.random.default_rng(1)
    rows = [[a, b, *dice.choice(VALUES, 3)] for a, b in itertools.product(VALUES, VALUES)]
    runner, traced = PythonRunner(block), checked._sampler(block, description, rows[0])
    runner.start(0, rows[0])
    with np.errstate(all="ignore"):
        expected = [runner.sample(0.01 * k, u) for k, u in enumerate(rows)]
    found = [traced(0.01 * k, u) for k, u in enumerate(rows)]
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)
    assert np.ptp(expected, axis=0).any()


@pytest.mark.parametrize(
    "body",
    [
        "self.w = [a != a, math.isnan(b), a == a]; self.y = 1 if a else 2",
        "self.w = [max(a, b), min(a, b), np.clip(a, -1, b)]; self.y = 1 if not a < b else 2",
        "self.w = np.where(~(v < a), np.sign(b), np.maximum(a, b)); self.y = math.isfinite(a)",
        "self.y = np.interp(a, [0, 1], [2, 3]); self.w = np.minimum(v, b)",
    ],
)
def test_a_measurement_that_is_not_finite(body, written):
    block = written(body)
    description = checked.trace_checked(block).description
    for a, b in itertools.product([np.nan, np.inf, -np.inf, 0.5], repeat=2):
        u = [a, b, 0, 1, 2]
        expected = PythonRunner(block).sample(0, u)
        np.testing.assert_equal(checked._sampler(block, description, u)(0, u), expected)


RARE = "if a > 1e6:\n    "
HELPER = "class Pid:\n    __slots__ = ('i',)\n    def __call__(self, e): self.i = e"
CLOSURE = "def make():\n    n = 0\n    def count():\n        nonlocal n; n += 1\n    return count"


@pytest.mark.parametrize(
    ("body", "more", "reason"),
    [
        ("self.n += 1", {"members": "n = 0"}, "step changes self.n, which is not a declared State"),
        (RARE + "self.seen = True", {}, "self.seen"),
        (RARE + "Mine.n += 1", {"members": "n = 0"}, "Mine.n"),
        (RARE + "self.gain *= 0.99", {}, "changes the parameter gain"),
        (RARE + "K[0, 0] = 0", {}, "changes the parameter K"),
        ("global n; n += 1; self.y = n > 1000", {"top": "n = 0"}, "step changes n,"),
        ("LOG.append(a)", {"top": "LOG = []"}, "changes LOG"),
        ("N['k'][0] += 1", {"top": "N = {'k': np.zeros(1)}"}, "changes N"),
        ("np.asarray(N)[0] += 1", {"top": "N = np.zeros(1)"}, "changes N"),
        ("self.q.append(1)", {"members": "q = collections.deque(maxlen=9)"}, "Mine.q"),
        ("self.pid(a)", {"top": HELPER, "members": "pid = Pid()"}, "Mine.pid.i"),
        ("count()", {"top": CLOSURE + "\ncount = make()"}, "changes n,"),
        ("f()", {"top": "def f(seen=[]): seen.append(1)"}, "changes f.__defaults__"),
        ("self.y = next(N) > 1000", {"top": "N = itertools.count()"}, "N is an iterator"),
        ("self.y = random.random() < 1e-9", {}, "random numbers, at mine.py:23"),
        ("self.y = np.random.rand() < 1e-9", {}, "random numbers"),
        ("self.y = R.random() < 1e-9", {"top": "R = np.random.default_rng(0)"}, "numbers from R"),
        ("from numpy.random import rand; self.y = rand() < 1e-9", {}, "random numbers"),
        ("self.y = time.time() < 0", {}, "reads the clock"),
        ("self.y = datetime.datetime.now().year", {}, "reads the clock"),
        (RARE + "print(a)", {}, "it prints, at mine.py:24"),
        (RARE + "logging.getLogger().error('slip')", {}, "it logs"),
        (RARE + "warnings.warn('slip')", {}, "it warns"),
        (RARE + "open(__file__ + '.log', 'w')", {}, "uses files"),
        (RARE + "breakpoint()", {}, "breakpoint"),
        (RARE + "raise ValueError('too fast')", {}, "raised ValueError (too fast), at mine.py:24"),
        ("try: self.y = 1 / a\nexcept ZeroDivisionError: self.y = 0", {}, "catches exceptions"),
        ("while a > pi: a -= 2 * pi", {}, "length of a loop"),
        ("self.y = sum(1 if a > i else 0 for i in range(10))", {}, "more than 1000 paths"),
        ("self.y = (np.arange(30000) * a).sum()", {}, "more than 20000 operations"),
        (RARE + "globals()['n'] = 1", {}, "step uses globals()"),
        (RARE + "global fresh; fresh = 1", {}, "step changes fresh"),
        ("import helper", {}, "step imports helper"),
        ("self.y = [1, 2][int(a)]", {}, "as an index"),
        ("self.y = {1: 2}.get(a, 0)", {}, "as a key"),
        ("self.y = (a > 0) + (b > 0)", {}, "adds two truth values"),
        ("self.y = ~(a > 0)", {}, "applies ~"),
        ("self.y = a if isinstance(a, float) else 0", {}, "type of a signal"),
        ("self.y = a if np.isscalar(a) else 0", {}, "np.isscalar cannot"),
        ("self.w = np.nan_to_num(v)", {}, "np.nan_to_num cannot"),
        ("self.w = v.astype(int)", {}, "converts signals to int"),
        ("t = np.array([0, 0, 0]); t[0] = a; self.w = t", {}, "index or a count"),
        ("from math import sin; self.y = sin(a)", {}, "needs a plain number"),
        ("self.y = math.sin(ca.sin(a))", {}, "raised"),
        ("self.y = self.line(a) if b > 0 else 0", {}, "line once in every step"),
        ("self.y = a if hasattr(a, 'is_integer') else 0", {}, "other outputs than Python"),
    ],
)
def test_what_a_trace_would_get_wrong_is_refused(body, more, reason, written, tmp_path, capsys):
    description, found, _ = checked.trace_checked(written(body, **more))
    assert description is None
    assert reason in found
    assert capsys.readouterr() == ("", "")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


def test_a_garbage_collection_does_not_blind_the_trace(written):
    def timed(*_):
        time.perf_counter()

    block = written("junk = [[] for _ in range(5000)]\n" + RARE + "print(a)")
    gc.callbacks.append(timed)
    try:
        assert "it prints" in checked.trace_checked(block)[1]
    finally:
        gc.callbacks.remove(timed)
    assert gc.isenabled()


def test_what_design_keeps_on_the_block_may_be_read(written):
    top = """
import enum
from scipy.signal import StateSpace
Mode = enum.IntEnum("Mode", "OFF ON")
Pair = collections.namedtuple("Pair", "left right")
@dataclasses.dataclass
class Gains:
    p: float = 2
    def apply(self, error): return Pair(self.p * max(error, 0), math.cos(error))
"""
    body = """
    self.mode = Mode.ON if a > 0 or self.mode == Mode.ON else Mode.OFF
    self.y = self.gains.apply(a).left * self.rig.vehicle.wheelbase + self.table["k"] * self.mode
    self.w = self.model.A @ v
    """
    block = written(body, top)
    scope = type(block).step.__globals__
    block.rig = Rig(load_vehicle({"base": "elmi_suv"}, Path(), ""), 20)
    block.gains, block.table = scope["Gains"](), {"k": 10}
    block.model = scope["StateSpace"](2 * np.eye(3), np.ones((3, 1)), np.ones((1, 3)), 0)
    description, reason, _ = checked.trace_checked(block)
    assert reason == ""
    u = [1, 0, 1, 2, 3]
    expected = [2 * block.rig.vehicle.wheelbase + 20, 2, 4, 6]
    assert checked._sampler(block, description, u)(0, u) == expected


def test_tracing_leaves_the_users_module_as_it_was(written):
    block = written("global n; n += 1; LOG.append(max(a, math.sin(b)))", "n = 0; LOG = [1]")
    scope = type(block).step.__globals__
    before = dict(scope)
    checked.trace_checked(block)
    assert scope == before
    assert (scope["n"], scope["LOG"]) == (0, [1])


def test_a_changed_global_or_attribute_is_traced_anew(written):
    def output():
        description = checked.trace_checked(block).description
        return checked._sampler(block, description, [1] * 5)(0, [1] * 5)[0]

    block = written("self.y = a * G[0] * self.k", "G = [2]", "k = 3")
    first = checked.trace_checked(block)
    block.gain = 7
    assert checked.trace_checked(block) is first
    assert parameter_values(block)["gain"] == 7
    type(block).step.__globals__["G"][0] = 5
    assert output() == 15
    block.k = 4
    assert output() == 20
    type(block).step.__code__ = (lambda self: setattr(self, "y", 1)).__code__
    assert output() == 1


FORMS = [
    *(f"({{}} {sign} {{}})" for sign in ["+", "-", "*", "/", "%", "//", "<", "<=", "==", "!="]),
    *(f"{name}({{}})" for name in ["-", "abs", "round", "int", "float", "np.sign", "np.square"]),
    *(f"{name}({{}}, {{}})" for name in ["min", "max", "np.minimum", "np.maximum", "math.fmod"]),
    *["({} and {})", "({} or {})", "(not {})", "({} if {} else {})", "np.where({}, {}, {})"],
    *["np.clip({}, {}, {})", "math.floor({})", "({}) ** 2", "np.array([{}, {}]).sum()"],
]


def random_expression(dice, depth):
    if not depth or dice.random() < 0.15:
        return dice.choice(["a", "b", "a", "b", "v[0]", "0", "1", "2", "(-0.5)"])
    form = dice.choice(FORMS)
    return form.format(*(random_expression(dice, depth - 1) for _ in range(form.count("{}"))))


def test_random_expressions(written, monkeypatch):
    """The inputs are exact in binary, so that ties are ties in both forms."""
    monkeypatch.setattr(checked, "_compare", lambda *_: None)
    dice, compared = random.Random(0), 0
    for _ in range(60):
        text = random_expression(dice, 3)
        block = written(f"self.y = {text}")
        description = checked.trace_checked(block).description
        for a, b in itertools.product([-2, -0.5, 0, 1], repeat=2) if description else ():
            u = [a, b, 0.25, 0, 0]
            with (
                contextlib.suppress(ArithmeticError, ValueError, TypeError),
                np.errstate(all="raise"),
            ):
                expected = PythonRunner(block).sample(0, u)
                found = checked._sampler(block, description, u)(0, u)
                assert found == pytest.approx(expected, nan_ok=True), (text, a, b)
                compared += 1
    assert compared > 600
