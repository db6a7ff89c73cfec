import numpy as np
import pytest
from scipy import stats

from sideslip import System
from sideslip._blocks.sensor import Sensor
from sideslip._blocks.table import TimeTable


def measure(duration, **settings):
    system = System(0.001)
    system.add("truth", TimeTable(times=[0, 100], values=[5, 105]))
    system.add("sensor", Sensor(**settings))
    system.connect("truth.y", "sensor.u")
    result = system.run(duration)
    return result["truth.y"], result["sensor.y"]


def test_noise_is_white_and_gaussian():
    truth, measured = measure(50, noise=0.3, bias=2, seed=1)
    error = (measured - truth - 2) / 0.3
    assert stats.kstest(error, "norm").pvalue > 0.01
    for lag in (1, 2, 3, 10):
        assert abs(np.mean(error[lag:] * error[:-lag])) < 4 / np.sqrt(len(error))


def test_a_seed_repeats_and_near_seeds_are_unrelated():
    errors = [np.subtract(*measure(5, noise=1, seed=seed)) for seed in (0, 1, 2, 3, 0)]
    assert np.array_equal(errors[0], errors[-1])
    correlations = np.corrcoef(errors[:-1]) - np.eye(4)
    assert np.abs(correlations).max() < 4 / np.sqrt(5000)


def test_a_delayed_sensor_starts_from_the_first_value():
    truth, measured = measure(0.1, delay=0.03)
    assert np.array_equal(measured, np.concatenate([np.full(30, truth[0]), truth[:-30]]))


def table(**settings):
    system = System(0.001)
    system.add("table", TimeTable(**settings))
    result = system.run(1)
    return result.time, result["table.y"]


def test_linear_table_against_numpy():
    generator = np.random.default_rng(0)
    times, values = np.sort(generator.uniform(0.1, 0.9, 300)), generator.normal(size=300)
    time, y = table(times=times.tolist(), values=values.tolist())
    np.testing.assert_allclose(y, np.interp(time, times, values), atol=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"times": [0, 0.3], "values": [1, 2], "interpolation": "hold"},
        {"times": [0.3, 0.3], "values": [1, 2]},
    ],
)
def test_a_jump_falls_on_its_own_row(settings):
    assert table(**settings)[1].tolist() == [1] * 300 + [2] * 701
