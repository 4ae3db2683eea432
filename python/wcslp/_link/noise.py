"""Tells a receiver's noise from what would pass for it: DC, leakage and other people's bursts.

The noise sets the transmit power, so any of those would raise it.
"""

import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from .. import _kernel
from .._simd import simd_path


class Steady:
    """A quantity that is measured again and again, and seldom changes."""

    def __init__(self, variance: float) -> None:
        self.value: complex = 0.0
        self._variance = self._at_first = variance

    def after(self, measured: complex, variance: float) -> tuple[complex, float]:
        """The value and variance that this measurement would leave. Old ones fade."""
        value, known = self.value, 1.1 * self._variance
        if abs(measured - value) ** 2 > 25 * (known + variance):
            value, known = 0.0, self._at_first
        share = known / (known + variance + 1e-300)
        return value + share * (measured - value), share * variance

    def take(self, measured: complex, variance: float) -> complex:
        self.value, self._variance = self.after(measured, variance)
        return self.value


class Spurs(NamedTuple):
    dc: complex  # the receiver's own
    variance: float  # of that figure
    leakage: float  # the power of the transmitter's oscillator, which turns with the carrier
    rest: float  # the power of all else


def spurs_in(samples: np.ndarray, carrier_offset: float) -> Spurs:
    """Fits both at once. With no carrier offset they are one, and count as DC."""
    sums = _kernel.sum_with_tone(simd_path(), samples, carrier_offset)
    mean, overlap, product, power = (total / len(samples) for total in sums)
    apart = 1.001 - abs(overlap) ** 2
    leakage = (product - mean * overlap.conjugate()) / apart
    rest = max(power.real - abs(mean) ** 2 - apart * abs(leakage) ** 2, 1e-12 * power.real)
    variance = 1.25 * rest / (len(samples) * apart)
    return Spurs(mean - overlap * leakage, variance, max(abs(leakage) ** 2 - variance, 0), rest)


class NoiseFloor:
    """The mean over recent frames, without those that a burst has hit."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=16)
        self._hit: deque[bool] = deque(maxlen=256)
        self.value = 0.0

    def take(self, power: float, signal_power: float) -> float:
        self._recent.append(max(power, 1e-6 * signal_power, 1e-30))
        limit = 2 * statistics.median_low(self._recent)
        calm = [value for value in self._recent if value <= limit]
        self._hit.append(self._recent[-1] > limit)
        before, self.value = self.value, sum(calm) / len(calm)
        if self.value > 2 * before:  # the floor itself has risen, so those were no bursts
            self._hit.clear()
        return self.value

    @property
    def burst_share(self) -> float:
        return sum(self._hit) / max(len(self._hit), 1)


def tamed(pilots: np.ndarray) -> np.ndarray:
    """Pilots with those that a burst has hit cut to size, lest they spoil the whole frame."""
    sizes = np.abs(pilots)
    limit = 3 * np.partition(sizes, sizes.size // 2, axis=None)[sizes.size // 2]
    if sizes.max() <= limit:
        return pilots
    return pilots * np.where(sizes > limit, limit / 3 / (sizes + 1e-30), 1).astype(sizes.dtype)
