"""Jeong and Kwon's analyses of an uncertain vehicle, for a designed controller."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._control.jeong import JeongLqr, JeongRobust
from sideslip._control.models import Chassis, linear_model
from sideslip._control.synthesis.sensitivity_lqr import Weights
from sideslip._control.synthesis.uncertainty import (
    UNCERTAIN,
    RootLocus,
    Sensitivities,
    root_locus,
    sensitivities,
)
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._scenario.stored import stored
from sideslip._signals import per_wheel
from sideslip._study.run import run
from sideslip._study.run_result import Run
from sideslip._vehicle.parameters import load_vehicle
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS
from sideslip._vehicle.vehicle import Vehicle

LOAD_CASES = {
    "unloaded": (-1.0, 0.0),
    "nominal": (0.0, 0.0),
    "front": (0.0, -1.0),
    "rear": (0.0, 1.0),
    "full": (1.0, 0.0),
}
"""The paper's cases, as the arguments of `Robustness.loaded`."""

_MAX_DRAWS = 1_000_000
_RAMP_SPEED = 70 / 3.6
_RAMP_HANDWHEEL_RATE = math.radians(18)
_RAMP_DURATION = 12.0


class AxleFit(NamedTuple):
    """An axle's side force over its slip angle, both positive, and the line through them."""

    slip_angle: np.ndarray
    force: np.ndarray
    stiffness: float


class Robustness:
    """What the spread of a vehicle's parameters does, with and without its controller."""

    def __init__(self, block: JeongLqr, resolved: ResolvedScenario) -> None:
        self._block, self._resolved = block, resolved
        self._uncertain = block.uncertain(resolved.rig)
        self._speed = block.design_speed

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """The mean and standard deviation of each uncertain parameter."""
        pairs = zip(self._uncertain.nominal, self._uncertain.deviation.tolist(), strict=False)
        return dict(zip(UNCERTAIN, pairs, strict=True))

    @property
    def weights(self) -> Weights:
        """q, r and rho of the design, after the search if there was one."""
        if isinstance(self._block, JeongRobust):
            return self._block.weights(self._resolved.rig)
        return Weights(self._block.q, self._block.input_weight(self._resolved.rig), 0.0)

    def root_locus(self, *, controlled: bool = True, draws: int = 5000, seed: int = 0) -> RootLocus:
        """The poles of random vehicles at the design speed.

        Parameters
        ----------
        controlled : bool, default True
            Whether the controller acts.
        draws : int, default 5000
            The number of vehicles.
        seed : int, default 0
            The seed of the draws.
        """
        if not 1 <= draws <= _MAX_DRAWS:
            raise InputError(f"draws: expected 1 to {_MAX_DRAWS}, not {draws}.")
        models = linear_model(self._uncertain.draw(draws, seed), self._speed, 4)
        return root_locus(models, self._block.gain if controlled else None)

    def sensitivities(self, *, controlled: bool = True) -> Sensitivities:
        """How each parameter moves the states in a double lane change at the design speed.

        Parameters
        ----------
        controlled : bool, default True
            Whether the controller acts.
        """
        return sensitivities(self._uncertain, self._speed, self._block.gain if controlled else None)

    def loaded(self, load: float = 0.0, shift: float = 0.0) -> dict[str, Any]:
        """The [vehicle] table of a load case. Both arguments span the uncertain range.

        Parameters
        ----------
        load : float, default 0
            From -1 (empty) to 1 (full).
        shift : float, default 0
            From -1 (loaded at the front) to 1 (at the rear).
        """
        v = self._resolved.rig.vehicle
        half = dict(zip(UNCERTAIN, self._uncertain.half_range.tolist(), strict=True))
        mass = v.mass + load * half["sprung_mass"]
        cg_to_front = v.cg_to_front + shift * half["cg_to_front"]
        cg_to_rear = v.wheelbase - cg_to_front
        rise = load * half["roll_arm"]

        def stiffness(nominal: float, share: float) -> float:
            # The same tyres, at the axle's new static load.
            ratio, peak = share * mass / v.mass, v.tyre_stiffness_peak_load
            return nominal * ratio * (peak**2 + 1) / (peak**2 + ratio**2)

        table = v.model_dump() | {
            "mass": mass,
            "cg_to_front": cg_to_front,
            "cg_to_rear": cg_to_rear,
            "cg_height": v.cg_height + rise,
            "roll_inertia": v.roll_inertia + load * half["roll_inertia"],
            # Table I: the inertia is least when empty, and greatest with the load at either end.
            "yaw_inertia": v.yaw_inertia + (min(load, 0) + abs(shift)) * half["yaw_inertia"],
            "cornering_stiffness_front": stiffness(
                v.cornering_stiffness_front, cg_to_rear / v.cg_to_rear
            ),
            "cornering_stiffness_rear": stiffness(
                v.cornering_stiffness_rear, cg_to_front / v.cg_to_front
            ),
            "roll_arm": v.roll_arm + rise,
        }
        del table["roll_centre_height"]
        return load_vehicle(table, self._resolved.scenario.folder, "load case", "").model_dump()

    def load_cases(self) -> dict[str, dict[str, Any]]:
        """The [vehicle] table of each of the paper's load cases."""
        return {name: self.loaded(*case) for name, case in LOAD_CASES.items()}

    def worst_pole(self, vehicle: dict[str, Any]) -> float:
        """The greatest real part of a pole, with this controller on another vehicle.

        Parameters
        ----------
        vehicle : dict
            A [vehicle] table, as from `loaded`.
        """
        chassis = Chassis.of(self._load(vehicle))
        return root_locus(linear_model(chassis, self._speed, 4), self._block.gain).worst

    def identify_stiffness(
        self, vehicle: dict[str, Any] | None = None, mu: float | None = None, slip: float = 0.06
    ) -> tuple[AxleFit, AxleFit]:
        """The front and rear cornering stiffness, up to a slip angle, in a ramp steer at 70 km/h.

        It runs the scenario's plant without control, or eight_dof for a linear or foreign one.

        Parameters
        ----------
        vehicle : dict, optional
            A [vehicle] table; by default the vehicle that the controller believes in.
        mu : float, optional
            The road's friction; by default the scenario's.
        slip : float, default 0.06
            The slip angle at which the fit ends, in rad.
        """
        resolved = self._resolved
        table = vehicle or resolved.rig.vehicle.model_dump()
        ratio = self._load(table).steering_ratio
        model = resolved.settings.plant.model
        plant = stored(resolved)["plant"] if model in PLANTS and model not in LINEAR_PLANTS else {}
        ramp = {"speed": _RAMP_SPEED, "rate": _RAMP_HANDWHEEL_RATE / ratio, "start": 0}
        scenario = {
            "duration": _RAMP_DURATION,
            "record_step": 0.01,
            "vehicle": table,
            "plant": plant,
            "road": {"mu": resolved.rig.mu if mu is None else mu},
            "manoeuvre": {"type": "ramp_steer", **ramp},
        }
        with warnings.catch_warnings():
            # A tall vehicle tips over late in the ramp, after the fit has ended.
            warnings.simplefilter("ignore", SideslipWarning)
            result = run(scenario)
        return _fit(result, ("fl", "fr"), slip), _fit(result, ("rl", "rr"), slip)

    def _load(self, table: dict[str, object]) -> Vehicle:
        return load_vehicle(table, self._resolved.scenario.folder, self._resolved.source)


def _fit(result: Run, wheels: tuple[str, str], max_slip: float) -> AxleFit:
    """Least squares through the origin, until the slip angle passes `max_slip` or a wheel lifts."""
    slip = -np.mean([result[f"slip_angle_{wheel}"] for wheel in wheels], axis=0)
    force = np.sum([result[f"fy_{wheel}"] for wheel in wheels], axis=0)
    grounded = np.min([result[name] for name in per_wheel("fz")], axis=0) > 0
    within = np.logical_and.accumulate(grounded & (slip <= max_slip))
    slip, force = slip[within], force[within]
    if not slip.any():
        raise InputError(f"slip: the ramp steer has no sample up to {max_slip:g} rad. Raise it.")
    return AxleFit(slip, force, float(slip @ force / (slip @ slip)))
