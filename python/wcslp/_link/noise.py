"""Tells a receiver's noise from what would pass for it: DC, leakage and other people's bursts.

The noise sets the transmit power, so any of those would raise it. Noise that hides in the quiet
gap, as a coarse converter's does, would lower it.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from .._simd import kernel, median

_GAIN_STEP = 1.4  # in power; 2.5 deviations of the noise as one gap measures it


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
    sums = kernel().sum_with_tone(samples, carrier_offset)
    mean, overlap, product, power = (total / len(samples) for total in sums)
    apart = 1.001 - abs(overlap) ** 2
    leakage = (product - mean * overlap.conjugate()) / apart
    rest = max(power.real - abs(mean) ** 2 - apart * abs(leakage) ** 2, 1e-12 * power.real)
    variance = 1.25 * rest / (len(samples) * apart)
    return Spurs(mean - overlap * leakage, variance, max(abs(leakage) ** 2 - variance, 0), rest)


class NoiseFloor:
    """What disturbs a payload however weak it is: the mean of the recent quiet gaps, without those
    that a burst has hit, and any further noise that both soundings and payloads show."""

    def __init__(self) -> None:
        self._gaps: deque[float] = deque(maxlen=16)
        self._misfits: deque[float] = deque(maxlen=16)
        self.suffered: deque[float] = deque(maxlen=9)  # in payloads; the receiver adds to it
        self._hit: deque[bool] = deque(maxlen=256)
        self._signal = self.quiet = self.value = self.burst_share = 0.0
        self.alarmed = False  # whether the last gap was much louder than the others

    def take(self, quiet: float, misfit: float, signal: float) -> None:
        """The powers of a frame's gap, of what its channel estimate leaves of the sounding, and of
        that estimate."""
        quiet = max(quiet, 1e-6 * signal, 1e-30)
        if self._signal and not 1 / _GAIN_STEP < (step := signal / self._signal) < _GAIN_STEP:
            # A fade or a burst moves the signal or the noise. The receiver's gain moves both.
            rise = math.log(quiet / self.quiet)
            if abs(rise - math.log(step)) < abs(rise):
                self.quiet *= step
                for kept in self._gaps, self._misfits, self.suffered:
                    kept.extend([step * kept.popleft() for _ in range(len(kept))])
        self._signal = signal
        self._gaps.append(quiet)
        self._misfits.append(misfit)
        limit = 2 * statistics.median_low(self._gaps)
        calm = [value for value in self._gaps if value <= limit]
        self._hit.append(quiet > limit)
        before, self.quiet = self.quiet, sum(calm) / len(calm)
        if self.quiet > 2 * before:  # the floor itself has risen, so those were no bursts
            self._hit.clear()
        self.alarmed = bool(self._hit) and self._hit[-1]
        self.burst_share = self._hit.count(True) / max(len(self._hit), 1)
        # More power does not help against the sounding's distortion, nor the payload's
        # interference. Only noise is as strong in the loud sounding as in the soft payload.
        misfit = statistics.median_low(self._misfits)
        suffered = statistics.median_low(self.suffered or [0.0])
        hidden = min(misfit, suffered) if 2 * suffered > misfit else 0.0
        self.value = max(self.quiet, hidden - self.quiet)

    @property
    def distortion(self) -> float:
        """What the soundings hold beside signal and noise, over one antenna's signal."""
        return (statistics.median_low(self._misfits) - self.quiet) / self._signal


def is_stuck(gap: np.ndarray) -> bool:
    """Whether these samples repeat so often that their noise is under half a converter's step."""
    return 4 * np.count_nonzero(gap[1:] == gap[:-1]) > len(gap)


def tamed(pilots: np.ndarray) -> np.ndarray:
    """Pilots with those that a burst has hit cut to size, lest they spoil the whole frame."""
    sizes = np.abs(pilots)
    limit = 3 * median(sizes)
    if sizes.max() <= limit:
        return pilots
    return pilots * np.where(sizes > limit, limit / 3 / (sizes + 1e-30), 1).astype(sizes.dtype)
