"""The report of a sweep, with the figures that suit its shape."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from sideslip._base.errors import InputError, suggest
from sideslip._report import facts
from sideslip._report import sweep_plots as plots
from sideslip._report.page import HeaderAndRows, Page
from sideslip._report.style import COLOURS, amount, labelled, number
from sideslip._report.sweep_columns import (
    Labels,
    choice_factor,
    column_factor,
    column_labels,
    column_scale,
    combined,
    grid_columns,
    grid_factors,
    is_numeric,
    metric_column,
)
from sideslip._report.sweep_plots import Factor, MetricColumn
from sideslip._study.metrics import METRICS
from sideslip._study.sweep.table import Sweep, given_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS: Labels = {}
"""On a terminal a column keeps its name, which is what the options take."""

_MAIN_METRICS = (
    "peak_sideslip",
    "cones_hit",
    "peak_yaw_rate",
    "rms_yaw_rate_error",
    "peak_ay",
    "final_speed",
    "peak_roll",
)
_METRICS_SHOWN = 4
_MAX_MAPS = 12
_MAX_BARS = 40
_MAX_ROWS = 200
_MAX_NOTICES = 5
_MAX_LEVELS = 6
_KEYS_PER_FIGURE = 4
_STATISTICS = ("mean", "deviation", "least", "5%", "median", "95%", "most")


def sweep_page(result: Sweep, names: Sequence[str] = ()) -> Page:
    """The page about a sweep. `names` are the metrics to plot."""
    scenario, labels = given_scenario(result), column_labels(result)
    name = facts.study_name(scenario) if scenario else result.name
    page = Page(f"Sweep of {name}", facts.subject(scenario) if scenario else "")
    shown = shown_metrics(result, names)
    page.answer(_answer(result, shown, labels))
    page.facts(_varied(result, labels))
    for notice in notices(result):
        page.notice(notice)
    for made, caption in _figures(result, names):
        page.figure(made, caption)
    numeric = [name for name in result.metrics if is_numeric(result[name])]
    if used := [name for name in numeric if np.nan_to_num(result[name]).any()]:
        page.heading("All metrics")
        page.table(*summary_rows(result, used, labels))
    if zero := [labels[name] for name in numeric if name not in used]:
        page.text(f"Zero in every run: {'; '.join(zero)}.")
    page.heading("Runs")
    header, rows = run_rows(result, shown, _MAX_ROWS, labels)
    short = ([facts.short_value(c) if isinstance(c, str) else c for c in row] for row in rows)
    page.table(header, short)
    if len(result) > _MAX_ROWS:
        page.text(f"sweep.csv holds {len(result) - _MAX_ROWS} more.")
    if cases := result.cases:
        page.heading("Cases")
        settings = (
            ", ".join(f"{facts.key_label(k)} = {facts.short_value(v)}" for k, v in case.items())
            for case in cases.values()
        )
        page.table(["Case", "Sets"], islice(zip(cases, settings, strict=True), _MAX_ROWS))
    return page


def sweep_figure(result: Sweep, names: Sequence[str] = ()) -> Figure:
    """The first figure of its page."""
    for made, _ in _figures(result, names):
        return made
    raise InputError("The sweep has no metric to plot. See its column 'error'.")


def _answer(result: Sweep, shown: Sequence[str], labels: Labels) -> str:
    """How many runs failed or spun, and the range of the first metric."""
    failed = np.count_nonzero(result["status"] != "ok")
    counts = [f"{failed} failed to run"]
    if "spun" in result and is_numeric(result["spun"]):
        counts.insert(0, f"{np.nansum(result['spun']):.0f} spun")
    text = f"Of {len(result)} runs, {' and '.join(counts)}."
    for name in shown:
        if not (metric := metric_column(result, name, labels)).is_flag:
            row, unit = int(np.nanargmax(metric.values)), column_scale(result, name)[2]
            span = f"{number(np.nanmin(metric.values))} to {amount(metric.values[row], unit)}"
            where = ", ".join(each.legend[each.codes[row]] for each in grid_factors(result, labels))
            text += f" {labels[name]} ranges from {span}, and is largest in run {row + 1}"
            return text + (f" ({where})." if where else ".")
    return text


def _varied(result: Sweep, labels: Labels) -> dict[str, str]:
    """What was asked."""
    found = {}
    for name in (*grid_columns(result), *result.random):
        factor = column_factor(result, name, labels)
        levels, count = factor.levels, len(factor.levels)
        found[factor.label] = ", ".join(levels[:_MAX_LEVELS]) + ", …" * (count > _MAX_LEVELS)
        if factor.numbers is not None and count > _MAX_LEVELS:
            kind = "random values" if name in result.random else "values"
            found[factor.label] = f"{count} {kind} from {levels[0]} to {levels[-1]}"
    if result.samples:
        found["Samples"] = f"{result.samples}, from seed {result.seed}"
    return found


def headline(result: Sweep) -> str:
    """What was run, and how it went."""
    parts = [f"{len(result.cases)} cases"] * bool(result.cases)
    parts += [f"{len(values)} of {key}" for key, values in result.grid.items()]
    parts += [f"{result.samples} samples (seed {result.seed})"] * bool(result.samples)
    failed = np.count_nonzero(result["status"] != "ok")
    return f"{len(result)} runs: {' x '.join(parts)}. {failed or 'None'} failed."


def notices(result: Sweep) -> Iterator[str]:
    """The commonest errors and warnings, each with the first run that had it."""
    for column, verb in (("error", "failed"), ("warnings", "warned")):
        texts = result[column].tolist()
        counts = Counter(filter(None, texts))
        for text, count in counts.most_common(_MAX_NOTICES):
            more = f" and {count - 1} more" if count > 1 else ""
            yield f"Run {texts.index(text) + 1}{more} {verb}: {text}"
        if len(counts) > _MAX_NOTICES:
            yield f"The column '{column}' of sweep.csv holds {len(counts) - _MAX_NOTICES} more."


def shown_metrics(result: Sweep, names: Sequence[str]) -> list[str]:
    """The metrics asked for, or else the user's own and the most telling that vary."""
    usable = [name for name in result.metrics if is_numeric(result[name])]
    for name in names if usable else ():
        if name not in usable:
            raise InputError(f"plot {name}: the sweep has no such metric. {suggest(name, usable)}")
    if names and usable:
        return list(dict.fromkeys(names))
    own = [name for name in usable if name not in METRICS]
    ranked = [*own, *(name for name in _MAIN_METRICS if name in usable)]
    ranked.sort(key=lambda name: np.nanmin(result[name]) == np.nanmax(result[name]))
    return ranked[: max(_METRICS_SHOWN, min(len(own), 2 * _METRICS_SHOWN))]


def summary_rows(result: Sweep, names: Sequence[str], labels: Labels = _KEYS) -> HeaderAndRows:
    """The header and a row of statistics for each metric.

    Controllers and other named choices get a row each, since their mean would describe none.
    """
    groups = choice_factor(result, labels)
    split = len(groups.levels) > 1
    rows = []
    for name in (name for name in names if is_numeric(result[name])):
        metric = metric_column(result, name, labels)
        for group, level in enumerate(groups.levels):
            label = ["" if group else metric.label, *[level] * split]
            rows.append([*label, *_statistics(metric.found(groups.rows(group)), metric.is_flag)])
    return ["", *[""] * split, *_STATISTICS], rows


def _statistics(values: np.ndarray, is_flag: bool) -> list[float]:
    found = [math.nan] * len(_STATISTICS)
    with np.errstate(all="ignore"):
        if len(values):
            found[0] = values.mean()
        if len(values) and not is_flag:
            deviation = values.std(ddof=1) if len(values) > 1 else math.nan
            deviation *= not deviation < 1e-12 * abs(found[0])  # Mere rounding.
            found[1:] = [deviation, *np.percentile(values, [0, 5, 50, 95, 100])]
    return found


def run_rows(
    result: Sweep, names: Sequence[str], most: int, labels: Labels = _KEYS
) -> HeaderAndRows:
    """The header and the first rows of the table, in the units that people read."""
    varied = ["run", *grid_columns(result), *["sample"] * bool(result.samples)]
    flags = ["spun"] * ("spun" in result and "spun" not in names)
    columns = [*varied, *result.random, "status", *flags, *names]
    scales = [column_scale(result, name) for name in columns]

    def shown(name: str, value: float | str | None, gain: float, offset: float) -> object:
        if isinstance(value, bool | str | None) or (isinstance(value, int) and gain == 1):
            return value
        return f"{gain * value + offset:.6g}" if name in result.grid else gain * value + offset

    header = [
        labelled(labels.get(n, n), scale[2]) for n, scale in zip(columns, scales, strict=True)
    ]
    return header, [
        [shown(name, row[name], *scale[:2]) for name, scale in zip(columns, scales, strict=True)]
        for row in islice(result.rows(), most)
    ]


def _figures(result: Sweep, names: Sequence[str] = ()) -> Iterator[tuple[Figure, str]]:
    """The figures that suit the sweep, with their captions."""
    labels = column_labels(result)
    metrics = [metric_column(result, name, labels) for name in shown_metrics(result, names)]
    if not metrics:
        return
    factors = grid_factors(result, labels)
    yield from _overview(factors, metrics, len(result), result.samples > 1)
    random = [column_factor(result, key, labels) for key in result.random]
    yield from _scatters(random, choice_factor(result, labels), metrics)


def _overview(
    factors: list[Factor], metrics: list[MetricColumn], runs: int, sampled: bool
) -> Iterator[tuple[Figure, str]]:
    # The keys with the most numbers make the best axes.
    ranked = sorted(factors, key=lambda factor: (factor.numbers is None, -len(factor.levels)))
    numeric = [factor for factor in ranked if factor.numbers is not None]
    groups, others, rest = (combined(ranked[n:], runs) for n in range(3))
    is_surface = len(numeric) > 1 and len(numeric[1].levels) > 3
    if sampled and not factors:
        yield plots.histograms(metrics), "How the samples are distributed."
    elif not numeric and sampled and len(groups.levels) <= 4:
        yield plots.distributions(groups, metrics), "The share of samples at or below each value."
    elif not numeric and len(groups.levels) <= _MAX_BARS:
        boxes = "Boxes hold half of the samples, and whiskers nine tenths."
        yield plots.bars(combined(factors, runs), metrics), boxes * sampled
    elif numeric and len(others.levels) <= len(COLOURS) and not is_surface:
        bands = "Lines are medians; bands hold nine tenths of the samples."
        yield plots.lines(ranked[0], others, metrics), bands * sampled
    elif len(ranked) > 1 and len(rest.levels) <= _MAX_MAPS:
        for some in [metrics] if len(rest.levels) == 1 else [[metric] for metric in metrics]:
            failed = "Grey cells have no result." * bool(np.isnan(some[0].values).any())
            medians = "Each cell is the median of its samples. " * sampled
            yield plots.heat_maps(ranked[0], ranked[1], rest, some), medians + failed
    else:
        yield from _scatters(factors, combined([], runs), metrics)


def _scatters(
    keys: list[Factor], groups: Factor, metrics: list[MetricColumn]
) -> Iterator[tuple[Figure, str]]:
    for first in range(0, len(keys), _KEYS_PER_FIGURE):
        some = keys[first : first + _KEYS_PER_FIGURE]
        yield plots.scatters(some, groups, metrics), "A dot for each run."
