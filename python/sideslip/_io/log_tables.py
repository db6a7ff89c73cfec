"""Logs in Parquet files and in workbooks."""

from __future__ import annotations

import datetime
import io
import json
from pathlib import Path

import numpy as np

from sideslip._base.errors import InputError
from sideslip._io.extras import import_extra
from sideslip._io.log_arrays import Column, column_channels, reading
from sideslip._io.log_channel import Channel, split_unit
from sideslip._io.log_layout import find_layout
from sideslip._io.log_text import text_channels


def parquet_channels(path: Path, data: bytes) -> list[Channel]:
    """The numeric columns. A unit is in a field's metadata, pandas' attributes, or the name."""
    parquet = import_extra("pyarrow.parquet", f"{path}: reading Parquet")
    columns = []
    with reading(path, "Parquet"):
        table = parquet.ParquetFile(io.BytesIO(data)).read(use_threads=False)
        units = json.loads((table.schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}")).get("units")
        for field, column in zip(table.schema, table.columns, strict=True):
            stated = (field.metadata or {}).get(b"unit", b"").decode()
            stated = stated or (units.get(field.name) if isinstance(units, dict) else None)
            unit = str(stated) if stated else split_unit(field.name)[1]
            values = column.to_numpy()
            if values.dtype.kind in "Mm":
                origin = np.nanmin(values) if values.dtype.kind == "M" else np.timedelta64(0)
                values, unit = (values - origin) / np.timedelta64(1, "s"), "s"
            if values.dtype.kind in "biuf":
                columns.append(Column(field.name, "", unit, values.astype(float)))
    return column_channels(path, columns)


def workbook_channels(path: Path, data: bytes) -> list[Channel]:
    """The table on each sheet, which is laid out as freely as a CSV log."""
    calamine = import_extra("python_calamine", f"{path}: reading a workbook")
    channels = []
    with reading(path, "a workbook"):
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            lines = ["\t".join(map(_as_text, row)) + "\n" for row in rows]
            try:
                layout = find_layout(Path(f"{path}, sheet {name}"), lines)
            except InputError:
                continue  # A sheet of notes or charts.
            channels += text_channels(layout, name)
    return channels


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    if type(cell) is datetime.date:
        return f"{cell} 00:00:00"
    return " ".join(str(cell).replace('"', "'").split())
