"""The closed loop's figures in docs/link-results.md."""

import argparse
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import wcslp

TARGET = 1e-3
AWGN_DB = {"qpsk": 9.8, "16qam": 16.5}  # where the BER is 1e-3 without a precoder
CASES = list(itertools.product((2, 4), AWGN_DB))


def mean_ber(size: int, name: str, **more: Any) -> float:
    """A lost frame counts as half wrong."""
    link = wcslp.run_link(size, size, name, beta=1000, frames=20, **more)
    lost = 2048 * sum(link["lost_frames"]) * wcslp.constellation(name).bits_per_symbol
    return max(sum(link["bit_errors"]) + lost / 2, 0.5) / (sum(link["bits"]) + lost)


def gap(size: int, name: str, limited: bool, seed: int) -> float:
    """The extra dB that the real link needs for BER 1e-3, or NaN if the perfect one has a floor.

    With `limited`, every frame is backed off to full scale and the noise is varied. Without, the
    radio is the default one and the target SNR is varied.
    """

    def needed_db(perfect: bool, db: float) -> float:
        def excess(db: float) -> float:
            level = {"snr_db": 90, "radio_snr_db": db} if limited else {"snr_db": db}
            return math.log(mean_ber(size, name, seed=seed, perfect=perfect, **level) / TARGET)

        here = excess(db)
        step = math.copysign(1, here)
        for _ in range(30):
            there = excess(db + step)
            if here * there <= 0:
                return db + step * here / (here - there)
            db, here = db + step, there
        return math.inf

    perfect = needed_db(True, AWGN_DB[name] + 12 * limited)
    return needed_db(False, perfect) - perfect if perfect < math.inf else math.nan


def recovery(size: int, name: str, seed: int) -> int:
    """The frames from a phase jump on one antenna to the last bad one."""
    random, turn = np.random.default_rng(seed), np.ones(size, complex)
    h = random.normal(0, 0.5**0.5, (size, size, 2)) @ [1, 1j]
    turn[random.integers(size)] = np.exp(1j * random.uniform(1, math.pi))
    run: dict[str, Any] = {"beta": 1000, "frames": 22, "seed": seed, "snr_db": AWGN_DB[name] + 4}
    link = wcslp.run_link(size, size, name, channel=lambda n: h * turn if n >= 10 else h, **run)
    ber = np.nan_to_num(link["frame_ber"], nan=0.5)
    bad = (ber > 2 * ber[:, 4:10].max(axis=1, keepdims=True) + 2e-3).any(axis=0)[10:]
    return int(np.flatnonzero(bad).max(initial=-1)) + 1


def worst_user(antenna_delay: float, seed: int) -> float:
    """The highest BER of `wcslp link --seed SEED --frames 30`."""
    link = wcslp.run_link(3, 4, beta=1000, frames=30, seed=seed, antenna_delay=antenna_delay)
    return max(link["ber"]) if min(link["bits"]) >= 1e5 else 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["gap", "recovery", "seeds"])
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    seeds = range(options.seeds)
    with ProcessPoolExecutor() as pool:

        def over_seeds(function: Callable[..., float], *arguments: object) -> np.ndarray:
            return np.array(list(pool.map(partial(function, *arguments), seeds)))

        if options.study == "seeds":
            for delay in (0.0, 0.1, 0.3):
                bers = over_seeds(worst_user, delay)
                print(
                    f"antenna delays up to {delay}: "
                    f"worst user's BER, median {np.median(bers):.1e}, "
                    f"largest {bers.max():.1e}; above 1e-3 on seeds {np.flatnonzero(bers > TARGET)}"
                )
        for size, name in CASES:
            for limited in (False, True) if options.study == "gap" else ():
                gaps = over_seeds(gap, size, name, limited)
                print(
                    f"{size}×{size} {name}, {'at full scale' if limited else 'at a target SNR'}: "
                    f"median {np.nanmedian(gaps):.2f} dB, largest {np.nanmax(gaps):.2f} dB; "
                    f"above 1.5 dB on seeds {np.flatnonzero(gaps > 1.5)}; "
                    f"the perfect link has a floor on seeds {np.flatnonzero(np.isnan(gaps))}"
                )
            if options.study == "recovery":
                frames = over_seeds(recovery, size, name)
                print(f"{size}×{size} {name}: seeds by frames {np.bincount(frames)}")


if __name__ == "__main__":
    main()
