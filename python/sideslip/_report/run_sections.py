"""Which plots a run's report has, and in which order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from sideslip._report import from_above, time_plots
from sideslip._report.explorer import PlotSection
from sideslip._report.page import Page
from sideslip._report.plots import Plot, plots_figure
from sideslip._report.run_view import RunView
from sideslip._report.signal_plots import check_signals, every_signal, signal_plots, split_constant
from sideslip._signals import REFERENCES, SIGNALS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PLOTS = 48
_IN_FIGURE = 8
_OPEN_PLOTS = 24
"""Of a system. Later sections start closed."""
_CLOSE_UP = 20.0
"""s around the worst slide, which a thinned run keeps in detail."""
_DRAWN = {*SIGNALS} - REFERENCES.keys() | {"yaw_rate_ref", "sideslip_ref", "rear_slip_bound"}


def add_run_plots(page: Page, runs: list[RunView], asked: Sequence[str] = ()) -> None:
    """The interactive plots of these runs. Those of the `asked` signals come first."""
    if not (runs := [view.overview() for view in runs if len(view.run)]):
        return
    notes = []
    is_vehicle = all(view.run.resolved for view in runs)
    if any(len(view.whole or view.run) > 2 * view.groups for view in runs):
        notes.append("The curves are thinned to the least and the largest value of short spans.")
        if is_vehicle and (end := max(float(view.run.time[-1]) for view in runs)) > 2 * _CLOSE_UP:
            start = min(max(from_above.critical_moment(runs) - _CLOSE_UP / 2, 0), end - _CLOSE_UP)
            runs = [view.close_up(start, start + _CLOSE_UP) for view in runs]
            span = f"{start:.0f} to {start + _CLOSE_UP:.0f} s"
            notes.append(f"From {span}, around the worst slide, they keep more detail.")
    chosen = list(signal_plots(runs, time_plots.recorded(runs, *asked)))
    placed = [view for view in runs if is_vehicle and view.has("x", "y", "yaw")]
    constant: list[str] = []
    if is_vehicle:
        sections = _vehicle_sections(runs, placed)
    else:
        sections, constant = _system_sections(runs)
    if any(view.run.names[1:] for view in runs):
        scene = from_above.replay_scene(placed) if placed else None
        page.explorer([PlotSection("Chosen signals", chosen), *sections], every_signal(runs), scene)
    if notes:
        page.text(" ".join(notes))
    if constant:
        page.listing(f"Signals that stay constant ({len(constant)})", "\n".join(constant))


def run_figure(runs: list[RunView], names: Sequence[str]) -> Figure:
    """These signals for print; by default the motion, or the first that vary."""
    check_signals(runs, names)
    runs = [view.overview() for view in runs if len(view.run)]
    if not runs:
        return plots_figure([])
    if not names and all(view.run.resolved for view in runs):
        return plots_figure(list(time_plots.motion_plots(runs)))
    names = names or split_constant(runs, list(runs[0].run.names[1:]))[0][:_IN_FIGURE]
    return plots_figure(list(signal_plots(runs, names)))


def _vehicle_sections(runs: list[RunView], placed: list[RunView]) -> list[PlotSection]:
    faults = time_plots.fault_bands(runs)

    def section(heading: str, plots: Iterable[Plot], is_open: bool = True) -> PlotSection:
        marked = [p if p.x_label else p._replace(bands=[*p.bands, *faults]) for p in plots]
        return PlotSection(heading, marked, is_open)

    drawn = {*_DRAWN, *time_plots.MAIN_ESTIMATES, *time_plots.status_signals(runs)}
    outputs = (name for view in runs for part in view.resolved.users for name in part.outputs)
    own = time_plots.recorded(runs, *(name for name in dict.fromkeys(outputs) if name not in drawn))
    inside = islice(signal_plots(runs, split_constant(runs, own)[0]), _MAX_PLOTS)
    return [
        section("Against the measurement", time_plots.measured_plots(runs)),
        section("Faults", time_plots.fault_plots(runs)),
        section("From above", [*from_above.path_plots(placed), *from_above.course_plots(placed)]),
        section("Motion", time_plots.motion_plots(runs)),
        section("Interventions", time_plots.status_plots(runs)),
        section("Estimates", time_plots.estimate_plots(runs)),
        section("Actuators", time_plots.actuator_plots(runs)),
        section("Phase plane", time_plots.phase_plots(runs), is_open=False),
        section("Tyres", time_plots.grip_plots(runs), is_open=False),
        section("Inside the controller", inside, is_open=False),
    ]


def _system_sections(runs: list[RunView]) -> tuple[list[PlotSection], list[str]]:
    """The varying signals of each component, with an equal share of the plots; and the others."""
    names = dict.fromkeys(name for view in runs for name in view.run.names[1:])
    varying, constant = split_constant(runs, list(names))
    components: dict[str, list[str]] = {}
    for name in varying:
        components.setdefault(name.partition(".")[0] if "." in name else "Signals", []).append(name)
    most = max(3 * _MAX_PLOTS // max(len(components), 3), 3)
    sections, count = [], 0
    for component, own in islice(components.items(), _MAX_PLOTS):
        plots = list(islice(signal_plots(runs, own), most))
        sections.append(PlotSection(component, plots, count < _OPEN_PLOTS))
        count += len(plots)
    return sections, constant
