"""Runs an experiment, and saves it as it goes."""

import fcntl
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import _storage
from .experiment import CHANNELS_PER_BATCH, Experiment
from .results import Progress, Results
from .trial import run_batch
from .workers import cluster, processes

_SECONDS_BETWEEN_SAVES = 1.0


def run(experiment: Experiment, folder: Path, jobs: int | None, scheduler: str | None) -> Results:
    """Runs what the folder still lacks. Ctrl-C saves, then raises KeyboardInterrupt."""
    _storage.check_writable(folder, create=True)
    with _alone_in(folder):
        results = Results(folder, experiment)
        if not all(progress.done for progress in results.points):
            with cluster(scheduler) if scheduler else processes(jobs) as workers:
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
    finally:
        bar.close()
        with _uninterrupted():
            results.save()


def _batches(results: Results, submit: Callable[..., Any]) -> Iterator[tuple[Progress, Any]]:
    experiment = results.experiment
    for progress in results.points:
        point, limit = progress.point, experiment.channel_limit(progress.point)
        table = experiment.tables.get((point.n_users, point.n_antennas))
        first = progress.tally.channels
        for start in range(first - first % CHANNELS_PER_BATCH, limit, CHANNELS_PER_BATCH):
            if progress.done:
                break
            indices = range(max(start, first), min(start + CHANNELS_PER_BATCH, limit))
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
