"""The tables and the page of a standard test."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.units import GRAVITY
from sideslip._report import facts
from sideslip._report.assess_figures import FIGURES, AssessmentView
from sideslip._report.page import Page, VerdictCard
from sideslip._report.style import colours, engineering, labelled, number
from sideslip._study.assess.assessment import Assessment
from sideslip._study.assess.bench import distinct_messages
from sideslip._study.assess.catalogue import TESTS
from sideslip._study.metrics import resolved_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUANTITIES = {
    "adhesion_utilisation": ("Share of the best deceleration", "%"),
    "mean_adhesion_utilisation": ("Mean share of the best deceleration", "%"),
    "lock_time": ("Longest wheel lock", "s"),
    "pedal": ("Pedal's demand", "m/s2"),
    "amplitude": ("Amplitude", "rad"),
    "ay_overshoot": ("Lateral acceleration: overshoot", "%"),
    "ay_peak_time": ("Lateral acceleration: time to peak", "s"),
    "ay_response_time": ("Lateral acceleration: time to 90%", "s"),
    "first_failed_amplitude": ("First amplitude that fails", "rad"),
    "fit_from": ("Fitted from", "m/s2"),
    "fit_to": ("Fitted to", "m/s2"),
    "limit_ay": ("Most lateral acceleration", "m/s2"),
    "multiple": ("Times A", ""),
    "peak_ay": ("Peak lateral acceleration", "m/s2"),
    "reference_angle": ("A, the angle for 0.3 g", "rad"),
    "steady_ay": ("Steady lateral acceleration", "m/s2"),
    "tip_up_speed": ("Tip-up speed", "m/s"),
    "two_wheel_lift": ("Two-wheel lift", "mm"),
    "yaw_rate_overshoot": ("Yaw rate: overshoot", "%"),
    "yaw_rate_peak_time": ("Yaw rate: time to peak", "s"),
    "yaw_rate_ratio_1000ms": ("Yaw rate after 1.00 s", "% of peak"),
    "yaw_rate_ratio_1750ms": ("Yaw rate after 1.75 s", "% of peak"),
    "yaw_rate_response_time": ("Yaw rate: time to 90%", "s"),
}
"""Label and unit. The others read well by their names, and `_UNITS` has their units."""
_UNITS = {
    **dict.fromkeys(("lateral_displacement", "lateral_deviation"), "m"),
    **dict.fromkeys(("deceleration", "best_deceleration"), "m/s2"),
    "intervention_time": "s",
    "peak_brake_change": "N.m",
    "peak_yaw_rate": "rad/s",
    "yaw_rate_gain": "1/s",
    **dict.fromkeys(("peak_roll", "peak_sideslip"), "rad"),
    **dict.fromkeys(("speed", "exit_speed", "required_speed", "highest_clean_speed"), "m/s"),
    **dict.fromkeys(("characteristic_speed", "critical_speed"), "m/s"),
    **dict.fromkeys(("understeer_gradient", "sideslip_gradient", "roll_gradient"), "deg/g"),
    **{name: unit for name, (_, unit) in _QUANTITIES.items()},
}
_FACTORS = {"mm": 1e3, "%": 100.0, "% of peak": 100.0, "deg/g": math.degrees(GRAVITY)}
_NOT_SHOWN = ("passed", "failure", "manoeuvre", "beginning_of_steer", "completion_of_steer")
_MAX_FAILURES = 3

Assessments = Mapping[str, Assessment]
Table = tuple[list[str], list[list[Any]]]


def report_assessments(done: Assessments, path: Path) -> None:
    """Write the page of one test, taken under each of several controllers."""
    assessment_page(done).write(path)


def assessment_figure(assessment: Assessment) -> Figure:
    """The first figure of its page."""
    name = assessment.controller
    view = AssessmentView(name, colours([name])[0], assessment)
    return next(FIGURES[assessment.test]([view]))[0]


def assessment_page(done: Assessments) -> Page:
    first = next(iter(done.values()))
    views = [
        AssessmentView(*row) for row in zip(done, colours(list(done)), done.values(), strict=True)
    ]
    scenario = first.results[0]._source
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
        causes = distinct_messages(failures)[:_MAX_FAILURES]
        void = [f"{len(failures)} void run(s): {' '.join(causes)}"] if failures else []
        for text in [*assessment.warnings, *void]:
            found.setdefault(text, []).append(name)
    return [
        text if len(names) == len(done) else f"{', '.join(names)}: {text}"
        for text, names in found.items()
    ]


def verdict_rows(done: Assessments) -> Table:
    """A row for each criterion, with its limit and each controller's worst value."""
    header = ["", "limit", *(cell for name in done for cell in (name, ""))]
    rows = []
    for criteria in zip(*(assessment.criteria for assessment in done.values()), strict=True):
        name, relation, limit = (criteria[0][key] for key in ("name", "relation", "limit"))
        cells = (cell for c in criteria for cell in (_shown(name, c["value"]), _word(c["passed"])))
        rows.append([_label(name), f"{relation} {number(_shown(name, limit))}", *cells])
    verdicts = (cell for one in done.values() for cell in ("", _word(one.passed).upper()))
    return header, [*rows, ["Verdict", "", *verdicts]]


def criterion_text(criterion: Mapping[str, Any]) -> str:
    """A criterion's worst value beside its limit."""
    name = criterion["name"]
    value, limit = (number(_shown(name, criterion[key])) for key in ("value", "limit"))
    return f"{_label(name)}: {value}, limit {limit}"


def metric_rows(done: Assessments) -> list[list[Any]]:
    """A row for each metric, in engineering units."""
    names = next(iter(done.values())).metrics
    return [[_label(n), *(_shown(n, one.metrics[n]) for one in done.values())] for n in names]


def _run_rows(runs: list[dict[str, Any]]) -> Table:
    keys = dict.fromkeys(key for row in runs for key in row)
    names = [key for key in keys if key not in _NOT_SHOWN]
    if any(row["failure"] for row in runs):
        names.append("failure")
    return ["", *map(_label, names)], [
        [_word(row["passed"]), *(_shown(name, row.get(name)) for name in names)] for row in runs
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


def _scale(name: str) -> tuple[float, str]:
    unit = _UNITS.get(name, "")
    return (_FACTORS[unit], unit) if unit in _FACTORS else engineering(unit)


def _label(name: str) -> str:
    text = _QUANTITIES[name][0] if name in _QUANTITIES else name.replace("_", " ").capitalize()
    return labelled(text, _scale(name)[1])


def _shown(name: str, value: Any) -> Any:
    return value * _scale(name)[0] if isinstance(value, float) else value


def _word(passed: bool) -> str:
    return "pass" if passed else "fail"
