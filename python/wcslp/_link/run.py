"""The emulated closed loop in one call."""

import math
import os
import time
from dataclasses import dataclass
from typing import Any

from .. import _keywords
from .._parameters import declared, parameter, pick, takes
from .._precoding.parameters import CommonParameters
from .._symbols.alphabets import Alphabets
from . import diagnosis
from .frames import FrameParameters, Layout
from .impairments import IMPAIRMENTS, RadioModel
from .ofdm.frame import OfdmFormat, OfdmParameters
from .packets import LONGEST
from .recording import Recording
from .sender_parameters import PRECODING, OfdmSenderParameters, SenderParameters
from .single_carrier.frame import FrameFormat, SingleCarrierParameters

WAVEFORMS: dict[str, tuple[Any, Any, Any]] = {
    "single-carrier": (FrameFormat, SingleCarrierParameters, SenderParameters),
    "ofdm": (OfdmFormat, OfdmParameters, OfdmSenderParameters),
}
RADIO = {"radio_" * (name == "snr_db") + name: each for name, each in IMPAIRMENTS.items()}
RADIO = {name: each._replace(name=name) for name, each in RADIO.items()}
PER_USER = "ber", "bits", "bit_errors", "frames", "lost_frames", "unserved_frames", "snr_db"
_OF_THE_LOOP = ["frame_ber", "sent_packets", "packets", "lost_packets", "goodput"]
_OF_THE_LOOP += "blocks", "failed_blocks"
_ADAPTED = "bits_per_symbol", "code_rate", "power_share", "throughput", "block_error_rate"
_OF_A_WAVEFORM = declared(OfdmSenderParameters) | declared(OfdmParameters)
_OF_A_WAVEFORM |= declared(SingleCarrierParameters)


@dataclass
class RunParameters(FrameParameters):
    waveform: str = parameter("single-carrier", choices=tuple(WAVEFORMS))
    """Use ofdm for echoes."""
    frames: int = parameter(100, within=(1, math.inf))
    """How many frames to send."""
    seed: int = parameter(0, within=(0, math.inf))
    """Decides the channel, the radio and the noise."""
    feedback_delay: int = parameter(1, unit="frames", within=(0, 10_000))
    """The feedback's delay."""
    feedback_loss: float = parameter(0.0, within=(0, 1))
    """The share of the feedback that is lost."""
    perfect: bool = parameter(False)
    """Gives both ends the exact channel, timing and carrier."""
    packet_size: int = parameter(500, unit="bytes", within=(1, LONGEST))
    """The length of a packet."""


@takes(RunParameters, PRECODING, _OF_A_WAVEFORM, RADIO)
def run_link(
    n_users: int = 2,
    n_antennas: int = 4,
    constellation: Any = "qpsk",
    method: Any = "wc-slp",
    snr_db: Any = None,
    *,
    beta: float | str = "auto",
    channel: Any = None,
    record: str | os.PathLike[str] | None = None,
    **keywords: "_keywords.Unpack[_keywords.run_link]",
) -> dict[str, Any]:
    """Runs the closed loop on the emulated radio, from no channel knowledge, and gives its figures.

    The result holds a list over the users, or one value for the link, under each name that
    docs/link-from-python.md explains. `pandas.DataFrame` makes a row for each user of it. The same
    arguments give the same result. Only the convolutional codes need GNU Radio.

    Args:
        snr_db: the target SNR in dB, for all users or for each. None is 13 dB for QPSK, and the
            same margin for other constellations.
        channel: shape (users, antennas) or (taps, users, antennas), or a function that gives one
            for each frame's number. None draws Rayleigh fading.
        record: a .npy file for the channels that the receivers measure.
        payload: "pattern" counts bit errors, and "packets" keeps every user's queue full.
    """
    from .loop import Loop, PerfectLoop, Scenario  # these three load SciPy
    from .sender import link_settings
    from .transmitter import usual_snr_db

    given: dict[str, Any] = dict(keywords)
    run, shape = RunParameters(**pick(RunParameters, given)), (n_users, n_antennas)
    kind, frame, sending = WAVEFORMS[run.waveform]
    for name in (_OF_A_WAVEFORM.keys() - declared(frame) - declared(sending).keys()) & set(given):
        raise ValueError(f'{name} does not go with waveform="{run.waveform}"')
    if given.get("payload") in ("streams", "bytes"):
        raise ValueError('payload must be "pattern" or "packets": only the blocks have inputs')
    sending(**pick(sending, given))  # a single carrier takes fewer codes than the loop
    if run.perfect and (record or given.get("payload") == "packets"):
        raise ValueError("the perfect link has no receivers, so no packets and nothing to record")
    layout = kind(*shape, **pick(frame, given))
    snr_db = usual_snr_db(Alphabets(constellation, n_users)) if snr_db is None else snr_db
    settings = link_settings(layout, given.get("adapt", False), pick(CommonParameters, locals()))
    model = RadioModel(**impairments_in(given))
    feedback, options = (run.feedback_delay, run.feedback_loss), pick(sending, given)
    more = {"sending": options, "channel": channel, "packet_size": run.packet_size}
    scenario = Scenario(settings, model, run.seed, *feedback, layout, **more)
    loop, began = (PerfectLoop if run.perfect else Loop)(scenario), time.perf_counter()
    loop.recording = recording = Recording(record, *shape) if record else None
    for _ in range(run.frames):
        loop.step()
    users = loop.finish()
    sent, frames = loop.sender.stats(), loop.transmitter.time / layout.n_samples  # at full length
    result = figures(users, sent, layout, frames / (time.perf_counter() - began))
    result |= {name: [user[name] for user in users] for name in _OF_THE_LOOP if name in users[0]}
    if recording:
        result["recorded_channels"] = recording.channels
        result["recorded_files"] = ", ".join(map(str, recording.files))
    return result


def impairments_in(given: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix("radio_"): given[name] for name in RADIO.keys() & given}


def figures(
    users: list[dict[str, Any]], sent: dict[str, Any], layout: Layout, frames_per_second: float
) -> dict[str, Any]:
    """From the receivers' stats and the transmitter's."""
    pairs = list(zip(sent["similar_users"][::2], sent["similar_users"][1::2], strict=True))
    return {
        **{name: [user[name] for user in users] for name in (*PER_USER, "diagnosis")},
        **{name: sent[name] for name in ("peak", "power", "overhead")},
        **{name: list(sent[name]) for name in _ADAPTED if name in sent},
        **{name: sent[name] for name in ("method", "n_symbols") if name in sent},
        "backoff_db": sent["largest_backoff_db"],
        "warning": diagnosis.similar(pairs) if pairs else "",
        "symbols_per_second": frames_per_second * layout.n_samples / layout.samples_per_symbol,
    }
