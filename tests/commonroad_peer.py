"""The multi-body model of commonroad-vehicle-models, and its vehicles in our keys."""

import dataclasses
import inspect
import math
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from vehiclemodels.init_mb import init_mb
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

from plant_drive import all_wheels, drive
from sideslip._base.units import GRAVITY
from sideslip._vehicle.parameters import load_vehicle

VEHICLES = {"Ford Escort": 1, "BMW 320i": 2, "VW Vanagon": 3}
MANOEUVRES = ("step", "sine")
STEP = 0.005
TIMES = np.linspace(0, 3, 601)


def parameters(name, *, camber=True):
    """The package's own. `camber=False` removes the forces of camber."""
    p = setup_vehicle_parameters(VEHICLES[name])
    if not camber:
        zero = dict.fromkeys(("p_hy1", "p_hy3", "p_vy1", "p_vy3", "p_dy3", "r_vy3"), 0.0)
        p.tire = dataclasses.replace(p.tire, **zero)
    return p


def as_vehicle(p):
    """The same vehicle, by the definitions of the keys. Nothing is fitted."""
    unsprung = p.m_uf + p.m_ur
    keys = {
        "mass": p.m,
        "unsprung_mass": unsprung,
        "yaw_inertia": p.I_z,
        "roll_inertia": p.I_Phi_s,
        "pitch_inertia": p.I_y_s,
        "cg_to_front": p.a,
        "cg_to_rear": p.b,
        "track": (p.T_f + p.T_r) / 2,
        "cg_height": (p.m_s * p.h_s + unsprung * p.R_w) / p.m,
        "roll_centre_height": (p.h_raf + p.h_rar) / 2,
        "wheel_radius": p.R_w,
        "wheel_inertia": p.I_y_w,
        "tyre_vertical_stiffness": p.K_zt,
        "tyre_shape": p.tire.p_cy1,
        "tyre_curvature": p.tire.p_ey1,
        "tyre_slip_stiffness": p.tire.p_kx1,
        "tyre_load_sensitivity": 0,
        "tyre_stiffness_peak_load": 1e6,
    }
    for axle, arm, wheels, track, spring, damper, bar in (
        ("front", p.b, p.m_uf, p.T_f, p.K_sf, p.K_sdf, -p.K_tsf),
        ("rear", p.a, p.m_ur, p.T_r, p.K_sr, p.K_sdr, -p.K_tsr),
    ):
        load = (p.m_s * arm / (p.a + p.b) + wheels) * GRAVITY
        suspension, tyres = spring * track**2 / 2 + bar, p.K_zt * track**2 / 2
        keys[f"cornering_stiffness_{axle}"] = -p.tire.p_ky1 * load
        keys[f"spring_stiffness_{axle}"] = spring
        keys[f"roll_stiffness_{axle}"] = 1 / (1 / suspension + 1 / tyres)
        keys[f"roll_damping_{axle}"] = damper * track**2 / 2
    return load_vehicle(keys, Path(), "commonroad")


def steering(manoeuvre, amplitude):
    """The steer angle and its rate over time: a step that takes 0.4 s, or a sine of 0.5 Hz."""
    if manoeuvre == "sine":
        return (
            lambda t: amplitude * math.sin(math.pi * t),
            lambda t: amplitude * math.pi * math.cos(math.pi * t),
        )
    return (
        lambda t: amplitude * (1 - math.cos(math.pi * min(t / 0.4, 1))) / 2,
        lambda t: amplitude * math.pi / 0.8 * math.sin(math.pi * min(t / 0.4, 1)),
    )


def with_sway_in_the_slip():
    """The package's model, with the body's sway taken out of the contacts' lateral speed.

    As shipped, its tyres move sideways with the body's centre when the body rolls. That leaves
    out the damping of roll by the tyres. Its roll axis is on the road, `h_s` below that centre.
    """
    source = inspect.getsource(vehicle_dynamics_mb)
    for axle_roll in ("x[14]*(p.R_w - x[16])", "x[19]*(p.R_w - x[21])"):
        assert source.count(axle_roll) == 2
        source = source.replace(axle_roll, "x[7]*p.h_s")
    names = dict(vehicle_dynamics_mb.__globals__)
    exec(source, names)
    return names["vehicle_dynamics_mb"]


def simulate(
    p, speed, steer_rate, times, method="LSODA", tolerance=1e-6, model=vehicle_dynamics_mb
):
    """Coast from straight running. Its input is the steer rate, a function of time."""
    solution = solve_ivp(
        lambda t, x: model(x.tolist(), [steer_rate(t), 0.0], p),
        (times[0], times[-1]),
        init_mb([0, 0, 0, speed, 0, 0, 0], p),
        method=method,
        t_eval=times,
        rtol=tolerance,
        atol=tolerance / 100,
    )
    assert solution.success, solution.message
    # Its roll is positive when the body leans into a turn of positive yaw rate.
    return {"yaw_rate": solution.y[5], "roll": -solution.y[6]}


def _half_g(name, speed, manoeuvre):
    p = parameters(name)
    return steering(manoeuvre, 0.5 * GRAVITY * (p.a + p.b) / speed**2)


def our_run(name, speed, manoeuvre):
    """full_vehicle as that vehicle, steered to about half a g."""
    p, (steer, _) = parameters(name), _half_g(name, speed, manoeuvre)

    def inputs(t):
        return {"steer": steer(t + STEP / 2), **all_wheels("mu", p.tire.p_dy1)}

    return drive("full_vehicle", as_vehicle(p), speed, TIMES[-1], inputs, step=STEP)


def their_run(name, speed, manoeuvre, *, camber=True, sway=False):
    """The same on the package's model, as shipped or with either difference taken out."""
    p, (_, steer_rate) = parameters(name, camber=camber), _half_g(name, speed, manoeuvre)
    # Its camber forces jump at zero camber, where a tight tolerance would stall the solver.
    solver = ("RK45", 1e-4) if camber else ()
    model = with_sway_in_the_slip() if sway else vehicle_dynamics_mb
    return simulate(p, speed, steer_rate, TIMES, *solver, model=model)


def peak_error(run, reference, name):
    """The largest difference over the run, as a share of the reference's peak."""
    return np.abs(run[name] - reference[name]).max() / np.abs(reference[name]).max()
