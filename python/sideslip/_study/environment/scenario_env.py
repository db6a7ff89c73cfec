"""Gymnasium's interface on a scenario's simulation."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from sideslip._base.errors import InputError
from sideslip._base.units import UnitError, to_si
from sideslip._master.clock import Clock, seconds
from sideslip._master.simulation import Simulation
from sideslip._scenario.load import Scenario
from sideslip._study.run import ScenarioSimulation, start
from sideslip._study.run_result import Run
from sideslip._study.search.space import Range, read_ranges
from sideslip._study.sweep.values import read_distribution

_LARGEST = float(np.finfo(np.float32).max)


class ScenarioEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """What `sideslip.environment` returns, and documents."""

    def __init__(
        self,
        base: Scenario,
        observations: Sequence[str],
        actions: Mapping[str, object],
        reward: Callable[[Simulation], float],
        terminate: Callable[[Simulation], bool] | None,
        period: float | str,
        random: Mapping[str, object],
    ) -> None:
        again = (base, observations, actions, reward, terminate, period, random)
        self.spec = EnvSpec("sideslip/Scenario-v0", functools.partial(ScenarioEnv, *again))
        self._observed = [observations] if isinstance(observations, str) else list(observations)
        if not (self._observed and actions):
            raise InputError("give at least one signal in observations and one range in actions.")
        if not callable(reward) or not (terminate is None or callable(terminate)):
            raise InputError("reward and terminate: give functions that take the simulation.")
        self._base, self._reward, self._terminate, self._period = base, reward, terminate, period
        self._quantiles = {}
        for key, spec in random.items():
            try:
                self._quantiles[key] = read_distribution(spec)
            except ValueError as error:
                raise InputError(f"random: {key}: {error}") from None

        # A first start refuses a wrong name or unit now, and not in the middle of training.
        self._start({key: quantile(0.5) for key, quantile in self._quantiles.items()})
        with self._simulation as trial:
            self._commands = [_command(trial, each) for each in read_ranges(actions, "actions")]
            self._observe()
        self._running = False
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (len(self._observed),))
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self._commands),))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Draw the random keys, apply the overrides in `options`, and start an episode."""
        super().reset(seed=seed)
        self.close()
        drawn: dict[str, object] = {"seed": int(self.np_random.integers(2**31))}
        for key, quantile in self._quantiles.items():
            drawn[key] = quantile(self.np_random.uniform(1e-16, 1 - 1e-15))
        drawn |= options or {}
        self._start(drawn)
        return self._observe(), {"overrides": drawn}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Hold the action for one period. One outside -1 to 1 is clipped."""
        if not self._running:
            raise InputError("no episode is running. Call reset first.")
        simulation, shares = self._simulation, np.asarray(action, float).ravel().tolist()
        if len(shares) != len(self._commands) or math.isnan(sum(shares)):
            raise InputError(
                f"the action is {action!r:.80}. Give {len(self._commands)} numbers from -1 to 1."
            )
        for (name, middle, half), share in zip(self._commands, shares, strict=True):
            simulation.set(name, middle + half * min(max(share, -1.0), 1.0))
        simulation.step(self._steps)
        self._remaining -= self._steps
        terminated = bool(self._terminate and self._terminate(simulation))
        reward = float(self._reward(simulation))
        return self._observe(), reward, terminated, self._remaining <= 0, {}

    def result(self) -> Run:
        """The signals and metrics of the present episode, so far."""
        return self._simulation.result()

    def close(self) -> None:
        """Free the FMUs. `result` still works."""
        if self._running:
            self._running = False
            self._simulation.close()

    def _start(self, overrides: Mapping[str, object]) -> None:
        simulation = start(self._base, overrides)
        assert isinstance(simulation, ScenarioSimulation)
        self._simulation, prepared = simulation, simulation._prepared
        clock = Clock(prepared.system.step, 0.0)
        self._steps = clock.ticks(seconds(self._period, "period"), "period")
        self._remaining = clock.ticks(prepared.duration, "duration")
        self._running = True

    def _observe(self) -> np.ndarray:
        return np.array([*map(self._simulation.__getitem__, self._observed)], np.float32)


def _command(simulation: Simulation, given: object) -> tuple[str, float, float]:
    """The name of a command, and the middle and half the width of its range in SI units."""
    if not isinstance(given, Range):
        raise InputError(f"actions: {given} is no range. Write it like (-1, 1) or '-2:2 deg'.")
    ends = []
    for end in given.extremes():
        try:
            ends.append(to_si(end, simulation._column(given.key).unit))
        except UnitError as error:
            raise InputError(f"actions: {given.key}: {error}") from None
        simulation.set(given.key, ends[-1])
    return given.key, (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2
