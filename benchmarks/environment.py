"""The Gymnasium environment: steps of 10 ms in a second of CPU time, resets included.

An episode is 10 s of `eight_dof` at a 1 ms step, with four observations, a yaw moment that passes
through a delayed actuator, a reward, and a random mass and friction. The best of five is taken.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import sideslip
from common import Line, best_times, show

SCENARIO = {
    "duration": 10,
    "vehicle": "omar_suv",
    "manoeuvre": {"type": "sine", "speed": "80 km/h", "amplitude": "3 deg"},
    "actuators": {"yaw_moment": {"delay": "30 ms", "time_constant": "50 ms"}},
}
STEPS, EPISODES = 1000, 3


def measure() -> Iterator[Line]:
    env = sideslip.environment(
        SCENARIO,
        observations=["yaw_rate", "sideslip", "vx", "steer_driver"],
        actions={"yaw_moment_cmd": "-2:2 kN.m"},
        reward=lambda simulation: -(simulation["sideslip"] ** 2),
        random={"vehicle.mass": "normal(1700, 3%)", "road.mu": "uniform(0.7, 1)"},
    )
    actions = list(np.random.default_rng(0).uniform(-1, 1, (STEPS, 1)).astype(np.float32))

    def episodes() -> None:
        for seed in range(EPISODES):
            env.reset(seed=seed)
            for action in actions:
                env.step(action)

    def plain_runs() -> None:
        for _ in range(EPISODES):
            sideslip.run(SCENARIO)

    stepped, plain = best_times(episodes, plain_runs)
    rate = STEPS * EPISODES / stepped
    detail = f"an episode takes {stepped / plain:.1f} times as long as `sideslip.run`"
    yield Line("Environment: steps of 10 ms", rate, "/s", ("at least", 20_000), detail)


if __name__ == "__main__":
    show(measure())
