"""Runs one closed loop as a flowgraph with fading and faults, and prints its memory and counts.

Usage: python studies/soak_link.py single-carrier|ofdm [SECONDS]
"""

import ctypes
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, wcslp

RATE = 100e3
FAULTS: dict[str, Any] = {
    "leakage": 0.03,
    "receiver_dc": 0.01,
    "burst_duty": 1e-3,
    "drop_rate": 2e-7,
}
# Fading as at 1 MS/s and 2 Hz, or for OFDM's longer frame 0.5 Hz.
WAVEFORMS: dict[str, tuple[Any, Any, dict[str, Any]]] = {
    "single-carrier": (wcslp.frame_transmitter, wcslp.frame_receiver, {"doppler": 4e-6}),
    "ofdm": (
        wcslp.ofdm_transmitter,
        wcslp.ofdm_receiver,
        {"doppler": 5e-7, "delay_spread": 2.0, "samples_per_symbol": 1},
    ),
}


class Heap(ctypes.Structure):
    _fields_ = [("figures", ctypes.c_size_t * 10)]  # glibc's mallinfo2


def memory() -> str:
    library = ctypes.CDLL(None)
    library.mallinfo2.restype = Heap
    heap = library.mallinfo2().figures
    resident = int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024
    return (
        f"resident {resident:.2f} MiB, in use {(heap[4] + heap[7]) / 2**20:.2f} MiB, "
        f"{sys.getallocatedblocks()} Python objects"
    )


def main(waveform: str, seconds: float) -> None:
    transmitting, receiving, room = WAVEFORMS[waveform]
    top, radio = gr.top_block(), wcslp.radio_emulator(2, 4, **room, **FAULTS)
    transmitter, feedback = transmitting(2, 4, beta="auto"), wcslp.feedback_emulator(0, 0.05)
    receivers = [receiving(user, 2, 4) for user in range(2)]
    for antenna in range(4):
        top.connect((transmitter, antenna), blocks.throttle(8, RATE), (radio, antenna))
    for user, receiver in enumerate(receivers):
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    top.start()
    random = np.random.default_rng(0)
    for step in range(11):
        time.sleep(seconds / 10 if step else 20)
        counts = [
            "{frames} frames, {lost_frames} lost, BER {ber:.1e}".format(**r.stats())
            for r in receivers
        ]
        lead = transmitter.stats()["lead"]
        print(f"{step * seconds / 10:4.0f} s: {memory()}; lead {lead};", *counts, flush=True)
        radio.jump_phase(step % 4, random.uniform(-3, 3))
    top.stop()
    top.wait()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 600)
