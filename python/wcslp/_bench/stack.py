"""Many short-lived channels at once, as in OFDM, beside NumPy's batched linear precoder."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._precoding.precoder import Precoder
from . import rivals
from .case import Case
from .core import worst_error
from .timing import seconds_of

CHANNELS, VECTORS = 1200, 13  # a 20 MHz LTE carrier's tones, and a subframe's data symbols
_CALLS = 8  # in each turn
_STATUS = Path("/proc/self/status")


def measure(case: Case, repeats: int) -> dict[str, Any]:
    stack, symbols = _inputs(case, CHANNELS)
    points = np.ascontiguousarray(case.alphabet.points[symbols].transpose(1, 2, 0), np.complex64)
    ridge = np.eye(case.n_users, dtype=np.complex64) / np.float32(case.beta)

    def linear() -> np.ndarray:
        adjoint = stack.conj().transpose(0, 2, 1)
        return adjoint @ np.linalg.solve(stack @ adjoint + ridge, points)

    def ours(**options: Any) -> np.ndarray:
        return Precoder(stack, case.constellation, **{"beta": case.beta, **options}).precode(
            symbols
        )

    def side_by_side() -> None:
        """Twice the work, sharing nothing: what two cores can give just now."""
        with ThreadPoolExecutor(1) as pool:
            pool.submit(_in_a_row, ours)
            _in_a_row(ours)

    jobs = linear, ours, partial(ours, threads=2), partial(ours, beta="auto", power=63.0)
    timed: list[Any] = [*(partial(_in_a_row, job) for job in jobs), side_by_side]
    numpy, one, two, budget, both = seconds_of(timed, repeats).tolist()
    checked = slice(None, None, 60)
    problems = [
        problem
        for h, rows in zip(stack[checked], symbols.swapaxes(0, 1)[checked], strict=True)
        for problem in rivals.problems(h.astype(complex), rows, case)
    ]
    u = ours().swapaxes(0, 1)[checked].reshape(-1, case.n_antennas)
    return {
        "case": str(case),
        "rate": _CALLS * CHANNELS * VECTORS / one,
        "times_numpy": numpy / one,
        "times_numpy_with_budget": numpy / budget,
        "two_threads": one / two,
        "two_cores": 2 * one / both,
        "worst_error": worst_error(u, rivals.exact(problems)),
    }


def memory(case: Case) -> dict[int, float]:
    """By number of channels: the MiB that precoding adds to the peak of a fresh process."""
    grown = {}
    for count in (CHANNELS, 10 * CHANNELS) if _STATUS.exists() else ():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            grown[count] = pool.submit(_growth, case, count).result()
    return grown


def _in_a_row(job: Any) -> None:
    for _ in range(_CALLS):
        job()


def _inputs(case: Case, count: int) -> tuple[np.ndarray, np.ndarray]:
    symbols = case.symbols(VECTORS * count).reshape(VECTORS, count, -1)
    return case.channels(count, np.complex64), symbols


def _growth(case: Case, count: int) -> float:
    def mib(field: str) -> float:
        return int(_STATUS.read_text().split(f"{field}:")[1].split()[0]) / 1024

    stack, symbols = _inputs(case, count)
    Precoder(stack[0], case.constellation).precode(symbols[:, 0])  # loads what is loaded once
    before = mib("VmRSS")
    Precoder(stack, case.constellation, beta=case.beta).precode(symbols)
    return mib("VmHWM") - before
