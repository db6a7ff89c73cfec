"""Worker processes that can be given up on, one at a time.

The pools of the standard library cannot end one hung task, and most of them run the caller's
script again in each worker.
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any, Literal

PREPARING_TIME = 60.0
"""s. What a run may take on top of its timeout to import, design and build."""
STARTED = "started"
"""A worker's word that the run is built, from which the timeout counts."""

_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import main; main()"
# One thread each: the cores are taken, and a sum must not depend on how it was split.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclasses.dataclass
class Outcome:
    """How a run ended. Only "ok" and "failed" would end the same way again."""

    kind: Literal["ok", "failed", "refused", "unbuilt", "lost"]
    error: str = ""
    metrics: dict[str, Any] = dataclasses.field(default_factory=dict)
    units: dict[str, str] = dataclasses.field(default_factory=dict)
    warnings: list[str] = dataclasses.field(default_factory=list)
    files: dict[str, bytes] = dataclasses.field(default_factory=dict)


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message."""
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def receive(pipe: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """Pass on the messages until the other side is gone."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            inbox.put(pickle.load(pipe))


class Worker:
    """One process, which takes one task at a time."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START.format(f"{__package__}.worker"), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREADS, "1"),
            # Ctrl-C is the sweep's to handle, and a group takes its compilers with it.
            start_new_session=True,
        )
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._ending = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def execute(self, request: object, timeout: float) -> Outcome:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # A dead process shows in the reply.
            send(self._process.stdin, request)
        try:
            reply = self._replies.get(timeout=timeout + PREPARING_TIME)
            if reply == STARTED:
                reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            self.stop()
            return Outcome(
                "lost", f"the run timed out after {timeout:g} s. Raise timeout if it is only slow."
            )
        if reply is None:
            self.stop()
            return Outcome("lost", f"the run crashed its process ({self._cause()}).")
        return reply

    def stop(self) -> None:
        assert self._process.stdin
        with self._ending:
            if self._process.returncode is None:
                with contextlib.suppress(OSError):
                    if sys.platform == "win32":
                        self._process.kill()
                    else:
                        os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        try:
            receive(self._process.stdout, self._replies)
        finally:
            self._replies.put(None)

    def _cause(self) -> str:
        status = self._process.returncode
        with contextlib.suppress(ValueError):
            return signal.Signals(-status).name
        return f"exit status {status}"


class Crew:
    """As many workers as there are threads that call `execute` at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False
        self._last_used = time.monotonic()

    def execute(self, request: object, timeout: float) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome("lost", "the sweep was stopped.")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().stop()
            try:
                worker = self._idle.pop() if self._idle else Worker()
            except OSError as error:
                return Outcome("lost", f"cannot start a process ({error}). Use fewer workers.")
            self._busy.add(worker)
        try:
            return worker.execute(request, timeout)
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)
                self._last_used = time.monotonic()

    def unused_for(self, seconds: float) -> bool:
        """Whether there has been no task for so long."""
        return not self._busy and time.monotonic() - self._last_used > seconds

    def close(self) -> None:
        """End all workers, in mid-run too."""
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.stop()
