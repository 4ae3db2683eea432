"""What both receiver blocks do: feed rows back, and hand payloads on."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks
from wcslp._link.diagnosis import WEAK
from wcslp._link.receiver import Payload, Receiver, Sounding

from .._runtime.block import BasicBlock, Buffers, Pacer
from .._runtime.messages import encode, pdu

_FRAMES_UNTIL_LOST = 100
_DIAGNOSIS_EVERY = 10  # frames; a cause is named once it has been found twice


class Receiving(BasicBlock):
    def __init__(self, name: str, receiver: Receiver, stats_interval: float) -> None:
        super().__init__(name, [np.complex64], gr.py_io_signature(0, 2, [np.uint8, np.complex64]))
        self._receiver = receiver
        self._unsent: deque[Payload] = deque()
        self._sent = 0  # of the first of them
        self._lost = False
        self._diagnosis = self._suspected = ""
        self._next_diagnosis = 0  # sample
        self._pacer = Pacer(_checks.number("stats_interval", stats_interval, 0))
        self._csi_port, self._stats_port = self._offer("csi"), self._offer("stats")

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message. BER is against the transmitter's test pattern."""
        return {
            **self._receiver.stats(),
            "locked": bool(self._receiver.frames) and not self._lost,
            "diagnosis": self._diagnosis,
            **{kind: self._problems[kind] for kind in ("bad_samples", "bad_headers")},
        }

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unsent else 1]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not self._unsent:
            for event in self._receiver.feed(self._finite(input_items[0])):
                if isinstance(event, Sounding):
                    self.message_port_pub(self._csi_port, pdu(event.row, **self._about(event)))
                    continue
                self._use(event)
                if output_items:
                    self._unsent.append(event)
            for kind, text in self._receiver.faults:
                self._complain(kind, text)
            self.consume(0, len(input_items[0]))
            self._report()
        return self._emit(output_items) if self._unsent else 0

    def _about(self, sounding: Sounding) -> dict[str, Any]:
        """The metadata of its row."""
        user, frame, _, noise_var, time = sounding
        about = {"user": user, "frame": frame, "noise_var": noise_var, "time": float(time)}
        return {**about, "lost_frames": self._receiver.lost_frames}

    def _use(self, payload: Payload) -> None:
        pass

    def _report(self) -> None:
        was_lost, self._lost = self._lost, self._receiver.frames_since_header > _FRAMES_UNTIL_LOST
        if self._lost and not was_lost:
            self.logger.warn(f"user {self._receiver.user} finds no frames; still searching")
        receiver = self._receiver
        if receiver.samples >= self._next_diagnosis:
            self._next_diagnosis = receiver.samples + _DIAGNOSIS_EVERY * receiver.layout.n_samples
            before, self._suspected = self._suspected, receiver.diagnose()
            if before == self._suspected != self._diagnosis:
                self._diagnosis = before
                if before:
                    log = self.logger.info if before == WEAK else self.logger.warn  # may be meant
                    log(f"user {receiver.user} fails; the likely cause is {before}")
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
