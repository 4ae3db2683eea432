"""Runs an experiment, and saves it as it goes."""

import fcntl
import itertools
import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import _storage
from .experiment import CHANNELS_PER_BATCH, Experiment, Point
from .results import Results
from .trial import run_batch
from .workers import Workers, cluster, local

_SECONDS_BETWEEN_SAVES = 1.0


def run(
    experiment: Experiment,
    folder: Path | None,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
) -> Results:
    """Runs what the folder still lacks. Ctrl-C saves, then raises KeyboardInterrupt."""
    with _alone_in(folder) if folder else nullcontext():
        results = Results(folder, experiment)
        left = [len(results.left(point)) for point in experiment.points]
        batches = sum(math.ceil(channels / CHANNELS_PER_BATCH) for channels in left)
        try:
            if batches:
                with (
                    cluster(scheduler) if scheduler else local(jobs, batches) as workers,
                    tqdm(total=sum(left), unit=" channels", mininterval=0.5, disable=quiet) as bar,
                ):
                    _fill(results, workers, bar)
        finally:
            results.save()
    return results


def _fill(results: Results, workers: Workers, bar: tqdm) -> None:
    """Takes batches in the order in which they were sent, and drops those past a point's end.

    The numbers therefore depend neither on the workers nor on interruptions.
    """
    batches = _batches(results, workers)
    waiting, saved = deque(itertools.islice(batches, 3 * workers.width)), time.monotonic()
    while waiting:
        point, future = waiting.popleft()
        if before := len(results.left(point)):
            # One assignment, so that Ctrl-C never leaves a batch half counted.
            results.counts[point] = future.result().merge(results.counts[point])
            bar.update(before - len(results.left(point)))
        else:
            future.cancel()
        waiting.extend(itertools.islice(batches, 1))
        if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
            results.save()
            saved = time.monotonic()


def _batches(results: Results, workers: Workers) -> Iterator[tuple[Point, Any]]:
    e = results.experiment
    functions = {
        k: own.function if workers.here else own.packed() for k, own in e.functions.items()
    }
    for point in e.points:
        first, lengths = results.left(point).start, (e.symbols, e.rate_vectors(point))
        while first < (limit := results.left(point).stop):
            indices = range(
                first, min(first - first % CHANNELS_PER_BATCH + CHANNELS_PER_BATCH, limit)
            )
            given = e.channels(point, indices), functions.get(point.method)
            yield point, workers.submit(run_batch, point, e.seed, indices, *lengths, *given)
            first = indices.stop


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    _storage.check_writable(folder, create=True)
    with (folder / ".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"another sweep is writing to {folder}") from None
        yield
