"""The feedback loop of a linear controller, and its delay margin. It needs only NumPy."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sideslip._control.synthesis.riccati import is_stable


class PidGains(NamedTuple):
    """command = -(proportional + integral / s + derivative s / (1 + filter_time s)) error.

    Each gain has one element per state.
    """

    proportional: np.ndarray
    integral: np.ndarray
    derivative: np.ndarray
    filter_time: float = 0.0


class StateSpace(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray


class OpenLoop(NamedTuple):
    """The loop opened at the command: x' = a x + b u, and the command is -c x."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray

    @property
    def closed(self) -> np.ndarray:
        return self.a - np.outer(self.b, self.c)

    def response(self, frequency: float) -> complex:
        """The loop gain at a frequency in rad/s."""
        return complex(
            self.c @ np.linalg.solve(1j * frequency * np.eye(len(self.a)) - self.a, self.b)
        )

    def crossovers(self) -> list[float]:
        """The frequencies of unit gain: the imaginary eigenvalues of a Hamiltonian matrix."""
        scale = (np.linalg.norm(self.c) or 1) / np.linalg.norm(self.b)
        hamiltonian = np.block(
            [
                [self.a, np.outer(self.b, self.b) * scale],
                [-np.outer(self.c, self.c) / scale, -self.a.T],
            ]
        )
        roots = np.linalg.eigvals(hamiltonian)
        return sorted(float(s.imag) for s in roots if abs(s.real) < 1e-6 * s.imag)

    def delay_margin(self) -> float:
        """The least dead time that makes the closed loop unstable; zero if it already is."""
        return _delay_margin(*(tuple(matrix.ravel().tolist()) for matrix in self))


@lru_cache(maxsize=64)
def _delay_margin(a: tuple[float, ...], b: tuple[float, ...], c: tuple[float, ...]) -> float:
    """Cached, as the runs of a sweep mostly share their loop."""
    loop = OpenLoop(np.reshape(a, (len(b), -1)), np.array(b), np.array(c))
    if not is_stable(loop.closed):
        return 0.0
    spare = (float(np.angle(-loop.response(w))) % math.tau / w for w in loop.crossovers())
    return min(spare, default=math.inf)


def compensator(gains: PidGains) -> StateSpace:
    """From the errors to minus the command, with no state that it does not need."""
    direct = gains.proportional
    poles, rows = [], []
    if np.any(gains.integral):
        poles.append(0.0)
        rows.append(gains.integral)
    if np.any(gains.derivative):
        sudden = gains.derivative / gains.filter_time
        direct = direct + sudden
        poles.append(-1 / gains.filter_time)
        rows.append(-sudden / gains.filter_time)
    b = np.reshape(rows, (len(rows), len(direct)))
    # Scaled, so that a gain in N.m does not spoil the condition of the loop's matrices.
    size = np.linalg.norm(b, axis=1)
    return StateSpace(np.diag(poles), b / size[:, None], size[None, :], direct[None, :])


def open_loop(a: np.ndarray, b: np.ndarray, gains: PidGains, lag: float = 0.0) -> OpenLoop:
    """The actuator's first-order lag, the vehicle and the controller in series."""
    k, n = compensator(gains), len(a)
    end = n + len(k.a)
    order = end + bool(lag)
    series, into, out = np.zeros((order, order)), np.zeros(order), np.zeros(order)
    series[:n, :n], series[n:end, :n], series[n:end, n:end] = a, k.b, k.a
    out[:n], out[n:end] = k.d[0], k.c[0]
    if lag:
        size = np.linalg.norm(b)
        series[:n, -1], series[-1, -1], into[-1] = b / size, -1 / lag, size / lag
    else:
        into[:n] = b
    return OpenLoop(series, into, out)
