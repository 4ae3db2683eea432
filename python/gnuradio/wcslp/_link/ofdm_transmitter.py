"""The OFDM transmitter block."""

import secrets
from typing import TYPE_CHECKING, Any

import numpy as np

from wcslp._link.codes import Codec
from wcslp._link.ofdm.frame import OfdmFormat, OfdmParameters
from wcslp._link.ofdm.transmitter import OfdmTransmitter
from wcslp._link.packets import CONTENTS, Outbox
from wcslp._link.sender_parameters import PRECODING, OfdmSenderParameters, TimingParameters
from wcslp._link.transmitter import usual_snr_db
from wcslp._parameters import pick, takes

from .._runtime.messages import Csi, field, read_bytes
from .transmitting import Transmitting

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords


@takes(PRECODING, OfdmSenderParameters, OfdmParameters, TimingParameters)
class ofdm_transmitter(Transmitting):
    """Precodes each tone of an OFDM frame, and gives one stream per antenna, for a radio.

    It starts with no channel knowledge, and serves each user whose channel estimate has come on
    the port `csi`. Packets come on the ports `packets0`, `packets1` and so on, and a user with no
    packet is left out of the frame.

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
        **keywords: "Unpack[_keywords.ofdm_transmitter]",
    ) -> None:
        layout = OfdmFormat(n_users, n_antennas, **pick(OfdmParameters, keywords))
        p = OfdmSenderParameters(**pick(OfdmSenderParameters, keywords))
        if not (packets := p.payload == "packets") and (p.code != "none" or p.retransmit):
            raise ValueError('code and retransmit need payload="packets"')
        content = CONTENTS.index(p.code if packets else p.payload)
        transmitter = OfdmTransmitter(layout, p.full_scale, p.stale_after, content, p.peak_mode)
        # `set_snr_db` takes None too.
        super().__init__("wcslp_ofdm_transmitter", transmitter, p, locals() | {"snr_db": 0.0})
        self.set_snr_db(snr_db)
        for antenna in range(n_antennas):  # the scheduler offers half, and a frame should fit that
            self.set_min_output_buffer(antenna, 2 * layout.n_samples)
        self._outboxes: list[Outbox] = []
        self._codecs: list[Codec] = []
        if packets:
            for user, alphabet in enumerate(self._settings.alphabets.each):
                # A new session tells the receivers that the pieces' numbers start again.
                self._outboxes.append(
                    Outbox(p.queue_length, p.retransmit, 1 + secrets.randbits(31))
                )
                self._codecs.append(Codec(p.code, user, alphabet, layout.payload_length))
            self._listen_to_each("packets", n_users, self._on_packet)

    def set_snr_db(self, snr_db: Any) -> None:
        super().set_snr_db(usual_snr_db(self._settings.alphabets) if snr_db is None else snr_db)

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message."""
        stats = {**super().stats(), "overhead": self._transmitter.layout.overhead}
        if self._outboxes:
            for name in "pending", "sent_packets", "retransmissions", "overflows":
                stats[name] = tuple(getattr(outbox, name) for outbox in self._outboxes)
            stats["bad_packets"] = self._problems["bad_packets"]
        return stats

    def _on_packet(self, user: int, message: Any) -> None:
        with self._surviving("bad_packets"):
            if not self._outboxes[user].put(read_bytes(message)):
                self._complain("overflows", f"the queue of user {user} is full; dropped a packet")

    def _take(self, csi: Csi) -> None:
        ack = field(csi.metadata, "ack") if self._outboxes else None
        if ack is not None and csi.user is not None:
            frame = self._transmitter.whole_number(field(csi.metadata, "frame"))
            self._outboxes[csi.user].acknowledge(ack, frame)
        super()._take(csi)

    def _idle(self) -> list[int]:
        return [user for user, outbox in enumerate(self._outboxes) if outbox.idle]

    def _payload(self) -> np.ndarray:
        if not (self._outboxes and self._transmitter.served):
            return super()._payload()
        number, columns = self._transmitter.number, []
        for user in self._transmitter.served:
            codec = self._codecs[user]
            columns.append(codec.encode(self._outboxes[user].fill(codec.capacity, number)))
        return np.array(columns, np.uint8).T
