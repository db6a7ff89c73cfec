"""A run that takes over an earlier run's plan gives what a fresh one does."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sideslip
from sideslip._base.cache import MemoryCache
from sideslip._master import spare_plans

SCENARIO = {
    "duration": 0.3,
    "vehicle": "elmi_suv",
    "controller": "lqr",
    "manoeuvre": {"type": "step_steer", "start": 0.02, "amplitude": "5 deg"},
}
CHANGES = [
    {"vehicle.mass": 2100},
    {"road.mu": 0.4},
    {"duration": 0.137},
    {"record_step": 0.01},
    {"controller.period": 0.02},
    {"actuators.brake.delay": 0.03},
    {"plant.tolerance": 1e-4},
    {"coupling": "jacobi"},
    {"step": 0.002},
]


class Gain(sideslip.Block):
    u = sideslip.Input()
    y = sideslip.Output()
    k = sideslip.Parameter(1.0)

    def step(self):
        self.y = self.k / self.u


def chain(u=1.0, k=1.0, gain=1.0):
    system = sideslip.System(step=0.001)
    system.add("a", Gain(), {"u": u, "k": k})
    system.add("b", Gain())
    system.connect("a.y", "b.u", gain=gain)
    return system


def last_row(system):
    return system.run(0.01, record=["a.u", "a.y", "b.y"]).data[-1, 1:].tolist()


@pytest.mark.filterwarnings("ignore::sideslip.SideslipWarning")
def test_the_order_of_runs_does_not_matter(monkeypatch):
    fresh = []
    for change in CHANGES:
        monkeypatch.setattr(spare_plans, "_spares", MemoryCache(8))
        fresh.append(sideslip.run(SCENARIO, change).data)
    order = np.random.default_rng(0).integers(len(CHANGES), size=40)
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda i: sideslip.run(SCENARIO, CHANGES[i]), order))
    for i, run in zip(order, runs, strict=True):
        np.testing.assert_array_equal(run.data, fresh[i])


def test_each_system_keeps_its_own_values():
    first, second, third = chain(u=2.0), chain(u=4.0, k=8.0), chain(u=2.0, gain=4.0)
    for _ in range(2):
        assert last_row(first) == [2, 0.5, 2]
        assert last_row(second) == [4, 2, 0.5]
        assert last_row(third) == [2, 0.5, 0.5]


def test_a_failed_run_leaves_the_next_one_alone():
    assert last_row(chain()) == [1, 1, 1]
    with pytest.raises(sideslip.SimulationError):
        last_row(chain(u=0.0))
    assert last_row(chain(u=2.0)) == [2, 0.5, 2]


def test_a_run_may_start_within_another():
    inner = []
    outer = chain(u=2.0).run(
        0.01, record=["a.u", "a.y", "b.y"], progress=lambda _: inner.append(last_row(chain(u=4.0)))
    )
    assert inner[-1] == [4, 0.25, 4]
    assert outer["b.y"].tolist() == [2] * 11
