"""Rayleigh channels with echoes and motion, as tapped delay lines: (taps, users, antennas)."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._simd import kernel
from .fading import complex_normal

MAX_TAPS = 2048
_RAYS = 16  # for each tap, each from a direction of its own


def delay_profile(delay_spread: float) -> np.ndarray:
    """Tap powers, one sample apart, that fall exponentially and sum to 1. They end at five times
    the r.m.s. delay spread, which they have exactly."""
    from scipy.optimize import brentq

    spread = _checks.number("delay_spread", delay_spread, 0, (MAX_TAPS - 1) / 5)
    if spread < 1e-3:
        return np.ones(1)
    delays = np.arange(math.ceil(5 * spread) + 1)

    def powers(ratio: float) -> np.ndarray:
        return ratio**delays / np.sum(ratio**delays)

    def excess(ratio: float) -> float:
        return np.sum(powers(ratio) * delays**2) - np.sum(powers(ratio) * delays) ** 2 - spread**2

    return powers(brentq(excess, 0, 1, xtol=1e-15))


class Multipath:
    """Each tap is a sum of rays with Gaussian gains, so it is Rayleigh at every moment and has
    Clarke's spectrum on average. One seed gives the same taps at any delay spread.

    `doppler` is the largest shift, in cycles per unit of time.
    """

    def __init__(
        self, seed: list[int], shape: tuple[int, int], delay_spread: float, doppler: float
    ) -> None:
        self.doppler = _checks.number("doppler", doppler, 0, 0.5)
        profile = delay_profile(delay_spread)
        size = len(profile), *shape, _RAYS
        if math.prod(size) > 1 << 25:
            raise ValueError(f"a delay_spread of {delay_spread} is too long for {shape} channels")
        gains, directions = (np.random.default_rng([*seed, part]) for part in (0, 1))
        self._gains = complex_normal(gains, size) * np.sqrt(profile / _RAYS)[:, None, None, None]
        self._shifts = self.doppler * np.cos(directions.uniform(0, np.pi, size))

    def at(self, time: float) -> np.ndarray:
        return (self._gains * np.exp(2j * np.pi * time * self._shifts)).sum(axis=-1)


def checked_taps(channel: Any, shape: tuple[int, int]) -> np.ndarray:
    """A finite copy of a flat channel or of a delay line."""
    given = _checks.finite_array("channel", channel)
    if given.shape[-2:] != shape or given.ndim > 3 or not 0 < len(given) <= MAX_TAPS:
        raise ValueError(
            f"channel must have shape {shape} or (taps, {shape[0]}, {shape[1]}), got {given.shape}"
        )
    return given


def response(taps: np.ndarray, n_tones: int) -> np.ndarray:
    """The channel on each tone, in the order of an FFT."""
    if len(taps) > n_tones:
        raise ValueError(f"a channel has {len(taps)} taps, more than the {n_tones} tones")
    return np.fft.fft(taps, n_tones, axis=0)


def taps_of(tones: np.ndarray) -> np.ndarray:
    """From (n, tones, users, antennas), evenly spread over the sample rate from its lowest
    frequency up, to (n, taps, users, antennas): the fewest delays that hold 99.9 % of the power."""
    count = tones.shape[1]
    taps = np.fft.ifft(np.fft.ifftshift(tones, axes=1), axis=1)
    profile = np.sum(np.abs(taps) ** 2, axis=(0, 2, 3))
    sums = np.cumsum(np.r_[0, profile, profile])
    lengths = np.searchsorted(sums, sums[:count] + 0.999 * profile.sum()) - np.arange(count)
    first = int(lengths.argmin())
    return np.roll(taps, -first, axis=1)[:, : max(lengths[first], 1)]


class DelayLine:
    """Remembers what the antennas sent, so that taps can change from one sample to the next."""

    def __init__(self, n_antennas: int) -> None:
        self._past = np.zeros((n_antennas, 0), np.complex64)

    def run(self, samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
        """Complex64 (n, antennas) through (taps, outputs, antennas), to (n, outputs)."""
        reach, kept = len(taps) - 1, self._past.shape[1]
        silence = np.zeros((len(self._past), max(reach - kept, 0)), np.complex64)
        line = np.hstack([silence, self._past, samples.T]) if reach or kept else samples.T
        self._past = line[:, len(samples) :]
        return kernel().convolve(taps, line[:, max(kept - reach, 0) :]).T
