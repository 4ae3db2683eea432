"""The sending end of a link, for the transmitter blocks and the emulated loop alike."""

import secrets
from typing import Any

import numpy as np

from .._precoding.settings import Settings
from .codes import Codec
from .frames import Layout
from .ofdm.frame import OfdmFormat
from .ofdm.transmitter import OfdmTransmitter
from .packets import CONTENTS, Outbox
from .single_carrier.transmitter import SingleCarrierTransmitter
from .transmitter import Frame, Transmitter


class Sender:
    """Decides what each frame carries. Call `prepare`, `payload` and `next_frame` for each."""

    def __init__(self, layout: Layout, settings: Settings, p: Any) -> None:
        """`p` holds the waveform's `SenderParameters`."""
        self._alphabets, self.transmitter = settings.alphabets.fitting_bytes(), _made(layout, p)
        self.transmitter.check_method(settings.method)
        self.transmitter.predicts = p.predict
        users = range(settings.n_users * p.has_packets)
        # A new session tells the receivers that the pieces' numbers start again.
        self.outboxes = [
            Outbox(p.queue_length, p.retransmit, 1 + secrets.randbits(31)) for _ in users
        ]
        self._coded, self._uncoded = (
            [Codec(code, u, self._alphabets.each[u], layout.payload_length) for u in users]
            for code in (p.code, "none")
        )
        self.failure = ""  # why a user's own precoder left the last frame without a payload

    def stats(self) -> dict[str, Any]:
        names = ("pending", "sent_packets", "retransmissions", "overflows") * bool(self.outboxes)
        packets = {name: tuple(getattr(each, name) for each in self.outboxes) for name in names}
        return self.transmitter.stats() | {"overhead": self.transmitter.layout.overhead} | packets

    def acknowledge(self, user: int, ack: bytes | None, frame: int) -> None:
        """`ack` came with the channel estimate from that frame."""
        if self.outboxes and ack is not None:
            self.outboxes[user].acknowledge(ack, self.transmitter.whole_number(frame))

    def prepare(self, settings: Settings) -> None:
        """Chooses whom to serve, and plans the precoding. A user with no packet is left out."""
        self.transmitter.prepare(settings, [u for u, box in enumerate(self.outboxes) if box.idle])

    def payload(self) -> np.ndarray:
        """Packets or the test pattern, shape (symbols, served users)."""
        if not (self.outboxes and (served := self.transmitter.served)):
            return self.transmitter.test_pattern(self._alphabets.orders)
        columns = []
        for user in served:
            outbox = self.outboxes[user]
            # A tally is for a user whom the code fails, and repetition reaches further down.
            codec = (self._uncoded if outbox.owes_tally else self._coded)[user]
            columns.append(codec.encode(outbox.fill(codec.capacity, self.transmitter.number)))
        return np.array(columns, np.uint8).T

    def next_frame(self, payload: np.ndarray) -> Frame:
        transmitter = self.transmitter
        try:
            frame = transmitter.next_frame(payload)
            self.failure = transmitter.plan.failure if transmitter.plan else ""
        except ValueError as error:
            self.failure, transmitter.plan, transmitter.served = str(error), None, []
            frame = transmitter.next_frame(payload[:, :0])
        return frame


def _made(layout: Any, p: Any) -> Transmitter:
    if not isinstance(layout, OfdmFormat):
        return SingleCarrierTransmitter(layout, p.full_scale, p.stale_after)
    content = CONTENTS.index(p.code if p.has_packets else p.payload)
    return OfdmTransmitter(layout, p.full_scale, p.stale_after, content, p.peak_mode)
