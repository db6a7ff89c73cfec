"""Where the rows go: into memory, and past a limit into an anonymous temporary file."""

from __future__ import annotations

import shutil
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sideslip._base.errors import InputError, SimulationError, os_reason
from sideslip._base.text import MEBIBYTE
from sideslip._master import native

MEMORY_LIMIT = 64 * MEBIBYTE
BLOCK_SIZE = 4 * MEBIBYTE
MAX_SIZE = 64 * 1024 * MEBIBYTE


class _SpillFile:
    """Blocks of rows. Each is stored column by column, so one column is quick to read."""

    def __init__(self) -> None:
        import tempfile

        self._file = tempfile.TemporaryFile(prefix="sideslip-", buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self._size = 0
        weakref.finalize(self, self._file.close)

    def append(self, block: np.ndarray) -> _StoredBlock:
        data = np.ascontiguousarray(block.T).data.cast("B")
        with self._lock:
            position = self._file.seek(self._size)
            while data:
                data = data[self._file.write(data) :]
            self._size += block.nbytes
        return _StoredBlock(position, len(block), 0, len(block))

    def read_into(self, values: np.ndarray, position: int) -> np.ndarray:
        data = values.data.cast("B")
        with self._lock:
            self._file.seek(position)
            while data and (count := self._file.readinto(data)):
                data = data[count:]
        return values


class _StoredBlock(NamedTuple):
    """Rows `first` to `last` of a block that has `length` rows and begins at byte `position`."""

    position: int
    length: int
    first: int
    last: int


class SpilledTable:
    """A table on disk that answers `table[:, column]` and `table[first:last]` as an array does."""

    def __init__(self, file: _SpillFile, blocks: list[_StoredBlock], tail: np.ndarray) -> None:
        self._file, self._blocks, self._tail = file, blocks, tail
        self.shape = (sum(block.last - block.first for block in blocks) + len(tail), tail.shape[1])

    @classmethod
    def of(cls, blocks: Iterable[np.ndarray], width: int) -> SpilledTable:
        """A new table of these rows."""
        file = _SpillFile()
        return cls(file, [file.append(block) for block in blocks], np.empty((0, width)))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: slice | tuple[slice, int]) -> np.ndarray:
        rows, column = index if isinstance(index, tuple) else (index, None)
        first, last, stride = rows.indices(len(self))
        part = self.section(first, last) if stride > 0 else self.section(last + 1, first + 1)
        if column is None:
            return np.concatenate([self._tail[:0], *part.blocks()])[::stride]
        return part._column(column)[::stride]

    def section(self, first: int, last: int) -> SpilledTable:
        """These rows, still on disk."""
        blocks = []
        for position, length, start, end in self._blocks:
            if max(first, 0) < min(last, end - start):
                kept = start + max(first, 0), min(start + last, end)
                blocks.append(_StoredBlock(position, length, *kept))
            first, last = first - (end - start), last - (end - start)
        return SpilledTable(self._file, blocks, self._tail[max(first, 0) : max(last, 0)])

    def blocks(self) -> Iterator[np.ndarray]:
        """All rows, a few megabytes at a time."""
        for position, length, first, last in self._blocks:
            yield self._file.read_into(np.empty((self.shape[1], length)), position).T[first:last]
        if len(self._tail):
            yield self._tail

    def _column(self, column: int) -> np.ndarray:
        values, at = np.empty(len(self)), 0
        for position, length, first, last in self._blocks:
            start = position + 8 * (length * column + first)
            self._file.read_into(values[at : at + last - first], start)
            at += last - first
        values[at:] = self._tail[:, column]
        return values

    def __reduce__(self) -> tuple[object, ...]:
        return np.asarray, (self[:],)


class Recording:
    """Keeps room in the plan's table for the next row."""

    def __init__(self, plan: native.PlanStruct, expected_rows: int | None) -> None:
        self._plan = plan
        self._width = plan.column_count + 1
        self._file: _SpillFile | None = None
        self._blocks: list[_StoredBlock] = []
        # Odd, as columns that lie a power of two apart would evict each other from the cache.
        self._block_rows = max(BLOCK_SIZE // (8 * self._width), 2) | 1
        rows = min(255, self._block_rows) if expected_rows is None else expected_rows
        self._spills = 8 * self._width * rows > MEMORY_LIMIT
        self._allocate(self._block_rows if self._spills else rows)

    def _allocate(self, rows: int) -> None:
        """Column by column, so that one is quick to read."""
        self._table = np.empty((rows, self._width), order="F")
        self._plan.table, self._plan.capacity = self._table.ctypes.data, rows

    def make_room(self) -> None:
        """Call when the loop has paused."""
        if self._plan.rows < len(self._table):
            return
        if not self._spills and 2 * self._table.nbytes <= MEMORY_LIMIT:
            full = self._table
            self._allocate(2 * len(full) + 1)
            self._table[: len(full)] = full
            return
        self._spills = True
        blocks = []
        try:
            self._file = self._file or _SpillFile()
            for first in range(0, len(self._table), self._block_rows):
                block = self._table[first : first + self._block_rows]
                blocks.append(self._file.append(block))
        except OSError as error:
            raise SimulationError(
                f"Cannot write the rows to a temporary file ({os_reason(error)}). "
                "Record fewer signals or less often, or set TMPDIR to a disk with more room."
            ) from None
        self._blocks, self._plan.rows = self._blocks + blocks, 0

    def table(self, *, with_next_row: bool, final: bool) -> np.ndarray | SpilledTable:
        """The rows so far. Unless they are `final`, the loop will write to its table again."""
        rows = self._table[: self._plan.rows + with_next_row]
        rows = rows if final else rows.copy("F")
        return SpilledTable(self._file, self._blocks, rows) if self._file else rows


def require_room(rows: int, columns: int) -> None:
    """Refuse a recording that is absurd, or that the disk cannot hold."""
    size = 8 * rows * (columns + 1)
    if size <= MEMORY_LIMIT:
        return
    import tempfile

    free = shutil.disk_usage(tempfile.gettempdir()).free
    if size > min(MAX_SIZE, free):
        limit = "the limit of" if free > MAX_SIZE else "the free space for temporary files,"
        raise InputError(
            f"{rows} rows of {columns + 1} columns would take {size / 2**30:.3g} GiB, past "
            f"{limit} {min(MAX_SIZE, free) / 2**30:.3g} GiB. "
            "Shorten the duration, or set a longer record_step."
        )
