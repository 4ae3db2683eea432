"""Runs an experiment, and saves it as it goes."""

import fcntl
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import _storage
from .experiment import CHANNELS_PER_BATCH, Experiment, Point
from .results import Results
from .trial import run_batch
from .workers import cluster, processes

_SECONDS_BETWEEN_SAVES = 1.0


def run(experiment: Experiment, folder: Path, jobs: int | None, scheduler: str | None) -> Results:
    """Runs what the folder still lacks. Ctrl-C saves, then raises KeyboardInterrupt."""
    _storage.check_writable(folder, create=True)
    with (folder / ".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"another sweep is writing to {folder}") from None
        results = Results(folder, experiment)
        try:
            if any(map(results.left, experiment.points)):
                with cluster(scheduler) if scheduler else processes(jobs) as workers:
                    _fill(results, *workers)
        finally:
            results.save()
    return results


def _fill(results: Results, submit: Callable[..., Any], width: int) -> None:
    """Takes batches in the order in which they were sent, and drops those past a point's end.

    The numbers therefore depend neither on the workers nor on interruptions.
    """
    batches = _batches(results, submit)
    waiting = deque(batch for _, batch in zip(range(3 * width), batches, strict=False))
    saved = time.monotonic()
    total = sum(len(results.left(point)) for point in results.experiment.points)
    with tqdm(total=total, unit=" channels", mininterval=0.5) as bar:
        while waiting:
            point, future = waiting.popleft()
            if before := len(results.left(point)):
                # One assignment, so that Ctrl-C never leaves a batch half counted.
                results.counts[point] = future.result().merge(results.counts[point])
                bar.update(before - len(results.left(point)))
            else:
                future.cancel()
            if batch := next(batches, None):
                waiting.append(batch)
            if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                results.save()
                saved = time.monotonic()


def _batches(results: Results, submit: Callable[..., Any]) -> Iterator[tuple[Point, Any]]:
    experiment = results.experiment
    for point in experiment.points:
        table = experiment.tables.get((point.n_users, point.n_antennas))
        lengths = experiment.symbols, experiment.rate_vectors(point)
        first = results.left(point).start
        while first < (limit := results.left(point).stop):
            end = min(first - first % CHANNELS_PER_BATCH + CHANNELS_PER_BATCH, limit)
            indices, channels = range(first, end), None if table is None else table[first:end]
            yield point, submit(run_batch, point, experiment.seed, indices, *lengths, channels)
            first = end
