import warnings

import numpy as np
import pytest

import sideslip
from sideslip import InputError
from sweep_kit import SCENARIO

checker = pytest.importorskip("gymnasium.utils.env_checker")

ARGUMENTS = {
    "observations": ["yaw_rate", "yaw_moment"],
    "actions": {"yaw_moment_cmd": "-1:3 kN.m"},
    "reward": lambda simulation: -abs(simulation["yaw_rate"]),
}


def test_gymnasiums_checker_has_no_remark():
    noisy = {"observations": ["yaw_rate_measured"], "random": {"road.mu": "uniform(0.5, 1)"}}
    env = sideslip.environment(SCENARIO, {"sensors.yaw_rate.noise": 0.01}, **ARGUMENTS | noisy)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(env)
    (first, info), (second, other) = env.reset(seed=1), env.reset()
    assert first != second and info["overrides"]["road.mu"] != other["overrides"]["road.mu"]
    assert env.result()["mu_fl"][0] == other["overrides"]["road.mu"]
    env.reset(options={"road.mu": 0.25})
    assert env.result()["mu_fl"][0] == 0.25


def test_an_episode_equals_a_run_with_the_same_command():
    actuator = {"actuators.yaw_moment": {"delay": "40 ms", "limit": 2500}}
    env = sideslip.environment(SCENARIO, actuator, **ARGUMENTS, period="20 ms")
    env.reset(seed=0)
    observations, rewards, terminated, truncated, _ = zip(
        *(env.step([7.0]) for _ in range(10)), strict=True
    )
    command = {"signals.yaw_moment_cmd": {"time": [0, 1], "value": [3000, 3000]}}
    run = sideslip.run(SCENARIO, actuator | command)
    assert np.array(observations)[:, 1].tolist() == [0] + [2500] * 9
    assert np.array_equal(rewards, -np.abs(run["yaw_rate"][2::2]))
    assert truncated == (False,) * 9 + (True,) and not any(terminated)
    assert env.result().metrics == run.metrics


def test_an_episode_may_end_early_and_a_bad_action_is_refused():
    env = sideslip.environment(SCENARIO, **ARGUMENTS, terminate=lambda s: s.time > 0.015)
    with pytest.raises(InputError, match="Call reset"):
        env.step([0])
    env.reset()
    for action in ([np.nan], [0, 0]):
        with pytest.raises(InputError, match="from -1 to 1"):
            env.step(action)
    assert [env.step([0])[2] for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observations": ["yawrate"]}, "Did you mean 'yaw_rate'"),
        ({"observations": []}, "at least one"),
        ({"actions": {"yaw_moment": (-1, 1)}}, "Did you mean 'yaw_moment_cmd'"),
        ({"actions": {"steer_cmd": "-1:1 kg"}}, "does not convert"),
        ({"actions": {"steer_cmd": "1,2,3"}}, "no range"),
        ({"period": "15 ms"}, "period"),
        ({"random": {"road.muu": "uniform(0.5, 1)"}}, "Did you mean 'mu'"),
        ({"random": {"road.mu": "uniform(1, 0.5)"}}, "Swap them"),
        ({"reward": "yaw_rate"}, "give functions"),
    ],
)
def test_bad_input_is_refused_at_once(change, message):
    with pytest.raises(InputError, match=message):
        sideslip.environment(SCENARIO, **ARGUMENTS | change)
