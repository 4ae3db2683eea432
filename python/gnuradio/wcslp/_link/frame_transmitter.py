"""The frame transmitter block."""

from typing import Any

from wcslp import _keywords
from wcslp._link.sender_parameters import PRECODING, SenderParameters, TimingParameters
from wcslp._link.single_carrier.frame import FrameFormat, SingleCarrierParameters
from wcslp._parameters import pick, takes

from .transmitting import Transmitting


@takes(PRECODING, SenderParameters, SingleCarrierParameters, TimingParameters)
class frame_transmitter(Transmitting):
    """Precodes, frames and shapes the users' symbols into one stream per antenna, for a radio.

    It starts by sending only preamble and sounding, and serves each user whose channel estimate
    has come on the port `csi`. Estimates are divided by their noise and scaled to unit mean gain,
    so β and the target SNR mean what they mean in simulation. Packets come on the ports `packets0`,
    `packets1` and so on, and `frame_receiver` must be told their code.

    Args:
        snr_db: the target SNR in dB, for all users or for each.
    """

    def __init__(
        self,
        n_users: int = 2,
        n_antennas: int = 4,
        constellation: Any = "qpsk",
        method: Any = "wc-slp",
        snr_db: Any = 13.0,
        *,
        beta: float | str = 1000.0,
        **keywords: "_keywords.Unpack[_keywords.frame_transmitter]",
    ) -> None:
        layout = FrameFormat(n_users, n_antennas, **pick(SingleCarrierParameters, keywords))
        p = SenderParameters(**pick(SenderParameters, keywords))
        super().__init__("wcslp_frame_transmitter", layout, p, locals())
