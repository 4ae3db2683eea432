"""One user's single-carrier receiver.

GNU Radio's symbol synchroniser and Costas loop would take the outward moves of precoded symbols
for errors. So this uses known symbols, and measures decided ones only against their regions.
"""

import cmath
import statistics
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._simd import energy, kernel, squared_norms
from ..._symbols.constellations import Constellation, fit_regions
from ..noise import spurs_in, tamed
from ..pulse import HALF_SPAN, matched_bank
from ..receiver import WORST_CLOCK, Payload, Receiver, Sounding
from .frame import CHIPS, FrameFormat

_THRESHOLD = 0.3  # noise crosses it about once in 1e10 samples; a preamble at 0 dB gives 0.5
_SEARCH_STEP = 256  # symbols
_PIECE = CHIPS // 2  # short enough to add up coherently at a carrier offset of 2 %
_GUESSES = (0, 1 / 32, -1 / 32, 2 / 32, -2 / 32)  # of the carrier offset; they reach 8 %
_STRETCH = 16  # symbols, as between pilots
# Over stretches, so about 700 symbols count. It is a bank with one phase, for `sample_at`.
_SMOOTHING = np.pad(np.hanning(67), (7, 6))[None].astype(np.float32)


class Lock(NamedTuple):
    """How to read a frame. It is anchored at the middle of the sounding, where it is measured."""

    time: float  # samples
    carrier_offset: float  # cycles per symbol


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
        filtered = self._filtered(self._cursor + np.arange((_SEARCH_STEP + len(f.preamble)) * sps))
        locked = self.frames and self.frames_since_header < 3
        guesses = [self._carrier_offset] if locked else _GUESSES
        share, best, offset = max(_best_match(filtered, f, guess) for guess in guesses)
        if share < _THRESHOLD:
            self._cursor += (_SEARCH_STEP + 1) * sps
            return None
        if best >= (_SEARCH_STEP - 1) * sps:  # perhaps only the flank of a peak
            self._cursor += best - 2 * sps
            return None
        lock = self._refined(Lock(self._cursor + best + self._anchor * sps, offset))
        sounded = self._read(lock, f.sounding)
        row = np.einsum("p,pa", sounded, f.sounding_pilots.conj()) / len(sounded)
        header = f.read_header(self._read(lock, f.header), row)
        self._cursor += best + 1
        if header is None:
            if self._cursor - self._bad_headers[-1] > 2 * len(f.preamble) * sps:
                self._sounded = sounded
                if share > 0.6:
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
        missed = energy(sounded - np.einsum("pa,a", f.sounding_pilots, row))
        return self._report(row, row, gap, power, missed / (len(sounded) - len(row)))

    def _refined(self, lock: Lock) -> Lock:
        """Fits timing and carrier to the sounding pilots."""
        f, step = self.layout, 1 / 4  # symbols
        around, half = f.sounding + np.array([[-step], [0], [step]]), len(f.sounding) // 2
        pilots = f.sounding_pilots.conj().reshape(2, half, -1)
        for _ in range(2):
            symbols = self._read(lock, around).reshape(3, 2, half)
            rows = np.einsum("thp,hpa->tha", symbols, pilots)  # [time, half, antenna]
            a, b, c = np.sqrt(squared_norms(rows.reshape(3, -1))).tolist()
            shift = min(max((c - a) / (2 * (2 * b - a - c)), -2), 2) if 2 * b > a + c else 0
            turn = cmath.phase(np.vdot(*rows[1])) / (2 * np.pi * half)
            lock = Lock(lock.time + step * shift * self._sps, lock.carrier_offset + turn)
        return lock

    def _misfit(self) -> tuple[float, float]:
        """The shares of a sounding's power that a flat channel misses: in echoes or skew, which
        follow the pilots nearby, and in the rest."""
        pilots, reach = self.layout.sounding_pilots, min(6, max(24 // self.layout.n_antennas, 1))
        delayed = np.hstack([np.roll(pilots, lag, axis=0) for lag in range(-reach, reach + 1)])
        heard, pilots, delayed = (part[reach:-reach] for part in (self._sounded, pilots, delayed))
        if delayed.shape[1] >= len(delayed):  # too many antennas to tell
            return 0.0, 0.0

        def left(model: np.ndarray) -> float:
            rest = heard - model @ np.linalg.lstsq(model, heard, rcond=None)[0]
            return energy(rest) / (len(model) - model.shape[1])

        power = energy(self._sounded) / len(self._sounded) + 1e-300
        return (left(pilots) - (echoing := left(delayed))) / power, echoing / power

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
            if energy(drift) > 0.01 * energy(body):
                body -= drift
        symbols, pilots, gain = _equalise(body, self.user, f, leakage)
        noise_var = energy(pilots - 1) / len(pilots)
        symbols = _polish_phase(symbols, self._alphabet)
        decided = self._alphabet._nearest(symbols)
        if self._content == 0:
            self._check_pattern(decided)
        self._note_payload(np.array([noise_var]), gain, pilots[:, None])

        def llrs() -> np.ndarray:
            return self._alphabet._llrs(symbols, noise_var).ravel()

        content = self._content, llrs, self._alphabet
        return Payload(self._number, decided, symbols, noise_var, *content)

    def _times(self, lock: Lock, positions: Any) -> Any:
        return lock.time + (positions - self._anchor) * self._sps * (1 + self._clock_error)

    def _read(self, lock: Lock, positions: np.ndarray) -> np.ndarray:
        return self._filtered(self._times(lock, positions), lock)

    def _filtered(self, times: np.ndarray, lock: Lock | None = None) -> np.ndarray:
        """The carrier comes off before the matched filter, which it would otherwise detune."""
        first = int(times.flat[0]) - (reach := HALF_SPAN * self._sps + 1)
        samples = self._samples(first, int(times.flat[-1]) + reach + 1 - first) - self._offset_dc
        if lock:
            since = np.arange(len(samples), dtype=float) + (first - lock.time)
            samples = kernel().turned(samples, -2 * np.pi * lock.carrier_offset / self._sps * since)
        return kernel().sample_at(samples, times - first, self._bank)


def _best_match(filtered: np.ndarray, layout: FrameFormat, guess: float) -> tuple[Any, ...]:
    """The share of the energy that is preamble at the best start; that start; and its offset.

    The share is about 1/16 on noise or data, and SNR / (1 + SNR) on a preamble whose offset is
    near the guess.
    """
    sps, chips = layout.samples_per_symbol, layout.chips.ravel()
    taps = kernel().turned(chips.conj(), -2 * np.pi * guess * np.arange(len(chips)))
    start, share, turn = kernel().best_match(filtered, taps.reshape(-1, _PIECE), sps)
    return share, start, guess + cmath.phase(turn) / (2 * np.pi * _PIECE)


def _equalise(
    body: np.ndarray, user: int, layout: FrameFormat, leakage: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """The payload at unit gain, its pilots over what was sent, and the gain that they showed.

    The transmitter's `leakage` follows the carrier's phase, so once that is known it is a constant.
    """
    where, pilots = layout.is_pilot.nonzero()[0], layout.user_pilots[:, user].conj()
    drift = uniform_filter1d(body, 257)[where] if leakage else 0
    gains = tamed(body[where] - drift) * pilots
    slope = 0.0
    for parts in (8, 2):  # short parts resolve the turns; long ones give the precision
        size = len(where) // parts
        turned = kernel().turned(gains, -slope * where)[: parts * size]
        sums = turned.reshape(parts, -1).sum(axis=1, dtype=complex)
        slope += cmath.phase(np.vdot(sums[:-1], sums[1:])) / where[size]
    smooth = _smoothed(kernel().turned(gains, -slope * where))
    phases = np.angle(smooth * np.append(1, smooth[:-1].conj())).cumsum() + slope * where
    body = kernel().turned(body, np.interp(np.arange(len(body)), where, -phases))
    body -= body.mean() if leakage else 0
    gains = body[where] * pilots
    gain = max(
        tamed(gains).real.sum() / len(gains), 1e-4 * (energy(body) / len(body)) ** 0.5, 1e-15
    )
    return body[~layout.is_pilot] * np.float32(1 / gain), gains / gain, gain


def _smoothed(values: np.ndarray) -> np.ndarray:
    return kernel().sample_at(values, np.arange(len(values)), _SMOOTHING)


def _polish_phase(symbols: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """Turns unit-gain symbols, stretch by stretch, to lie as near to their regions as they can.

    On a poor channel the precoder moves points ten times as far out as the constellation, where
    even the pilots' small phase error carries them over a boundary. Those same points, lying
    along their regions' edges, show the phase far better than the pilots do.
    """
    positions, starts = np.arange(len(symbols), dtype=float), np.arange(0, len(symbols), _STRETCH)
    for _ in range(3):  # Gauss–Newton steps on the squared distance from the regions
        # The pilots have already voted for no turn; they stand for one symbol in sixteen.
        pulls = np.add.reduceat(fit_regions(symbols, alphabet) + 1j / _STRETCH, starts)
        sums = _smoothed(pulls)
        turn = sums.real / sums.imag
        symbols = kernel().turned(symbols, np.interp(positions, starts + _STRETCH / 2, -turn))
    return symbols
