"""Brings a payload's tones to unit gain.

The precoder has already undone the channel. What is left is a gain on each tone, mostly real, a
delay, and the drift of carrier and clock. The pilots tell all that; under a strong code, decisions
are too often wrong to add to it. Folded pilots arrive on any of their images, as the data does, and
one linear symbol gives a first guess that is good enough to tell which.

In version 1, a weak tone's points are moved ten times as far out as the constellation, where a
small phase error carries them over a boundary; so the phase is then fitted to the regions of all
decided symbols.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..._simd import multiply, squared_norms
from ..._symbols.constellations import Constellation, fit_regions
from ..._symbols.square import folded
from ..noise import median, tamed
from .frame import ANCHOR, OfdmFormat

_COHERENCE = 1100  # samples over which the phase of decided symbols is averaged
PHASE_WALK = 1e-6  # the variance of the phase's step in a sample, as the emulated radio has it
_POLISHES = 2
_FINE = 8  # steps to a sample, in the search for the delay
# Radians in a symbol: five deviations of what the sounding leaves at the least SNR that can fold.
_FASTEST = 0.04
_SEARCH_STEP = 0.3  # radians at the payload's ends; half of it moves no usual image past another
_LOUD = 2.5  # times the usual power of an OFDM symbol, which data alone hardly reaches
_HIT = 8  # times a pilot's variance; noise alone marks one symbol in a million as a burst's


class Equalised(NamedTuple):
    symbols: np.ndarray  # the data, at unit gain
    tone_variances: np.ndarray  # of noise and interference, at unit gain
    hit: np.ndarray  # for each OFDM symbol, whether a burst has spoilt it
    gain: float  # before equalising
    pilots: np.ndarray  # over what was sent, [pilot, tone]
    phase_variance: float
    clock_error: float  # that was left


class Equaliser:
    def __init__(self, layout: OfdmFormat, user: int, alphabet: Constellation) -> None:
        f = self._layout = layout
        self._alphabet, self._chips = alphabet, f.pilots[user]
        self._period, self._pilots = alphabet._folding(f.folds), self._chips
        self._times = np.arange(f.n_rows) - (f.anchor if f.folds else (f.n_rows - 1) / 2)
        self._rows = f.pilot_slots // len(f.tones)
        self._powers = (f.frequencies ** np.arange(3)[:, None]).astype(np.complex64)
        if f.folds:
            self._pilots = alphabet.points[f.pilot_symbols(user, alphabet)].astype(np.complex64)
            step, self._some = _SEARCH_STEP / f.anchor, np.s_[:, :: len(f.tones) // 52]
            self._rates = step * np.arange(-(most := math.ceil(_FASTEST / step)), most + 1)
            times = self._times[self._rows][self._some]
            self._trials = np.exp(-1j * self._rates[:, None, None] * times).astype(np.complex64)

    def run(self, tones: np.ndarray) -> Equalised:
        """From (symbols, used tones), roughly free of carrier offset and clock error."""
        f, raw = self._layout, tones.take(self._layout.pilot_slots)
        turns, size = self._acquire(tones, raw)
        raw /= size
        powers = squared_norms(tones)
        hit = (powers > _LOUD * median(powers)) & (f.version > 1)
        good = ~hit[self._rows]
        seen, sent = self._compare(raw if f.folds else tamed(raw), turns)
        self._follow(turns, seen, sent, good / (2 * np.mean((seen / sent).imag ** 2 * good) + 1e-9))

        seen, sent = self._compare(raw, turns)
        gains, variances, usual = _gains(seen, sent, good)
        if f.version > 1 and (weaker := self._bursts(seen - gains * sent, usual)).any():
            hit |= weaker
            gains, variances, _ = _gains(seen, sent, ~hit[self._rows])
        tones = tones * (1 / (gains * size)).astype(np.complex64)
        variances /= np.abs(gains) ** 2
        if f.version == 1:
            certainty = self._polish(turns, tones, variances)
        else:
            certainty = self._follow(turns, seen / gains, sent, ~hit[self._rows] / variances)
        data = f.modem.turned_back(tones, turns).take(f.data_slots)
        clock_error = (turns[1, 0] - turns[1, 1]) / (2 * np.pi * f.stride)
        gain = size * median(np.abs(gains))
        if f.folds:  # the least mean squared error gains 0.1 dB at 64QAM, and 1.4 dB at QPSK
            scale = max(1 - median(variances) * len(data) / (squared_norms(data) + 1e-30), 0.5)
            data, variances, gain = data * np.float32(scale), variances * scale, gain / scale**0.5
        return Equalised(data, variances, hit, gain, seen / sent, 1 / certainty, clock_error)

    def _acquire(self, tones: np.ndarray, raw: np.ndarray) -> tuple[np.ndarray, float]:
        """Roughly: each symbol's phase and its slope across the tones, and the gain."""
        f = self._layout
        if f.folds:
            rate, linear = 0.0, tones[f.anchor] * self._chips[0].conj() / ANCHOR
        else:
            seen = tamed(raw) * self._chips.conj()
            rate = cmath.phase((seen[1:] * seen[:-1].conj()).sum()) * len(raw) / f.n_rows
            linear = (seen * np.exp(-1j * rate * self._times).take(self._rows)).mean(axis=0)
        spectrum = np.zeros(_FINE * f.n_tones, np.complex64)
        spectrum[f.tones] = linear
        profile = np.fft.fft(spectrum)
        best = int(np.abs(profile).argmax())
        # A coarse converter can leave most pilots at zero, and the rest of the payload not.
        least = 1e-4 * float(squared_norms(tones.ravel()) / tones.size) ** 0.5
        size = abs(profile[best]) / len(linear) if f.folds else np.abs(seen).sum() / seen.size
        size = max(float(size), least, 1e-20)
        turns = np.empty((2, f.n_rows))
        turns[0] = phase = cmath.phase(profile[best])
        turns[1] = slope = 2 * np.pi * math.remainder(best / _FINE, f.n_tones)
        if f.folds:
            seen = raw * (np.exp(-1j * (phase + slope * f.frequencies)) / size)
            misses = (self._trials * seen[self._some] - self._pilots[self._some]).view(np.float32)
            rate = self._rates[(folded(misses, self._period) ** 2).sum(axis=(1, 2)).argmin()]
        turns[0] += rate * self._times
        return turns, size

    def _compare(self, raw: np.ndarray, turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pilots as they are seen after these turns, and as they were sent."""
        phases, slopes = turns.take(self._rows, axis=1)
        seen = raw * np.exp(-1j * (phases + slopes * self._layout.frequencies))
        if not self._period:
            return seen, self._pilots
        return seen, seen - folded(seen - self._pilots, self._period)

    def _bursts(self, misses: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """The symbols in which most pilots, and at least two, are far off."""
        rows, far = self._rows.ravel(), np.abs(misses) ** 2 > _HIT * variances
        counts = np.bincount(rows[far.ravel()], minlength=len(self._times))
        return counts > max(rows.size / len(counts) / 2, 1)

    def _follow(
        self, turns: np.ndarray, seen: np.ndarray, sent: np.ndarray, weights: np.ndarray
    ) -> float:
        """Fits the turns to the pilots. The noisier those are, the longer the phase is averaged:
        the window is the best for a phase that walks at random, widened as it is used twice."""
        f = self._layout
        pulls = np.zeros((f.n_rows, len(f.tones)), np.complex64)
        pulls.put(f.pilot_slots, ((seen * sent.conj()).imag + 1j * np.abs(sent) ** 2) * weights)
        sums = multiply(self._powers, pulls)
        level, times = sums[:, 0], self._times
        rate = level.real.dot(times) / (level.imag.dot(times**2) + 1e-30)
        turns[0] += rate * times
        sums.real -= sums.imag * (rate * times)[:, None]
        width = 1 + 1.5 * (2 * PHASE_WALK * f.stride * level.imag.mean() + 1e-9) ** -0.5
        reach = min(int(4 * width), f.n_rows)
        return self._fit(turns, sums, np.exp(np.abs(np.arange(-reach, reach + 1)) / -width))

    def _polish(self, turns: np.ndarray, tones: np.ndarray, variances: np.ndarray) -> float:
        f, weights = self._layout, self._powers / variances
        window = np.hanning(2 * (_COHERENCE // (2 * f.stride)) + 3)[1:-1]
        for _ in range(_POLISHES):
            symbols = f.modem.turned_back(tones, turns)
            pulls = fit_regions(symbols, self._alphabet)[1]
            pulls.put(f.pilot_slots, (symbols.take(f.pilot_slots) * self._chips.conj()).imag + 1j)
            certainty = self._fit(turns, multiply(weights, pulls), window)
        return certainty

    def _fit(self, turns: np.ndarray, sums: np.ndarray, window: np.ndarray) -> float:
        """One Gauss–Newton step: a smooth phase for each symbol, then a slope, then its drift.

        `sums` holds each symbol's pulls, as from `fit_regions`, times frequency to the powers 0, 1
        and 2. Returns the weight behind a symbol's phase.
        """
        level, tilt, lever = sums.T.astype(complex)
        smooth = np.convolve(level, window)[len(window) // 2 :][: len(level)]
        step = smooth.real / (smooth.imag + 1e-30)
        turns[0] += step
        left, stiffness, times = tilt.real - tilt.imag * step, lever.imag + 1e-30, self._times
        slope = left.sum() / stiffness.sum()
        drift = (left - stiffness * slope).dot(times) / (stiffness * times).dot(times)
        turns[1] += slope + drift * times
        return smooth.imag[len(level) // 2] + 1e-30


def _gains(seen: np.ndarray, sent: np.ndarray, good: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each tone's gain and variance, from its `good` pilots [pilot, tone]; and that variance as it
    would be with no spur or burst.

    Most tones share one variance, but one under a spur keeps its own, and spoils no other's.
    """
    (count, n_used), weighted = seen.shape, sent.conj() * good
    energy = (weighted * sent).real.sum(axis=0) + 1e-9
    own = (seen * weighted).sum(axis=0) / energy
    scatter = squared_norms(((seen - own * sent) * good).T) / (count - 1)
    limit = (1 + 12 / (count - 1) ** 0.6) * median(scatter)  # noise passes it on 1 tone in 5,000
    usual = np.minimum(scatter, limit)
    shared = (_near(usual, 0.2) + 2 * usual.sum() / n_used) / 3 + 1e-9
    variances = np.where(scatter > limit, scatter + 1e-9, shared)
    return _shrunk(own, variances / energy), variances, shared


def _shrunk(own: np.ndarray, doubts: np.ndarray) -> np.ndarray:
    """Most tones have the common gain, so one keeps only as much of its own deviation as stands out
    from its noise, the `doubts`, in it and its neighbours. A phase of its own would be mostly
    noise, unless the transmitter's estimate was poor."""
    common = max(float(own.real.sum()) / len(own), 1e-3)
    deviation = own.real - common
    deviation *= np.maximum(1 - doubts / (2 * _near(deviation**2, 0.25) + 1e-30), 0)
    trusted = max(1 - doubts.sum() / (own.imag.dot(own.imag) + 1e-30), 0)
    return np.maximum(common + deviation, 0.05 * common) + 1j * trusted * own.imag


def _near(values: np.ndarray, share: float) -> np.ndarray:
    """Each value, with this share from each neighbour."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return values + share * (padded[2:] + padded[:-2] - 2 * values)
