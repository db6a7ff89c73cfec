"""The papers' reproductions, against values that were worked out apart from them."""

import functools
import json
from pathlib import Path

import pytest

from sideslip._papers.catalogue import reproduce
from sideslip._papers.experiments import ExperimentRunner
from sideslip._papers.findings import Table
from sideslip._report.reproduce import report_paper

pytestmark = pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")

PAGE = Path(__file__).parents[2] / "docs/validation/reproduce.md"


@functools.cache
def findings(paper):
    return reproduce(paper, ExperimentRunner())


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
    assert isinstance(table, Table)
    assert [row[1] for row in table.rows[:2]] == pytest.approx([25, 11], abs=0.5)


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
    weak = reproduce(paper, Changed({"actuators.yaw_moment.limit": limit}))
    assert claim(paper, words).verdict == "agrees"
    assert [c.verdict for c in weak.claims if words in c.claim] == ["differs"]


@pytest.mark.parametrize("paper", ["mulia", "omar", "jeong", "elmi"])
def test_the_manual_has_the_current_verdicts(paper):
    """If not, the page says how to renew its table."""
    section = PAGE.read_text(encoding="utf-8").split(f"\n## {paper.capitalize()}\n")[1]
    lines = section.split("\n## ")[0].splitlines()
    rows = [line[2:-2].split(" | ") for line in lines if line.startswith("| ")][2:]
    assert [(r[0], r[4]) for r in rows] == [(c.where, c.verdict) for c in findings(paper).claims]


def test_every_kind_of_panel_is_drawn(tmp_path):
    jeong = findings("jeong")
    some = [e for e in jeong.exhibits if e.where in ("Fig. 7", "Fig. 9", "Sec. II A")]
    report_paper("jeong", jeong._replace(exhibits=some), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert (page.count("<figure>"), page.count("<table>")) == (2, 2)


def test_the_command(command, tmp_path):
    status, out, _ = command("reproduce", "omar", "--workers", "1")
    folder = tmp_path / "results/reproduce"
    claims = json.loads((folder / "claims.json").read_text())["claims"]
    assert status == 0
    assert [c["verdict"] for c in claims] == [c.verdict for c in findings("omar").claims]
    assert out.count("paper: ") == len(claims)
    assert "## Omar" in (folder / "claims.md").read_text(encoding="utf-8")
    assert (folder / "omar.html").read_text(encoding="utf-8").count("<figure>") == 2


def test_bad_input(command, tmp_path):
    status, _, error = command("reproduce", "botha")
    assert (status, "Did you mean 'botes'" in error) == (2, True)
    (tmp_path / "claims.md").write_text("Mine")
    assert command("reproduce", "omar", "-o", ".")[0] == 2
    assert (tmp_path / "claims.md").read_text() == "Mine"
