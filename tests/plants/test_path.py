"""The drivers who follow a circle, a table of points or a logged line."""

import math

import numpy as np
import pytest

import sideslip
from sideslip._vehicle.parameters import shipped_vehicles


def run(duration, vehicle="jeong_sedan", **manoeuvre):
    scenario = {"vehicle": vehicle, "duration": duration, "record_step": 0.02}
    return sideslip.run(scenario | {"manoeuvre": manoeuvre})


def distances(result, points):
    """From each recorded position to the nearest of some closely spaced points x + iy."""
    return np.abs((result["x"] + 1j * result["y"])[:, None] - points).min(axis=1)


@pytest.mark.parametrize("name", shipped_vehicles())
@pytest.mark.parametrize(("direction", "side"), [("left", 1), ("right", -1)])
def test_the_radius_holds_as_the_speed_rises_to_half_a_g(name, direction, side):
    keys = {"radius": 40, "direction": direction, "speed": 5, "final_speed": 14}
    result = run(12, name, type="circle", **keys)
    error = 40 - np.hypot(result["x"] - 5, result["y"] - side * 40)
    on_circle = result["time"] > 1.1
    assert np.abs(error[on_circle]).max() < 0.2
    np.testing.assert_allclose(result["path_error"][on_circle], side * error[on_circle], atol=1e-3)
    assert side * result["ay"][-1] == pytest.approx(14**2 / 40, rel=0.02)


def test_a_table_is_followed_from_afar_and_then_straight_on():
    result = run(18, type="path", points=[[50, 8], [200, 8], ["260 m", 14]])
    x, y = result["x"], result["y"]
    assert np.abs(result["ay"]).max() < 5
    assert y[(x > 170) & (x < 185)] == pytest.approx(8, abs=0.1)
    assert y[-1] == pytest.approx(8 + (x[-1] - 200) / 10, abs=0.02)
    np.testing.assert_array_equal(sideslip.run(result.scenario)["y"], y)


def test_laps_of_a_figure_of_eight_keep_their_way_at_the_crossing():
    angle = np.linspace(0, math.tau, 4000)
    eight = (100 * np.sin(angle) + 50j * np.sin(2 * angle)) * np.exp(-1j * math.pi / 4)
    points = np.column_stack([eight.real, eight.imag])[::20].tolist()
    result = run(100, type="path", points=points, closed=True, speed=10)
    assert distances(result, eight).max() < 0.15
    assert result["path_distance"][-1] == pytest.approx(1000, rel=0.005)
    assert np.ptp(result["yaw"]) < 1.6 * math.pi


def test_a_noisy_satellite_log_with_a_standstill_gives_its_line(tmp_path):
    along = np.concatenate([np.zeros(200), np.arange(0, 300, 0.05)])
    line = along + 10j * (1 - np.cos(np.maximum(along - 30, 0) / 25))
    noise = np.random.default_rng(0).normal(0, 0.01, (len(line), 2)) @ [1, 1j]
    east_north = (line + noise) * np.exp(2j)
    # The lengths of a degree at 45 degrees north.
    latitude, longitude = 45 + east_north.imag / 111_132, 7 + east_north.real / 78_847
    table = np.column_stack([np.arange(len(line)) / 100, latitude, longitude])
    np.savetxt(tmp_path / "lap.csv", table, "%.9f", ",", header="time,lat,lon", comments="")
    keys = {"latitude_column": "lat", "longitude_column": "lon", "speed": 14}
    result = run(18, type="path", file=str(tmp_path / "lap.csv"), **keys)
    # The noise turns the aligned line a little about its start.
    end = result["x"][-1] + 1j * result["y"][-1]
    turn = np.angle(end / line[np.argmin(np.abs(np.abs(line) - abs(end)))])
    assert abs(turn) < 0.01
    assert distances(result, line * np.exp(1j * turn)).max() < 0.15
    assert np.abs(np.diff(result["steer"])).max() / 0.02 < 0.15


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"type": "circle", "radius": 2}, "radius: at its steer_limit"),
        ({"type": "circle", "speed": -3}, "driven forwards"),
        ({"type": "path"}, "points: give either"),
        ({"type": "path", "points": [[0, 0], [0.001, 0.002]]}, "at least 2 points"),
        ({"type": "path", "points": [[0, 0], [90, 0], [50, 1]]}, "doubles back at x = 90"),
        ({"type": "path", "points": [[0, 500], [90, 500]]}, "does not pass there"),
        ({"type": "path", "points": [[0, 0], [1e7, 0]]}, "km long"),
        ({"type": "path", "file": "lap.csv", "latitude_column": "lat"}, "name both"),
        ({"type": "path", "file": "absent.csv"}, r"manoeuvre\.file: .*absent\.csv"),
    ],
)
def test_a_path_that_cannot_be_driven_is_refused(keys, message):
    with pytest.raises(sideslip.InputError, match=message):
        run(1, **keys)
