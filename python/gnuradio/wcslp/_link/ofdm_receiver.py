"""The OFDM receiver block."""

from typing import TYPE_CHECKING, Any

from wcslp import _checks
from wcslp._link.ofdm.frame import OfdmFormat, OfdmParameters
from wcslp._link.ofdm.receiver import OfdmReceiver
from wcslp._parameters import takes

from .._runtime.tunable import byte_constellation
from .receiving import Receiving

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords


@takes(OfdmParameters)
class ofdm_receiver(Receiving):
    """One user's OFDM receiver: finds frames, measures the channel, and detects the payload.

    Connect `csi` to the transmitter: it carries each frame's channel estimate, as an impulse
    response, and acknowledges packets. Packets leave on the port `packets` whole, once and in
    order, or not at all; the frame's header names their code. The optional stream outputs are those
    of `frame_receiver`. The size, the constellation and the frame must be the transmitter's.

    Args:
        user: which user this is, from 0.
        stats_interval: the least number of seconds between `stats` messages.
    """

    def __init__(
        self,
        user: int = 0,
        n_users: int = 2,
        n_antennas: int = 4,
        constellation: Any = "qpsk",
        *,
        stats_interval: float = 0.0,
        **frame: "Unpack[_keywords.ofdm_receiver]",
    ) -> None:
        layout = OfdmFormat(n_users, n_antennas, **frame)
        user = _checks.integer("user", user, 0, n_users - 1)
        receiver = OfdmReceiver(layout, user, byte_constellation(constellation, user, n_users))
        super().__init__("wcslp_ofdm_receiver", receiver, stats_interval)
