"""The base class of the linear controllers: their signals, their design and their delay check.

A subclass holds an `allocation`, and writes `design_gain` and its control law, `step`.
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

import numpy as np
import pydantic

from sideslip._base.errors import InputError
from sideslip._base.schema import in_unit
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Output, Parameter, Setting
from sideslip._control.latency import in_whole_steps, loop_delay, sensor_wait
from sideslip._control.models import (
    STATES,
    STEER,
    YAW_MOMENT,
    YAW_RATE,
    Chassis,
    Model,
    linear_model,
)
from sideslip._control.parts.allocation import BrakeAllocation, SteerAllocation
from sideslip._control.parts.anti_windup import AntiWindup
from sideslip._control.parts.predictor import DelayPredictor
from sideslip._control.parts.references import yaw_rate_at_grip
from sideslip._control.synthesis.keys import Gain
from sideslip._control.synthesis.margins import OpenLoop, PidGains, open_loop
from sideslip._control.synthesis.riccati import is_stable
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig, TorqueActuator

MIN_CONTROL_SPEED = 1.0
"""m/s. Sideslip means nothing at rest, so control fades in from here to twice this speed."""
_MIN_DESIGN_SPEED, _DEFAULT_DESIGN_SPEED = 10.0, 20.0
"""m/s. A run that starts below the first gets a design for the second."""


class LinearController(Block):
    """Feedback of the error between the vehicle's state and a reference."""

    _direct_tracing = False
    order: ClassVar[int] = 2
    """How many of `models.STATES` it feeds back."""
    default_period: ClassVar[float] = 0.0
    """Rounded to whole steps. The papers' laws are continuous, so they sample at every step."""

    steer_driver = reads("steer_driver")
    vx = reads("vx")
    sideslip = reads("sideslip")
    yaw_rate = reads("yaw_rate")
    yaw_rate_ref = Output("rad/s", "The yaw rate that the controller aims for")
    sideslip_ref = Output("rad", "The sideslip that the controller aims for")

    design_speed = Setting(
        Annotated[float, in_unit("m/s"), pydantic.Field(ge=MIN_CONTROL_SPEED, le=150)] | None,
        None,
        "Speed of the design model; by default the initial speed, or 20 m/s if that is under 10",
    )
    mu = Parameter(1.0, "1", "The road's friction coefficient", minimum=0, tunable=True)
    grip_share = Parameter(math.inf, "1", "Share of mu g that the reference may use", minimum=0)
    wheelbase = Parameter(2.7, "m", "Distance between the axles", minimum=1e-3)
    cg_to_rear = Parameter(1.4, "m", "From the centre of gravity to the rear axle", minimum=0)
    gain: Gain

    allocation: BrakeAllocation | SteerAllocation
    delay_predictor = DelayPredictor(order)
    integrator = AntiWindup()

    # Design

    def design(self, rig: Rig) -> None:
        actuator = self.actuator_settings(rig)
        self.set_defaults(
            period=in_whole_steps(rig, self.default_period),
            design_speed=rig.speed if rig.speed >= _MIN_DESIGN_SPEED else None,
            mu=rig.mu,
            wheelbase=rig.vehicle.wheelbase,
            cg_to_rear=rig.vehicle.cg_to_rear,
            actuator_time_constant=actuator.time_constant,
        )
        self.design_speed = self.design_speed or _DEFAULT_DESIGN_SPEED
        self.allocation.design(rig)
        model = self.model(rig, self.running_speed(rig))
        if not self.allocation.limit and not is_stable(model.a):
            key = (
                "controller" if "limit" in self._given else f"actuators.{self.allocation.actuator}"
            )
            raise InputError(
                f"{key}.limit: the vehicle is unstable at {self.running_speed(rig):.3g} m/s, and "
                "cannot be stabilised with a limit of zero. Raise it, or choose controller none."
            )
        self.delay_predictor.design(model, self.column, self.dead_time(rig))
        self.design_reference(rig)
        if "gain" not in self._given:
            a, b = self.model(rig, self.design_speed)
            self.gain = self.design_gain(rig, a, b[:, self.column])

    def design_reference(self, rig: Rig) -> None:
        """Set the parameters of the reference and the feed-forward."""

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The gain for x' = a x + b command, the vehicle at the design speed."""
        raise NotImplementedError

    @property
    def column(self) -> int:
        """The model's input that the command drives."""
        return STEER if self.allocation.actuator == "steer" else YAW_MOMENT

    def model(self, rig: Rig, speed: float) -> Model:
        return linear_model(Chassis.of(rig.vehicle), speed, self.order)

    def actuator_settings(self, rig: Rig) -> TorqueActuator:
        return getattr(rig.actuators, self.allocation.actuator)

    def running_speed(self, rig: Rig) -> float:
        """The speed that the predictor and the margins are for."""
        return rig.speed if rig.speed >= 2 * MIN_CONTROL_SPEED else self.design_speed

    # Analysis

    def dead_time(self, rig: Rig) -> float:
        """The actuator's delay and the yaw-rate sensor's."""
        return self.actuator_settings(rig).delay + rig.sensor_delays.get("yaw_rate", 0.0)

    def loop_delay(self, rig: Rig) -> float:
        """What counts against the delay margin."""
        predicted = self.delay_predictor.predictor_horizon
        return loop_delay(rig, self.actuator_settings(rig), self.period, "yaw_rate", predicted)

    def feedback_gains(self, speed: float) -> PidGains:
        """The feedback, for the margins. An element of `gain` past the states is INTEGRAL's."""
        integral = -self.gain[self.order :].sum() * np.eye(self.order)[YAW_RATE]
        return PidGains(self.gain[: self.order], integral, np.zeros(self.order))

    def loop(self, rig: Rig) -> OpenLoop:
        """The loop without its delay, on the vehicle as the controller believes it to be."""
        speed = self.running_speed(rig)
        a, b = self.model(rig, speed)
        lag = self.actuator_settings(rig).time_constant
        return open_loop(a, b[:, self.column], self.feedback_gains(speed), lag)

    def warnings(self, rig: Rig) -> list[str]:
        margin, delay = self.loop(rig).delay_margin(), self.loop_delay(rig)
        where = f"at {self.running_speed(rig):.3g} m/s"
        if not margin:
            return [
                f"controller: the linear loop is unstable {where} even without delay. Change "
                "controller.gain, controller.design_speed or "
                f"actuators.{self.allocation.actuator}.time_constant."
            ]
        if delay <= margin:
            return []
        late, predicts = delay - self.period, self.delay_predictor.predictor_horizon
        dead_time = abs(self.dead_time(rig) - predicts)
        candidates = {
            "set controller.predictor = true": dead_time >= self.period and not predicts,
            "shorten the delay": dead_time >= self.period,
            "shorten sensors.yaw_rate.period": sensor_wait(rig, self.period, "yaw_rate") > rig.step,
            "shorten step": rig.coupling == "jacobi",
            "shorten controller.period": late < margin or self.period > margin,
        }
        remedies = ", ".join(remedy for remedy, applies in candidates.items() if applies)
        return [
            f"controller: a delay of {_ms(late)} plus sampling every {_ms(self.period)} exceeds "
            f"the delay margin of {_ms(margin)} {where} by {_ms(delay - margin)}. Expect "
            f"oscillation. {remedies.capitalize()} or lower the gain."
        ]

    def ordinary_driving_warning(self, harm: str) -> list[str]:
        """The warning of a paper's law that was made for an ideal yaw moment or a few seconds."""
        if self.allocation.actuator != "brake":
            return []
        return [f"controller: as published, {harm}. For ordinary driving, choose esc or lqr."]

    # For `step`

    @property
    def speed(self) -> float:
        """The forward speed, safe to divide by."""
        return max(self.vx, MIN_CONTROL_SPEED)

    @property
    def fade_in(self) -> float:
        """From 0 to 1: how much of the demand to apply. It is 0 at rest and in reverse."""
        return min(max(self.vx / MIN_CONTROL_SPEED - 1, 0), 1)

    def within_grip(self, yaw_rate: float) -> float:
        """No more than the road can sustain: grip_share mu g / vx."""
        bound = self.grip_share * yaw_rate_at_grip(self.mu, self.speed)
        return min(max(yaw_rate, -bound), bound)

    def predicted_state(self) -> np.ndarray:
        """The state that a command sent now will meet. Call it once per sample."""
        measured = np.array([getattr(self, name) for name in STATES[: self.order]])
        return self.delay_predictor.predict(measured, self.steer_driver)

    def actuate(self, demand: float, integrand: float = 0.0, **allocation: float) -> float:
        """Saturate and send the demand, and advance the predictor and the integrator.

        `integrand` is the rate of the integral term. Returns the command.
        """
        demand = self.fade_in * demand
        command = self.allocation.apply(demand, **allocation)
        delivered = self.integrator.deliver(command, self.allocation.actuator_rate_limit)
        self.delay_predictor.push_command(delivered)
        self.integrator.integrate(integrand, demand - command)
        self.integrator.integral *= self.fade_in > 0
        return command


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms"
