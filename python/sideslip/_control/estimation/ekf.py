"""The estimator `ekf`.

The accelerometer drives the speeds, by kinematics that hold on any road and for any tyre. The
wheel speeds, the gyro and the forces of a double-track model correct them. Where the tyres
saturate, their force no longer depends on the speeds, so the same measurements then correct the
friction, and the speeds follow the kinematics.
"""

from __future__ import annotations

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.units import GRAVITY
from sideslip._blocks.block import Block
from sideslip._blocks.fields import Output, Parameter, State
from sideslip._control.estimation import tuning as state
from sideslip._control.estimation.body import Body, ValueAndJacobian
from sideslip._control.estimation.double_track import ForceModel, Forces
from sideslip._control.estimation.kalman import Kalman, Row, combine, times
from sideslip._control.estimation.observability import Observability
from sideslip._control.estimation.redundancy import Redundancy
from sideslip._control.estimation.roughness import Roughness
from sideslip._control.estimation.tuning import BANK, FRICTION_POWER, GRADE, VX, VY, YAW_RATE
from sideslip._control.estimation.wheels import WheelModel
from sideslip._control.latency import in_whole_steps
from sideslip._vehicle.ports import reads
from sideslip._vehicle.rig import Rig
from sideslip._vehicle.traceable import Array, Scalar

_PERIOD = 0.01
_MAX_PERIOD = 0.05
_MIN_FRICTION, _MAX_FRICTION = 0.08, 1.6
_FACTORS = [*state.STIFFNESSES, state.ROLL_GAIN, state.PITCH_GAIN]
_TYRE_STATES = [*state.SLIPPERINESS, state.STIFFNESS_FRONT, state.STIFFNESS_REAR]
_BOUNDS = (
    (state.SLIPPERINESS, _MAX_FRICTION**-FRICTION_POWER, _MIN_FRICTION**-FRICTION_POWER),
    (state.STIFFNESSES, 0.4, 2.5),
    ([state.ROLL_GAIN, state.PITCH_GAIN], 0, 2),
    ([BANK, GRADE], -0.5, 0.5),
)
_UPPER = np.triu_indices(state.STATE_COUNT)
_UNMEASURED = 1e12
"""The variance of a measurement that is absent."""

Transition = dict[int, Row]
Noise = dict[tuple[int, int], Scalar]


class Ekf(Block):
    """Extended Kalman filter for speed, sideslip, friction, bank and the sensors' offsets."""

    _direct_tracing = False
    tuning = state.FilterTuning()

    steer = reads("steer")
    yaw_rate = reads("yaw_rate")
    ay = reads("ay")
    ax = reads("ax", optional=True)
    wheel_speed = reads("wheel_speed", optional=True)
    vx = reads("vx", optional=True)
    brake_driver = reads("brake_driver", optional=True)
    drive_driver = reads("drive_driver", optional=True)
    brake_cmd = reads("brake_cmd", optional=True)
    brake_release = reads("brake_release", optional=True)
    drive_cut = reads("drive_cut", optional=True)
    yaw_moment_cmd = reads("yaw_moment_cmd", optional=True)

    vx_estimate = Output("m/s", "Forward speed")
    vy_estimate = Output("m/s", "Lateral speed")
    sideslip_estimate = Output("rad", "Sideslip angle; it fades to zero below 1 m/s")
    yaw_rate_estimate = Output("rad/s", "The measured yaw rate less its offset")
    ax_estimate = Output("m/s2", "Forward acceleration, low-passed and without gravity")
    ay_estimate = Output("m/s2", "Lateral acceleration, low-passed and without gravity")
    mu_estimate = Output("1", "Friction; `mu_prior` until the tyres show another", start=1)
    bank_estimate = Output("rad", "Bank of the road")
    grade_estimate = Output("rad", "Grade of the road, with the offset of ax")
    roll_estimate = Output("rad", "Roll angle")
    roll_rate_estimate = Output("rad/s", "Roll rate")
    yaw_rate_offset = Output("rad/s", "Offset of the yaw-rate sensor")
    ay_offset = Output("m/s2", "Offset of the lateral accelerometer")
    steer_offset = Output("rad", "Offset of the steer angle")
    sideslip_std = Output("rad", "Standard deviation of the sideslip, by the filter's covariance")

    period = Parameter(_PERIOD, "s", "Time between samples", minimum=1e-9, maximum=_MAX_PERIOD)
    mu_prior = Parameter(
        1.0, "1", "Friction to assume without evidence", minimum=0.1, maximum=_MAX_FRICTION
    )
    has_ax = Parameter(True, "", "ax is measured")
    sensor_delay = Parameter(0.0, "s", "By this the speeds are extrapolated", minimum=0)

    body = Body()
    wheels = WheelModel()
    model = ForceModel()
    roughness = Roughness()
    redundancy = Redundancy()
    observability = Observability()

    commanded = State(0.0, "1", "0 in the first sample, before any command has been carried out")
    mean = State(np.zeros(state.STATE_COUNT), "", "The prior of the next sample")
    covariance = State(np.zeros(len(_UPPER[0])), "", "Its upper triangle")

    def design(self, rig: Rig) -> None:
        for part in (self.body, self.wheels, self.model):
            part.design(rig)
        self.set_defaults(
            period=in_whole_steps(rig, _PERIOD),
            has_ax="ax" in rig.plant_signals,
            sensor_delay=rig.sensor_delays.get("yaw_rate", 0.0),
        )
        if self.period > _MAX_PERIOD:
            raise InputError(
                f"step: ekf needs a sample at least every {_MAX_PERIOD:g} s. Lower it."
            )
        if not self.wheels.has_wheel_speeds and "vx" not in rig.plant_signals:
            raise InputError("estimator: ekf needs four wheel speeds or vx. Supply one of them.")

    def initialise(self) -> None:
        x = np.zeros(state.STATE_COUNT)
        self.wheels.steer_angle = self.steer
        x[VX], x[YAW_RATE] = self.wheels.initial_speed(), self.yaw_rate
        x[state.SLIPPERINESS], x[_FACTORS] = self._prior_slipperiness, 1
        self.mean, self.observability.known_slipperiness = x, x[state.SLIPPERINESS]
        self.redundancy.initialise(x[VX])
        self.covariance = self.tuning.initial_covariance()[_UPPER]

    def step(self) -> None:
        self.wheels.follow_steer()
        contacts = self.wheels.contacts(self.mean)
        self.observability.observe(contacts.load_ratio)
        withheld = dict.fromkeys(_TYRE_STATES, self.observability.steady)
        x, kalman = self.mean, Kalman(self.mean, self.covariance, withheld)
        self.wheels.observe_torques(contacts)
        forces = self.model.forces(x, contacts)
        forward, lateral = self.body.specific_force(x)
        road_force = np.array([forward.value + self.body.drag * x[VX] * abs(x[VX]), lateral.value])

        gyro = self.redundancy.yaw_rate - x[YAW_RATE] - x[state.YAW_RATE_OFFSET]
        kalman.update({YAW_RATE: 1, state.YAW_RATE_OFFSET: 1}, gyro, self.tuning.yaw_rate**2)
        slip_stiffness = self.model.slip_stiffness * x[state.SLIP_STIFFNESS]
        friction = self.model.friction(x, contacts)
        slip = self.wheels.measure_speed(kalman, contacts, friction, slip_stiffness)
        self.redundancy.limit_drift(kalman)
        self.redundancy.vote(x, contacts, slip, forces.linearity)
        self._measure_forces(kalman, forces, road_force, forward.row, lateral.row, contacts.sin[0])
        x = kalman.mean
        for states, low, high in _BOUNDS:
            x[states] = np.clip(x[states], low, high)

        rates, transition = self._motion(x, kalman.correction, forward, lateral, forces)
        self._write_outputs(x, kalman, rates)
        self.mean, noise = x.copy(), self._motion_noise(forces)
        self.mean[: len(rates)] += self.period * rates
        self._drift(x, forces, transition, noise)
        kalman.propagate(transition, noise)
        self.covariance = kalman.triangle
        self.body.advance(road_force)
        self.commanded = 1

    @property
    def _prior_slipperiness(self) -> Scalar:
        return self.mu_prior**-FRICTION_POWER

    def _measure_forces(
        self, kalman: Kalman, forces: Forces, measured: Array, by_x: Row, by_y: Row, sin: Scalar
    ) -> None:
        """The tyres must give the force that the accelerometer feels. Outliers count for less."""
        t, (along, across) = self.tuning, forces.gross
        residual = measured[1] - forces.lateral.value
        errors = [t.fy, t.fy_by_fy * across, t.fy_by_fx * along, t.fy_by_steer * sin**2]
        errors += [t.fy_by_residual * residual, t.fy_by_roughness * self.roughness.excess]
        self.roughness.observe(residual)
        variance = _squares(*errors)
        kalman.update(combine((1, forces.lateral.row), (-1, by_y)), residual, variance)

        residual = measured[0] - forces.forward.value
        by_noise = forces.by_wheel_speed * (t.fx_by_wheel_noise * t.wheel_speed)
        errors = [t.fx, t.fx_by_force * (along + across), t.fx_by_residual * residual, *by_noise]
        unmeasured = 1 - self.wheels.has_wheel_speeds * self.has_ax
        variance = _squares(*errors) + _UNMEASURED * unmeasured
        kalman.update(combine((1, forces.forward.row), (-1, by_x)), residual, variance)

    def _motion(
        self,
        x: np.ndarray,
        change: np.ndarray,
        fx: ValueAndJacobian,
        fy: ValueAndJacobian,
        forces: Forces,
    ) -> tuple[np.ndarray, Transition]:
        """The rates of vx, vy and the yaw rate, and their rows of the transition matrix."""
        dt, r, yaw = self.period, x[YAW_RATE], forces.yaw_acceleration
        # At low speed the tyres damp the yaw within one period, so that step is linearly implicit.
        implicit = 1 / (1 + 0.7 * dt * max(-yaw.row[YAW_RATE], 0))
        direct = self.commanded * self.yaw_moment_cmd / self.body.yaw_inertia
        rates = [
            fx.value + times(fx.row, change) - GRAVITY * x[GRADE] + r * x[VY],
            fy.value + times(fy.row, change) - GRAVITY * x[BANK] - r * x[VX],
            implicit * (yaw.value + times(yaw.row, change) + direct),
        ]
        return np.array(rates), {
            VX: combine((dt, fx.row), (dt, {VY: r, YAW_RATE: x[VY], GRADE: -GRAVITY})) | {VX: 1},
            VY: combine((dt, fy.row), (-dt, {VX: r, YAW_RATE: x[VX], BANK: GRAVITY})) | {VY: 1},
            YAW_RATE: combine((dt * implicit, yaw.row), (1, {YAW_RATE: 1})),
        }

    def _motion_noise(self, forces: Forces) -> Noise:
        t, linearity = self.tuning, forces.linearity
        along, across = forces.gross * (self.body.mass / self.body.yaw_inertia)
        walks = {
            VX: _squares(t.vx_walk, 1 - self.has_ax),
            VY: _squares(t.vy_walk, t.vy_walk_by_ay * self.body.road_force[1]),
            YAW_RATE: _squares(t.yaw_walk, t.yaw_walk_by_fy * across, t.yaw_walk_by_fx * along),
            BANK: _squares(t.bank_walk_saturated, t.bank_walk * linearity**t.bank_power),
            GRADE: _squares(t.grade_walk_saturated, t.grade_walk * linearity**2),
        }
        rough = {VY: t.vy_walk_rough, BANK: t.bank_walk_rough, GRADE: t.bank_walk_rough}
        for i, walk in rough.items():
            walks[i] += (walk * self.roughness.excess) ** 2
        walks[YAW_RATE] *= (1 + t.yaw_walk_by_roughness * self.roughness.excess) ** 2
        return {(i, i): self.period * variance for i, variance in walks.items()}

    def _drift(self, x: np.ndarray, forces: Forces, transition: Transition, noise: Noise) -> None:
        """The slow states are Gauss-Markov processes: without evidence they return to the prior."""
        t, dt, prior = self.tuning, self.period, self.tuning.initial_covariance()
        decays = [(i, t.stiffness_time, 1) for i in state.STIFFNESSES] + [(BANK, t.bank_time, 0)]
        for i, time, rest in decays:
            transition[i] = {i: 1 - dt / time}
            self.mean[i] += dt / time * (rest - x[i])
        front, rear, _ = state.STIFFNESSES
        for place in (*zip(state.STIFFNESSES, state.STIFFNESSES, strict=True), (front, rear)):
            noise[place] = 2 * dt / t.stiffness_time * prior[place]
        for i in range(state.ROLL_GAIN, state.STATE_COUNT):
            noise[i, i] = dt / t.offset_time * prior[i, i]
        roughness = self.roughness.excess
        noise[state.ROLL_GAIN, state.ROLL_GAIN] += dt * (t.roll_walk_rough * roughness) ** 2

        # Both sides have one friction, except while saturated wheels brake or drive.
        left, right = state.SLIPPERINESS
        unproven = self.observability.unproven
        forget = dt * max(forces.linearity / t.slipperiness_time, unproven / t.doubt_time)
        join = dt / t.split_time
        saturation = 1 - forces.linearity
        walk = dt * t.slipperiness_walk**2 * saturation / (1 + t.calm_by_roughness * roughness)
        split = dt * (t.split_walk * forces.gross[0] / GRAVITY * saturation) ** 2
        noise[left, right] = 2 * forget * t.slipperiness**2 + walk * x[left] * x[right]
        for side, other in ((left, right), (right, left)):
            transition[side] = {side: 1 - forget - join, other: join}
            self.mean[side] = times(transition[side], x) + forget * self._prior_slipperiness
            own = walk * x[side] ** 2 + split * x[left] * x[right]
            noise[side, side] = 2 * forget * t.slipperiness**2 + own

    def _write_outputs(self, x: np.ndarray, kalman: Kalman, rates: np.ndarray) -> None:
        body, speed_squared = self.body, x[VX] ** 2 + x[VY] ** 2
        age = self.sensor_delay + self.period / 2
        self.vx_estimate, self.vy_estimate = x[[VX, VY]] + age * rates[[VX, VY]]
        self.sideslip_estimate = np.arctan2(self.vy_estimate, x[VX] + 2 * max(1 - speed_squared, 0))
        self.sideslip_std = np.sqrt(max(kalman.variance(VY), 0) / max(speed_squared, 1))
        self.yaw_rate_estimate = self.redundancy.yaw_rate - x[state.YAW_RATE_OFFSET]
        self.ax_estimate = body.road_force[0] - body.drag * x[VX] * abs(x[VX]) - GRAVITY * x[GRADE]
        self.ay_estimate = body.road_force[1] - GRAVITY * x[BANK]
        self.bank_estimate, self.grade_estimate = np.arcsin(x[[BANK, GRADE]])
        self.roll_estimate = body.tilt[0] * x[state.ROLL_GAIN]
        self.roll_rate_estimate = body.tilt_rate[0] * x[state.ROLL_GAIN]
        self.ay_offset, self.yaw_rate_offset, self.steer_offset = x[state.AY_OFFSET :]
        self.yaw_rate_offset += self.redundancy.gyro_fault

        friction = self.observability.friction(x, kalman, self._prior_slipperiness)
        in_use = np.sqrt(_squares(*body.road_force)) / (GRAVITY * max(*self.model.grip))
        self.mu_estimate = max(friction, in_use)


def _squares(*deviations: Scalar) -> Scalar:
    """The variance of a sum of independent errors."""
    return sum(deviation**2 for deviation in deviations)
