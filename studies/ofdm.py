"""The OFDM link's figures in docs/link-results.md and docs/hardware.md; a seed is a room."""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import welch

from wcslp._link.loop import Loop, PerfectLoop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.packets import CODES, Assembler, Outbox
from wcslp._link.radio import RadioModel
from wcslp._link.receiver import Payload
from wcslp._link.transmitter import Frame
from wcslp._precoding.settings import Settings
from wcslp._scoring.curves import power_at_ber

TARGET = 1e-3
DRIVE = 0.04  # each antenna's mean power: 14 dB under full scale, so that few frames back off
PACKET = 200  # bytes
# With a radio SNR to start from.
CASES = {(2, 4, "qpsk"): 18, (2, 4, "16qam"): 25, (4, 4, "qpsk"): 27, (4, 4, "16qam"): 37}
CASES |= {(8, 8, "qpsk"): 22, (8, 8, "16qam"): 32}


def scenario(case: tuple[int, int, str], method: str, snr_db: float, seed: int) -> Scenario:
    settings = Settings(*case, method, beta="auto", power=DRIVE * case[1])
    model = RadioModel(snr_db=snr_db, delay_spread=2.0)
    return Scenario(settings, model, seed, feedback_delay=0, layout=OfdmFormat(*case[:2]))


def ber(
    kind: type[Loop], case: tuple[int, int, str], method: str, snr_db: float, seed: int
) -> float:
    loop = kind(scenario(case, method, snr_db, seed))
    for _ in range(4):
        loop.step()
    users = loop.finish()
    assert not any(user["lost_frames"] for user in users)
    return sum(user["bit_errors"] for user in users) / sum(user["bits"] for user in users)


def snr_needed(pool: Any, measure: Any, db: float, seeds: range) -> float:
    """For a mean BER at the target. `measure` takes the radio's SNR and a seed."""
    curve: list[tuple[float, float]] = []
    while math.isnan(found := power_at_ber(curve, TARGET)) and len(curve) < 8:
        curve.append((db, float(np.mean(list(pool.map(partial(measure, db), seeds))))))
        db += 2 if curve[-1][1] > TARGET else -2
    return found


def ber_at_full_scale(
    case: tuple[int, int, str], method: str, mode: str, drive: float, db: float, seed: int
) -> float:
    """A lost frame counts as half wrong. The amplifier is linear up to full scale."""
    settings = Settings(*case, method, beta="auto", power=drive * case[1])
    model = RadioModel(snr_db=db, delay_spread=2.0, saturation=math.inf)
    loop = Loop(Scenario(settings, model, seed, 0, 0, OfdmFormat(*case[:2]), mode))
    for _ in range(3):
        loop.step()
    users = loop.finish()
    return float(np.mean([0.5 if u["lost_frames"] or not u["bits"] else u["ber"] for u in users]))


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
    def needed_db(kind: type[Loop], case: Any, method: str, db: float) -> float:
        return snr_needed(pool, partial(ber, kind, case, method), db, seeds)

    for case, start in CASES.items():
        perfect = needed_db(PerfectLoop, case, "wc-slp", start)
        ours = needed_db(Loop, case, "wc-slp", perfect)
        lead = 5 * (case[0] == case[1])
        mmse = needed_db(Loop, case, "rzf", ours + lead)
        ideal = needed_db(PerfectLoop, case, "rzf", mmse - 1) - perfect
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
    model = RadioModel(
        delay_spread=spread,
        antenna_delay=skew,
        carrier_offset=0.025 * signs,
        clock_ppm=20 * signs,
        receiver_dc=0.05,
    )
    loop = Loop(
        Scenario(Settings(*shape, snr_db=13, beta="auto"), model, seed, layout=OfdmFormat(*shape))
    )
    for _ in range(8):
        loop.step()
    return max(1.0 if user["lost_frames"] else user["ber"] for user in loop.finish())


class PacketLoop(Loop):
    """Every user always has packets waiting, and none is repeated."""

    def __init__(self, given: Scenario, code: str) -> None:
        from wcslp._link.codes import Codec

        super().__init__(given)
        length, alphabets = self.layout.payload_length, given.settings.alphabets.each
        self.codecs = [
            Codec(code, user, alphabet, length) for user, alphabet in enumerate(alphabets)
        ]
        self.outboxes = [Outbox(100, False, 1) for _ in alphabets]
        self.assemblers = [Assembler() for _ in alphabets]
        self._random = np.random.default_rng(given.seed)

    def transmit(self) -> tuple[Frame, np.ndarray]:
        self.transmitter.prepare(self.settings)
        columns = []
        for user in self.transmitter.served:
            while self.outboxes[user].put(self._random.bytes(PACKET)):
                pass
            codec = self.codecs[user]
            columns.append(codec.encode(self.outboxes[user].fill(codec.capacity, 0)))
        payload = np.array(columns, np.uint8).T
        return self.transmitter.next_frame(payload), payload

    def received(self, user: int, payload: Payload) -> None:
        assert payload.llrs
        self.assemblers[user].read(self.codecs[user].decode(payload.llrs()))


def packets(method: str, code: str, snr_db: float, seed: int) -> tuple[int, int, float]:
    """Packets sent and delivered, and each user's goodput in bits per sample."""
    loop, frames = PacketLoop(scenario((4, 4, "qpsk"), method, snr_db, seed), code), 3
    for _ in range(frames + 1):
        loop.step()
    loop.finish()
    delivered = sum(assembler.packets for assembler in loop.assemblers)
    goodput = 8 * PACKET * delivered / (4 * frames * loop.layout.n_samples)
    return sum(outbox.sent_packets for outbox in loop.outboxes), delivered, goodput


def emission() -> None:
    for n_tones in 64, 256, 2048:
        layout = OfdmFormat(4, 4, n_tones)
        loop = Loop(
            Scenario(Settings(4, 4, beta="auto", power=4 * DRIVE), RadioModel(), 0, 0, 0, layout)
        )
        loop.step()
        samples = np.concatenate([loop.transmit()[0].samples for _ in range(5)])
        where, density = welch(samples, nperseg=2048, return_onesided=False, axis=0, detrend=False)
        inside = density[np.abs(where) < 0.4].mean()
        beyond = 10 * np.log10(density[np.abs(where) > 0.47].mean() / inside)
        share = 10 * np.log10(density[np.abs(where) > 0.43].sum() / density.sum())
        print(
            f"{n_tones} tones: {layout.n_samples} samples, overhead {layout.overhead:.1%}; "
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
