"""The OFDM transmitter block."""

import secrets
from typing import TYPE_CHECKING, Any

import numpy as np

from wcslp import _checks
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.ofdm.transmitter import OfdmTransmitter
from wcslp._link.packets import CODES, CONTENTS, Outbox
from wcslp._link.transmitter import usual_snr_db
from wcslp._parameters import pick, takes
from wcslp._precoding.methods import checked
from wcslp._precoding.parameters import CommonParameters
from wcslp._precoding.settings import Settings

from .._runtime.messages import Csi, field, read_bytes
from .codes import Codec
from .transmitting import Transmitting

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords


@takes(CommonParameters)
class ofdm_transmitter(Transmitting):
    """Precodes each tone of an OFDM frame, and gives one stream per antenna, for a radio.

    It starts with no channel knowledge, and serves each user whose row has come on the port
    `csi`. Parameters not listed here are those of `frame_transmitter`.

    Args:
        snr_db: the target on each tone. None is 13 dB for QPSK, and more for denser points.
        payload: "pattern", "streams", or "packets" for PDUs of bytes on the ports `packets0`,
            `packets1` and so on. A user with no packet is left out of the frame.
        code: for packets: "none", "conv-1/2", "conv-2/3" or "conv-3/4".
        retransmit: repeat what the receivers' feedback shows to be lost.
        queue_length: packets that may wait for each user. More are dropped and counted.
        n_tones: the FFT's length, a power of two from 64 to 2,048. It uses 13 in 16 of them.
        prefix: the samples within which echoes must fall. None is 16, or n_tones / 8 if more.
        n_symbols: in the payload, a multiple of 12. None is 120 at 64 tones, and else 48.
        peak_mode: for a frame that would pass `full_scale`. "scale" turns it all down, "clip"
            clips and filters, and "joint" reshapes it with the users kept in their regions. Those
            two also bound the waveform between the samples, and are slower.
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
        payload: str = "pattern",
        code: str = "none",
        retransmit: bool = False,
        queue_length: int = 1024,
        n_tones: int = 64,
        prefix: int | None = None,
        n_symbols: int | None = None,
        full_scale: float = 1.0,
        stale_after: int = 50,
        burst_period: float = 0.0,
        start_time: float = 0.0,
        sample_rate: float = 1e6,
        stats_interval: float = 0.0,
        max_lead: int = 4,
        predict: bool = True,
        peak_mode: str = "scale",
        **keywords: "Unpack[_keywords.ofdm_transmitter]",
    ) -> None:
        layout = OfdmFormat(n_users, n_antennas, n_tones, prefix, n_symbols)
        packets = _checks.choice("payload", payload, ("pattern", "streams", "packets")) == "packets"
        if (_checks.choice("code", code, CODES) != "none" or retransmit) and not packets:
            raise ValueError('code and retransmit need payload="packets"')
        given = pick(CommonParameters, locals()) | {"snr_db": 0.0}  # `set_snr_db` takes None too
        settings = checked(Settings(n_users, n_antennas, **given))
        content = CONTENTS.index(code if packets else payload)
        transmitter = OfdmTransmitter(layout, full_scale, stale_after, content, peak_mode)
        bursts = burst_period, start_time, sample_rate
        super().__init__(
            "wcslp_ofdm_transmitter",
            transmitter,
            settings,
            payload == "streams",
            bursts,
            stats_interval,
            max_lead,
            predict,
        )
        self.set_snr_db(snr_db)
        for antenna in range(n_antennas):  # the scheduler offers half, and a frame should fit that
            self.set_min_output_buffer(antenna, 2 * layout.n_samples)
        self._outboxes: list[Outbox] = []
        self._codecs: list[Codec] = []
        if packets:
            length = _checks.integer("queue_length", queue_length, 1)
            for user, alphabet in enumerate(settings.alphabets.each):
                # A new session tells the receivers that the pieces' numbers start again.
                self._outboxes.append(Outbox(length, bool(retransmit), 1 + secrets.randbits(31)))
                self._codecs.append(Codec(code, user, alphabet, layout.payload_length))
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
