"""Every standard test for several controllers, on ideal and on production sensors."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from sideslip._base.errors import InputError, message_kinds
from sideslip._base.processes import WorkerPool
from sideslip._io.output import check_overwrite, remove_result
from sideslip._progress import Progress
from sideslip._report import facts
from sideslip._report.assess import assessment_page, criterion_text, notices
from sideslip._report.page import Page, VerdictCard
from sideslip._report.style import colours
from sideslip._scenario.load import Scenario, load_scenario
from sideslip._study.assess.catalogue import TESTS, prepare

SENSOR_SETS = ("ideal", "production")
PAGE = "assessment.html"


class Score(NamedTuple):
    """One controller in one test."""

    verdict: str
    """pass, fail, or "not run"."""
    reason: str = ""


class Scoreboard(NamedTuple):
    scores: dict[tuple[str, str], dict[str, Score]]
    """By test and sensor set, then by controller."""
    warnings: list[str]

    @property
    def passed(self) -> bool:
        verdicts = {score.verdict for row in self.scores.values() for score in row.values()}
        return "pass" in verdicts and "fail" not in verdicts

    def table(self, sensor_set: str) -> tuple[list[str], list[list[str]]]:
        """The verdicts under one sensor set."""
        rows = {test: row for (test, each), row in self.scores.items() if each == sensor_set}
        names = list(next(iter(rows.values())))
        verdicts = [[test, *(row[name].verdict for name in names)] for test, row in rows.items()]
        passed = [str([row[i] for row in verdicts].count("pass")) for i in range(1, len(names) + 1)]
        return [f"{sensor_set.capitalize()} sensors", *names], [*verdicts, ["Passed", *passed]]

    def verdict(self, name: str, colour: str) -> VerdictCard:
        """How many of the tests that ran a controller has passed."""
        ran = [(each, row[name].verdict) for (_, each), row in self.scores.items()]
        passed = {each: ran.count((each, "pass")) for each in SENSOR_SETS}
        taken = {each: passed[each] + ran.count((each, "fail")) for each in SENSOR_SETS}
        details = [
            f"{each.capitalize()} sensors: {passed[each]} of {taken[each]}" for each in taken
        ]
        count, total = sum(passed.values()), sum(taken.values())
        return VerdictCard(name, colour, f"{count} of {total} passed", 0 < count == total, details)

    def misses(self) -> list[list[str]]:
        """The test, the sensor set, the controller and the reason of all that did not pass."""
        return [
            [*case, name, score.reason]
            for case, row in self.scores.items()
            for name, score in row.items()
            if score.verdict != "pass"
        ]


def score(
    scenarios: Mapping[str, Scenario],
    folder: Path,
    pages: bool,
    progress: Progress,
) -> Scoreboard:
    """Perform every test, and store each under folder/SENSOR_SET/TEST."""
    tasks = {
        (test, sensor_set): (test, sensor_set, dict(scenarios), folder / sensor_set / test, pages)
        for sensor_set in SENSOR_SETS
        for test in TESTS
    }
    for *_, place, _ in tasks.values():
        check_overwrite(place, [PAGE] if pages else [])
    with WorkerPool() as pool:
        done = pool.map(_score_test, tasks, progress)
    warnings = list(message_kinds(text for _, texts in done.values() for text in texts))
    return Scoreboard({case: scores for case, (scores, _) in done.items()}, warnings)


def _score_test(
    test: str, sensor_set: str, scenarios: dict[str, Scenario], folder: Path, page: bool
) -> tuple[dict[str, Score], list[str]]:
    remove_result(folder / PAGE)  # An earlier page would pass for this verdict's.
    scores, done = {}, {}
    for name, scenario in scenarios.items():
        try:
            done[name] = prepare(test, load_scenario(scenario, {"sensor_set": sensor_set}))(None)
        except InputError as error:
            scores[name] = Score("not run", str(error))
            continue
        done[name].save(folder / name)
        missed = [criterion_text(each) for each in done[name].criteria if not each["passed"]]
        scores[name] = Score("fail" if missed else "pass", "; ".join(missed))
    if page and done:
        assessment_page(done).write(folder / PAGE)
    return scores, notices(done)


def report_scoreboard(board: Scoreboard, scenario: Scenario, path: Path) -> None:
    """Write the page, which links to the page of each test."""
    page = Page(f"Scoreboard of {facts.study_name(scenario)}", facts.subject(scenario))
    names = list(next(iter(board.scores.values())))
    page.verdicts(map(board.verdict, names, colours(names)))
    page.text("Which controller passes which test? A simulation certifies nothing.")
    for sensor_set in SENSOR_SETS:
        header, rows = board.table(sensor_set)
        ran = [row[0] for row in rows if {"pass", "fail"} & set(row[1:])]
        page.table(header, rows, links={test: f"{sensor_set}/{test}/{PAGE}" for test in ran})
    if misses := board.misses():
        page.heading("What was missed")
        cases = ([f"{name}, {test}, {each} sensors", why] for test, each, name, why in misses)
        page.table(["Controller and test", "Reason"], cases)
    if board.warnings:
        page.listing("Warnings and void runs", "\n".join(board.warnings))
    page.write(path)
