"""Botes' part of `sideslip reproduce`: its measures, and verdicts that follow from the runs."""

import math

import numpy as np
import pytest

from sideslip._papers import botes_sensitivity
from sideslip._papers.botes import reproduce
from sideslip._papers.botes_lane_change import lane_change, lane_change_runs
from sideslip._papers.botes_sensitivity import cases, deviation
from sideslip._papers.botes_signals import swings
from sideslip._papers.claims import Claim
from sideslip._papers.experiments import ExperimentRunner, simulate
from sideslip._papers.paper_run import PaperRun
from sideslip._report.reproduce import report_paper


class Brief(ExperimentRunner):
    """An experiment runner that cuts the sensitivity study's many runs short."""

    def map(self, function, tasks):
        if len(tasks) > 20:
            brief = {"duration": 1.5, "manoeuvre.start": 0}
            tasks = {key: (scenario, keys | brief) for key, (scenario, keys) in tasks.items()}
        return super().map(function, tasks)


def verdict(items, words):
    (found,) = [item for item in items if isinstance(item, Claim) and words in item.claim]
    return found.verdict


def test_the_deviation_is_relative_to_the_baselines_rms():
    wave = np.sin(np.linspace(0, 2 * math.pi, 1000, endpoint=False))
    assert deviation(1.2 * wave, wave) == pytest.approx(20)
    assert deviation(wave + 1, wave) == pytest.approx(100 * math.sqrt(2))
    assert math.isnan(deviation(wave[:10], wave))


def test_a_variation_that_stopped_early_leaves_its_numbers_undetermined():
    claims = botes_sensitivity._deviations(np.full((4, 8), math.nan))
    assert [c.verdict for c in claims if "by up to" in c.claim] == ["not determinable"] * 3


@pytest.mark.parametrize(("amplitude", "expected"), [(1.1, 10), (0.9, 0)])
def test_swings_count_only_beyond_their_size(amplitude, expected):
    time = np.linspace(0, 5.49, 550)
    yaw_rate = math.radians(amplitude) * np.cos(2 * math.pi * time)
    assert swings(PaperRun(("time", "yaw_rate"), np.c_[time, yaw_rate], {}), 0, 6) == expected


def test_the_variations_change_the_plant_or_the_belief_as_the_paper_says():
    def start(name):
        scenario, overrides = cases(40, 10, 0.8, {})[name]
        return simulate(scenario, {**overrides, "duration": 0.5})

    base, forward, wary, noisy = map(start, ("baseline", "CG forward", "mu -20%", "noise"))
    assert forward["fz_rl"][0] == pytest.approx(0.8 * base["fz_rl"][0])
    assert forward["mu_rl"][0] == pytest.approx(0.8 * (1 + 0.3 * 0.2))
    assert forward["rear_slip_bound"][0] == base["rear_slip_bound"][0]
    assert wary["rear_slip_bound"][0] == pytest.approx(math.radians(7 * 0.64))
    assert wary["mu_rl"][0] == 0.8
    assert noisy["nmpc_cost"].max() > 0.01 > base["nmpc_cost"].max()


def test_the_whole_paper_with_a_short_sensitivity_study(monkeypatch, tmp_path):
    monkeypatch.setattr(botes_sensitivity, "MANOEUVRES", botes_sensitivity.MANOEUVRES[:3])
    findings = reproduce(Brief(), 1)
    for words in (
        "per newton",
        "just as braking",
        "alone oscillates",
        "would vanish",
        "acts later",
        "critically damped",
    ):
        assert verdict(findings.claims, words) == "agrees", words
    (readings,) = [e for e in findings.exhibits if "Braking alone" in e.caption]
    assert [row[-1] > 2 for row in readings.rows] == [True, True, True, False]
    figures = [e for e in findings.exhibits if e.where in ("Fig. 8", "Fig. 9")]
    report_paper("botes", findings._replace(items=figures), tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("<figure") == 3


def test_actuators_that_do_nothing_turn_the_verdict():
    idle = {"actuators.brake.limit": 0.01, "actuators.steer.limit": "0.001 deg"}
    for inputs, expected in (({}, "agrees"), (idle, "differs")):
        items = lane_change(lane_change_runs(ExperimentRunner(), inputs))
        assert verdict(items, "each controller prevents") == expected


def test_the_shipped_hydraulic_brake_does_not_pulse():
    assert swings(simulate("botes/hydraulic", {}), 25, 35) <= 2
