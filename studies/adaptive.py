"""What the adaptive link carries, beside the linear baseline and the best fixed setting.

Usage: python studies/adaptive.py rooms|fixed|doppler|change

`rooms` and `doppler` run the blocks through GNU Radio's own filters, fading and noise. The others
run on the emulated radio. Goodput is in delivered bits per sample, with every queue full.
"""

import itertools
import sys
from typing import Any

import numpy as np
from gnuradio import blocks, channels, filter, gr
from gnuradio import wcslp as link_blocks

import wcslp

POWER, FRAME, PACKET = 0.1, 11_512, 512  # samples in a frame, and bytes in a packet
SEEDS = 101, 102  # on which nothing was tuned
PROFILE = np.exp(-np.arange(7) / 2) / np.exp(-np.arange(7) / 2).sum()
SIZES = {"4×4": (4, 4), "8×8": (8, 8), "near and far": (4, 4), "twins": (4, 4), "6 users": (6, 4)}
EMULATED: dict[str, Any] = {
    "waveform": "ofdm",
    "payload": "packets",
    "power": POWER,
    "queue_length": 64,
}


def room(name: str, seed: int) -> np.ndarray:
    """Taps, [user, antenna, delay]."""
    shape = *SIZES[name], len(PROFILE), 2
    taps = np.random.default_rng(seed).normal(size=shape) @ [1, 1j] * np.sqrt(PROFILE / 2)
    if name == "near and far":
        taps[3] /= 10
    if name == "twins":
        taps[1] = taps[0] + 0.03 * taps[1]
    return taps


def flowgraph(paths: list[list[Any]], method: str, samples: int) -> tuple[Any, list[Any]]:
    """Runs the link through a block for each user and antenna, at 22 dB. Returns both its ends."""
    top, shape = gr.top_block(), (len(paths), len(paths[0]))
    transmitter = link_blocks.ofdm_transmitter(
        *shape, payload="bytes", power=POWER, adapt=True, method=method, queue_length=64
    )
    heads = [blocks.head(gr.sizeof_gr_complex, samples) for _ in paths[0]]
    receivers = [link_blocks.ofdm_receiver(user, *shape) for user in range(len(paths))]
    for antenna, head in enumerate(heads):
        top.connect((transmitter, antenna), head)
    for user, receiver in enumerate(receivers):
        total, offset = blocks.add_cc(), 0.002 * (-1) ** user
        top.connect(blocks.null_source(1), (transmitter, user))
        for antenna, head in enumerate(heads):
            top.connect(head, paths[user][antenna], (total, antenna))
        air = channels.channel_model((POWER / 10**2.2) ** 0.5, offset, 1.0, [1], user + 1)
        top.connect(total, air, receiver)
        top.msg_connect(receiver, "csi", transmitter, "csi")
    top.run()
    return transmitter.stats(), [receiver.stats() for receiver in receivers]


def rooms() -> None:
    """Over 60 frames, with the start."""
    for name, method in itertools.product(SIZES, ("auto", "rzf-unit")):
        each = []
        for seed in SEEDS:
            paths = [[filter.fir_filter_ccc(1, list(t)) for t in row] for row in room(name, seed)]
            users = flowgraph(paths, method, 60 * FRAME)[1]
            each.append([8 * PACKET * user["packets"] / (60 * FRAME) for user in users])
        print(f"{name}, {method}: in all {np.sum(each, 1).round(1)}, least {np.min(each):.2f}")


def doppler() -> None:
    """At 8 Hz and 1 MS/s, over 1.5 s with the start, on flat fading and with three echoes."""
    for n_users, delays in itertools.product((2, 4), ([0.0], [0.0, 2.0, 4.0])):
        sizes = [len(delays) ** -0.5] * len(delays)
        paths = [
            [
                channels.selective_fading_model(
                    8, 8e-6, False, 0, 9 * (4 * u + a), delays, sizes, 6
                )
                for a in range(4)
            ]
            for u in range(n_users)
        ]
        sent, users = flowgraph(paths, "auto", 1_500_000)
        got, lost = (np.array([user[key] for user in users]) for key in ("packets", "lost_packets"))
        print(
            f"{n_users}×4, {len(delays)} paths: goodput {(8 * PACKET * got / 1.5e6).round(2)}, "
            f"lost {(lost / (got + lost)).round(3)}, {sent['n_symbols']} symbols"
        )


def best_fixed(room: dict[str, Any], bits: float) -> tuple[float, str]:
    """Of the settings whose bits in a symbol lie near `bits`, from the most until none is lost."""
    rates = {"1/5": 0.2, "1/3": 0.33, "1/2": 0.5, "2/3": 0.67, "3/4": 0.75, "5/6": 0.83}
    names = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
    settings = sorted((size * rates[r], n, r) for n, size in names.items() for r in rates)
    tried = [(0.0, "none")]
    for method in "wc-vp", "rzf-unit":
        for carried, name, rate in reversed(settings):
            too_few = 4 * carried * 0.55 < max(tried)[0]  # even if every packet arrived
            if carried > 1.15 * bits + 0.3 or too_few or (name != "qpsk" and rates[rate] < 0.5):
                continue
            link = wcslp.run_link(4, 4, name, method, code=f"ldpc-{rate}", **room)
            tried.append((sum(link["goodput"]), f"{method} {name} {rate}"))
    return max(tried)


def fixed() -> None:
    """At 4×4 with a delay spread of 2, over 40 frames with the start."""
    for hertz, snr_db in itertools.product((0, 1), (0, 10, 22, 35)):
        room: dict[str, Any] = EMULATED | {
            "radio_snr_db": snr_db + 10,
            "doppler": hertz * 1e-6,
            "seed": SEEDS[0],
        }
        room |= {"delay_spread": 2, "feedback_delay": 3, "frames": 40}
        longer: dict[str, Any] = room | {"frames": 100 if hertz else 40}  # as its frames shorten
        ours = sum(wcslp.run_link(4, 4, method="auto", adapt=True, **longer)["goodput"])
        theirs, setting = best_fixed(room, ours / 4 / 0.45)
        print(f"{hertz} Hz, {snr_db} dB: {ours:.2f}; fixed {theirs:.2f} ({setting})", flush=True)


def change() -> None:
    """User 0 of four changes at frame 30. A run repeats the start of a shorter one, so differences
    give each user's goodput 20 to 30 frames later, which is set against the next 30 frames'."""
    taps = room("4×4", SEEDS[0]).transpose(2, 0, 1)
    gains = {"fades": (1, 0.178), "recovers": (0.178, 1), "leaves": (1, 0), "joins": (0, 1)}
    for name, (first, then) in gains.items():
        before, after = (taps * np.array([gain + 1e-9, 1, 1, 1])[:, None] for gain in (first, then))
        keywords: dict[str, Any] = EMULATED | {
            "adapt": True,
            "radio_snr_db": 32,
            "feedback_delay": 3,
        }
        keywords["channel"] = lambda frame, a=before, b=after: a if frame < 30 else b
        counts = [
            wcslp.run_link(4, 4, method="auto", frames=frames, **keywords)["packets"]
            for frames in (50, 60, 90)
        ]
        early, late = np.diff(counts, axis=0) * 4000 / FRAME / [[10], [30]]
        print(f"user 0 {name}: {early.round(2)}, then {late.round(2)}")


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.err)
    studies = {study.__name__: study for study in (rooms, fixed, doppler, change)}
    studies.get(sys.argv[-1], lambda: sys.exit(__doc__))()
