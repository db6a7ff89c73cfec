import pytest

import sideslip
from control_kit import scenario

NO_ROLL_DAMPING = {f"vehicle.{key}": 0 for key in ("roll_damping_front", "roll_damping_rear")}
FAST_BUS = {"vehicle": "jeong_bus", "manoeuvre.speed": 40}
CASES = {
    "infeasible LMI": (
        "elmi_robust",
        {"controller.speed_spread": 0.99, "controller.stiffness_spread": 0.99},
        r"controller\.speed_spread: the LMI is infeasible.*Lower speed_spread or stiffness_spread",
    ),
    "undamped roll out of reach": (
        "jeong_lqr",
        {"vehicle.roll_arm": 0, **NO_ROLL_DAMPING},
        "cannot be stabilised.*Raise roll_damping_front",
    ),
    "unstable with no actuation": (
        "mulia_lqr",
        {"actuators.brake.limit": 0, **FAST_BUS},
        r"actuators\.brake\.limit: the vehicle is unstable at 40 m/s",
    ),
    "Jeong past the critical speed": (
        "jeong_lqr",
        FAST_BUS,
        r"controller\.understeer_gradient.*critical speed of 36\.4 m/s.*lower manoeuvre\.speed",
    ),
    "Elmi past the critical speed": (
        "elmi_lqr",
        {"vehicle": "botes_suv", "manoeuvre.speed": 38},
        r"controller\.understeer_gradient.*critical speed of 37\.4 m/s",
    ),
    "a chosen reference past its critical speed": (
        "lqr",
        {"controller.understeer_gradient": -0.01},
        r"controller\.understeer_gradient.*critical speed of 15\.9 m/s",
    ),
    "no zero-sideslip turn": (
        "omar_lqi",
        {"vehicle": "omar_suv", "controller.design_speed": 5},
        r"controller\.design_speed.*critical speed of 5\.04 m/s",
    ),
    "unweighted integral": ("elmi_lqr", {"controller.q": [1, 1, 0]}, r"controller\.q: .*integral"),
    "unweighted LMI": ("elmi_robust", {"controller.q": [1, 1, 0]}, r"controller\.q: .*integral"),
    "too few weights": ("lqr", {"controller.q": [1]}, "expected 2 weights, of sideslip and yaw"),
    "free command": ("lqr", {"controller.r": 0}, r"controller\.r: expected a weight from 1e-30"),
    "too few gains": ("mulia_servo", {"controller.gain": [1, 2]}, "a list of 3 numbers"),
    "huge gain": ("lqr", {"controller.gain": [1e300, 0]}, r"controller\.gain: must be at most"),
    "diverging design": ("jeong_robust", {"controller.rho": 1e6}, r"controller\.rho: .*Lower rho"),
    "misspelt uncertainty": (
        "jeong_robust",
        {"controller.uncertainty": {"sprung_mas": 0.1}},
        "Did you mean 'sprung_mass'",
    ),
    "horizon between samples": (
        "lqr",
        {"controller.predictor_horizon": 0.015},
        r"controller\.predictor_horizon: .*whole number of periods",
    ),
    "nothing to predict": (
        "mulia_lqr",
        {**FAST_BUS, "manoeuvre.speed": 80, "controller.predictor": True}
        | {"actuators.brake.delay": 30},
        r"controller\.predictor: the vehicle is too unstable",
    ),
    "not linear": ("none", {}, r"controller\.type: none has no linear design"),
}


@pytest.mark.parametrize(("controller", "overrides", "message"), CASES.values(), ids=CASES)
def test_the_error_names_what_to_change(controller, overrides, message):
    with pytest.raises(sideslip.InputError, match=f"^scenario: .*{message}"):
        sideslip.design(scenario(controller), overrides)


def test_the_remedy_for_a_critical_speed_works():
    source = scenario({"type": "jeong_lqr", "understeer_gradient": 0}, plant="yaw_roll")
    run = sideslip.run(source, {**FAST_BUS, "manoeuvre.amplitude": "0.2 deg"})
    assert run.metrics["peak_sideslip"] < 0.03


def test_the_command_line_exits_with_bad_input(command):
    status, _, errors = command("run", "jeong/bus", "--set", "manoeuvre.speed=150 km/h")
    assert status == 2
    assert "jeong/bus.toml: controller.understeer_gradient" in errors
    assert "Traceback" not in errors
