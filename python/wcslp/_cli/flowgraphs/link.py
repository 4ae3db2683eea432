"""The closed loop as a flowgraph."""

from dataclasses import asdict
from functools import partial
from typing import Any

from gnuradio import blocks, gr
from gnuradio.wcslp import (
    feedback_emulator,
    frame_receiver,
    frame_transmitter,
    ofdm_receiver,
    ofdm_transmitter,
    radio_emulator,
)

from ... import Calibration
from ..._link.loop import Scenario
from ..._link.ofdm.frame import OfdmFormat
from ..._link.single_carrier.frame import FrameFormat
from .logs import logs_to_stderr


def run_loop(scenario: Scenario, frames: int) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each receiver's counts, and the transmitter's."""
    s, seed = scenario.settings, scenario.seed
    calibration = None if s.distortion is None else Calibration(s.distortion, s.epsilon, 0.99)
    layout = scenario.layout or FrameFormat(*s.shape)
    ends: Any = frame_transmitter, frame_receiver
    if isinstance(layout, OfdmFormat):
        frame = {name: getattr(layout, name) for name in ("n_tones", "prefix", "n_symbols")}
        sender = partial(ofdm_transmitter, peak_mode=scenario.peak_mode)
        ends = [partial(end, **frame) for end in (sender, ofdm_receiver)]
    transmitter = ends[0](
        *s.shape,
        s.alphabets.public,
        s.method,
        s.snr_db,
        beta=s.beta,
        epsilon=s.epsilon,
        calibration=calibration,
        power=s.power,
        distortion_var=s.distortion_var,
        estimation_error=s.estimation_error,
    )
    radio = radio_emulator(
        *s.shape, samples_per_symbol=layout.samples_per_symbol, seed=seed, **asdict(scenario.model)
    )
    feedback = feedback_emulator(scenario.feedback_delay, scenario.feedback_loss, seed)
    receivers = [ends[1](user, *s.shape, s.alphabets.public) for user in range(s.n_users)]
    top = gr.top_block()
    n_samples = frames * layout.n_samples
    for antenna in range(s.n_antennas):
        top.connect(
            (transmitter, antenna), blocks.head(gr.sizeof_gr_complex, n_samples), (radio, antenna)
        )
    for user, receiver in enumerate(receivers):
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    with logs_to_stderr():
        top.run()
    return [
        {**r.stats(), "diagnosis": r._receiver.diagnose()} for r in receivers
    ], transmitter.stats()
