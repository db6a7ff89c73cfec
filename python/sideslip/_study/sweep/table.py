"""The result of a sweep: one row per run."""

from __future__ import annotations

import csv
import json
import math
import os
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sideslip._base.errors import InputError, SideslipError, suggest
from sideslip._base.files import atomic_write
from sideslip._display import Displayable
from sideslip._master.result import Result, UnknownSignalError
from sideslip._scenario.load import Scenario
from sideslip._study.sweep.matrix import RunMatrix
from sideslip._study.sweep.values import si_unit
from sideslip._study.sweep.worker import UNITS_FILE, Outcome

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class _Column:
    """Numbers take eight bytes a row, and stay flags or integers if all of them are."""

    def __init__(self, rows: int) -> None:
        self.numbers = array("d", [math.nan]) * rows
        self.texts: dict[int, str] = {}
        self.kind: type = bool

    def set(self, row: int, value: float | str) -> None:
        if isinstance(value, float):
            self.numbers[row], self.kind = value, float
        elif isinstance(value, str) or abs(value) > 2**53:
            self.texts[row] = str(value)
        else:
            self.numbers[row] = value
            if self.kind is bool and not isinstance(value, bool):
                self.kind = int

    def cell(self, row: int) -> float | str | None:
        if row in self.texts:
            return self.texts[row]
        return None if math.isnan(self.numbers[row]) else self.kind(self.numbers[row])

    def values(self) -> np.ndarray:
        if self.texts or self.kind is str:
            return np.array([_text(self.cell(row)) for row in range(len(self.numbers))], object)
        numbers = np.array(self.numbers)
        return numbers if np.isnan(numbers).any() else numbers.astype(self.kind)


class Sweep(Displayable):
    """The table that `sweep` returns, with one row for each run.

    It works like a data frame: ``table[name]`` is a column, `len` counts the runs, and iteration
    gives the names. The columns are ``run``, what was varied, ``status`` ("ok" or "failed"), the
    metrics, ``out_of_range`` (whether the run left its plant's range of validity), ``error``,
    ``warnings`` and, if signals were kept, ``folder``. Numbers are in SI units, and a missing one
    is NaN.

    Attributes
    ----------
    name : str
        The scenario's name.
    folder : pathlib.Path or None
        The output folder.
    reused : int
        How many rows came from an earlier sweep in the same folder.
    units, display_units : dict
        The SI unit of each column, and the unit in which each varied key was written.
    cases, grid, random : dict
        What was varied: the overrides of each case, the values of each key of the grid, and the
        distribution of each random key.
    samples, seed : int
        The number of random samples, and their seed.
    """

    _scenario: Scenario | None = None

    def __init__(
        self, name: str, matrix: RunMatrix, folder: Path | None, keep_signals: bool
    ) -> None:
        self.name, self.folder, self.reused = name, folder, 0
        self.display_units = matrix.units()
        self.units = {key: si_unit(unit) for key, unit in self.display_units.items()}
        self.cases, self.grid, self.random = matrix.cases, matrix.grid, matrix.random
        self.samples, self.seed = matrix.samples, matrix.seed
        self._rows = len(matrix)
        self._varied = {name: _Column(len(self)) for name in ("run", *next(iter(matrix)).cells)}
        self._metrics: dict[str, _Column] = {}
        self._first_seen: dict[str, tuple[int, int]] = {}
        self._notes = {
            name: _Column(len(self))
            for name in ("status", "out_of_range", "error", "warnings", *["folder"] * keep_signals)
        }
        for name, column in self._notes.items():
            column.kind = bool if name == "out_of_range" else str

    @property
    def metrics(self) -> tuple[str, ...]:
        """The names of the metrics' columns."""
        # In the order of the rows, not of their arrival, which the workers decide.
        return tuple(sorted(self._metrics, key=self._first_seen.__getitem__))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all columns."""
        status, *notes = self._notes
        return (*self._varied, status, *self.metrics, *notes)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns():
            raise UnknownSignalError(
                f"The sweep has no column {name!r:.200}. {suggest(str(name), self.names)}"
            )
        return self._columns()[name].values()

    def __contains__(self, name: object) -> bool:
        return name in self._columns()

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        failed = len(self._notes["error"].texts)
        return f"<Sweep of {self.name}: {len(self)} runs, {failed} failed>"

    def keys(self) -> tuple[str, ...]:
        """The names of all columns, so that ``dict(sweep)`` works.

        Returns
        -------
        tuple of str
        """
        return self.names

    def plot(self, metrics: Sequence[str] | str = ()) -> Figure:
        """Draw metrics over what was varied, as lines, maps, bars or distributions.

        Parameters
        ----------
        metrics : str or sequence of str, optional
            By default your own metrics, and the most telling of those that vary.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``.
        """
        return self._figure(metrics)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Iterate over the runs.

        Returns
        -------
        iterator of dict
            The cells of each row by name, with None for a missing one.
        """
        columns = [(name, self._columns()[name]) for name in self.names]
        return ({name: column.cell(row) for name, column in columns} for row in range(len(self)))

    def signals(self, run: int) -> Result:
        """The signals of one run, if the sweep kept them.

        Parameters
        ----------
        run : int
            The run's number. The first is 1.

        Returns
        -------
        Result
        """
        if self.folder is None or "folder" not in self._notes:
            raise InputError("the sweep kept no signals. Run it with keep_signals=True.")
        if run not in range(1, len(self) + 1):
            raise InputError(f"there is no run {run!r:.40}. Runs count from 1 to {len(self)}.")
        if not (name := self._notes["folder"].cell(run - 1)):
            raise InputError(f"run {run} has no signals: {self._notes['error'].cell(run - 1)}")
        folder = self.folder / str(name)
        units = json.loads((folder / UNITS_FILE).read_bytes())
        rows = (folder / "signals.csv").read_bytes().splitlines()[1:]
        data = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(units)))
        return Result(list(units), data, units)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row of names, then a row per run at full precision.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        write_table(Path(path), self.names, self.rows())

    def to_pandas(self) -> pandas.DataFrame:
        """Convert the table for pandas, which must be installed.

        Returns
        -------
        pandas.DataFrame
            Its index is the run's number.
        """
        try:
            import pandas
        except ImportError:
            raise SideslipError("to_pandas needs pandas. Run: pip install pandas") from None
        return pandas.DataFrame(dict(self)).set_index("run")

    def _columns(self) -> dict[str, _Column]:
        return self._varied | self._metrics | self._notes

    def _record(
        self, row: int, cells: Mapping[str, float | str], outcome: Outcome, folder: str
    ) -> None:
        for name, value in {"run": row + 1, **cells}.items():
            self._varied[name].set(row, value)
        for place, (name, value) in enumerate(outcome.metrics.items()):
            if name in self._varied or name in self._notes:
                raise InputError(f"metrics: '{name}' is another column's name. Rename the metric.")
            if name not in self._metrics:
                self._metrics[name] = _Column(len(self))
            self._metrics[name].set(row, value)
            self._first_seen[name] = min(self._first_seen.get(name, (row, place)), (row, place))
        self.units |= outcome.units
        self._notes["out_of_range"].set(row, outcome.out_of_range)
        notes = {
            "status": "ok" if outcome.kind == "ok" else "failed",
            "error": outcome.error or ("" if outcome.kind == "ok" else "the run failed."),
            "warnings": " ".join(outcome.warnings),
            "folder": folder,
        }
        for name, text in notes.items():
            if text:
                self._notes[name].set(row, text)


def given_scenario(table: Sweep) -> Scenario | None:
    """The scenario as the user gave it, if `sweep` made the table."""
    return table._scenario


def _text(value: float | str | None) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)


def write_table(
    path: Path, names: Sequence[str], rows: Iterable[Mapping[str, float | str | None]]
) -> None:
    """Write a CSV file of these columns. A row may lack some."""
    with (
        atomic_write(path) as partial,
        partial.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_csv_cell, names))
        writer.writerows([_csv_cell(row.get(name)) for name in names] for row in rows)


def _csv_cell(value: float | str | None) -> str:
    """Text stays on its line, and a spreadsheet does not run it as a formula."""
    if isinstance(value, str):
        return re.sub(r"^(?=\s*[=+\-@]|\t)", "'", re.sub(r"[\r\n]+", " ", value))
    return _text(value)
