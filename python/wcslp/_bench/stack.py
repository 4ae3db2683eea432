"""Many short-lived channels at once, as in OFDM."""

import multiprocessing
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._precoding.limited import MOST_SEARCHED
from .._precoding.precoder import Precoder
from . import rivals
from .case import Case
from .timing import Rows, beside, race, timed

_LTE = 1200, 13  # a 20 MHz carrier's tones, and a subframe's data symbols
_FRAME = 52, 120  # the same for a frame of our OFDM link
_SIZES = [(8, 8), (4, 4), (16, 64)]
_STATUS = Path("/proc/self/status")


def stack(options: Namespace) -> Rows:
    """wc-slp on a stack of channels, set-up counted, beside NumPy's batched linear precoder."""
    for size in options.sizes or _SIZES:
        yield _row(Case(size), "wc-slp", *_LTE, options.repeats)


def more_stacks(options: Namespace) -> Rows:
    """The same for wc-vp, and for the stack of an OFDM frame."""
    for size in options.sizes or _SIZES:
        yield _row(Case(size, "64qam"), "wc-vp", *_LTE, options.repeats)
    for size in options.sizes or [(2, 4), (4, 4)]:
        yield _row(Case(size), "wc-slp", *_FRAME, options.repeats)
        yield _row(Case(size, "64qam"), "wc-vp", *_FRAME, options.repeats)


def _row(case: Case, method: str, count: int, vectors: int, repeats: int) -> dict[str, Any]:
    channels, symbols = case.channels(count, np.complex64), case.symbols(vectors, count)
    points = np.ascontiguousarray(case.points(vectors, count).transpose(1, 2, 0), np.complex64)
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
    jobs = {name: timed(count * vectors, way, calls=8) for name, way in ways.items()}
    rates = race(repeats, jobs | {"cores": timed(2 * 8 * count * vectors, side_by_side)})
    some, error = slice(None, None, count // 20), None
    if method == "wc-slp":  # the other's search is not exact
        problems = rivals.problems(case, channels[some], symbols.swapaxes(0, 1)[some])
        error = rivals.worst_error(problems, ours().swapaxes(0, 1)[some])
    counts = (count, 10 * count) if count == _LTE[0] and _STATUS.exists() else ()
    return {
        "case": str(case),
        "method": method,
        "stack": f"{count} × {vectors}",
        **beside(rates, "numpy"),
        "times_numpy_with_budget": rates["budget"] / rates["numpy"],
        "two_threads": rates["threads"] / rates["ours"],
        "two_cores": rates["cores"] / rates["ours"],
        "worst_error": error,
        "mib": {each: _in_a_new_process(_growth, case, method, each) for each in counts},
    }


def _in_a_new_process(work: Any, *args: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, args)


def _growth(case: Case, method: str, count: int) -> float:
    """The MiB that precoding adds to the process's peak."""

    def mib(field: str) -> float:
        return int(_STATUS.read_text().split(f"{field}:")[1].split()[0]) / 1024

    channels, symbols = case.channels(count, np.complex64), case.symbols(_LTE[1], count)
    make = partial(Precoder, constellation=case.constellation, method=method, beta=case.beta)
    make(channels[0]).precode(symbols[:, 0])  # loads what is loaded once
    before = mib("VmRSS")
    make(channels).precode(symbols)
    return mib("VmHWM") - before


def peak_stack(options: Namespace) -> Rows:
    """A stack of 1,200 × 13 under a peak, beside a search for each channel's level and gains."""
    case, count, peak = Case((4, 8)), _LTE[0], (10**1.3 / 8) ** 0.5
    channels, symbols = case.channels(count), case.symbols(_LTE[1], count)

    def work(piece: int, reads_gains: bool) -> None:
        for part in (slice(first, first + piece) for first in range(0, count, piece)):
            precoder = Precoder(channels[part], peak=peak, snr_db="auto", beta="auto")
            precoder.precode(symbols[:, part])
            assert not reads_gains or precoder.gains.all()

    ways = {"ours": (count, False), "gains": (count, True), "search": (MOST_SEARCHED, True)}
    jobs = {name: timed(count * _LTE[1], work, *way) for name, way in ways.items()}
    rates = race(options.repeats, jobs)
    with_gains = rates["gains"] / rates["search"]
    yield {"case": "4×8 qpsk", **beside(rates, "search"), "times_with_gains": with_gains}
