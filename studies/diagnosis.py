"""Impairment against diagnosis, with GNU Radio's own blocks for the channel and the receivers.

Usage: python studies/diagnosis.py [SEEDS [WORD ...]], where the words pick impairments by name.
"""

import sys
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, filter, gr, wcslp

NOISE, FRAMES = 0.003, 45
WAVEFORMS = {  # the two blocks, the frame, and its samples
    "single carrier": (wcslp.frame_transmitter, wcslp.frame_receiver, {}, 5_224),
    "OFDM": (wcslp.ofdm_transmitter, wcslp.ofdm_receiver, {"n_symbols": 48}, 5_176),
}
Chain = Callable[[Any, int], list[Any]]  # from the flowgraph and a seed, to blocks in a row


def nothing(top: Any, seed: int) -> list[Any]:
    return []


class Case(NamedTuple):
    antenna: Chain = nothing  # behind each of the transmitter's outputs
    path: Chain = nothing  # from each antenna to each user
    receiver: Chain = nothing  # before each receiver
    transmitter: dict[str, Any] = {}  # noqa: RUF012
    constellation: str = "qpsk"
    gains_db: tuple[float, ...] = (0, 0)
    spread: float = 0  # samples in which the echoes fall to 1/e, beyond the waveform's usual
    twins: bool = False
    offset: float = 0.003
    clock_ppm: float = 0


def added(top: Any, *chain: Any) -> Any:
    top.connect(*chain, (total := blocks.add_cc(), 1))
    return total


def tone(db: float) -> Any:
    return analog.sig_source_c(1, analog.GR_COS_WAVE, 0.16, NOISE * 10 ** (db / 20))


def wandering_tone(top: Any, seed: int) -> list[Any]:
    steps = analog.noise_source_f(analog.GR_GAUSSIAN, 0.03, seed)
    turns = analog.frequency_modulator_fc(1), blocks.rotator_cc(1.0)
    return [added(top, steps, *turns, blocks.multiply_const_cc(10 * NOISE))]


def bursts(top: Any, seed: int) -> list[Any]:
    gate = np.repeat(np.random.default_rng(seed).random(1500) < 0.06, 200).astype(complex)
    top.connect(blocks.vector_source_c(gate.tolist(), True), (gated := blocks.multiply_cc(), 1))
    return [added(top, analog.noise_source_c(analog.GR_GAUSSIAN, 30 * NOISE, seed), gated)]


def converter(gain: float) -> Chain:
    return lambda top, seed: [
        blocks.multiply_const_cc(gain),
        blocks.complex_to_interleaved_char(False, 127),
        blocks.interleaved_char_to_complex(False, 127),
    ]


def one(make: Callable[..., Any], *arguments: Any) -> Chain:
    return lambda top, seed: [make(*arguments)]


CASES = {
    "none": Case(),
    "8-bit samples, noise under a step": Case(receiver=converter(0.2)),
    "a steady spur, 20 dB over the noise": Case(receiver=lambda t, _: [added(t, tone(20))]),
    "one of three users 26 dB weaker": Case(gains_db=(0, 0, -26)),
    "no signal": Case(gains_db=(-100, -100)),
    "a carrier offset of 0.15": Case(offset=0.15),
    "swapped I and Q": Case(receiver=one(blocks.conjugate_cc)),
    "an overdriven receiver": Case(receiver=converter(25)),
    "8-bit samples, too little power": Case(receiver=converter(0.2), transmitter={"power": 3e-4}),
    "a clock 500 ppm off, 64QAM": Case(clock_ppm=500, constellation="64qam"),
    "a receiver's AGC": Case(
        receiver=lambda *_: [blocks.multiply_const_cc(30), analog.agc_cc(1e-4, 0.3, 1.0)]
    ),
    "a receiver's IQ imbalance, 64QAM": Case(
        receiver=one(channels.iqbal_gen, 2, 10, 1), constellation="64qam"
    ),
    "a wandering spur": Case(receiver=wandering_tone, transmitter={"power": 0.003}),
    "long echoes, 64QAM": Case(spread=12, constellation="64qam"),
    "a target of 4 dB": Case(transmitter={"snr_db": 4}),
    "a weak user under a budget": Case(gains_db=(0, 0, -30), transmitter={"power": 0.01}),
    "others' bursts": Case(receiver=bursts),
    "a Doppler shift of 4e-5": Case(
        path=lambda _, seed: [channels.fading_model(8, 4e-5, False, 0, seed)]
    ),
    "an overdriven transmitter, 64QAM": Case(
        antenna=converter(4), constellation="64qam", transmitter={"power": 0.3}
    ),
    "the transmitter's IQ imbalance, 64QAM": Case(
        antenna=one(channels.iqbal_gen, 2, 10, 0), constellation="64qam"
    ),
    "a small beta": Case(transmitter={"beta": 0.3, "snr_db": 30}, gains_db=(0, 0, 0)),
    "two users with nearly one channel": Case(twins=True, transmitter={"power": 0.03}),
}


def run(waveform: str, case: Case, seed: int, frames: int = FRAMES) -> tuple[Any, list[Any]]:
    """The `stats` of the transmitter, and of each receiver, with the BER of the second half."""
    transmitter, receiver, frame, length = WAVEFORMS[waveform]
    ofdm, n_users, random = waveform == "OFDM", len(case.gains_db), np.random.default_rng(seed)
    spread = (2 + case.spread) if ofdm else case.spread / 10
    profile = np.exp(-np.arange(1 + 2.5 * spread) / (spread + 1e-9))
    taps = random.normal(size=(n_users, 4, len(profile), 2)) @ [1, 1j]
    if case.twins:
        taps[1] = taps[0] + 0.02 * taps[1]
    taps *= np.sqrt(profile / profile.sum() / 2) * 10 ** (np.c_[[case.gains_db]].T / 20)[..., None]

    target = {"qpsk": 13, "16qam": 20, "64qam": 26}[case.constellation]
    settings = {"snr_db": target, "beta": "auto", **frame, **case.transmitter}
    top, sender = gr.top_block(), transmitter(n_users, 4, case.constellation, **settings)
    antennas = []
    for antenna in range(4):
        chain = [blocks.head(gr.sizeof_gr_complex, frames * length), *case.antenna(top, antenna)]
        top.connect((sender, antenna), *chain)
        antennas.append(chain[-1])
    listeners = [receiver(u, n_users, 4, case.constellation, **frame) for u in range(n_users)]
    stores = [blocks.message_debug() for _ in listeners]
    for user, listener in enumerate(listeners):
        total, own = blocks.add_cc(), 100 * seed + 10 * user + 1
        for antenna, source in enumerate(antennas):
            echoes = filter.fir_filter_ccc(1, taps[user, antenna].tolist())
            top.connect(source, echoes, *case.path(top, own + antenna), (total, antenna))
        front = channels.channel_model(NOISE, case.offset, 1 + 1e-6 * case.clock_ppm, [1], own)
        top.connect(total, front, *case.receiver(top, own), listener)
        top.msg_connect(listener, "csi", sender, "csi")
        top.msg_connect(listener, "stats", stores[user], "store")
    top.run()
    users = [listener.stats() for listener in listeners]
    for last, store in zip(users, stores, strict=True):
        half = pmt.to_python(store.get_message(store.num_messages() // 2))
        bits, errors = (last[key] - half[key] for key in ("bits", "bit_errors"))
        last["ber"] = errors / bits if bits else 0.5
    return sender.stats(), users


def said(waveform: str, case: Case, seeds: range) -> Counter[str]:
    """How often each cause was named. A receiver that names none works, or misses its failure."""
    found: Counter[str] = Counter()
    for seed in seeds:
        sent, users = run(waveform, case, seed)
        for user in users:
            silent = "works" if user["ber"] < 5e-3 else "nothing"
            found[user["diagnosis"].partition(":")[0] or silent] += 1
        found["the transmitter names the pair"] += bool(sent["similar_users"])
    return +found


def main(count: str = "4", *words: str) -> None:
    gr.logging().set_default_level(gr.log_levels.err)
    print("| Impairment | Single carrier | OFDM |\n|---|---|---|")
    for name, case in CASES.items():
        if not words or any(word in name for word in words):
            counts = (said(w, case, range(20, 20 + int(count))).most_common() for w in WAVEFORMS)
            cells = (", ".join(f"{cause} {n}" for cause, n in each) for each in counts)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
