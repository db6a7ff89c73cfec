import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_continuous_lyapunov

import sideslip
from control_kit import bicycle, compare, riccati_gain, scenario
from sideslip._control.elmi import polytope
from sideslip._control.synthesis.lmi import certifies, guaranteed_cost_lqr, robust_lqr
from sideslip._vehicle.parameters import load_vehicle

NOMINAL = {"controller.vehicle": {}, "vehicle": {"base": "elmi_suv"}, "manoeuvre.speed": 20}
Q = np.diag([1.0, 100, 500])


@pytest.fixture(scope="module")
def vertices(tmp_path_factory):
    suv = load_vehicle({"base": "elmi_suv"}, tmp_path_factory.getbasetemp(), "test")
    assert suv.understeer_gradient == approx(0.00438, abs=5e-6)
    return polytope(suv, 20, 0.5, 0.2)


def steady_roll(run):
    """The peak of the last two periods, as in Tables 1 to 3."""
    return np.abs(run["roll"][run.time > run.time[-1] - 0.8 * np.pi]).max()


def test_gain_of_the_classical_lqr():
    gain = sideslip.design("elmi/harmonic", {"controller.type": "elmi_lqr"}).gain
    assert gain == approx([0.005088, 2.19402, -5], abs=5e-6)


def test_gain_of_the_robust_lqr():
    made = sideslip.design("elmi/harmonic")
    assert made.gain == approx([0.0349, 2.215, -5.000], abs=5e-4)
    assert made.vertex_poles.shape == (16, 3)
    assert made.vertex_poles.real.max() < 0


def test_the_printed_robust_gain_is_stable_at_every_vertex():
    assert sideslip.design("elmi/printed_gains").vertex_poles.real.max() == approx(-0.51, abs=5e-3)


@pytest.mark.parametrize(("controller", "margin"), [("elmi_lqr", 0.025), ("elmi_robust", 0.011)])
def test_delay_margins_of_the_printed_gains(controller, margin):
    made = sideslip.design("elmi/printed_gains", {"controller.type": controller, **NOMINAL})
    assert made.margins.delay == approx(margin, abs=5e-4)


def test_gain_from_the_bicycle_model():
    a, steer, _ = bicycle(1520, 2000, 1.016, 1.524, 57296, 52712, 20)
    expected = riccati_gain(a, steer, np.diag([100, 500]), 20)
    assert sideslip.design(scenario("elmi_2dof")).gain == approx(expected)


@pytest.mark.parametrize("lmi", ["h2", "guaranteed_cost"])
def test_without_uncertainty_the_lmi_gives_the_riccati_gain(lmi):
    certain = {
        "controller.lmi": lmi,
        "controller.speed_spread": 0,
        "controller.stiffness_spread": 0,
    }
    gain = sideslip.design("elmi/harmonic", certain).gain
    assert gain == approx([0.005088, 2.19402, -5], abs=1e-3)


def test_the_certificate_holds_for_every_vehicle_in_the_range(vertices):
    gain, *lyapunov = robust_lqr(*vertices, Q, 20.0)
    draws = np.random.default_rng(0).uniform([10, 0.8, 0.8], [30, 1.2, 1.2], (200, 3))
    for speed, front, rear in draws:
        a, steer, _ = bicycle(1520, 2000, 1.016, 1.524, 57296 * front, 52712 * rear, speed)
        to_vy = np.diag([speed, 1])
        closed = np.zeros((3, 3))
        closed[:2, :2], closed[2, 1] = to_vy @ a @ np.linalg.inv(to_vy), -1
        closed[:2] -= np.outer(to_vy @ steer, gain)
        rate = closed @ lyapunov
        assert np.linalg.eigvalsh(rate + rate.T).max() < 0


def test_the_guaranteed_cost_bounds_every_vertex_and_beats_the_lqr_at_its_worst(vertices):
    def costs(gain):
        closed = vertices.a - vertices.b[:, :, None] * gain
        return [solve_continuous_lyapunov(a.T, -Q - 20 * np.outer(gain, gain)) for a in closed]

    gain, *lyapunov = guaranteed_cost_lqr(*vertices, Q, 20.0)
    assert np.linalg.eigvalsh(20 * np.linalg.inv(lyapunov) - costs(gain)).min() > -1e-4
    classical = costs(np.array([0.005088, 2.19402, -5]))
    assert max(map(np.trace, costs(gain))) < 0.9 * max(map(np.trace, classical))


@pytest.mark.parametrize("speed", [10, 30])
def test_the_guaranteed_cost_gain_tracks_better_than_the_lqr(speed):
    runs = compare("elmi/guaranteed_cost", ["elmi_lqr", "elmi_robust"], {"manoeuvre.speed": speed})
    classical, robust = (run.metrics["rms_tracking_error"] for run in runs)
    assert robust < 0.85 * classical


def test_a_false_certificate_is_refused(vertices):
    gain, *rows = robust_lqr(*vertices, Q, 20.0)
    lyapunov = np.array(rows)
    assert certifies(lyapunov, gain, *vertices)
    assert not certifies(lyapunov, -gain, *vertices)
    assert not certifies(np.eye(3), gain, *vertices)
    assert not certifies(-lyapunov, gain, -vertices.a, -vertices.b)


def test_a_solvers_answer_is_not_taken_on_trust(vertices, monkeypatch):
    identity = np.eye(4)[np.tril_indices(4)]
    monkeypatch.setattr("sideslip._control.synthesis.lmi._minimise", lambda *_: identity)
    with pytest.raises(sideslip.InputError, match="no one gain could be certified"):
        robust_lqr.__wrapped__(*vertices, Q, 20.0)


@pytest.mark.parametrize(("degrees", "mu"), [(1, 1.0), (10, 1.0), (-10, 0.4)])
def test_integral_action_reaches_the_friction_bounded_reference(degrees, mu):
    source = scenario("elmi_robust", amplitude=f"{degrees} deg")
    run = sideslip.run(source, {"road.mu": mu, "duration": 10})
    linear = 20 * np.radians(degrees) / (2.54 + 0.00438 * 20**2)
    bound = 0.85 * mu * 9.81 / 20
    assert run["yaw_rate"][-1] == approx(np.clip(linear, -bound, bound), rel=1e-3)


def test_steering_saturates_at_the_lock_and_at_the_actuators_limit():
    locked = sideslip.run("elmi/harmonic_slow", {"controller.steering_lock": "11 deg"})
    assert np.abs(locked["steer"]).max() == approx(np.radians(11))
    limited = sideslip.run("elmi/harmonic_slow", {"actuators.steer.limit": "2 deg"})
    assert np.abs(limited["steer_cmd"]).max() == approx(np.radians(2))


@pytest.mark.parametrize("name", ["roll_oversteer", "roll_understeer"])
@pytest.mark.parametrize("speed", [10, 20, 30])
def test_roll_in_the_model_trades_tracking_for_a_little_less_roll(name, speed):
    runs = compare(f"elmi/{name}", ["elmi_2dof", "elmi_3dof"], {"manoeuvre.speed": speed})
    roll_2, roll_3 = map(steady_roll, runs)
    assert 0.8 * roll_2 < roll_3 < roll_2
    assert runs[0].metrics["rms_tracking_error"] < runs[1].metrics["rms_tracking_error"] < 0.05


@pytest.mark.parametrize("speed", [10, 30])  # In the paper, only at 10.
def test_a_large_weight_on_roll_lowers_it_but_ruins_the_tracking(speed):
    two, three = compare(
        "elmi/roll_weighted", ["elmi_2dof", "elmi_3dof"], {"manoeuvre.speed": speed}
    )
    assert steady_roll(three) < 0.7 * steady_roll(two)
    assert three.metrics["rms_tracking_error"] > 4 * two.metrics["rms_tracking_error"]


@pytest.mark.parametrize("name", ["harmonic", "harmonic_slow", "harmonic_pacejka", "j_turn"])
def test_both_lqrs_track_a_vehicle_that_differs_from_their_model(name):
    alone, *runs = compare(f"elmi/{name}", ["none", "elmi_lqr", "elmi_robust"])
    error_alone = alone["yaw_rate"] - runs[0]["yaw_rate_ref"]
    for run in runs:
        assert run.metrics["rms_tracking_error"] < np.std(error_alone) / 4
        assert not run.metrics["spun"]
    assert alone.metrics["spun"] == (name == "j_turn")


def test_the_printed_gain_tracks_better_than_the_lqr_and_the_h2_gain_worse():
    # That gain has twice the yaw-rate feedback. The LMI's is all but the classical one.
    def errors(name):
        return [r.metrics["rms_tracking_error"] for r in compare(name, ["elmi_lqr", "elmi_robust"])]

    classical, printed = errors("elmi/printed_gains")
    assert printed < classical < errors("elmi/harmonic")[1]
