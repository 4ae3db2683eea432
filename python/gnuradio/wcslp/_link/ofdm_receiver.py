"""The OFDM receiver block."""

import math
from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._link.codes import Codec
from wcslp._link.ofdm.frame import OfdmFormat, OfdmParameters
from wcslp._link.ofdm.receiver import OfdmReceiver
from wcslp._link.packets import CODES, CONTENTS, Assembler
from wcslp._link.receiver import Payload, Sounding
from wcslp._parameters import takes

from .._runtime.messages import encode
from .._runtime.tunable import byte_constellation
from .receiving import Receiving

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords

_RECENT = 30  # frames


@takes(OfdmParameters)
class ofdm_receiver(Receiving):
    """One user's OFDM receiver: finds frames, measures the channel, and detects the payload.

    Each frame's impulse response goes out on the port `csi`, for the transmitter, with an
    acknowledgement. Packets leave on the port `packets`; the frame's header names their code.
    The optional stream outputs are those of `frame_receiver`. The frame parameters must be the
    transmitter's.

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
        self._alphabet = byte_constellation(constellation, user, n_users)
        super().__init__(
            "wcslp_ofdm_receiver", OfdmReceiver(layout, user, self._alphabet), stats_interval
        )
        self._assembler = Assembler()
        self._codecs: dict[str, Codec] = {}
        self._history: deque[tuple[int, ...]] = deque([self._progress()], maxlen=_RECENT)
        self._packets_port = self._offer("packets")

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message."""
        samples, size, bits, errors = map(int, np.subtract(self._progress(), self._history[0]))
        return {
            **super().stats(),
            "mismatched_frames": self._problems["mismatched_frames"],
            **{
                name: getattr(self._assembler, name)
                for name in ("packets", "lost_packets", "duplicates")
            },
            "recent_ber": errors / bits if bits else math.nan,
            "goodput": 8 * size / samples if samples else 0.0,
        }

    def _progress(self) -> tuple[int, ...]:
        receiver = self._receiver
        return receiver.samples, self._assembler.packet_bytes, receiver.bits, receiver.bit_errors

    def _about(self, sounding: Sounding) -> dict[str, Any]:
        self._history.append(self._progress())
        ack = self._assembler.acknowledgement()
        return {**super()._about(sounding), "taps": len(sounding.row), "ack": ack}

    def _use(self, payload: Payload) -> None:
        if not payload.llrs or (code := CONTENTS[payload.content]) not in CODES:
            return
        receiver = self._receiver
        with self._surviving("mismatched_frames"):
            if code not in self._codecs:
                length = receiver.layout.payload_length
                self._codecs[code] = Codec(code, receiver.user, self._alphabet, length)
            codec, llrs = self._codecs[code], payload.llrs()
            data = codec.decode(llrs)
            if codec.corrects:  # the bits that it put right stand for the errors
                receiver.bit_errors += int(np.count_nonzero(codec.air_bits(data) != (llrs > 0)))
                receiver.bits += len(llrs)
            metadata = encode({"user": receiver.user, "frame": payload.frame})
            for packet in self._assembler.read(data):
                self.message_port_pub(self._packets_port, pmt.cons(metadata, encode(packet)))
