"""The core's rate on one thread, through the public `Precoder`."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from .._precoding.precoder import Precoder
from .._simd import simd_path
from . import rivals
from .case import CHANNEL_LIFE, Case
from .timing import seconds_of

_CHECKED = 10  # vectors of each channel
_FIXED_CALL = 4096


def measure(case: Case, paths: Sequence[str], repeats: int) -> list[dict[str, Any]]:
    """A row for each rival, and for each SIMD path with a changing and with a fixed channel."""
    n_channels = min(max(6400 // (case.n_users * case.n_antennas), 10), 100)
    channels = case.channels(n_channels)
    symbols = case.symbols(n_channels * CHANNEL_LIFE).reshape(n_channels, CHANNEL_LIFE, -1)
    fixed_calls = np.split(case.symbols(n_channels * 2 * _FIXED_CALL), n_channels * 2)

    def problems(channel: np.ndarray, rows: np.ndarray) -> list[rivals.Problem]:
        return rivals.problems(channel, rows[:_CHECKED], case.alphabet, case.beta, 10**0.5)

    changing = [p for h, rows in zip(channels, symbols, strict=True) for p in problems(h, rows)]
    fixed = [p for rows in fixed_calls for p in problems(channels[0], rows)]
    expected = {"changing": rivals.exact(changing), "fixed": rivals.exact(fixed)}

    rows: list[dict[str, Any]] = []
    timed: list[tuple[Callable[[], Any], int]] = []
    for name, make_loop in rivals.installed().items():
        step = len(changing) // 10 if name == "cvxpy" else 1
        given = changing[::step]
        loop = make_loop(given)
        error = worst_error(rivals.samples(given, loop()), expected["changing"][::step])
        rows.append({"solver": name, "channel": "ready-made", "worst_error": error})
        timed.append((loop, len(given)))
    for path in paths:
        for mode, calls in (
            ("changing", list(zip(channels, symbols, strict=True))),
            ("fixed", [(None, call) for call in fixed_calls]),
        ):
            job = partial(_precode, case, path, channels[0], calls)
            n = sum(len(call) for _, call in calls)
            seen: list[tuple[np.ndarray, int]] = []
            job(seen)
            error = worst_error(np.vstack([u for u, _ in seen]), expected[mode])
            share = sum(count for _, count in seen) / n
            rows.append({"solver": path, "channel": mode, "worst_error": error, "float64": share})
            timed.append((job, n))

    rates = np.array([n for _, n in timed]) / seconds_of([job for job, _ in timed], repeats)
    return [
        {"case": str(case), **row, "rate": rate, "times_scipy": rate / rates[0]}
        for row, rate in zip(rows, rates.tolist(), strict=True)
    ]


def changing_rate(case: Case, repeats: int) -> float:
    """Vectors a second on the path in use, with a changing channel."""
    channels = case.channels(100)
    symbols = case.symbols(100 * CHANNEL_LIFE).reshape(100, CHANNEL_LIFE, -1)
    job = partial(
        _precode, case, simd_path(), channels[0], list(zip(channels, symbols, strict=True))
    )
    return 100 * CHANNEL_LIFE / seconds_of([job], repeats)[0]


def _precode(
    case: Case,
    path: str,
    first_channel: np.ndarray,
    calls: list[Any],
    seen: list[tuple[np.ndarray, int]] | None = None,
) -> None:
    """With `seen`, an untimed run that keeps some output and counts the vectors in float64."""
    with mock.patch.dict(os.environ, WCSLP_SIMD=path):
        precoder = Precoder(first_channel, case.constellation, beta=case.beta)
        for channel, symbols in calls:
            if channel is not None:
                precoder.set_channel(channel)
            if seen is None:
                precoder.precode(symbols)
            else:
                u = np.empty((len(symbols), case.n_antennas), np.complex64)
                in_float64 = precoder._plan.run(symbols, u).in_float64
                seen.append((u[:_CHECKED].copy(), in_float64))


def worst_error(u: np.ndarray, expected: np.ndarray) -> float:
    return float(np.max(np.linalg.norm(u - expected, axis=1) / np.linalg.norm(expected, axis=1)))
