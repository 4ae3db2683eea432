"""The frame transmitter block."""

from typing import TYPE_CHECKING, Any

from wcslp import _checks
from wcslp._link.single_carrier.frame import FrameFormat
from wcslp._link.single_carrier.transmitter import SingleCarrierTransmitter
from wcslp._parameters import pick, takes
from wcslp._precoding.methods import checked
from wcslp._precoding.parameters import CommonParameters
from wcslp._precoding.settings import Settings

from .transmitting import Transmitting

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords


@takes(CommonParameters)
class frame_transmitter(Transmitting):
    """Precodes, frames and shapes the users' symbols into one stream per antenna, for a radio.

    It starts by sending only preamble and sounding, and serves each user whose row has come on
    the port `csi`. Rows are divided by their noise and scaled to unit mean gain, so β and the
    target SNR mean what they mean in simulation. A frame that would exceed `full_scale` is
    scaled down whole. It precodes as `wcslp.Precoder` does.

    Args:
        epsilon: in the units of the output samples, as `wcslp calibrate` has it.
        distortion_var: in those units too.
        power: the payload's mean power, summed over the antennas, in those units too.
        estimation_error: at unit mean gain. The sounding's own noise is added to it.
        payload: "pattern" sends the sequence that receivers count errors against. "streams"
            adds one byte input per user; the input of a user who is not served waits.
        stale_after: frames without feedback after which a user is no longer served.
        burst_period: seconds from one frame to the next, for timed bursts; 0 is continuous.
        start_time: the radio's time of the first burst, in seconds.
        sample_rate: needed for bursts, to check that a frame fits its period.
        max_lead: how many frames it may run ahead of the one that receivers last heard; 0 lets it
            fill the radio's buffer. It grows by itself if the radio would otherwise run dry.
        predict: extrapolate a moving user's row over its age.
        stats_interval: the least number of seconds between `stats` messages.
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
        payload: str = "pattern",
        payload_length: int = 2048,
        samples_per_symbol: int = 2,
        rolloff: float = 0.35,
        full_scale: float = 1.0,
        stale_after: int = 50,
        burst_period: float = 0.0,
        start_time: float = 0.0,
        sample_rate: float = 1e6,
        stats_interval: float = 0.0,
        max_lead: int = 4,
        predict: bool = True,
        **keywords: "Unpack[_keywords.frame_transmitter]",
    ) -> None:
        layout = FrameFormat(n_users, n_antennas, payload_length, samples_per_symbol, rolloff)
        streams = _checks.choice("payload", payload, ("pattern", "streams")) == "streams"
        settings = checked(Settings(n_users, n_antennas, **pick(CommonParameters, locals())))
        transmitter = SingleCarrierTransmitter(layout, full_scale, stale_after)
        bursts = burst_period, start_time, sample_rate
        super().__init__(
            "wcslp_frame_transmitter",
            transmitter,
            settings,
            streams,
            bursts,
            stats_interval,
            max_lead,
            predict,
        )
