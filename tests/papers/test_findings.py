"""Verdicts follow from the numbers, and the processes change nothing."""

import math
import os

import numpy as np
import pytest

from sideslip import InputError, SideslipError
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import Findings, holds, near, smaller
from sideslip._report.reproduce import markdown


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(-2.19, "agrees"), (-2.21, "differs"), (2, "differs"), (math.nan, "not determinable")],
)
def test_a_number_agrees_within_its_tolerance(ours, verdict):
    claim = near("Fig. 1", "A pole", -2, ours, "1/s", otherwise="Why.")
    assert (claim.paper, claim.verdict) == ("-2 1/s", verdict)
    assert claim.reason.endswith("Why.") == (verdict == "differs")


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([0.9, 0.5], "agrees"),
        ([0.5, 0.97], "not determinable"),
        ([0.5, 1.03], "not determinable"),
        ([0.5, 1.1], "differs"),
        ([0.5, math.nan], "not determinable"),
    ],
)
def test_an_order_needs_a_margin_in_every_value(values, verdict):
    assert smaller("", "", "", "", values, [1, 1]).verdict == verdict


def test_a_cell_cannot_break_the_markdown_table():
    claim = holds("(1)", "|r| < 2", "a", "b", False, test="t")
    text = markdown({"x": Findings("X", [], [claim], [])})
    assert "| x | 0 | 1 | 0 |" in text
    assert r"| (1) | \|r\| \< 2 | a | b | differs |" in text


def test_worker_processes_give_the_same_signals_and_pass_on_errors():
    cases = {
        speed: ("mulia/servo", {"manoeuvre.speed": speed, "duration": 1}) for speed in (10, 20)
    }
    alone = ExperimentRunner().runs(cases)
    with ExperimentRunner(2) as runner:
        shared = runner.runs(cases)
        with pytest.raises(InputError, match=r"vehicle\.mass"):
            runner.runs({0: ("mulia/servo", {"vehicle.mass": -1})})
        with pytest.raises(SideslipError, match="exit status 1"):
            runner.map(os._exit, {0: (1,)})
    for speed in cases:
        assert np.array_equal(alone[speed].data, shared[speed].data)
        assert alone[speed].metrics == shared[speed].metrics
