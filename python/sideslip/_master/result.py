"""The recorded signals of a run."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sideslip._base.errors import InputError, SideslipError, suggest
from sideslip._base.files import atomic_write
from sideslip._master.recording import SpilledTable

_VALUES_PER_CHUNK = 1 << 16
_MATLAB_NAME_LENGTH = 63


class UnknownSignalError(InputError, KeyError):
    """A KeyError too, as users of dictionaries and data frames expect."""

    __str__ = InputError.__str__


class Result:
    """Columns by name, like a data frame: `len` counts the rows and iteration gives the names.

    `data` has one row per instant and one column per name; the first name is "time".
    `lags` are the (source, target) pairs of the connections that delivered a step late.
    """

    def __init__(
        self,
        names: Sequence[str],
        data: np.ndarray | SpilledTable,
        units: Mapping[str, str] | None = None,
        lags: Iterable[tuple[str, str]] = (),
    ) -> None:
        self.names = tuple(names)
        self.data = data
        self.units = {"time": "s"} | dict.fromkeys(self.names[1:], "") | dict(units or {})
        self.lags = tuple(lags)
        self._columns = {name: i for i, name in enumerate(self.names)}

    @property
    def time(self) -> np.ndarray:
        """The time of each row, in seconds."""
        return self.data[:, 0]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            raise UnknownSignalError(
                f"No signal {name!r:.200} was recorded. {suggest(str(name), self.names)}"
            )
        return self.data[:, self._columns[name]]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows of {len(self.names)} columns>"

    def keys(self) -> tuple[str, ...]:
        """The names, so that `dict(result)` works."""
        return self.names

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row of names, then the values at full precision."""
        header = io.StringIO()
        # A spreadsheet would run a name that looks like a formula.
        names = [re.sub(r"^(?=[=+\-@\t\r])", "'", name) for name in self.names]
        csv.writer(header).writerow(names)
        rows = max(_VALUES_PER_CHUNK // len(names), 1)
        with atomic_write(Path(path)) as partial, partial.open("wb") as file:
            file.write(header.getvalue().removesuffix("\r\n").encode(errors="replace") + b"\n")
            for first in range(0, len(self), rows):
                file.writelines(_csv_lines(self.data[first : first + rows]))

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a MATLAB file with a column vector per signal: "a.y[1]" becomes a_y_1."""
        from scipy.io import savemat

        with atomic_write(Path(path)) as partial, partial.open("wb") as file:
            for name, identifier in zip(self.names, _identifiers(self.names), strict=True):
                savemat(file, {identifier: self[name].reshape(-1, 1)})

    def to_pandas(self) -> Any:
        """A pandas DataFrame whose index is the time."""
        try:
            import pandas
        except ImportError:
            raise SideslipError("to_pandas needs pandas. Run: pip install pandas") from None
        columns = {name: self[name] for name in self.names[1:]}
        return pandas.DataFrame(columns, index=pandas.Index(self.time, name="time"))


def _csv_lines(rows: np.ndarray) -> Iterator[bytes]:
    import orjson

    if not np.isfinite(rows).all():  # JSON has no word for these.
        yield from (",".join(map(repr, row)).encode() + b"\n" for row in rows.tolist())
        return
    # The shortest digits that read back exactly, many times faster than repr.
    text = orjson.dumps(np.ascontiguousarray(rows, float), option=orjson.OPT_SERIALIZE_NUMPY)
    yield text[2:-2].replace(b"],[", b"\n")
    yield b"\n"


def _identifiers(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")
        stem = stem if stem[:1].isalpha() else f"x{stem}"
        identifier, count = stem[:_MATLAB_NAME_LENGTH], 1
        while identifier in taken:
            count += 1
            identifier = f"{stem[: _MATLAB_NAME_LENGTH - 1 - len(str(count))]}_{count}"
        taken[identifier] = None
    return list(taken)
