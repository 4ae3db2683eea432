"""What both receivers do: keep samples until they are spent, and count frames and errors.

A receiver shares the frame format with the transmitter, and nothing else.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._scoring.tally import bit_errors_in
from .._symbols.constellations import Constellation
from .frames import FRAME_NUMBERS, Layout


class Sounding(NamedTuple):
    """What a user feeds back."""

    user: int
    frame: int
    row: np.ndarray  # (antennas,), or (taps, antennas)
    noise_var: float


class Payload(NamedTuple):
    frame: int
    decided: np.ndarray
    symbols: np.ndarray  # at unit gain
    noise_var: float
    content: int = 0  # an index into `packets.CONTENTS`
    llrs: Callable[[], np.ndarray] | None = None  # works them out, for each bit


class Receiver:
    """What comes out does not depend on how the samples are cut."""

    def __init__(self, layout: Layout, user: int, alphabet: Constellation, margin: int) -> None:
        self.layout, self._alphabet, self._margin = layout, alphabet, margin
        self.user = _checks.integer("user", user, 0, layout.n_users - 1)
        # Times count samples from the start of the stream; the buffer starts at `_origin`.
        self._buffer, self._origin = np.zeros(margin, np.complex64), -margin
        self._cursor = 0  # where the search goes on; `margin` samples before it are kept
        self._number, self._time = 0, 0.0  # of the last good header
        self._carrier_offset = self._snr = self._sounding_snr = math.nan
        self._clock_error = 0.0
        self.frames = self.lost_frames = self.unserved_frames = self.bits = self.bit_errors = 0
        self.faults: list[tuple[str, str]] = []  # kind and reason, for the owner to take

    def _advance(self, end: int) -> Iterator[Sounding | Payload]:
        """Reads as far as it can, with the samples before time `end`."""
        raise NotImplementedError

    def feed(self, samples: np.ndarray) -> list[Sounding | Payload]:
        """Takes finite samples. A sounding comes out as soon as its frame's head is in."""
        self._buffer = np.concatenate([self._buffer, samples], dtype=np.complex64)
        self.faults = []
        found = list(self._advance(self._origin + len(self._buffer)))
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
        }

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
        self._number, self._time = number, time
        return step

    def _check_pattern(self, decided: np.ndarray) -> None:
        expected = self.layout.test_pattern(self._number, self.user, self._alphabet.order)
        self.bit_errors += int(bit_errors_in(expected, decided).sum())
        self.bits += len(decided) * self._alphabet.bits_per_symbol
