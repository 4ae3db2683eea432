"""The tables of the public `Precoder`: on one channel at a time, under a limit, and on stacks."""

import multiprocessing
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._precoding.precoder import Precoder
from .._precoding.squid import squid
from .._simd import PATHS
from . import rivals
from .case import CHANNEL_LIFE, Case, Job, Rows, beside, flat_cases, on_path, race, timed

_CHECKED = 10  # vectors of each channel
_FIXED_CALL = 4096
# With the full power in dB, the DAC's bits, and a number of channels. The BER is near 1e-3.
_LIMITED = (Case((4, 8)), 13, None, 40), (Case((16, 128)), 3, 1, 2)
_CHANNELS, _VECTORS = 1200, 13  # a 20 MHz LTE carrier's tones, and a subframe's data symbols
_SIZES = [(8, 8), (4, 4), (16, 64)]
_STATUS = Path("/proc/self/status")


def precoding(case: Case, channels: Any, calls: np.ndarray, **options: Any) -> Job:
    """Each call has a new channel, unless there is only one."""

    def work() -> None:
        precoder = Precoder(channels[0], case.constellation, **{"beta": case.beta, **options})
        for index, symbols in enumerate(calls):
            if 0 < index < len(channels):
                precoder.set_channel(channels[index])
            precoder.precode(symbols)

    return timed(calls[..., 0].size or CHANNEL_LIFE * len(calls), work)


def core(options: Namespace) -> Rows:
    """Core, one thread, set-up counted. A changing channel lasts 500 vectors."""
    for case in flat_cases(options):
        n = min(max(6400 // (case.size[0] * case.size[1]), 10), 100)
        channels, symbols = case.channels(n), case.symbols(n, CHANNEL_LIFE)
        modes = {"changing": (channels, symbols)}
        modes["fixed"] = channels[:1], case.symbols(2 * n, _FIXED_CALL)
        problems = rivals.problems(case, channels, symbols[:, :_CHECKED])
        jobs, checks = {}, {}
        for name, make_loop in rivals.INSTALLED.items():
            loop = make_loop(given := problems[:: n if name == "cvxpy" else 1])
            error = rivals.worst_error(given, rivals.samples(given, loop()))
            jobs[name, "ready-made"] = timed(len(given), loop)
            checks[name, "ready-made"] = {"worst_error": error}
        for path in PATHS:
            for mode, inputs in modes.items():
                jobs[path, mode] = on_path(path, precoding(case, *inputs))
                checks[path, mode] = on_path(path, partial(_check, case, *inputs))()
        for (solver, mode), rate in (rates := race(options.repeats, jobs)).items():
            row = {"case": str(case), "channel": mode, "solver": solver, "rate": rate}
            yield row | {"times_scipy": rate / rates["scipy", "ready-made"]} | checks[solver, mode]


def _check(case: Case, channels: np.ndarray, calls: np.ndarray) -> dict[str, float]:
    symbols = calls.reshape(len(channels), -1, case.size[0])
    u, in_float64 = np.empty((*symbols.shape[:2], case.size[1]), np.complex64), 0
    for channel, rows, samples in zip(channels, symbols, u, strict=True):
        plan = Precoder(channel, case.constellation, beta=case.beta)._plan
        in_float64 += plan.run(rows, samples).in_float64
    some = slice(None, None, symbols[..., 0].size // 1000)
    error = rivals.worst_error(rivals.problems(case, channels, symbols[:, some]), u[:, some])
    return {"worst_error": error, "float64": in_float64 / symbols[..., 0].size}


def limits(options: Namespace) -> Rows:
    """Under a limit, at the automatic level, with a new channel every 500 vectors."""
    for case, total_db, bits, n in _LIMITED:
        channels, symbols = case.channels(n), case.symbols(n, CHANNEL_LIFE)
        peak, points = (10 ** (total_db / 10) / case.size[1]) ** 0.5, case.points(CHANNEL_LIFE)
        limit: Any = {"peak": peak, "dac_bits": bits, "snr_db": "auto", "beta": "auto"}
        jobs: dict[Any, Job] = {}
        for path in PATHS:
            jobs[path] = on_path(path, precoding(case, channels, symbols, **limit))
            jobs[path, "level"] = on_path(path, precoding(case, channels, symbols[:, :0], **limit))
        rival, excess = "", None
        if bits:
            rival, problem = "NumPy SQUID", (channels[0], points, 2 * case.size[0] / peak**2)
            jobs[rival] = timed(len(points), squid, *problem, lambda m, rows: rows @ m.T)
        elif "cvxpy" in rivals.INSTALLED:
            rival, first, some = "CVXPY", Precoder(channels[0], **limit), symbols[0, :20]
            loop = rivals.cvxpy_under_a_peak(first, points[: len(some)])
            excess = float(np.max(first.worst_case(first.precode(some), some).cost / loop())) - 1
            jobs[rival] = timed(len(some), loop)
        rates = race(options.repeats, jobs)
        for path in PATHS:
            yield {
                "case": "{}×{} qpsk, {}".format(*case.size, "one bit" if bits else "peak"),
                "solver": path,
                "rate": rates[path],
                "rival": rival,
                "times_rival": rates[path] / rates[rival] if rival else None,
                "level_share": rates[path] / rates[path, "level"],
                "cost_excess": excess,
            }


def stack(options: Namespace) -> Rows:
    """wc-slp on 1,200 channels × 13 vectors, set-up counted, beside NumPy's linear precoder."""
    return (_stack(Case(size), "wc-slp", options.repeats) for size in options.sizes or _SIZES)


def vp_stack(options: Namespace) -> Rows:
    """The same for wc-vp."""
    return (
        _stack(Case(size, "64qam"), "wc-vp", options.repeats) for size in options.sizes or _SIZES
    )


def _stack(case: Case, method: str, repeats: int) -> dict[str, Any]:
    channels, symbols = case.channels(_CHANNELS, np.complex64), case.symbols(_VECTORS, _CHANNELS)
    points = case.points(_VECTORS, _CHANNELS).transpose(1, 2, 0).astype(np.complex64, "C")
    ridge = np.eye(case.size[0], dtype=np.complex64) / np.float32(case.beta)

    def linear() -> np.ndarray:
        adjoint = channels.conj().transpose(0, 2, 1)
        return adjoint @ np.linalg.solve(channels @ adjoint + ridge, points)

    def ours(beta: Any = case.beta, **options: Any) -> np.ndarray:
        return Precoder(channels, case.constellation, method, beta=beta, **options).precode(symbols)

    def side_by_side() -> None:
        """Twice the work, sharing nothing: what two cores can give just now."""
        with ThreadPoolExecutor(1) as pool:
            pool.submit(jobs["ours"])
            jobs["ours"]()

    ways: dict[str, Any] = {"numpy": linear, "ours": ours, "threads": partial(ours, threads=2)}
    ways["budget"] = partial(ours, "auto", power=63.0)
    jobs = {name: timed(_CHANNELS * _VECTORS, way, calls=8) for name, way in ways.items()}
    rates = race(repeats, jobs | {"cores": timed(2 * 8 * _CHANNELS * _VECTORS, side_by_side)})
    row: dict[str, Any] = {
        "case": str(case),
        **beside(rates, "numpy"),
        "times_numpy_with_budget": rates["budget"] / rates["numpy"],
        "two_threads": rates["threads"] / rates["ours"],
        "two_cores": rates["cores"] / rates["ours"],
        "mib": {},
    }
    for count in (_CHANNELS, 10 * _CHANNELS) if _STATUS.exists() else ():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            row["mib"][count] = fresh.submit(_growth, case, method, count).result()
    if method == "wc-slp":  # the other's search is not exact
        problems = rivals.problems(case, channels[::60], symbols.swapaxes(0, 1)[::60])
        row["worst_error"] = rivals.worst_error(problems, ours().swapaxes(0, 1)[::60])
    return row


def _growth(case: Case, method: str, count: int) -> float:
    """The MiB that precoding adds to the process's peak."""

    def mib(field: str) -> float:
        return int(_STATUS.read_text().split(f"{field}:")[1].split()[0]) / 1024

    channels, symbols = case.channels(count, np.complex64), case.symbols(_VECTORS, count)
    make = partial(Precoder, constellation=case.constellation, method=method, beta=case.beta)
    make(channels[0]).precode(symbols[:, 0])  # loads what is loaded once
    before = mib("VmRSS")
    make(channels).precode(symbols)
    return mib("VmHWM") - before
