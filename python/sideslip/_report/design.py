"""The page of `sideslip design`: gains, poles, margins, and the spread of an uncertain vehicle."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._report import facts
from sideslip._report.page import Page, VerdictCard
from sideslip._report.style import GREY, INK, add_legend, colours, figure, number, plain
from sideslip._study.design import Design, Margins, given_scenario
from sideslip._study.robustness import Robustness

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from control import StateSpace

_SPEEDS = np.linspace(2, 60, 59)
_TO_KMH = 3.6
_LINEAR_SPAN = 30.0
"""1/s. Poles that spread wider get an axis that is logarithmic beyond 10."""


def summary_rows(designs: Sequence[Design]) -> list[list[object]]:
    """A row for each quantity, with a column for each design."""

    def row(label: str, value: Callable[[Design], object]) -> list[object]:
        return [label, *map(value, designs)]

    gains = dict.fromkeys(name for made in designs for name in made.named_gains)
    rows = [
        row("delay margin [ms]", lambda d: d.margins.delay * 1000),
        row(
            "the same, actual vehicle [ms]",
            lambda d: d.actual_margins and d.actual_margins.delay * 1000,
        ),
        row("delay predicted away [ms]", lambda d: d.predictor_horizon * 1000 or None),
        row("delay plus sampling [ms]", lambda d: d.delay * 1000),
        row("stable with it", lambda d: d.delay < d.margins.delay),
        row("design speed [km/h]", lambda d: d.design_speed * _TO_KMH if d.gain.size else None),
        *(row(f"gain: {name}", partial(_gain, name=name)) for name in gains),
        row("speed of the analysis [km/h]", lambda d: d.speed * _TO_KMH),
        row("controllable", lambda d: d.controllable),
        row("open-loop poles [1/s]", lambda d: _pole_list(d.open_loop_poles)),
        row("closed-loop poles [1/s]", lambda d: _pole_list(d.closed_loop_poles)),
        row("stable without delay", lambda d: d.margins.stable),
        row("gain margin", lambda d: _gain_range(d.margins)),
        row("phase margin [deg]", lambda d: math.degrees(d.margins.phase)),
        row("crossover [rad/s]", lambda d: d.margins.crossover),
        row("worst pole at a vertex [1/s]", _worst_vertex),
    ]
    return [cells for cells in rows if any(cell is not None for cell in cells[1:])]


def design_page(designs: Mapping[str, Design]) -> Page:
    scenario = given_scenario(next(iter(designs.values())))
    page = Page(f"Design for {facts.study_name(scenario)}", facts.subject(scenario))
    page.verdicts(map(_verdict, designs, colours(designs), designs.values()))
    for name, made in designs.items():
        for message in made.warnings:
            page.notice(f"{name}: {message}")
    rows = ([number(cell) for cell in row] for row in summary_rows(list(designs.values())))
    page.table(["", *designs], rows, colours(designs))
    page.text(
        "Gains are in SI units. Poles and margins are those of the linear vehicle that the "
        "controller believes in, with the actuator's lag and without its delay or limits."
    )
    page.heading("The loop")
    page.figure(loop_figure(designs), "Dashed: the phase with the delay and the sampling.")
    page.figure(
        _response_figure(designs),
        "Left: a step in the yaw moment, such as from a gust, without the delay. Right: the loop "
        "is unstable at speeds where the delay margin is under the dashed delay plus sampling. "
        "Where a curve is missing, no delay makes it unstable.",
    )
    uncertain = {name: d.robustness for name, d in designs.items() if d.robustness}
    if uncertain:
        _add_robustness(page, uncertain, dict(zip(designs, colours(designs), strict=True)))
    return page


def _verdict(name: str, colour: str, made: Design) -> VerdictCard:
    margins, details = made.margins, [f"Linearised at {made.speed * _TO_KMH:.0f} km/h"]
    if not margins.stable:
        return VerdictCard(name, colour, "Unstable", False, details)
    details.append(f"Delay plus sampling: {number(1000 * made.delay)} ms")
    details.append(f"Delay margin: {number(1000 * margins.delay)} ms")
    stable = bool(made.delay < margins.delay)
    return VerdictCard(name, colour, "Stable" if stable else "Too much delay", stable, details)


def loop_figure(designs: Mapping[str, Design]) -> Figure:
    """The poles, and the Bode plot of the loop gain."""
    from matplotlib.ticker import FixedLocator

    made, (poles, gain, phase) = figure(1, 3, height=3.6)
    crossovers = [d.margins.crossover or 10 for d in designs.values()]
    frequencies = np.geomspace(min(*crossovers, 10) / 100, 10 * max(crossovers), 400)
    for (name, d), colour in zip(designs.items(), colours(designs), strict=True):
        if d.vertex_poles is not None:
            _scatter(poles, d.vertex_poles, colour, ".", f"{name} at the vertices", alpha=0.3)
        _scatter(poles, d.closed_loop_poles, colour, "x", name)
        response = d.loop(1j * frequencies)
        angle = np.unwrap(np.angle(response))
        angle -= math.tau * round((angle.mean() + math.pi * 0.6) / math.tau)
        gain.semilogx(frequencies, 20 * np.log10(np.abs(response) + 1e-12), color=colour)
        phase.semilogx(frequencies, np.degrees(angle), color=colour)
        phase.plot(frequencies, np.degrees(angle - frequencies * d.delay), "--", color=colour)
    alone = np.concatenate([d.open_loop_poles for d in designs.values()])
    _scatter(poles, alone, GREY, "o", "vehicle alone", markerfacecolor="none")
    if poles.dataLim.width > _LINEAR_SPAN:
        poles.set_xscale("symlog", linthresh=10, linscale=2)
        decades = 10.0 ** np.arange(1, math.log10(np.abs(poles.dataLim.intervalx).max()) + 1)
        poles.xaxis.set_major_locator(FixedLocator([*-decades, -5, 0, 5, *decades]))
        poles.xaxis.set_major_formatter("{x:g}")
    _s_plane(poles)
    poles.margins(0.1)
    gain.axhline(0, color=INK, linewidth=0.8)
    gain.set(xlabel="frequency [rad/s]", ylabel="loop gain [dB]")
    phase.axhline(-180, color=INK, linewidth=0.8)
    phase.set(xlabel="frequency [rad/s]", ylabel="phase [deg]", ylim=(-300, 90))
    phase.set_yticks(range(-270, 91, 90))
    add_legend(made)
    return made


def _response_figure(designs: Mapping[str, Design]) -> Figure:
    """The response to a disturbance, and the delay margin over speed."""
    import control

    made, (step, margin) = figure(1, 2, height=3.6)
    time = np.linspace(0, 3, 601)

    def draw_step(system: StateSpace, colour: str, label: str) -> np.ndarray:
        with np.errstate(all="ignore"):
            response = control.step_response(system["yaw_rate", "yaw_moment"], time).outputs
        shown = np.clip(np.degrees(1000 * response), -1e6, 1e6)
        step.plot(time, shown, color=colour, label=plain(label))
        return shown

    peak = 0.0
    for (name, d), colour in zip(designs.items(), colours(designs), strict=True):
        shown = draw_step(d.closed_loop, colour, name)
        peak = max(peak, np.abs(shown).max()) if d.margins.stable else peak
        margins = d.delay_margins(_SPEEDS) * 1000
        margin.plot(_SPEEDS * _TO_KMH, np.where(np.isinf(margins), np.nan, margins), color=colour)
        margin.axhline(d.delay * 1000, color=colour, linestyle="--")
    first = next(iter(designs.values()))
    alone = draw_step(first.plant, GREY, "vehicle alone")
    stable = [first.open_loop_poles[0].real < 0, *(d.margins.stable for d in designs.values())]
    peak = max(peak, np.abs(alone).max()) if stable[0] else peak
    if peak and not all(stable):
        step.set_ylim(-peak, 3 * peak)
    step.set(xlabel="time [s]", ylabel="yaw rate per kN·m [deg/s]")
    margin.set(xlabel="speed [km/h]", ylabel="delay margin [ms]")
    margin.set(xlim=(0, _SPEEDS[-1] * _TO_KMH), ylim=(0, min(1.05 * margin.get_ylim()[1], 1000)))
    add_legend(made)
    return made


def _root_locus_figure(studies: Mapping[str, Robustness], colour: Mapping[str, str]) -> Figure:
    """Stochastic root loci near the imaginary axis, without control and with each controller."""
    loci = {"vehicle alone": next(iter(studies.values())).root_locus(controlled=False)}
    loci |= {name: study.root_locus() for name, study in studies.items()}
    made, axes = figure(1, len(loci), height=3.6, sharex=True, sharey=True)
    for ax, (name, locus) in zip(axes, loci.items(), strict=True):
        style = {"markersize": 2, "alpha": 0.15, "markeredgewidth": 0, "rasterized": True}
        _scatter(ax, locus.poles, colour.get(name, GREY), "o", name, **style)
        ax.axvline(locus.worst, color=colour.get(name, GREY), linestyle=":", linewidth=1)
        ax.set_title(
            f"{plain(name)}\nworst pole {locus.worst:.2f}, {locus.share_above():.1%} unstable",
            fontsize=10,
        )
        _s_plane(ax)
        ax.label_outer()
    left = 1.5 * np.percentile(loci["vehicle alone"].poles.real, 1)
    axes[0].set_xlim(left, max(*(locus.worst for locus in loci.values()), 0) + 0.5)
    return made


def _sensitivity_figure(study: Robustness) -> Figure:
    """The uncontrolled vehicle's trajectory sensitivities and their ranking."""
    found = study.sensitivities(controlled=False)
    made, (traces, bars) = figure(1, 2, height=3.4, width_ratios=[3, 2])
    lines = {
        name: traces.plot(found.time, np.degrees(change[:, 1]))[0]
        for name, change in zip(study.parameters, found.changes, strict=True)
    }
    traces.set(xlabel="time [s]", ylabel="change of yaw rate [deg/s]")
    ranking = found.ranking()
    bars.barh(list(ranking), list(ranking.values()), color=[lines[n].get_color() for n in ranking])
    bars.invert_yaxis()
    bars.set_xlabel("share of the peak changes")
    return made


def _ramp_steer_figure(study: Robustness) -> Figure:
    """Each axle's force in a ramp steer for each load case, and the stiffness that fits it."""
    made, axes = figure(1, 2, height=3.6)
    for name, vehicle in study.load_cases().items():
        for ax, fit in zip(axes, study.identify_stiffness(vehicle), strict=True):
            label = f"{name}: {fit.stiffness / 1000:.0f} kN/rad"
            ax.plot(np.degrees(fit.slip_angle), fit.force / 1000, label=label)
    for ax, axle in zip(axes, ("front", "rear"), strict=True):
        ax.set(xlabel="slip angle [deg]", ylabel=f"{axle} axle's side force [kN]")
        ax.legend(frameon=False, fontsize=9)
    return made


def _add_robustness(page: Page, studies: Mapping[str, Robustness], colour: dict[str, str]) -> None:
    first = next(iter(studies.values()))
    page.heading("The uncertain vehicle")
    spread = ([name, *values] for name, values in first.parameters.items())
    page.table(["parameter, in SI units", "mean", "standard deviation"], spread)
    weights = ([name, *study.weights.q, *study.weights[1:]] for name, study in studies.items())
    page.table(["weights", "sideslip", "yaw rate", "roll", "roll rate", "r", "rho"], weights)
    page.figure(
        _root_locus_figure(studies, colour),
        "The poles of 5000 random vehicles at the design speed, without the actuator's lag. "
        "Dotted: the worst.",
    )
    page.figure(
        _sensitivity_figure(first),
        "What one standard deviation of each parameter does in a double lane change of 1 degree, "
        "without control.",
    )
    page.heading("Load cases")
    keys = ["mass", "cg_to_front", "yaw_inertia"]
    cases = (
        [name, *(table[key] for key in keys), *(s.worst_pole(table) for s in studies.values())]
        for name, table in first.load_cases().items()
    )
    page.table(["case", *keys, *(f"slowest pole, {name}" for name in studies)], cases)
    page.figure(_ramp_steer_figure(first), "A ramp steer at 70 km/h on the scenario's road.")


def _scatter(ax: Axes, poles: np.ndarray, colour: str, mark: str, label: str, **style: Any) -> None:
    ax.plot(poles.real.ravel(), poles.imag.ravel(), mark, color=colour, label=plain(label), **style)


def _s_plane(ax: Axes) -> None:
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set(xlabel="real part [1/s]", ylabel="imaginary part [rad/s]")


def _gain(made: Design, name: str) -> str | None:
    return f"{made.named_gains[name]:.7g}" if name in made.named_gains else None


def _pole_list(poles: np.ndarray) -> str:
    upper = (s for s in poles.tolist() if s.imag >= 0)
    return ", ".join(f"{s.real:.4g}±{s.imag:.4g}j" if s.imag else f"{s.real:.4g}" for s in upper)


def _gain_range(margins: Margins) -> str | None:
    return f"{number(margins.gain_low)} to {number(margins.gain_high)}" if margins.stable else None


def _worst_vertex(made: Design) -> float | None:
    return None if made.vertex_poles is None else float(made.vertex_poles.real.max())
