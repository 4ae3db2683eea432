"""The OFDM frame format, version 1. docs/ofdm.md draws it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _checks, _kernel
from ..._channels.multipath import response
from ..._parameters import parameter
from ..._simd import simd_path
from ..frames import (
    FRAME_NUMBERS,
    FrameParameters,
    Layout,
    header_fields,
    header_symbols,
    known_bytes,
    known_chips,
    round_up,
)

VERSION = 1
MAX_ANTENNAS = 64  # a longer sounding would outlast the oscillators' phase
PERIOD = 16  # samples, of the preamble
PILOT_SPACING = 12  # symbols, on each tone
SLACK = 4  # taps before and after the prefix, for echoes that fall between samples
_PATTERNS = 65536
_DOUBTED_BITS = 7
_GAP = 16  # samples, for what a filter drags behind a loud part


@dataclass
class OfdmParameters(FrameParameters):
    n_tones: int = parameter(
        64,
        "The FFT's length, a power of two; 13 in 16 of the tones are used.",
        within=(64, 2048),
        fixed=True,
    )
    prefix: int | None = parameter(
        None,
        "The cyclic prefix, within which echoes and skew must fall, up to a quarter of the tones; "
        "None is 16, or an eighth of the tones if that is more.",
        unit="samples",
        within=(4, 512),
        fixed=True,
    )
    n_symbols: int | None = parameter(
        None,
        "The OFDM symbols in a payload, a multiple of 12; None is 120 at 64 tones, and else 48.",
        within=(2 * PILOT_SPACING, 40 * PILOT_SPACING),
        fixed=True,
    )


class Header(NamedTuple):
    number: int
    version: int
    content: int  # what the payload holds; an index into `packets.CONTENTS`
    n_symbols: int
    bits: Sequence[int]  # in each user's symbols, or 0 if it is not served


class OfdmFormat(Layout):
    """gap | preamble | sounding | header | quiet | payload with scattered pilots.

    Each symbol is a ramp, the prefix and `n_tones` samples, and its own ramp down overlaps the
    next. The ramps keep emission in band, and take nothing from the prefix. A tone of unit power
    on all used tones makes samples of unit power.
    """

    samples_per_symbol = 1

    def __init__(self, n_users: int, n_antennas: int, *frame: Any, **named: Any) -> None:
        """The other arguments are those of `OfdmParameters`."""
        self.n_users, self.n_antennas = _checks.size(n_users, n_antennas)
        _checks.integer("n_antennas, for OFDM,", n_antennas, 1, MAX_ANTENNAS)
        p = OfdmParameters(*frame, **named)
        self.n_tones = n = p.n_tones
        if n & (n - 1):
            raise ValueError(f"n_tones must be a power of two, got {n}")
        self.prefix = _checks.integer("prefix", p.prefix or max(n // 8, 16), 4, n // 4)
        self.n_symbols = p.n_symbols or (120 if n == 64 else 48)
        if self.n_symbols % PILOT_SPACING:
            raise ValueError(f"n_symbols must be a multiple of {PILOT_SPACING}, got {p.n_symbols}")

        half = 13 * n // 32
        self.tones = np.r_[-half:0, 1 : half + 1]  # the used ones, by frequency
        self.frequencies = (self.tones / n).astype(np.float32)  # cycles per sample
        self.band_edge, self.gap_length = half / n, n
        self.n_taps = self.prefix + 2 * SLACK + 1
        self.ramp = min(max(n // 16, 8), 32)
        self._rise = np.sin(np.pi / 2 * (np.arange(self.ramp, dtype="f4") + 0.5) / self.ramp) ** 2
        self.stride = self.ramp + self.prefix + n

        self.modem = _kernel.Modem(simd_path(), n, half, self.stride, self.ramp)

        self.periods = max(n // 32, 8)  # of the preamble that echoes leave periodic, less one
        self.n_covers = max(round_up(n_antennas, 2), 4)
        self._header_length = 4 * (8 + -(-n_users // 2))
        self.n_header = -(-5 * self._header_length // (2 * len(self.tones)))
        # Where each part starts. The last sounding symbol repeats the first.
        self.preamble = _GAP + self.prefix
        self.sounding = self.preamble + self.ramp + self.prefix + PERIOD * (self.periods + 1)
        self.header = self.sounding + (self.n_covers + 1) * self.stride
        self.quiet = self.header + self.n_header * self.stride + self.ramp + _GAP
        self.payload = self.quiet + self.stride + _GAP
        self.n_samples = self.payload + self.n_symbols * self.stride + self.ramp

        used = np.arange(len(self.tones))
        times = 5 * used % PILOT_SPACING + np.arange(0, self.n_symbols, PILOT_SPACING)[:, None]
        self.pilot_slots = times * len(used) + used  # [pilot, tone], into a flat [symbol, tone]
        self.data_slots = np.setdiff1d(np.arange(self.n_symbols * len(used)), self.pilot_slots)
        self.payload_length = len(self.data_slots)
        self.pilots = np.array(  # [user, pilot, tone]
            [
                known_chips(f"ofdm pilots {u}", times.size).reshape(times.shape)
                for u in range(n_users)
            ],
            np.complex64,
        )

        # A chirp has a low peak. Odd antennas send it half a symbol late, so what a drifting
        # phase leaks from an antenna to its neighbours lands far from any real echo.
        antennas = np.arange(n_antennas)
        chirp = np.exp(1j * np.pi * self.tones**2 / (2 * half + 1))
        self.chirps = chirp[:, None] * (-1.0) ** np.outer(self.tones % 2, antennas % 2)
        self.covers = np.exp(
            2j * np.pi * np.outer(np.arange(self.n_covers), antennas) / self.n_covers
        )
        self.overhead = 1 - self.payload_length / len(used) * n / self.n_samples
        self.sounding_length = self.n_covers * len(used) / self.n_taps
        # Each tone of the header has a beam of its own, so that no user sits in a null.
        shape = self.n_header, len(used), n_antennas
        self._beams = known_chips("ofdm header", int(np.prod(shape))).reshape(shape).astype("c8")
        self._header_places = np.arange(self.n_header * len(used)) % self._header_length

    def test_pattern(self, number: int, user: int, order: int) -> np.ndarray:
        start = 7919 * (number % FRAME_NUMBERS) % _PATTERNS
        return _pattern(user, order, _PATTERNS + self.payload_length)[start:][: self.payload_length]

    def modulate(self, tones: np.ndarray, gain: float, samples: np.ndarray, at: int) -> float:
        """Writes (symbols, used tones, antennas) into (antennas, samples). Returns their peak."""
        return self.modem.modulate(tones, gain / len(self.tones) ** 0.5, samples, at)

    def opening(self) -> np.ndarray:
        """The frame up to its header, at unit power, shape (antennas, samples)."""
        covers = self.covers[np.arange(self.n_covers + 1) % self.n_covers]
        samples = np.zeros((self.n_antennas, self.quiet), np.complex64)
        self.modulate(covers[:, None] * self.chirps, 1, samples, self.sounding)
        # Each antenna repeats the same twelve tones, at a delay of its own.
        lines, antennas = np.r_[-6:0, 1:7][:, None, None], np.arange(self.n_antennas)
        times = np.arange(self.sounding + self.ramp - self.preamble)[:, None] - 5 * antennas
        preamble = np.exp(1j * np.pi * (lines**2 / 13 + 2 * lines * times / PERIOD)).sum(axis=0)
        preamble *= known_chips("ofdm preamble", self.n_antennas) / 12**0.5
        preamble[: self.ramp] *= self._rise[:, None]
        preamble[-self.ramp :] *= self._rise[::-1, None]
        samples[:, self.preamble : self.sounding + self.ramp] += preamble.T
        return samples

    def header_tones(self, number: int, content: int, bits: Sequence[int]) -> np.ndarray:
        """Its tones, shape (symbols, used tones, antennas)."""
        nibbles = [*bits, 0]
        fields = [VERSION << 4 | content, self.n_symbols // PILOT_SPACING, self.n_users]
        fields += [nibbles[u] << 4 | nibbles[u + 1] for u in range(0, self.n_users, 2)]
        symbols = header_symbols(number, bytes(fields))[self._header_places]
        return symbols.reshape(self.n_header, -1, 1) * self._beams

    def gains(self, taps: np.ndarray) -> np.ndarray:
        return response(taps, self.n_tones)[self.tones]

    def read_header(self, tones: np.ndarray, channel: np.ndarray) -> Header | None:
        """From its symbols and the channel, (used tones, antennas). None if the checksum fails."""
        matched = (tones * np.einsum("sta,ta->st", self._beams, channel).conj()).ravel()
        sums = [np.bincount(self._header_places, part) for part in (matched.real, matched.imag)]
        if not (found := header_fields(symbols := sums[0] + 1j * sums[1])):
            # A user of a wide array hears the payload far better than the header, of which a few
            # bits fade. Guessing those weakens the checksum, so the known fields must agree too.
            found = header_fields(symbols, _DOUBTED_BITS)
            known = VERSION, self.n_symbols // PILOT_SPACING, self.n_users
            if not found or (found[1][0] >> 4, *found[1][1:3]) != known:
                return None
        number, (kind, length, n_users, *pairs) = found
        bits = [nibble for pair in pairs for nibble in divmod(pair, 16)][:n_users]
        return Header(number, *divmod(kind, 16), length * PILOT_SPACING, bits)


@functools.lru_cache(maxsize=64)
def _pattern(user: int, order: int, length: int) -> np.ndarray:
    return (known_bytes(f"ofdm payload {user}", length) % np.uint16(order)).astype(np.uint8)
