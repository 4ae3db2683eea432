"""Many short-lived channels at once, as in OFDM, beside NumPy's batched linear precoder."""

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._precoding.limited import MOST_SEARCHED
from .._precoding.precoder import Precoder
from .._simd import simd_path
from . import rivals
from .case import Case
from .core import worst_error
from .timing import on_path, seconds_of

LTE = 1200, 13  # a 20 MHz carrier's tones, and a subframe's data symbols
FRAME = 52, 120  # the same for a frame of our OFDM link
_CALLS = 8  # in each turn
_STATUS = Path("/proc/self/status")


def measure(
    case: Case, method: str, size: tuple[int, int], paths: Sequence[str], repeats: int
) -> dict[str, Any]:
    stack, symbols = _inputs(case, *size)
    points = np.ascontiguousarray(case.alphabet.points[symbols].transpose(1, 2, 0), np.complex64)
    ridge = np.eye(case.n_users, dtype=np.complex64) / np.float32(case.beta)
    make = partial(Precoder, stack, case.constellation, method, beta=case.beta)

    def linear() -> np.ndarray:
        adjoint = stack.conj().transpose(0, 2, 1)
        return adjoint @ np.linalg.solve(stack @ adjoint + ridge, points)

    def ours(**options: Any) -> np.ndarray:
        return make(**options).precode(symbols)

    def side_by_side() -> None:
        """Twice the work, sharing nothing: what two cores can give just now."""
        with ThreadPoolExecutor(1) as pool:
            pool.submit(_in_a_row, ours)
            _in_a_row(ours)

    jobs = linear, partial(ours, threads=2), partial(ours, beta="auto", power=63.0)
    timed: list[Any] = [*(partial(_in_a_row, job) for job in jobs), side_by_side]
    timed += [partial(on_path, path, _in_a_row, ours) for path in paths]
    numpy, two, budget, both, *each = seconds_of(timed, repeats).tolist()
    one, error = each[paths.index(simd_path())], None
    if not make().folds:  # the search is not exact
        checked = slice(None, None, len(stack) // 20)
        pairs = zip(stack[checked].astype(complex), symbols.swapaxes(0, 1)[checked], strict=True)
        expected = rivals.exact([p for h, rows in pairs for p in rivals.problems(h, rows, case)])
        error = worst_error(ours().swapaxes(0, 1)[checked].reshape(expected.shape), expected)
    return {
        "case": str(case),
        "method": method,
        "size": size,
        "rate": _CALLS * size[0] * size[1] / one,
        "times_numpy": numpy / one,
        "times_numpy_by_path": {path: numpy / t for path, t in zip(paths, each, strict=True)},
        "times_numpy_with_budget": numpy / budget,
        "two_threads": one / two,
        "two_cores": 2 * one / both,
        "worst_error": error,
        "mib": _memory(case, method) if size == LTE else {},
    }


def under_a_peak(paths: Sequence[str], repeats: int) -> list[dict[str, Any]]:
    """At the automatic level. The rival is the same stack in pieces so small that each channel
    searches its own level and measures its gains."""
    stack, symbols = _inputs(case := Case(4, 8), *LTE)
    peak = (10**1.3 / case.n_antennas) ** 0.5

    def ours(piece: int, with_gains: bool) -> None:
        for part in (slice(first, first + piece) for first in range(0, len(stack), piece)):
            precoder = Precoder(stack[part], peak=peak, snr_db="auto", beta="auto")
            precoder.precode(symbols[:, part])
            assert not with_gains or precoder.gains.all()

    ways = (len(stack), False), (len(stack), True), (MOST_SEARCHED, True)
    jobs = [partial(on_path, path, ours, *way) for path in paths for way in ways]
    return [
        {
            "case": f"{case.n_users}×{case.n_antennas} qpsk",
            "solver": path,
            "rate": LTE[0] * LTE[1] / plain,
            "times_each": each / plain,
            "times_each_with_gains": each / with_gains,
        }
        for path, (plain, with_gains, each) in zip(
            paths, seconds_of(jobs, repeats).reshape(-1, 3).tolist(), strict=True
        )
    ]


def _memory(case: Case, method: str) -> dict[int, float]:
    """By number of channels: the MiB that precoding adds to the peak of a fresh process."""
    grown = {}
    for count in (LTE[0], 10 * LTE[0]) if _STATUS.exists() else ():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            grown[count] = pool.submit(_growth, case, method, count).result()
    return grown


def _in_a_row(job: Any) -> None:
    for _ in range(_CALLS):
        job()


def _inputs(case: Case, count: int, vectors: int) -> tuple[np.ndarray, np.ndarray]:
    symbols = case.symbols(vectors * count).reshape(vectors, count, -1)
    return case.channels(count, np.complex64), symbols


def _growth(case: Case, method: str, count: int) -> float:
    def mib(field: str) -> float:
        return int(_STATUS.read_text().split(f"{field}:")[1].split()[0]) / 1024

    stack, symbols = _inputs(case, count, LTE[1])
    make = partial(Precoder, constellation=case.constellation, method=method, beta=case.beta)
    make(stack[0]).precode(symbols[:, 0])  # loads what is loaded once
    before = mib("VmRSS")
    make(stack).precode(symbols)
    return mib("VmHWM") - before
