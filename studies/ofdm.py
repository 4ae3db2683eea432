"""The OFDM link's figures in docs/link-results.md and docs/hardware.md; a seed is a room."""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import welch

import wcslp

TARGET = 1e-3
DRIVE = 0.04  # each antenna's mean power: 14 dB under full scale, so that few frames back off
PACKET = 200  # bytes
# With a radio SNR to start from.
CASES = {(2, 4, "qpsk"): 18, (2, 4, "16qam"): 25, (4, 4, "qpsk"): 27, (4, 4, "16qam"): 37}
CASES |= {(8, 8, "qpsk"): 22, (8, 8, "16qam"): 32}
CODES = "conv-1/2", "conv-2/3", "conv-3/4"
Case = tuple[int, int, str]


def link(case: Case, method: str, db: float, seed: int, **more: Any) -> dict[str, Any]:
    room = {"radio_snr_db": db, "delay_spread": 2.0, "feedback_delay": 0, "seed": seed}
    more = {"power": DRIVE * case[1], "frames": 4} | room | more
    return wcslp.run_link(*case, method, waveform="ofdm", **more)


def ber(perfect: bool, case: Case, method: str, db: float, seed: int) -> float:
    found = link(case, method, db, seed, perfect=perfect)
    assert not any(found["lost_frames"])
    return sum(found["bit_errors"]) / sum(found["bits"])


def snr_needed(pool: Any, measure: Any, db: float, seeds: range) -> float:
    """For a mean BER at the target. `measure` takes the radio's SNR and a seed."""

    def excess(db: float) -> float:
        return math.log(np.mean(list(pool.map(partial(measure, db), seeds))) / TARGET + 1e-6)

    step = math.copysign(2, here := excess(db))
    for _ in range(7):
        if here * (there := excess(db + step)) <= 0:
            return db + step * here / (here - there)
        db, here = db + step, there
    return math.nan


def ber_at_full_scale(
    case: Case, method: str, mode: str, drive: float, db: float, seed: int
) -> float:
    """A lost frame counts as half wrong. The amplifier is linear up to full scale."""
    more = {"power": drive * case[1], "peak_mode": mode, "saturation": math.inf, "frames": 3}
    found = link(case, method, db, seed, **more)
    return float(np.where(found["lost_frames"], 0.5, np.nan_to_num(found["ber"], nan=0.5)).mean())


def peaks(pool: Any, seeds: range) -> None:
    """Scaling gets the better of two budgets, which differ in their β."""
    ways = [("wc-slp", "joint", [0.5]), ("wc-slp", "clip", [0.5]), ("rzf", "clip", [0.5])]
    ways += [("wc-slp", "scale", [0.1, 0.3]), ("rzf", "scale", [0.1, 0.3])]
    starts = {(4, 8, "qpsk"): 5, (4, 8, "16qam"): 13, (4, 4, "qpsk"): 21, (4, 4, "16qam"): 33}
    for case, db in starts.items():
        for method, mode, drives in ways:
            measures = (partial(ber_at_full_scale, case, method, mode, drive) for drive in drives)
            needed = np.fmin.reduce([snr_needed(pool, each, db, seeds) for each in measures])
            db = db if math.isnan(needed) else round(needed) + 1
            print(f"{case} {method}, {mode}: needs a radio SNR of {needed:.1f} dB", flush=True)


def gaps(pool: Any, seeds: range) -> None:
    def needed_db(perfect: bool, case: Case, method: str, db: float) -> float:
        return snr_needed(pool, partial(ber, perfect, case, method), db, seeds)

    for case, start in CASES.items():
        perfect = needed_db(True, case, "wc-slp", start)
        ours = needed_db(False, case, "wc-slp", perfect)
        lead = 5 * (case[0] == case[1])
        mmse = needed_db(False, case, "rzf", ours + lead)
        ideal = needed_db(True, case, "rzf", mmse - 1) - perfect
        print(
            f"{case}: needs {ours:.1f} dB, {ours - perfect:.2f} more than the perfect link; "
            f"saves {mmse - ours:.1f} dB over MMSE, where the perfect link saves {ideal:.1f}",
            flush=True,
        )


def worst_user(shape: tuple[int, int], seed: int) -> float:
    """With the defaults, and every impairment at its limit."""
    random, signs = np.random.default_rng(seed), np.resize([1, -1], shape[0])
    spread = random.choice([0, 1, 2, 3.2])
    skew = random.uniform(0, 1, shape[1])
    skew = (skew - skew.min()) / np.ptp(skew) * (16 - math.ceil(5 * spread))  # fills the prefix
    found = wcslp.run_link(
        *shape,
        waveform="ofdm",
        frames=8,
        seed=seed,
        delay_spread=spread,
        antenna_delay=skew,
        carrier_offset=0.025 * signs,
        clock_ppm=20 * signs,
        receiver_dc=0.05,
    )
    return 1.0 if any(found["lost_frames"]) else max(found["ber"])


def packets(method: str, code: str, db: float, seed: int) -> tuple[int, int, float]:
    """Packets sent and delivered, and a user's goodput in bits per sample once it is served."""
    found = link((4, 4, "qpsk"), method, db, seed, payload="packets", code=code, packet_size=PACKET)
    goodput = np.mean(found["goodput"]) * 4 / 3  # the first of the four frames only sounds
    return sum(found["sent_packets"]), sum(found["packets"]), goodput


def emission() -> None:
    import pmt
    from gnuradio import blocks, gr
    from gnuradio import wcslp as ours

    h = np.random.default_rng(0).normal(0, 50, (4, 4, 2)) @ [1, 1j]
    for n_tones in 64, 256, 2048:
        # In bursts, a tag gives the frame's length.
        transmitter = ours.ofdm_transmitter(4, 4, power=4 * DRIVE, n_tones=n_tones, burst_period=1)
        transmitter.to_basic_block()._post(pmt.intern("csi"), ours.csi_message(h))
        top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(4)]
        for antenna, sink in enumerate(sinks):
            top.connect((transmitter, antenna), blocks.head(8, 8000 * int(n_tones**0.5)), sink)
        top.run()
        length = next(tag.value for tag in sinks[0].tags() if str(tag.key) == "packet_len")
        samples = np.transpose([sink.data() for sink in sinks])
        where, density = welch(samples, nperseg=2048, return_onesided=False, axis=0, detrend=False)
        inside = density[np.abs(where) < 0.4].mean()
        beyond = 10 * np.log10(density[np.abs(where) > 0.47].mean() / inside)
        share = 10 * np.log10(density[np.abs(where) > 0.43].sum() / density.sum())
        print(
            f"{n_tones} tones: {length} samples, overhead {transmitter.stats()['overhead']:.1%}; "
            f"{share:.0f} dB of the power lies past 0.43 of the sample rate; "
            f"density past 0.47, {beyond:.0f} dB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["gap", "limits", "packets", "emission", "peaks"])
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    seeds = range(options.seeds)
    if options.study == "emission":
        return emission()
    with ProcessPoolExecutor() as pool:
        if options.study == "gap":
            gaps(pool, seeds)
        if options.study == "peaks":
            peaks(pool, seeds)
        for shape in [(2, 4), (3, 4), (4, 4), (4, 8)] * (options.study == "limits"):
            bers = np.array(list(pool.map(partial(worst_user, shape), seeds)))
            print(
                f"{shape}: worst user's BER, median {np.median(bers):.1e}, "
                f"largest {bers.max():.1e}; above 1e-3 on seeds {np.flatnonzero(bers > TARGET)}",
                flush=True,
            )
        for snr_db, code in itertools.product((16, 20, 26) * (options.study == "packets"), CODES):
            cells = []
            for method in "wc-slp", "rzf":
                sent, delivered, goodput = np.mean(
                    list(pool.map(partial(packets, method, code, snr_db), seeds)), axis=0
                )
                cells.append(f"{method} loses {1 - delivered / sent:6.1%}, goodput {goodput:.2f}")
            print(f"{snr_db} dB, {code:9}", *cells, sep="  ", flush=True)


if __name__ == "__main__":
    main()
