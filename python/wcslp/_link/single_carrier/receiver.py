"""One user's single-carrier receiver."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._symbols.constellations import Constellation
from ..._symbols.detection import nearest
from ..noise import spurs_in
from ..pulse import HALF_SPAN, matched_bank, sample_at
from ..receiver import WORST_CLOCK, Payload, Receiver, Sounding
from .frame import FrameFormat
from .sync import GUESSES, Lock, equalise, misfit, polish_phase, preamble_match, refine

_THRESHOLD = 0.3  # noise crosses it about once in 1e10 samples; a preamble at 0 dB gives 0.5
_SEARCH_STEP = 256  # symbols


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
        self._reach = (max(GUESSES) + 1 / 64) / self._sps
        self._sounded = np.zeros(len(layout.sounding), complex)
        self._offset_dc = 0j  # what is taken off the samples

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
        filtered = np.convolve(window - np.complex64(self._offset_dc), self._bank[0], "valid")
        guesses = [self._carrier_offset] if self._lock and self.frames_since_header < 3 else GUESSES
        matches = [preamble_match(filtered, f, guess) for guess in guesses]
        shares, offsets = max(matches, key=lambda match: match[0].max())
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
            if self._cursor - self._bad_headers[-1] > 2 * len(f.preamble) * sps:
                self._sounded = self._read(lock, f.sounding)
                if shares[best] > 0.6:
                    self._bad_header("bad_headers", "finds preambles but no header")
                else:  # perhaps a side lobe, so not worth a word
                    self._bad_headers.append(self._cursor)
            return None
        self._sounded = self._read(lock, f.sounding)
        self._cursor += len(f.preamble) * sps  # or the same peak's flank would be found next
        self._count(lock, header[0], self.user in header[1])
        self._last_head = self._buffer[int(self._times(lock, 0)) - self._origin :][
            : f.quiet[0] * sps
        ]
        return self._report(row, float(np.mean(np.abs(row) ** 2)), self._quiet_power(lock))

    def _count(self, lock: Lock, number: int, served: bool) -> None:
        step = self._count_frame(number, lock.time, served)
        if self._lock and step:
            # Bursts and dropped samples give spacings that say nothing about the clock.
            error = (lock.time - self._lock.time) / (step * self.layout.n_samples) - 1
            if abs(error) < WORST_CLOCK:
                self._clock_errors.append(error)
                self._clock_error = float(np.median([*self._clock_errors]))
        self._lock, self._body_due, self._carrier_offset = lock, served, lock.carrier_offset

    def _quiet_power(self, lock: Lock) -> float:
        """Without DC and leakage, which after derotation are a tone and a constant."""
        positions = self.layout.quiet[4:-4]
        quiet = self._read(lock, positions)
        quiet -= quiet.mean()
        tone = np.exp(-2j * np.pi * lock.carrier_offset * positions)
        tone -= tone.mean()
        quiet -= tone * (quiet * tone.conj()).sum() / ((np.abs(tone) ** 2).sum() + 1e-9)
        return float((np.abs(quiet) ** 2).sum()) / (len(quiet) - 2)

    def _misfit(self) -> tuple[float, float]:
        return misfit(self._sounded, self.layout, self._noise.value)

    def _payload(self, lock: Lock) -> Payload:
        f = self.layout
        first, last = (int(self._times(lock, end)) - self._origin for end in f.body[[0, -1]])
        spurs = spurs_in(self._buffer[first:last], lock.carrier_offset / self._sps)
        dc = self._note_spurs(spurs)
        # Taking off what is not there would only add the payload's own mean as noise.
        least = max(9 * spurs.variance, 0.03 * self._noise.value)
        self._offset_dc = dc if abs(dc) ** 2 > least else 0j
        leakage = max(spurs.leakage, abs(dc) ** 2) > least
        body = self._read(lock, f.body)
        if abs(lock.carrier_offset) * len(body) < 2:  # the two cannot be told apart
            drift = uniform_filter1d(body, 513)
            if np.mean(np.abs(drift) ** 2) > 0.01 * np.mean(np.abs(body) ** 2):
                body -= drift
        symbols, noise_var, gain = equalise(body, self.user, f, leakage)
        symbols = polish_phase(symbols, self._alphabet)
        decided = nearest(symbols, self._alphabet.points)
        self._check_pattern(decided)
        self._note_payload(noise_var, gain)
        self._snr = 1 / max(noise_var, 1e-12)
        return Payload(self._number, decided, symbols, noise_var)

    def _times(self, lock: Lock, positions: Any) -> Any:
        return lock.time + (positions - self._anchor) * self._sps * (1 + self._clock_error)

    def _read(self, lock: Lock, positions: np.ndarray) -> np.ndarray:
        """The carrier comes off before the matched filter, which it would otherwise detune."""
        times, reach = self._times(lock, positions), self._bank.shape[1] // 2 + 1
        first, end = int(times[0]) - reach, int(times[-1]) + reach + 1
        samples = self._buffer[first - self._origin : end - self._origin] - self._offset_dc
        cycles = (
            lock.carrier_offset / self._sps * (np.arange(first, first + len(samples)) - lock.time)
        )
        turned = (samples * np.exp(-2j * np.pi * cycles)).astype(np.complex64)
        return sample_at(turned, times - first, self._bank).astype(complex)
