"""Where a sweep's batches run: in this process, in local ones, or on a Dask cluster."""

import asyncio
import logging
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from types import SimpleNamespace
from typing import Any

from tqdm import tqdm

_PATIENCE = 10  # seconds
_WORKER = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve()"
Submit = Callable[..., Any]  # gives something with `result` and `cancel`
Workers = tuple[Submit, int]  # and how many run at once


@contextmanager
def local(jobs: int | None, batches: int) -> Iterator[Workers]:
    """Not multiprocessing's pool: its workers either run the caller's script again, or are forked
    from a process that may have threads. A single worker is this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if (width := min(jobs or cores or 1, batches)) == 1:
        yield lambda run, *job: SimpleNamespace(result=partial(run, *job), cancel=lambda: None), 1
        return
    idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
    with ExitStack() as stack:
        pool = ThreadPoolExecutor(width)
        stack.callback(pool.shutdown, cancel_futures=True)
        for _ in range(width):
            ours, theirs = Pipe()
            with theirs:
                worker = subprocess.Popen(
                    [sys.executable, "-uc", _WORKER, str(theirs.fileno()), *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    pass_fds=[theirs.fileno()],
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                    start_new_session=True,  # Ctrl-C is for the caller alone
                )
            # A batch can take minutes, and at the end its result is no longer wanted.
            stack.callback(stack.enter_context(worker).kill)
            idle.put(ours)
        yield partial(pool.submit, _ask, idle), width


def _ask(idle: queue.SimpleQueue[Connection], *job: Any) -> Any:
    connection = idle.get()
    try:
        connection.send(job)
        outcome = connection.recv()
    except (EOFError, OSError):
        raise OSError("a worker process died; repeat the command to resume") from None
    finally:
        idle.put(connection)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def serve() -> None:
    """A local worker's life. It ends with its parent, which holds its standard input open."""
    threading.Thread(target=lambda: os._exit(len(os.read(0, 1))), daemon=True).start()
    with suppress(EOFError, OSError), Connection(int(sys.argv[1])) as connection:
        while True:
            function, *arguments = connection.recv()
            try:
                connection.send(function(*arguments))
            except Exception as error:
                connection.send(error)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
        from distributed.comm import CommClosedError
    except ImportError:
        raise ValueError('--scheduler needs Dask: in the checkout, pip install ".[dask]"') from None
    # Each would log a loss, with tracebacks.
    for name in "distributed", "distributed.client", "tornado", "asyncio":
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except OSError:
        raise OSError(f"no Dask scheduler answers at {address}") from None
    try:
        threads = sum(client.nthreads().values())
        if not threads:
            tqdm.write(f"waiting for a worker to join {address}")
        yield partial(_Remote, client), max(threads, 2)
    except Exception as error:
        lost = isinstance(error, CancelledError | ConnectionError | CommClosedError)
        if client.status == "running" and not lost:
            raise
        raise OSError(
            f"lost the Dask scheduler at {address}; what was done is saved, "
            "so repeat the command to resume"
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=2)


class _Remote:
    """A Dask future that does not wait for ever on a scheduler that has fallen silent."""

    def __init__(self, client: Any, function: Callable[..., Any], *arguments: Any) -> None:
        self._client, self._future = client, client.submit(function, *arguments, pure=False)
        self.cancel = self._future.release

    def result(self) -> Any:
        while True:
            with suppress(asyncio.TimeoutError):
                return self._future.result(timeout=_PATIENCE)
            try:
                self._client.sync(self._client.scheduler.identity, callback_timeout=2 * _PATIENCE)
            except (asyncio.TimeoutError, OSError):
                raise ConnectionError from None
