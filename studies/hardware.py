"""The figures of docs/hardware.md, on Rayleigh channels with noise of variance 1."""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

import wcslp
from wcslp._channels.fading import complex_normal
from wcslp._scoring.curves import power_at_ber
from wcslp._scoring.rates import RateSums
from wcslp._scoring.scoreboard import summarise
from wcslp._scoring.tally import Tally
from wcslp._sweep.curves import Chart, Curve, Row
from wcslp._sweep.experiment import Point, grid, hardware_levels
from wcslp._sweep.plots import PLOTS, draw
from wcslp._sweep.trial import run_batch

AUTO: dict[str, Any] = {"snr_db": "auto", "beta": "auto"}
# What is compared on real hardware: the method, and whether it knows the limit.
RIVALS = {
    "MMSE": ("rzf", "unknown"),
    "wc-slp, the paper's": ("wc-slp", "unknown"),
    "guaranteed, fitted ε": ("guaranteed", "unknown"),
    "wc-slp with the limit": ("wc-slp", "known"),
    "SQUID": ("squid", "known"),
}


def point(shape: tuple[int, int], name: str, method: str, db: float, **hardware: Any) -> Point:
    level = hardware_levels([db], **{key: [value] for key, value in hardware.items()})
    return grid([method], ["auto"], [], [shape], [name], ["none"], hardware=level)[0]


def measure(channels: int, given: Point) -> Row:
    """The BER is NaN if the method refuses a channel."""
    tally = Tally(given.constellation)
    try:
        tally._restore(run_batch(given, 0, range(channels), 200, 0, None)[0])
    except ValueError:
        return {"ber": math.nan}
    return {**asdict(given), **summarise(tally, RateSums().bounds())}


def needed(pool: Any, case: Any, method: str, first: float) -> float:
    shape, name, channels = case
    points = [point(shape, name, method, first + step) for step in range(4)]
    rows = pool.map(partial(measure, channels), points)
    return power_at_ber([(row["peak_db"], row["ber"]) for row in rows], 1e-3)


def savings(pool: Any) -> None:
    """Against MMSE, clipped at each channel's best level."""
    starts = {((4, 8), "qpsk", 4000): 12, ((4, 8), "16qam", 4000): 21, ((8, 32), "16qam", 1000): 13}
    for case, start in starts.items():
        ours = needed(pool, case, "wc-slp", start)
        mmse = needed(pool, case, "rzf", ours + 1.5)
        print(f"{case}: {ours:.2f} dB; clipped MMSE {mmse:.2f}", flush=True)


def one_bit(pool: Any) -> None:
    cases = (
        ((16, 128), "qpsk", 3, 200),
        ((8, 32), "qpsk", 10, 1000),
        ((16, 128), "16qam", 12.5, 200),
    )
    for shape, name, db, channels in cases:
        points = [point(shape, name, m, db, dac_bits=1) for m in ("squid", "wc-slp", "rzf")]
        rows = pool.map(partial(measure, channels), points)
        print(
            shape, name, f"{db} dB:", *(f"{r['method']} {r['ber']:.2e}" for r in rows), flush=True
        )


def exhaustive(_: Any) -> None:
    """One bit and QPSK: the expected BER of our samples, and of the best of all."""
    qpsk, random = wcslp.constellation("qpsk").points, np.random.default_rng(0)
    for (users, antennas), db in ((2, 4), 14), ((2, 8), 10), ((3, 8), 14), ((4, 8), 18):
        peak, sums, found = (10 ** (db / 10) / antennas) ** 0.5, np.zeros(2), 0
        every = peak * np.array(list(itertools.product(qpsk, repeat=antennas)))
        for h in complex_normal(random, (200, users, antennas)).astype(complex):
            symbols = random.integers(0, 4, (4, users))
            u = wcslp.Precoder(h, peak=peak, dac_bits=1, **AUTO).precode(symbols)
            received = every @ h.T
            for mine, signs in zip(u @ h.T, np.sign(qpsk[symbols].view(float)), strict=True):
                ours, least = (
                    ndtr(-(2**0.5) * signs * np.atleast_2d(r).view(float)).mean(axis=1).min()
                    for r in (mine, received)
                )
                sums, found = sums + np.array([ours, least]) / 800, found + (ours < 1.001 * least)
        print(
            f"{users}×{antennas}, {db} dB: {sums[0]:.2e} against {sums[1]:.2e}; "
            f"best for {found / 800:.0%}"
        )


def rows_at(pool: Any, system: Any, label: str, backoffs: Any, **hardware: Any) -> list[Row]:
    (shape, name, db, channels), (method, limit) = system, RIVALS[label]
    made = partial(point, shape, name, method, db, limits=limit, **hardware)
    rows = pool.map(partial(measure, channels), [made(backoffs_db=each) for each in backoffs])
    return [row for row in rows if not math.isnan(row["ber"])]


def real(pool: Any) -> None:
    """8×32 16QAM at a full power of 17 dB, and 8×8 QPSK at 24 dB."""
    systems = ((8, 32), "16qam", 17.0, 200), ((8, 8), "qpsk", 24.0, 600)
    labels = {"backoff_db": "back-off: mean power under full power (dB)", "dac_bits": "DAC bits"}
    by_backoff: dict[str, list[Curve]] = {}
    by_bits: dict[str, list[Curve]] = {}
    for shape, name, db, channels in systems:
        rows_of = partial(rows_at, pool, (shape, name, db, channels))
        title = f"{shape[0]}×{shape[1]} {name}, full power {db:g} dB"
        for amplifier in "clip", "rapp":
            curves = [
                Curve(r, rows_of(r, range(1, 13), amplifiers=amplifier)) for r in [*RIVALS][:4]
            ]
            by_backoff[f"{title}, {amplifier}"] = [curve for curve in curves if curve.rows]
        by_bits[title] = []
        for label, (method, limit) in RIVALS.items():
            backoffs = ["auto"] if limit == "known" else range(2, 13, 2)
            tried = (
                rows_of(label, backoffs, dac_bits=b)
                for b in ([1] if method == "squid" else (1, 2, 3, 4, 6))
            )
            best = [min(rows, key=lambda row: row["ber"]) for rows in tried if rows]
            by_bits[title] += [Curve(label, best)] * bool(best)
    for file, panels, x in (
        ("ber_vs_backoff", by_backoff, "backoff_db"),
        ("ber_vs_dac_bits", by_bits, "dac_bits"),
    ):
        plot = PLOTS[file]._replace(x_label=labels[x])
        draw(Chart("", panels), plot).savefig(Path(f"{file}.png"), dpi=90, bbox_inches="tight")
        for title, curves in panels.items():
            print(title, f"by {x}")
            for label, rows in curves:
                print(f"  {label:22}", *(f"{row[x]:g}: {row['ber']:.1e}" for row in rows))


def main() -> None:
    studies = {"savings": savings, "one-bit": one_bit, "exhaustive": exhaustive, "real": real}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    with ProcessPoolExecutor() as pool:
        studies[parser.parse_args().study](pool)


if __name__ == "__main__":
    main()
