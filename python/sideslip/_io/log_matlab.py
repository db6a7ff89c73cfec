"""Logs in MATLAB files, up to version 7.3."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sideslip._base.errors import InputError
from sideslip._base.schema import MAX_NESTING
from sideslip._io.extras import import_extra
from sideslip._io.log_arrays import Column, column_channels, reading
from sideslip._io.log_channel import Channel

_MAX_MATRIX_COLUMNS = 1000


def matlab_channels(path: Path, data: bytes) -> list[Channel]:
    """Every vector and column of a matrix, also inside structs."""
    with reading(path, "a MATLAB file"):
        if data.startswith(b"MATLAB 7.3"):
            h5py = import_extra("h5py", f"{path}: reading a MATLAB 7.3 file")
            with h5py.File(io.BytesIO(data)) as file:
                variables = _from_hdf5(h5py, file, 0)
        else:
            from scipy.io import loadmat

            variables = loadmat(io.BytesIO(data), simplify_cells=True)
        columns = list(_fields({k: v for k, v in variables.items() if k[:2] != "__"}, ""))
    if not columns:
        raise InputError(
            f"{path}: the file has no vectors of numbers. Only MATLAB can read its objects, such "
            "as a table or a timeseries. Save their data as vectors or as a struct."
        )
    return column_channels(path, columns)


def _fields(struct: dict[str, object], group: str) -> Iterator[Column]:
    """The columns in a struct's fields. A field `units` may be a struct of their units."""
    units = struct.get("units")
    for name, node in struct.items():
        unit = units.get(name) if isinstance(units, dict) else None
        yield from _columns(node, name, group, unit if isinstance(unit, str) else None)


def _columns(node: object, name: str, group: str, unit: str | None) -> Iterator[Column]:
    if isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _columns(item, f"{name}_{number}", group, None)
    elif isinstance(node, dict):
        # Simulink, ControlDesk, CarMaker and MoTeC wrap each signal in a struct with its unit.
        inside = f"{group}.{name}".removeprefix(".")
        key = next((k for k in node if k.lower() in ("data", "value", "values")), None)
        if key and isinstance(node[key], np.ndarray):
            label = _text(node, "name", "label") or name
            yield from _columns(node[key], label, inside, _text(node, "unit", "units"))
            node = {k: v for k, v in node.items() if k != key}
        yield from _fields(node, inside)
    elif isinstance(node, np.ndarray) and node.dtype.kind in "biuf" and node.size > 1:
        if node.ndim == 1:
            yield Column(name, group, unit, node.astype(float))
        elif node.ndim == 2 and min(node.shape) <= _MAX_MATRIX_COLUMNS:
            for number, values in enumerate(node.T if len(node) >= len(node.T) else node, 1):
                yield Column(f"{name}_{number}", group, unit, values.astype(float))


def _text(struct: dict[str, object], *keys: str) -> str | None:
    found = (v for k, v in struct.items() if k.lower() in keys and isinstance(v, str) and v)
    return next(found, None)


def _from_hdf5(h5py: ModuleType, node: Any, depth: int) -> Any:
    """What `loadmat` gives for older files: dicts, lists, texts and squeezed arrays."""
    kind = node.attrs.get("MATLAB_class", b"")
    if depth > MAX_NESTING or {"MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs):
        return None
    if isinstance(node, h5py.Group):
        fields = {k: _from_hdf5(h5py, v, depth + 1) for k, v in node.items() if k[0] != "#"}
        if fields and all(
            isinstance(fields[k], list) and "MATLAB_class" not in node[k].attrs for k in fields
        ):  # A struct array is stored field by field.
            rows = zip(*fields.values(), strict=True)
            return [dict(zip(fields, row, strict=True)) for row in rows]
        return fields
    values = np.asarray(node[()])
    if h5py.check_ref_dtype(node.dtype):
        return [_from_hdf5(h5py, node.file[reference], depth + 1) for reference in values.flat]
    return "".join(map(chr, values.flat)) if kind in (b"char", "char") else values.T.squeeze()
