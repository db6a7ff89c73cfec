"""The controller `esc`: it arbitrates between its parts, each of which has a file."""

from __future__ import annotations

import numpy as np

from sideslip._base.errors import InputError
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Input, Parameter, State
from sideslip._control.esc.anti_lock import AntiLock
from sideslip._control.esc.monitor import Monitor
from sideslip._control.esc.motion import Motion
from sideslip._control.esc.reference_speed import ReferenceSpeed
from sideslip._control.esc.rollover import RolloverMitigation
from sideslip._control.esc.traction import TractionControl
from sideslip._control.esc.wheels import WheelControl
from sideslip._control.esc.yaw import YawControl
from sideslip._control.latency import in_whole_steps
from sideslip._vehicle.axles import LEFT
from sideslip._vehicle.ports import reads, writes
from sideslip._vehicle.rig import Rig

_PERIOD = 0.005
_MAX_PERIOD = 0.02
_MIN_SPEED = 3.0
"""m/s. Stability control fades in over the next 1 m/s."""
_CUT_BY_BRAKING = 0.12
"""The drive is cut in full once the added braking is this share of a wheel's load."""
_CUT_RECOVERY = 0.5
"""s in which the drive returns."""


class Esc(Block):
    """Electronic stability control with ABS, traction control and rollover mitigation."""

    _direct_tracing = False

    vx = reads("vx")
    sideslip = reads("sideslip")
    # The monitor needs the sensors' own readings: an estimator would blend a fault into all.
    yaw_rate_measured = Input("rad/s", "The yaw-rate sensor's reading")
    ax_measured = Input("m/s2", "The forward accelerometer's reading")
    ay_measured = Input("m/s2", "The lateral accelerometer's reading")
    steer_driver = reads("steer_driver")
    wheel_speed = reads("wheel_speed")
    brake_driver = reads("brake_driver", optional=True)
    drive_driver = reads("drive_driver", optional=True)

    brake_cmd = writes("brake_cmd")
    brake_release = writes("brake_release")
    drive_cut = writes("drive_cut")
    yaw_rate_ref = writes("yaw_rate_ref")
    yaw_moment_demand = writes("yaw_moment_demand")
    esc_status = writes("esc_status")
    esc_active = writes("esc_active")
    abs_active = writes("abs_active")
    tcs_active = writes("tcs_active")

    period = Parameter(_PERIOD, "s", "Time between samples", minimum=1e-9, maximum=_MAX_PERIOD)
    stability_cut = State(0.0, "1", "The drive cut that stability control asks for")

    motion = Motion()
    wheels = WheelControl()
    monitor = Monitor()
    yaw = YawControl()
    rollover = RolloverMitigation()
    anti_lock = AntiLock()
    reference = ReferenceSpeed()
    traction = TractionControl()

    def design(self, rig: Rig) -> None:
        if rig.step > _MAX_PERIOD:
            raise InputError(f"step: esc needs a sample at least every {_MAX_PERIOD} s. Lower it.")
        self.set_defaults(period=in_whole_steps(rig, _PERIOD))
        for part in (self.motion, self.wheels, self.rollover):
            part.design(rig)

    def initialise(self) -> None:
        for part in (self.motion, self.wheels, self.reference):
            part.initialise()

    def step(self) -> None:
        motion, wheels, monitor = self.motion, self.wheels, self.monitor
        motion.update()
        wheels.observe()
        monitor.update()
        ground = motion.ground_speeds(self.yaw_rate_measured * monitor.trusts_gyro)
        enabled = np.clip(self.vx - _MIN_SPEED, 0, 1) * monitor.permits_stability_control

        # Oversteer and rollover brake the outer front wheel; understeer the inner rear one.
        oversteer, understeer, understeer_cut = (enabled * x for x in self.yaw.demands())
        tipping = enabled * self.rollover.torques()
        understeer *= np.max(tipping) == 0
        added = np.maximum(self.yaw.torques(oversteer, understeer), tipping)
        wanted_cut = np.sum(added) / (_CUT_BY_BRAKING * np.mean(wheels.capacity)) + understeer_cut
        fading_cut = self.stability_cut - self.period / _CUT_RECOVERY
        self.stability_cut = np.maximum(np.minimum(wanted_cut, 1), fading_cut)
        traction_cut, lock = self.traction.demands(ground, monitor.trusted_wheels)

        # If the driver brakes, releasing the other side gives the moment too.
        relief = np.maximum(-LEFT * oversteer, 0) * wheels.wheel_radius / motion.track
        torque = self.anti_lock.limit(np.maximum(added, lock), relief, ground)
        wheels.command(torque, np.maximum(traction_cut, self.stability_cut))

        self.yaw_moment_demand = oversteer + understeer
        self.esc_status = monitor.status
        self.esc_active = self.stability_cut > 0
        self.tcs_active = traction_cut + np.max(lock) > 0
