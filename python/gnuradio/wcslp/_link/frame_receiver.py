"""The frame receiver block."""

from typing import TYPE_CHECKING, Any

from wcslp import _checks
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
    """One user's receiver: finds frames, measures the channel row, and detects the payload.

    Each frame's row goes out on the port `csi`, for the transmitter. The stream outputs are
    optional: first the decided symbols, then the same symbols before detection, at unit gain and
    tagged for `ml_detector`. The frame parameters must be the transmitter's.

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
        **frame: "Unpack[_keywords.frame_receiver]",
    ) -> None:
        layout = FrameFormat(n_users, n_antennas, **frame)
        user = _checks.integer("user", user, 0, n_users - 1)
        receiver = SingleCarrierReceiver(
            layout, user, byte_constellation(constellation, user, n_users)
        )
        super().__init__("wcslp_frame_receiver", receiver, stats_interval)
