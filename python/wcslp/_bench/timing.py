"""The clock."""

import os
import time
from collections.abc import Callable, Sequence
from typing import Any
from unittest import mock

import numpy as np


def on_path(path: str, job: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """Runs the job with that SIMD path forced."""
    with mock.patch.dict(os.environ, WCSLP_SIMD=path):
        return job(*args, **keywords)


def seconds_of(jobs: Sequence[Callable[[], Any]], repeats: int) -> np.ndarray:
    """Each job's median time. They take turns, so a busy spell on the machine slows all alike."""
    times = np.empty((repeats, len(jobs)))
    for turn in times:
        for index, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            turn[index] = time.perf_counter() - began
    return np.median(times, axis=0)
