"""The finished runs of a folder, kept as they finish so that a killed study loses none."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from sideslip._base.errors import InputError, SideslipError, os_reason
from sideslip._base.files import atomic_write, write_text
from sideslip._io.output import SIGNATURE
from sideslip._study.sweep.worker import Outcome

JOURNAL_FILE = "journal.jsonl"


def run_folder(key: str) -> str:
    """Where a run's signals are, within the study's folder."""
    return f"runs/{key}"


class Journal:
    """A line per run, under a key for all that went into it. Lines are only ever added."""

    def __init__(self, folder: Path, file: IO[bytes], resume: bool) -> None:
        self._folder, self._file = folder, file
        self._offsets: dict[str, int] = {}
        self._units: dict[str, str] = {}
        offset = file.seek(0)
        line = b"\n"
        for line in file:
            # A line that a kill cut short is not JSON, and its run is done again.
            with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
                entry = json.loads(line)
                self._units |= entry.get("units", {})
                if resume:
                    self._offsets[entry["key"]] = offset
            offset += len(line)
        if not line.endswith(b"\n"):
            self._append(b"\n")

    def find(self, key: str, with_signals: bool) -> Outcome | None:
        """The outcome of an earlier run with this key."""
        if key not in self._offsets:
            return None
        self._file.seek(self._offsets[key])
        entry = json.loads(self._file.readline())
        folder = self._folder / run_folder(key)
        kept = entry["files"] and all((folder / name).is_file() for name in entry["files"])
        if with_signals and not kept:
            return None
        units = {name: self._units.get(name, "") for name in entry["metrics"]}
        fields = ("kind", "error", "metrics", "warnings", "out_of_range")
        return Outcome(**{name: entry[name] for name in fields}, units=units)

    def add(self, key: str, outcome: Outcome) -> None:
        """Keep a run. A crash or a timeout may be the machine's fault, so it is tried again."""
        if outcome.kind not in ("ok", "failed"):
            return
        for name, content in outcome.files.items():
            with atomic_write(self._folder / run_folder(key) / name) as partial:
                partial.write_bytes(content)
        entry = {"key": key, **vars(outcome), "files": list(outcome.files)}
        entry["units"] = dict(outcome.units.items() - self._units.items())
        self._units |= outcome.units
        self._append(json.dumps(entry).encode() + b"\n")

    def _append(self, line: bytes) -> None:
        self._file.write(line)
        self._file.flush()


@contextlib.contextmanager
def open_journal(folder: Path, resume: bool) -> Iterator[Journal]:
    """The folder's journal, for one study at a time."""
    from filelock import FileLock, Timeout

    path = folder / JOURNAL_FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f".{JOURNAL_FILE}.lock", timeout=0):
            if not path.exists():
                write_text(path, json.dumps({"about": f"{SIGNATURE}: finished runs."}) + "\n")
            with path.open("a+b") as file:
                yield Journal(folder, file, resume)
    except Timeout:
        raise InputError(
            f"{folder}: another sweep or search is running in this folder. "
            "Wait, or choose another with -o."
        ) from None
    except OSError as error:
        raise SideslipError(
            f"{error.filename or path}: cannot write the file ({os_reason(error)}). "
            "Free some space or choose another folder; the finished runs are kept."
        ) from None
