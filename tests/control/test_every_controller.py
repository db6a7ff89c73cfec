import subprocess
import sys
import zipfile

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from pytest import approx

import sideslip
from control_kit import BRAKING, LINEAR, VEHICLES, WITH_ROLL, scenario, swing, wheels
from sideslip._blocks.block import parameter_values
from sideslip._blocks.export import compile_block
from sideslip._scenario.load import load_scenario
from sideslip._scenario.resolved import resolve
from sideslip._vehicle.plants import PLANTS

GUST = {"wind_moment": {"time": [0, 0.5, 1], "value": [0, 3000, 0], "interpolation": "hold"}}


def settles(source):
    """Whether the controller acts on a swerve, after which the vehicle runs straight."""
    run = sideslip.run(source, {"duration": 8})
    acts = run.metrics["peak_brake_cmd"] + run.metrics["peak_steer_cmd"] > 0
    return acts and not run.metrics["spun"] and abs(run["yaw_rate"][-1]) < 0.01


def swerve(controller, vehicle, plant):
    return scenario(controller, vehicle, plant, type="sine", cycles=1, amplitude="3 deg") | {
        "record_step": 0.01,
        "road": {"mu": 0.7},
        "signals": GUST,
    }


@pytest.mark.parametrize("controller", LINEAR)
def test_it_is_designed_for_each_vehicle_and_is_one_native_fmu_for_all(controller):
    sources = [swerve(controller, vehicle, "eight_dof") for vehicle in VEHICLES]
    blocks = [resolve(load_scenario(source)).controller for source in sources]
    assert len({tuple(block.gain) for block in blocks}) == len(VEHICLES)
    (fmu,) = {compile_block(block).fmu for block in blocks}
    assert not any(name.endswith(".py") for name in zipfile.ZipFile(fmu).namelist())
    assert validate_fmu(str(fmu)) == []
    assert [settles(source) for source in sources] == [True] * len(VEHICLES)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("controller", LINEAR)
def test_it_runs_on_every_plant_that_has_its_signals(controller, plant):
    source = swerve(controller, "jeong_sedan", plant)
    if controller in WITH_ROLL and plant in ("single_track", "double_track"):
        with pytest.raises(sideslip.InputError, match=r"'roll'.*eight_dof"):
            sideslip.run(source)
    else:
        assert settles(source)


@pytest.mark.parametrize("controller", LINEAR)
@pytest.mark.parametrize("speed", [0, -3])
def test_it_does_nothing_at_rest_or_in_reverse(controller, speed):
    source = scenario(controller, plant="eight_dof", speed=speed, amplitude="20 deg")
    metrics = sideslip.run(source, {"duration": 2}).metrics
    assert metrics["peak_brake_cmd"] == metrics["peak_steer_cmd"] == 0


@pytest.mark.parametrize("controller", BRAKING)
def test_brakes_lock_a_wheel_only_with_the_slip_limiter_off(controller):
    def slowest_wheel(limiter):
        keys = {"type": "sine_with_dwell", "speed": 25, "amplitude": "15 deg", "hold_speed": False}
        source = scenario(controller, "jeong_sedan", "eight_dof", **keys)
        overrides = {"road.mu": 0.2, "controller.mu": 1}
        run = sideslip.run(source, {"actuators.brake.slip_limiter": limiter, **overrides})
        moving = run["vx"] > 5
        return (0.33 * wheels(run, "wheel_speed")[:, moving] / run["vx"][moving]).min()

    assert slowest_wheel(None) > 0.7
    assert slowest_wheel(False) < 0.05


@pytest.mark.parametrize("controller", ["omar_lqi", "omar_pid", "elmi_lqr"])
def test_anti_windup_hastens_the_recovery_from_a_gust_that_was_too_strong(controller):
    def after_the_gust(anti_windup):
        limits = {"actuators.steer.limit": 0.005, "actuators.brake.limit": 100}
        source = scenario(controller, amplitude=0) | {"signals": GUST}
        run = sideslip.run(source, {"controller.anti_windup": anti_windup, **limits})
        return swing(run, "yaw_rate", 2.5, 5)

    assert after_the_gust(True) < after_the_gust(False) / 3


@pytest.mark.parametrize("controller", [*BRAKING, "nmpc", "nmpc_delay"])
@pytest.mark.parametrize("limit", [300, 5000])
def test_four_equal_brake_limits_give_the_design_of_one(controller, limit):
    source = scenario(controller, plant="eight_dof")
    one, four = (
        parameter_values(resolve(load_scenario(source, {"actuators.brake.limit": x})).controller)
        for x in (limit, [limit] * 4)
    )
    assert four == one and four["brake_limit"] == limit


def test_an_exported_controller_repeats_the_run(tmp_path):
    fmu = tmp_path / "servo.fmu"
    assert sideslip.export_controller("mulia_servo", fmu, scenario="mulia/servo") == ""
    exported = sideslip.run("mulia/servo", {"controller": {"type": str(fmu)}})
    assert np.ptp(exported["yaw_moment"]) > 8e4
    assert exported["yaw_moment"] == approx(sideslip.run("mulia/servo")["yaw_moment"], rel=1e-9)


def test_a_warm_run_imports_no_design_library():
    script = f"""
import sys, sideslip
for name in {LINEAR}:
    keys = {{"type": name, "predictor": True}}
    sideslip.run("jeong/sedan", {{"controller": keys, "duration": 0.1,
        "actuators.steer.delay": 0.02, "actuators.brake.delay": 0.02}})
sideslip.run("jeong/bus", {{"duration": 0.1}})
print(*sorted({{"control", "clarabel", "scipy", "casadi"}} & set(sys.modules)))
"""
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert done.stdout.split() == []
