"""Cancels steady tones in a receiver's samples.

Under the FFT's plain window a strong tone leaks into every subcarrier, and a single carrier cannot
avoid it at all. So each tone is fitted to one frame's length of samples, and taken off the next.
The transmitter's own signal can hold lines too, but only a spur goes on through the quiet gap.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._simd import squared_norms

_CHUNK = 32  # samples that share a weight; the shortest gap holds three
_MOST_SPURS = 6
_SEARCH_EVERY = 16  # frames, while the noise is steady; a search costs a third of a frame's work
_STANDS_OUT = 25  # times the variance; noise alone does that once in 1e11 tries


class Spur(NamedTuple):
    frequency: float  # cycles a sample
    time: float = 0.0  # where it was measured, from the start of the block
    value: complex = 0j  # at that time


class Canceller:
    """Works in blocks of about a frame, wherever they start, so each holds one quiet `gap`."""

    def __init__(self, frame: int, gap: int) -> None:
        self._starts, self._quiet_chunks = np.arange(0, frame, _CHUNK), max(gap // _CHUNK, 3)
        self._block = np.zeros(_CHUNK * len(self._starts), np.complex64)
        self.room = len(self._block)  # how many samples `clean` takes before `review` is due
        self._count = 0
        self._expected = self._block.copy()
        self._earlier: deque[np.ndarray] = deque(maxlen=3)
        self.spurs: list[Spur] = []

    def clean(self, samples: np.ndarray) -> np.ndarray:
        place = slice(first := len(self._block) - self.room, first + len(samples))
        self._block[place] = samples - self._expected[place] if self.spurs else samples
        self.room -= len(samples)
        return self._block[place]

    def latest(self) -> np.ndarray:
        """The last few frames' samples, as cleaned."""
        return np.concatenate([*self._earlier, self._block[: len(self._block) - self.room]])

    def review(self, carrier: float, alarmed: bool) -> list[Spur]:
        """Returns the new spurs. DC, and leakage at the `carrier`, are left to the receiver."""
        block, known, search = self._block, self.spurs, alarmed or not self._count % _SEARCH_EVERY
        self._earlier.append(block)
        self._block, self.spurs = np.empty_like(block), []
        self.room, self._count = len(block), self._count + 1
        if not (known or search):
            return []
        means, weights = _chunks(block)
        rest = block - np.average(means, weights=weights)
        for spur in known:
            rest = self._follow(rest, spur, carrier)
        kept = len(self.spurs)
        for frequency in _lines(rest, _MOST_SPURS - kept) if search or kept < len(known) else ():
            rest = self._follow(rest, Spur(frequency), carrier)
        self.spurs = [spur._replace(time=spur.time - len(block)) for spur in self.spurs]
        self._expected = np.sum([spur.value * self._wave(spur) for spur in self.spurs], axis=0)
        return self.spurs[kept:]

    def _wave(self, spur: Spur) -> np.ndarray:
        turn = 2j * np.pi * spur.frequency
        coarse, fine = np.exp(turn * (self._starts - spur.time)), np.exp(turn * np.arange(_CHUNK))
        return np.outer(coarse, fine).ravel()

    def _follow(self, rest: np.ndarray, spur: Spur, carrier: float) -> np.ndarray:
        """Fits the spur again, and keeps it if it is real. Returns what is left without it."""
        samples = rest + spur.value * (wave := self._wave(spur))
        if any(abs(spur.frequency - known) < 4 / len(rest) for known in (0, carrier)):
            return samples
        means, weights = _chunks(samples * wave.conj())
        middle = np.average(self._starts, weights=weights)
        levers, slope = self._starts - middle, 0.0  # radians a sample
        spread = (weights * levers**2).sum()
        for _ in range(4):
            turned = means * np.exp(-1j * slope * levers)
            value = complex(np.average(turned, weights=weights)) + 1e-30
            slope += ((weights * levers * turned).sum() / spread / value).imag

        quiet = (_CHUNK / weights + np.abs(means) ** 2).argsort()[: self._quiet_chunks]
        strong = abs(value) ** 2 * weights[quiet].sum() > _STANDS_OUT
        if not (strong and abs(turned[quiet].mean() - value) < abs(value) / 2):
            return samples
        time = middle + (_CHUNK - 1) / 2
        if spur.value:  # the turn since the last block is more precise, unless the phase jumped
            doubt = 2 / (abs(value) * math.sqrt(spread))
            since = cmath.phase(value / spur.value) / (time - spur.time)
            slope = min(max(since, slope - doubt), slope + doubt)
        value *= cmath.exp(2j * np.pi * spur.frequency * (time - spur.time))
        self.spurs.append(found := Spur(spur.frequency + slope / (2 * np.pi), time, value))
        return samples - value * self._wave(found)


def _chunks(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each one's mean, and the inverse of that mean's variance. So the quiet gap counts most."""
    chunks = samples.reshape(-1, _CHUNK).astype(complex)
    variances = squared_norms(chunks - (means := chunks.mean(axis=1))[:, None]) / _CHUNK
    return means, _CHUNK / (variances + 1e-6 * variances.max() + 1e-30)


def _lines(samples: np.ndarray, most: int) -> list[float]:
    """The frequencies of the strongest lines. Loud parts, such as the sounding, count for less."""
    chunks = samples.reshape(-1, _CHUNK)
    powers = squared_norms(chunks)
    weighted = chunks * (powers.mean() ** 0.5 / (powers + 1e-6 * powers.max() + 1e-30))[:, None]
    spectrum = np.abs(fft.fft(weighted.ravel(), fft.next_fast_len(len(samples)))) ** 2
    least = _STANDS_OUT * spectrum.mean()
    found: list[float] = []
    while len(found) < most and spectrum[best := int(spectrum.argmax())] > least:
        found.append(math.remainder(best / len(spectrum), 1))
        spectrum.put(range(best - 3, best + 4), 0, mode="wrap")
    return found
