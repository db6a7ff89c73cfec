"""Runs on a Dask cluster whose workers share no folder with us.

Each Dask thread drives one of our worker processes, so a run that hangs or crashes costs a row
there too, not a Dask worker.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
import threading
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sideslip._base.cache import cached, digest
from sideslip._base.errors import InputError, SideslipError
from sideslip._base.processes import WorkerPool
from sideslip._base.text import MEBIBYTE
from sideslip._study.sweep.inputs import mirrored, product_digest
from sideslip._study.sweep.worker import Outcome, serve

if TYPE_CHECKING:
    from distributed import Client, Future

MAX_SHIPPED = 1024 * MEBIBYTE
CONNECT_TIME = 10.0
WORKER_WAIT = 300.0
"""s. A cluster that starts its workers on demand may take minutes."""

_MAX_IDLE_TIME = 60.0
_lock = threading.Lock()
_pools: dict[str, WorkerPool] = {}
"""On a Dask worker: the processes of each study."""


class Cluster:
    """Sends tasks to a Dask client."""

    def __init__(self, client: Client, files: list[Path], timeout: float) -> None:
        if sum(path.stat().st_size for path in files) > MAX_SHIPPED:
            largest = max(files, key=lambda path: path.stat().st_size)
            raise InputError(
                f"{largest}: the scenario's files exceed the limit of {MAX_SHIPPED // MEBIBYTE} "
                "MiB that are sent to a cluster. Shorten this one, the largest."
            )
        self._client, self._timeout = client, timeout
        self._token = uuid.uuid4().hex
        self._pending: set[Future[Outcome]] = set()
        contents = {str(path): path.read_bytes() for path in files}
        self._name = digest(part for item in contents.items() for part in item)
        # A task rather than scattered data, so that it survives the loss of a Dask worker.
        self._files = client.submit(_FileBundle(contents), key=f"sideslip-files-{self._token}")
        self.window = max(4 * sum(client.nthreads().values()), 64)

    def submit(self, task: bytes) -> Future[Outcome]:
        arguments = (self._token, product_digest(), self._name, self._files, task, self._timeout)
        future = self._client.submit(_execute, *arguments, key=f"sideslip-{uuid.uuid4().hex}")
        self._pending.add(future)
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        from distributed import KilledWorker

        self._pending.discard(future)
        try:
            return future.result()
        except KilledWorker:
            return Outcome("lost", "the Dask workers that took this run died.")
        except SideslipError:
            raise
        except Exception as error:
            raise SideslipError(
                f"the cluster failed ({type(error).__name__}: {error}). Check that it is up and "
                "that its workers have Sideslip, then start again; finished runs are kept."
            ) from None

    def wait_for_workers(self) -> None:
        """Called while no run finishes."""
        with contextlib.suppress(OSError):  # A lost scheduler ends the futures.
            try:
                self._client.wait_for_workers(1, timeout=WORKER_WAIT)
            except TimeoutError:
                raise SideslipError(
                    f"the cluster has had no worker for {WORKER_WAIT:g} s. "
                    "Start some with: dask worker ADDRESS"
                ) from None

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The cluster may be gone.
            self._client.cancel([*self._pending, self._files])
            self._client.run(_close, self._token, on_error="ignore")


@contextlib.contextmanager
def connect(scheduler: Any, files: list[Path], timeout: float) -> Iterator[Cluster]:
    """The cluster of a scheduler's address, or of a Dask client or cluster."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask. Run: pip install distributed") from None
    with contextlib.ExitStack() as stack:
        logger = logging.getLogger("distributed.client")
        logger.addFilter(_is_informative)
        stack.callback(logger.removeFilter, _is_informative)
        try:
            client = scheduler
            if not isinstance(scheduler, Client):
                client = stack.enter_context(
                    Client(scheduler, timeout=CONNECT_TIME, set_as_default=False)
                )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"scheduler {scheduler}: cannot connect ({error}). Check the address, written "
                "like tcp://host:8786, and that `dask scheduler` runs there."
            ) from None
        yield stack.enter_context(contextlib.closing(Cluster(client, files, timeout)))


def _is_informative(record: logging.LogRecord) -> bool:
    """Closing a client that has lost its scheduler logs a traceback, which tells nothing."""
    return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)


class _FileBundle:
    """The files' contents by path, in a form that Dask does not search for futures."""

    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self.contents = contents

    def __call__(self) -> _FileBundle:
        return self

    def write(self, mirror: Path) -> None:
        for path, content in self.contents.items():
            copy = mirrored(mirror, path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)


def _execute(
    token: str, release: str, name: str, files: _FileBundle, task: bytes, timeout: float
) -> Outcome:
    if release != product_digest():
        raise SideslipError(
            "a worker of the cluster has another release of Sideslip. Install the same on all."
        )
    mirror = cached("shipped", [name], files.write)
    with _lock:
        if token not in _pools:
            _pools[token] = WorkerPool()
            _schedule_cleanup(token)
        pool = _pools[token]
    return pool.call(serve, task, mirror, timeout=timeout)


def _schedule_cleanup(token: str) -> None:
    timer = threading.Timer(_MAX_IDLE_TIME, _close_if_idle, [token])
    timer.daemon = True
    timer.start()


def _close_if_idle(token: str) -> None:
    """A client that is killed closes nothing, so a pool without work ends by itself."""
    with _lock:
        if _pools[token].idle_time() > _MAX_IDLE_TIME:
            _pools.pop(token).close()
        else:
            _schedule_cleanup(token)


def _close(token: str) -> None:
    with _lock:
        if token in _pools:
            _pools[token].close()
