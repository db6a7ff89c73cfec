"""A linear controller's design as python-control objects, with its poles and margins."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sideslip._base.errors import InputError
from sideslip._blocks.block import Block, is_built_in
from sideslip._control.elmi import ElmiRobust
from sideslip._control.jeong import JeongLqr
from sideslip._control.linear import LinearController
from sideslip._control.models import STATES, Chassis
from sideslip._control.synthesis.margins import OpenLoop, compensator
from sideslip._control.synthesis.riccati import is_stable, unreachable_poles
from sideslip._display import Displayable
from sideslip._scenario.lint import design_warnings
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.resolved import ResolvedScenario, resolve
from sideslip._study.linearise import LinearisedController
from sideslip._study.robustness import Robustness

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    import control

_INPUTS = ("steer", "yaw_moment")


class Margins(NamedTuple):
    """How far the loop, with the actuator's lag but no delay, is from instability.

    Attributes
    ----------
    stable : bool
        Whether the closed loop is stable. If not, every margin is nil.
    gain_low, gain_high : float
        The range of factors on the whole loop gain that keep it stable.
    phase : float
        The phase margin in rad; infinite if the loop gain never reaches one.
    crossover : float or None
        The frequency of that phase margin, in rad/s.
    delay : float
        The delay margin: the least dead time that makes the loop unstable, in seconds.
    """

    stable: bool
    gain_low: float
    gain_high: float
    phase: float
    crossover: float | None
    delay: float


def design(scenario: ScenarioLike, overrides: Mapping[str, object] | None = None) -> Design:
    """Design a scenario's linear controller, and analyse it without a simulation.

    A controller of your own, in Python or as an FMU, is linearised about straight running.

    Parameters
    ----------
    scenario : str, path or mapping
        A scenario file, the name of a shipped scenario, or its content.
    overrides : mapping, optional
        Values by dotted key, such as ``{"controller.type": "elmi_lqr"}``.

    Returns
    -------
    Design
        The gains, poles and margins.

    Raises
    ------
    InputError
        If the scenario is wrong, or the controller cannot be designed for it.

    Examples
    --------
    >>> made = sideslip.design("elmi/harmonic", {"controller.type": "elmi_lqr"})
    >>> round(made.margins.delay, 3)
    0.025
    """
    return Design(resolve(load_scenario(scenario, overrides)))


class Design(Displayable):
    """A linear controller on the vehicle that it believes in, at the scenario's speed.

    `sideslip.design` returns it. `plant`, `controller`, `loop` and `closed_loop` are continuous
    python-control systems.

    Attributes
    ----------
    name : str
        The controller's name.
    gain : numpy.ndarray
        The command is minus this times the errors. It is empty for a controller of your own.
    design_speed, speed : float
        The speeds of the design and of the analysis, in m/s.
    delay : float
        What counts against the delay margin, in seconds: the dead time that no predictor removes,
        the waits for the sensor's samples and for Jacobi's exchanges, and one controller period.
    predictor_horizon : float
        The dead time that the predictor removes, in seconds.
    warnings : list of str
        What a run would warn of.
    """

    def __init__(self, resolved: ResolvedScenario) -> None:
        block, part = resolved.controller, resolved.control.part
        self._resolved, self._rig = resolved, resolved.rig
        self._block: LinearController | LinearisedController
        self.name: str = resolved.controller_name
        self.gain: np.ndarray = np.zeros(0)
        self.design_speed: float = self._rig.speed
        self.speed: float = self._rig.speed
        self.predictor_horizon: float = 0.0
        self.warnings: list[str] = list(design_warnings(resolved))
        if isinstance(block, LinearController):
            self._block, self.gain = block, np.array(block.gain)
            self.design_speed, self.speed = block.design_speed, block.running_speed(self._rig)
            self.predictor_horizon = block.delay_predictor.predictor_horizon
        elif part is None or (isinstance(block, Block) and is_built_in(block)):
            raise InputError(
                f"{resolved.source}: controller.type: {self.name} has no linear design. Choose "
                "lqr, one of the mulia_, omar_, jeong_ and elmi_ controllers, or one of your own."
            )
        else:
            self._block = LinearisedController(resolved, part)
            self.warnings += self._block.warnings()
        self._feedback = self._block.loop(self._rig)
        self.delay: float = self._block.loop_delay(self._rig)

    def __repr__(self) -> str:
        return f"<Design of {self.name} at {self.speed:.4g} m/s: gain {self.gain.tolist()}>"

    def plot(self) -> Figure:
        """Draw the poles, and the Bode plot of the loop gain.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``.
        """
        return self._figure()

    def to_dict(self) -> dict[str, Any]:
        """The numbers, for JSON.

        Returns
        -------
        dict
            In SI units, with poles as [real, imaginary], and None for no bound.
        """
        margins = {"margins": self.margins, "actual_margins": self.actual_margins}
        return {
            "gain": self.gain.tolist(),
            "design_speed": self.design_speed,
            "speed": self.speed,
            "delay": self.delay,
            "predictor_horizon": self.predictor_horizon,
            "open_loop_poles": [[s.real, s.imag] for s in self.open_loop_poles.tolist()],
            "closed_loop_poles": [[s.real, s.imag] for s in self.closed_loop_poles.tolist()],
            **{
                name: {key: None if v == math.inf else v for key, v in found._asdict().items()}
                for name, found in margins.items()
                if found
            },
            "warnings": self.warnings,
        }

    @property
    def named_gains(self) -> dict[str, float]:
        """Each element of `gain`, by what it multiplies."""
        names = type(self._block).gain.on if isinstance(self._block, LinearController) else ()
        return dict(zip(names, self.gain.tolist(), strict=True))

    @cached_property
    def plant(self) -> control.StateSpace:
        """From steer and yaw_moment to the states."""
        import control

        a, b = self._block.model(self._rig, self.speed)
        names = list(STATES[: len(a)])
        return control.ss(a, b, np.eye(len(a)), 0, inputs=_INPUTS, outputs=names, states=names)

    @cached_property
    def controller(self) -> control.StateSpace:
        """The feedback, from each state's error (state minus reference) to the command.

        For a controller of your own, it is from the signals that it feeds back to its commands.
        """
        import control

        if isinstance(self._block, LinearisedController):
            commands = [_INPUTS[column] for column in self._block.columns]
            return control.ss(
                *self._block.system, inputs=self._block.signals, outputs=commands, dt=0
            )
        a, b, c, d = compensator(self._block.feedback_gains(self.speed))
        errors = [f"{name}_error" for name in self.plant.output_labels]
        return control.ss(a, b, -c, -d, inputs=errors, outputs=_INPUTS[self._block.column], dt=0)

    @cached_property
    def loop(self) -> control.StateSpace:
        """The loop gain, opened at the command, for negative feedback. It has no delay."""
        return _system(self._feedback)

    @cached_property
    def closed_loop(self) -> control.StateSpace:
        """From disturbances in steer and yaw_moment to the states, with the reference at zero."""
        import control

        a, plant = self._feedback.closed, self.plant
        b = np.pad(plant.B, ((0, len(a) - plant.nstates), (0, 0)))
        c = np.eye(plant.nstates, len(a))
        return control.ss(a, b, c, 0, inputs=_INPUTS, outputs=plant.output_labels)

    @property
    def open_loop_poles(self) -> np.ndarray:
        """The vehicle's poles, the rightmost first."""
        return _poles(self.plant.A)

    @property
    def closed_loop_poles(self) -> np.ndarray:
        """The poles with the controller and the actuator's lag, the rightmost first."""
        return _poles(self._feedback.closed)

    @property
    def controllable(self) -> bool:
        """Whether the command can move every pole of the vehicle."""
        return not unreachable_poles(self.plant.A, self.plant.B[:, self._block.column])

    @cached_property
    def margins(self) -> Margins:
        """The gain, phase and delay margins."""
        return _margins(self._feedback)

    @cached_property
    def actual_margins(self) -> Margins | None:
        """The margins on the scenario's vehicle, if the controller believes in another."""
        actual = dataclasses.replace(self._rig, vehicle=self._resolved.vehicle)
        if np.allclose(Chassis.of(actual.vehicle), Chassis.of(self._rig.vehicle), rtol=1e-6):
            return None
        return _margins(self._block.loop(actual))

    def delay_margins(self, speeds: Iterable[float]) -> np.ndarray:
        """The delay margin of this same gain at other speeds.

        Parameters
        ----------
        speeds : iterable of float
            In m/s.

        Returns
        -------
        numpy.ndarray
            In seconds; zero where the loop is unstable.
        """
        rigs = (dataclasses.replace(self._rig, speed=speed) for speed in speeds)
        return np.array([self._block.loop(rig).delay_margin() for rig in rigs])

    @cached_property
    def vertex_poles(self) -> np.ndarray | None:
        """For elmi_robust, the closed loop's poles at each vertex of the polytope."""
        if not isinstance(self._block, ElmiRobust):
            return None
        a, b = self._block.vertices(self._rig)
        return np.linalg.eigvals(a - b[:, :, None] * self.gain)

    @cached_property
    def robustness(self) -> Robustness | None:
        """For jeong_lqr and jeong_robust, the analyses of the uncertain vehicle."""
        if not isinstance(self._block, JeongLqr):
            return None
        return Robustness(self._block, self._resolved)


def given_scenario(made: Design) -> Scenario:
    """The scenario as the user gave it."""
    return made._resolved.scenario


def _poles(a: np.ndarray) -> np.ndarray:
    """The rightmost first."""
    return np.sort_complex(np.linalg.eigvals(a))[::-1]


def _system(loop: OpenLoop) -> control.StateSpace:
    import control

    scale = np.linalg.norm(loop.b)
    return control.ss(loop.a, loop.b[:, None] / scale, loop.c[None, :] * scale, 0)


def _margins(loop: OpenLoop) -> Margins:
    import control

    if not is_stable(loop.closed):
        return Margins(False, 1.0, 1.0, 0.0, None, 0.0)
    with warnings.catch_warnings():
        # An integrator's infinite gain at zero frequency.
        warnings.simplefilter("ignore")
        factors = (
            control.stability_margins(_system(loop), returnall=True)[0] if loop.c.any() else []
        )
    phases = ((abs(float(np.angle(-loop.response(w)))), w) for w in loop.crossovers())
    phase, crossover = min(phases, default=(math.inf, None))
    return Margins(
        stable=True,
        # Rounding in the polynomials shows as crossings at zero and at infinite frequency.
        gain_low=max((float(k) for k in factors if 1e-8 < k < 1), default=0.0),
        gain_high=min((float(k) for k in factors if 1 < k < 1e8), default=math.inf),
        phase=phase,
        crossover=crossover,
        delay=loop.delay_margin(),
    )
