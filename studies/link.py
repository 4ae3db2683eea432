"""The single-carrier link's figures in docs/link-results.md."""

import argparse
import itertools
import math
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


def gap(size: int, name: str, seed: int) -> float:
    """The extra dB that the real link needs for BER 1e-3, or NaN if the perfect one has a floor.

    Every frame is backed off to full scale, so both links send alike, and the noise is varied.
    """

    def needed_db(perfect: bool, db: float) -> float:
        def excess(db: float) -> float:
            level = {"snr_db": 90, "radio_snr_db": db}
            return math.log(mean_ber(size, name, seed=seed, perfect=perfect, **level) / TARGET)

        here = excess(db)
        step = math.copysign(1, here)
        for _ in range(30):
            there = excess(db + step)
            if here * there <= 0:
                return db + step * here / (here - there)
            db, here = db + step, there
        return math.inf

    perfect = needed_db(True, AWGN_DB[name] + 12)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["gap", "recovery"])
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    study = gap if options.study == "gap" else recovery
    with ProcessPoolExecutor() as pool:
        for size, name in CASES:
            found = list(pool.map(partial(study, size, name), range(options.seeds)))
            print(
                f"{size}×{size} {name}: median {np.nanmedian(found):.2f}, "
                f"largest {np.nanmax(found):.2f} {'dB' if study is gap else 'frames'}; "
                f"by seed {np.round(found, 2)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
