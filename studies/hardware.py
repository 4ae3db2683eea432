"""The figures of docs/hardware.md, on Rayleigh channels with noise of variance 1."""

import argparse
import itertools
import math
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

import wcslp

Rows = list[dict[str, Any]]
AUTO: dict[str, Any] = {"snr_db": "auto", "beta": "auto"}
# What is compared on real hardware: the method, and whether it knows the limit.
RIVALS = {
    "MMSE": ("rzf", "unknown"),
    "wc-slp, the paper's": ("wc-slp", "unknown"),
    "guaranteed, fitted ε": ("guaranteed", "unknown"),
    "wc-slp with the limit": ("wc-slp", "known"),
    "SQUID": ("squid", "known"),
}


def measure(size: tuple[int, int], name: str, channels: int, **axes: Any) -> Rows:
    return wcslp.run_sweep(
        size=size, constellation=name, max_channels=channels, symbols=200, quiet=True, **axes
    )


def needed(case: Any, method: str, first: float) -> float:
    """For a BER of 1e-3; NaN if that is not within 3 dB above `first`."""
    levels = first + np.arange(4)
    heights = [-math.log(row["ber"]) for row in measure(*case, method=method, peak_db=levels)]
    return float(np.interp(-math.log(1e-3), heights, levels, math.nan, math.nan))


def savings() -> None:
    """Against MMSE, clipped at each channel's best level."""
    starts = {((4, 8), "qpsk", 4000): 12, ((4, 8), "16qam", 4000): 21, ((8, 32), "16qam", 1000): 13}
    for case, start in starts.items():
        ours = needed(case, "wc-slp", start)
        mmse = needed(case, "rzf", ours + 1.5)
        print(f"{case}: {ours:.2f} dB; clipped MMSE {mmse:.2f}", flush=True)


def one_bit() -> None:
    cases = (
        ((16, 128), "qpsk", 3, 200),
        ((8, 32), "qpsk", 10, 1000),
        ((16, 128), "16qam", 12.5, 200),
    )
    for shape, name, db, channels in cases:
        methods = "squid", "wc-slp", "rzf"
        rows = measure(shape, name, channels, method=methods, peak_db=db, dac_bits=1)
        print(
            shape, name, f"{db} dB:", *(f"{r['method']} {r['ber']:.2e}" for r in rows), flush=True
        )


def exhaustive() -> None:
    """One bit and QPSK: the expected BER of our samples, and of the best of all."""
    qpsk, random = wcslp.constellation("qpsk").points, np.random.default_rng(0)
    for (users, antennas), db in ((2, 4), 14), ((2, 8), 10), ((3, 8), 14), ((4, 8), 18):
        peak, sums, found = (10 ** (db / 10) / antennas) ** 0.5, np.zeros(2), 0
        every = peak * np.array(list(itertools.product(qpsk, repeat=antennas)))
        parts = random.standard_normal((200, users, 2 * antennas), np.float32)
        for h in parts.view(np.complex64).astype(complex) / 2**0.5:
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


def rows_at(system: Any, label: str, backoffs: Any, **hardware: Any) -> Rows:
    """Leaves out a back-off that the method refuses on some channel."""
    (size, name, db, channels), (method, limit) = system, RIVALS[label]
    hardware |= {"method": method, "limit": limit, "peak_db": db}
    rows = []
    for backoff in backoffs:
        with suppress(ValueError):
            rows += measure(size, name, channels, backoff_db=backoff, **hardware)
    return rows


def real() -> None:
    """8×32 16QAM at a full power of 17 dB, and 8×8 QPSK at 24 dB."""
    by_backoff: dict[str, dict[str, Rows]] = {}
    by_bits: dict[str, dict[str, Rows]] = {}
    for system in ((8, 32), "16qam", 17.0, 200), ((8, 8), "qpsk", 24.0, 600):
        (users, antennas), name, db, _ = system
        title = f"{users}×{antennas} {name}, full power {db:g} dB"
        for amplifier in "clip", "rapp":
            by_backoff[f"{title}, {amplifier}"] = {
                label: rows_at(system, label, range(1, 13), amplifier=amplifier)
                for label in [*RIVALS][:4]
            }
        by_bits[title] = {}
        for label, (method, limit) in RIVALS.items():
            backoffs = ["auto"] if limit == "known" else range(2, 13, 2)
            widths = [1] if method == "squid" else (1, 2, 3, 4, 6)
            tried = (rows_at(system, label, backoffs, dac_bits=bits) for bits in widths)
            by_bits[title][label] = [min(rows, key=lambda r: r["ber"]) for rows in tried if rows]
    show(by_backoff, "backoff_db", "back-off: mean power under full power (dB)", "ber_vs_backoff")
    show(by_bits, "dac_bits", "DAC bits", "ber_vs_dac_bits")


def show(panels: dict[str, dict[str, Rows]], x: str, x_label: str, file: str) -> None:
    figure = Figure(figsize=(8, 1.5 * len(panels) + 1.5), constrained_layout=True)
    grid = figure.subplots(len(panels) // 2, 2, sharey=True).ravel()
    for axes, (title, curves) in zip(grid, panels.items(), strict=True):
        print(title, f"by {x}")
        for label, rows in curves.items():
            print(f"  {label:22}", *(f"{row[x]:g}: {row['ber']:.1e}" for row in rows))
            bers = [row["ber"] or math.nan for row in rows]
            axes.semilogy([row[x] for row in rows], bers, "o-", ms=4, label=label)
        axes.set_title(title, fontsize=9)
        axes.grid(alpha=0.3)
    grid[0].legend(fontsize=8)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel("BER", fontsize=10)
    figure.savefig(f"{file}.png", dpi=90)


def main() -> None:
    studies = {"savings": savings, "one-bit": one_bit, "exhaustive": exhaustive, "real": real}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    studies[parser.parse_args().study]()


if __name__ == "__main__":
    main()
