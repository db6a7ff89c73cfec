"""Seeded, plausible scenarios over every plant, controller, manoeuvre and vehicle.

`SIDESLIP_RANDOM_SCENARIOS=2520 pytest tests/scenario/test_random.py` runs the whole campaign.
"""

import itertools
import os
import random
import re
import warnings

import numpy as np
import pytest

import sideslip
from sideslip._control.catalogue import CONTROLLERS
from sideslip._vehicle.catalogue import MANOEUVRES
from sideslip._vehicle.parameters import shipped_vehicles
from sideslip._vehicle.plants import LINEAR_PLANTS, PLANTS

COUNT = int(os.environ.get("SIDESLIP_RANDOM_SCENARIOS", "60"))
COMBINATIONS = list(itertools.product(PLANTS, ["none", *CONTROLLERS], MANOEUVRES))
random.Random(0).shuffle(COMBINATIONS)

HONEST_REFUSALS = re.compile(
    r"which nothing supplies\. Use a plant that has it"  # Such as roll, on a plant in the plane.
    r"|critical speed"
)


def draw(seed):
    """Successive seeds cover each plant, controller and manoeuvre with each other."""
    rng = random.Random(seed)
    plant, controller, manoeuvre = COMBINATIONS[seed % len(COMBINATIONS)]
    speed, mu = rng.uniform(1, 60), rng.uniform(0.1, 1.2)
    keys = {"type": manoeuvre, "speed": speed, "hold_speed": rng.random() < 0.5}
    if manoeuvre == "circle":
        keys["radius"] = max(speed**2 / (rng.uniform(0.1, 2) * mu * 9.81), 10)
    elif manoeuvre == "path":
        keys["points"] = [[2 * speed * i + 10 * i, rng.uniform(-2, 2) * (i > 1)] for i in range(6)]
    elif manoeuvre not in ("straight", "double_lane_change", "replay"):
        # From gentle to several times what the road can give.
        angle = rng.uniform(0.1, 4) * mu * 9.81 * 3 / speed**2
        keys["amplitude"] = rng.choice([-1, 1]) * min(angle, 0.6)

    def actuator(limit):
        delay = rng.choice([0, rng.randrange(401) / 1000])
        lag = rng.choice([0, rng.uniform(0, 0.1)])
        limited = {"limit": rng.uniform(0.2, 1) * limit, "rate_limit": rng.uniform(2, 20) * limit}
        return {"delay": delay, "time_constant": lag, **rng.choice([{}, limited, limited])}

    noise = {"noise": rng.uniform(0, 0.005), "delay": rng.randrange(30) / 1000}
    return {
        "duration": 6,
        "record_step": 0.01,
        "seed": seed,
        "coupling": rng.choice(["gauss_seidel", "gauss_seidel", "jacobi"]),
        "vehicle": rng.choice(list(shipped_vehicles())),
        "plant": plant,
        "road": {"mu": rng.choice([mu, mu, mu, [mu, max(mu / 3, 0.1)] * 2])},
        "manoeuvre": keys,
        "controller": controller,
        "actuators": {"steer": actuator(0.1), "brake": actuator(3000), "yaw_moment": actuator(1e4)},
        "sensors": rng.choice([{}, {"yaw_rate": noise}]),
    }


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_scenario_runs_or_says_why_not(seed, record_property):
    scenario = draw(seed)
    try:
        with warnings.catch_warnings(action="ignore", category=sideslip.SideslipWarning):
            result = sideslip.run(scenario)
    except sideslip.InputError as error:
        record_property("outcome", f"refused: {error}")
        assert HONEST_REFUSALS.search(str(error)), error
        return
    except sideslip.SimulationError as error:
        # Tyres that never saturate let an unstable loop grow without bound.
        record_property("outcome", f"stopped: {error}")
        assert scenario["plant"] in LINEAR_PLANTS, error
        assert error.component and error.time > 0
        assert np.isfinite(error.result.data).all()
        return
    record_property("outcome", "ran")
    assert result.time[-1] == scenario["duration"]
    assert np.isfinite(result.data).all()
    assert np.isfinite(list(result.metrics.values())).all()
    if scenario["plant"] not in LINEAR_PLANTS:
        grip = np.max(scenario["road"]["mu"]) * 9.81
        # Landing from a hop loads the tyres beyond the weight, but not for long.
        assert np.percentile(np.hypot(result["ax"], result["ay"]), 90) < 1.3 * grip
