"""Runs an experiment on local processes or a Dask cluster."""

import fcntl
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .experiment import CHANNELS_PER_BATCH, Experiment
from .results import Progress, Results
from .trial import run_batch

_SECONDS_BETWEEN_SAVES = 1.0
Workers = tuple[Callable[..., Any], int]  # submit, and how many run at once


def run(experiment: Experiment, folder: Path, jobs: int | None, scheduler: str | None) -> Results:
    """Runs what the folder still lacks. Ctrl-C saves, then raises KeyboardInterrupt."""
    folder.mkdir(parents=True, exist_ok=True)
    with _alone_in(folder):
        results = Results(folder, experiment)
        if not all(progress.done for progress in results.points):
            with _cluster(scheduler) if scheduler else _processes(jobs) as workers:
                _fill(results, *workers)
        results.save()
    return results


def _fill(results: Results, submit: Callable[..., Any], width: int) -> None:
    """Takes batches in the order in which they were sent, and drops those past a point's end.

    The numbers therefore depend neither on the workers nor on interruptions.
    """
    experiment = results.experiment

    def covered(progress: Progress) -> int:
        return (
            experiment.channel_limit(progress.point) if progress.done else progress.tally.channels
        )

    bar = tqdm(
        total=sum(experiment.channel_limit(progress.point) for progress in results.points),
        initial=sum(map(covered, results.points)),
        unit=" channels",
        mininterval=0.5,
    )
    batches = _batches(results, submit)
    waiting: deque[tuple[Progress, Any]] = deque()
    saved = time.monotonic()
    try:
        while True:
            while len(waiting) < 3 * width and (batch := next(batches, None)):
                waiting.append(batch)
            if not waiting:
                return
            progress, future = waiting.popleft()
            if progress.done:
                future.cancel()
                continue
            before, outcome = covered(progress), future.result()
            with _uninterrupted():
                progress.add(outcome[0], outcome[1], experiment)
                if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                    results.save()
                    saved = time.monotonic()
            bar.update(covered(progress) - before)
    except BrokenExecutor:
        raise OSError("a worker process died; repeat the command to resume") from None
    finally:
        bar.close()
        with _uninterrupted():
            results.save()


def _batches(results: Results, submit: Callable[..., Any]) -> Iterator[tuple[Progress, Any]]:
    experiment = results.experiment
    for progress in results.points:
        point, limit = progress.point, experiment.channel_limit(progress.point)
        table = experiment.tables.get((point.n_users, point.n_antennas))
        for start in range(progress.tally.channels, limit, CHANNELS_PER_BATCH):
            if progress.done:
                break
            indices = range(start, min(start + CHANNELS_PER_BATCH, limit))
            channels = None if table is None else table[indices.start : indices.stop]
            lengths = experiment.symbols, experiment.rate_vectors(point)
            yield progress, submit(run_batch, point, experiment.seed, indices, *lengths, channels)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back, so that a batch is never half counted."""
    caught: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        raise KeyboardInterrupt


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    with (folder / ".lock").open("w") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(f"another sweep is writing to {folder}") from None
        yield


@contextmanager
def _processes(jobs: int | None) -> Iterator[Workers]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    width = jobs or cores or 1
    pool = ProcessPoolExecutor(width, multiprocessing.get_context("spawn"), _start_worker)
    others = set(multiprocessing.active_children())
    try:
        yield pool.submit, width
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
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: in the checkout, pip install ".[dask]"') from None
    with Client(address, timeout=10, set_as_default=False) as client:
        threads = sum(client.nthreads().values())
        if not threads:
            tqdm.write(f"waiting for a worker to join {address}")
        yield partial(client.submit, pure=False), max(threads, 2)
