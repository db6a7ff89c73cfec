"""The controller with what the paper leaves as future work."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.nmpc.controller import Controller, tunable
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig

if TYPE_CHECKING:
    from sideslip._control.nmpc.model import DoubleTrack
    from sideslip._control.nmpc.problem import Problem

NODES = 24
_SLOTS = 32
_USABLE = 0.9
"""The share of a tyre's grip that braking may take."""
_RATE_FILTER = 0.05
"""s. Keeps the noise of the steering sensor out of its rate."""
_MOST_LEAD = math.radians(2)
"""A jerk of the wheel says little about where it will stop."""


class NmpcDelay(Controller):
    """Nonlinear model predictive steering and braking that allows for the actuators' delays.

    Commands that are still on their way fix the first nodes of the plan, and the first free
    node is what is sent now. Each wheel is braked by itself, at the price of lateral force.
    """

    drive_torque = reads("drive_torque", optional=True)
    brake_driver = reads("brake_driver", optional=True)

    horizon = Parameter(0.4, "s", "Horizon beyond the longer delay", minimum=0.05, maximum=1)
    steer_delay = Parameter(0.0, "s", "From a measurement to the steering's answer", minimum=0)
    brake_delay = Parameter(0.0, "s", "From a measurement to the brakes' answer", minimum=0)
    steer_lead = tunable(0.1, "s", "How long the driver is taken to keep turning the wheel")
    steer_smoothing = tunable(0.35, "s", "Time in which an added steer angle fades")
    observer_rate = tunable(12.0, "1/s", "How fast the model's error is learnt; 0 for never")

    plan = State(np.zeros((5, NODES)), "", "Added steer angle less its centre; brake forces")
    sent = State(np.zeros((5, _SLOTS)), "", "Past commands, newest first")
    newest = State(0.0, "1", "Samples that the newest slot of `sent` stands for")
    lagging_steer = State(0.0, "rad", "The driver's steer angle after a low-pass filter")
    expected = State(np.zeros(2), "", "Sideslip and yaw rate as predicted a sample ago")
    drift = State(np.zeros(2), "", "What the model misses of their derivatives")

    def design(self, rig: Rig) -> None:
        super().design(rig)
        steer, brake = rig.actuators.steer, rig.actuators.brake
        sensing = max(rig.sensor_delays.get(name, 0.0) for name in ("sideslip", "yaw_rate"))
        self.set_defaults(
            steer_delay=sensing + steer.delay + steer.time_constant,
            brake_delay=sensing + brake.delay + brake.time_constant,
        )

    def step(self) -> None:
        import casadi as ca

        super().step()
        command = ca.vertcat(self.steer_cmd, self.brake_cmd / self.wheel_radius)
        full = self.newest >= self._samples_per_slot()
        self.sent = ca.horzcat(command, ca.if_else(full, self.sent[:, :-1], self.sent[:, 1:]))
        self.newest = ca.if_else(full, 1, self.newest + 1)

    def problem(self, model: DoubleTrack, state: Any) -> Problem:
        import casadi as ca

        from sideslip._control.nmpc.problem import Problem

        gain = (1 - ca.exp(-self.observer_rate * self.period)) / self.period
        self.drift = ca.if_else(self.running, self.drift + gain * (state[:2] - self.expected), 0)

        steer = self.steering * self.steer_limit
        spare = ca.fmax(_USABLE * model.grip(model.loads(state)) - self._pedals(), 0)
        brake = self.braking * ca.fmin(spare, self.brake_limit / self.wheel_radius)
        fixed, arriving = self._fixed(), self._arriving()
        lower, upper = (
            ca.if_else(fixed, arriving, ca.repmat(limit, 1, NODES)) - self._centre()
            for limit in (ca.vertcat(-steer, 0, 0, 0, 0), ca.vertcat(steer, brake))
        )
        driver = self._extrapolated_steer()
        return Problem(
            start=state,
            advance=lambda x, u, driver: self._advance(model, x, u, driver, self._node()),
            envelope=model.envelope,
            known=driver,
            reference=self.references(state[2], driver, self._node()),
            lower=lower,
            upper=upper,
            # Two wheels that share a side's force equally cost what that side does.
            **self.si_weights(1 + self.steer_smoothing / self.period, 2, 2, 2, 2),
        )

    def commands(self, model: DoubleTrack, state: Any) -> tuple[Any, Any]:
        import casadi as ca

        now = self.plan[:, 0]
        self.expected = self._advance(model, state, now, self.steer_driver, self.period)[:2]
        fixed = self._fixed()
        first_free = ca.horzcat(ca.SX.ones(5), fixed[:, :-1]) - fixed
        command = ca.sum2(first_free * self.plan) + self._centre()
        return command[0], command[1:]

    def measurements(self) -> list[Any]:
        return [*super().measurements(), self._pedals() / self.mass]

    def _advance(self, model: DoubleTrack, state: Any, u: Any, driver: Any, duration: Any) -> Any:
        import casadi as ca

        u = u + self._centre()

        def rates(x: Any) -> Any:
            forces = model.combined_forces(x, driver + u[0], self._pedals() + u[1:])
            return model.rates(x, *forces) + ca.vertcat(self.drift, 0)

        return model.advance(rates, state, duration)

    def _pedals(self) -> Any:
        """The braking force that the driver asks of each tyre; negative when driving."""
        return (self.brake_driver - self.drive_torque) / self.wheel_radius

    def _centre(self) -> Any:
        """The controls that cost least, from which the plan counts.

        The steer angle's weight and a weight on leaving the last command add up to one
        parabola, whose vertex lies between that command and zero.
        """
        import casadi as ca

        kept = self.steer_smoothing / (self.steer_smoothing + self.period)
        return ca.vertcat(kept * self.sent[0, 0], 0, 0, 0, 0)

    def _longest_delay(self) -> Any:
        return np.fmax(self.steer_delay, self.brake_delay)

    def _node(self) -> Any:
        return (self._longest_delay() + self.horizon) / NODES

    def _midpoints(self) -> Any:
        import casadi as ca

        return self._node() * ca.DM(np.arange(NODES) + 0.5).T

    def _fixed(self) -> Any:
        """For each control and node, whether a command sent now would come too late."""
        import casadi as ca

        steer, brake = (self._midpoints() < d for d in (self.steer_delay, self.brake_delay))
        fixed = ca.vertcat(steer, ca.repmat(brake, 4))
        fixed[:, -1] = 0
        return fixed

    def _samples_per_slot(self) -> Any:
        return np.fmax(np.ceil(self._longest_delay() / (self.period * (_SLOTS - 1))), 1)

    def _arriving(self) -> Any:
        """For each control and fixed node, the mean of the past commands that act in it.

        A node lasts several samples. Taking just one of them would let the others chatter unseen.
        """
        import casadi as ca

        from sideslip._control.nmpc.loops import interpolate

        slot = self._samples_per_slot()
        # The newest slot is treated as a full one that reaches into the future.
        integral = ca.horzcat(ca.SX(5, 1), ca.cumsum(self.sent, 1))
        edges = self._node() * ca.DM(np.arange(NODES + 1)).T

        def means(rows: slice, delay: Any) -> Any:
            age = 1 + (ca.fmax(delay - edges, 0) / self.period - self.newest) / slot
            at = interpolate(ca.densify(integral[rows, :]), age)
            span = ca.fmax(age[:-1] - age[1:], 1e-9)
            return (at[:, :-1] - at[:, 1:]) / ca.repmat(span, at.size1())

        return ca.vertcat(
            means(slice(0, 1), self.steer_delay), means(slice(1, 5), self.brake_delay)
        )

    def _extrapolated_steer(self) -> Any:
        """The driver's steer angle at each node, if its rate dies away in `steer_lead`."""
        import casadi as ca

        lagging = ca.if_else(self.running, self.lagging_steer, self.steer_driver)
        rate = (self.steer_driver - lagging) / (_RATE_FILTER + self.period)
        self.lagging_steer = lagging + self.period * rate
        lead = np.clip(rate * self.steer_lead, -_MOST_LEAD, _MOST_LEAD)
        return self.steer_driver + lead * (1 - ca.exp(-self._midpoints() / self.steer_lead))
