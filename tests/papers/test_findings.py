"""Verdicts follow from the numbers, and the processes change nothing."""

import math
import os

import numpy as np
import pytest

from sideslip import InputError, SideslipError
from sideslip._papers.claims import holds, near, smaller
from sideslip._papers.conclusion import Conclusion, Share
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import Findings, PaperFigure
from sideslip._papers.open_inputs import OpenInput
from sideslip._papers.sampling import Repetition, Repetitions, sample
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


@pytest.mark.parametrize(
    ("stated", "restricted", "verdict"),
    [
        ([(10, 10), (9, 10)], [(0, 10)], "holds"),
        ([(10, 10), (8, 10)], [(5, 5)], "holds under conditions"),
        ([(8, 10)], [(5, 5), (4, 5)], "does not hold"),
        ([(8, 10)], [(2, 2)], "too few draws"),
        ([(2, 2)], [], "too few draws"),
    ],
)
def test_a_conclusion_needs_nine_draws_in_ten(stated, restricted, verdict):
    stated, restricted = ([Share("", *s) for s in shares] for shares in (stated, restricted))
    conclusion = Conclusion("", stated, "if dry", restricted, "")
    assert conclusion.verdict == verdict
    assert ("only if dry" in conclusion.answer) == (verdict == "holds under conditions")


def test_the_draws_cover_each_range_evenly_and_repeat():
    inputs = {
        "even": OpenInput("", 10, 20, ""),
        "log": OpenInput("", 1, 1e10, "", log=True),
        "levels": OpenInput("", 0, 1, "", levels=3),
    }
    draws = sample(inputs, 10)
    assert draws == sample(inputs, 10)
    assert sorted(int(d["even"]) for d in draws) == list(range(10, 20))
    assert sorted(int(math.log10(d["log"])) for d in draws) == list(range(10))
    assert {d["levels"] for d in draws} == {0, 0.5, 1}


def test_a_claim_that_agrees_by_our_choice_is_marked():
    def claims(i):
        return [holds("", name, "", "", met, test="") for name, met in (("a", True), ("b", i < 5))]

    repeated = Repetitions([{}] * 10, [Repetition(claims(i), {}) for i in range(10)])
    firm, fragile, wrong = repeated.annotate([*claims(0), claims(9)[1]])
    assert (str(firm.share), str(fragile.share)) == ("10 of 10", "5 of 10")
    chosen = holds("", "c", "", "", True, test="", chosen=True)
    marked = [claim.by_choice for claim in (firm, fragile, wrong, chosen)]
    assert marked == [False, True, False, True]


def test_a_cell_cannot_break_the_markdown_table():
    claim = holds("(1)", "|r| < 2", "a", "b", False, test="t")
    conclusion = Conclusion("It works.", [Share("A", 9, 10)], "", [], "")
    text = markdown({"x": Findings("X", conclusion, PaperFigure("", "", []), [], {}, [claim])})
    assert text.index("It works. *It holds.*") < text.index("| x | 0 | 1 | 0 | 0 |")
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
