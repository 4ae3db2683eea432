"""The frame transmitter block."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._link.single_carrier.frame import FrameFormat
from wcslp._link.single_carrier.transmitter import Frame, Transmitter
from wcslp._precoding.settings import Settings

from .._runtime.block import BasicBlock, Buffers, Pacer
from .._runtime.inbox import Inbox
from .._runtime.messages import NOISE_VAR, decode, encode
from .._runtime.tunable import Tunable


class frame_transmitter(Tunable, BasicBlock):
    """Precodes, frames and shapes the users' symbols into one stream per antenna, for a radio.

    It starts by sending only preamble and sounding, and serves each user whose row has come on
    the port `csi`. Rows are divided by their noise and scaled to unit mean gain, so β and the
    target SNR mean what they mean in simulation. A frame that would exceed `full_scale` is
    scaled down whole. The precoding parameters are those of `wcslp.Precoder`.

    Args:
        epsilon, distortion_var: in the units of the output samples, as `wcslp calibrate` has them.
        power: the payload's mean power, summed over the antennas, in those units too.
        estimation_error: at unit mean gain. The sounding's own noise is added to it.
        payload: "pattern" sends the sequence that receivers count errors against. "streams"
            adds one byte input per user; the input of a user who is not served waits.
        stale_after: frames without feedback after which a user is no longer served.
        burst_period: seconds from one frame to the next, for timed bursts; 0 is continuous.
        start_time: the radio's time of the first burst, in seconds.
        sample_rate: needed for bursts, to check that a frame fits its period.
        stats_interval: the least number of seconds between `stats` messages.
    """

    def __init__(
        self,
        n_users: int = 2,
        n_antennas: int = 4,
        constellation: Any = "qpsk",
        method: str = "wc-slp",
        snr_db: Any = 13.0,
        *,
        beta: float | str = 1000.0,
        epsilon: float = 0.0,
        calibration: Any = None,
        payload: str = "pattern",
        payload_length: int = 2048,
        samples_per_symbol: int = 2,
        rolloff: float = 0.35,
        full_scale: float = 1.0,
        stale_after: int = 50,
        burst_period: float = 0.0,
        start_time: float = 0.0,
        sample_rate: float = 1e6,
        stats_interval: float = 0.0,
        power: float | None = None,
        distortion_var: float = 0.0,
        estimation_error: float = 0.0,
    ) -> None:
        layout = FrameFormat(n_users, n_antennas, payload_length, samples_per_symbol, rolloff)
        streams = _checks.choice("payload", payload, ("pattern", "streams")) == "streams"
        inputs = [np.uint8] * (n_users * streams)
        super().__init__("wcslp_frame_transmitter", inputs, [np.complex64] * n_antennas)
        self._settings = Settings(
            n_users,
            n_antennas,
            constellation,
            method,
            snr_db,
            beta=beta,
            epsilon=epsilon,
            calibration=calibration,
            power=power,
            distortion_var=distortion_var,
            estimation_error=estimation_error,
        )
        self._settings.alphabets.fitting_bytes()
        self._transmitter = Transmitter(layout, full_scale, stale_after)
        # Exact fractions, so that burst times do not drift off the radio's clock in a long run.
        self._period = Fraction(str(_checks.number("burst_period", burst_period, 0)))
        self._start_time = Fraction(str(_checks.number("start_time", start_time, 0, 1e18)))
        duration = layout.n_samples / _checks.number("sample_rate", sample_rate, 1)
        if 0 < burst_period < duration:
            raise ValueError(
                f"burst_period is {burst_period} s, but a frame takes {duration:.3g} s"
            )
        self._inbox = Inbox(self._complain, self._settings.shape)
        self._waiting = [np.zeros(0, np.uint8) for _ in inputs]  # each user's next payload so far
        self._prepared = False
        self._unsent = np.zeros((0, n_antennas), np.complex64)
        self._unheard: list[int] = []
        self._pacer = Pacer(_checks.number("stats_interval", stats_interval, 0))
        self._listen("csi", self._on_csi)
        self._stats_port = self._offer("stats")

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message."""
        return {**self._transmitter.stats(), **self._counts()}

    def _on_csi(self, message: Any) -> None:
        self._inbox.store(self, message)

    def _short_of_data(self) -> list[int]:
        length = self._transmitter.layout.payload_length
        served = self._transmitter.served if self._waiting and self._prepared else []
        return [user for user in served if len(self._waiting[user]) < length]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        short = self._short_of_data()
        return [int(user in short) for user in range(ninputs)]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not len(self._unsent):
            if not self._prepared:
                self._prepare()
            for user in self._short_of_data():
                missing = self._transmitter.layout.payload_length - len(self._waiting[user])
                taken = input_items[user][:missing]
                self._waiting[user] = np.concatenate([self._waiting[user], taken])
                self.consume(user, len(taken))
            if self._short_of_data():
                return 0
            self._begin(self._transmitter.next_frame(self._payload()))
        n = min(len(self._unsent), len(output_items[0]))
        for output, samples in zip(output_items, self._unsent.T, strict=True):
            output[:n] = samples[:n]
        self._unsent = self._unsent[n:]
        if self._period and not len(self._unsent):
            self._tag_all(n - 1, tx_eob=pmt.PMT_T)
        return n

    def _prepare(self) -> None:
        transmitter = self._transmitter
        now = transmitter.number * transmitter.layout.payload_length
        self._inbox.read(now)
        for csi in self._inbox.take_due(now):
            with self._surviving("bad_channels"):
                noise_var = decode(pmt.dict_ref(csi.metadata, NOISE_VAR, pmt.from_double(1.0)))
                for user, row in enumerate(csi.values, csi.user or 0):
                    transmitter.feed_back(user, row, noise_var)
        with self._surviving("bad_channels"):
            transmitter.prepare(self._settings)
        self._prepared = True
        unheard = sorted(
            transmitter.stale + transmitter.silent * (transmitter.number >= transmitter.stale_after)
        )
        if unheard and unheard != self._unheard:
            self.logger.warn(
                f"no recent feedback from users {unheard}; serving {transmitter.served}"
            )
        self._unheard = unheard

    def _payload(self) -> np.ndarray:
        orders, served = self._settings.alphabets.orders, self._transmitter.served
        if not (self._waiting and served):
            return self._transmitter.test_pattern(orders)
        payload = np.column_stack([self._waiting[user] for user in served])
        for user in served:
            self._waiting[user] = self._waiting[user][:0]
        return self._in_range(payload, orders[served])

    def _begin(self, frame: Frame) -> None:
        self._unsent, self._prepared = frame.samples, False
        if self._period:
            time = self._start_time + frame.number * self._period
            stamp = pmt.make_tuple(
                pmt.from_uint64(math.floor(time)), pmt.from_double(float(time % 1))
            )
            length = pmt.from_long(len(frame.samples))
            self._tag_all(0, tx_sob=pmt.PMT_T, tx_time=stamp, packet_len=length)
        if self._pacer.due():
            self._publish(self._stats_port, lambda: encode(self.stats()))

    def _tag_all(self, item: int, **tags: Any) -> None:
        for antenna in range(self._settings.n_antennas):
            for key, value in tags.items():
                self.add_item_tag(
                    antenna, self.nitems_written(antenna) + item, pmt.intern(key), value
                )
