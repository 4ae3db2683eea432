"""The parameters that both transmitter blocks and the emulated loop share."""

import math
from dataclasses import dataclass

from .._parameters import declared, parameter
from .._precoding.parameters import CommonParameters
from .frames import FrameParameters
from .ofdm.peaks import PEAK_MODES
from .packets import CODES, PLAIN_CODES

_IN_A_LINK = {
    "epsilon": "The largest norm of the unknown distortion, in units of the output samples.",
    "distortion_var": "Each antenna's distortion variance, in output units, for automatic beta.",
    "power": "A budget for the payload's mean power on all antennas together, in units of the "
    "output samples and not in dB; the target SNRs then set only the ratios between users.",
    "estimation_error": "The variance of the error on each entry of a channel of unit mean gain, "
    "for automatic beta; the sounding's own noise is added to it.",
}
PRECODING = {
    name: each._replace(help=_IN_A_LINK.get(name, each.help))
    for name, each in declared(CommonParameters).items()
}


@dataclass
class SenderParameters(FrameParameters):
    payload: str = parameter("pattern", choices=("pattern", "streams", "packets", "bytes"))
    """What is sent: "pattern" is a test sequence for counting errors, "streams" takes each user's
    symbols from a byte input, "packets" takes PDUs of bytes, and "bytes" packs each user's byte
    input into packets, as fast as the link takes them."""
    code: str = parameter("none", choices=PLAIN_CODES)
    """The channel code for packets."""
    retransmit: bool = parameter(False)
    """Sends packets again until they are acknowledged."""
    queue_length: int = parameter(1024, within=(1, math.inf))
    """How many packets may wait for each user; more PDUs are dropped, and a byte input waits."""
    full_scale: float = parameter(1.0, within=(1e-6, 1e6))
    """The largest magnitude of any sample; a frame that would pass it is scaled down whole."""
    stale_after: int = parameter(50, within=(1, math.inf))
    """A user is not served after this many frames without feedback."""
    predict: bool = parameter(True)
    """Extrapolates a moving user's channel to the time of sending."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.has_packets = self.payload in ("packets", "bytes")
        self.is_ldpc = self.code.startswith("ldpc")
        if (self.code != "none" or self.retransmit) and not self.has_packets:
            raise ValueError('code and retransmit need payload="packets" or "bytes"')


@dataclass
class OfdmSenderParameters(SenderParameters):
    code: str = parameter("none", choices=CODES)
    """The channel code for packets; LDPC is sent in frames of version 2."""
    peak_mode: str = parameter("scale", choices=PEAK_MODES)
    """For a frame that would exceed full scale: "scale" turns it all down, "clip" clips and
    filters, and "joint" lowers its peaks while it keeps symbols in their decision regions."""
    adapt: bool = parameter(False)
    """Chooses each frame's users, their shares of the power, their constellations and LDPC rates,
    and with method="auto" the method. There may then be more users than antennas. The
    constellation, code and target SNR are ignored, and with no power it sends as much as full scale
    allows."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.is_ldpc |= self.adapt
        if self.adapt and not self.has_packets:
            raise ValueError('adapt needs payload="packets" or "bytes"')


@dataclass
class TimingParameters(FrameParameters):
    """Of the blocks alone: the emulated loop has no clock."""

    burst_period: float = parameter(0.0, unit="s", within=(0, 1e18))
    """Sends each frame as a timed burst for a USRP sink, this far apart; 0 means no pauses."""
    start_time: float = parameter(0.0, unit="s", within=(0, 1e18))
    """The radio's time of the first burst."""
    sample_rate: float = parameter(1e6, unit="Hz", within=(1, 1e18))
    """The radio's sample rate; it helps to keep time with the radio, and to check burst_period."""
    stats_interval: float = parameter(0.0, unit="s", within=(0, math.inf))
    """The least time between `stats` messages."""
    max_lead: int = parameter(4, within=(0, 10_000))
    """How many frames may be sent beyond the last one that the receivers reported; the block raises
    this if frames reach the radio late, and 0 means no limit."""
