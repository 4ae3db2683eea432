"""What both transmitter blocks do: take rows and symbols, and hand frames to a radio."""

import functools
import math
import time
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from wcslp._link import diagnosis
from wcslp._link.adaptive.sender import AdaptiveSender
from wcslp._link.frames import Layout
from wcslp._link.pacing import Pacing, Report
from wcslp._link.packets import LONGEST_PIECE
from wcslp._link.sender import Sender, link_settings
from wcslp._link.sender_parameters import SenderParameters, TimingParameters
from wcslp._link.transmitter import Frame
from wcslp._parameters import pick
from wcslp._precoding.parameters import CommonParameters
from wcslp._precoding.settings import Settings

from .._runtime.block import BAD_INPUT, BasicBlock, Buffers, Pacer
from .._runtime.inbox import Inbox
from .._runtime.messages import Csi, encode, field, read_bytes
from .._runtime.tunable import Tunable
from .usrp_monitor import faults_in

_POLL = 5e-4  # seconds


class Transmitting(Tunable, BasicBlock):
    _axes: tuple[str, ...] = ()  # as for `read_csi`

    def __init__(
        self, name: str, layout: Layout, p: SenderParameters, given: dict[str, Any]
    ) -> None:
        """`given` holds the block's arguments."""
        timing = TimingParameters(**pick(TimingParameters, given))
        n_users, n_antennas = layout.n_users, layout.n_antennas
        self._adapts = getattr(p, "adapt", False)
        self._settings = link_settings(layout, self._adapts, pick(CommonParameters, given))
        self._sender = (AdaptiveSender if self._adapts else Sender)(layout, self._settings, p)
        self._transmitter = self._sender.transmitter
        inputs = [np.uint8] * (n_users * (p.payload in ("streams", "bytes")))
        super().__init__(name, inputs, [np.complex64] * n_antennas)
        # Exact fractions, so that burst times do not drift off the radio's clock in a long run.
        self._period = Fraction(str(period := timing.burst_period))
        self._start_time = Fraction(str(timing.start_time))
        duration = layout.n_samples / timing.sample_rate
        if 0 < period < duration:
            raise ValueError(f"burst_period is {period} s, but a frame takes {duration:.3g} s")
        self._sender.sample_rate = layout.n_samples / (period or duration)
        self._inbox = Inbox(self._complain, (n_users, n_antennas), self._axes)
        # Each user's next payload so far.
        self._waiting: list[np.ndarray] = [np.zeros(0, np.uint8)] * (
            n_users * (p.payload == "streams")
        )
        self._prepared = False
        self._new_pacing = functools.partial(Pacing, timing.max_lead, period or duration)
        self._pacing, self._lead = self._new_pacing(), timing.max_lead
        self._age_warning = Pacer(10)
        self._unsent: np.ndarray = np.zeros((0, n_antennas), np.complex64)
        self._unheard: list[int] = []
        self._similar: list[tuple[int, int]] = []
        self._pacer = Pacer(timing.stats_interval)
        self._listen("csi", self._on_csi)
        if p.payload == "packets":
            self._listen_to_each("packets", n_users, self._on_packet, self._on_overflow, self._room)
        self._listen("async_msgs", self._on_event)
        self._stats_port = self._offer("stats")

    def _check(self, settings: Settings) -> None:
        self._sender.check(settings)

    def stats(self) -> dict[str, Any]:
        """The content of a `stats` message."""
        kinds = "bad_packets", "failed_frames", "late_events"
        counts = {kind: self._problems[kind] for kind in kinds}
        return self._sender.stats() | {"lead": self._pacing.lead} | self._counts() | counts

    def start(self) -> bool:
        self._pacing = self._new_pacing()  # the radio starts anew too
        return super().start()

    def _room(self, user: int) -> int:
        return self._sender.outboxes[user].room

    def _on_overflow(self, user: int, count: int) -> None:
        self._sender.outboxes[user].overflows += count
        self._complain("overflows", f"the queue of user {user} is full; dropped packets", count)

    def _on_packet(self, user: int, message: Any) -> None:
        self._sender.outboxes[user].put(read_bytes(message))

    def _on_event(self, message: Any) -> None:
        if any(kind != "lost_packets" for _, kind in faults_in(message)):
            self._problems["late_events"] += 1
            self._pacing.late()

    def _pack(self, inputs: Buffers) -> None:
        """Takes what bytes the queues have room for. The rest wait, and so hold their source."""
        for user, (data, outbox) in enumerate(zip(inputs, self._sender.outboxes, strict=False)):
            taken = 0
            while outbox.room and len(packet := data[taken : taken + LONGEST_PIECE]):
                outbox.put(packet.tobytes())
                taken += len(packet)
            self.consume(user, taken)

    def _on_csi(self, message: Any) -> None:
        self._inbox.store(message)
        self._read_rows()  # at once, as the pacing goes by when it came

    def _short_of_data(self) -> list[int]:
        length = self._transmitter.current.payload_length
        served = self._transmitter.served if self._waiting and self._prepared else []
        return [user for user in served if len(self._waiting[user]) < length]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        short = self._short_of_data()
        return [int(user in short) for user in range(ninputs)]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not len(self._unsent):
            if not self._prepared:
                self._pack(input_items)
                self._prepare()
            for user in self._short_of_data():
                missing = self._transmitter.current.payload_length - len(self._waiting[user])
                taken = input_items[user][:missing]
                self._waiting[user] = np.concatenate([self._waiting[user], taken])
                self.consume(user, len(taken))
            if self._short_of_data():
                return 0
            self._begin(self._sender.next_frame(self._payload()))
        n = min(len(self._unsent), len(output_items[0]))
        for output, samples in zip(output_items, self._unsent.T, strict=True):
            output[:n] = samples[:n]
        self._unsent = self._unsent[n:]
        if self._period and not len(self._unsent):
            self._tag_all(self.nitems_written(0) + n - 1, pmt.intern("tx_eob"), pmt.PMT_T)
        return n

    def _read_rows(self) -> None:
        now = self._transmitter.number * self._transmitter.layout.payload_length
        self._inbox.read(now)
        for csi in self._inbox.take_due(now):
            try:
                self._take(csi)
            except BAD_INPUT as error:
                self._complain("bad_channels", f"ignored a channel estimate: {error}")

    def _wait_for_the_air(self) -> None:
        """Waits here, as the scheduler would wake an idle source only four times a second."""
        while not self._pacing.allows(self._transmitter.number, time.monotonic()):
            time.sleep(_POLL)
            self._serve_ports()
        if self._pacing.lead > self._lead:
            self.logger.info(f"the round trip is long; sending {self._pacing.lead} frames ahead")
        self._lead = self._pacing.lead

    def _prepare(self) -> None:
        transmitter = self._transmitter
        self._read_rows()
        self._wait_for_the_air()
        if not self._adapts and transmitter.age_costs_errors and self._age_warning.due():
            self.logger.warn(
                f"channel estimates are up to {max(transmitter.ages)} frames old; {diagnosis.AGE}"
            )
        self._sender.may_resize = self._pacing.settled and not self._period
        with self._surviving("bad_channels"):
            self._sender.prepare(self._settings)
            if transmitter.plan and transmitter.plan.faults:
                raise ValueError(transmitter.plan.describe_faults("used tone {}".format))
        self._prepared = True
        self._pacing.resize(transmitter.current.n_samples / transmitter.layout.n_samples)
        unheard = sorted(
            transmitter.stale + transmitter.silent * (transmitter.number >= transmitter.stale_after)
        )
        if unheard and unheard != self._unheard:
            self.logger.warn(
                f"no recent feedback from users {unheard}; serving {transmitter.served}"
            )
        self._unheard = unheard
        if transmitter.number % 16 == 0 and (pairs := transmitter.similar_users) != self._similar:
            self._similar = pairs
            if pairs:
                self.logger.warn(diagnosis.similar(pairs))

    def _take(self, csi: Csi) -> None:
        noise_var = field(csi.metadata, "noise_var", 1.0)
        transmitter, frame = self._transmitter, field(csi.metadata, "frame")
        if csi.user is not None:
            ack, outcomes = field(csi.metadata, "ack"), field(csi.metadata, "outcomes", ())
            self._sender.report(csi.user, frame, ack, outcomes)
        # A number that we have not sent is someone else's label, and says nothing about the air.
        if not (
            type(frame) is int
            and frame >= 0
            and 0 <= transmitter.whole_number(frame) < transmitter.number
        ):
            frame = None
        for user, row in enumerate(csi.values.swapaxes(0, -2), csi.user or 0):
            transmitter.feed_back(user, row, noise_var, frame)
        if frame is not None and csi.user is not None:
            self._follow_the_air(csi.user, transmitter.whole_number(frame), csi.metadata)

    def _follow_the_air(self, user: int, frame: int, metadata: Any) -> None:
        samples, lost = field(metadata, "time"), field(metadata, "lost_frames")
        continuous = type(samples) is float and not self._period  # bursts have gaps anyway
        t = self._transmitter
        where = frame + (samples - t.time_of(frame)) / t.current.n_samples if continuous else None
        report = Report(frame, where, lost if type(lost) is int else None)
        self._pacing.heard(user, report, time.monotonic())

    def _payload(self) -> np.ndarray:
        orders, served = self._settings.alphabets.orders, self._transmitter.served
        if not (self._waiting and served):
            return self._sender.payload()
        payload = np.column_stack([self._waiting[user] for user in served])
        for user in served:
            self._waiting[user] = self._waiting[user][:0]
        return self._in_range(payload, orders[served])

    def _begin(self, frame: Frame) -> None:
        self._unsent, self._prepared = frame.samples, False
        self._pacing.sent(frame.number, time.monotonic())
        if self._sender.failure:
            self._complain("failed_frames", f"{self._sender.failure}; sent no payload")
        if self._period:
            at = self._start_time + frame.number * self._period
            stamp = pmt.make_tuple(pmt.from_uint64(math.floor(at)), pmt.from_double(float(at % 1)))
            length = pmt.from_long(len(frame.samples))
            for key, value in ("tx_sob", pmt.PMT_T), ("tx_time", stamp), ("packet_len", length):
                self._tag_all(self.nitems_written(0), pmt.intern(key), value)
        if self._pacer.due():
            self._publish(self._stats_port, lambda: encode(self.stats()))
