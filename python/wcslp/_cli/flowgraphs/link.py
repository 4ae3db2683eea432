"""The closed loop as a flowgraph."""

from dataclasses import asdict
from typing import Any

from gnuradio import blocks, gr
from gnuradio.wcslp import feedback_emulator, frame_receiver, frame_transmitter, radio_emulator

from ... import Calibration
from ..._link.loop import Scenario
from ..._link.single_carrier.frame import FrameFormat


def run_loop(scenario: Scenario, frames: int) -> tuple[list[dict[str, Any]], float, float]:
    """Each receiver's counts, the peak and the largest back-off."""
    s, seed = scenario.settings, scenario.seed
    calibration = None if s.distortion is None else Calibration(s.distortion, s.epsilon, 0.99)
    transmitter = frame_transmitter(
        *s.shape,
        s.constellation,
        s.method,
        s.snr_db,
        beta=s.beta,
        epsilon=s.epsilon,
        calibration=calibration,
    )
    radio = radio_emulator(*s.shape, seed=seed, **asdict(scenario.model))
    feedback = feedback_emulator(scenario.feedback_delay, scenario.feedback_loss, seed)
    receivers = [frame_receiver(user, *s.shape, s.constellation) for user in range(s.n_users)]
    top = gr.top_block()
    n_samples = frames * FrameFormat(*s.shape).n_samples
    for antenna in range(s.n_antennas):
        top.connect(
            (transmitter, antenna), blocks.head(gr.sizeof_gr_complex, n_samples), (radio, antenna)
        )
    for user, receiver in enumerate(receivers):
        top.connect((radio, user), receiver)
        top.msg_connect(receiver, "csi", feedback, "in")
    top.msg_connect(feedback, "out", transmitter, "csi")
    top.run()
    stats = transmitter.stats()
    return [receiver.stats() for receiver in receivers], stats["peak"], stats["largest_backoff_db"]
