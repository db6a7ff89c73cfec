"""What the linear controllers share: the law, its limits, anti-windup and the delay check.

A subclass gives the reference (`reference`), the design (`design_gain`) and the actuator.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator
from pydantic import Field as Key

from sideslip._base.errors import InputError
from sideslip._base.schema import in_unit
from sideslip._blocks.fields import Output, Parameter, Setting, State
from sideslip._control.margins import Loop, Terms, open_loop
from sideslip._control.models import (
    STATES,
    STEER,
    YAW_MOMENT,
    YAW_RATE,
    Chassis,
    Model,
    critical_speed,
    linear_model,
)
from sideslip._control.predictor import Predicting, predictor_fields
from sideslip._control.references import lagged, steady_yaw_gain, yaw_rate_at_grip
from sideslip._control.riccati import is_stable
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig, TorqueActuator

WALKING_PACE = 1.0
"""m/s. Sideslip means nothing at rest, so control fades in from here to twice this speed."""
_SLOW, _CRUISE = 10.0, 20.0
"""m/s. A run that starts below the first gets a design for the second."""

INTEGRAL = "yaw_rate_integral"
"""The name of the integral of reference minus yaw rate."""

_HUGE = 1e30


def _from(least: float) -> AfterValidator:
    def check(weight: float) -> float:
        if not least <= weight <= _HUGE:
            raise ValueError(f"expected a weight from {least:g} to {_HUGE:g}, not {weight:g}.")
        return weight

    return AfterValidator(check)


Weight = Annotated[float, in_unit(""), _from(0)]
Positive = Annotated[float, in_unit(""), _from(1 / _HUGE)]


def weights(*default: float, of: str) -> Setting:
    """The key `q`: the diagonal of the state weight."""

    def check(value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != len(default):
            raise ValueError(f"expected {len(default)} weights, of {of}, as in {list(default)}.")
        return value

    kind = Annotated[list[Weight], BeforeValidator(check)]
    return Setting(kind, list(default), f"Weights of {of}")


class Gain(Parameter):
    """The key `gain`, with an element for each name in `on`. Giving it skips the design."""

    def __init__(self, *on: str) -> None:
        text = f"Minus the command per unit of: {', '.join(on)}"
        super().__init__(np.zeros(len(on)), "", text, minimum=-_HUGE, maximum=_HUGE)
        self.on = on


class LinearController(Predicting):
    """Feedback of the error between the vehicle's state and a reference."""

    order: ClassVar[int] = 2
    """How many of `models.STATES` it feeds back."""
    actuator: Any
    """The name of the table under [actuators] that carries its command."""
    gain: Any

    steer_driver = reads("steer_driver")
    vx = reads("vx")
    sideslip = reads("sideslip")
    yaw_rate = reads("yaw_rate")
    yaw_rate_ref = Output("rad/s", "The yaw rate that the controller aims for")
    sideslip_ref = Output("rad", "The sideslip that the controller aims for")

    design_speed = Setting(
        Annotated[float, in_unit("m/s"), Key(ge=WALKING_PACE, le=150)] | None,
        None,
        "Speed of the design model; by default the initial speed, or 20 m/s if that is under 10",
    )
    mu = Parameter(1.0, "1", "The road's friction coefficient", minimum=0, tunable=True)
    grip_share = Parameter(math.inf, "1", "Share of mu g that the reference may use", minimum=0)
    wheelbase = Parameter(2.7, "m", "Distance between the axles", minimum=1e-3)
    cg_to_rear = Parameter(1.4, "m", "From the centre of gravity to the rear axle", minimum=0)
    limit: Any
    actuator_rate_limit: Any
    actuator_time_constant = Parameter(0.0, "s", "The actuator's lag", minimum=0)
    anti_windup = Parameter(True, "", "Stop integrating while the actuator is at a limit")

    integral = State(0.0, "", "The integral term's share of the command")
    delivered = State(np.zeros(2), "", "The command after the actuator's lag and rate limit")

    # Offline

    def design(self, rig: Rig) -> None:
        settings = self.actuator_settings(rig)
        self.set_defaults(
            period=self.default_period(rig.step),
            design_speed=rig.speed if rig.speed >= _SLOW else _CRUISE,
            mu=rig.mu,
            wheelbase=rig.vehicle.wheelbase,
            cg_to_rear=rig.vehicle.cg_to_rear,
            limit=settings.limit,
            actuator_rate_limit=settings.rate_limit,
            actuator_time_constant=settings.time_constant,
        )
        self.design_speed = self.design_speed or _CRUISE
        model = self.model(rig, self.running_speed(rig))
        if not self.limit and not is_stable(model.a):
            key = "controller" if settings.limit else f"actuators.{self.actuator}"
            raise InputError(
                f"{key}.limit: the vehicle is unstable at {self.running_speed(rig):.3g} m/s, and "
                "cannot be stabilised with a limit of zero. Raise it, or choose controller none."
            )
        self.design_predictor(model, self.column, self.dead_time(rig))
        self.design_reference(rig)
        if "gain" not in self._given:
            a, b = self.model(rig, self.design_speed)
            self.gain = self.design_gain(rig, a, b[:, self.column])

    def default_period(self, step: float) -> float:
        """The papers' laws are continuous, so by default they sample at every step."""
        return step

    def design_reference(self, rig: Rig) -> None:
        """Set the parameters of the reference and the feed-forward."""

    def design_gain(self, rig: Rig, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The gain for x' = a x + b command, the vehicle at the design speed."""
        raise NotImplementedError

    @property
    def column(self) -> int:
        """The model's input that the command drives."""
        return STEER if self.actuator == "steer" else YAW_MOMENT

    def model(self, rig: Rig, speed: float) -> Model:
        return linear_model(Chassis.of(rig.vehicle), speed, self.order)

    def actuator_settings(self, rig: Rig) -> TorqueActuator:
        return getattr(rig.actuators, self.actuator)

    def running_speed(self, rig: Rig) -> float:
        """The speed that the predictor and the margins are for."""
        return rig.speed if rig.speed >= 2 * WALKING_PACE else self.design_speed

    def dead_time(self, rig: Rig) -> float:
        """The actuator's delay and the yaw-rate sensor's."""
        return self.actuator_settings(rig).delay + rig.sensor_delays.get("yaw_rate", 0.0)

    def loop_delay(self, rig: Rig) -> float:
        """The dead time that the predictor leaves, plus a sample's greatest age.

        The usual half period is its mean age, and passes slowly sampled loops that are unstable.
        """
        return abs(self.dead_time(rig) - self.predictor_horizon) + self.period

    def loop(self, rig: Rig) -> Loop:
        """The loop without its delay, on the vehicle as the controller believes it to be."""
        speed = self.running_speed(rig)
        a, b = self.model(rig, speed)
        lag = self.actuator_settings(rig).time_constant
        return open_loop(a, b[:, self.column], self.terms(speed), lag)

    def warnings(self, rig: Rig) -> list[str]:
        margin, delay = self.loop(rig).delay_margin(), self.loop_delay(rig)
        where = f"at {self.running_speed(rig):.3g} m/s"
        if not margin:
            return [
                f"controller: the linear loop is unstable {where} even without delay. Change "
                f"controller.gain, controller.design_speed or actuators.{self.actuator}"
                ".time_constant."
            ]
        if delay <= margin:
            return []
        late = delay - self.period
        helps = {
            "set controller.predictor = true": late >= self.period and not self.predictor_horizon,
            "shorten the delay": late >= self.period,
            "shorten controller.period": late < margin or self.period > margin,
        }
        remedies = ", ".join(remedy for remedy, applies in helps.items() if applies)
        return [
            f"controller: a delay of {_ms(late)} plus sampling every {_ms(self.period)} exceeds "
            f"the delay margin of {_ms(margin)} {where} by {_ms(delay - margin)}. Expect "
            f"oscillation. {remedies.capitalize()} or lower the gain."
        ]

    # Each sample

    @property
    def speed(self) -> Any:
        """The forward speed, safe to divide by."""
        return np.maximum(self.vx, WALKING_PACE)

    def within_grip(self, yaw_rate: Any) -> Any:
        """Elmi (16): no more than the road can sustain."""
        bound = self.grip_share * yaw_rate_at_grip(self.mu, self.speed)
        return np.clip(yaw_rate, -bound, bound)

    def reference(self) -> list[Any]:
        """The state to aim for. Called once per sample."""
        raise NotImplementedError

    def terms(self, speed: Any) -> Terms:
        """The feedback, for both `step` and the margins.

        A gain with one element more than the states ends with that of the integral of reference
        minus yaw rate.
        """
        proportional = [self.gain[i] for i in range(self.order)]
        if self.gain.shape[0] == self.order:
            return Terms(proportional, [], [])
        integral = [-self.gain[-1] if i == YAW_RATE else 0 for i in range(self.order)]
        return Terms(proportional, integral, [])

    def law(self, feedback: Any, error: list[Any]) -> Any:
        """The command, from the proportional and integral feedback."""
        return feedback

    def engagement(self) -> Any:
        """From 0 to 1: how much of the command to apply. It is 0 at rest and in reverse."""
        return np.clip(self.vx / WALKING_PACE - 1, 0, 1)

    def actuate(self, wanted: Any) -> Any:
        """Write the outputs. Returns as much of the command as the actuator can give."""
        raise NotImplementedError

    def step(self) -> None:
        reference = self.reference()
        self.sideslip_ref, self.yaw_rate_ref = reference[:2]
        measured = [getattr(self, name) for name in STATES[: self.order]]
        state = self.predict(measured, self.steer_driver)
        error = [x - aim for x, aim in zip(state, reference, strict=True)]

        terms, engaged = self.terms(self.speed), self.engagement()
        wanted = engaged * self.law(self.integral - dot(terms.proportional, error), error)
        command = self.actuate(wanted)

        target = lagged(self.delivered[0], command, self.actuator_time_constant, self.period)
        last, most = self.delivered[1], self.actuator_rate_limit * self.period
        delivered = np.clip(target, last - most, last + most)
        self.delivered = [target, delivered]
        self.remember(delivered, self.order)

        growth = -self.period * dot(terms.integral, error)
        withheld = (wanted - command) + (target - delivered)
        winding = self.anti_windup * (growth * withheld > 0)
        self.integral = (engaged > 0) * (self.integral + (1 - winding) * growth)


class WithRoll(LinearController):
    """Feeds back roll and roll rate too."""

    order = 4
    roll = reads("roll")
    roll_rate = reads("roll_rate")
    predictor_step, predictor_leap, under_way, newest, bias, predictions = predictor_fields(4)


class SteadyTurn(LinearController):
    """Aims for the linear vehicle's steady turn."""

    most_yaw_gain: ClassVar[float] = 20.0
    """Of a neutral vehicle's. It keeps the reference finite if a run passes its critical speed."""

    understeer_gradient = Parameter(0.0, "rad.s2/m", "Of the reference; by default the vehicle's")

    def design_reference(self, rig: Rig) -> None:
        self.set_defaults(understeer_gradient=rig.vehicle.understeer_gradient)
        self.check_reference(rig.speed)

    def check_reference(self, speed: float) -> None:
        critical = critical_speed(self.wheelbase, self.understeer_gradient)
        if speed >= critical:
            raise InputError(
                f"controller.understeer_gradient: with {self.understeer_gradient:.3g} rad per m/s2 "
                f"the reference model has a critical speed of {critical:.3g} m/s, so it has no "
                f"steady turn at {speed:.3g} m/s. Set understeer_gradient = 0 for a neutral "
                "reference, or lower manoeuvre.speed."
            )

    def yaw_gain(self) -> Any:
        """The reference's steady yaw rate per steer angle."""
        gradient = self.understeer_gradient
        return steady_yaw_gain(self.vx, self.wheelbase, gradient, self.most_yaw_gain)


def dot(gain: list[Any], values: list[Any]) -> Any:
    """The sum of products. An empty gain gives zero."""
    return sum(k * values[i] for i, k in enumerate(gain))


def _ms(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms"
