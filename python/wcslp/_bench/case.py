"""What every table is made from: problems, and jobs, which do some work and return its rate."""

import itertools
import math
import os
import statistics
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from .._channels.fading import complex_normal
from .._simd import PATHS
from .._symbols.constellations import constellation

Job = Callable[[], float]
Rows = Iterator[dict[str, Any]]
CHANNEL_LIFE = 500  # vectors, where the channel changes
_SIZES = [(2, 2), (4, 4), (8, 8), (16, 16), (8, 64), (32, 64)]


class Case(NamedTuple):
    size: tuple[int, int]
    constellation: str = "qpsk"
    beta: float = 10.0

    def __str__(self) -> str:
        return "{}×{} {} β={:g}".format(*self.size, self.constellation, self.beta)

    def channels(self, n: int, dtype: type = complex) -> np.ndarray:
        return complex_normal(np.random.default_rng(0), (n, *self.size)).astype(dtype, copy=False)

    def symbols(self, *counts: int) -> np.ndarray:
        order = constellation(self.constellation).order
        return np.random.default_rng(1).integers(0, order, (*counts, self.size[0]), np.uint8)

    def points(self, *counts: int) -> np.ndarray:
        return constellation(self.constellation).points[self.symbols(*counts)]


def flat_cases(options: Namespace) -> list[Case]:
    if not options.full:
        return list(map(Case, options.sizes or [(8, 8), (4, 4)]))
    axes = options.sizes or _SIZES, ("qpsk", "8psk", "16qam"), (1, 10, math.inf)
    return list(itertools.starmap(Case, itertools.product(*axes)))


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
