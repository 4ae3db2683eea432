"""The blocks that stand in for radios, their clock and the feedback path."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from wcslp import _checks, _keywords
from wcslp._link.impairments import RadioModel
from wcslp._link.radio import FeedbackPath, Radio
from wcslp._parameters import takes

from .._runtime.block import BasicBlock, Buffers
from .._runtime.messages import field
from .usrp_monitor import LATE

_CALLED_PRODUCE = -2
_ROOM = 256  # a fast receiver clock gives more samples than were taken
_POLL = 2e-3  # seconds; the timed radio's output comes in pieces this long


@takes(RadioModel)
class radio_emulator(BasicBlock):
    """DACs, amplifiers, a channel and each user's front end: antennas in, users out.

    To go on the air, replace it with a USRP Sink, and a USRP Source for each user.

    Args:
        channel: shape (users, antennas) or (taps, users, antennas), or None for a Rayleigh draw.
        samples_per_symbol: the single-carrier transmitter's, or 1 for OFDM.
    """

    def __init__(
        self,
        n_users: int = 2,
        n_antennas: int = 4,
        *,
        samples_per_symbol: int = 2,
        channel: Any = None,
        seed: int = 0,
        **impairments: "_keywords.Unpack[_keywords.radio_emulator]",
    ) -> None:
        model = RadioModel(**impairments)
        radio = Radio(n_users, n_antennas, model, samples_per_symbol, channel, seed)
        stream = [np.complex64]
        super().__init__("wcslp_radio_emulator", stream * n_antennas, stream * n_users)
        self._radio, self._lock = radio, threading.Lock()
        self.set_output_multiple(_ROOM)

    def set_snr_db(self, snr_db: float) -> None:
        self._change(self._radio.set_snr_db, snr_db)

    def set_channel(self, channel: Any) -> None:
        with self._setter():
            self._radio.channel = channel

    def set_doppler(self, doppler: float) -> None:
        """Changes to drawn, moving echoes. The channel jumps once."""
        self._change(self._radio.set_doppler, doppler)

    def set_delay_spread(self, delay_spread: float) -> None:
        """Changes to drawn echoes. One seed gives the same taps at any spread."""
        self._change(self._radio.set_delay_spread, delay_spread)

    def set_user_gain_db(self, user_gain_db: Any) -> None:
        """Changes the users' paths, as when they come nearer or walk away."""
        self._change(self._radio.set_user_gain_db, user_gain_db)

    def set_receiver_gain_db(self, receiver_gain_db: Any) -> None:
        """Turns the receivers' gains, which scale signal and noise alike."""
        self._change(self._radio.set_receiver_gain_db, receiver_gain_db)

    def jump_phase(self, antenna: int, radians: float) -> None:
        """Turns one antenna's phase, as a retune does."""
        self._change(self._radio.jump_phase, antenna, radians)

    def drop_samples(self, user: int, count: int) -> None:
        """Loses one user's next samples, as an overflow does."""
        self._change(self._radio.drop_samples, user, count)

    def _change(self, setter: Callable[..., None], *values: Any) -> None:
        with self._setter(), self._lock:
            setter(*values)

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        n = min(*map(len, input_items), int(len(output_items[0]) * 0.99))
        samples = self._finite(np.column_stack([stream[:n] for stream in input_items]))
        with self._lock:
            received = self._radio.run(samples)
        for user, values in enumerate(received):
            output_items[user][: len(values)] = values
            self.produce(user, len(values))
        self.consume_each(n)
        return _CALLED_PRODUCE


class feedback_emulator(BasicBlock):
    """Delays and loses the receivers' `csi` messages on their way to the transmitter.

    Args:
        delay: the delay in frames, beside what the buffers add.
        loss: the share of messages that never arrive.
    """

    def __init__(self, delay: int = 1, loss: float = 0.0, seed: int = 0) -> None:
        super().__init__("wcslp_feedback_emulator", None, None)
        self._path = FeedbackPath(delay, loss, seed)
        self._listen("in", self._on_report)
        self._port = self._offer("out")

    def _on_report(self, message: Any) -> None:
        user = field(pmt.car(message), "user")
        if (arrived := self._path.send(user, message)) is not None:
            self.message_port_pub(self._port, arrived)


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
        self._latency = round(_checks.number("latency", latency, 0, 1e7 / self._rate) * self._rate)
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
            self.message_port_pub(self._port, LATE)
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
