"""The core's rate on one thread, through the public `Precoder`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._precoding.precoder import Precoder
from . import rivals
from .case import CHANNEL_LIFE, Case
from .timing import on_path, seconds_of

_CHECKED = 10  # vectors of each channel
_FIXED_CALL = 4096


def measure(case: Case, paths: Sequence[str], repeats: int) -> list[dict[str, Any]]:
    """A row for each rival, and for each SIMD path with a changing and with a fixed channel."""
    n_channels = min(max(6400 // (case.n_users * case.n_antennas), 10), 100)
    calls = {"changing": _calls(case, n_channels), "fixed": _calls(case, 2 * n_channels, True)}
    problems = {
        mode: [p for h, rows in each for p in rivals.problems(h, rows[:_CHECKED], case)]
        for mode, each in calls.items()
    }
    expected = {mode: rivals.exact(each) for mode, each in problems.items()}
    changing = problems["changing"]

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
        for mode, each in calls.items():
            job = partial(on_path, path, _precode, case, each)
            n = sum(len(symbols) for _, symbols in each)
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
    job = partial(_precode, case, _calls(case, 100))
    return 100 * CHANNEL_LIFE / seconds_of([job], repeats)[0]


def _calls(case: Case, count: int, fixed: bool = False) -> list[tuple[np.ndarray, np.ndarray]]:
    channels = [case.channels(1)[0]] * count if fixed else case.channels(count)
    symbols = case.symbols(count * (_FIXED_CALL if fixed else CHANNEL_LIFE))
    return list(zip(channels, np.split(symbols, count), strict=True))


def _precode(case: Case, calls: list[Any], seen: list[Any] | None = None) -> None:
    """With `seen`, an untimed run that keeps some output and counts the vectors in float64."""
    precoder = Precoder(last := calls[0][0], case.constellation, beta=case.beta)
    for channel, symbols in calls:
        if channel is not last:
            precoder.set_channel(last := channel)
        if seen is None:
            precoder.precode(symbols)
        else:
            u = np.empty((len(symbols), case.n_antennas), np.complex64)
            in_float64 = precoder._plan.run(symbols, u).in_float64
            seen.append((u[:_CHECKED].copy(), in_float64))


def worst_error(u: np.ndarray, expected: np.ndarray) -> float:
    return float(np.max(np.linalg.norm(u - expected, axis=1) / np.linalg.norm(expected, axis=1)))
