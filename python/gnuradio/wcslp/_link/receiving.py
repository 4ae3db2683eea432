"""The two receiver blocks, which feed rows back, and hand payloads and packets on."""

import math
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks, _keywords
from wcslp._link.delivery import Delivery
from wcslp._link.diagnosis import WEAK
from wcslp._link.ofdm.frame import OfdmFormat, OfdmParameters
from wcslp._link.ofdm.receiver import OfdmReceiver
from wcslp._link.packets import CONTENTS, PLAIN_CODES
from wcslp._link.receiver import Payload, Receiver, Sounding
from wcslp._link.single_carrier.frame import FrameFormat, SingleCarrierParameters
from wcslp._link.single_carrier.receiver import SingleCarrierReceiver
from wcslp._parameters import takes

from .._runtime.block import BasicBlock, Buffers, Pacer
from .._runtime.messages import encode, pdu
from .._runtime.tunable import byte_constellation

_FRAMES_UNTIL_LOST = 100
_RECENT = 30  # frames
_DIAGNOSIS_EVERY = 10  # frames; a cause is named once it has been found twice


class Receiving(BasicBlock):
    def __init__(self, name: str, receiver: Receiver, stats_interval: float) -> None:
        super().__init__(name, [np.complex64], gr.py_io_signature(0, 2, [np.uint8, np.complex64]))
        self._receiver, self._delivery = receiver, Delivery(receiver)
        self._history: deque[tuple[int, ...]] = deque([self._progress()], maxlen=_RECENT)
        self._unsent: deque[Payload] = deque()
        self._sent = 0  # of the first of them
        self._lost = self._folds = False
        self._diagnosis = self._suspected = ""
        self._next_diagnosis = 0  # sample
        self._pacer = Pacer(_checks.number("stats_interval", stats_interval, 0))
        self._csi_port, self._stats_port = self._offer("csi"), self._offer("stats")
        self._packets_port = self._offer("packets")

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message. BER is against the transmitter's test pattern."""
        samples, size, bits, errors = map(int, np.subtract(self._progress(), self._history[0]))
        problems = "bad_samples", "bad_headers", "mismatched_frames"
        return {
            **self._receiver.stats(),
            **self._delivery.stats(),
            **{kind: self._problems[kind] for kind in problems},
            "locked": bool(self._receiver.frames) and not self._lost,
            "diagnosis": self._diagnosis,
            "recent_ber": errors / bits if bits else math.nan,
            "goodput": 8 * size / samples if samples else 0.0,
        }

    def _progress(self) -> tuple[int, ...]:
        receiver = self._receiver
        return receiver.samples, self._delivery.packet_bytes, receiver.bits, receiver.bit_errors

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unsent else 1]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not self._unsent:
            self._receiver.decides = bool(output_items)
            for event in self._receiver.feed(self._finite(input_items[0])):
                if isinstance(event, Sounding):
                    self._feed_back(event)
                    continue
                self._deliver(event)
                if output_items:
                    self._unsent.append(event)
            for kind, text in self._receiver.faults:
                self._complain(kind, text)
            self.consume(0, len(input_items[0]))
            self._report()
        return self._emit(output_items) if self._unsent else 0

    def _feed_back(self, sounding: Sounding) -> None:
        self._history.append(self._progress())
        about = sounding._replace(time=float(sounding.time))._asdict()
        if (row := about.pop("row")).ndim == 2:
            about["taps"] = len(row)
        about.update(lost_frames=self._receiver.lost_frames, ack=self._delivery.acknowledgement())
        if self._delivery.outcomes:
            about["outcomes"] = np.array(self._delivery.outcomes)
        self.message_port_pub(self._csi_port, pdu(row, **about))

    def _deliver(self, payload: Payload) -> None:
        with self._surviving("mismatched_frames"):
            if packets := self._delivery.take(payload):
                metadata = encode({"user": self._receiver.user, "frame": payload.frame})
            for packet in packets:
                self.message_port_pub(self._packets_port, pmt.cons(metadata, encode(packet)))

    def _report(self) -> None:
        was_lost, self._lost = self._lost, self._receiver.frames_since_header > _FRAMES_UNTIL_LOST
        if self._lost and not was_lost:
            self.logger.warn(f"user {self._receiver.user} finds no frames; still searching")
        receiver = self._receiver
        if receiver.samples >= self._next_diagnosis:
            self._next_diagnosis = receiver.samples + _DIAGNOSIS_EVERY * receiver.layout.n_samples
            found = receiver.diagnose()
            before, self._suspected = self._suspected, found.partition(":")[0]  # without figures
            if before == self._suspected:
                if found and before != self._diagnosis.partition(":")[0]:
                    log = self.logger.info if found == WEAK else self.logger.warn  # may be meant
                    log(f"user {receiver.user} fails; the likely cause is {found}")
                self._diagnosis = found
        if self._pacer.due():
            self._publish(self._stats_port, lambda: encode(self.stats()))

    def _emit(self, output_items: Buffers) -> int:
        payload = self._unsent[0]
        piece = slice(self._sent, self._sent + len(output_items[0]))
        tags: Any = {"frame": payload.frame, "gain": 1 + 0j, "noise_var": payload.noise_var}
        if payload.folds != self._folds:  # the header does not name the other methods
            tags["setting"] = {"method": "wc-vp", "fold": True} if payload.folds else {"method": ""}
            self._folds = payload.folds
        n = len(payload.decided[piece])
        for port, values in enumerate((payload.decided, payload.symbols)[: len(output_items)]):
            output_items[port][:n] = values[piece]
            for key, value in tags.items() if self._sent == 0 else ():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), encode(value))
        self._sent = (self._sent + n) % len(payload.decided)
        if self._sent == 0:
            self._unsent.popleft()
        return n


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
        **frame: "_keywords.Unpack[_keywords.frame_receiver]",
    ) -> None:
        layout = FrameFormat(n_users, n_antennas, **frame)
        user = _checks.integer("user", user, 0, n_users - 1)
        content = 0 if code is None else CONTENTS.index(_checks.choice("code", code, PLAIN_CODES))
        alphabet = byte_constellation(constellation, user, n_users)
        receiver = SingleCarrierReceiver(layout, user, alphabet, content)
        super().__init__("wcslp_frame_receiver", receiver, stats_interval)


@takes(OfdmParameters)
class ofdm_receiver(Receiving):
    """One user's OFDM receiver: finds frames, measures the channel, and detects the payload.

    Connect `csi` to the transmitter: it carries each frame's channel estimate, as an impulse
    response, and acknowledges packets. Packets leave on the port `packets` whole, once and in
    order, or not at all; the frame's header names their code. The optional stream outputs are those
    of `frame_receiver`. The size, the constellation and the frame must be the transmitter's.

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
        **frame: "_keywords.Unpack[_keywords.ofdm_receiver]",
    ) -> None:
        layout = OfdmFormat(n_users, n_antennas, **frame)
        user = _checks.integer("user", user, 0, n_users - 1)
        receiver = OfdmReceiver(layout, user, byte_constellation(constellation, user, n_users))
        super().__init__("wcslp_ofdm_receiver", receiver, stats_interval)
