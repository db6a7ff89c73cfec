"""The backend of `sideslip._display`: each kind of result as HTML and as a figure."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sideslip._master.result import Result
from sideslip._report import assess, design, estimate, fit, runs, search, search_plots, sweep
from sideslip._report.page import Page
from sideslip._report.run_sections import add_run_plots, run_figure
from sideslip._report.run_view import RunView
from sideslip._study.assess.assessment import Assessment
from sideslip._study.design import Design
from sideslip._study.estimate import Estimate
from sideslip._study.fit.result import Fit
from sideslip._study.run_result import Run
from sideslip._study.search.falsify import Falsification
from sideslip._study.search.tune import Tuning
from sideslip._study.sweep.table import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@np.errstate(all="ignore")
def html_of(result: object) -> str:
    """The report in a frame, which keeps its styles and scripts apart from the notebook's."""
    title, page = html.escape(repr(result)), html.escape(_page(result).html())
    return (
        '<div style="height: 720px; resize: vertical; overflow: hidden">'
        f'<iframe title="{title}" sandbox="allow-scripts" srcdoc="{page}" '
        'style="width: 100%; height: 100%; border: 0"></iframe></div>'
    )


@np.errstate(all="ignore")
def figure_of(result: object, names: Sequence[str]) -> Figure:
    """The main figure. `names` choose the signals or metrics."""
    match result:
        case Estimate():
            return estimate.estimates_figure(result, names)
        case Run():
            return run_figure(runs.run_views(result), names)
        case Result():
            return run_figure([RunView.of(result)], names)
        case Sweep():
            return sweep.sweep_figure(result, names)
        case Assessment():
            return assess.assessment_figure(result)
        case Design():
            return design.loop_figure({result.name: result})
        case Fit():
            return fit.fit_figure(result)
        case Falsification() | Tuning():
            return search_plots.history_figure(result)
    raise TypeError(type(result))


def _page(result: object) -> Page:
    match result:
        case Estimate():
            return estimate.estimate_page(result)
        case Run():
            return runs.runs_page(result)
        case Result():
            page = Page("Result", f"{len(result)} rows of {len(result.names) - 1} signals")
            add_run_plots(page, [RunView.of(result)])
            return page
        case Sweep():
            return sweep.sweep_page(result)
        case Assessment():
            return assess.assessment_page({result.controller: result})
        case Design():
            return design.design_page({result.name: result})
        case Fit():
            return fit.fit_page(result)
        case Falsification() | Tuning():
            return search.search_page(result)
    raise TypeError(type(result))
