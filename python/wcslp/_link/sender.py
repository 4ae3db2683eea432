"""The sending end of a link, for the transmitter blocks and the emulated loop alike."""

import functools
import secrets
from typing import Any

import numpy as np

from .._precoding.methods import checked
from .._precoding.settings import Settings
from .codes import Codec, block_codec, mcs_of
from .frames import Layout
from .ofdm.frame import OfdmFormat
from .ofdm.transmitter import OfdmTransmitter
from .packets import CONTENTS, Outbox
from .single_carrier.transmitter import SingleCarrierTransmitter
from .transmitter import Frame, Transmitter


class Sender:
    """Decides what each frame carries. Call `prepare`, `payload` and `next_frame` for each."""

    sample_rate = 1e6  # for delays in seconds; the pauses between bursts lower it
    may_resize = True  # whether the next frame may differ in length from the last

    def __init__(self, layout: Layout, settings: Settings, p: Any, session: int = 0) -> None:
        """`p` holds the waveform's `SenderParameters`. A `session` of 0 draws one."""
        self._alphabets = settings.alphabets if p.is_ldpc else settings.alphabets.fitting_bytes()
        self.transmitter: Any = _made(layout, p)
        self.check(settings)
        self.transmitter.predicts = p.predict
        users = range(layout.n_users * p.has_packets)
        # A new session tells the receivers that the pieces' numbers start again.
        session = session or 1 + secrets.randbits(31)
        self.outboxes = [Outbox(p.queue_length, p.retransmit, session) for _ in users]
        self._code, self._codec = p.code, functools.lru_cache(4 * layout.n_users)(Codec)
        each = self._alphabets.each
        self._mcs = [mcs_of(p.code, alphabet) for alphabet in each if p.code.startswith("ldpc")]
        for user in () if p.is_ldpc else users:  # refuses now what could not be sent
            self._codec(p.code, user, each[user], layout.payload_length)
        self.failure = ""  # why a user's own precoder left the last frame without a payload

    def check(self, settings: Settings) -> None:
        """Raises ValueError for a method that it cannot send."""
        if settings.method == "auto":
            raise ValueError('method="auto" needs the OFDM link with adapt=True')
        self.transmitter.check_method(checked(settings).method)

    def stats(self) -> dict[str, Any]:
        names = ("pending", "sent_packets", "retransmissions", "overflows") * bool(self.outboxes)
        packets = {name: tuple(getattr(each, name) for each in self.outboxes) for name in names}
        return self.transmitter.stats() | {"overhead": self.transmitter.current.overhead} | packets

    def report(self, user: int, frame: int, ack: bytes | None, outcomes: Any) -> None:
        """What came with the channel estimate from that frame; `mcs.Outcome`s stand in a row."""
        if self.outboxes and ack is not None:
            self.outboxes[user].acknowledge(ack, self.transmitter.whole_number(frame))

    def prepare(self, settings: Settings) -> None:
        """Chooses whom to serve, and plans the precoding. A user with no packet is left out."""
        self.transmitter.prepare(settings, [u for u, box in enumerate(self.outboxes) if box.idle])
        if self._mcs:
            self.transmitter.mcs = [self._mcs[user] for user in self.transmitter.served]

    def payload(self) -> np.ndarray:
        """Packets or the test pattern, shape (symbols, served users)."""
        if not (self.outboxes and (served := self.transmitter.served)):
            return self.transmitter.test_pattern(self._alphabets.orders)
        t, columns = self.transmitter, []
        for place, user in enumerate(served):
            outbox, length = self.outboxes[user], t.current.payload_length
            if getattr(t, "mcs", None) and not outbox.owes_tally:
                codec: Any = block_codec(t.mcs[place], user, length)
            else:  # A tally is for a user whom the code fails, and repetition reaches further down.
                code = "none" if outbox.owes_tally else self._code
                codec = self._codec(code, user, t.plan.settings.alphabets.each[place], length)
            columns.append(codec.encode(outbox.fill(codec.capacity, t.number)))
        return np.array(columns).T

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
    content = CONTENTS.index("ldpc" if p.is_ldpc else p.code if p.has_packets else p.payload)
    return OfdmTransmitter(layout, p.full_scale, p.stale_after, content, p.peak_mode)


def link_settings(layout: Layout, adapt: bool, precoding: dict[str, Any]) -> Settings:
    if adapt:  # the rest is chosen for each frame
        return Settings(1, layout.n_antennas, **precoding | {"constellation": "qpsk", "snr_db": 0})
    if layout.n_users > layout.n_antennas:
        raise ValueError(
            f"{layout.n_users} users need at least as many antennas, got {layout.n_antennas}; "
            "the OFDM link with adapt=True lets them take turns"
        )
    return Settings(layout.n_users, layout.n_antennas, **precoding)
