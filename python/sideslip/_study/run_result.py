"""The result of a scenario's run, and the files that keep it."""

from __future__ import annotations

import contextlib
import json
import math
import numbers
import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError, SideslipWarning
from sideslip._base.files import write_text
from sideslip._io.output import check_overwrite, with_checksum
from sideslip._master.result import Result
from sideslip._scenario.load import Scenario
from sideslip._scenario.metric import Metric
from sideslip._scenario.resolved import ResolvedScenario
from sideslip._scenario.stored import stored, unsaved_code

RUN_FILES = ("scenario.toml", "signals.csv", "metrics.json")


class Run(Result):
    """The signals of a scenario's run, with its metrics and the scenario that repeats it.

    `sideslip.run` makes it.

    Attributes
    ----------
    name : str
        The controller's name.
    warnings : list of str
        What looked wrong, before and after the run.
    error : str or None
        Why the run stopped early, if it did.
    resolved : object or None
        The frozen scenario behind the run; None for an SSP. Of its attributes, `vehicle` (the true
        one) and `rig` (what the controller was designed for) are public.
    """

    name: str
    warnings: list[str]
    error: str | None = None
    resolved: ResolvedScenario | None = None
    _source: Scenario
    _definitions: Sequence[Metric] = ()
    _settings: dict[str, Any]
    """What the stored scenario has beyond the resolved one."""
    _out_of_range = ""
    """The warning that the run left its plant's range of validity, if it did."""
    _remark = "Running this file repeats the run."

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """Summary numbers by name, in SI units."""
        usable = (each for each in self._definitions if len(self) and not each.missing(self))
        values = {each.name: self._evaluate(each) for each in usable}
        return {name: value for name, value in values.items() if value is not None}

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """The scenario with every default and unit worked out, as a dict that `run` takes."""
        return (stored(self.resolved) if self.resolved else {}) | self._settings

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write signals.csv, metrics.json and scenario.toml.

        Parameters
        ----------
        folder : path
            It is made if need be. Only an earlier, untouched result in it is replaced.
        """
        import tomli_w

        folder, remark = Path(folder), self._remark
        check_overwrite(folder, RUN_FILES, self._source.files())
        if self.resolved and (unsaved := ", ".join(unsaved_code(self.resolved))):
            remark = f"This file cannot repeat the run, as no file defines {unsaved}."
            remedy = "Put the code in a .py file, and name it as file.py:name."
            warnings.warn(f"{folder / RUN_FILES[0]}: {remark} {remedy}", SideslipWarning, 2)
        toml = tomli_w.dumps(self.scenario)
        # So that a kill or a full disk never leaves the files of two runs side by side.
        for name in RUN_FILES[1:]:
            with contextlib.suppress(OSError):  # Writing reports it.
                (folder / name).unlink()
        write_text(folder / "scenario.toml", with_checksum(toml, remark))
        self.to_csv(folder / "signals.csv")
        finite = {name: v if math.isfinite(v) else None for name, v in self.metrics.items()}
        failure = {"error": self.error} if self.error else {}
        write_text(folder / "metrics.json", json.dumps(finite | failure, indent=2) + "\n")

    def _evaluate(self, definition: Metric) -> bool | float | None:
        where = f"{self._source.source}: metrics: {definition.name}"
        try:
            value: object = definition(self)
        except Exception as error:
            if self.error:
                return None  # The part of the run that it reads may be missing.
            raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
        if isinstance(value, np.generic | np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, numbers.Real | None):
            raise InputError(f"{where} returned {value!r:.60}. Return one number, or None.")
        return value if isinstance(value, int | None) else float(value)


def given_scenario(run: Run) -> Scenario:
    """The scenario as the user gave it."""
    return run._source
