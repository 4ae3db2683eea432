"""The frame receiver block."""

from typing import TYPE_CHECKING, Any

from wcslp import _checks
from wcslp._link.packets import CONTENTS, PLAIN_CODES
from wcslp._link.single_carrier.frame import FrameFormat, SingleCarrierParameters
from wcslp._link.single_carrier.receiver import SingleCarrierReceiver
from wcslp._parameters import takes

from .._runtime.tunable import byte_constellation
from .receiving import Receiving

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords


@takes(SingleCarrierParameters)
class frame_receiver(Receiving):
    """One user's single-carrier receiver: finds frames, measures the channel, and detects the
    payload. It counts errors against the test pattern.

    Connect `csi` to the transmitter, directly or through ZeroMQ: it carries each frame's channel
    estimate. The stream outputs are optional: first the decided symbols, then the same symbols
    before detection, at unit gain and tagged for `ml_detector`. The second needs the first to be
    connected. The sizes, the constellation and the frame's parameters must match the transmitter's.

    Args:
        user: which user this is, from 0.
        code: the transmitter's code, such as "none" or "conv-1/2", if it sends packets or bytes.
            They then leave on the port `packets`. Otherwise None.
        stats_interval: the least number of seconds between `stats` messages.
    """

    def __init__(
        self,
        user: int = 0,
        n_users: int = 2,
        n_antennas: int = 4,
        constellation: Any = "qpsk",
        *,
        code: str | None = None,
        stats_interval: float = 0.0,
        **frame: "Unpack[_keywords.frame_receiver]",
    ) -> None:
        layout = FrameFormat(n_users, n_antennas, **frame)
        user = _checks.integer("user", user, 0, n_users - 1)
        content = 0 if code is None else CONTENTS.index(_checks.choice("code", code, PLAIN_CODES))
        alphabet = byte_constellation(constellation, user, n_users)
        receiver = SingleCarrierReceiver(layout, user, alphabet, content)
        super().__init__("wcslp_frame_receiver", receiver, stats_interval)
