"""One user's single-carrier receiver."""

import statistics
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._simd import squared_norms
from ..._symbols.constellations import Constellation
from ..noise import spurs_in
from ..pulse import HALF_SPAN, matched_bank, sample_at
from ..receiver import WORST_CLOCK, Payload, Receiver, Sounding
from .frame import FrameFormat
from .sync import GUESSES, Lock, equalise, misfit, polish_phase, preamble_match, refine

_THRESHOLD = 0.3  # noise crosses it about once in 1e10 samples; a preamble at 0 dB gives 0.5
_SEARCH_STEP = 256  # symbols


class SingleCarrierReceiver(Receiver):
    layout: FrameFormat

    def __init__(
        self, layout: FrameFormat, user: int, alphabet: Constellation, content: int = 0
    ) -> None:
        """`content` is that of `Payload`, which this waveform's header does not carry."""
        self._sps, self._content = layout.samples_per_symbol, content
        # A filter's reach, and room to move the timing.
        super().__init__(layout, user, alphabet, (HALF_SPAN + 4) * self._sps)
        self._bank = matched_bank(self._sps, layout.rolloff)
        self._anchor = layout.sounding.mean()
        self._lock = Lock(0.0, 0.0)  # of the last good header
        self._sounded = np.zeros(len(layout.sounding), complex)
        self._offset_dc = 0j  # what is taken off the samples

    def _needed(self) -> float:
        if self._payload_due:
            return self._times(self._lock, self.layout.body[-1]) + HALF_SPAN * self._sps + 2
        return self._cursor + (_SEARCH_STEP + self.layout.body[0]) * self._sps + 2 * self._margin

    def _search(self) -> Sounding | None:
        f, sps = self.layout, self._sps
        length = _SEARCH_STEP + len(f.preamble) + 2 * HALF_SPAN
        window = self._samples(self._cursor - HALF_SPAN * sps, length * sps)
        filtered = np.convolve(window - np.complex64(self._offset_dc), self._bank[0], "valid")
        guesses = (
            [self._carrier_offset] if self.frames and self.frames_since_header < 3 else GUESSES
        )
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
        lock, row, sounded = refine(coarse, self._read, f)
        header = f.read_header(self._read(lock, f.header), row)
        self._cursor += best + 1
        if header is None:
            if self._cursor - self._bad_headers[-1] > 2 * len(f.preamble) * sps:
                self._sounded = sounded
                if shares[best] > 0.6:
                    self._bad_header("bad_headers", "finds preambles but no header")
                else:  # perhaps a side lobe, so not worth a word
                    self._bad_headers.append(self._cursor)
            return None
        self._sounded = sounded
        self._cursor += len(f.preamble) * sps  # or the same peak's flank would be found next
        self._count_frame(header[0], lock.time, self.user in header[1])
        self._lock, self._carrier_offset = lock, lock.carrier_offset
        if errors := [error for error in self._spacings if abs(error) < WORST_CLOCK]:
            self._clock_error = statistics.median(errors[-9:])
        self._last_head = self._samples(self._times(lock, 0), f.quiet[0] * sps)
        # After derotation the receiver's DC is a tone, and the leakage a constant.
        quiet = self._read(lock, f.quiet[4:-4])
        power = spurs_in(quiet, -lock.carrier_offset).rest * len(quiet) / (len(quiet) - 2)
        gap = self._samples(self._times(lock, f.quiet[HALF_SPAN]), f.gap_length)
        missed = squared_norms(sounded - (f.sounding_pilots * row).sum(axis=1))
        return self._report(row, row, gap, power, float(missed) / (len(sounded) - len(row)))

    def _misfit(self) -> tuple[float, float]:
        return misfit(self._sounded, self.layout)

    def _payload(self) -> Payload:
        f, lock = self.layout, self._lock
        first, self._cursor = map(int, self._times(lock, f.body[[0, -1]]))
        samples = self._samples(first, self._cursor - first)
        spurs = spurs_in(samples, self._carrier)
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
        symbols, pilots, gain = equalise(body, self.user, f, leakage)
        noise_var = float(np.mean(np.abs(pilots - 1) ** 2))
        symbols = polish_phase(symbols, self._alphabet)
        decided = self._alphabet._nearest(symbols)
        if self._content == 0:
            self._check_pattern(decided)
        self._note_payload(np.array([noise_var]), gain, pilots[:, None])
        return Payload(
            self._number,
            decided,
            symbols,
            noise_var,
            self._content,
            lambda: self._alphabet._llrs(symbols, noise_var).ravel(),
            self._alphabet,
        )

    def _times(self, lock: Lock, positions: Any) -> Any:
        return lock.time + (positions - self._anchor) * self._sps * (1 + self._clock_error)

    def _read(self, lock: Lock, positions: np.ndarray) -> np.ndarray:
        """The carrier comes off before the matched filter, which it would otherwise detune."""
        times, reach = self._times(lock, positions), self._bank.shape[1] // 2 + 1
        first = int(times[0]) - reach
        samples = self._samples(first, int(times[-1]) + reach + 1 - first) - self._offset_dc
        cycles = lock.carrier_offset / self._sps * (np.arange(len(samples)) + first - lock.time)
        turned = (samples * np.exp(-2j * np.pi * cycles)).astype(np.complex64)
        return sample_at(turned, times - first, self._bank).astype(complex)
