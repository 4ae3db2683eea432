"""Runs an experiment, and saves it as it goes."""

import fcntl
import itertools
import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import _storage
from .experiment import CHANNELS_PER_BATCH, Experiment, Point
from .results import Results
from .trial import run_batch
from .workers import Submit, cluster, local

_SECONDS_BETWEEN_SAVES = 1.0


def run(
    experiment: Experiment, folder: Path | None, jobs: int | None, address: str | None, quiet: bool
) -> Results:
    """Runs what the folder still lacks. Ctrl-C saves, then raises KeyboardInterrupt."""
    with ExitStack() as stack:
        if folder:
            _storage.check_writable(folder, create=True)
            lock = stack.enter_context((folder / ".lock").open("w"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"another sweep is writing to {folder}") from None
        results = Results(folder, experiment)
        stack.callback(results.save)
        left = [len(results.left(point)) for point in experiment.points]
        if batches := sum(math.ceil(channels / CHANNELS_PER_BATCH) for channels in left):
            workers = stack.enter_context(cluster(address) if address else local(jobs, batches))
            with tqdm(total=sum(left), unit=" channels", mininterval=0.5, disable=quiet) as bar:
                _fill(results, *workers, bar)
    return results


def _fill(results: Results, submit: Submit, width: int, bar: tqdm) -> None:
    """Takes batches in the order in which they were sent, and drops those past a point's end.

    The numbers therefore depend neither on the workers nor on interruptions.
    """
    batches = _batches(results, submit, width == 1)
    waiting, saved = deque(itertools.islice(batches, 3 * width)), time.monotonic()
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


def _batches(results: Results, submit: Submit, here: bool) -> Iterator[tuple[Point, Any]]:
    e = results.experiment
    functions = {name: own.function if here else own.packed() for name, own in e.functions.items()}
    for point in e.points:
        first, lengths = results.left(point).start, (e.symbols, e.rate_vectors(point))
        while first < (limit := results.left(point).stop):
            indices = range(first, limit)[: CHANNELS_PER_BATCH - first % CHANNELS_PER_BATCH]
            given = e.channels(point, indices), functions.get(point.method)
            yield point, submit(run_batch, point, e.seed, indices, *lengths, *given)
            first = indices.stop
