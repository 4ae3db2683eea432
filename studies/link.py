"""The closed loop's figures in docs/link-results.md."""

import argparse
import itertools
import math
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from wcslp._link.loop import Loop, PerfectLoop, Scenario
from wcslp._link.radio import RadioModel
from wcslp._precoding.settings import Settings

TARGET = 1e-3
AWGN_DB = {"qpsk": 9.8, "16qam": 16.5}  # where the BER is 1e-3 without a precoder
CASES = list(itertools.product((2, 4), AWGN_DB))


def mean_ber(kind: type[Loop], scenario: Scenario, frames: int) -> float:
    """A lost frame counts as half wrong."""
    loop = kind(scenario)
    for _ in range(frames):
        loop.step()
    users = loop.finish()
    frame_bits = loop.layout.payload_length * scenario.settings.alphabets.bits[0]
    lost = frame_bits * sum(user["lost_frames"] for user in users)
    errors, bits = (sum(user[key] for user in users) for key in ("bit_errors", "bits"))
    return max(errors + lost / 2, 0.5) / (bits + lost)


def gap(size: int, name: str, limited: bool, seed: int) -> float:
    """The extra dB that the real link needs for BER 1e-3, or NaN if the perfect one has a floor.

    With `limited`, every frame is backed off to full scale and the noise is varied. Without, the
    radio is the default one and the target SNR is varied.
    """

    def needed_db(kind: type[Loop], db: float) -> float:
        def excess(db: float) -> float:
            settings = Settings(size, size, name, snr_db=90 if limited else db, beta=1000)
            model = RadioModel(snr_db=db) if limited else RadioModel()
            return math.log(mean_ber(kind, Scenario(settings, model, seed), 20) / TARGET)

        here = excess(db)
        step = math.copysign(1, here)
        for _ in range(30):
            there = excess(db + step)
            if here * there <= 0:
                return db + step * here / (here - there)
            db, here = db + step, there
        return math.inf

    perfect = needed_db(PerfectLoop, AWGN_DB[name] + 12 * limited)
    return needed_db(Loop, perfect) - perfect if perfect < math.inf else math.nan


def recovery(size: int, name: str, fault: str, seed: int) -> int:
    """The frames from the fault to the last bad one, with a feedback delay of one frame."""
    settings = Settings(size, size, name, snr_db=AWGN_DB[name] + 4, beta=1000)
    loop, random = Loop(Scenario(settings, RadioModel(), seed)), np.random.default_rng(seed)
    counts = []
    for frame in range(22):
        if frame == 10 and fault == "phase jump":
            loop.radio.jump_phase(int(random.integers(size)), random.uniform(1, math.pi))
        elif frame == 10:
            loop.radio.drop_samples(int(random.integers(size)), int(random.integers(1, 5000)))
        loop.step()
        counts.append([(receiver.bits, receiver.bit_errors) for receiver in loop.receivers])
    bits, errors = np.diff(counts, axis=0).T  # [user, frame]
    usual = errors[:, 4:9].max(axis=1, keepdims=True)
    bad = ((bits == 0) | (errors > 2 * usual + 10)).any(axis=0)[9:]
    return int(np.flatnonzero(bad).max(initial=-1)) + 1


def worst_user(antenna_delay: float, seed: int) -> float:
    """The highest BER of `wcslp link --seed SEED --frames 30`."""
    model = RadioModel(antenna_delay=antenna_delay)
    loop = Loop(Scenario(Settings(3, 4, snr_db=13, beta=1000), model, seed))
    for _ in range(30):
        loop.step()
    return max(user["ber"] if user["bits"] >= 1e5 else 1.0 for user in loop.finish())


def rates() -> None:
    loop = Loop(Scenario(Settings(4, 4, snr_db=13, beta=1000), RadioModel()))
    spent = np.zeros(3)
    for _ in range(500):
        times = [time.perf_counter()]
        samples = loop.transmit()[0].samples
        times.append(time.perf_counter())
        arrived = loop.radio.run(samples)
        times.append(time.perf_counter())
        loop.deliver(arrived)
        spent += np.diff([*times, time.perf_counter()])
    for name, seconds in zip(
        ("transmitter", "radio", "one receiver"), spent / [1, 1, 4], strict=True
    ):
        print(f"{name}: {500 * loop.layout.n_samples / 2 / seconds:,.0f} symbols/s")

    from wcslp._cli.flowgraphs.speed import transmitter_speed

    print(f"transmitter block: {transmitter_speed(4, 4, 5.0):,.0f} symbols/s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["gap", "recovery", "seeds", "rate"])
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    if options.study == "rate":
        return rates()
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
            for fault in ("phase jump", "dropped samples") if options.study == "recovery" else ():
                frames = over_seeds(recovery, size, name, fault)
                print(f"{size}×{size} {name}, {fault}: seeds by frames {np.bincount(frames)}")


if __name__ == "__main__":
    main()
