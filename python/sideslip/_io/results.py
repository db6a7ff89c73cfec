"""Writing a table of signals as CSV, MATLAB, MDF 4 or Parquet."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from sideslip._base.files import atomic_write
from sideslip._io.extras import import_extra

Units = Mapping[str, str]
"""The unit of each column, in the order of the columns. The first is the time."""

_MATLAB_NAME_LENGTH = 63
_LIBRARIES = {"mf4": ("asammdf", "writing MDF"), "parquet": ("pyarrow.parquet", "writing Parquet")}


def check_writer(suffix: str) -> None:
    """Fail before a run, not after it, if the library for "mf4" or "parquet" is missing."""
    if suffix in _LIBRARIES:
        import_extra(*_LIBRARIES[suffix])


def write_csv(path: Path, names: Iterable[str], chunks: Iterable[np.ndarray]) -> None:
    """Write one row of names, then the rows of each chunk at full precision."""
    header = io.StringIO()
    # A spreadsheet would run a name that looks like a formula.
    csv.writer(header).writerow(re.sub(r"^(?=[=+\-@\t\r])", "'", name) for name in names)
    with atomic_write(path) as partial, partial.open("wb") as file:
        file.write(header.getvalue().removesuffix("\r\n").encode(errors="replace") + b"\n")
        for rows in chunks:
            file.writelines(_csv_lines(rows))


def write_mat(path: Path, units: Units, columns: Iterable[np.ndarray]) -> None:
    """Write a column vector for each signal, and the struct `units`."""
    from scipy.io import savemat

    *identifiers, struct = _identifiers([*units, "units"])
    with atomic_write(path) as partial, partial.open("wb") as file:
        for identifier, column in zip(identifiers, columns, strict=True):
            savemat(file, {identifier: column.reshape(-1, 1)})
        fields = dict(zip(identifiers, units.values(), strict=True))
        savemat(file, {struct: fields}, long_field_names=True)


def write_mdf(path: Path, units: Units, chunks: Iterable[np.ndarray]) -> None:
    """Write one channel group of MDF 4.10, whose master channel is the time."""
    asammdf = import_extra(*_LIBRARIES["mf4"])
    with asammdf.MDF(version="4.10") as mdf, atomic_write(path) as partial:
        for rows in chunks:
            time, *columns = rows.T
            if mdf.groups:
                mdf.extend(0, [(column, None) for column in rows.T])
            else:
                named = zip(list(units.items())[1:], columns, strict=True)
                mdf.append([asammdf.Signal(v, time, unit, name) for (name, unit), v in named])
        with partial.open("wb+") as file:
            mdf.save(file)


def write_parquet(path: Path, units: Units, chunks: Iterable[np.ndarray]) -> None:
    """Write a column for each signal. Its unit is in its metadata, and in pandas' attributes."""
    parquet = import_extra(*_LIBRARIES["parquet"])
    import pyarrow

    fields = [pyarrow.field(name, "float64", metadata={"unit": u}) for name, u in units.items()]
    schema = pyarrow.schema(fields, {"PANDAS_ATTRS": json.dumps({"units": dict(units)})})
    with atomic_write(path) as partial, parquet.ParquetWriter(partial, schema) as writer:
        for rows in chunks:
            writer.write_table(pyarrow.table(list(rows.T), schema=schema))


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
