"""One user's single-carrier receiver."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._symbols.constellations import Constellation
from ..._symbols.detection import nearest
from ..pulse import HALF_SPAN, matched_bank, sample_at
from ..receiver import Payload, Receiver, Sounding
from .frame import FrameFormat
from .sync import Lock, equalise, polish_phase, preamble_match, refine

_THRESHOLD = 0.3  # noise crosses it about once in 1e10 samples; a preamble at 0 dB gives 0.5
_SEARCH_STEP = 256  # symbols
_WORST_CLOCK = 100e-6


class SingleCarrierReceiver(Receiver):
    layout: FrameFormat

    def __init__(self, layout: FrameFormat, user: int, alphabet: Constellation) -> None:
        self._sps = layout.samples_per_symbol
        # A filter's reach, and room to move the timing.
        super().__init__(layout, user, alphabet, (HALF_SPAN + 4) * self._sps)
        self._bank = matched_bank(self._sps, layout.rolloff)
        self._anchor = layout.sounding.mean()
        self._lock: Lock | None = None  # of the last good header
        self._body_due = False
        self._clock_errors: deque[float] = deque(maxlen=9)
        self._noise = 0.0
        self._noise_frames = 0

    def _advance(self, end: int) -> Iterator[Sounding | Payload]:
        f = self.layout
        while True:
            if self._lock and self._body_due:
                last = self._times(self._lock, f.body[-1])
                if last + HALF_SPAN * self._sps + 2 > end:
                    return
                yield self._payload(self._lock)
                self._body_due, self._cursor = False, int(last)
            elif self._cursor + (_SEARCH_STEP + f.body[0]) * self._sps + 2 * self._margin > end:
                return
            elif sounding := self._search():
                yield sounding

    def _search(self) -> Sounding | None:
        f, sps = self.layout, self._sps
        start = self._cursor - self._origin - HALF_SPAN * sps
        window = self._buffer[
            start : start + (_SEARCH_STEP + len(f.preamble) + 2 * HALF_SPAN) * sps
        ]
        shares, offsets = preamble_match(np.convolve(window, self._bank[0], "valid"), f)
        best = int(shares.argmax())
        if shares[best] < _THRESHOLD:
            self._cursor += len(shares)
            return None
        if best >= len(shares) - 2 * sps:  # perhaps only the flank of a peak
            self._cursor += best - 2 * sps
            return None
        coarse = Lock(self._cursor + best + self._anchor * sps, offsets[best])
        lock, row = refine(coarse, self._read, f)
        header = f.read_header(self._read(lock, f.header), row)
        self._cursor += best + 1
        if header is None:
            return None
        self._cursor += len(f.preamble) * sps  # or the same peak's flank would be found next
        self._count(lock, header[0], self.user in header[1])
        power = float(np.mean(np.abs(row) ** 2))
        self._measure_noise(self._read(lock, f.quiet[4:-4]), power)
        self._sounding_snr = power / self._noise
        return Sounding(self.user, self._number, row, self._noise)

    def _count(self, lock: Lock, number: int, served: bool) -> None:
        step = self._count_frame(number, lock.time, served)
        if self._lock and step:
            # Bursts and dropped samples give spacings that say nothing about the clock.
            error = (lock.time - self._lock.time) / (step * self.layout.n_samples) - 1
            if abs(error) < _WORST_CLOCK:
                self._clock_errors.append(error)
                self._clock_error = float(np.median([*self._clock_errors]))
        self._lock, self._body_due, self._carrier_offset = lock, served, lock.carrier_offset

    def _measure_noise(self, quiet: np.ndarray, signal_power: float) -> None:
        """Averages over frames, since any error here moves the user's SNR by as much."""
        noise = max(float(np.mean(np.abs(quiet) ** 2)), 1e-6 * signal_power, 1e-30)
        steady = self._noise / 3 < noise < 3 * self._noise  # else someone changed a gain
        self._noise_frames = min(self._noise_frames + 1, 16) if steady else 1
        self._noise += (noise - self._noise) / self._noise_frames

    def _payload(self, lock: Lock) -> Payload:
        f = self.layout
        symbols, noise_var = equalise(self._read(lock, f.body), self.user, f)
        symbols = polish_phase(symbols, self._alphabet)
        decided = nearest(symbols, self._alphabet.points)
        self._check_pattern(decided)
        self._snr = 1 / max(noise_var, 1e-12)
        return Payload(self._number, decided, symbols, noise_var)

    def _times(self, lock: Lock, positions: Any) -> Any:
        return lock.time + (positions - self._anchor) * self._sps * (1 + self._clock_error)

    def _read(self, lock: Lock, positions: np.ndarray) -> np.ndarray:
        symbols = sample_at(self._buffer, self._times(lock, positions) - self._origin, self._bank)
        return symbols * np.exp(-2j * np.pi * lock.carrier_offset * (positions - self._anchor))
