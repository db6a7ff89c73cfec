"""`esc` in the loop, on production sensors and slow brakes. benchmarks/esc.py runs many more."""

import pytest

import esc_kit as kit


@pytest.mark.parametrize("plant", ["double_track", "eight_dof", "full_vehicle"])
@pytest.mark.parametrize("sensors", ["ideal", "production"])
def test_it_keeps_a_car_from_spinning(plant, sensors):
    swerve = {"type": "sine_with_dwell", "amplitude": "10 deg", "speed": 28, "hold_speed": False}
    scenario = kit.scenario("mulia_car", 5, swerve, plant=plant, sensor_set=sensors)
    run = kit.run(scenario)
    assert kit.peak_sideslip(run) < 10 < 30 < kit.peak_sideslip(kit.alone(scenario))
    assert run["esc_active"].any() and not run["esc_active"][-1]
