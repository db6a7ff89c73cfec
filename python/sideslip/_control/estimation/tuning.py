"""The filter's states, and what it assumes of their uncertainty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

STATE_COUNT = 15
VX, VY, YAW_RATE = 0, 1, 2
SLIPPERINESS_LEFT, SLIPPERINESS_RIGHT = SLIPPERINESS = [3, 4]
"""mu ** -FRICTION_POWER under each side."""
STIFFNESS_FRONT, STIFFNESS_REAR, SLIP_STIFFNESS = STIFFNESSES = [5, 6, 7]
"""Factors on the vehicle's values."""
BANK, GRADE = 8, 9
"""The sines of the angles. The grade includes the offset of `ax`, which acts just like it."""
ROLL_GAIN, PITCH_GAIN = 10, 11
"""Factors on the modelled angles, through which the accelerometer feels gravity."""
AY_OFFSET, YAW_RATE_OFFSET, STEER_OFFSET = 12, 13, 14

FRICTION_POWER = 1.5
"""A tyre that begins to saturate loses force in proportion to mu ** -2, and a sliding one gives mu.
With a power between, the linearisation holds from a dry road down to ice."""


class FilterTuning(NamedTuple):
    """Standard deviations in SI units, unless said otherwise. They hold for any vehicle.

    A `_walk` is that of a random walk after one second, and a `_time` a time constant. Errors of
    the tyre model last for many samples, so as white noise they are far larger than they look.
    """

    slipperiness: float = 6.3
    slipperiness_time: float = 18.0
    slipperiness_walk: float = 0.023
    """A share of the value, while the tyres saturate."""
    split_walk: float = 0.48
    """The same for each side alone, per g of braking or driving."""
    split_time: float = 2.8
    friction_precision: float = 0.44
    """The filter's friction is reported once its slipperiness is known to this share."""
    significant_saturation: float = 0.14
    """Until the tyres lack this share of a linear tyre's force, it must be known better."""
    doubt_time: float = 8.0
    """In steady driving, a friction that is not known so well returns to the prior this fast."""
    confidence: float = 1.5
    """Standard deviations that count as proof of a higher friction."""
    stiffness_each: float = 0.19
    stiffness_both: float = 0.04
    mass: float = 0.14
    """A heavier car has less cornering stiffness per load, and rolls and pitches more."""
    stiffness_time: float = 180.0
    slip_stiffness: float = 0.13
    bank: float = 0.08
    bank_walk: float = 0.008
    bank_walk_saturated: float = 0.0023
    """Saturated tyres cannot tell a bank from a slide, so then the bank is nearly held."""
    bank_time: float = 300.0
    grade: float = 0.036
    grade_walk: float = 0.0017
    grade_walk_saturated: float = 0.002
    roll_gain: float = 0.11
    pitch_gain: float = 0.34
    ay_offset: float = 0.15
    yaw_rate_offset: float = 0.005
    steer_offset: float = 0.003
    offset_time: float = 600.0
    linearity_power: float = 78.0
    """Of the tyres' force over a linear tyre's, to weigh "linear" against "saturated"."""
    bank_power: float = 4.4

    vx_walk: float = 0.03
    vy_walk: float = 0.043
    vy_walk_by_ay: float = 0.0028
    yaw_walk: float = 0.052
    yaw_walk_by_fy: float = 0.017
    yaw_walk_by_fx: float = 0.07

    vy_walk_rough: float = 0.17
    """This and the rest of its group are per unit of `Roughness.excess`."""
    bank_walk_rough: float = 0.0083
    roll_walk_rough: float = 0.047
    fy_by_roughness: float = 0.78
    significant_by_roughness: float = 1.3
    yaw_walk_by_roughness: float = 0.7
    calm_by_roughness: float = 1.2

    yaw_rate: float = 0.003
    fy: float = 0.74
    fy_by_fy: float = 0.12
    fy_by_fx: float = 0.2
    fy_by_steer: float = 6.8
    fy_by_residual: float = 0.17
    fx: float = 2.0
    fx_by_force: float = 0.16
    fx_by_wheel_noise: float = 0.81
    fx_by_residual: float = 0.41
    force_time: float = 0.03

    wheel_speed: float = 0.05
    rolling_radius: float = 0.003
    slip_by_torque: float = 0.011
    free_utilisation: float = 0.36
    """A wheel that uses less of the friction than this counts as rolling freely."""
    min_friction: float = 0.24
    slip_by_sliding: float = 19.0
    slip_by_lift: float = 0.00038
    """Over the square of the load ratio: a wheel in the air keeps its speed."""
    secant_power: float = 0.51
    slip_by_secant: float = 1.2
    slip_by_slip_angle: float = 0.61
    """Per unit of the friction that the wheel's torque uses."""
    standstill: float = 2.0
    torque_time: float = 0.019
    recent_torque_time: float = 0.39
    idle_torque: float = 0.035
    """Per unit of load: what drag and the noise of the wheel's acceleration amount to."""
    locking_torque: float = 0.22
    """Per unit of load. Less torque cannot explain a locked wheel, so its sensor has failed."""
    significant_sliding: float = 1.2
    """m/s. Less is lost in the noise, and says nothing of the friction."""
    significant_drift: float = 0.46
    """The same across the wheel."""
    learning_speed: float = 1.3
    significant_change: float = 0.75
    """m/s2 of cornering, against its mean over `excitation_time`."""
    significant_departure: float = 0.4
    """The same of ay from the gyro's share, as when the road turns to ice in a bend."""
    excitation_time: float = 1.0
    exciting_sliding: float = 0.5
    exciting_vy_rate: float = 0.5
    """Wheels or a body that slide so fast show the friction even under steady steering."""

    def initial_covariance(self) -> np.ndarray:
        """Only its upper triangle is filled in."""
        deviations = [1, 0.3, 0.3, self.slipperiness, self.slipperiness]
        deviations += [self.stiffness_each, self.stiffness_each, self.slip_stiffness]
        deviations += [self.bank, self.grade, self.roll_gain, self.pitch_gain]
        deviations += [self.ay_offset, self.yaw_rate_offset, self.steer_offset]
        covariance = np.diag(np.array(deviations) ** 2)
        covariance[SLIPPERINESS_LEFT, SLIPPERINESS_RIGHT] = self.slipperiness**2
        axles = slice(STIFFNESS_FRONT, STIFFNESS_REAR + 1)
        covariance[axles, axles] += self.stiffness_both**2
        by_mass = np.zeros(STATE_COUNT)
        by_mass[axles], by_mass[[ROLL_GAIN, PITCH_GAIN]] = -1, 1.3
        return covariance + np.outer(by_mass, by_mass) * self.mass**2
