"""What both receivers do: keep samples until they are spent, and count frames and errors.

A receiver shares the frame format with the transmitter, and nothing else.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._scoring.tally import bit_errors_in
from .._simd import squared_norms
from .._symbols.constellations import Constellation
from . import diagnosis
from .frames import FRAME_NUMBERS, Layout
from .noise import NoiseFloor, Spurs, Steady

WORST_CLOCK = 100e-6


class Sounding(NamedTuple):
    """What a user feeds back."""

    user: int
    frame: int
    row: np.ndarray  # (antennas,), or (taps, antennas)
    noise_var: float
    time: float  # of the frame, in the receiver's samples


class Payload(NamedTuple):
    frame: int
    decided: np.ndarray
    symbols: np.ndarray  # at unit gain
    noise_var: float
    content: int = 0  # an index into `packets.CONTENTS`
    llrs: Callable[[], np.ndarray] | None = None  # works them out, for each bit


class Receiver:
    """What comes out does not depend on how the samples are cut."""

    _reach: float  # the carrier offset that it can acquire, in cycles a sample

    def __init__(self, layout: Layout, user: int, alphabet: Constellation, margin: int) -> None:
        self.layout, self._alphabet, self._margin = layout, alphabet, margin
        self.user = _checks.integer("user", user, 0, layout.n_users - 1)
        # Times count samples from the start of the stream; the buffer starts at `_origin`.
        self._buffer: np.ndarray = np.zeros(margin, np.complex64)
        self._origin = -margin
        self._cursor = 0  # where the search goes on; `margin` samples before it are kept
        self._number, self._time, self._payload_due = 0, 0.0, False  # of the last good header
        self._carrier_offset = self._snr = self._sounding_snr = math.nan
        self._clock_error = 0.0
        self.frames = self.lost_frames = self.unserved_frames = self.bits = self.bit_errors = 0
        self.faults: list[tuple[str, str]] = []  # kind and reason, for the owner to take
        self._noise, self._dc = NoiseFloor(), Steady(1e30)
        self._leakage = 0.0
        # For the diagnosis
        self._latest: np.ndarray = self._buffer
        self._last_head: np.ndarray = self._buffer
        self._bad_headers = deque([-math.inf] * 4, maxlen=4)  # when
        self._last_rows: deque[np.ndarray] = deque(maxlen=2)
        self._payloads: deque[tuple[float, float]] = deque(maxlen=15)  # disturbance, and its excess

    def _misfit(self) -> tuple[float, float]:
        """The `echoes` and `distortion` of `diagnosis.with_frames`, at the last preamble."""
        raise NotImplementedError

    def _search(self) -> Sounding | None:
        """Moves the cursor on, with the samples up to `_needed`."""
        raise NotImplementedError

    def _payload(self) -> Payload:
        """Of the last good header. It moves the cursor past the frame."""
        raise NotImplementedError

    def _needed(self) -> float:
        """The time up to which the next of those two steps needs samples."""
        raise NotImplementedError

    def _samples(self, first: float, count: int | None = None) -> np.ndarray:
        return self._buffer[int(first) - self._origin :][:count]

    def feed(self, samples: np.ndarray) -> list[Sounding | Payload]:
        """Takes finite samples. A sounding comes out as soon as its frame's head is in."""
        self._buffer = np.concatenate([self._buffer, samples], dtype=np.complex64)
        self.faults = []
        found: list[Sounding | Payload] = []
        while self._needed() <= self._origin + len(self._buffer):
            step, self._payload_due = self._payload if self._payload_due else self._search, False
            found += filter(None, [step()])
        if len(self._buffer) >= self._margin + 512:
            self._latest = self._buffer
        spent = min(self._cursor - self._margin - self._origin, len(self._buffer))
        self._buffer, self._origin = self._buffer[spent:], self._origin + spent
        return found

    def stats(self) -> dict[str, Any]:
        """Counts since the first good header. Bits are compared with the test pattern."""
        return {
            "user": self.user,
            "frame": self._number,
            "frames": self.frames,
            "lost_frames": self.lost_frames,
            "unserved_frames": self.unserved_frames,
            "bits": self.bits,
            "bit_errors": self.bit_errors,
            "ber": self.bit_errors / self.bits if self.bits else math.nan,
            "snr_db": 10 * math.log10(self._snr),
            "sounding_snr_db": 10 * math.log10(self._sounding_snr),
            "carrier_offset": float(self._carrier_offset),
            "clock_ppm": 1e6 * self._clock_error,
            "dc_db": self._over_noise(abs(self._dc.value) ** 2),
            "leakage_db": self._over_noise(self._leakage),
            "burst_share": self._noise.burst_share,
        }

    def _over_noise(self, power: float) -> float:
        return 10 * math.log10(power / self._noise.value + 1e-3) if self._noise.value else math.nan

    def diagnose(self) -> str:
        """The likely cause if it finds no frames, or has too many errors; else nothing."""
        lately = self._cursor - 10 * self.layout.n_samples
        if self.frames_since_header > 5 or not self.frames:
            echoes = self._misfit()[0] if self._bad_headers[-1] > lately else 0.0
            return diagnosis.without_frames(self._latest[-32768:], self._reach, echoes)
        payloads = np.array([*self._payloads] or [(0, math.inf)])
        # Each of others' bursts spoils one frame; a link fails only if they keep coming.
        bursts = self._noise.burst_share > 0.01
        disturbance, excess = (np.mean if bursts else np.median)(payloads, axis=0)
        # That much gives a BER of about 2e-3.
        poor = len(payloads) > 2 and disturbance > self._alphabet.min_distance**2 / 16
        if not (poor or self._bad_headers[0] > lately):
            return ""
        change = diagnosis.difference(self._last_rows[0], self._last_rows[-1])
        change -= 2 / (self._sounding_snr * self.layout.sounding_length)
        clipped = diagnosis.is_clipped(self._last_head)
        return diagnosis.with_frames(clipped, *self._misfit(), change, excess, bursts)

    def _bad_header(self, kind: str, text: str) -> None:
        self._bad_headers.append(self._cursor)
        self.faults.append((kind, f"user {self.user} {text}"))

    def _note_spurs(self, spurs: Spurs) -> complex:
        self._leakage += (spurs.leakage - self._leakage) / 8
        return self._dc.take(spurs.dc, spurs.variance)

    def _note_payload(self, noise_var: float, typical: float, gain: float) -> None:
        """Its mean and typical variance at unit gain, and that gain."""
        self._snr = 1 / max(noise_var, 1e-12)
        self._payloads.append((typical, typical * gain**2 / self._noise.value))

    def _report(self, row: np.ndarray, gains: np.ndarray, quiet_power: float) -> Sounding:
        """`gains` are the row's, on each tone."""
        power = float(squared_norms(gains.ravel())) / gains.size
        before, noise = self._noise.value, self._noise.take(quiet_power, power)
        if noise > 2 * before:  # they were measured against the old floor
            self._payloads.clear()
        self._sounding_snr = max(power, 1e-30) / noise
        self._last_rows.append(gains)
        return Sounding(self.user, self._number, row, noise, self._time)

    @property
    def samples(self) -> int:
        """How many it has dealt with."""
        return self._cursor

    @property
    def frames_since_header(self) -> float:
        """How long it has listened in vain, in frame lengths."""
        return (self._cursor - self._time) / self.layout.n_samples

    def _count_frame(self, number: int, time: float, served: bool) -> int:
        """Returns how many frames on this one is from the last, or 0 if that means nothing."""
        step = (number - self._number) % FRAME_NUMBERS
        if not (self.frames and step < FRAME_NUMBERS // 2):  # the transmitter has restarted
            step = 0
        self.lost_frames += max(step - 1, 0)
        self.frames += 1
        self.unserved_frames += not served
        self._number, self._time, self._payload_due = number, time, served
        return step

    def _check_pattern(self, decided: np.ndarray) -> None:
        expected = self.layout.test_pattern(self._number, self.user, self._alphabet.order)
        self.bit_errors += int(bit_errors_in(expected, decided).sum())
        self.bits += len(decided) * self._alphabet.bits_per_symbol
