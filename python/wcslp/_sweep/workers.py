"""Where a sweep's batches run: local processes, or a Dask cluster."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from tqdm import tqdm

Workers = tuple[Callable[..., Any], int]  # submit, and how many run at once
_PATIENCE = 10  # seconds


@contextmanager
def processes(jobs: int | None) -> Iterator[Workers]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    width = jobs or cores or 1
    pool = ProcessPoolExecutor(width, multiprocessing.get_context("spawn"), _start_worker)
    others = set(multiprocessing.active_children())
    try:
        yield pool.submit, width
    except BrokenExecutor:
        raise OSError("a worker process died; repeat the command to resume") from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # a batch can take minutes, and its result is no longer wanted
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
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
        if client.status == "running" and not isinstance(error, CancelledError | ConnectionError):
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
