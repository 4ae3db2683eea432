"""Speed against another installation of the package, such as an older release.

    python studies/against_release.py /other/venv/bin/python

Each installation runs in a process of its own, on the same core, and they take turns. A figure is
the median of the turns' ratios; above 1, this installation is the faster.
"""

import argparse
import contextlib
import io
import json
import os
import runpy
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import wcslp


def link(options: str) -> float:
    sys.argv = ["wcslp", "link", "--size", "2x4", "--frames", "100", "--json", *options.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        runpy.run_module("wcslp", run_name="__main__")
    return json.loads(printed.getvalue())["symbols_per_second"]


def stack_under_a_peak(with_gains: bool) -> float:
    random = np.random.default_rng(0)
    h = random.normal(0, 0.5**0.5, (1200, 4, 16)).view(complex)
    symbols = random.integers(0, 4, (13, 1200, 4), np.uint8)
    began = time.perf_counter()
    precoder = wcslp.Precoder(h, snr_db="auto", beta="auto", peak=(10**1.3 / 8) ** 0.5)
    precoder.precode(symbols)
    if with_gains:
        assert precoder.gains.shape == (1200, 4)
    return 1 / (time.perf_counter() - began)


CASES: dict[str, Callable[[], float]] = {
    "single-carrier loop": partial(link, ""),
    "OFDM loop": partial(link, "--waveform ofdm"),
    "stack under a peak": partial(stack_under_a_peak, False),
    "the same, with its gains": partial(stack_under_a_peak, True),
}


def rate_of(worker: subprocess.Popen, case: str) -> float:
    assert worker.stdin and worker.stdout
    print(case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the other installation")
    parser.add_argument("--turns", type=int, default=7)
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    with (
        start([sys.executable, __file__, "-"]) as ours,
        start([options.python, __file__, "-"]) as theirs,
    ):
        for case in CASES:
            turns = [rate_of(ours, case) / rate_of(theirs, case) for _ in range(options.turns + 1)]
            ratios = sorted(turns[1:])  # the first fills caches
            print(f"{case}: {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")


if __name__ == "__main__":
    if sys.argv[1:] == ["-"]:
        for line in sys.stdin:
            print(CASES[line.strip()](), flush=True)
    else:
        main()
