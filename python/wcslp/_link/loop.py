"""The closed loop on the emulated radio, frame by frame, so that a seed decides everything."""

import functools
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._channels.fading import complex_normal
from .._channels.multipath import response
from .._precoding.settings import Settings
from .._scoring.tally import bit_errors_in
from .._simd import kernel
from .adaptive.sender import AdaptiveSender
from .delivery import Delivery
from .frames import Layout
from .ofdm.frame import OfdmFormat
from .ofdm.receiver import OfdmReceiver
from .packets import CONTENTS
from .pulse import HALF_SPAN, matched_bank
from .radio import FeedbackPath, Radio, RadioModel
from .receiver import Receiver, Sounding
from .recording import Recording
from .sender import Sender
from .sender_parameters import OfdmSenderParameters
from .single_carrier.frame import FrameFormat
from .single_carrier.receiver import SingleCarrierReceiver
from .transmitter import Frame


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    model: RadioModel
    seed: int = 0
    feedback_delay: int = 1
    feedback_loss: float = 0.0
    layout: Layout | None = None  # the usual single-carrier frame
    sending: dict[str, Any] = field(default_factory=dict)  # any of the `OfdmSenderParameters`
    channel: Any = None  # as for `Radio`, or a function of the frame's number
    packet_size: int = 0  # of the packets that keep the queues full, if any


class Loop:
    def __init__(self, scenario: Scenario) -> None:
        s = self._scenario = scenario
        self.layout = f = s.layout or FrameFormat(*s.settings.shape)
        self.settings, shape = s.settings, (f.n_users, f.n_antennas)
        p = OfdmSenderParameters(**s.sending)
        self.sender = (AdaptiveSender if p.adapt else Sender)(f, s.settings, p, session=1)
        self.transmitter = self.sender.transmitter
        channel = s.channel(0) if callable(s.channel) else s.channel
        self.radio = Radio(*shape, s.model, f.samples_per_symbol, channel, s.seed)
        self.feedback = FeedbackPath(s.feedback_delay, s.feedback_loss, s.seed)
        kind: Any = OfdmReceiver
        if not isinstance(f, OfdmFormat):  # whose header does not say what the payload holds
            content = CONTENTS.index(p.code if p.has_packets else p.payload)
            kind = functools.partial(SingleCarrierReceiver, content=content)
        users = zip(range(f.n_users), itertools.cycle(s.settings.alphabets.each))
        self.receivers: list[Receiver] = [kind(f, user, alphabet) for user, alphabet in users]
        for receiver in self.receivers:
            receiver.decides = False
        self.deliveries = [Delivery(receiver) for receiver in self.receivers]
        self._first_lock: dict[int, int] = {}
        self._frame_ber: dict[tuple[int, int], float] = {}  # by user and frame
        self._random = np.random.default_rng([s.seed, 7])
        self.recording: Recording | None = None

    def transmit(self) -> tuple[Frame, np.ndarray]:
        for outbox in self.sender.outboxes:
            while self._scenario.packet_size and outbox.room:
                outbox.put(self._random.bytes(self._scenario.packet_size))
        self.sender.prepare(self.settings)
        frame = self.sender.next_frame(payload := self.sender.payload())
        if self.sender.failure:
            raise ValueError(self.sender.failure)
        return frame, payload

    def step(self) -> None:
        if callable(channel := self._scenario.channel) and self.transmitter.number:
            self.radio.channel = channel(self.transmitter.number)
        self._exchange()

    def _exchange(self) -> None:
        self.deliver(self.radio.run(self.transmit()[0].samples))

    def deliver(self, streams: list[np.ndarray]) -> None:
        for r, delivery, arrived in zip(self.receivers, self.deliveries, streams, strict=True):
            bits, errors = r.bits, r.bit_errors
            for event in r.feed(arrived):
                if isinstance(event, Sounding):
                    self._report(event, delivery.acknowledgement(), list(delivery.outcomes))
                    continue
                delivery.take(event)
                if r.bits > bits:
                    self._frame_ber[r.user, event.frame] = (r.bit_errors - errors) / (r.bits - bits)

    def _report(self, sounding: Sounding, ack: bytes, outcomes: list[Any]) -> None:
        self._first_lock.setdefault(user := sounding.user, sounding.frame)
        if self.recording:
            self.recording.add(*sounding[:4])
        if arrived := self.feedback.send(user, (sounding, ack, outcomes)):
            sounding, ack, outcomes = arrived
            self.sender.report(user, sounding.frame, ack, outcomes)
            self.transmitter.feed_back(user, sounding.row, sounding.noise_var, sounding.frame)

    def finish(self) -> list[dict[str, Any]]:
        """Lets the last frame arrive, and returns each receiver's counts."""
        users, sent = [{"diagnosis": r.diagnose()} for r in self.receivers], self.transmitter.number
        self.deliver(self.radio.run(np.zeros((self.layout.n_samples, self.layout.n_antennas))))
        return [users[r.user] | self._counts(r, sent) for r in self.receivers]

    def _counts(self, r: Receiver, sent: int) -> dict[str, Any]:
        """A receiver learns of a loss from what comes next, so it cannot count those at the end."""
        counts = r.stats() | {
            "lost_frames": sent - self._first_lock.get(r.user, 0) - r.frames,
            "frame_ber": [self._frame_ber.get((r.user, n), math.nan) for n in range(sent)],
        }
        if self.sender.outboxes:
            delivery, packets = self.deliveries[r.user], self.sender.outboxes[r.user].sent_packets
            counts |= delivery.stats() | {"sent_packets": packets}
            counts["goodput"] = 8 * delivery.packet_bytes / self.transmitter.time
            if not self._scenario.sending.get("retransmit"):
                counts["lost_packets"] = packets - delivery.packets
        return counts


class PerfectLoop(Loop):
    """The same frames, front end and noise, with H, timing, carrier and gains known exactly."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        if np.any(scenario.model.antenna_delay):
            raise ValueError("the perfect link has no antenna delays; leave them at 0")
        self._errors = np.zeros(self.settings.n_users, int)

    def _exchange(self) -> None:
        f, radio = self.layout, self.radio
        channel = radio.channel * radio.user_gains[:, None] * radio.transmit_chain.gains
        taps = channel.reshape(-1, *self.settings.shape)
        if isinstance(f, OfdmFormat):
            rows, channel = taps.swapaxes(0, 1), response(taps, f.n_tones)[f.tones]
            noise = radio.noise_deviation**2 * len(f.tones) / f.n_tones
        elif len(taps) == 1:
            rows = channel = taps[0]
            noise = radio.noise_deviation**2 / f.samples_per_symbol
        else:
            raise ValueError("the perfect single-carrier link has no echoes; use OFDM")
        for user, row in enumerate(rows * self.transmitter.level):
            self.transmitter.feed_back(user, row, noise)
        frame, payload = self.transmit()
        y = radio.propagate(radio.transmit_chain.run(frame.samples))
        y += complex_normal(self._random, y.shape, radio.noise_deviation)
        gains = np.einsum("...ka,...ak->...k", channel, frame.precoding)
        folds = self.transmitter.plan.folds
        decided = self.settings.alphabets.detect(self._payload_of(y, gains), folds)
        self._errors += bit_errors_in(payload, decided).sum(axis=0, dtype=int)

    def _payload_of(self, y: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """At unit gain, shape (symbols, users)."""
        f = self.transmitter.current
        if isinstance(f, OfdmFormat):
            symbols = y[f.payload : -f.ramp].T.reshape(f.n_users, f.n_rows, f.stride)
            spectra = np.fft.fft(symbols[..., -f.n_tones :]) * (len(f.tones) ** 0.5 / f.n_tones)
            tones = spectra[..., f.tones] / gains.T[:, None]
            return tones.reshape(f.n_users, -1)[:, f.data_slots].T
        times = (f.body[~f.is_pilot] + HALF_SPAN) * f.samples_per_symbol
        bank = matched_bank(f.samples_per_symbol, f.rolloff)
        return np.transpose([kernel().sample_at(column, times, bank) for column in y.T]) / gains

    def finish(self) -> list[dict[str, Any]]:
        frames = self.transmitter.number
        each = frames * self.transmitter.current.payload_length * self.settings.alphabets.bits
        counts = {
            "frames": frames,
            "lost_frames": 0,
            "unserved_frames": 0,
            "snr_db": math.nan,
            "diagnosis": "",
        }
        return [
            {"bits": bits, "bit_errors": e, "ber": e / bits, **counts}
            for e, bits in zip(self._errors.tolist(), each.tolist(), strict=True)
        ]
