"""One user's OFDM receiver."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._simd import median
from ..._symbols.constellations import Constellation, constellation
from ..._symbols.square import folded
from ..mcs import MCS
from ..noise import Steady, spurs_in
from ..packets import CONTENTS
from ..receiver import WORST_CLOCK, Payload, Receiver, Sounding
from .equaliser import PHASE_WALK, Equalised, equalise
from .frame import PERIOD, OfdmFormat
from .header import STRONGEST, Header, HeaderCode
from .search import Preamble, Search
from .sounding import Sounder

_LDPC = CONTENTS.index("ldpc")


class Lock(NamedTuple):
    start: int  # the time of the frame's first sample
    carrier_offset: float  # cycles per sample
    clock_error: float
    dc: complex


class OfdmReceiver(Receiver):
    """Its `layout` and alphabet are those of the last good header."""

    layout: OfdmFormat

    def __init__(self, layout: OfdmFormat, user: int, alphabet: Constellation) -> None:
        self._finder = Search(layout)
        self._slip = layout.n_tones + int(2 * WORST_CLOCK * layout.n_samples)  # of any window
        super().__init__(layout, user, alphabet, self._finder.before + layout.sounding + self._slip)
        self._sounder, self._header_code = Sounder(layout), HeaderCode(layout.version_1)
        self._own_alphabet = alphabet
        self._found: Preamble | None = None  # waits for its head
        self._spare = 0  # symbols after the head that it waits for too, as a header may go on there
        self._guessed = False  # whether it is only where the last frame ends
        self._lock, self._header = Lock(0, 0.0, 0.0, 0), Header(0, 1, 0, 0, ())  # the last good one
        self._clock, self._steady_carrier = Steady(30e-6**2), Steady(1.0)
        self._raw = self._reported = np.zeros((len(layout.tones), layout.n_antennas), np.complex64)

    def _needed(self) -> float:
        if self._payload_due:
            return self._lock.start + self.layout.n_samples * (1 + self._lock.clock_error)
        if self._found:
            head = self.layout.head_end + self._spare * self.layout.stride
            return self._found.start + head + self._slip
        return self._cursor + self._finder.step + self._finder.after

    def _search(self) -> Sounding | None:
        s, found, self._found = self._finder, self._found, None
        if found:
            return self._head(found)
        near = self._samples(self._cursor - s.before - 1, 1 + s.before + s.step + s.after)
        if found := s.first_in(near):
            self._found = found._replace(start=self._cursor + found.start)
        else:
            self._cursor += s.step
        return None

    def _head(self, found: Preamble) -> Sounding | None:
        # The preamble cannot tell these apart.
        for more in (0, 1 / PERIOD, -1 / PERIOD)[: 1 if self._guessed else 3]:
            header, lock, estimate = self._sound(found, more)
            if header:
                break
        longest = self.layout.spare(STRONGEST)
        if not (header or self._spare):
            self._found, self._spare = found, longest
            return None
        guessed, self._guessed = self._guessed, False
        self._spare = longest if header and header.strength else 0
        if guessed and not header:
            return None
        self._cursor = max(found.start + self.layout.sounding, self._cursor + PERIOD)
        if not header:
            self._bad_header(
                "bad_headers",
                "finds preambles but no header; the signal is too weak, or "
                "n_tones, prefix, n_antennas or n_users are not the transmitter's",
            )
            return None
        if mismatch := self._mismatch_with(header):
            self._bad_header("mismatched_frames", mismatch)
            return None
        self._count_frame(header.number, lock.start, served := bool(header.users[self.user]))
        self._carrier_offset, self._clock_error = lock.carrier_offset, self._clock.value.real
        self._last_head = self._samples(lock.start, self.layout.quiet)
        self._lock, self._header, (taps, self._reported, misfit) = lock, header, estimate
        f, self._alphabet = self.layout.version_1, self._own_alphabet
        if header.version > 1:
            f = f.version_2(header.n_symbols, header.strength, header.folds)
        if f.pilots.shape != self.layout.pilots.shape:
            self._payloads.clear()
        self.layout = f
        if not served:
            self._leave_frame()
        elif header.content == _LDPC:
            self._alphabet = constellation(MCS[header.users[self.user] - 1].constellation)
        return self._report(taps, self._reported, self._gap(lock), self._quiet_power(lock), misfit)

    def _leave_frame(self) -> None:
        """Version 2 reaches users who seldom find a preamble, so they first try where it is due."""
        end = self._lock.start + self.layout.n_samples
        self._cursor = max(end - PERIOD, self._cursor)
        if self.layout.version > 1:
            self._found, self._guessed = Preamble(end, self._lock.carrier_offset), True

    def _mismatch_with(self, h: Header) -> str:
        f, alphabet, old = self.layout.version_1, self._own_alphabet, h.version == 1
        if h.version > 2 or h.content > _LDPC - old:
            return "does not know the frame's version, or the payload's code"
        bits = sum(h.users[self.user : self.user + 1])
        bits = bits if old or not bits else MCS[bits - 1].bits * (h.content != _LDPC)
        for name, theirs, mine in (
            ("n_users", len(h.users), f.n_users),
            ("n_symbols", h.n_symbols if old else 0, f.n_symbols),
            ("bits in a symbol", bits, alphabet.bits_per_symbol),
        ):
            if theirs and theirs != mine:
                return f"has {name} = {mine}, but the transmitter has {theirs}"
        return "must fold, and has no square QAM" * (h.folds and bits > 0 and not alphabet.period)

    def _sound(self, found: Preamble, more: float) -> tuple[Header | None, Lock, tuple[Any, ...]]:
        """With this much `more` carrier offset. The estimate is that of `Sounder.fit`."""
        f, sounder = self.layout, self._sounder
        lock = Lock(found.start, found.carrier_offset + more, _plausible(self._clock.value.real), 0)
        dc, doubt = self._dc.after(*spurs_in(self._gap(lock), lock.carrier_offset)[:2])
        lock = lock._replace(dc=dc if abs(dc) ** 2 > 4 * doubt else 0)
        late = sounder.lateness(sounder.raw(self._read(lock, f.sounding, f.n_covers)))
        lock = lock._replace(start=found.start + round(late))
        offset, error, variance = sounder.drift(self._read(lock, f.sounding, f.n_covers + 1))
        clock = lock.clock_error + error, variance
        error = _plausible(self._clock.after(*clock)[0].real)
        walk = PHASE_WALK / (f.n_covers * f.stride * (2 * np.pi) ** 2)
        carrier = lock.carrier_offset + offset, variance * f.band_edge**2 / 3 + walk
        # Version 2 has its pilots too far apart for one weak sounding's estimate.
        offset = carrier[0] if f.version == 1 else self._steady_carrier.after(*carrier)[0].real
        lock = lock._replace(carrier_offset=offset, clock_error=error)
        tones = self._read(lock, f.sounding, f.n_covers + 1 + f.n_header)
        raw = sounder.raw(tones)
        shift = sounder.shift_onto(self._reported, raw)
        taps, channel, missed = sounder.fit(raw * shift)
        if missed > 2 * self._noise.value:  # perhaps shifted beyond the taps' reach
            unshifted = sounder.fit(raw)
            if unshifted[2] < missed / 2:
                shift, (taps, channel, missed) = np.ones_like(shift), unshifted
        tones = tones[-f.n_header :]
        if self._spare:
            tones = np.vstack([tones, self._read(lock, f.head_end, self._spare)])
        header = self._header_code.read(tones * shift.T, channel, missed, f.version)
        if header:
            self._clock.take(*clock)
            self._steady_carrier.take(*carrier)
        if header or not (more or self._guessed):
            self._raw = raw
        return header, lock, (taps, channel, missed)

    def _gap(self, lock: Lock) -> np.ndarray:
        f = self.layout
        return self._samples(lock.start + f.quiet + f.ramp + f.prefix, f.n_tones)

    def _quiet_power(self, lock: Lock) -> float:
        self._note_spurs(spurs := spurs_in(self._gap(lock), lock.carrier_offset))
        # The transmitter's own leakage falls on the unused tone 0.
        tones = self._read(lock._replace(dc=spurs.dc), self.layout.quiet, 1)[0]
        powers = np.abs(tones) ** 2
        if powers.max() > 15 * median(powers):  # noise alone does that on one tone in 10,000
            # A Hann window confines the spur to a few tones, and those do not count.
            powers = np.abs(np.diff(tones, 2)) ** 2 / 6
            powers = powers[powers <= 8 * median(powers)]
        return float(powers.sum()) / len(powers)

    def _misfit(self) -> tuple[float, float]:
        return self._sounder.misfit(self._raw)

    def _payload(self) -> Payload:
        f, lock = self.layout, self._lock
        self._leave_frame()
        samples = self._samples(lock.start + f.payload + f.stride, (f.n_rows - 2) * f.stride)
        lock = lock._replace(dc=self._note_spurs(spurs_in(samples, lock.carrier_offset)))
        alphabet = self._alphabet
        found = equalise(f, self.user, alphabet, self._read(lock, f.payload, f.n_rows))
        noise_var = float(found.tone_variances.sum()) / len(f.tones)
        if noise_var < 0.5:  # else the decisions say little
            lever = 2 * np.pi * len(f.tones) / f.n_tones * f.n_rows * f.stride / 12
            weight = (f.payload_length if f.version == 1 else f.pilot_slots.size) * lever**2
            self._clock.take(lock.clock_error + found.clock_error, 2 * noise_var / weight)
            self._clock_error = self._clock.value.real
        self._note_payload(found.tone_variances, found.gain, found.pilots)
        content, symbols, decided = self._header.content, found.symbols, np.zeros(0, np.uint8)
        if self.decides or content != _LDPC:
            decided = alphabet._nearest(symbols, f.folds)
            symbols = folded(symbols, alphabet._folding(True)) if f.folds else symbols
        if content == 0:
            self._check_pattern(decided)
        sinrs = 1 / (found.tone_variances + found.phase_variance * (1 + f.folds))
        snr_db = 10 * math.log10(math.expm1(np.log1p(sinrs).sum() / len(sinrs)) + 1e-9)
        mcs = self._header.users[self.user] - 1
        coding = functools.partial(_llrs, f, alphabet, found), alphabet, mcs
        return Payload(self._number, decided, symbols, noise_var, content, *coding, snr_db, f.folds)

    def _read(self, lock: Lock, position: int, count: int) -> np.ndarray:
        """The tones of `count` symbols from this position in the frame."""
        f = self.layout
        first = (position + f.ramp + f.prefix) * (1 + lock.clock_error)
        # From the frame's own start, so that phases do not depend on where the buffer begins.
        start, offset, error, dc = lock
        return f.modem.demodulate(self._samples(start), first, error, count, offset, dc)


def _llrs(f: OfdmFormat, alphabet: Constellation, found: Equalised) -> np.ndarray:
    """The variances come from pilots, as distances from the points would count every outward move
    as noise. What a move or a far image does add is its leverage on the phase error."""
    symbols, erased = found.symbols, np.float32(1e6) * found.hit[:, None]
    variances = (erased + found.tone_variances.astype(np.float32)).take(f.data_slots)
    variances += np.float32(found.phase_variance) * (symbols.real**2 + symbols.imag**2)
    return alphabet._llrs(symbols, variances, f.folds).ravel()


def _plausible(clock_error: float) -> float:
    return min(max(clock_error, -WORST_CLOCK), WORST_CLOCK)
