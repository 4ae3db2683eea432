"""One user's single-carrier receiver.

GNU Radio's symbol synchroniser and Costas loop would take the outward moves of precoded symbols
for errors. So this uses known symbols, and measures decided ones only against their regions.
"""

import statistics
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d, uniform_filter1d

from ..._simd import multiply, squared_norms
from ..._symbols.constellations import Constellation, fit_regions
from ..noise import spurs_in, tamed
from ..pulse import HALF_SPAN, matched_bank, sample_at
from ..receiver import WORST_CLOCK, Payload, Receiver, Sounding
from .frame import BEAMS, CHIPS, FrameFormat

_THRESHOLD = 0.3  # noise crosses it about once in 1e10 samples; a preamble at 0 dB gives 0.5
_SEARCH_STEP = 256  # symbols
_PIECE = CHIPS // 2  # short enough to add up coherently at a carrier offset of 2 %
_GUESSES = (0, 1 / 32, -1 / 32, 2 / 32, -2 / 32)  # of the carrier offset; they reach 8 %
_STRETCH = 16  # symbols, as between pilots
_SMOOTHING = np.hanning(67)[1:-1]  # stretches; about 700 symbols count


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
        length = _SEARCH_STEP + len(f.preamble) + 2 * HALF_SPAN
        window = self._samples(self._cursor - HALF_SPAN * sps, length * sps)
        filtered = np.convolve(window - np.complex64(self._offset_dc), self._bank[0], "valid")
        locked = self.frames and self.frames_since_header < 3
        guesses = [self._carrier_offset] if locked else _GUESSES
        matches = [_preamble_match(filtered, f, guess) for guess in guesses]
        shares, offsets = max(matches, key=lambda match: match[0].max())
        best = int(shares.argmax())
        if shares[best] < _THRESHOLD:
            self._cursor += len(shares)
            return None
        if best >= len(shares) - 2 * sps:  # perhaps only the flank of a peak
            self._cursor += best - 2 * sps
            return None
        lock = self._refined(Lock(self._cursor + best + self._anchor * sps, offsets[best]))
        sounded = self._read(lock, f.sounding)
        row = (sounded[:, None] * f.sounding_pilots.conj()).mean(axis=0)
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
            turn = np.angle(np.vdot(*rows[1])) / (2 * np.pi * half)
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
            return float(squared_norms(rest)) / (len(model) - model.shape[1])

        power = np.mean(np.abs(self._sounded) ** 2) + 1e-300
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
            if np.mean(np.abs(drift) ** 2) > 0.01 * np.mean(np.abs(body) ** 2):
                body -= drift
        symbols, pilots, gain = _equalise(body, self.user, f, leakage)
        noise_var = float(np.mean(np.abs(pilots - 1) ** 2))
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
        """The carrier comes off before the matched filter, which it would otherwise detune."""
        times, reach = self._times(lock, positions), self._bank.shape[1] // 2 + 1
        first = int(times.flat[0]) - reach
        samples = self._samples(first, int(times.flat[-1]) + reach + 1 - first) - self._offset_dc
        cycles = lock.carrier_offset / self._sps * (np.arange(len(samples)) + first - lock.time)
        turned = (samples * np.exp(-2j * np.pi * cycles)).astype(np.complex64)
        return sample_at(turned, times - first, self._bank).astype(complex)


def _preamble_match(
    filtered: np.ndarray, layout: FrameFormat, guess: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each start: the share of the energy that is preamble, and the carrier offset if it is.

    The share is about 1/16 on noise or data, and SNR / (1 + SNR) on a preamble whose offset is
    near the guess.
    """
    sps, count = layout.samples_per_symbol, BEAMS * CHIPS
    windows = sliding_window_view(filtered, (_PIECE - 1) * sps + 1)[:, ::sps].copy()
    chips = layout.chips.ravel() * np.exp(2j * np.pi * guess * np.arange(count))
    sums = multiply(chips.reshape(-1, _PIECE).conj(), windows)  # [start, piece]
    piece = np.arange(count // _PIECE)[:, None]
    at = piece * _PIECE * sps + np.arange(len(filtered) - (count - 1) * sps)  # [piece, start]
    pieces, energies = sums[at, piece].astype(complex), squared_norms(windows)[at].astype(float)
    share = (np.abs(pieces) ** 2).sum(axis=0) / (_PIECE * energies.sum(axis=0) + 1e-300)
    turn = np.angle((pieces[1::2] * pieces[::2].conj()).sum(axis=0))
    return share, guess + turn / (2 * np.pi * _PIECE)


def _equalise(
    body: np.ndarray, user: int, layout: FrameFormat, leakage: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """The payload at unit gain, its pilots over what was sent, and the gain that they showed.

    The transmitter's `leakage` follows the carrier's phase, so once that is known it is a constant.
    """
    positions, where = np.arange(len(body)), np.flatnonzero(layout.is_pilot)
    pilots = layout.user_pilots[:, user].conj()
    drift = uniform_filter1d(body, 257)[where] if leakage else 0
    gains = tamed(body[where] - drift) * pilots
    slope = 0.0
    for parts in (8, 2):  # short parts resolve the turns; long ones give the precision
        size = len(where) // parts
        turned = (gains * np.exp(-1j * slope * where))[: parts * size]
        means = turned.reshape(parts, -1).mean(axis=1)
        slope += np.angle(np.vdot(means[:-1], means[1:])) / where[size]
    smooth = convolve1d(gains * np.exp(-1j * slope * where), _SMOOTHING, mode="constant")
    phase = np.interp(positions, where, np.unwrap(np.angle(smooth))) + slope * positions
    body = body * np.exp(-1j * phase)
    body -= body.mean() * leakage
    gains = body[where] * pilots
    gain = max(tamed(gains).real.mean(), 1e-4 * np.abs(body).mean(), 1e-15)
    return body[~layout.is_pilot] / gain, gains / gain, gain


def _polish_phase(symbols: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """Turns unit-gain symbols, stretch by stretch, to lie as near to their regions as they can.

    On a poor channel the precoder moves points ten times as far out as the constellation, where
    even the pilots' small phase error carries them over a boundary. Those same points, lying
    along their regions' edges, show the phase far better than the pilots do.
    """
    positions = np.arange(len(symbols))
    starts = positions[::_STRETCH]
    for _ in range(3):  # Gauss–Newton steps on the squared distance from the regions
        # The pilots have already voted for no turn; they stand for one symbol in sixteen.
        pulls = np.add.reduceat(fit_regions(symbols, alphabet)[1] + 1j / _STRETCH, starts)
        sums = convolve1d(pulls, _SMOOTHING, mode="constant")
        turn = sums.real / sums.imag
        symbols = symbols * np.exp(-1j * np.interp(positions, starts + _STRETCH / 2, turn))
    return symbols.astype(np.complex64)
