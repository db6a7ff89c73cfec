"""What only full_vehicle has: ride, wheel lift and tipping; and an independent model's view."""

import math

import numpy as np
import pytest
from scipy.linalg import eigh

import commonroad_peer as peer
from plant_drive import all_wheels, drive, vehicle, wheels
from sideslip._base.errors import SideslipWarning
from sideslip._base.units import GRAVITY
from sideslip._vehicle.parameters import shipped_vehicles
from sideslip._vehicle.plants import plant_model, plant_parameters


def ride_frequencies(car):
    """The undamped natural frequencies of the compiled model on a road without friction."""
    import casadi

    model = plant_model("full_vehicle", detailed=False).describe()
    values = plant_parameters("full_vehicle", "pacejka89", car, 0, detailed=False)
    p = casadi.DM([values.get(variable.name, 0) for variable in model.parameters])
    p, u = casadi.vertcat(p, model.derive(p)), np.zeros(len(model.inputs))
    x = casadi.SX.sym("x", len(model.states))
    slope = casadi.jacobian(model.behaviour.derivatives(0, x, [], u, p), x)
    poles = np.linalg.eigvals(casadi.Function("a", [x], [slope])(0).full())
    return np.sort(poles.imag[poles.imag > 1e-3])


def two_mass_frequencies(body, wheel, spring, tyre, body_weight=0.0, wheel_weight=0.0):
    stiffness = [[spring - body_weight, -spring], [-spring, spring + tyre - wheel_weight]]
    return np.sqrt(eigh(stiffness, np.diag([body, wheel]), eigvals_only=True))


def test_ride_pitch_roll_and_warp_frequencies():
    # With equal axles the four motions are separate, and each is a problem of two masses or one.
    spring, tyre, roll_stiffness, arm = 28e3, 230e3, 40e3, 1.3
    keys = {"cg_to": arm, "spring_stiffness": spring, "roll_stiffness": roll_stiffness}
    keys = {
        f"{k}_{end}": v
        for k, v in (keys | {"roll_damping": 0}).items()
        for end in ("front", "rear")
    }
    car = vehicle("omar_suv", tyre_vertical_stiffness=tyre, **keys)
    wheel, weight, half = car.unsprung_mass, car.mass * GRAVITY, car.track / 2
    sway = car.sprung_mass * car.roll_arm / car.mass
    tyres_in_roll = 4 * tyre * half**2
    springs_in_roll = 1 / (1 / (2 * roll_stiffness) - 1 / tyres_in_roll)
    links = weight * (car.cg_height - sway)
    expected = [
        *two_mass_frequencies(car.sprung_mass, wheel, 4 * spring, 4 * tyre),
        *two_mass_frequencies(
            car.pitch_inertia,
            wheel * arm**2,
            4 * spring * arm**2,
            4 * tyre * arm**2,
            weight * car.cg_height,
        ),
        *two_mass_frequencies(
            car.roll_inertia + wheel * sway * car.roll_arm,
            wheel * half**2,
            springs_in_roll,
            tyres_in_roll,
            weight * sway,
            links,
        ),
        math.sqrt((springs_in_roll + tyres_in_roll - links) / (wheel * half**2)),
    ]
    assert ride_frequencies(car) == pytest.approx(sorted(expected), rel=1e-6)


def test_steady_pitch_under_braking():
    car = vehicle()
    run = drive("full_vehicle", car, 30, 6, all_wheels("brake_torque", 300))
    compliance = sum(
        (1 / spring + 1 / car.tyre_vertical_stiffness) / 2
        for spring in (car.spring_stiffness_front, car.spring_stiffness_rear)
    )
    stiffness = car.wheelbase**2 / compliance - car.mass * GRAVITY * car.cg_height
    expected = -car.mass * run["ax"][-1] * car.cg_height / stiffness
    assert run["pitch"][-1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", shipped_vehicles())
@pytest.mark.parametrize(
    ("stiffer", "tolerance", "roll_tolerance"), [(1, 0.02, 0.2), (100, 0.005, 0.005)]
)
def test_gentle_driving_matches_eight_dof(name, stiffer, tolerance, roll_tolerance):
    # Load that passes through the links squeezes the tyres, which adds roll that eight_dof lacks.
    car = vehicle(name, tyre_vertical_stiffness=stiffer * vehicle(name).tyre_vertical_stiffness)
    amplitude = 2 * (car.wheelbase + car.understeer_gradient * 15**2) / 15**2

    def slalom(t):
        return {"steer": amplitude * math.sin(2 * t)}

    run, expected = (drive(plant, car, 15, 5, slalom) for plant in ("full_vehicle", "eight_dof"))
    for signal in ("yaw_rate", "ay", "fz_fl"):
        assert peer.peak_error(run, expected, signal) < tolerance, signal
    assert peer.peak_error(run, expected, "roll") < roll_tolerance


def test_both_inner_wheels_lift_at_the_static_threshold_less_the_effect_of_roll():
    car = vehicle("jeong_sedan", cg_height=0.9)

    def ramp(t):
        return {"steer": 0.008 * t, **all_wheels("mu", 1.2), **all_wheels("drive_torque", 120)}

    with pytest.warns(SideslipWarning, match="rolled over"):
        run = drive("full_vehicle", car, 30, 16, ramp, step=0.02)
    lift, load = wheels(run, "wheel_lift"), wheels(run, "fz")
    lifted = np.argmax((lift[0] > 0) & (lift[2] > 0))
    sway = car.sprung_mass / car.mass * car.roll_arm * run["roll"][lifted]
    threshold = GRAVITY * (car.track / 2 - sway) / car.cg_height
    assert run["ay"][lifted] == pytest.approx(threshold, rel=0.03)
    assert (lift * load).max() == 0
    assert lift[[1, 3]].max() == 0
    assert math.radians(25) < run["roll"].max() < math.radians(28)


@pytest.mark.parametrize("name", peer.VEHICLES)
@pytest.mark.parametrize("speed", [15, 25])
@pytest.mark.parametrize("manoeuvre", peer.MANOEUVRES)
def test_against_the_commonroad_multi_body_model(name, speed, manoeuvre):
    run = peer.our_run(name, speed, manoeuvre)
    assert np.abs(run["ay"]).max() > 0.4 * GRAVITY

    shipped = peer.their_run(name, speed, manoeuvre)
    # The bounds are the differences that docs/validation/plants.md states.
    assert peer.peak_error(run, shipped, "yaw_rate") < 0.08
    assert peer.peak_error(run, shipped, "roll") < 0.22

    alike = peer.their_run(name, speed, manoeuvre, camber=False, sway=True)
    assert peer.peak_error(run, alike, "yaw_rate") < 0.05
    assert peer.peak_error(run, alike, "roll") < 0.03
