"""One user's OFDM receiver."""

import functools
from typing import NamedTuple

import numpy as np

from ..._symbols.constellations import Constellation
from ..noise import Steady, median, spurs_in
from ..packets import CONTENTS
from ..receiver import WORST_CLOCK, Payload, Receiver, Sounding
from .equaliser import Equalised, Equaliser
from .frame import PERIOD, VERSION, Header, OfdmFormat
from .search import Preamble, Search
from .sounding import Sounder


class Lock(NamedTuple):
    start: int  # the time of the frame's first sample
    carrier_offset: float  # cycles per sample
    clock_error: float
    dc: complex


class Sounded(NamedTuple):
    lock: Lock
    taps: np.ndarray
    channel: np.ndarray  # on the used tones
    misfit: float  # the noise that would explain what the taps miss
    header: Header | None
    clock: tuple[float, float]  # its error, and the variance of that


class OfdmReceiver(Receiver):
    layout: OfdmFormat

    def __init__(self, layout: OfdmFormat, user: int, alphabet: Constellation) -> None:
        self._finder = Search(layout)
        self._slip = layout.n_tones + int(2 * WORST_CLOCK * layout.n_samples)  # of any window
        super().__init__(layout, user, alphabet, self._finder.before + layout.sounding + self._slip)
        self._sounder, self._equaliser = Sounder(layout), Equaliser(layout, user, alphabet)
        self._found: Preamble | None = None  # waits for its head
        self._lock, self._content = Lock(0, 0.0, 0.0, 0), 0  # of the last good header
        self._clock = Steady(30e-6**2)
        self._raw = self._reported = np.zeros((len(layout.tones), layout.n_antennas), np.complex64)

    def _needed(self) -> float:
        if self._payload_due:
            return self._lock.start + self.layout.n_samples * (1 + self._lock.clock_error)
        if self._found:
            return self._found.start + self.layout.payload + self._slip
        return self._cursor + self._finder.step + self._finder.after

    def _search(self) -> Sounding | None:
        s, found, self._found = self._finder, self._found, None
        if found:
            self._cursor = max(found.start + self.layout.sounding, self._cursor + PERIOD)
            return self._head(found)
        near = self._samples(self._cursor - s.before - 1, 1 + s.before + s.step + s.after)
        if found := s.first_in(near):
            self._found = found._replace(start=self._cursor + found.start)
        else:
            self._cursor += s.step
        return None

    def _head(self, found: Preamble) -> Sounding | None:
        for more in 0, 1 / PERIOD, -1 / PERIOD:  # the preamble cannot tell these apart
            lock, taps, channel, misfit, header, clock = self._sound(found, more)
            if header:
                break
        else:
            self._bad_header(
                "bad_headers",
                "finds preambles but no header; the signal is too weak, or "
                "n_tones, prefix, n_antennas or n_users are not the transmitter's",
            )
            return None
        if mismatch := self._mismatch_with(header):
            self._bad_header("mismatched_frames", mismatch)
            return None
        f, served = self.layout, bool(header.bits[self.user])
        self._count_frame(header.number, lock.start, served)
        self._carrier_offset, self._clock_error = lock.carrier_offset, self._clock.take(*clock).real
        self._last_head = self._samples(lock.start, f.quiet)
        self._lock, self._content, self._reported = lock, header.content, channel
        if not served:
            self._cursor = max(lock.start + f.n_samples - PERIOD, self._cursor)
        return self._report(taps, channel, self._gap(lock), self._quiet_power(lock), misfit)

    def _mismatch_with(self, header: Header) -> str:
        f = self.layout
        ours = self._alphabet.bits_per_symbol
        for name, theirs, mine in (
            ("frame version", header.version, VERSION),
            ("n_users", len(header.bits), f.n_users),
            ("n_symbols", header.n_symbols, f.n_symbols),
            ("bits in a symbol", sum(header.bits[self.user : self.user + 1]) or ours, ours),
        ):
            if theirs != mine:
                return f"has {name} = {mine}, but the transmitter has {theirs}"
        return "" if header.content < len(CONTENTS) else "does not know the payload's code"

    def _sound(self, found: Preamble, more: float) -> Sounded:
        """With this much `more` carrier offset."""
        f, sounder = self.layout, self._sounder
        lock = Lock(found.start, found.carrier_offset + more, _plausible(self._clock.value.real), 0)
        dc, doubt = self._dc.after(*spurs_in(self._gap(lock), lock.carrier_offset)[:2])
        lock = lock._replace(dc=dc if abs(dc) ** 2 > 4 * doubt else 0)
        late = sounder.lateness(sounder.raw(self._read(lock, f.sounding, f.n_covers)))
        lock = lock._replace(start=found.start + round(late))
        offset, error, variance = sounder.drift(self._read(lock, f.sounding, f.n_covers + 1))
        clock = lock.clock_error + error, variance
        error = _plausible(self._clock.after(*clock)[0].real)
        lock = lock._replace(carrier_offset=lock.carrier_offset + offset, clock_error=error)
        tones = self._read(lock, f.sounding, f.n_covers + 1 + f.n_header)
        raw = sounder.raw(tones)
        shift = sounder.shift_onto(self._reported, raw)
        taps, channel, missed = sounder.fit(raw * shift)
        if missed > 2 * self._noise.value:  # perhaps shifted beyond the taps' reach
            unshifted = sounder.fit(raw)
            if unshifted[2] < missed / 2:
                shift, (taps, channel, missed) = np.ones_like(shift), unshifted
        header = f.read_header(tones[-f.n_header :] * shift.T, channel)
        if header or not more:
            self._raw = raw
        return Sounded(lock, taps, channel, missed, header, clock)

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
        return float(powers.mean())

    def _misfit(self) -> tuple[float, float]:
        return self._sounder.misfit(self._raw)

    def _payload(self) -> Payload:
        f, lock = self.layout, self._lock
        self._cursor = lock.start + f.n_samples - PERIOD
        samples = self._samples(lock.start + f.payload + f.stride, (f.n_symbols - 2) * f.stride)
        lock = lock._replace(dc=self._note_spurs(spurs_in(samples, lock.carrier_offset)))
        found = self._equaliser.run(self._read(lock, f.payload, f.n_symbols))
        noise_var = float(found.tone_variances.mean())
        if noise_var < 0.5:  # else the decisions say little
            lever = 2 * np.pi * len(f.tones) / f.n_tones * f.n_symbols * f.stride / 12
            variance = 2 * noise_var / (f.payload_length * lever**2)
            self._clock.take(lock.clock_error + found.clock_error, variance)
            self._clock_error = self._clock.value.real
        self._note_payload(found.tone_variances, found.gain, found.pilots)
        if self._content == 0:
            self._check_pattern(found.decided)
        soft = functools.partial(self._llrs, found)
        return Payload(self._number, found.decided, found.symbols, noise_var, self._content, soft)

    def _llrs(self, found: Equalised) -> np.ndarray:
        """The variances come from pilots, which never move; distances from the points would count
        every outward move as noise. What a move does add is its leverage on the phase error."""
        f, symbols = self.layout, found.symbols
        variances = found.tone_variances[f.data_slots % len(f.tones)]
        variances += found.phase_variance * (symbols.real**2 + symbols.imag**2)
        return self._alphabet._llrs(symbols, variances).ravel()

    def _read(self, lock: Lock, position: int, count: int) -> np.ndarray:
        """The tones of `count` symbols from this position in the frame."""
        f = self.layout
        first = (position + f.ramp + f.prefix) * (1 + lock.clock_error)
        # From the frame's own start, so that phases do not depend on where the buffer begins.
        start, offset, error, dc = lock
        return f.modem.demodulate(self._samples(start), first, error, count, offset, dc)


def _plausible(clock_error: float) -> float:
    return min(max(clock_error, -WORST_CLOCK), WORST_CLOCK)
