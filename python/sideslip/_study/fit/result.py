"""The result of a fit, and the files that keep it."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sideslip._base.files import write_text
from sideslip._display import Displayable
from sideslip._io.output import check_overwrite, with_checksum
from sideslip._scenario.load import Scenario
from sideslip._scenario.paths import map_paths
from sideslip._study.metrics import MOVING, resolved_of, rms
from sideslip._study.run_result import Run
from sideslip._vehicle.vehicle import Vehicle

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STRONG_CORRELATION = 0.9

PartErrors = dict[str, dict[str, dict[str, float]]]


class FittedValue(NamedTuple):
    """One key of a fit, in SI units."""

    value: float
    standard_error: float | None
    unit: str
    start: float
    status: str


@dataclasses.dataclass(frozen=True, repr=False)
class LogReplay:
    """The free runs of one whole log. `signals` were fitted, up to `until`."""

    scenario: Scenario
    until: float
    signals: tuple[str, ...]
    before: Run
    after: Run

    def errors(self) -> PartErrors:
        """By part and signal, the RMS of the signal and of its errors before and after."""
        found: PartErrors = {}
        resolved = resolved_of(self.after)
        parts = {
            "fitted": (-1e-9, self.until),
            "held_out": (self.until, resolved.settings.duration),
        }
        for part, (start, end) in parts.items():
            for name in self.signals:
                errors: dict[str, float] = {}
                for label, run in (("before", self.before), ("after", self.after)):
                    times, values = resolved_of(run).measured[name]
                    used = (times > start) & (times <= end)
                    if name == "sideslip" and "speed_target" in resolved.signals:
                        used &= abs(np.interp(times, *resolved.signals["speed_target"])) > MOVING
                    if used.any() and len(run):
                        simulated = np.interp(times[used], run.time, run[name])
                        errors["signal"] = rms(values[used])
                        errors[label] = rms(simulated - values[used])
                if len(errors) == 3:
                    found.setdefault(part, {})[name] = errors
        return found


class Fit(Displayable):
    """A vehicle that was fitted to logs, with how far it can be trusted.

    `sideslip.fit` makes it.

    Attributes
    ----------
    vehicle : Vehicle
        With the fitted values.
    parameters : dict
        By key, a named tuple of `value`, `standard_error`, `unit`, `start` and `status`. The status
        is "fitted" or "poorly determined"; "undetermined" or "on a bound", with no standard error;
        or "unchanged" for a key that the logs give no reason to change.
    correlations : dict of dict
        The correlation coefficient of each pair of the keys that were changed.
    errors : list of dict
        For each log, by part ("fitted", "held_out") and by signal: the RMS of the "signal", and
        that of the free run's error "before" and "after" the fit.
    scenarios : list of dict
        For each log, the scenario that replays it with the fitted values.
    runs : list of Run
        Those replays.
    warnings : list of str
        What looks wrong.
    """

    def __init__(
        self,
        parameters: dict[str, FittedValue],
        correlations: dict[str, dict[str, float]],
        replays: list[LogReplay],
        given: list[Scenario],
    ) -> None:
        self.parameters, self.correlations = parameters, correlations
        self.vehicle: Vehicle = resolved_of(replays[0].after).vehicle
        self.errors = [replay.errors() for replay in replays]
        self.scenarios = [replay.scenario.data for replay in replays]
        self.runs = [replay.after for replay in replays]
        self.warnings: list[str] = []
        self._replays, self._given = replays, given

    def __repr__(self) -> str:
        changed = sum(each.status != "unchanged" for each in self.parameters.values())
        return f"<Fit of {changed} keys to {', '.join(each.name for each in self._given)}>"

    def plot(self) -> Figure:
        """Draw the first log's signals, with the free runs before and after the fit.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``.
        """
        return self._figure()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write vehicle.toml, fit.json and scenario.toml; for more logs, scenario_2.toml and so on.

        Parameters
        ----------
        folder : path
            It is made if need be. Only an earlier, untouched result in it is replaced.
        """
        import tomli_w

        folder = Path(folder)
        check_output(folder, self._given)
        with contextlib.suppress(OSError):  # So that a kill never leaves the files of two fits.
            (folder / "fit.json").unlink()
        vehicle = self.vehicle.model_dump(exclude_unset=True)
        vehicle |= self.scenarios[0].get("vehicle", {})
        names = ", ".join(scenario.name for scenario in self._given)
        text = tomli_w.dumps({"description": f"Fitted to {names}", **vehicle})
        write_text(folder / "vehicle.toml", with_checksum(text, "fit.json has the errors."))
        for name, data in zip(_scenario_files(len(self.runs)), self.scenarios, strict=True):
            text = tomli_w.dumps(_beside(data, vehicle, folder))
            write_text(folder / name, with_checksum(text, "It replays the log as fitted."))
        logs = [
            {"scenario": given.source, "until": replay.until, "rms": errors}
            for given, replay, errors in zip(self._given, self._replays, self.errors, strict=True)
        ]
        content = {
            "parameters": {name: each._asdict() for name, each in self.parameters.items()},
            "correlations": self.correlations,
            "logs": logs,
            "warnings": self.warnings,
        }
        write_text(folder / "fit.json", json.dumps(content, indent=2) + "\n")


def log_replays(fit: Fit) -> list[tuple[Scenario, LogReplay]]:
    """For each log: its scenario as the user gave it, and its free runs."""
    return list(zip(fit._given, fit._replays, strict=True))


def strong_correlations(fit: Fit) -> list[tuple[str, str, float]]:
    """The pairs of keys that the logs can hardly tell apart, strongest first."""
    pairs = [(a, b, r) for a, row in fit.correlations.items() for b, r in row.items() if a < b]
    return sorted((p for p in pairs if abs(p[2]) > _STRONG_CORRELATION), key=lambda p: -abs(p[2]))


def check_output(folder: Path, scenarios: list[Scenario]) -> None:
    """Refuse a folder in which a fit would overwrite its inputs or a user's files."""
    inputs = [path for scenario in scenarios for path in (Path(scenario.source), *scenario.files())]
    names = ["vehicle.toml", *_scenario_files(len(scenarios)), "fit.json"]
    check_overwrite(folder, names, inputs)


def _scenario_files(count: int) -> list[str]:
    return ["scenario.toml", *(f"scenario_{n}.toml" for n in range(2, count + 1))]


def _beside(data: dict[str, Any], vehicle: dict[str, float], folder: Path) -> dict[str, Any]:
    """The scenario as a file beside vehicle.toml."""
    data = copy.deepcopy(data)
    # Paths that stay inside the project are relative, so that it can be moved as a whole.
    project = folder.resolve().parent

    def relative(path: str) -> str:
        is_near = Path(path).is_absolute() and Path(path).resolve().is_relative_to(project)
        return os.path.relpath(Path(path).resolve(), folder.resolve()) if is_near else path

    map_paths(data, relative)
    if "vehicle" in data and data["vehicle"].keys() >= vehicle.keys():
        own = {key: value for key, value in data["vehicle"].items() if vehicle.get(key) != value}
        data["vehicle"] = {"base": "vehicle.toml", **own}
    return data
