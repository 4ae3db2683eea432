"""The frame receiver block."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks
from wcslp._link.single_carrier.frame import FrameFormat
from wcslp._link.single_carrier.receiver import Payload, Receiver, Sounding

from .._runtime.block import BasicBlock, Buffers, Pacer
from .._runtime.messages import encode, pdu
from .._runtime.tunable import byte_constellation

_FRAMES_UNTIL_LOST = 100


class frame_receiver(BasicBlock):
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
        payload_length: int = 2048,
        samples_per_symbol: int = 2,
        rolloff: float = 0.35,
        stats_interval: float = 0.0,
    ) -> None:
        outputs = gr.py_io_signature(0, 2, [np.uint8, np.complex64])
        super().__init__("wcslp_frame_receiver", [np.complex64], outputs)
        layout = FrameFormat(n_users, n_antennas, payload_length, samples_per_symbol, rolloff)
        user = _checks.integer("user", user, 0, n_users - 1)
        self._receiver = Receiver(layout, user, byte_constellation(constellation, user, n_users))
        self._unsent: deque[Payload] = deque()
        self._sent = 0  # of the first of them
        self._lost = False
        self._pacer = Pacer(_checks.number("stats_interval", stats_interval, 0))
        self._csi_port, self._stats_port = self._offer("csi"), self._offer("stats")

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message. BER is against the transmitter's test pattern."""
        receiver = self._receiver
        return {**receiver.stats(), "locked": bool(receiver.frames) and not self._lost}

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unsent else 1]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not self._unsent:
            for event in self._receiver.feed(self._finite(input_items[0])):
                if isinstance(event, Sounding):
                    message = pdu(
                        event.row, user=event.user, frame=event.frame, noise_var=event.noise_var
                    )
                    self.message_port_pub(self._csi_port, message)
                elif output_items:
                    self._unsent.append(event)
            self.consume(0, len(input_items[0]))
            self._report()
        return self._emit(output_items) if self._unsent else 0

    def _report(self) -> None:
        was_lost, self._lost = self._lost, self._receiver.frames_since_header > _FRAMES_UNTIL_LOST
        if self._lost and not was_lost:
            self.logger.warn(f"user {self._receiver.user} finds no frames; still searching")
        if self._pacer.due():
            self._publish(self._stats_port, lambda: encode(self.stats()))

    def _emit(self, output_items: Buffers) -> int:
        payload = self._unsent[0]
        piece = slice(self._sent, self._sent + len(output_items[0]))
        tags = {"frame": payload.frame, "gain": 1 + 0j, "noise_var": payload.noise_var}
        n = len(payload.decided[piece])
        for port, values in enumerate((payload.decided, payload.symbols)[: len(output_items)]):
            output_items[port][:n] = values[piece]
            for key, value in tags.items() if self._sent == 0 else ():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), encode(value))
        self._sent = (self._sent + n) % len(payload.decided)
        if self._sent == 0:
            self._unsent.popleft()
        return n
