"""Running an estimator on a measured drive, with no plant."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from sideslip._base.errors import InputError, SimulationError
from sideslip._base.files import write_text
from sideslip._base.schema import validate
from sideslip._blocks.block import Block
from sideslip._io.output import SIGNATURE, check_overwrite
from sideslip._master.result import Result
from sideslip._progress import Progress, notebook_progress
from sideslip._scenario.controllers import choose
from sideslip._scenario.load import Scenario, ScenarioLike, load_scenario
from sideslip._scenario.models import scenario_vehicle
from sideslip._scenario.parts import LoopPart
from sideslip._scenario.replay import replay
from sideslip._scenario.routing import true_signal
from sideslip._scenario.schema import Settings
from sideslip._signals import SIGNALS, per_wheel
from sideslip._study import drive_log
from sideslip._study.metrics import MOVING, rms
from sideslip._study.run import warn_all
from sideslip._vehicle.rig import Rig

ESTIMATE_FILES = ("metrics.json", "signals.csv")

_WITHHELD = frozenset(["sideslip", "vy", *per_wheel("slip_angle")])
"""What an estimator is there to find. It is only ever compared with."""
_DEFAULT_PERIOD = 0.01


class Estimate(Result):
    """The logged signals and the estimator's outputs, at each of its samples.

    `sideslip.estimate` makes it.

    Attributes
    ----------
    name : str
        The estimator's name.
    inputs, outputs : tuple of str
        The logged signals that are wired to the estimator, and the signals that it writes.
    metrics : dict of str to float
        ``rms_error_NAME``, in SI units, for each logged signal that is estimated and not read.
    warnings : list of str
        What looks wrong in the logs.
    error : str or None
        Why the estimator stopped early, if it did.
    """

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    metrics: dict[str, float]
    warnings: list[str]
    error: str | None = None
    _scenario: Scenario

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write signals.csv and metrics.json.

        Parameters
        ----------
        folder : path
            It is made if need be. Only an earlier result in it is replaced.
        """
        check_overwrite(Path(folder), ESTIMATE_FILES, self._scenario.files())
        failure = {"error": self.error} if self.error else {}
        text = json.dumps({"note": SIGNATURE, **self.metrics, **failure}, indent=2)
        write_text(Path(folder, "metrics.json"), text + "\n")
        self.to_csv(Path(folder, "signals.csv"))


def given_scenario(found: Estimate) -> Scenario:
    """The scenario as the user gave it."""
    return found._scenario


def estimate(
    scenario: ScenarioLike,
    overrides: Mapping[str, object] | None = None,
    *,
    progress: Progress | None = None,
) -> Estimate:
    """Run the scenario's estimator, `ekf` by default, on its logs. This writes no files.

    The estimator reads ``[measured]`` and ``[signals]`` sample by sample, as it would in the car.
    The sideslip, the lateral speed and the slip angles are only ever compared with.

    Parameters
    ----------
    scenario : path, str or dict
        A scenario with a vehicle and logs, such as the one that `sideslip.fit` writes. Without a
        `duration` the estimator runs to the end of the logs.
    overrides : dict, optional
        Values by dotted key, as in ``{"estimator": "my.py:Observer"}``.
    progress : callable, optional
        Called now and then with the fraction that is done.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> turn = {"steer": "1 deg", "vx": 20, "yaw_rate": 0.11, "ay": 2.2}
    >>> measured = {name: {"value": value} for name, value in turn.items()}
    >>> found = sideslip.estimate({"vehicle": "elmi_suv", "duration": 2, "measured": measured})
    >>> round(float(found["vx_estimate"][-1]))
    20
    """
    with notebook_progress(progress, "Estimating") as progress:
        found = run_estimator(load_scenario(scenario, overrides), progress)
    warn_all(found.warnings)
    return found


def run_estimator(scenario: Scenario, progress: Progress | None = None) -> Estimate:
    """As `estimate`, but the warnings stay in the result."""
    source = scenario.source
    if "system" in scenario.data:
        raise InputError(f"{source}: this needs a vehicle scenario, not an SSP. Give a .toml file.")
    settings = validate(Settings, scenario.data | {"sensor_set": "production"}, source)
    vehicle, _ = scenario_vehicle(settings, settings.plant.model, scenario)
    keys = drive_log.keys_by_signal(settings, source)
    offered = keys.keys() - _WITHHELD
    rig = Rig(
        vehicle,
        speed=0.0,
        step=settings.step,
        sensor_set="production",
        # A real body rolls and pitches, whatever the log holds.
        plant_signals=frozenset(offered | {"roll", "pitch"}),
        sensor_periods=dict.fromkeys(offered, _DEFAULT_PERIOD),
    )
    chosen = choose("estimator", settings, rig, scenario)
    if (part := chosen.part) is None:
        raise InputError(f"{source}: estimator: there is none to run. Name one, such as ekf.")
    feeds = _feeds(part, offered, source)
    units = {true_signal(name): port.unit for name, port in part.inputs.items()}
    for name, port in part.outputs.items():
        units[name] = units[name.removesuffix("_estimate")] = port.unit
    for name, signal in SIGNALS.items():
        units[name] = units[f"{name}_estimate"] = signal.unit
    logs = drive_log.read(keys, units, settings, vehicle, source)
    for name in logs.keys() & part.outputs.keys():
        raise InputError(f"{source}: estimator: its output {name} is logged too. Rename one.")

    inputs = tuple(dict.fromkeys(feeds.values()))
    duration = settings.duration if "duration" in scenario.data else None
    period = _period(part)
    time = drive_log.sample_times([logs[name] for name in inputs], period, duration, source)
    columns = {"time": time} | {name: log.at(time, name in inputs) for name, log in logs.items()}

    def finished(outputs: Result) -> Estimate:
        every = {name: values[: len(outputs)] for name, values in columns.items()}
        every |= {name: outputs[name] for name in part.outputs}
        data = np.column_stack(list(every.values()))
        made = Estimate(list(every), data, {name: units[name] for name in list(every)[1:]})
        made.name, made._scenario = chosen.name, scenario
        made.inputs, made.outputs = inputs, tuple(part.outputs)
        made.metrics = dict(_errors(made, logs))
        implausible = drive_log.plausibility_warnings(logs, time, vehicle)
        made.warnings = [f"{source}: {text}" for text in implausible]
        return made

    try:
        return finished(replay([part], {part.name: feeds}, columns, units, time, period, progress))
    except InputError as error:
        raise InputError(f"{source}: estimator: {error}") from error.__cause__
    except SimulationError as error:
        if error.result is not None:
            error.result = finished(error.result)
            error.result.error = str(error)
        raise


def _feeds(part: LoopPart, offered: set[str], source: str) -> dict[str, str]:
    """The logged signal of each input that has one."""
    feeds = {name: true_signal(name) for name in part.inputs if true_signal(name) in offered}
    if missing := sorted(map(true_signal, part.required - feeds.keys())):
        if withheld := _WITHHELD.intersection(missing):
            raise InputError(
                f"{source}: estimator: it reads {min(withheld)}, which is only ever compared with. "
                "Remove that input."
            )
        raise InputError(
            f"{source}: measured.{missing[0]}: the estimator reads {', '.join(missing)}, which "
            f"the scenario does not log. Add [measured.{missing[0]}] with file and column."
        )
    return feeds


def _period(part: LoopPart) -> float:
    if isinstance(part.source, Block):
        return float(part.source.period)
    return part.period or part.parameters.get("period", _DEFAULT_PERIOD)


def _errors(
    found: Estimate, logs: Mapping[str, drive_log.LoggedSignal]
) -> Iterator[tuple[str, float]]:
    """At the log's own times. A sideslip angle means nothing at standstill, so that is left out."""
    for name, log in logs.items():
        if f"{name}_estimate" not in found or name in found.inputs or not len(found):
            continue
        inside = (log.times >= found.time[0]) & (log.times <= found.time[-1])
        times, measured = log.times[inside], log.values[inside]
        error = np.interp(times, found.time, found[f"{name}_estimate"]) - measured
        if name == "sideslip":
            error = np.remainder(error + np.pi, 2 * np.pi) - np.pi
            if speed := next((key for key in ("vx", "vx_estimate") if key in found), None):
                error = error[abs(np.interp(times, found.time, found[speed])) > MOVING]
        if error.size:
            yield f"rms_error_{name}", rms(error)
