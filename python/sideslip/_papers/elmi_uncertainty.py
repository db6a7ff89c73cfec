"""Elmi, Ohadi and Samadi: each gain over the whole range that the robust ones are made for."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from sideslip._control.elmi import polytope
from sideslip._papers.claims import listed
from sideslip._papers.experiments import ExperimentRunner, Overrides, simulate
from sideslip._papers.findings import PaperTable
from sideslip._papers.open_inputs import Draw, OpenInput
from sideslip._papers.sampling import sample
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._study.design import design

PRINTED = {"LQR": (0.0051, 2.1940, -5.0), "robust": (0.0899, 4.8466, -2.706)}
CONTROLLERS: dict[str, Overrides] = {
    "LQR": {"controller.type": "elmi_lqr"},
    "robust": {"controller.gain": PRINTED["robust"]},
    "guaranteed cost": {"controller.lmi": "guaranteed_cost"},
    "H2": {"controller.lmi": "h2"},
}
_RANGE = {
    "manoeuvre.speed": OpenInput("Speed", 10, 30, "(35)"),
    "vehicle.cornering_stiffness_front": OpenInput("Front", 0.8 * 57296, 1.2 * 57296, "(35)"),
    "vehicle.cornering_stiffness_rear": OpenInput("Rear", 0.8 * 52712, 1.2 * 52712, "(35)"),
}


class ErrorRatios(NamedTuple):
    """For each vehicle: its speed, and each robust gain's RMS error over the LQR's."""

    speed: np.ndarray
    by_gain: dict[str, np.ndarray]


def _errors(vehicle: Draw) -> list[float]:
    runs = (simulate("elmi/harmonic", vehicle | keys) for keys in CONTROLLERS.values())
    return [run.metrics["rms_tracking_error"] for run in runs]


def error_ratios(runner: ExperimentRunner, draws: int) -> ErrorRatios:
    """Harmonic steering on linear tyres, at the range's eight corners and at draws inside it."""
    corners = itertools.product(*((one.low, one.high) for one in _RANGE.values()))
    vehicles = [*(dict(zip(_RANGE, c, strict=True)) for c in corners), *sample(_RANGE, draws)]
    errors = np.transpose(runner.each(_errors, vehicles))
    speed = np.array([vehicle["manoeuvre.speed"] for vehicle in vehicles])
    return ErrorRatios(speed, dict(zip(list(CONTROLLERS)[1:], errors[1:] / errors[0], strict=True)))


def comparison(ratios: ErrorRatios) -> PaperTable:
    """What each gain achieves at the polytope's vertices, and what it costs in delay margin."""
    from scipy.linalg import solve_continuous_lyapunov

    a, b = polytope(resolve(load_scenario({"vehicle": "elmi_suv"})).vehicle, 20, 0.5, 0.2)
    rows = []
    for name, keys in CONTROLLERS.items():
        made = design("elmi/harmonic", keys | {"manoeuvre.speed": 20})
        closed = a - b[:, :, None] * made.gain
        weight = np.diag([1, 100, 500]) + 20 * np.outer(made.gain, made.gain)
        cost = max(np.trace(solve_continuous_lyapunov(one.T, -weight)) for one in closed)
        pole = np.linalg.eigvals(closed).real.max()
        error = np.max(ratios.by_gain.get(name, 1.0))
        rows.append([name, listed(made.gain), pole, cost, error, 1e3 * made.margins.delay])
    header = [
        "Design",
        "Gain",
        "Worst pole [1/s]",
        "Worst cost (22)",
        "Worst error over the LQR's",
        "Delay margin at 20 m/s [ms]",
    ]
    return PaperTable("Not in the paper", "Each gain over the whole range.", header, rows)
