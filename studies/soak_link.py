"""Runs one closed loop as a flowgraph with fading and faults, and prints its memory and counts.

Usage: python studies/soak_link.py single-carrier|ofdm|adaptive [SECONDS]
"""

import ctypes
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, wcslp

RATE = 200e3  # samples a second at all receivers together, which takes under half a core
FAULTS: dict[str, Any] = {
    "leakage": 0.03,
    "receiver_dc": 0.01,
    "burst_duty": 1e-3,
    "drop_rate": 2e-7,
}
ECHOES = {"delay_spread": 2.0, "samples_per_symbol": 1}
ADAPTIVE = {"adapt": True, "method": "auto", "payload": "packets", "retransmit": True, "power": 0.1}
# Users, the transmitter's settings and the room. Fading is as at 1 MS/s and 2, 0.5 and 2 Hz.
LINKS: dict[str, tuple[int, dict[str, Any], dict[str, Any]]] = {
    "single-carrier": (2, {}, {"doppler": 4e-6}),
    "ofdm": (2, {}, {"doppler": 5e-7, **ECHOES}),
    "adaptive": (6, ADAPTIVE, {"doppler": 2e-6, "snr_db": 32, **ECHOES}),
}
WARM_UP = 20  # seconds
QUEUED = 100  # packets for each user


class Traffic(gr.basic_block):
    """Keeps one user's queue filled with numbered packets, and checks those that arrive."""

    def __init__(self, user: int) -> None:
        super().__init__("traffic", None, None)
        self.user, self.sent, self.arrived, self.wrong = user, 0, 0, 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.check)

    @staticmethod
    def packet(number: int) -> list[int]:
        return list(number.to_bytes(4, "big") * (1 + number * 37 % 375))  # up to 1,500 bytes

    def fill(self, transmitter: Any) -> None:
        while self.sent < self.arrived + QUEUED:
            data = self.packet(self.sent)
            message = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), data))
            transmitter.to_basic_block()._post(pmt.intern(f"packets{self.user}"), message)
            self.sent += 1

    def check(self, message: Any) -> None:
        self.wrong += list(pmt.u8vector_elements(pmt.cdr(message))) != self.packet(self.arrived)
        self.arrived += 1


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


def main(link: str, seconds: float) -> None:
    n_users, settings, room = LINKS[link]
    single = link == "single-carrier"
    transmitting = wcslp.frame_transmitter if single else wcslp.ofdm_transmitter
    receiving = wcslp.frame_receiver if single else wcslp.ofdm_receiver
    top, radio = gr.top_block(), wcslp.radio_emulator(n_users, 4, **room, **FAULTS)
    transmitter = transmitting(n_users, 4, beta="auto", **settings)
    feedback = wcslp.feedback_emulator(0, 0.05)
    receivers = [receiving(user, n_users, 4) for user in range(n_users)]
    traffic = [Traffic(user) for user in range(n_users) if "payload" in settings]
    for antenna in range(4):
        top.connect((transmitter, antenna), blocks.throttle(8, RATE / n_users), (radio, antenna))
    for user, receiver in enumerate(receivers):
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    for each in traffic:
        top.msg_connect(receivers[each.user], "packets", each, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    top.start()
    random, start = np.random.default_rng(0), time.monotonic()
    for step in range(11):
        while time.monotonic() < start + WARM_UP + step * seconds / 10:
            for each in traffic:
                each.fill(transmitter)
            time.sleep(0.2)
        stats = [receiver.stats() for receiver in receivers]
        frames, lost = (sum(each[key] for each in stats) for key in ("frames", "lost_frames"))
        result = f"BER {np.mean([each['ber'] for each in stats]):.1e}"
        if traffic:
            result = (
                f"packets {[each.arrived for each in traffic]}, "
                f"{sum(each.wrong for each in traffic)} wrong or out of order, "
                f"{sum(transmitter.stats()['retransmissions'])} retransmissions"
            )
        print(
            f"{step * seconds / 10:4.0f} s: {memory()}; processor {time.process_time():.0f} s; "
            f"lead {transmitter.stats()['lead']}; {frames} frames, {lost} lost; {result}",
            flush=True,
        )
        radio.jump_phase(step % 4, random.uniform(-3, 3))
        if traffic:  # each user in turn fades, and the second time drops out
            depth = 15 if step < n_users else 60
            radio.set_user_gain_db(-depth * (np.arange(n_users) == step % n_users))
    top.stop()
    top.wait()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 600)
