"""The recorded signals of a run."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sideslip._base.errors import InputError, SideslipError, suggest
from sideslip._display import Displayable
from sideslip._io import results
from sideslip._master.recording import SpilledTable

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_VALUES_PER_TEXT_CHUNK = 1 << 16
_VALUES_PER_BINARY_CHUNK = 1 << 22


class UnknownSignalError(InputError, KeyError):
    """A KeyError too, as users of dictionaries and data frames expect."""

    __str__ = InputError.__str__


class Result(Displayable):
    """Recorded signals by name, like a data frame.

    ``result[name]`` is a signal as an array, `len` counts the rows, and iteration gives the names.

    Parameters
    ----------
    names : sequence of str
        The name of each column. The first is ``"time"``.
    data : numpy.ndarray
        One row per instant and one column per name. A long run keeps it on disk.
    units : mapping of str to str, optional
        The unit of each column that has one.
    lags : iterable of (str, str), optional
        The source and target of each connection that delivered its value a step late.

    Attributes
    ----------
    names, units, lags
        As given. `units` has an entry for every name.

    Examples
    --------
    >>> import numpy as np
    >>> result = sideslip.Result(["time", "vx"], np.array([[0, 20], [1, 21.5]]), {"vx": "m/s"})
    >>> result["vx"].tolist(), result.units["vx"], len(result)
    ([20.0, 21.5], 'm/s', 2)
    >>> result.to_csv("signals.csv")
    """

    def __init__(
        self,
        names: Sequence[str],
        data: np.ndarray | SpilledTable,
        units: Mapping[str, str] | None = None,
        lags: Iterable[tuple[str, str]] = (),
    ) -> None:
        self.names = tuple(names)
        self._table = data
        self.units = {"time": "s"} | dict.fromkeys(self.names[1:], "") | dict(units or {})
        self.lags = tuple(lags)
        self._columns = {name: i for i, name in enumerate(self.names)}

    @property
    def data(self) -> np.ndarray | SpilledTable:
        """One row per instant and one column per name, in C order."""
        # A run records column by column, which is quicker to read by name.
        if isinstance(self._table, np.ndarray):
            self._table = np.ascontiguousarray(self._table)
        return self._table

    @data.setter
    def data(self, table: np.ndarray | SpilledTable) -> None:
        self._table = table

    @property
    def time(self) -> np.ndarray:
        """The time of each row, in seconds."""
        return self._table[:, 0]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            raise UnknownSignalError(
                f"No signal {name!r:.200} was recorded. {suggest(str(name), self.names)}"
            )
        return self._table[:, self._columns[name]]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows of {len(self.names)} columns>"

    def keys(self) -> tuple[str, ...]:
        """The names, so that ``dict(result)`` works.

        Returns
        -------
        tuple of str
        """
        return self.names

    def plot(self, signals: Sequence[str] | str = ()) -> Figure:
        """Draw signals over time, in the units that engineers read.

        Parameters
        ----------
        signals : str or sequence of str, optional
            By default a run's motion, an estimator's main outputs, or the first eight that vary.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its ``savefig``.

        Examples
        --------
        >>> run = sideslip.run("demo", {"controller": "lqr"})
        >>> run.plot(["yaw_rate", "sideslip"]).savefig("motion.pdf")
        """
        return self._figure(signals)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row of names, then the values at full precision.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        blocks = self._table.blocks() if isinstance(self._table, SpilledTable) else [self._table]
        rows = max(_VALUES_PER_TEXT_CHUNK // len(self.names), 1)
        chunks = (block[at : at + rows] for block in blocks for at in range(0, len(block), rows))
        results.write_csv(Path(path), self.names, chunks)

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a MATLAB file with a column vector per signal, and the struct ``units``.

        Names become MATLAB identifiers: ``a.y[1]`` becomes ``a_y_1``.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        results.write_mat(Path(path), self._column_units(), (self[name] for name in self))

    def to_mdf(self, path: str | os.PathLike[str]) -> None:
        """Write an ASAM MDF 4 file, with units. It needs the extra ``logs``.

        Parameters
        ----------
        path : str or path-like
            The file to write, usually with the suffix ``.mf4``.
        """
        results.write_mdf(Path(path), self._column_units(), self._chunks())

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """Write a Parquet file. It needs the extra ``logs``.

        Each column's metadata has its ``unit``, and pandas reads them as ``attrs["units"]``.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        results.write_parquet(Path(path), self._column_units(), self._chunks())

    def to_pandas(self) -> pandas.DataFrame:
        """The signals as a data frame. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            Its index is the time, and ``attrs["units"]`` maps the names to their units.
        """
        try:
            import pandas
        except ImportError:
            raise SideslipError("to_pandas needs pandas. Run: pip install pandas") from None
        columns = {name: self[name] for name in self.names[1:]}
        frame = pandas.DataFrame(columns, index=pandas.Index(self.time, name="time"))
        frame.attrs["units"] = self._column_units()
        return frame

    def _column_units(self) -> dict[str, str]:
        return {name: self.units.get(name, "") for name in self.names}

    def _chunks(self, size: int = _VALUES_PER_BINARY_CHUNK) -> Iterator[np.ndarray]:
        rows = max(size // len(self.names), 1)
        return (self._table[first : first + rows] for first in range(0, len(self), rows))
