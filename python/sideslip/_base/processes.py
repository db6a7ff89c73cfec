"""The pool of worker processes.

The pools of the standard library cannot end one hung task, lose all tasks to one crash, and run
the caller's script again in each worker.
"""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from typing import IO, Any, Self, TypeVar

from sideslip._base.errors import SideslipError

SETUP_TIME = 60.0
"""s. What a task may take on top of its timeout before it calls `start_timeout`."""

_MAIN = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
# One thread each: the cores are taken, and a sum must not depend on how it was split.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_replies: IO[bytes] | None = None
"""In a worker: the pipe to its pool."""

K = TypeVar("K")
T = TypeVar("T")


class WorkerError(SideslipError):
    """A task crashed its process or timed out."""


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def start_timeout() -> None:
    """For a task: its setup is done, and its timeout counts from now."""
    if _replies:
        _send(_replies, ("started", None))


class WorkerPool:
    """Processes that start on demand. A crash or a timeout costs one task, not the pool."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or cores()
        self._threads = ThreadPoolExecutor(self.workers, "sideslip-pool")
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False
        self._last_used = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self, function: Callable[..., T], *arguments: Any, timeout: float | None = None
    ) -> Future[T]:
        """Queue a call of a module's function. At most `workers` of them run at once."""
        return self._threads.submit(self.call, function, *arguments, timeout=timeout)

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Call a module's function in an idle worker or a new one, and wait for it."""
        with self._lock:
            if self._closed:
                raise WorkerError("the work was stopped.")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().stop()
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        try:
            return worker.call(pickle.dumps((function, arguments)), timeout)
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)
                self._last_used = time.monotonic()

    def map(
        self,
        function: Callable[..., T],
        tasks: Mapping[K, tuple[Any, ...]],
        progress: Callable[[float], object],
    ) -> dict[K, T]:
        """Call a module's function with each tuple of arguments. The first error is raised."""
        futures = {key: self.submit(function, *arguments) for key, arguments in tasks.items()}
        for done, future in enumerate(as_completed(futures.values()), 1):
            future.result()
            progress(done / len(futures))
        return {key: future.result() for key, future in futures.items()}

    def idle_time(self) -> float:
        """The seconds since the last task ended."""
        return 0.0 if self._busy else time.monotonic() - self._last_used

    def close(self) -> None:
        """End all workers, in mid-task too."""
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.stop()
        self._threads.shutdown(cancel_futures=True)


class _Worker:
    """One process, which takes one task at a time."""

    def __init__(self) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _MAIN, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREADS, "1"),
                # Ctrl-C is the parent's to handle, and a group takes its compilers with it.
                start_new_session=True,
            )
        except OSError as error:
            raise WorkerError(f"cannot start a process ({error}). Use fewer workers.") from None
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._stopping = threading.Lock()
        ends = (self._process.stdout, self._replies, lambda: self._replies.put(("ended", None)))
        threading.Thread(target=_receive, args=ends, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, task: bytes, timeout: float | None) -> Any:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # A dead process shows in the reply.
            _send(self._process.stdin, task)
        try:
            kind, value = self._replies.get(timeout=timeout and timeout + SETUP_TIME)
            while kind == "started":
                kind, value = self._replies.get(timeout=timeout)
        except queue.Empty:
            self.stop()
            raise WorkerError(
                f"the run timed out after {timeout:g} s. Raise timeout if it is only slow."
            ) from None
        if kind == "ended":
            self.stop()
            raise WorkerError(f"the run crashed its process ({self._cause()}).")
        if kind == "raised":
            raise value
        return value

    def stop(self) -> None:
        assert self._process.stdin
        with self._stopping:
            if self._process.returncode is None:
                with contextlib.suppress(OSError):
                    if sys.platform == "win32":
                        self._process.kill()
                    else:
                        os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()

    def _cause(self) -> str:
        status = self._process.returncode
        with contextlib.suppress(ValueError):
            return signal.Signals(-status).name
        return f"exit status {status}"


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _receive(pipe: IO[bytes], inbox: queue.SimpleQueue[Any], at_end: Callable[[], None]) -> None:
    try:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                inbox.put(pickle.load(pipe))
    finally:
        at_end()


def _serve() -> None:
    """A worker's main loop: do the tasks on standard input."""
    global _replies
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A controller's print or input must not get into the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(requests, inbox, _exit), daemon=True).start()
    _send(_replies, _perform(inbox.get()))
    gc.freeze()  # Collections need not walk through the imported modules again and again.
    while True:
        _send(_replies, _perform(inbox.get()))


def _perform(task: bytes) -> tuple[str, Any]:
    try:
        function, arguments = pickle.loads(task)
        return "returned", function(*arguments)
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        try:
            return "raised", pickle.loads(pickle.dumps(error))
        except Exception:
            return "raised", SideslipError(str(error))


def _exit() -> None:
    """The pipe closes however the parent ends, so even a hung task does not outlive it."""
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)
