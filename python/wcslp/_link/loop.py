"""The closed loop on the emulated radio, frame by frame, so that a seed decides everything."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._channels.fading import complex_normal
from .._precoding.settings import Settings
from .._scoring.tally import bit_errors_in
from .._simd import multiply
from .._symbols.detection import nearest
from .feedback import FeedbackPath
from .pulse import HALF_SPAN, matched_bank, sample_at
from .radio import Radio, RadioModel
from .single_carrier.frame import FrameFormat
from .single_carrier.receiver import Receiver, Sounding
from .single_carrier.transmitter import Frame, Transmitter


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    model: RadioModel
    seed: int = 0
    feedback_delay: int = 1
    feedback_loss: float = 0.0


class Loop:
    def __init__(self, scenario: Scenario) -> None:
        s = scenario
        self.settings = s.settings
        self.layout = FrameFormat(*s.settings.shape)
        self.transmitter = Transmitter(self.layout)
        self.radio = Radio(*s.settings.shape, s.model, seed=s.seed)
        self.feedback = FeedbackPath(s.feedback_delay, s.feedback_loss, s.seed)
        users = enumerate(s.settings.alphabets.each)
        self.receivers = [Receiver(self.layout, user, alphabet) for user, alphabet in users]
        self._first_lock: dict[int, int] = {}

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
                    if report := self.feedback.send(event.user, event):
                        self.transmitter.feed_back(report.user, report.row, report.noise_var)

    def finish(self) -> list[dict[str, Any]]:
        """Lets the last frame arrive, and returns each receiver's counts."""
        self.deliver(self.radio.run(np.zeros((self.layout.n_samples, self.layout.n_antennas))))
        sent = self.transmitter.number
        # A receiver learns of a lost frame from the next one, so it cannot count those at the end.
        return [
            {**r.stats(), "lost_frames": sent - self._first_lock.get(r.user, 0) - r.frames}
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
        f, radio, alphabets = self.layout, self.radio, self.settings.alphabets
        channel, sps = radio.channel * radio.transmit_chain.gains, f.samples_per_symbol
        for user, row in enumerate(channel * self.transmitter.level):
            self.transmitter.feed_back(user, row, radio.noise_deviation**2 / sps)
        frame, payload = self.transmit()
        y = multiply(radio.channel, radio.transmit_chain.run(frame.samples))
        y += np.float32(radio.noise_deviation) * complex_normal(self._random, y.shape)
        times = (f.body[~f.is_pilot] + HALF_SPAN) * sps
        for user, gain in enumerate(np.diagonal(channel @ frame.precoding)):
            symbols = sample_at(y[:, user].copy(), times, matched_bank(sps, f.rolloff)) / gain
            self._errors[user] += bit_errors_in(
                payload[:, user], nearest(symbols, alphabets.each[user].points)
            ).sum()

    def finish(self) -> list[dict[str, Any]]:
        frames = self.transmitter.number
        each = frames * self.layout.payload_length * self.settings.alphabets.bits
        counts = {"frames": frames, "lost_frames": 0, "unserved_frames": 0, "snr_db": math.nan}
        return [
            {"bits": bits, "bit_errors": e, "ber": e / bits, **counts}
            for e, bits in zip(self._errors.tolist(), each.tolist(), strict=True)
        ]
