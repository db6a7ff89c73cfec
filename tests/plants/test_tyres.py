"""The Modelica tyres, measured on their rig."""

import types
from pathlib import Path

import casadi
import numpy as np
import pytest
from vehiclemodels.utils import tire_model

import commonroad_peer as peer
from plant_drive import TIR, all_wheels, drive, vehicle
from sideslip._io.tir import read_tir
from sideslip._vehicle.pacejka import lateral_force, peak_force
from sideslip._vehicle.parameters import shipped_vehicles
from sideslip._vehicle.tyre_curves import tyre_curves, tyre_forces

SAMPLES = Path(__file__).parents[3] / "shared" / "tir"
FILES = [TIR, *(SAMPLES / f"mf{version}.tir" for version in (52, 61, 62))]
each_file = pytest.mark.parametrize(
    "path",
    [
        pytest.param(
            path, id=path.stem, marks=pytest.mark.skipif(not path.exists(), reason="absent")
        )
        for path in FILES
    ],
)


def random_points(**ranges):
    draw = np.random.default_rng(1)
    return {name: draw.uniform(*ends, 300) for name, ends in ranges.items()}


@pytest.mark.parametrize("name", shipped_vehicles())
def test_pacejka_has_the_vehicles_slope_and_the_roads_peak(name):
    car, mu = vehicle(name), np.array([[0.1], [0.4], [1.2]])
    angles = np.concatenate([[1e-6], np.geomspace(1e-3, 1.2, 300)])
    _, fy = tyre_forces("pacejka89", car, slip_angle=angles, mu=mu, wheel="rr")
    assert fy[:, 0] == pytest.approx(-1e-6 * car.cornering_stiffness_rear / 2, rel=1e-6)
    assert -fy.min(axis=1) == pytest.approx(mu[:, 0] * car.static_load_rear / 2, rel=1e-4)
    peak_slip = np.tan(angles[fy.argmin(axis=1)]) / mu[:, 0]
    assert peak_slip == pytest.approx(peak_slip[0], rel=0.04)


def test_botes_slip_bound_lies_a_little_below_the_rear_tyres_peak():
    curves = tyre_curves("pacejka89", vehicle("botes_suv"), mu=0.6, wheel="rl")
    peak = np.degrees(curves.slip_angles[curves.lateral[1].argmin()])
    assert 7 * 0.6 < peak < 9 * 0.6


def test_the_controllers_curve_is_the_modelica_one():
    car = vehicle("botes_suv")
    points = random_points(slip_angle=(-3.1, 3.1), load=(-500, 20e3), mu=(-0.1, 1.2))
    _, expected = tyre_forces("pacejka89", car, **points)
    tyre = (car.cornering_stiffness_front / 2, car.static_load_front / 2, car)
    angle, load, mu = points.values()
    inputs = np.array([np.sin(angle) / np.abs(np.cos(angle)), load, mu])
    assert lateral_force(*inputs, *tyre) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    symbols = casadi.SX.sym("point", 3)
    traced = casadi.Function("f", [symbols], [lateral_force(*casadi.vertsplit(symbols), *tyre)])
    on_symbols = traced(inputs).full().ravel()
    assert on_symbols == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_pacejka_stays_in_the_friction_circle_and_opposes_sliding():
    car = vehicle()
    points = random_points(slip_angle=(-1.5, 1.5), slip_ratio=(-1, 1), load=(0, 9e3), mu=(0, 1.2))
    fx, fy = tyre_forces("pacejka89", car, **points)
    circle = peak_force(points["load"], points["mu"], car.static_load_front / 2, car)
    assert 0.99 < (np.hypot(fx, fy) / circle).max() <= 1
    assert (fx * points["slip_ratio"]).min() >= 0
    assert (fy * points["slip_angle"]).max() <= 0


def test_braking_costs_lateral_force_and_a_locked_wheel_cannot_steer():
    fx, fy = tyre_forces("pacejka89", vehicle(), slip_angle=0.1, slip_ratio=np.linspace(0, -1, 200))
    assert (np.diff(-fy) < 0).all()
    assert fy[-1] / fx[-1] == pytest.approx(np.tan(0.1), rel=0.01)


def test_the_linear_tyre_ignores_load_and_friction():
    car = vehicle()
    fx, fy = tyre_forces("linear", car, slip_angle=0.3, slip_ratio=0.1, load=[0, 9e3], mu=0.1)
    assert fx == pytest.approx(0.1 * car.tyre_slip_stiffness * car.static_load_front / 2)
    assert fy == pytest.approx(-0.3 * car.cornering_stiffness_front / 2)


def textbook_forces(c, slip_angle, slip_ratio, load, mu):
    """Pacejka's equations 4.E1 to 4.E67 at zero camber."""
    alpha, kappa, fz0 = np.tan(slip_angle), slip_ratio, c.LFZO * c.FNOMIN
    dfz, dpi = load / fz0 - 1, c.pressure_ratio - 1

    def angle(b, shape, e, x):
        return shape * np.arctan(b * x - np.minimum(e, 1) * (b * x - np.arctan(b * x)))

    def weight(b, shape, e, x, shift):
        return np.maximum(
            np.cos(angle(b, shape, e, x + shift)) / np.cos(angle(b, shape, e, shift)), 0
        )

    x = kappa + (c.PHX1 + c.PHX2 * dfz) * c.LHX
    d = (c.PDX1 + c.PDX2 * dfz) * (1 + c.PPX3 * dpi + c.PPX4 * dpi**2) * c.LMUX * mu * load
    e = (c.PEX1 + c.PEX2 * dfz + c.PEX3 * dfz**2) * (1 - c.PEX4 * np.sign(x)) * c.LEX
    k = load * (c.PKX1 + c.PKX2 * dfz) * np.exp(c.PKX3 * dfz) * c.LKX
    k *= 1 + c.PPX1 * dpi + c.PPX2 * dpi**2
    fx = d * np.sin(angle(k / (c.PCX1 * c.LCX * d), c.PCX1 * c.LCX, e, x))
    fx += load * (c.PVX1 + c.PVX2 * dfz) * c.LVX * c.LMUX * mu
    b = c.RBX1 * np.cos(np.arctan(c.RBX2 * kappa)) * c.LXAL
    fx *= weight(b, c.RCX1, c.REX1 + c.REX2 * dfz, alpha, c.RHX1)

    x = alpha + (c.PHY1 + c.PHY2 * dfz) * c.LHY
    d = (c.PDY1 + c.PDY2 * dfz) * (1 + c.PPY3 * dpi + c.PPY4 * dpi**2) * c.LMUY * mu * load
    e = (c.PEY1 + c.PEY2 * dfz) * (1 - c.PEY3 * np.sign(x)) * c.LEY
    k = c.PKY1 * fz0 * (1 + c.PPY1 * dpi) * c.LKY
    k *= np.sin(c.PKY4 * np.arctan(load / fz0 / (c.PKY2 * (1 + c.PPY2 * dpi))))
    fy = d * np.sin(angle(k / (c.PCY1 * c.LCY * d), c.PCY1 * c.LCY, e, x))
    fy += load * (c.PVY1 + c.PVY2 * dfz) * c.LVY * c.LMUY * mu
    b = c.RBY1 * np.cos(np.arctan(c.RBY2 * (alpha - c.RBY3))) * c.LYKA
    fy *= weight(b, c.RCY1, c.REY1 + c.REY2 * dfz, kappa, c.RHY1 + c.RHY2 * dfz)
    induced = d * (c.RVY1 + c.RVY2 * dfz) * np.cos(np.arctan(c.RVY4 * alpha))
    return fx, fy + induced * np.sin(c.RVY5 * np.arctan(c.RVY6 * kappa)) * c.LVYKA


@each_file
def test_magic_formula_matches_the_textbook_and_is_mirrored_on_the_other_side(path):
    c = types.SimpleNamespace(**read_tir(path))
    points = random_points(
        slip_angle=(-0.5, 0.5), slip_ratio=(-1, 1), load=(100, 11e3), mu=(0.1, 1.2)
    )
    expected = textbook_forces(c, **points)
    measured, other = ("fl", "fr") if c.TYRESIDE > 0 else ("fr", "fl")
    assert np.allclose(tyre_forces(path, vehicle(), wheel=measured, **points), expected, atol=1e-4)
    points["slip_angle"] *= -1
    fx, fy = tyre_forces(path, vehicle(), wheel=other, **points)
    assert np.allclose((fx, -fy), expected, atol=1e-4)


def test_magic_formula_matches_commonroads_tyre(tmp_path):
    # That model adds PVX1 inside the sine, and has no shifts in Fy at zero camber.
    tire = peer.parameters("BMW 320i", camber=False).tire
    tire.p_vx1 = 0
    lines = [f"{name.replace('_', '')} = {value}" for name, value in vars(tire).items()]
    # Its cornering stiffness is PKY1 times the load: the start of a sine that peaks far away.
    lines = [line for line in lines if not line.startswith("pky1")]
    lines += ["FITTYP = 6", "FNOMIN = 4000", "PKY2 = 5000", f"PKY1 = {tire.p_ky1 * 2500}"]
    path = tmp_path / "commonroad.tir"
    path.write_text("\n".join(lines))
    points = random_points(slip_angle=(-0.15, 0.15), slip_ratio=(-0.3, 0.3), load=(500, 8e3))
    expected = []
    for angle, kappa, load in zip(*points.values(), strict=True):
        alpha = np.tan(angle)
        fx = tire_model.formula_longitudinal(-kappa, 0, load, tire)
        fy, friction = tire_model.formula_lateral(alpha, 0, load, tire)
        fx = tire_model.formula_longitudinal_comb(kappa, alpha, fx, tire)
        fy = tire_model.formula_lateral_comb(kappa, alpha, 0, friction, load, fy, tire)
        expected.append((fx, fy))
    assert np.allclose(np.transpose(tyre_forces(path, vehicle(), **points)), expected, atol=0.01)


def test_magic_formula_holds_its_force_beyond_the_valid_ranges():
    edge = tyre_forces(TIR, vehicle(), slip_angle=1.2, slip_ratio=1, load=12e3)
    beyond = tyre_forces(TIR, vehicle(), slip_angle=1.5, slip_ratio=9, load=5e4)
    assert np.allclose(beyond, edge)
    assert tyre_forces(TIR, vehicle(), slip_angle=0.1, load=0) == (0, 0)


@each_file
def test_a_vehicle_on_tir_tyres_runs_straight_stops_and_stays(path):
    run = drive(
        "eight_dof",
        vehicle(),
        20,
        8,
        lambda t: all_wheels("brake_torque", 3e3 * (t > 2)),
        tyre=path,
    )
    assert np.abs(run["y"]).max() < 1e-6
    assert run["vx"][200] == pytest.approx(20, abs=0.01)
    assert np.ptp(run["x"][-100:]) < 1e-6
