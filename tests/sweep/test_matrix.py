import contextlib
import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sideslip._base.errors import InputError
from sideslip._scenario.load import load_scenario
from sideslip._study.sweep.matrix import RunMatrix
from sideslip._study.sweep.values import cell, in_one_unit, read_distribution, read_values


def matrix(toml="", fixed=(), **arguments):
    return RunMatrix(load_scenario(tomllib.loads(toml)), arguments, dict.fromkeys(fixed))


def test_a_comma_that_could_mark_thousands_is_refused():
    assert in_one_unit(["1,5", "2,25 kg"]) == ([1.5, 2.25], "kg")
    with pytest.raises(ValueError, match="decimals or thousands"):
        in_one_unit(["1,500", "2,100"])
    assert cell("1,500 kg") == "1,500 kg"


def column(made, name):
    return [point.cells[name] for point in made]


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("0.3, 0.6,1", [0.3, 0.6, 1]),
        ("0.1:0.1:0.4", [0.1, 0.2, 0.3, 0.4]),
        ("3:-1:1", [3, 2, 1]),
        ("1:3,10", [1, 2, 3, 10]),
        ("0:50:120ms", [0, 0.05, 0.1]),
        ("0:9 ms:0.018 s", [0, 0.009, 0.018]),
        ("36,72 km/h", [10, 20]),
        ("10 m/s,72 km/h", [10, 20]),
        (["10", "72 km/h"], [10, 20]),
        ("linspace(0, 1 s, 3)", [0, 0.5, 1]),
        ("geomspace(1, 1000, 4)", [1, 10, 100, 1000]),
        ("none,lqr,my.py:Mine", ["none", "lqr", "my.py:Mine"]),
        ("true,false", [True, False]),
        ("2024_run.csv,'a,b.csv'", ["2024_run.csv", "a,b.csv"]),
        ("[1,1,0.3,0.3],[1,1,1,1]", ["[1, 1, 0.3, 0.3]", "[1, 1, 1, 1]"]),
        ("[0.3, 0.6]", [0.3, 0.6]),
        (np.arange(3), [0, 1, 2]),
    ],
)
def test_values(spec, expected):
    assert [cell(value) for value in read_values(spec)] == expected


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("uniform(36, 72 km/h)", stats.uniform(10, 10)),
        ("normal(1.8 t, 50 kg)", stats.norm(1800, 50)),
        ("normal(1800 kg, 5%)", stats.norm(1800, 90)),
        ("normal(0.8, 0.2, 0.3, 1)", stats.truncnorm(-2.5, 1, 0.8, 0.2)),
        ("loguniform(1, 100 ms)", stats.loguniform(0.001, 0.1)),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        (stats.gamma(2), stats.gamma(2)),
    ],
)
def test_distributions_agree_with_scipy(law, reference):
    shares = [0.001, 0.1, 0.25, 0.5, 0.9, 0.999]
    quantile = read_distribution(law)
    assert [cell(quantile(share)) for share in shares] == pytest.approx(reference.ppf(shares))


def test_draws_follow_their_laws_and_keys_are_independent():
    made = matrix(
        random={"a": "normal(0, 1)", "b": "normal(0, 1)", "c": "choice(x, y)"}, samples=2000
    )
    a, b, c = zip(*([p.cells[key] for key in "abc"] for p in made), strict=True)
    assert stats.kstest(a, "norm").pvalue > 0.01
    assert abs(np.corrcoef(a, b)[0, 1]) < 3 / math.sqrt(2000)
    assert stats.binomtest(c.count("x"), 2000).pvalue > 0.01


def test_draws_depend_only_on_the_seed_the_key_and_the_sample():
    law = {"a": "uniform(0, 1)"}
    few = column(matrix(random=law, samples=3), "a")
    more = matrix(random={"b": "uniform(0, 1)", **law}, samples=5, grid={"c": [1, 2]})
    assert column(more, "a")[:3] == column(more, "a")[5:8] == few
    assert column(matrix(random=law, samples=3, seed=1), "a") != few
    assert len(set(column(more, "seed"))) == 5


TABLE = """
[sweep]
samples = 2
grid.road.mu = [0.5, 1]
grid."manoeuvre.speed" = "36, 72 km/h"
cases.empty = {}
cases.laden.vehicle.mass = "2.6 t"
"""


def test_the_table_gives_each_case_at_each_point_for_each_sample():
    points = list(matrix(TABLE))
    assert [tuple(point.cells.values())[:4] for point in points] == [
        (case, mu, speed, sample)
        for case in ("empty", "laden")
        for mu in (0.5, 1)
        for speed in (10, 20)
        for sample in (1, 2)
    ]
    assert points[-1].overrides["vehicle.mass"] == "2.6 t"


def test_arguments_replace_the_table_and_an_override_pins_its_key():
    assert len(matrix(TABLE, grid={"road.mu": [1, 2, 3]})) == 3
    assert len(matrix(TABLE, samples=5)) == 40
    assert len(matrix(TABLE, fixed=["road.mu"])) == 8


def test_a_file_in_the_table_lies_beside_the_scenario(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    for folder in (tmp_path, tmp_path / "study"):
        (folder / "van.toml").touch()
    (tmp_path / "study/s.toml").write_text('sweep.grid.vehicle.base = ["van.toml"]')
    monkeypatch.chdir(tmp_path)
    (point,) = RunMatrix(load_scenario("study/s.toml"), {}, {})
    assert point.overrides == {"vehicle.base": str(tmp_path / "study/van.toml")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"toml": "sweep.smaples = 3"}, r"sweep\.smaples: .*Did you mean 'samples'"),
        ({"grid": {"a": []}}, r"sweep\.grid\.a: there are no values"),
        ({"grid": {"a": "0:1:0.1"}}, "Write start:step:stop"),
        ({"grid": {"a": "0:0:1"}}, "Write start:step:stop"),
        ({"grid": {"a": "0:1:5 degg"}}, "Did you mean 'deg'"),
        ({"grid": {"a": "0:1 kg:5 s"}}, "'kg' does not convert to s"),
        ({"grid": {"a": "0:1e-30:1"}}, "limit of 1,000,000"),
        ({"grid": dict.fromkeys("abc", "1:1000")}, "1,000,000,000 runs"),
        ({"grid": {"a": "uniform(0, 1)"}}, "under random"),
        ({"random": {"a": "nromal(0, 1)"}}, "Did you mean 'normal'"),
        ({"random": {"a": "normal(1)"}}, r"normal\(mean, deviation\)"),
        ({"random": {"a": "uniform(2, 1)"}}, "Swap them"),
        ({"grid": {"a": [1]}, "cases": {"x": {"a": 2}}}, "a: this key is swept, and also"),
        ({"grid": {"a": [1]}, "fixed": ["a"]}, "a: this key is swept, and also"),
        ({"samples": 0}, r"sweep\.samples"),
        ({"samples": 1, "timeout": "3 kg"}, r"sweep\.timeout"),
    ],
)
def test_bad_plans(arguments, message):
    with pytest.raises(InputError, match=message):
        matrix(**arguments)


WORDS = [*"012.,:-()[]% '", "e9", "ms", "kg", "normal(", "linspace(", "geomspace(", "uniform("]


@given(
    st.lists(st.sampled_from(WORDS), max_size=8).map("".join), st.sampled_from(["grid", "random"])
)
def test_any_text_gives_runs_or_a_message(text, table):
    with contextlib.suppress(InputError):
        assert "a" in next(iter(matrix(**{table: {"a": text}}))).cells
