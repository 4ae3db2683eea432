"""The closed loop as a flowgraph."""

import time
from typing import Any

from gnuradio import blocks, gr, wcslp

from ..._link.run import WAVEFORMS, RunParameters, figures, impairments_in
from ..._link.transmitter import usual_snr_db
from ..._parameters import pick
from ..._precoding.parameters import CommonParameters
from ..._symbols.alphabets import Alphabets


def run_blocks(shape: tuple[int, int], given: dict[str, Any]) -> dict[str, Any]:
    """Like `run_link`, for the keywords that the command gives it."""
    if "payload" in given:
        raise ValueError("--flowgraph sends the test pattern; leave it out to send packets")
    o, alphabet = RunParameters(**pick(RunParameters, given)), given["constellation"]
    kind, group, sending = WAVEFORMS[o.waveform]
    layout = kind(*shape, **(frame := pick(group, given)))
    ends: Any = wcslp.ofdm_transmitter, wcslp.ofdm_receiver
    ends = ends if o.waveform == "ofdm" else (wcslp.frame_transmitter, wcslp.frame_receiver)
    keywords = pick(CommonParameters, given) | pick(sending, given) | frame
    if keywords["snr_db"] is None:
        keywords["snr_db"] = usual_snr_db(Alphabets(alphabet, 1))
    top, transmitter = gr.top_block(), ends[0](*shape, **keywords)
    model = impairments_in(given) | {"samples_per_symbol": layout.samples_per_symbol}
    radio = wcslp.radio_emulator(*shape, channel=given["channel"], seed=o.seed, **model)
    feedback = wcslp.feedback_emulator(o.feedback_delay, o.feedback_loss, o.seed)
    receivers = [ends[1](user, *shape, alphabet, **frame) for user in range(shape[0])]
    for antenna in range(shape[1]):
        head = blocks.head(gr.sizeof_gr_complex, o.frames * layout.n_samples)
        top.connect((transmitter, antenna), head, (radio, antenna))
    for user, receiver in enumerate(receivers):
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    began = time.perf_counter()
    top.run()
    users = [r.stats() | {"diagnosis": r._receiver.diagnose()} for r in receivers]
    return figures(users, transmitter.stats(), layout, o.frames / (time.perf_counter() - began))
