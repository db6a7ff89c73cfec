"""`environment`, which imports Gymnasium only when it is called."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from sideslip._base.errors import SideslipError
from sideslip._master.simulation import Simulation
from sideslip._scenario.load import ScenarioLike, load_scenario

if TYPE_CHECKING:
    from sideslip._study.environment.scenario_env import ScenarioEnv


def environment(
    scenario: ScenarioLike,
    overrides: Mapping[str, object] | None = None,
    *,
    observations: Sequence[str],
    actions: Mapping[str, object],
    reward: Callable[[Simulation], float],
    terminate: Callable[[Simulation], bool] | None = None,
    period: float | str = 0.01,
    random: Mapping[str, object] | None = None,
) -> ScenarioEnv:
    """Make a Gymnasium environment of a scenario. This needs the extra ``learn``.

    An episode is a run of the whole loop, as `start` gives it, and is truncated at the scenario's
    duration. Each has its own sensor noise. ``reset(options=...)`` takes further overrides.

    Parameters
    ----------
    scenario : str, path or dict
        A file, a shipped name, or the tables of a scenario.
    overrides : dict, optional
        Dotted keys and their values, for all episodes.
    observations : list of str
        The signals that the agent sees, in SI units.
    actions : dict
        The commands that the agent sets, and their ranges, as ``(low, high)`` or ``"-2:2 deg"``.
        An action from -1 to 1 spans its range, and passes through the actuator.
    reward : callable
        Takes the `Simulation` after a step, and returns that step's reward.
    terminate : callable, optional
        Takes the same, and returns whether the episode ends early.
    period : float or str, default 0.01
        The time from one action to the next: a whole number of the scenario's steps.
    random : dict, optional
        Dotted keys and their distributions, as for `sweep`. Each reset draws them anew, and
        returns the draws in its ``info`` under ``"overrides"``.

    Returns
    -------
    gymnasium.Env
        Its method ``result()`` gives the present episode as a `Run`.

    Examples
    --------
    >>> env = sideslip.environment(
    ...     "standard/fmvss126",
    ...     {"controller": "none"},
    ...     observations=["yaw_rate", "sideslip"],
    ...     actions={"yaw_moment_cmd": "-5:5 kN.m"},
    ...     reward=lambda simulation: -simulation["sideslip"] ** 2,
    ... )
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step([0.5])
    >>> float(env.result()["yaw_moment_cmd"][0])
    2500.0
    """
    if importlib.util.find_spec("gymnasium") is None:
        raise SideslipError("an environment needs Gymnasium. Run: pip install 'sideslip[learn]'")
    from sideslip._study.environment.scenario_env import ScenarioEnv

    base = load_scenario(scenario, overrides)
    return ScenarioEnv(base, observations, actions, reward, terminate, period, random or {})
