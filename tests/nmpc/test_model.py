"""The controller's models and weights, against the paper's equations, written out."""

import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from sideslip._control.nmpc.delay_aware import NmpcDelay
from sideslip._control.nmpc.model import DoubleTrack, reference_step
from sideslip._control.nmpc.published import Nmpc
from sideslip._control.nmpc.roll_model import RollingDoubleTrack

M, IZZ, LF, LR, TRACK, H, G = 2047, 2057, 1.55, 1.25, 1.49, 0.4, 9.81
CF, CR = 229183, 189076


def numbers(expression):
    return ca.evalf(expression).full().ravel()


def bicycle(speed, front=CF):
    """(2), with its second row corrected."""
    moment = CR * LR - front * LF
    a = [
        [-(front + CR) / (M * speed), moment / (M * speed**2) - 1],
        [moment / IZZ, -(front * LF**2 + CR * LR**2) / (IZZ * speed)],
    ]
    return np.array(a), np.array([front / (M * speed), front * LF / IZZ])


def linearised(speed):
    """The derivatives of (sideslip, yaw rate) by themselves, the steer and the left brakes."""
    model, z = DoubleTrack(Nmpc()), ca.SX.sym("z", 4)
    state = ca.vertcat(z[:2], speed)
    rates = model.rates(state, model.lateral_forces(state, z[2]), ca.vertcat(z[3], 0, 0, 0))
    return ca.Function("slope", [z], [ca.jacobian(rates[:2], z)])(0).full()


def test_running_straight_it_is_the_bicycle_model():
    a, e = bicycle(20)
    assert linearised(20)[:, :3] == pytest.approx(np.c_[a, e], rel=1e-6)


def test_critical_speed_and_brake_sensitivity_are_the_papers():
    slower, faster = (np.linalg.eigvals(linearised(v)[:, :2]).real.max() for v in (37.3, 37.5))
    assert slower < 0 < faster
    assert linearised(20)[1, 3] == pytest.approx(3.61e-4, rel=0.005)


@given(st.floats(-0.4, 0.4), st.floats(-0.5, 0.5), st.floats(5, 30), st.floats(-0.3, 0.3))
def test_slip_angles_and_loads_are_those_of_equations_6_to_15(sideslip, yaw_rate, speed, steer):
    model, state = DoubleTrack(Nmpc()), ca.SX([sideslip, yaw_rate, speed])
    slips = [
        math.atan2(speed * math.sin(sideslip) + yaw_rate * x, speed * math.cos(sideslip) + turn)
        - angle
        for x, angle in ((LF, steer), (-LR, 0))
        for turn in (-yaw_rate * TRACK / 2, yaw_rate * TRACK / 2)
    ]
    assert np.arctan(numbers(model.slips(state, steer))) == pytest.approx(slips, abs=1e-9)
    left = (M * G * TRACK / 2 - M * yaw_rate * speed * H) / TRACK
    loads = np.outer([LR, LF], [left, M * G - left]).ravel() / (LF + LR)
    assert numbers(model.loads(state)) == pytest.approx(loads, abs=10)


def test_the_bounds_are_those_of_equations_28_and_32():
    _, bounds = DoubleTrack(Nmpc(mu=0.4)).envelope(ca.SX([0, 0, 20]))
    rollover = G * TRACK / (2 * 20 * H)
    assert numbers(bounds) == pytest.approx([*np.radians([2.8, 2.8]), rollover], rel=1e-3)


def test_a_braked_tyre_stays_inside_its_friction_circle():
    model, state = RollingDoubleTrack(NmpcDelay(mu=0.6)), ca.SX([-0.05, 0.3, 20, 0.03, 0, 5, 0])
    grip = numbers(model.grip(model.loads(state)))[2:]
    for asked in (0, 1000, 1e5):
        lateral, braking = model.combined_forces(state, ca.SX(0), ca.SX.ones(4) * asked)
        used = np.hypot(numbers(lateral), numbers(braking))[2:] / grip
        assert np.all((used > 0.9) & (used <= 1))


def discrete_reference(gradient, speed, duration=0.01):
    advance = reference_step(Nmpc(U=gradient), ca.SX(speed), ca.SX(duration))
    columns = [advance(ca.SX([1, 0]), 0), advance(ca.SX([0, 1]), 0), advance(ca.SX([0, 0]), 1)]
    return np.column_stack([numbers(column) for column in columns])


@pytest.mark.parametrize("gradient", [-2, -0.1, 0.2])
def test_the_reference_has_the_steady_yaw_gain_of_its_understeer_gradient(gradient):
    step = discrete_reference(gradient, 25)
    steady = np.linalg.solve(np.eye(2) - step[:, :2], step[:, 2])
    expected = 25 / (LF + LR - math.radians(gradient) / G * 25**2)
    assert steady[1] == pytest.approx(expected, rel=1e-3)


def test_with_the_vehicles_own_gradient_the_reference_is_the_vehicle():
    own = math.degrees(M * G * (LF / CR - LR / CF) / (LF + LR))
    assert own == pytest.approx(1.13, abs=0.01)
    a, e = bicycle(15)
    exact = expm(0.002 * np.block([[a, e[:, None]], [np.zeros((1, 3))]]))[:2]
    assert discrete_reference(own, 15, 0.002) == pytest.approx(exact, abs=1e-3)


@given(st.floats(-10, 10), st.floats(0.5, 100), st.floats(0.001, 0.1))
def test_the_reference_is_always_stable(gradient, speed, duration):
    step = discrete_reference(gradient, speed, duration)
    assert np.abs(np.linalg.eigvals(step[:, :2])).max() < 1


def test_the_weights_balance_steering_and_braking_while_the_tyres_grip():
    """The paper chose its factor 6e4 for that, so this shows that Table 2 is read as meant."""
    _, _, per_steer, per_brake = linearised(20)[1]
    steer, brake = numbers(Nmpc().si_weights(1, [1], [])["control_weights"])
    assert steer / per_steer**2 == pytest.approx(brake / per_brake**2, rel=0.02)
