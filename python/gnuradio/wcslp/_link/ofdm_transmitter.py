"""The OFDM transmitter block."""

from typing import Any

from wcslp import _keywords
from wcslp._link.ofdm.frame import OfdmFormat, OfdmParameters
from wcslp._link.sender_parameters import PRECODING, OfdmSenderParameters, TimingParameters
from wcslp._link.transmitter import usual_snr_db
from wcslp._parameters import pick, takes

from .transmitting import Transmitting


@takes(PRECODING, OfdmSenderParameters, OfdmParameters, TimingParameters)
class ofdm_transmitter(Transmitting):
    """Precodes each tone of an OFDM frame, and gives one stream per antenna, for a radio.

    It starts with no channel knowledge, and serves each user whose channel estimate has come on
    the port `csi`. Packets come on the ports `packets0`, `packets1` and so on, and a user with no
    packet is left out of the frame. With `adapt`, it chooses for each frame whom to serve and how,
    and its `stats` give each user's choice, throughput, block errors and queueing delay.

    Args:
        snr_db: the target SNR on each tone, in dB, for all users or for each. None is 13 dB for
            QPSK, and the same margin for other constellations.
    """

    _axes = ("taps",)

    def __init__(
        self,
        n_users: int = 2,
        n_antennas: int = 4,
        constellation: Any = "qpsk",
        method: Any = "wc-slp",
        snr_db: Any = None,
        *,
        beta: float | str = "auto",
        **keywords: "_keywords.Unpack[_keywords.ofdm_transmitter]",
    ) -> None:
        layout = OfdmFormat(n_users, n_antennas, **pick(OfdmParameters, keywords))
        p = OfdmSenderParameters(**pick(OfdmSenderParameters, keywords))
        # `set_snr_db` takes None too.
        super().__init__("wcslp_ofdm_transmitter", layout, p, locals() | {"snr_db": 0.0})
        self.set_snr_db(snr_db)
        for antenna in range(n_antennas):  # the scheduler offers half, and a frame should fit that
            self.set_min_output_buffer(antenna, 2 * layout.n_samples)

    def set_snr_db(self, snr_db: Any) -> None:
        if not self._adapts:
            super().set_snr_db(usual_snr_db(self._settings.alphabets) if snr_db is None else snr_db)
