"""The rates under a peak limit and with one bit, beside CVXPY and a batched NumPy SQUID."""

import importlib.util
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._precoding.precoder import Precoder
from .._precoding.squid import squid
from .case import CHANNEL_LIFE, Case
from .timing import on_path, seconds_of

# With the full power in dB, the DAC's bits, and a number of channels. The BER is near 1e-3.
_CASES = (Case(4, 8), 13, None, 40), (Case(16, 128), 3, 1, 2)
_SOLVED = 20  # vectors, by CVXPY


def measure(paths: Sequence[str], repeats: int) -> list[dict[str, Any]]:
    return [
        row
        for case, db, bits, count in _CASES
        for row in _rows(case, db, bits, count, paths, repeats)
    ]


def _rows(
    case: Case,
    total_db: float,
    bits: int | None,
    n_channels: int,
    paths: Sequence[str],
    repeats: int,
) -> list[dict[str, Any]]:
    channels, symbols = case.channels(n_channels), case.symbols(CHANNEL_LIFE)
    peak = (10 ** (total_db / 10) / case.n_antennas) ** 0.5
    make = partial(Precoder, channels[0], peak=peak, dac_bits=bits, snr_db="auto", beta="auto")

    def ours(precoder: Precoder, precodes: bool) -> None:
        for channel in channels:
            precoder.set_channel(channel)
            if precodes:
                precoder.precode(symbols)

    jobs: list[Callable[[], Any]] = [
        partial(on_path, p, ours, on_path(p, make), both) for p in paths for both in (True, False)
    ]
    rival, count, excess = "", np.nan, None
    if bits:
        points = case.alphabet.points[symbols]
        weight = 2 * case.n_users / peak**2
        jobs.append(partial(squid, channels[0], points, weight, lambda m, rows: rows @ m.T))
        rival, count = "NumPy SQUID", len(symbols)
    elif importlib.util.find_spec("cvxpy"):
        first, some = make(), symbols[:_SOLVED]
        jobs.append(_cvxpy_loop(first, some))
        excess = float(np.max(first.worst_case(first.precode(some), some).cost / jobs[-1]())) - 1
        rival, count = "CVXPY", _SOLVED
    seconds = seconds_of(jobs, repeats).tolist()
    name = f"{case.n_users}×{case.n_antennas} qpsk, {'one bit' if bits else 'peak'}"
    rates = [n_channels * CHANNEL_LIFE / time for time in seconds[: 2 * len(paths) : 2]]
    return [
        {
            "case": name,
            "solver": path,
            "rate": rate,
            "rival": rival,
            "times_rival": rate * seconds[-1] / count if rival else None,
            "level_share": seconds[2 * index + 1] / seconds[2 * index],
            "cost_excess": excess,
        }
        for index, (path, rate) in enumerate(zip(paths, rates, strict=True))
    ]


def _cvxpy_loop(precoder: Precoder, symbols: np.ndarray) -> Callable[[], np.ndarray]:
    """For QPSK, compiled once, with the channel and the level given. The loop returns the costs."""
    import cvxpy as cp

    h, n = precoder.channel, precoder.channel.shape[1]
    real = np.block([[h.real, -h.imag], [h.imag, h.real]])
    u, moved = cp.Variable(2 * n), cp.Variable(len(real), nonneg=True)
    signs = cp.Parameter(len(real))
    target = cp.multiply(signs, moved + (10 ** (precoder.snr_db[0] / 10) / 2) ** 0.5)
    cost = cp.sum_squares(u) + precoder.beta * cp.sum_squares(real @ u - target)
    limit = cp.norm(cp.vstack([u[:n], u[n:]]), axis=0) <= precoder.peak
    program = cp.Problem(cp.Minimize(cost), [limit])

    def solve(points: np.ndarray) -> float:
        signs.value = np.sign(np.r_[points.real, points.imag])
        return program.solve(cp.CLARABEL)

    rows = Case().alphabet.points[symbols]
    solve(rows[0])
    return lambda: np.array([solve(points) for points in rows])
