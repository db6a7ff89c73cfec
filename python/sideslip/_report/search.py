"""The answer, the tables and the report of `falsify` and `tune`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sideslip._report import facts, search_plots
from sideslip._report.page import HeaderAndRows, Page
from sideslip._report.run_sections import add_run_plots
from sideslip._report.run_view import RunView
from sideslip._report.style import colours, engineering, labelled, number
from sideslip._study.search.falsify import Falsification
from sideslip._study.search.result import given_scenario, key_description
from sideslip._study.search.tune import Tuning


def answer(result: Falsification | Tuning) -> str:
    """The outcome in a sentence or two. It never calls a controller safe."""
    if isinstance(result, Tuning):
        before, after = (
            _amount(result, result.objective, v) for v in (result.before, result.after)
        )
        count = sum(not row["held_out"] for row in result.cases)
        mean = f", as the mean of {count} cases," * (count > 1)
        verdict = "" if result.passed else " No values were found that meet every requirement."
        change = f"{result.objective}{mean} went from {before} to {after}"
        return f"In {result.runs} runs, {change}.{verdict}"
    worst = min(result.requirements, key=lambda row: (row["passed"], row["margin"]))
    value, limit = (_amount(result, worst["metric"], worst[key]) for key in ("value", "limit"))
    state = f"{worst['metric']} is {value} against a limit of {limit}"
    if result.falsified:
        return (
            f"Found a counterexample to '{worst['requirement']}' after {result.found_after} runs. "
            f"In the mildest one of {result.runs} runs, {state}."
        )
    return (
        f"Found no counterexample in {result.runs} runs; one may still exist. "
        f"The smallest margin is {number(100 * result.margin)}%: {state}."
    )


def tables(result: Falsification | Tuning, *, in_words: bool = False) -> dict[str, HeaderAndRows]:
    """The table under each heading. On a terminal a key keeps its name, which the options take."""
    keys = []
    for key, value in result.values.items():
        unit = search_plots.key_scale(result, key)[2]
        name = facts.key_cell(key, unit, key_description(result, key)) if in_words else key
        settings = (_setting(result, key, each) for each in (result.nominal[key], value))
        keys.append([name, result.ranges[key], *settings])
    if isinstance(result, Tuning):
        return {"Keys": (["key", "range", "before", "tuned"], keys), "Cases": _case_rows(result)}
    rows = [
        [
            row["requirement"],
            *(_amount(result, row["metric"], row[key]) for key in ("value", "limit")),
            "pass" if row["passed"] else "fail",
        ]
        for row in result.requirements
    ]
    return {
        "Keys": (["key", "range", "nominal", _case_name(result)], keys),
        "Requirements": (["requirement", "value", "limit", "verdict"], rows),
    }


def search_page(result: Falsification | Tuning) -> Page:
    """The page: what was asked and the answer, then the case and the course of the search."""
    kind = "Tuning" if isinstance(result, Tuning) else "Falsification"
    scenario = given_scenario(result)
    page = Page(f"{kind} of {facts.study_name(scenario)}", facts.subject(scenario))
    # Finding no counterexample is no pass.
    failed = not result.passed if isinstance(result, Tuning) else result.falsified
    page.answer(answer(result), False if failed else None)
    required = "; ".join(result.required) or "none"
    effort = f"{result.runs}, from seed {result.seed}"
    page.facts({"Controller": result.controller, "Requirements": required, "Runs": effort})
    for warning in result.warnings:
        page.notice(warning)
    for heading, (header, rows) in tables(result, in_words=True).items():
        page.heading(heading)
        page.table(header, rows)
    if isinstance(result, Falsification):
        runs = result.results
        page.heading(f"The {_case_name(result)}")
        add_run_plots(page, list(map(RunView, runs, colours(runs), runs.values())))
    page.heading("The search")
    page.figure(search_plots.history_figure(result), "A dot for each row of runs.csv.")
    if scatter := search_plots.keys_figure(result):
        page.figure(scatter, "The same dots over each key. The line marks the reported value.")
    return page


def _case_name(result: Falsification) -> str:
    return "counterexample" if result.falsified else "closest case"


def _case_rows(result: Tuning) -> HeaderAndRows:
    factor, unit = engineering(result.units[result.objective])
    header = ["case", "tuned on", labelled(f"{result.objective} before", unit), "after"]
    judged = bool(result.required) or not all(
        row[when]["passed"] for row in result.cases for when in ("before", "after")
    )
    rows = [
        [
            row["case"],
            not row["held_out"],
            *(factor * float(row[when]["objective"]) for when in ("before", "after")),
            *(_verdict(row[when]) for when in ("before", "after") if judged),
        ]
        for row in result.cases
    ]
    return header + ["verdict before", "after"] * judged, rows


def _verdict(summary: Mapping[str, Any]) -> str:
    broken = [row["requirement"] for row in summary["requirements"] if not row["passed"]]
    return "failed" if summary["error"] else f"breaks {'; '.join(broken)}" if broken else "pass"


def _amount(result: Falsification | Tuning, metric: str, value: float) -> str:
    factor, unit = engineering(result.units.get(metric, ""))
    return f"{factor * value:.5g} {unit}".rstrip()


def _setting(result: Falsification | Tuning, key: str, value: object) -> str:
    """A key's value in the unit of its range."""
    gain, offset, unit = search_plots.key_scale(result, key)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{gain * value + offset:.6g} {unit}".rstrip()
    return number(value)
