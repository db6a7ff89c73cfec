"""Jeong and Kwon's uncertain vehicle: Gaussian parameters, their poles and their sensitivities.

Numbers are the paper's equations.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sideslip._control.models import STEER, YAW_MOMENT, Chassis, Model, equations, linear_model

UNCERTAIN = Chassis._fields[:7]
"""The parameters of (5). The wheelbase is fixed, so cg_to_rear follows cg_to_front."""

_TABLE_I = {
    # The least, the nominal and the greatest value, in the order of UNCERTAIN.
    "sedan": (
        (1653, 1803, 1953),
        (0.230, 0.245, 0.260),
        (1.353, 1.411, 1.469),
        (2.71e4, 3.42e4, 4.12e4),
        (2.67e4, 3.50e4, 4.32e4),
        (614, 667, 721),
        (2765, 2922, 3080),
    ),
    "bus": (
        (6360, 7860, 9360),
        (0.70, 0.80, 0.90),
        (2.513, 2.941, 3.370),
        (6.52e4, 1.26e5, 1.86e5),
        (8.30e4, 1.82e5, 2.80e5),
        (7695, 8789, 9883),
        (30782, 37876, 44969),
    ),
}
_HEAVIEST_CAR = 3500.0
"""kg. The usual limit between light and commercial vehicles."""
_MIN_DRAW = 0.02
"""Of the nominal value. A Gaussian's far tail is no vehicle."""
_CELL = 0.25
"""1/s. The side of the cells that the area of a root locus is counted in."""


class Uncertainty(NamedTuple):
    """A nominal chassis, and how far each of UNCERTAIN may be from it, either way."""

    nominal: Chassis
    half_range: np.ndarray

    @property
    def deviation(self) -> np.ndarray:
        """Standard deviations: a sixth of the range."""
        return self.half_range / 3

    def draw(self, count: int, seed: int = 0) -> Chassis:
        """Independent Gaussian draws, as a chassis of arrays."""
        nominal = np.array(self.nominal[: len(UNCERTAIN)])
        noise = np.random.default_rng(seed).standard_normal((count, len(UNCERTAIN)))
        values = nominal * np.maximum(1 + noise * self.deviation / _not_zero(nominal), _MIN_DRAW)
        chassis = self.nominal._replace(**dict(zip(UNCERTAIN, values.T, strict=True)))
        longest = (1 - _MIN_DRAW) * chassis.wheelbase
        return chassis._replace(cg_to_front=np.minimum(chassis.cg_to_front, longest))


def uncertainty(chassis: Chassis, spread: str | Mapping[str, float] | None = None) -> Uncertainty:
    """The ranges of Table I's "bus" or "sedan", scaled to this chassis; by default by its mass.

    A mapping gives each half range as a share of the nominal value; the rest are certain.
    """
    mass = chassis.sprung_mass + chassis.unsprung_mass
    if spread is None:
        spread = "bus" if mass > _HEAVIEST_CAR else "sedan"
    if isinstance(spread, str):
        shares = [(most - least) / (2 * nominal) for least, nominal, most in _TABLE_I[spread]]
        shares[0] *= mass / chassis.sprung_mass  # The paper's sprung mass is its whole mass.
    else:
        shares = [spread.get(name, 0.0) for name in UNCERTAIN]
    return Uncertainty(chassis, np.abs(chassis[: len(UNCERTAIN)]) * shares)


class RootLocus(NamedTuple):
    """A stochastic root locus: one row of poles for each draw."""

    poles: np.ndarray

    @property
    def worst(self) -> float:
        """The greatest real part."""
        return float(self.poles.real.max())

    def share_above(self, threshold: float = 0.0) -> float:
        """P_A of (16): the share of draws with a pole to the right of `threshold`."""
        return float(np.mean(self.poles.real.max(axis=1) > threshold))

    def area(self) -> float:
        """P_B of (16): the area of the cells of the s-plane that hold a pole, in 1/s2."""
        cells = np.round(self.poles.real / _CELL) + 1j * np.round(self.poles.imag / _CELL)
        return np.unique(cells).size * _CELL**2


def root_locus(draws: Model, gain: np.ndarray | None = None) -> RootLocus:
    """The poles of each draw, alone or with the yaw moment -gain x."""
    a = draws.a if gain is None else draws.a - draws.b[..., [YAW_MOMENT]] * gain
    return RootLocus(np.linalg.eigvals(a))


def model_derivatives(chassis: Chassis, speed: float) -> Model:
    """The exact derivatives of a and b; the first index runs over UNCERTAIN."""
    import casadi as ca

    symbols = ca.SX.sym("v", len(UNCERTAIN))
    symbolic = chassis._replace(**dict(zip(UNCERTAIN, ca.vertsplit(symbols), strict=True)))
    entries = ca.vertcat(*(entry for row in equations(symbolic, speed, 4) for entry in row))
    jacobian = ca.Function("derivatives", [symbols], [ca.jacobian(entries, symbols)])
    both = jacobian(chassis[: len(UNCERTAIN)]).full().T.reshape(len(UNCERTAIN), 4, 6)
    return Model(both[..., :4], both[..., 4:])


class Sensitivities(NamedTuple):
    """How far one standard deviation of each parameter moves the states: (10)."""

    time: np.ndarray
    states: np.ndarray
    """By time and state."""
    changes: np.ndarray
    """By parameter, time and state."""

    def ranking(self) -> dict[str, float]:
        """(11): each parameter's share of the peak changes, the greatest first."""
        peaks = np.linalg.norm(self.changes, axis=2).max(axis=1)
        shares = (peaks / _not_zero(peaks.sum())).tolist()
        return dict(sorted(zip(UNCERTAIN, shares, strict=True), key=lambda item: -item[1]))


def sensitivities(
    uncertain: Uncertainty, speed: float, gain: np.ndarray | None = None
) -> Sensitivities:
    """Solve (9) for a double lane change."""
    from scipy.signal import lsim

    time, steer = _double_lane_change()
    feedback = np.zeros(4) if gain is None else gain
    a, b = linear_model(uncertain.nominal, speed, 4)
    da, db = model_derivatives(uncertain.nominal, speed)
    scale = uncertain.deviation[:, None, None]
    # The vehicle's states, then one copy of them for each parameter, which the first ones drive.
    joint = np.kron(np.eye(1 + len(UNCERTAIN)), a - b[:, [YAW_MOMENT]] * feedback)
    joint[4:, :4] = np.vstack(scale * (da - db[..., [YAW_MOMENT]] * feedback))
    into = np.vstack([b, *(scale * db)])[:, [STEER]]
    states = lsim((joint, into, np.eye(1, len(joint)), 0), steer, time)[2]
    by_copy = states.reshape(len(time), -1, 4).transpose(1, 0, 2)
    return Sensitivities(time, by_copy[0], by_copy[1:])


def _double_lane_change() -> tuple[np.ndarray, np.ndarray]:
    """A sine period of 1 degree at 0.4 Hz, a second's pause and its mirror image."""
    time = np.linspace(0, 8, 801)
    out, back = (np.sin(2 * np.pi * np.clip(0.4 * (time - start), 0, 1)) for start in (0.5, 4))
    return time, np.radians(out - back)


def _not_zero(value: np.ndarray) -> np.ndarray:
    return np.where(value == 0, 1, value)
