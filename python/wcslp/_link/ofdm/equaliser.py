"""Brings a payload's tones to unit gain.

The precoder has already undone the channel. What is left is a real gain on each tone, a delay,
and the drift of carrier and clock. On a weak tone points are moved ten times as far out as the
constellation, where a small phase error carries them over a boundary; so after the pilots have
had their say, the phase is fitted to the regions of all decided symbols.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..._simd import multiply, squared_norms
from ..._symbols.constellations import Constellation, fit_regions
from ..noise import median, tamed
from .frame import PILOT_SPACING, OfdmFormat

_COHERENCE = 1100  # samples over which the phase is averaged
_POLISHES = 2
_FINE = 8  # steps to a sample, in the search for the delay


class Equalised(NamedTuple):
    symbols: np.ndarray  # the data, at unit gain
    decided: np.ndarray
    tone_variances: np.ndarray  # of noise and interference, at unit gain
    gain: float  # before equalising
    pilots: np.ndarray  # over what was sent, [pilot, tone]
    phase_variance: float
    clock_error: float  # that was left


class Equaliser:
    def __init__(self, layout: OfdmFormat, user: int, alphabet: Constellation) -> None:
        f = self._layout = layout
        self._alphabet, self._pilots = alphabet, f.pilots[user].conj()
        self._times = np.arange(f.n_symbols) - (f.n_symbols - 1) / 2
        self._pilot_times = self._times[f.pilot_slots // len(f.tones)]
        self._powers = (f.frequencies ** np.arange(3)[:, None]).astype(np.complex64)
        width = _COHERENCE // (2 * f.stride)
        self._short, self._long = (np.hanning(2 * w + 3)[1:-1] for w in (width, 3 * width + 1))

    def run(self, tones: np.ndarray) -> Equalised:
        """From (symbols, used tones), roughly free of carrier offset and clock error."""
        f = self._layout
        slots, turned_back = f.pilot_slots, f.modem.turned_back
        seen = tamed(tones.take(slots)) * self._pilots  # [pilot, tone]
        # A coarse converter can leave most pilots at zero, and the rest of the payload not.
        least = 1e-4 * float(squared_norms(tones.ravel()) / tones.size) ** 0.5
        size = max(float(np.abs(seen).sum()) / seen.size, least, 1e-20)
        seen /= size
        rate = cmath.phase((seen[1:] * seen[:-1].conj()).sum()) / PILOT_SPACING
        spectrum = np.zeros(_FINE * f.n_tones, complex)
        spectrum[f.tones] = (seen * np.exp(-1j * rate * self._pilot_times)).sum(axis=0)
        profile = np.fft.fft(spectrum)
        best = int(np.abs(profile).argmax())
        turns = np.empty((2, f.n_symbols))  # each symbol's phase, and its slope across the tones
        turns[0] = rate * self._times + cmath.phase(profile[best])
        turns[1] = 2 * np.pi * math.remainder(best / _FINE, f.n_tones)

        pulls = np.zeros_like(tones)  # as from `fit_regions`
        seen = tamed(turned_back(tones, turns).take(slots)) * self._pilots / size
        pulls.put(slots, seen.imag + 1j * max(seen.real.sum() / seen.size, 0.1))
        self._fit(turns, multiply(self._powers, pulls), self._long)

        seen = turned_back(tones, turns).take(slots) * self._pilots / size
        gains, variances = _gains(seen)
        tones = tones * (1 / (gains * size)).astype(np.complex64)
        weights = self._powers / variances
        for _ in range(_POLISHES):
            symbols = turned_back(tones, turns)
            pulls = fit_regions(symbols, self._alphabet)[1]
            pulls.put(slots, (symbols.take(slots) * self._pilots).imag + 1j)
            certainty = self._fit(turns, multiply(weights, pulls), self._short)
        data = turned_back(tones, turns).take(f.data_slots)
        clock_error = (turns[1, 0] - turns[1, 1]) / (2 * np.pi * f.stride)
        decided = fit_regions(data, self._alphabet)[0]
        gain = size * median(gains.real)
        return Equalised(data, decided, variances, gain, seen, 1 / certainty, clock_error)

    def _fit(self, turns: np.ndarray, sums: np.ndarray, window: np.ndarray) -> float:
        """One Gauss–Newton step: a smooth phase for each symbol, then a slope, then its drift.

        `sums` holds each symbol's pulls, times frequency to the powers 0, 1 and 2. Returns the
        weight behind a symbol's phase.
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


def _gains(seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each tone's gain, and its variance at unit gain, from its pilots [pilot, tone].

    Most tones have the common gain, so one keeps only as much of its own deviation as stands out
    from the noise, in it and its neighbours. A phase of its own would be mostly noise, unless
    the transmitter's estimate was poor. Likewise most tones share one variance, but one under a
    spur keeps its own, and spoils no other's.
    """
    count, n_used = seen.shape
    own = seen.sum(axis=0) / count
    scatter = squared_norms((seen - own).T) / (count - 1)
    limit = (1 + 12 / (count - 1) ** 0.6) * median(scatter)  # noise passes it on 1 tone in 5,000
    usual = np.minimum(scatter, limit)
    shared = (_near(usual, 0.2) + 2 * usual.sum() / n_used) / 3
    variances = np.where(scatter > limit, scatter, shared) + 1e-9
    common = max(float(own.real.sum()) / n_used, 1e-3)
    deviation = own.real - common
    deviation *= np.maximum(1 - variances / (2 * count * _near(deviation**2, 0.25) + 1e-30), 0)
    gains = np.maximum(common + deviation, 0.05 * common)
    trusted = max(1 - variances.sum() / (count * own.imag.dot(own.imag) + 1e-30), 0)
    return gains + 1j * trusted * own.imag, variances / gains**2


def _near(values: np.ndarray, share: float) -> np.ndarray:
    """Each value, with this share from each neighbour."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return values + share * (padded[2:] + padded[:-2] - 2 * values)
