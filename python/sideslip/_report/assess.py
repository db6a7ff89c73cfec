"""The tables and the page of a standard test."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.errors import message_kinds
from sideslip._report import facts
from sideslip._report.assess_figures import FIGURES, AssessmentView
from sideslip._report.assess_quantities import displayed, label_of
from sideslip._report.page import HeaderAndRows, Page, VerdictCard
from sideslip._report.style import colours, number
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.catalogue import TESTS
from sideslip._study.metrics import resolved_of
from sideslip._study.run_result import given_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_SHOWN = ("passed", "failure", "manoeuvre", "beginning_of_steer", "completion_of_steer")
_MAX_FAILURES = 3

Assessments = Mapping[str, Assessment]


def assessment_figure(assessment: Assessment) -> Figure:
    """The first figure of its page."""
    name = assessment.controller
    view = AssessmentView(name, colours([name])[0], assessment)
    return next(FIGURES[assessment.test]([view]))[0]


def assessment_page(done: Assessments) -> Page:
    first = next(iter(done.values()))
    views = list(map(AssessmentView, done, colours(done), done.values()))
    scenario = given_scenario(first.results[0])
    study = f"Scenario: {facts.study_name(scenario)}. " * (scenario.source != "scenario")
    page = Page(TESTS[first.test].title, f"{study}Vehicle: {facts.vehicle_name(scenario)}.")
    page.verdicts(map(_verdict, views))
    page.text(_summary(first))
    for notice in notices(done):
        page.notice(notice)
    page.heading("Criteria")
    page.table(*verdict_rows(done))
    page.heading("Results")
    page.table(["", *done], metric_rows(done), [view.colour for view in views])
    with np.errstate(all="ignore"):
        for figure, caption in FIGURES[first.test](views):
            page.figure(figure, caption)
    for name, assessment in done.items():
        page.heading(f"Runs: {name}")
        for manoeuvre in dict.fromkeys(row["manoeuvre"] for row in assessment.runs):
            page.text(manoeuvre.replace("_", " ").capitalize())
            page.table(*_run_rows([r for r in assessment.runs if r["manoeuvre"] == manoeuvre]))
    return page


def _verdict(view: AssessmentView) -> VerdictCard:
    criteria, passed = view.assessment.criteria, view.assessment.passed
    details = [f"{sum(each['passed'] for each in criteria)} of {len(criteria)} criteria met"]
    details += [criterion_text(each) for each in criteria if not each["passed"]][:1]
    return VerdictCard(view.name, view.colour, _word(passed).upper(), passed, details)


def notices(done: Assessments) -> list[str]:
    """The warnings, and why runs were void. What all controllers share is said once."""
    found: dict[str, list[str]] = {}
    for name, assessment in done.items():
        failures = [row["failure"] for row in assessment.runs if row["failure"]]
        causes = list(message_kinds(failures))[:_MAX_FAILURES]
        void = [f"{len(failures)} void run(s): {' '.join(causes)}"] if failures else []
        for text in [*assessment.warnings, *void]:
            found.setdefault(text, []).append(name)
    return [
        text if len(names) == len(done) else f"{', '.join(names)}: {text}"
        for text, names in found.items()
    ]


def verdict_rows(done: Assessments) -> HeaderAndRows:
    """A row for each criterion, with its limit and each controller's worst value."""
    header = ["", "limit", *(cell for name in done for cell in (name, ""))]
    rows = []
    for criteria in zip(*(assessment.criteria for assessment in done.values()), strict=True):
        name, relation, limit = (criteria[0][key] for key in ("name", "relation", "limit"))
        row: list[object] = [label_of(name), f"{relation} {number(displayed(name, limit))}"]
        for each in criteria:
            row += [displayed(name, each["value"]), _word(each["passed"])]
        rows.append(row)
    verdicts = (cell for one in done.values() for cell in ("", _word(one.passed).upper()))
    return header, [*rows, ["Verdict", "", *verdicts]]


def criterion_text(criterion: Mapping[str, Any]) -> str:
    """A criterion's worst value beside its limit."""
    name = criterion["name"]
    value, limit = (number(displayed(name, criterion[key])) for key in ("value", "limit"))
    return f"{label_of(name)}: {value}, limit {limit}"


def metric_rows(done: Assessments) -> list[list[object]]:
    """A row for each metric, in engineering units."""
    names = next(iter(done.values())).metrics
    return [[label_of(n), *(displayed(n, one.metrics[n]) for one in done.values())] for n in names]


def _run_rows(runs: list[dict[str, Any]]) -> HeaderAndRows:
    keys = dict.fromkeys(key for row in runs for key in row)
    names = [key for key in keys if key not in _NOT_SHOWN]
    if any(row["failure"] for row in runs):
        names.append("failure")
    return ["", *map(label_of, names)], [
        [_word(row["passed"]), *(displayed(name, row.get(name)) for name in names)] for row in runs
    ]


def _summary(assessment: Assessment) -> str:
    resolved = resolved_of(assessment.results[0])
    vehicle, plant = resolved.vehicle, Path(resolved.settings.plant.model).name
    roads = (mu for run in assessment.results for mu in resolved_of(run).settings.road.mu)
    friction = " / ".join(f"{mu:g}" for mu in dict.fromkeys(roads))
    return (
        f"Mass {vehicle.mass:.0f} kg; plant {plant}; "
        f"friction {friction}; steering ratio {vehicle.steering_ratio:g}. Amplitudes are at "
        "the handwheel. This is a simulation after the standard, and certifies nothing."
    )


def _word(passed: bool) -> str:
    return "pass" if passed else "fail"
