"""Frames as a release sent them, and what a receiver makes of them."""

import numpy as np
import pmt
from gnuradio import blocks as gr_blocks
from gnuradio import gr
from gnuradio import wcslp as blocks

from flow import collect, data, listen, pdu, post, run, source

CHANNEL = np.array([[1, 1j], [1j, 1]]) / 2**0.5 + 0.1
ALPHABETS = ["qpsk", "16qam"]
CODES = "none", "conv-1/2", "conv-2/3", "conv-3/4"
PACKETS = [[bytes(range(user, user + size)) for size in (1, 200, 0, 37)] for user in (0, 1)]
KINDS = {
    "single carrier": (blocks.frame_transmitter, blocks.frame_receiver, {"payload_length": 256}),
    "ofdm": (blocks.ofdm_transmitter, blocks.ofdm_receiver, {"n_symbols": 24}),
}


def sent(kind, length, code=None):
    """The antennas' samples, shape (length, 2), with the test pattern or with PACKETS."""
    make, _, frame = KINDS[kind]
    options = {"payload": "packets", "code": code} if code else {}
    transmitter = make(2, 2, ALPHABETS, power=0.02, beta=100.0, **frame, **options)
    post(transmitter, pdu(CHANNEL, noise_var=1e-6))
    for user, packets in enumerate(PACKETS if code else ()):
        for packet in packets:
            vector = pmt.init_u8vector(len(packet), list(packet))
            post(transmitter, pmt.cons(pmt.PMT_NIL, vector), f"packets{user}")
    top, sinks = gr.top_block(), []
    for antenna in range(2):
        top.connect((transmitter, antenna), head := gr_blocks.head(8, length))
        sinks += collect(top, head, 1)
    run(top)
    return data(sinks).astype(np.complex64)


def received(kind, samples, user):
    """The user's stats and packets."""
    _, make, frame = KINDS[kind]
    heard = np.r_[np.zeros(300), samples @ CHANNEL[user], np.zeros(6000)]
    heard += np.random.default_rng(user).normal(0, 5e-4, (len(heard), 2)) @ [1, 1j]
    top, receiver = gr.top_block(), make(user, 2, 2, ALPHABETS, **frame)
    top.connect(source(heard), receiver)
    store = listen(top, receiver, "packets" if kind == "ofdm" else "stats")
    run(top)
    messages = map(store.get_message, range(store.num_messages() * (kind == "ofdm")))
    return receiver.stats(), [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in messages]


def recordings():
    lengths = {"single carrier": 3 * 1412, "ofdm": 2 * 3064}  # whole frames
    found = {kind: sent(kind, lengths[kind]) for kind in KINDS}
    return found | {code: sent("ofdm", 2 * lengths["ofdm"], code) for code in CODES}
