"""The C step loop: its structures, as c/master.h declares them, and its library."""

from __future__ import annotations

import ctypes
import platform
import struct
import sys
from ctypes import c_char, c_double, c_int, c_int64, c_size_t, c_uint32, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from sideslip._base.cache import cached

SOURCES = Path(__file__).parent / "c"
HOST = f"{platform.machine()}-{sys.platform}-{ctypes.sizeof(c_void_p)}"
"""Part of the cache keys, for home folders that unlike machines share."""


class LoopStatus(IntEnum):
    OK = 0
    WARNING = 1
    DISCARD = 2
    ERROR = 3
    FATAL = 4
    PENDING = 5
    TERMINATED = 6
    NOT_FINITE = 7
    OUT_OF_RANGE = 8
    SOLVER_FAILED = 9
    PYTHON_DUE = 10
    PAUSED = 11


LATCH, YIELD, STEP, RECORD = range(4)

TYPES: dict[str, tuple[int, Any]] = {
    "Real": (0, c_double),
    "Integer": (6, ctypes.c_int32),
    "Boolean2": (10, c_int),
    "Float64": (0, c_double),
    "Float32": (1, ctypes.c_float),
    "Int8": (2, ctypes.c_int8),
    "UInt8": (3, ctypes.c_uint8),
    "Int16": (4, ctypes.c_int16),
    "UInt16": (5, ctypes.c_uint16),
    "Int32": (6, ctypes.c_int32),
    "UInt32": (7, c_uint32),
    "Int64": (8, c_int64),
    "UInt64": (9, ctypes.c_uint64),
    "Boolean": (11, ctypes.c_bool),
    "String": (-1, ctypes.c_char_p),
}
"""By accessor (see `FmuVariable.accessor`): the loop's Type, and the C type."""
WIDE_TYPES = ("Int64", "UInt64")
"""The accessors whose values may have more digits than a double."""


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    """Structure fields of one type."""
    return [(name, kind) for name in names.split()]


class Arena:
    """Keeps what the loop reads side by side, so that it takes few lines of the cache."""

    _BLOCK = 1 << 14

    def __init__(self) -> None:
        self._blocks: list[ctypes.Array[ctypes.c_double]] = []
        self._next = self._end = 0

    def put(self, data: bytes) -> int:
        """The address of a copy, aligned for any number."""
        size = -(-len(data) // 8) * 8
        if self._next + size >= self._end:
            self._blocks.append((ctypes.c_double * (max(size, self._BLOCK) // 8))())
            self._next = ctypes.addressof(self._blocks[-1])
            self._end = self._next + ctypes.sizeof(self._blocks[-1])
        address, self._next = self._next, self._next + size
        ctypes.memmove(address, data, len(data))
        return address


LINK = struct.Struct("ddII")


class Links(ctypes.Structure):
    _fields_ = (("items", c_void_p), *fields(c_size_t, "copies count"))


class Batch(ctypes.Structure):
    _fields_ = (
        *fields(c_void_p, "function references scratch"),
        *fields(c_size_t, "count size linked_count linked_size"),
        ("slot", c_uint32),
        ("type", c_int),
    )


class ComponentStruct(ctypes.Structure):
    _fields_ = (
        *fields(c_void_p, "instance do_step solver get_state set_state free_state"),
        ("links", Links),
        *fields(c_void_p, "writes reads"),
        *fields(c_size_t, "write_count read_count"),
        ("period", c_int64),
        ("step", c_double),
        ("calls", c_int64),
        *fields(c_int, "version sampled plain finite"),
    )


class Operation(ctypes.Structure):
    _fields_ = (
        *fields(c_int64, "due period"),
        ("component", c_void_p),
        ("links", Links),
        ("action", c_int),
    )


class PlanStruct(ctypes.Structure):
    _fields_ = (
        *fields(c_void_p, "signals program"),
        *fields(c_size_t, "length record_at"),
        *fields(c_void_p, "columns scaled"),
        *fields(c_size_t, "column_count scaled_count"),
        ("table", c_void_p),
        *fields(c_size_t, "rows capacity"),
        *fields(c_double, "start numerator denominator"),
        ("tick", c_int64),
        ("next", c_size_t),
        ("component", c_void_p),
        ("slot", c_uint32),
        ("time", c_double),
        ("logged", c_int),
    )


class _MessageStruct(ctypes.Structure):
    _fields_ = (("token", c_void_p), ("status", c_int), ("text", c_char * 2000))


_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "master_run": (c_int, c_void_p, c_int64, c_size_t),
    "master_preview": (c_int, c_void_p, c_void_p, c_size_t),
    "master_write_row": (None, c_void_p),
    "master_push": (c_int, c_void_p, c_void_p),
    "master_pull": (c_int, c_void_p, c_void_p, c_int),
    "master_callbacks2": (None, c_void_p, c_void_p),
    "master_take_message": (ctypes.POINTER(_MessageStruct), c_int),
    "solver_create": (c_void_p, c_void_p, c_void_p),
    "solver_begin": (c_int, c_void_p),
    "solver_interrupt": (c_int, c_void_p),
    "solver_free": (None, c_void_p),
}


@cache
def loop() -> ctypes.CDLL:
    """The library, compiled on first use."""
    name = "master.dll" if sys.platform == "win32" else "master.so"

    def compile_into(folder: Path) -> None:
        from sideslip._fmu.compiler import shared_library

        shared_library(sorted(SOURCES.glob("*.c")), folder / name)

    key: list[str | bytes] = [HOST, *(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]")))]
    library = ctypes.CDLL(str(cached("master", key, compile_into) / name))
    for symbol, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, symbol)
        function.restype, function.argtypes = result, arguments
    return library


class Message(NamedTuple):
    """What an FMU has logged. The token stands for its instance."""

    token: int
    status: int
    text: str


def take_messages(*, notes: bool = False) -> list[Message]:
    """The warnings and errors logged in this thread, or the last `notes` of status OK."""
    messages = []
    while pointer := loop().master_take_message(notes):
        message = pointer.contents
        text = message.text.decode(errors="replace").strip()
        messages.append(Message(message.token or 0, message.status, text))
    return messages


def address_of(function: Any) -> int:
    """The address of a C function. (`ctypes.cast` would leave a cycle for the collector.)"""
    return c_void_p.from_buffer(function).value or 0
