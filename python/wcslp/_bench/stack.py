"""Many short-lived channels at once, as in OFDM."""

import multiprocessing
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._precoding.precoder import Precoder
from . import rivals
from .case import Case
from .timing import Rows, beside, race, timed

_CHANNELS, _VECTORS = 1200, 13  # a 20 MHz LTE carrier's tones, and a subframe's data symbols
_SIZES = [(8, 8), (4, 4), (16, 64)]
_STATUS = Path("/proc/self/status")


def stack(options: Namespace) -> Rows:
    """wc-slp on 1,200 channels × 13 vectors, set-up counted, beside NumPy's linear precoder."""
    return (_row(Case(size), "wc-slp", options.repeats) for size in options.sizes or _SIZES)


def vp_stack(options: Namespace) -> Rows:
    """The same for wc-vp."""
    return (_row(Case(size, "64qam"), "wc-vp", options.repeats) for size in options.sizes or _SIZES)


def _row(case: Case, method: str, repeats: int) -> dict[str, Any]:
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
        with multiprocessing.get_context("spawn").Pool(1) as fresh:
            row["mib"][count] = fresh.apply(_growth, (case, method, count))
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
