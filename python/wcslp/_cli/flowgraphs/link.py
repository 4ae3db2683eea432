"""The closed loop as a flowgraph."""

import argparse
from typing import Any

from gnuradio import blocks, gr, wcslp

from ..._link.frames import Layout
from ..._link.ofdm.frame import OfdmParameters
from ..._parameters import pick
from ..._precoding.parameters import CommonParameters
from .logs import logs_to_stderr


def run_loop(
    o: argparse.Namespace, layout: Layout, keywords: dict[str, Any], impairments: dict[str, Any]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each receiver's counts, and the transmitter's."""
    shape, frame = (layout.n_users, layout.n_antennas), pick(OfdmParameters, keywords)
    ends: Any = wcslp.ofdm_transmitter, wcslp.ofdm_receiver
    if o.waveform != "ofdm":
        ends = wcslp.frame_transmitter, wcslp.frame_receiver
        keywords, frame = pick(CommonParameters, keywords), {}
    top, transmitter = gr.top_block(), ends[0](*shape, **keywords)
    sps = layout.samples_per_symbol
    radio = wcslp.radio_emulator(*shape, samples_per_symbol=sps, seed=o.seed, **impairments)
    feedback = wcslp.feedback_emulator(o.feedback_delay, o.feedback_loss, o.seed)
    receivers = [ends[1](user, *shape, o.constellation, **frame) for user in range(shape[0])]
    for antenna in range(shape[1]):
        head = blocks.head(gr.sizeof_gr_complex, o.frames * layout.n_samples)
        top.connect((transmitter, antenna), head, (radio, antenna))
    for user, receiver in enumerate(receivers):
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    with logs_to_stderr():
        top.run()
    users = [r.stats() | {"diagnosis": r._receiver.diagnose()} for r in receivers]
    return users, transmitter.stats()
