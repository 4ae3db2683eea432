"""The closed loop on the emulated radio, frame by frame, so that a seed decides everything."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._channels.fading import complex_normal
from .._channels.multipath import response
from .._precoding.settings import Settings
from .._scoring.tally import bit_errors_in
from .feedback import FeedbackPath
from .frames import Layout
from .ofdm.frame import OfdmFormat
from .ofdm.receiver import OfdmReceiver
from .ofdm.transmitter import OfdmTransmitter
from .pulse import HALF_SPAN, matched_bank, sample_at
from .radio import Radio, RadioModel
from .receiver import Payload, Receiver, Sounding
from .recording import Recording
from .single_carrier.frame import FrameFormat
from .single_carrier.receiver import SingleCarrierReceiver
from .single_carrier.transmitter import SingleCarrierTransmitter
from .transmitter import Frame, Transmitter

_ENDS: dict[type, tuple[Any, Any]] = {
    FrameFormat: (SingleCarrierTransmitter, SingleCarrierReceiver),
    OfdmFormat: (OfdmTransmitter, OfdmReceiver),
}


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    model: RadioModel
    seed: int = 0
    feedback_delay: int = 1
    feedback_loss: float = 0.0
    layout: Layout | None = None  # the usual single-carrier frame
    peak_mode: str = "scale"  # for OFDM


class Loop:
    def __init__(self, scenario: Scenario) -> None:
        s = scenario
        self.settings = s.settings
        self.layout = s.layout or FrameFormat(*s.settings.shape)
        transmitter, receiver = _ENDS[type(self.layout)]
        options = {} if s.peak_mode == "scale" else {"peak_mode": s.peak_mode}
        self.transmitter: Transmitter = transmitter(self.layout, **options)
        self.transmitter.check_method(s.settings.method)
        self.radio = Radio(*s.settings.shape, s.model, self.layout.samples_per_symbol, seed=s.seed)
        self.feedback = FeedbackPath(s.feedback_delay, s.feedback_loss, s.seed)
        users = enumerate(s.settings.alphabets.each)
        self.receivers: list[Receiver] = [
            receiver(self.layout, user, alphabet) for user, alphabet in users
        ]
        self._first_lock: dict[int, int] = {}
        self.recording: Recording | None = None

    def transmit(self) -> tuple[Frame, np.ndarray]:
        self.transmitter.prepare(self.settings)
        payload = self.transmitter.test_pattern(self.settings.alphabets.orders)
        return self.transmitter.next_frame(payload), payload

    def step(self) -> None:
        self.deliver(self.radio.run(self.transmit()[0].samples))

    def deliver(self, streams: list[np.ndarray]) -> None:
        for receiver, arrived in zip(self.receivers, streams, strict=True):
            for event in receiver.feed(arrived):
                if isinstance(event, Sounding):
                    self._first_lock.setdefault(event.user, event.frame)
                    if self.recording:
                        self.recording.add(*event[:4])
                    if report := self.feedback.send(event.user, event):
                        self.transmitter.feed_back(
                            report.user, report.row, report.noise_var, report.frame
                        )
                else:
                    self.received(receiver.user, event)

    def received(self, user: int, payload: Payload) -> None:
        """For a subclass that wants more than the receivers' counts."""

    def finish(self) -> list[dict[str, Any]]:
        """Lets the last frame arrive, and returns each receiver's counts."""
        causes = [r.diagnose() for r in self.receivers]
        self.deliver(self.radio.run(np.zeros((self.layout.n_samples, self.layout.n_antennas))))
        sent = self.transmitter.number
        # A receiver learns of a lost frame from the next one, so it cannot count those at the end.
        return [
            {
                **r.stats(),
                "lost_frames": sent - self._first_lock.get(r.user, 0) - r.frames,
                "diagnosis": causes[r.user],
            }
            for r in self.receivers
        ]


class PerfectLoop(Loop):
    """The same frames, front end and noise, with H, timing, carrier and gains known exactly."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        if np.any(scenario.model.antenna_delay):
            raise ValueError("the perfect link has no antenna delays; leave them at 0")
        self._random = np.random.default_rng([scenario.seed, 7])
        self._errors = np.zeros(self.settings.n_users, int)

    def step(self) -> None:
        f, radio = self.layout, self.radio
        channel = radio.channel * radio.transmit_chain.gains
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
        y += np.float32(radio.noise_deviation) * complex_normal(self._random, y.shape)
        gains = np.einsum("...ka,...ak->...k", channel, frame.precoding)
        decided = self.settings.alphabets.detect(self._payload_of(y, gains))
        self._errors += bit_errors_in(payload, decided).sum(axis=0, dtype=int)

    def _payload_of(self, y: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """At unit gain, shape (symbols, users)."""
        f: Any = self.layout
        if isinstance(f, OfdmFormat):
            symbols = y[f.payload : -f.ramp].T.reshape(f.n_users, f.n_symbols, f.stride)
            spectra = np.fft.fft(symbols[..., -f.n_tones :]) * (len(f.tones) ** 0.5 / f.n_tones)
            tones = spectra[..., f.tones] / gains.T[:, None]
            return tones.reshape(f.n_users, -1)[:, f.data_slots].T
        times = (f.body[~f.is_pilot] + HALF_SPAN) * f.samples_per_symbol
        bank = matched_bank(f.samples_per_symbol, f.rolloff)
        return np.transpose([sample_at(column.copy(), times, bank) for column in y.T]) / gains

    def finish(self) -> list[dict[str, Any]]:
        frames = self.transmitter.number
        each = frames * self.layout.payload_length * self.settings.alphabets.bits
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
