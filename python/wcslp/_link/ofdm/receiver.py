"""One user's OFDM receiver."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._simd import squared_norms
from ..._symbols.constellations import Constellation
from ..._symbols.detection import llrs
from ..noise import Steady, spurs_in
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


class OfdmReceiver(Receiver):
    layout: OfdmFormat
    _reach = 1.5 / PERIOD

    def __init__(self, layout: OfdmFormat, user: int, alphabet: Constellation) -> None:
        self._search = Search(layout)
        self._slip = layout.n_tones + int(2 * WORST_CLOCK * layout.n_samples)  # of any window
        super().__init__(layout, user, alphabet, self._search.before + layout.sounding + self._slip)
        self._sounder, self._equaliser = Sounder(layout), Equaliser(layout, user, alphabet)
        self._found: Preamble | None = None  # waits for its head
        self._lock: Lock | None = None  # waits for its payload
        self._content = 0
        self._clock = Steady(30e-6**2)
        self._raw = self._reported = np.zeros((len(layout.tones), layout.n_antennas), np.complex64)

    def _advance(self, end: int) -> Iterator[Sounding | Payload]:
        f, search = self.layout, self._search
        while True:
            if lock := self._lock:
                if lock.start + f.n_samples * (1 + lock.clock_error) > end:
                    return
                yield self._payload(lock)
                self._lock, self._cursor = None, lock.start + f.n_samples - PERIOD
            elif found := self._found:
                if found.start + f.payload + self._slip > end:
                    return
                self._found, self._cursor = (
                    None,
                    max(found.start + f.sounding, self._cursor + PERIOD),
                )
                if sounding := self._head(found):
                    yield sounding
            elif self._cursor + search.step + search.after > end:
                return
            else:
                first = self._cursor - self._origin
                near = self._buffer[first - search.before - 1 : first + search.step + search.after]
                if found := search.first_in(near):
                    self._found = found._replace(start=self._cursor + found.start)
                else:
                    self._cursor += search.step

    def _head(self, found: Preamble) -> Sounding | None:
        for more in 0, 1 / PERIOD, -1 / PERIOD:  # the preamble cannot tell these apart
            lock, raw, taps, channel, header, clock = self._sound(
                found.start, found.carrier_offset + more
            )
            if header or not more:
                self._raw = raw
            if header:
                break
        else:
            self._bad_header(
                "bad_headers",
                "finds preambles but no header; the signal is too weak, or "
                "n_tones, prefix, n_antennas or n_users are not the transmitter's",
            )
            return None
        if mismatch := self._mismatch(header):
            self._bad_header("mismatched_frames", mismatch)
            return None
        f, served = self.layout, bool(header.bits[self.user])
        self._count_frame(header.number, lock.start, served)
        self._carrier_offset, self._clock_error = lock.carrier_offset, self._clock.take(*clock).real
        self._last_head = self._buffer[lock.start - self._origin :][: f.quiet]
        if served:
            self._lock, self._content = lock, header.content
        else:
            self._cursor = max(lock.start + f.n_samples - PERIOD, self._cursor)
        self._reported = channel
        return self._report(
            taps, float(squared_norms(channel).sum()) / channel.size, self._quiet_power(lock)
        )

    def _mismatch(self, header: Header) -> str:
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

    def _sound(
        self, start: int, carrier_offset: float
    ) -> tuple[Lock, np.ndarray, np.ndarray, np.ndarray, Header | None, tuple[float, float]]:
        """The lock; the channel raw, as taps and smooth; the header; the clock error, variance."""
        f, sounder = self.layout, self._sounder
        lock = Lock(start, carrier_offset, _plausible(self._clock.value.real), 0)
        dc, doubt = self._dc.after(*spurs_in(self._quiet(lock), carrier_offset)[:2])
        lock = lock._replace(dc=dc if abs(dc) ** 2 > 4 * doubt else 0)
        late = sounder.lateness(sounder.raw(self._read(lock, f.sounding, f.n_covers)))
        lock = lock._replace(start=start + round(late))
        offset, error, variance = sounder.drift(self._read(lock, f.sounding, f.n_covers + 1))
        clock = lock.clock_error + error, variance
        error = _plausible(self._clock.after(*clock)[0].real)
        lock = lock._replace(carrier_offset=carrier_offset + offset, clock_error=error)
        tones = self._read(lock, f.sounding, f.n_covers + 1 + f.n_header)
        raw = sounder.raw(tones)
        shift = sounder.shift_onto(self._reported, raw)
        taps, channel, missed = sounder.fit(raw * shift)
        if missed > self._noise.value / f.n_covers:  # perhaps shifted beyond the taps' reach
            unshifted = sounder.fit(raw)
            if unshifted[2] < missed / 2:
                shift, (taps, channel, _) = np.ones_like(shift), unshifted
        header = f.read_header(tones[-f.n_header :] * shift.T, channel)
        return lock, raw, taps, channel, header, clock

    def _quiet(self, lock: Lock) -> np.ndarray:
        f = self.layout
        first = lock.start + f.quiet + f.ramp + f.prefix - self._origin
        return self._buffer[first : first + f.n_tones]

    def _quiet_power(self, lock: Lock) -> float:
        spurs = spurs_in(self._quiet(lock), lock.carrier_offset)
        self._note_spurs(spurs)
        # The transmitter's own leakage falls on the unused tone 0.
        tones = self._read(lock._replace(dc=spurs.dc), self.layout.quiet, 1)
        return float(squared_norms(tones)[0]) / tones.size

    def _misfit(self) -> tuple[float, float]:
        return self._sounder.misfit(self._raw, self._noise.value)

    def _payload(self, lock: Lock) -> Payload:
        f = self.layout
        first = lock.start + f.payload + f.stride - self._origin
        samples = self._buffer[first : first + (f.n_symbols - 2) * f.stride]
        lock = lock._replace(dc=self._note_spurs(spurs_in(samples, lock.carrier_offset)))
        found = self._equaliser.run(self._read(lock, f.payload, f.n_symbols))
        noise_var = float(found.tone_variances.mean())
        if noise_var < 0.5:  # else the decisions say little
            lever = 2 * np.pi * len(f.tones) / f.n_tones * f.n_symbols * f.stride / 12
            variance = 2 * noise_var / (f.payload_length * lever**2)
            self._clock_error = self._clock.take(
                lock.clock_error + found.clock_error, variance
            ).real
        self._note_payload(found.typical_variance, found.gain)
        self._snr = 1 / noise_var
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
        return llrs(symbols, self._alphabet.points, variances).ravel()

    def _read(self, lock: Lock, position: int, count: int) -> np.ndarray:
        """The tones of `count` symbols from this position in the frame."""
        f = self.layout
        first = (position + f.ramp + f.prefix) * (1 + lock.clock_error)
        # From the frame's own start, so that phases do not depend on where the buffer begins.
        samples = self._buffer[lock.start - self._origin :]
        return f.modem.demodulate(
            samples, first, lock.clock_error, count, lock.carrier_offset, lock.dc
        )


def _plausible(clock_error: float) -> float:
    return min(max(clock_error, -WORST_CLOCK), WORST_CLOCK)
