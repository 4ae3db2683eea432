"""How every row is timed. A job does some work when it is called, and returns its rate."""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

from .._simd import PATHS

Job = Callable[[], float]
Rows = Iterator[dict[str, Any]]


def timed(count: int, work: Callable[..., Any], *args: Any, calls: int = 1) -> Job:
    """For a function that deals with `count` items."""

    def job() -> float:
        began = time.perf_counter()
        for _ in range(calls):
            work(*args)
        return calls * count / (time.perf_counter() - began)

    return job


def on_path(path: str, job: Callable[[], Any]) -> Callable[[], Any]:
    return mock.patch.dict(os.environ, WCSLP_SIMD=path)(job)


def race(repeats: int, jobs: dict[Any, Job]) -> dict[Any, float]:
    """Each job's median rate. They take turns, so a busy spell on the machine slows all alike.

    A job named "ours" is also run on the path "avx2", under that name.
    """
    if "ours" in jobs and "avx2" in PATHS:
        jobs = jobs | {"avx2": on_path("avx2", jobs["ours"])}
    turns = [{name: job() for name, job in jobs.items()} for _ in range(repeats)]
    return {name: statistics.median(turn[name] for turn in turns) for name in jobs}


def beside(rates: dict[Any, float], rival: str) -> dict[str, Any]:
    """Our rate, and its ratio to that rival's."""
    ours, theirs = rates["ours"], rates[rival]
    on_avx2 = rates["avx2"] / theirs if "avx2" in rates else None
    return {"rate": ours, f"times_{rival}": ours / theirs, "times_on_avx2": on_avx2}
