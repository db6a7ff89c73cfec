"""The papers' reproductions, against values that were worked out apart from them."""

import functools
import json
import re
from pathlib import Path

import numpy as np
import pytest

import sideslip
from campaigns import campaign
from sideslip._control.models import Chassis
from sideslip._io.output import is_signed
from sideslip._papers import jeong_uncertainty
from sideslip._papers.catalogue import PAPERS, reproduce
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import PaperTable
from sideslip._report.reproduce import report_paper
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve

pytestmark = pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")

PAGE = Path(__file__).parents[2] / "docs/validation/reproduce.md"


@functools.cache
def findings(paper):
    return reproduce(paper, ExperimentRunner(), 8 if paper == "mulia" else 1)


def claim(paper, words):
    (found,) = [claim for claim in findings(paper).claims if words in claim.claim]
    return found


@pytest.mark.parametrize(
    ("paper", "words", "ours", "verdict"),
    [
        ("mulia", "is unstable", "-6.33, then +2.3 1/s", "agrees"),
        ("mulia", "reaches the desired", "4.044 rad/s", "agrees"),
        ("mulia", "moment peaks", "then 79.21 kN", "agrees"),
        ("elmi", "Table 4 oversteers", "+0.00438", "differs"),
        ("elmi", "diag(1, 100, 500)", "0.005088, 2.194, -5", "agrees"),
        ("elmi", "50% of speed", "worst pole -0.51", "agrees"),
    ],
)
def test_independent_values(paper, words, ours, verdict):
    found = claim(paper, words)
    assert (ours in found.ours, found.verdict) == (True, verdict), found


def test_the_printed_gains_survive_little_delay():
    table = findings("elmi").exhibits[-1]
    assert isinstance(table, PaperTable)
    assert [row[-1] for row in table.rows[:2]] == pytest.approx([25, 11], abs=0.5)


class Changed(ExperimentRunner):
    """An experiment runner in which every run has further overrides."""

    def __init__(self, changes):
        super().__init__()
        self.changes = changes

    def runs(self, cases):
        return super().runs({k: (s, {**o, **self.changes}) for k, (s, o) in cases.items()})


@pytest.mark.parametrize(
    ("paper", "limit", "words"),
    [("mulia", 60000, "reaches the desired"), ("omar", 100, "restrains the sideslip")],
)
def test_a_weak_actuator_turns_the_verdict(paper, limit, words):
    weak = reproduce(paper, Changed({"actuators.yaw_moment.limit": limit}), 1)
    assert claim(paper, words).verdict == "agrees"
    assert [c.verdict for c in weak.claims if words in c.claim] == ["differs"]


def test_the_unstable_mode_tells_which_limits_suffice():
    conclusion = findings("mulia").conclusion
    (enough,), (too_low,) = conclusion.restricted, conclusion.further
    assert enough.held == enough.draws > 0
    assert too_low.held == too_low.draws > 0


def test_elmis_error_is_read_away_from_the_references_edges():
    table = next(e for e in findings("elmi").exhibits if e.where == "Table 1")
    paper, ours = table.rows[-1][2:4]
    assert ours < paper == 0.035  # At the edges it is 0.242.


@pytest.mark.parametrize("controller", ["jeong_lqr", "jeong_robust"])
def test_the_sine_response_is_that_of_a_simulated_bus(controller):
    keys = {"controller.type": controller}
    loaded = keys | {"vehicle.mass": 9000, "vehicle.cornering_stiffness_rear": 3e5}
    block, bus = jeong_uncertainty.designed(keys)
    chassis = Chassis.of(resolve(load_scenario("jeong/bus", loaded)).vehicle)
    sine = {"type": "sine", "speed": "70 km/h", "amplitude": "0.1 deg", "frequency": 0.4}
    linear = {"plant.model": "yaw_roll", "controller.actuator": "yaw_moment", "duration": 12}
    run = sideslip.run("jeong/bus", loaded | linear | {"manoeuvre": sine})
    last = run.time > 9.5
    error, reference = (run["yaw_rate"] - run["yaw_rate_ref"])[last], run["yaw_rate_ref"][last]
    expected = abs(jeong_uncertainty.state_errors(block, bus.nominal, chassis)[1])
    assert np.ptp(error) / np.ptp(reference) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("paper", ["mulia", "jeong", "elmi"])
def test_the_manual_states_the_claims(paper):
    assert findings(paper).conclusion.claim in " ".join(PAGE.read_text(encoding="utf-8").split())


@campaign
@pytest.mark.parametrize("paper", PAPERS)
def test_the_manual_has_the_current_conclusions(paper):
    conclusion = reproduce(paper, ExperimentRunner()).conclusion
    section = PAGE.read_text(encoding="utf-8").split(f"\n## {paper.capitalize()}")[1]
    words = " ".join(section.split("\n## ")[0].replace("*", "").split())
    assert f"{conclusion.claim} It holds only {conclusion.condition}." in words
    assert conclusion.verdict == "holds under conditions"
    shares = {str(share) for _, share in conclusion.evidence}
    assert set(re.findall(r"\d+ of \d+", words)) <= shares


def test_every_kind_of_panel_is_drawn(tmp_path):
    jeong = findings("jeong")
    some = [e for e in jeong.exhibits if e.where in ("Fig. 7", "Fig. 9", "Sec. II A")]
    report_paper("jeong", jeong._replace(items=some), tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("<figure") == 3


def test_the_command(command, tmp_path):
    status, out, _ = command("reproduce", "omar", "--workers", "1", "--draws", "1")
    folder = tmp_path / "results/reproduce"
    claims = json.loads((folder / "claims.json").read_text())["claims"]
    assert status == 0
    assert [c["verdict"] for c in claims] == [c.verdict for c in findings("omar").claims]
    assert out.count("paper: ") == len(claims)
    assert "## Omar" in (folder / "claims.md").read_text(encoding="utf-8")
    assert (folder / "omar.html").read_text(encoding="utf-8").count("<figure") == 3
    index = (folder / "index.html").read_text(encoding="utf-8")
    assert "an LQI tracks" in index and "too few draws" in index
    assert is_signed(folder / "omar.png")


def test_bad_input(command, tmp_path):
    status, _, error = command("reproduce", "botha")
    assert (status, "Did you mean 'botes'" in error) == (2, True)
    (tmp_path / "claims.md").write_text("Mine")
    assert command("reproduce", "omar", "-o", ".")[0] == 2
    assert (tmp_path / "claims.md").read_text() == "Mine"
