"""The controller with what the paper leaves as future work."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.nmpc.controller import Controller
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


class NmpcDelay(Controller):
    """Nonlinear model predictive steering and braking that allows for the actuators' delays.

    Commands that are still on their way fix the first nodes of the plan, and the first free
    node is what is sent now. Each wheel is braked by itself, at the price of lateral force.
    """

    drive_torque = reads("drive_torque", optional=True)
    brake_driver = reads("brake_driver", optional=True)

    steer_delay = Parameter(0.0, "s", "From a measurement to the steering's answer", minimum=0)
    brake_delay = Parameter(0.0, "s", "From a measurement to the brakes' answer", minimum=0)
    steer_lead = Parameter(
        0.2, "s", "How long the driver is taken to keep turning the wheel", minimum=0, tunable=True
    )
    steer_lead_limit = Parameter(math.radians(2), "rad", "", minimum=0, tunable=True)
    observer_rate = Parameter(5.0, "1/s", "", minimum=0, tunable=True)

    plan = State(np.zeros((5, NODES)), "", "Added steer angle, and each wheel's brake force")
    sent = State(np.zeros((5, _SLOTS)), "", "Past commands, newest first")
    newest = State(0.0, "1", "Samples that the newest slot of `sent` stands for")
    lagging_steer = State(0.0, "rad", "The driver's steer angle after a low-pass filter")
    expected = State(np.zeros(2))
    drift = State(np.zeros(2))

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

        node = self._node()
        pedals = (self.brake_driver - self.drive_torque) / self.wheel_radius
        self.drift = ca.if_else(
            self.running, self.drift + self.observer_rate * (state[:2] - self.expected), 0
        )

        def advance(x: Any, u: Any, driver: Any, duration: Any = node) -> Any:
            def rates(x: Any) -> Any:
                forces = model.combined_forces(x, driver + u[0], pedals + u[1:], _USABLE + 0.05)
                return model.rates(x, *forces) + ca.vertcat(self.drift, 0)

            return model.advance(rates, x, duration)

        self._advance = advance
        steer = self.steering * self.steer_limit
        spare = ca.fmax(_USABLE * model.grip(model.loads(state)) - pedals, 0)
        brake = self.braking * ca.fmin(spare, self.brake_limit / self.wheel_radius)
        fixed, on_the_way = self._fixed(), self._on_the_way()
        lower, upper = ca.vertcat(-steer, 0, 0, 0, 0), ca.vertcat(steer, brake)
        driver = self._extrapolated_steer()
        weights = self.si_weights(brakes=4)
        weights["control_weights"][1:] *= 2
        return Problem(
            start=state,
            advance=advance,
            envelope=model.envelope,
            known=driver,
            reference=self.references(state[2], driver, node),
            lower=ca.if_else(fixed, on_the_way, ca.repmat(lower, 1, NODES)),
            upper=ca.if_else(fixed, on_the_way, ca.repmat(upper, 1, NODES)),
            **weights,
        )

    def commands(self, model: DoubleTrack, state: Any) -> tuple[Any, Any]:
        import casadi as ca

        self.expected = self._advance(state, self.plan[:, 0], self.steer_driver, self.period)[:2]
        fixed = self._fixed()
        first_free = ca.horzcat(ca.SX.ones(5), fixed[:, :-1]) - fixed
        command = ca.sum2(first_free * self.plan)
        return command[0], command[1:]

    def _longest_delay(self) -> Any:
        return np.fmax(self.steer_delay, self.brake_delay)

    def _node(self) -> Any:
        """The plan reaches at least `horizon` beyond the longer delay."""
        return (self.horizon + np.fmax(self._longest_delay(), self.horizon)) / NODES

    def _midpoints(self) -> Any:
        import casadi as ca

        return self._node() * ca.DM(np.arange(NODES) + 0.5).T

    def _fixed(self) -> Any:
        """For each control and node, whether a command sent now would come too late."""
        import casadi as ca

        steer, brake = (self._midpoints() < d for d in (self.steer_delay, self.brake_delay))
        return ca.vertcat(steer, ca.repmat(brake, 4))

    def _samples_per_slot(self) -> Any:
        return np.fmax(np.ceil(self._longest_delay() / (self.period * (_SLOTS - 1))), 1)

    def _on_the_way(self) -> Any:
        """For each control and node, the command that will be arriving."""
        import casadi as ca

        from sideslip._control.nmpc.loops import interpolate

        def arriving(sent: Any, delay: Any) -> Any:
            age = (delay - self._midpoints()) / self.period - 0.5
            return interpolate(sent, 1 + (age - self.newest) / self._samples_per_slot())

        return ca.vertcat(
            arriving(self.sent[0, :], self.steer_delay),
            arriving(self.sent[1:, :], self.brake_delay),
        )

    def _extrapolated_steer(self) -> Any:
        """The driver's steer angle at each node, if its rate dies away in `steer_lead`."""
        import casadi as ca

        lagging = ca.if_else(self.running, self.lagging_steer, self.steer_driver)
        rate = (self.steer_driver - lagging) / (_RATE_FILTER + self.period)
        self.lagging_steer = lagging + self.period * rate
        more = ca.fmin(
            ca.fmax(rate * self.steer_lead, -self.steer_lead_limit), self.steer_lead_limit
        )
        return self.steer_driver + more * (1 - ca.exp(-self._midpoints() / self.steer_lead))
