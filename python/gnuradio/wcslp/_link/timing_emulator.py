"""The block that gives an emulated radio a clock."""

import time
from typing import Any

import numpy as np

from wcslp import _checks

from .._runtime.block import BasicBlock, Buffers
from .usrp_monitor import event_message

_POLL = 2e-3  # seconds; its output comes in pieces this long


class timing_emulator(BasicBlock):
    """Keeps time as a USRP Sink with a start time does. Put it before `radio_emulator`.

    Each sample has its moment on the air. One that comes too late for it is replaced by zero, and
    later ones keep their moments. Connect `async_msgs` to the transmitter, as a USRP Sink's.

    Args:
        sample_rate: the samples a second on each antenna.
        latency: the seconds from a sample's moment to its output, as a receiver's buffers add.
        start_time: the seconds from the flowgraph's start to the first sample's moment.
        buffer_length: how many samples the radio takes ahead of their moments.
    """

    def __init__(
        self,
        n_antennas: int = 4,
        sample_rate: float = 1e5,
        *,
        latency: float = 0.0,
        start_time: float = 0.5,
        buffer_length: int = 131_072,
    ) -> None:
        streams = [np.complex64] * _checks.size(1, n_antennas)[1]
        super().__init__("wcslp_timing_emulator", streams, streams)
        self._rate = _checks.number("sample_rate", sample_rate, 1, 1e9)
        self._latency = round(
            _checks.number("latency", latency, 0, 1e7 / sample_rate) * sample_rate
        )
        self._start_time = _checks.number("start_time", start_time, 0, 1e6)
        self._length = _checks.integer("buffer_length", buffer_length, 1, 10**7)
        self._ring = np.zeros((n_antennas, self._length + self._latency), np.complex64)
        self._taken = self._given = 0
        self._port = self._offer("async_msgs")

    def stats(self) -> dict[str, Any]:
        """How many samples it has taken, and how many of them came late."""
        return {"samples": self._taken, "late_samples": self._problems["late_samples"]}

    def start(self) -> bool:
        self._epoch = time.monotonic() + self._start_time - self._given / self._rate
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(self._taken == self._given)] * ninputs

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        air, size = int((time.monotonic() - self._epoch) * self._rate), self._ring.shape[1]
        room = min(max(air, self._given) + self._length, self._given + size) - self._taken
        n = max(min(room, *map(len, input_items)), 0)
        places = np.arange(self._taken, self._taken + n) % size
        self._ring[:, places] = [stream[:n] for stream in input_items]
        if (late := min(air - self._taken, n)) > 0:
            self._ring[:, places[:late]] = 0
            self._complain("late_samples", "samples came late, and were not sent", late)
            self._publish(self._port, lambda: event_message("time_error"))
        self.consume_each(n)
        self._taken += n
        due = max(min(air - self._latency, self._taken) - self._given, 0)
        places = np.arange(self._given, self._given + min(due, len(output_items[0]))) % size
        for output, samples in zip(output_items, self._ring, strict=True):
            output[: len(places)] = samples[places]
        self._given += len(places)
        if max(n, due) < 2 * _POLL * self._rate:  # it has caught up
            time.sleep(_POLL)
        return len(places)
