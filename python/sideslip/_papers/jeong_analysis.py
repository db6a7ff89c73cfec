"""Jeong and Kwon, sections II and III: the spread of a bus's parameters, and of its poles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from sideslip._control.synthesis.uncertainty import RootLocus
from sideslip._papers.claims import holds, smaller, undecided
from sideslip._papers.experiments import ExperimentRunner, Overrides
from sideslip._papers.findings import Item, PaperFigure, PaperTable
from sideslip._papers.paper_run import DEG
from sideslip._papers.plots import Curve, Panel
from sideslip._study.design import Design, design
from sideslip._study.robustness import AxleFit, Robustness

KINDS = {"CLQR": "jeong_lqr", "RLQR": "jeong_robust"}
CONTROLLERS: dict[str, Overrides] = {name: {"controller.type": KINDS[name]} for name in KINDS}

_AXLES = ("front", "rear")
_RAMPS = {
    # The load, its shift and the friction; and the paper's range for each axle, in kN/rad a side.
    "load": ([(-1, 0, 0.8), (0, 0, 0.8), (1, 0, 0.8)], ((90.1, 164), (183, 280))),
    "position": ([(0, -1, 0.8), (0, 0, 0.8), (0, 1, 0.8)], ((91, 169), (177, 265))),
    "friction": ([(0, 0, 0.6), (0, 0, 0.8), (0, 0, 1.0)], ((74.3, 126), (153, 263))),
}
_EXTREMES = {"front": [(-1, 0, 0.6), (0, -1, 1.0)], "rear": [(0, -1, 0.6), (1, 0, 1.0)]}
_WIDEST = ((65.2, 186), (83, 280))
_LEVELS = ("low", "nominal", "high")
_PARAMETERS = {
    "sprung_mass": "Sprung mass [kg]",
    "roll_arm": "Roll arm [m]",
    "cg_to_front": "Front axle to centre [m]",
    "cornering_stiffness_front": "Front stiffness [N/rad]",
    "cornering_stiffness_rear": "Rear stiffness [N/rad]",
    "roll_inertia": "Roll inertia [kg·m²]",
    "yaw_inertia": "Yaw inertia [kg·m²]",
}
_DOMINANT = {"cg_to_front", "cornering_stiffness_front", "cornering_stiffness_rear"}
_WEIGHTS = "It depends on the weights and the suspension, which the paper does not give."


def analysis(vehicle: str = "bus") -> Robustness:
    """The uncertain "bus" or "sedan" under the conventional LQR."""
    found = design(f"jeong/{vehicle}", CONTROLLERS["CLQR"]).robustness
    assert found
    return found


def _identify(load: float, shift: float, mu: float) -> tuple[AxleFit, AxleFit]:
    bus = analysis()
    return bus.identify_stiffness(bus.loaded(load, shift), mu)


def stiffness(runner: ExperimentRunner) -> Iterator[Item]:
    """Figures 2 and 3."""
    groups = {name: ((ramps, ramps), paper) for name, (ramps, paper) in _RAMPS.items()}
    groups["extremes"] = ((_EXTREMES["front"], _EXTREMES["rear"]), _WIDEST)
    cases = (case for (front, rear), _ in groups.values() for case in (*front, *rear))
    fits = runner.map(_identify, {case: case for case in cases})

    panels, rows, ours = [], [], {}
    for name, (by_axle, paper) in groups.items():
        for i, axle in enumerate(_AXLES):
            found = [fits[case][i] for case in by_axle[i]]
            ours[name, axle] = values = [fit.stiffness / 2e3 for fit in found]
            rows.append([name, axle, *map(float, paper[i]), min(values), max(values)])
            curves = [
                Curve(level, fit.slip_angle, fit.force / 2e3)
                for level, fit in zip(_LEVELS[:: 4 - len(found)], found, strict=True)
            ]
            panels.append(Panel("Slip angle [rad]", "Side force [kN]", curves, f"{name}, {axle}"))

    for where, claim, keys in (
        ("Fig. 2a, b", "A heavier bus has stiffer tyres", [("load", a) for a in _AXLES]),
        ("Fig. 2c, d", "A load further back stiffens the rear tyres", [("position", "rear")]),
        ("Fig. 2e, f", "Less friction softens the tyres", [("friction", a) for a in _AXLES]),
    ):
        yield holds(
            where,
            claim,
            "; ".join("{} {:g} to {:g}".format(a, *groups[n][1][_AXLES.index(a)]) for n, a in keys),
            "; ".join(f"{a} {ours[n, a][0]:.0f} to {ours[n, a][-1]:.0f}" for n, a in keys),
            all(np.all(np.diff(ours[key]) > 0) for key in keys),
            test="the same trend, in kN/rad a side",
        )
    yield undecided(
        "Fig. 2g, h",
        "The whole range of the stiffness, in kN/rad a side",
        "front {:g} to {:g}; rear {:g} to {:g}".format(*_WIDEST[0], *_WIDEST[1]),
        "; ".join("{} {:.0f} to {:.0f}".format(a, *ours["extremes", a]) for a in _AXLES),
        "It comes from TruckSim's tyres, which the paper only draws.",
    )
    yield PaperFigure("Fig. 1, 2", "One side's force in a ramp steer at 70 km/h.", panels, 4)
    header = ["Varied", "Axle", "Paper: least", "most", "Ours: least", "most"]
    yield PaperTable("Sec. II A", "Cornering stiffness in kN/rad a side.", header, rows)

    spreads = {name: analysis(name).parameters for name in ("sedan", "bus")}
    bells = [
        Panel(label, "Density / peak", [_bell(n, *spread[key]) for n, spread in spreads.items()])
        for key, label in _PARAMETERS.items()
    ]
    yield PaperFigure("Fig. 3", "The uncertain parameters. Stiffness is per axle.", bells, 4)


def _bell(name: str, mean: float, deviation: float) -> Curve:
    steps = np.linspace(-4, 4, 81)
    return Curve(name, mean + deviation * steps, np.exp(-(steps**2) / 2))


def _pole(value: complex) -> str:
    return f"{value.real:.3g}" + (f" ± {abs(value.imag):.3g}j" if value.imag else "")


def _locus_panels(loci: Mapping[str, RootLocus]) -> list[Panel]:
    poles = {name: locus.poles.ravel() for name, locus in loci.items()}
    return [
        Panel(
            "Real part [1/s]",
            "Imaginary part [1/s]",
            [Curve(name if style == "dots" else "", s.real, s.imag, style)],
            name,
            (-12.0, 2.0),
            (-10.0, 10.0),
        )
        for style in ("dots", "density")
        for name, s in poles.items()
    ]


def open_loop() -> Iterator[Item]:
    """Figure 5."""
    loci = {name: analysis(name).root_locus(controlled=False) for name in ("sedan", "bus")}
    nominal = {name: design(f"jeong/{name}").open_loop_poles for name in loci}
    for name, pole in (("sedan", -5 + 2.5j), ("bus", -2 + 0j)):
        nearest = min(nominal[name], key=lambda s: abs(s - pole))
        yield holds(
            "Fig. 5c, d",
            f"The {name}'s most probable yaw pole",
            f"{_pole(pole)} 1/s",
            f"{_pole(nearest)} 1/s",
            abs(nearest - pole) <= 0.15 * abs(pole),
            test="a nominal pole lies within 15%, at the speed that was chosen for this",
            otherwise="Roll moves it, and the suspension is not given.",
            chosen=True,
        )
    yield undecided(
        "Fig. 5c, d",
        "The other most probable poles",
        "sedan -6.5; bus -6.5 ± 2j",
        "; ".join(f"{n} {', '.join(_pole(s) for s in nominal[n] if s.imag >= 0)}" for n in loci),
        "They depend on the roll stiffness and damping, which are not given. Ours are all poles.",
    )
    sedan, bus = loci.values()
    yield holds(
        "Fig. 5a, b",
        "The bus's poles spread more widely, and only it can be unstable",
        "wider; some unstable",
        f"area {bus.area():.3g} against {sedan.area():.3g} 1/s²; "
        f"unstable {bus.share_above():.1%} against {sedan.share_above():.1%}",
        bus.area() > sedan.area() and bus.share_above() > 0 == sedan.share_above(),
        test=f"both, in {len(bus.poles)} draws",
        otherwise=_WEIGHTS,
    )
    caption = "The poles of random vehicles without control."
    yield PaperFigure("Fig. 5", caption, _locus_panels(loci))


def sensitivity() -> Iterator[Item]:
    """Figure 7."""
    found = analysis().sensitivities(controlled=False)
    ranking = found.ranking()
    first = list(ranking)[: len(_DOMINANT)]
    words = {key: label.partition(" [")[0].lower() for key, label in _PARAMETERS.items()}
    yield holds(
        "Fig. 7",
        "The axles' stiffness and the centre of gravity's place matter most",
        "those three",
        ", ".join(f"{words[key]} {ranking[key]:.0%}" for key in first),
        set(first) == _DOMINANT,
        test="they have the three largest shares of (11)",
    )
    changes = dict(zip(analysis().parameters, DEG * found.changes, strict=True))
    panels = [
        Panel(
            "Time [s]",
            "Change [deg, deg/s]",
            [
                Curve(name, found.time, changes[key][:, i])
                for i, name in enumerate(("sideslip", "yaw rate"))
            ],
            words[key],
        )
        for key in ranking
    ]
    shares = Curve("", [words[key] for key in ranking], list(ranking.values()), "bars")
    caption = "What one standard deviation of each parameter changes in a double lane change."
    yield PaperFigure("Fig. 7", caption, [*panels, Panel("", "Share", [shares])], 4)


def closed_loop(designs: Mapping[str, Design]) -> Iterator[Item]:
    """Figure 9, for the CLQR and the RLQR."""
    loci = {name: made.robustness.root_locus() for name, made in designs.items() if made.robustness}
    plain, robust = loci.values()
    worst = f"CLQR {plain.worst:.3g}, RLQR {robust.worst:.3g} 1/s"
    yield holds(
        "Fig. 9a, b",
        "Neither controlled bus has an unstable pole",
        "none",
        f"{plain.share_above():.1%} and {robust.share_above():.1%} of the draws",
        max(plain.worst, robust.worst) < 0,
        test=f"none in {len(plain.poles)} draws",
        otherwise=_WEIGHTS,
    )
    yield holds(
        "Fig. 9a, b",
        "The RLQR's worst pole lies further left",
        "CLQR -0.18, RLQR -1.47 1/s",
        worst,
        robust.worst < plain.worst,
        test="the same order; the values depend on weights that are not given",
    )
    near = []
    for name, made in designs.items():
        dominant = made.closed_loop_poles[:2]
        near.append(np.mean(np.abs(loci[name].poles[..., None] - dominant).min(axis=-1) < 1))
    yield smaller(
        "Fig. 9c, d",
        "More of the RLQR's poles lie within 1/s of the two dominant ones",
        "CLQR 0.26, RLQR 0.29",
        "CLQR {:.2f}, RLQR {:.2f}".format(*near),
        near[0],
        near[1],
        otherwise=_WEIGHTS,
    )
    caption = "The dominant poles of random buses with control."
    yield PaperFigure("Fig. 9", caption, _locus_panels(loci))
