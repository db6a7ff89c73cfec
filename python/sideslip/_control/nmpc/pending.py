"""The actuators as `nmpc_delay` knows them: dead times, rate limits and pending commands.

A command is the added steer angle and the four brake forces.
"""

from __future__ import annotations

import math

import numpy as np

from sideslip._blocks.fields import Parameter, State
from sideslip._control.nmpc import lazy_casadi as ca
from sideslip._control.nmpc.loops import interpolate
from sideslip._control.parts.part import Part
from sideslip._vehicle.rig import Rig

_SLOTS = 32


class PendingCommands(Part):
    """Turns what was sent, and what the actuators can follow, into bounds on the plan."""

    steer_delay = Parameter(0.0, "s", "From a measurement to the steering's answer", minimum=0)
    brake_delay = Parameter(0.0, "s", "From a measurement to the brakes' answer", minimum=0)
    steer_rate_limit = Parameter(math.inf, "rad/s", "The steering's fastest change", minimum=0)
    brake_build_rate = Parameter(math.inf, "N.m/s", "A brake torque's fastest rise", minimum=0)
    brake_release_rate = Parameter(math.inf, "N.m/s", "A brake torque's fastest fall", minimum=0)

    sent = State(np.zeros((5, _SLOTS)), "", "Past commands, newest first")
    newest = State(0.0, "1", "Samples that the newest slot of `sent` stands for")

    def design(self, rig: Rig) -> None:
        """An actuator's lag counts as dead time."""
        steer, brake = rig.actuators.steer, rig.actuators.brake
        sensing = max(rig.sensor_delays.get(name, 0.0) for name in ("sideslip", "yaw_rate"))
        self.block.set_defaults(
            steer_delay=sensing + steer.delay + steer.time_constant,
            brake_delay=sensing + brake.delay + brake.time_constant,
            steer_rate_limit=steer.rate_limit,
            brake_build_rate=min(brake.rate_limit, brake.build_rate),
            brake_release_rate=min(brake.rate_limit, brake.release_rate),
        )

    @property
    def longest_delay(self) -> ca.SX:
        return np.fmax(self.steer_delay, self.brake_delay)

    def push(self, command: ca.SX) -> None:
        """Record this sample's command."""
        full = self.newest >= self._samples_per_slot()
        self.sent = ca.horzcat(command, ca.if_else(full, self.sent[:, :-1], self.sent[:, 1:]))
        self.newest = ca.if_else(full, 1, self.newest + 1)

    def bounds(self, limits: tuple[ca.SX, ca.SX], edges: ca.SX) -> list[ca.SX]:
        """The lowest and the highest control at each node between these times.

        Pending commands fix the first nodes. The others keep to `limits`, and to what the rate
        limits can reach from the last command.
        """
        wait = self._wait(edges)
        fixed, arriving = self._fixed(edges), self._arriving(edges)
        time = ca.fmax(wait, 0) + self.block.period
        return [
            ca.if_else(fixed, arriving, self._reachable(ca.repmat(limit, 1, wait.size2()), time))
            for limit in limits
        ]

    def next_command(self, plan: ca.SX, edges: ca.SX) -> ca.SX:
        """The plan's first free node, as far as one period reaches."""
        fixed = self._fixed(edges)
        first_free = ca.horzcat(ca.SX.ones(5), fixed[:, :-1]) - fixed
        return self._reachable(ca.sum2(first_free * plan), self.block.period)

    def _reachable(self, wanted: ca.SX, time: ca.SX) -> ca.SX:
        def reach(brake_rate: ca.SX) -> ca.SX:
            brakes = ca.repmat(brake_rate / self.block.wheel_radius, 4)
            return ca.repmat(ca.vertcat(self.steer_rate_limit, brakes), 1, wanted.size2()) * time

        last = ca.repmat(self.sent[:, 0], 1, wanted.size2())
        lowest, highest = last - reach(self.brake_release_rate), last + reach(self.brake_build_rate)
        return ca.fmin(ca.fmax(wanted, lowest), highest)

    def _wait(self, edges: ca.SX) -> ca.SX:
        """For each control, the time from when a command sent now arrives to each node's middle."""
        middles = (edges[:-1] + edges[1:]) / 2
        return ca.vertcat(middles - self.steer_delay, ca.repmat(middles - self.brake_delay, 4))

    def _fixed(self, edges: ca.SX) -> ca.SX:
        """For each control and node, whether a command sent now would come too late."""
        fixed = self._wait(edges) < 0
        fixed[:, -1] = 0
        return fixed

    def _samples_per_slot(self) -> ca.SX:
        return np.fmax(np.ceil(self.longest_delay / (self.block.period * (_SLOTS - 1))), 1)

    def _arriving(self, edges: ca.SX) -> ca.SX:
        """For each control and fixed node, the mean of the past commands that act in it.

        A node lasts several samples. Taking just one of them would let the others chatter unseen.
        """
        slot = self._samples_per_slot()
        # The newest slot is treated as a full one that reaches into the future.
        integral = ca.horzcat(ca.SX(5, 1), ca.cumsum(self.sent, 1))

        def means(rows: slice, delay: ca.SX) -> ca.SX:
            age = 1 + (ca.fmax(delay - edges, 0) / self.block.period - self.newest) / slot
            at = interpolate(ca.densify(integral[rows, :]), age)
            span = ca.fmax(age[:-1] - age[1:], 1e-9)
            return (at[:, :-1] - at[:, 1:]) / ca.repmat(span, at.size1())

        return ca.vertcat(
            means(slice(0, 1), self.steer_delay), means(slice(1, 5), self.brake_delay)
        )
