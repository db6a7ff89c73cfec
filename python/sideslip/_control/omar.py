"""Omar et al., "Analysis of a Linear Design for a Sports Utility Vehicle in Slalom Manoeuvres":
a zero-sideslip feed-forward with LQI or PID feedback. Numbers are the paper's equations.
"""

from __future__ import annotations

import cmath
import math
from typing import Annotated

import numpy as np
import pydantic

from sideslip._base.errors import InputError
from sideslip._base.schema import in_unit
from sideslip._blocks.fields import Parameter, Setting, State
from sideslip._control.linear import LinearController
from sideslip._control.models import SIDESLIP, STATES, YAW_RATE, with_integral
from sideslip._control.parts.allocation import BrakeAllocation
from sideslip._control.parts.filters import low_pass
from sideslip._control.synthesis.keys import INTEGRAL, Gain, moment_weight, state_weights
from sideslip._control.synthesis.margins import PidGains, open_loop
from sideslip._control.synthesis.riccati import is_stable, lqr_gain
from sideslip._vehicle.rig import Rig

_BANDWIDTH = 20.0
"""rad/s. Both controllers aim for it by default, so that they compare fairly."""
_SIDESLIP_SLOWER = 5.0
_FILTER_FASTER = 10.0
_MAX_PID_PHASE = math.radians(75)


class _ZeroSideslip(LinearController):
    """The reference and the feed-forward that both controllers have."""

    allocation = BrakeAllocation()

    feedforward = Parameter(0.0, "N.m/rad", "Yaw moment per steer angle, for no steady sideslip")
    yaw_gain = Parameter(0.0, "1/s", "The reference's steady yaw rate per steer angle")
    reference_time = Parameter(0.1, "s", "The reference's time constant", minimum=0)

    def design_reference(self, rig: Rig) -> None:
        ((_, a12), (_, a22)), ((b11, _), (b21, b22)) = self.model(rig, self.design_speed)
        if a12 > -1e-3:
            critical = self.design_speed * math.sqrt(a12 + 1)
            raise InputError(
                f"controller.design_speed: the zero-sideslip reference has a critical speed of "
                f"{critical:.3g} m/s, and exists only above it. Set design_speed well above that."
            )
        self.set_defaults(
            feedforward=(b11 * a22 - b21 * a12) / (a12 * b22),  # (17)
            yaw_gain=-b11 / a12,  # (20)
            reference_time=-1 / a22,  # The yaw rate's own lag when there is no sideslip.
        )

    def warnings(self, rig: Rig) -> list[str]:
        harm = (
            "it brakes in every turn to cancel the sideslip, so a gentle weave can halve the speed"
        )
        return super().warnings(rig) + self.ordinary_driving_warning(harm)

    def tracking_error(self) -> np.ndarray:
        """Advance the reference (19), and give the state's error from it."""
        steady = self.within_grip(self.yaw_gain * self.steer_driver)
        self.yaw_rate_ref = low_pass(self.yaw_rate_ref, steady, self.reference_time, self.period)
        return self.predicted_state() - [0, self.yaw_rate_ref]  # (24)


class OmarLqi(_ZeroSideslip):
    """Omar's LQI on the yaw moment, with a zero-sideslip feed-forward."""

    q = state_weights(1, 1, 100, 100, of="the sideslip and yaw-rate errors' rates, and the errors")
    r = moment_weight("1 / (20 yaw_inertia)^2, on its rate")
    gain = Gain("sideslip", "yaw_rate", INTEGRAL)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        # One input cannot steer the four states of (31). But the first row of (28) gives the
        # sideslip error from its rate and the yaw-rate error, so three states carry all of (33).
        # Integrated, (32) is then the usual law with an integral state.
        a11, a12 = a[SIDESLIP]
        states = np.array([[1, 0, 0], [0, 1, 0], [1 / a11, 0, a12 / a11], [0, 0, -1]])
        r = self.r or (_BANDWIDTH * rig.vehicle.yaw_inertia) ** -2
        return lqr_gain(*with_integral(a, b), states.T @ np.diag(self.q) @ states, r)

    def step(self) -> None:
        error = self.tracking_error()
        feedback = self.integrator.integral - self.gain[:2] @ error  # (32)
        moment = self.feedforward * self.steer_driver + feedback  # (16), (34)
        self.actuate(moment, integrand=self.gain[2] * error[YAW_RATE])


class OmarPid(_ZeroSideslip):
    """Omar's PIDs on yaw rate and sideslip, tuned automatically, with the same feed-forward."""

    bandwidth = Setting(
        Annotated[float, in_unit("rad/s"), pydantic.Field(ge=0.01, le=1e4)],
        _BANDWIDTH,
        "Crossover frequency that the yaw-rate loop is tuned for",
    )
    phase_margin = Setting(
        Annotated[float, in_unit("rad"), pydantic.Field(gt=0, le=math.pi / 2)],
        math.radians(60),
        "Phase margin that each loop is tuned for",
    )
    gain = Gain(*(f"{state} {term}" for state in STATES[:2] for term in "PID"))
    filter_time = Parameter(0.005, "s", "Time constant of the derivatives' filter", minimum=1e-9)

    filtered = State(0.0, "N.m.s", "The filtered sum of the errors times their D gains")

    def design(self, rig: Rig) -> None:
        self.set_defaults(filter_time=1 / (_FILTER_FASTER * self.bandwidth))
        super().design(rig)

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        def tuned(state: int, frequency: float) -> np.ndarray:
            response = np.linalg.solve(1j * frequency * np.eye(2) - a, b)[state]
            # A yaw moment to the left lowers the sideslip.
            sign = -1 if state == SIDESLIP else 1
            return sign * tune_pid(sign * response, frequency, self.phase_margin)

        slow = self.bandwidth / _SIDESLIP_SLOWER
        gain = np.append(tuned(SIDESLIP, slow), tuned(YAW_RATE, self.bandwidth))
        if not is_stable(open_loop(a, b, self._split(gain)).closed):
            raise InputError(
                f"controller.bandwidth: PIDs tuned for {self.bandwidth:g} rad/s do not stabilise "
                "this vehicle. Raise bandwidth or phase_margin."
            )
        return gain

    def step(self) -> None:
        error, (p, i, d, _) = self.tracking_error(), self._split(self.gain)
        last = self.filtered
        self.filtered = low_pass(last, d @ error, self.filter_time, self.period)
        derivative = (self.filtered - last) / self.period
        feedback = self.integrator.integral - p @ error - derivative  # (36), (38)
        self.actuate(self.feedforward * self.steer_driver + feedback, integrand=-i @ error)

    def feedback_gains(self, speed: float) -> PidGains:
        return self._split(self.gain)

    def _split(self, gain: np.ndarray) -> PidGains:
        return PidGains(gain[0::3], gain[1::3], gain[2::3], self.filter_time)


def tune_pid(response: complex, frequency: float, phase_margin: float) -> np.ndarray:
    """P, I and D that put the crossover at `frequency`, where the plant's gain is `response`.

    This is Astrom and Hagglund's phase-margin rule, with the integral time four derivative times.
    """
    phase = cmath.phase(-cmath.rect(1, phase_margin) / response)
    phase = min(max(phase, -_MAX_PID_PHASE), _MAX_PID_PHASE)
    derivative_time = (math.tan(phase) + 1 / math.cos(phase)) / (2 * frequency)
    proportional = math.cos(phase) / abs(response)
    return proportional * np.array([1, 1 / (4 * derivative_time), derivative_time])
