"""The outcome of a standard test."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sideslip._display import Displayable
from sideslip._io.output import SIGNATURE, check_overwrite, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sideslip._study.run_result import Run

VERDICT_FILE = "assessment.json"

Row = dict[str, Any]
"""A row of a table of results: numbers, flags and texts by their column's name."""


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Assessment(Displayable):
    """A test's verdict and the runs behind it. Values are SI; NaN was not measurable.

    Parameters
    ----------
    test, scenario, controller : str
        Their names.
    criteria : list of dict
        Each has a `name`, the worst `value`, a `relation` ("<=" or ">="), a `limit` and `passed`.
    metrics : dict
        The test's results by name.
    runs : list of dict
        A row per run: what was asked, what was measured, `passed`, and the `failure` that made it
        void, if any.
    results : list of Run
        The signals of each row of `runs`.
    warnings : list of str
        What weakens the verdict, such as linear tyres.
    """

    test: str
    scenario: str
    controller: str
    criteria: list[Row]
    metrics: dict[str, float]
    runs: list[Row]
    results: list[Run]
    warnings: list[str]

    @property
    def passed(self) -> bool:
        """Whether every criterion holds."""
        return all(criterion["passed"] for criterion in self.criteria)

    def plot(self) -> Figure:
        """Draw the test's main figure, such as each run's result against its limit.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``.
        """
        return self._figure()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write everything but the signals to assessment.json.

        Parameters
        ----------
        folder : path
            It is made if need be.
        """
        check_overwrite(Path(folder), [VERDICT_FILE])
        content = {"origin": SIGNATURE, "passed": self.passed} | vars(self)
        del content["results"]
        write_json(Path(folder) / VERDICT_FILE, content)

    def __repr__(self) -> str:
        verdict = "pass" if self.passed else "fail"
        return f"<Assessment {self.test}, controller {self.controller}: {verdict}>"
