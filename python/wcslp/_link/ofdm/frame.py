"""The OFDM frame format, versions 1 and 2. docs/ofdm.md draws it."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._parameters import parameter
from ..._simd import kernel
from ..._symbols.constellations import Constellation
from ..frames import FRAME_NUMBERS, FrameParameters, Layout, known_bytes, known_chips, round_up

MAX_ANTENNAS = 64  # a longer sounding would outlast the oscillators' phase
PERIOD = 16  # samples, of the preamble
PILOT_SPACING = 12  # symbols, on each tone; version 2 has up to twice that
SYMBOLS = range(2 * PILOT_SPACING, 41 * PILOT_SPACING, PILOT_SPACING)  # in a payload
# The amplitude of a folded payload's linear symbol. At 1 it would take about 7 dB more power than
# the others on a square channel, and set the frame's peak.
ANCHOR = 0.6
SLACK = 4  # taps before and after the prefix, for echoes that fall between samples
_PATTERNS = 65536
_GAP = 16  # samples, for what a filter drags behind a loud part


@dataclass
class OfdmParameters(FrameParameters):
    n_tones: int = parameter(64, within=(64, 2048), fixed=True)
    """The FFT's length, a power of two; 13 in 16 of the tones are used."""
    prefix: int | None = parameter(None, unit="samples", within=(4, 512), fixed=True)
    """The cyclic prefix, within which echoes and skew must fall, up to a quarter of the tones; None
    is 16, or an eighth of the tones if that is more."""
    n_symbols: int | None = parameter(None, within=(SYMBOLS[0], SYMBOLS[-1]), fixed=True)
    """The OFDM symbols in a payload, a multiple of 12; None is 120 at 64 tones, and else 48."""


class OfdmFormat(Layout):
    """gap | preamble | sounding | header | quiet | payload with scattered pilots.

    Each symbol is a ramp, the prefix and `n_tones` samples, and its own ramp down overlaps the
    next. The ramps keep emission in band, and take nothing from the prefix. A tone of unit power
    on all used tones makes samples of unit power.

    It is made as version 1. `version_2` gives the formats that share its head.
    """

    samples_per_symbol = 1
    version, strength, folds = 1, 0, False
    folded_pilots: Callable[[int, Constellation], tuple[np.ndarray, np.ndarray]]

    def __init__(self, n_users: int, n_antennas: int, *frame: Any, **named: Any) -> None:
        """The other arguments are those of `OfdmParameters`."""
        self.n_users, self.n_antennas = _checks.size(n_users, n_antennas, in_turns=True)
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

        self.modem = kernel().Modem(n, half, self.stride, self.ramp)

        self.periods = max(n // 32, 8)  # of the preamble that echoes leave periodic, less one
        self.n_covers = max(round_up(n_antennas, 2), 4)
        self.header_length = 4 * (8 + -(-n_users // 2))  # QPSK symbols, in version 1
        self.n_header = -(-5 * self.header_length // (2 * len(self.tones)))
        # Where each part starts. The last sounding symbol repeats the first.
        self.preamble = _GAP + self.prefix
        self.sounding = self.preamble + self.ramp + self.prefix + PERIOD * (self.periods + 1)
        self.header = self.sounding + (self.n_covers + 1) * self.stride
        self.quiet = self.header + self.n_header * self.stride + self.ramp + _GAP
        self.head_end = self.quiet + self.stride + _GAP
        self._lay_out(0, self.n_symbols // PILOT_SPACING, 5, PILOT_SPACING)
        self.version_1, self.version_2 = self, functools.lru_cache(32)(self._version_2)

        # A chirp has a low peak. Odd antennas send it half a symbol late, so what a drifting
        # phase leaks from an antenna to its neighbours lands far from any real echo.
        antennas = np.arange(n_antennas)
        chirp = np.exp(1j * np.pi * self.tones**2 / (2 * half + 1))
        self.chirps = chirp[:, None] * (-1.0) ** np.outer(self.tones % 2, antennas % 2)
        self.covers = np.exp(
            2j * np.pi * np.outer(np.arange(self.n_covers), antennas) / self.n_covers
        )
        self.sounding_length = self.n_covers * len(self.tones) / self.n_taps

    def _version_2(self, n_symbols: int, strength: int, folds: bool) -> "OfdmFormat":
        f = copy.copy(self)
        f.version, f.n_symbols, f.strength, f.folds = 2, n_symbols, strength, folds
        # With five on a tone, the whole link is 0.5 dB from a perfect one at folded 256QAM.
        count = max(n_symbols // (2 * PILOT_SPACING), min(n_symbols // PILOT_SPACING, 4))
        f._lay_out(self.spare(strength), count, 19, 52)
        f.folded_pilots = functools.cache(f._folded_pilots)
        return f

    def spare(self, strength: int) -> int:
        """The payload's first symbols, that a header of this strength takes."""
        return (self.n_header << strength) - self.n_header

    def _lay_out(self, spare: int, count: int, step: int, steps: int) -> None:
        """Each tone has `count` pilots, `step / steps` of their spacing after the last tone's."""
        self.payload = self.head_end + spare * self.stride
        self.n_rows = self.n_symbols - spare  # the OFDM symbols that are precoded
        self.n_samples = self.payload + self.n_rows * self.stride + self.ramp
        self.anchor = self.n_rows // 2  # the linear one, if the others are folded
        used, rows = np.arange(len(self.tones)), np.arange(self.n_rows)
        rows = np.delete(rows, self.anchor) if self.folds else rows
        places = steps * np.arange(count)[:, None] + step * used % steps
        times = rows[places * len(rows) // (steps * count)]
        self.pilot_slots = times * len(used) + used  # [pilot, tone], into a flat [symbol, tone]
        self.data_slots = np.setdiff1d(rows[:, None] * len(used) + used, self.pilot_slots)
        self.payload_length = len(self.data_slots)
        self.grid = np.zeros((self.n_rows, len(used)), np.intp)  # into the data
        self.grid.put(self.data_slots, np.arange(self.payload_length))
        chips = [known_chips(f"ofdm pilots {user}", times.size) for user in range(self.n_users)]
        self.pilots = np.array(chips, np.complex64).reshape(-1, *times.shape)
        self.overhead = 1 - self.payload_length / len(used) * self.n_tones / self.n_samples

    def _folded_pilots(self, user: int, alphabet: Constellation) -> tuple[np.ndarray, np.ndarray]:
        """The symbols that stand for the pilots where they are folded, and their points."""
        symbols = alphabet._nearest(self.pilots[user])
        return symbols, alphabet.points[symbols]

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

    def gains(self, taps: np.ndarray) -> np.ndarray:
        return self.modem.to_tones(taps)


@functools.lru_cache(maxsize=64)
def _pattern(user: int, order: int, length: int) -> np.ndarray:
    return (known_bytes(f"ofdm payload {user}", length) % np.uint16(order)).astype(np.uint8)
