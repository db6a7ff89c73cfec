"""The vector variants of the generated functions, against CasADi, NumPy and the scalar code."""

import ctypes
import importlib.util
import os

import casadi as ca
import numpy as np
import pytest

from sideslip._fmu.codegen import functions_source
from sideslip._fmu.compiler import cross_compiler, native_compiler
from sideslip._fmu.hoisting import hoist_reciprocals
from sideslip._fmu.package import RUNTIME
from sideslip._fmu.platforms import this_platform
from sideslip._fmu.simd import gains_from_simd

X, Y = ca.SX.sym("x", 4), ca.SX.sym("y", 4)
CROSS = os.environ.get("SIDESLIP_TEST_CROSS") and importlib.util.find_spec("ziglang")
UNARY = [ca.sin, ca.cos, ca.atan, ca.fabs, ca.tanh, lambda a: ca.sqrt(1 + a**2), lambda a: -2 * a]
BINARY = [ca.plus, ca.minus, ca.times, ca.fmin, ca.fmax, lambda a, b: a / (2 + b**2)]
BINARY += [lambda a, b: ca.if_else(a < b, a / 2, b), lambda a, b: ca.if_else(a <= b, a, b / 3)]


def random_function(seed):
    """Four lanes that are mostly alike, but differ here and there and read each other."""
    random = np.random.default_rng(seed)
    rows = [ca.vertsplit(X), ca.vertsplit(Y), ca.vertsplit(ca.atan(X * Y))]
    for _ in range(25):
        a, b = (rows[i] for i in random.integers(len(rows), size=2))
        f, g = UNARY[random.integers(len(UNARY))], BINARY[random.integers(len(BINARY))]
        if random.random() < 0.3:
            b = [b[i] for i in random.integers(4, size=4)]
        row = [f(g(*pair)) for pair in zip(a, b, strict=True)]
        if random.random() < 0.3:
            row[random.integers(4)] = f(g(row[random.integers(4)], b[0]))
        rows.append(row)
    return ca.Function(f"random{seed}", [X, Y], [ca.vertcat(*(x for row in rows for x in row))])


def function_of(name, result):
    return ca.Function(f"test_{name}", [X, Y], [result])


FUNCTIONS = {
    **{name: function_of(name, getattr(ca, name)(X)) for name in ("sin", "cos", "atan")},
    "atan2": function_of("atan2", ca.atan2(X, Y)),
    "bounds": function_of("bounds", ca.vertcat(*(f(ca.atan(X), Y) for f in (ca.fmin, ca.fmax)))),
    **{seed: random_function(seed) for seed in range(6)},
}


@pytest.fixture(scope="module", params=["native", *["zig"] * bool(CROSS)])
def call(request, tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("simd"), [f.name() for f in FUNCTIONS.values()]
    (folder / "all.c").write_text(
        functions_source(FUNCTIONS.values(), names)
        + f'#include "model.h"\nFunction *const table[] = {{{", ".join(names)}}};\n'
        + "int simd(void) { return has_simd(); }\n"
        + "int run(int i, const double *x, const double *y, double *result, int mem) {\n"
        + "    const double *arg[] = {x, y};\n    return table[i](arg, &result, 0, 0, mem);\n}\n"
    )
    compiler = native_compiler() if request.param == "native" else cross_compiler(this_platform())
    strict = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{RUNTIME}"]
    compiler.link([folder / "all.c"], folder / f"all{this_platform().suffix}", strict)
    library = ctypes.CDLL(str(folder / f"all{this_platform().suffix}"))
    if not library.simd():
        pytest.skip("this processor or compiler has no vector variant")

    def call(key, x, y=None, simd=1):
        x, y = (np.array(v, float).reshape(-1, 4) for v in (x, x if y is None else y))
        result = np.empty((len(x), FUNCTIONS[key].numel_out(0)))
        for row in zip(x, y, result, strict=True):
            library.run(list(FUNCTIONS).index(key), *(v.ctypes for v in row), simd)
        return result.ravel()

    return call


@pytest.mark.parametrize(
    ("name", "exact", "parity"), [("sin", np.sin, -1), ("cos", np.cos, 1), ("atan", np.arctan, -1)]
)
def test_the_functions_are_accurate_and_exactly_odd_or_even(call, name, exact, parity):
    random = np.random.default_rng(1)
    x = np.concatenate([random.uniform(0, 7, 4000), np.geomspace(1e-300, 1e300, 4000)])
    x = np.concatenate([x, np.geomspace(1, 1e13, 2000), np.arange(400) * np.pi / 4])
    result = call(name, x)
    assert (np.abs(result - exact(x)) <= 5e-16 * np.minimum(x if parity < 0 else 1, 1)).all()
    assert (call(name, -x) == parity * result).all()
    special = [0, np.inf, -np.inf, np.nan]
    with np.errstate(invalid="ignore"):
        np.testing.assert_array_equal(call(name, special), exact(special))


@pytest.mark.parametrize("key", ["atan2", "bounds"])
def test_special_values_give_what_the_c_library_gives(call, key):
    x, y = np.meshgrid(*[[0, -0.0, 0.3, -2, 1e300, np.inf, -np.inf, np.nan]] * 2)
    np.testing.assert_allclose(call(key, x, y), call(key, x, y, simd=0), rtol=5e-16)


@pytest.mark.parametrize("seed", range(6))
def test_random_lanes_give_casadis_values(call, seed):
    assert gains_from_simd(FUNCTIONS[seed])
    for x, y in np.random.default_rng(seed).normal(size=(20, 2, 4)):
        expected = FUNCTIONS[seed](x, y).full().ravel()
        for simd in (0, 1):
            np.testing.assert_allclose(call(seed, x, y, simd), expected, rtol=1e-11, atol=1e-12)


def test_calls_that_are_few_or_that_wait_for_each_other_stay_scalar():
    assert not gains_from_simd(function_of("few", ca.sin(X[:3])))
    assert not gains_from_simd(function_of("chain", ca.sin(ca.sin(ca.sin(ca.sin(ca.sin(X[0])))))))


def test_a_quotient_that_is_rounded_stays_exact():
    """49 * (1 / 49) is less than one."""
    for expression, count in ((X[0] / Y[0], 1), (ca.floor(X[0] / Y[0]), 0)):
        (result,), symbols, values = hoist_reciprocals(expression, Y)
        f = ca.Function("f", [X, Y, symbols], [result])
        reciprocals = ca.Function("g", [Y], [values])(49)
        assert (symbols.numel(), float(f(49, 49, reciprocals))) == (count, 1 - count * 2**-53)
