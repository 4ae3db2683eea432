"""Root-raised-cosine pulses, and the filter banks of the kernel's `sample_at`."""

import functools
from collections.abc import Callable

import numpy as np

HALF_SPAN = 8  # symbols on each side of a pulse's peak
_PHASES = 512  # steps per sample; the error stays near −55 dB
SINC_REACH = 12  # samples on each side


def root_raised_cosine(t: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse of unit energy at times `t`, in symbols. This form has no poles to step around."""
    a = rolloff
    edges = np.cos(np.pi * (t + 0.25)) * np.sinc(a * t + 0.25)
    edges += np.cos(np.pi * (t - 0.25)) * np.sinc(a * t - 0.25)
    return np.where(np.abs(t) <= HALF_SPAN, (1 - a) * np.sinc((1 - a) * t) + a * edges, 0)


def _bank(pulse: Callable[[np.ndarray], np.ndarray], reach: int) -> np.ndarray:
    """The pulse at each fraction of a sample, shape (phases, taps), padded for the kernel."""
    half = 8 * (reach // 8 + 1)
    taps = pulse(np.arange(-reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES)
    return np.pad(taps, [(0, 0), (half - reach, half - reach - 1)]).astype(np.float32)


@functools.lru_cache(maxsize=8)
def matched_bank(sps: int, rolloff: float) -> np.ndarray:
    """The matched filter, with unit gain, at this many samples to a symbol."""
    return _bank(lambda t: root_raised_cosine(t / sps, rolloff) / sps, HALF_SPAN * sps)


@functools.cache
def sinc_bank() -> np.ndarray:
    """A Kaiser-windowed delay filter."""

    def pulse(t: np.ndarray) -> np.ndarray:
        return np.sinc(t) * np.i0(7 * np.sqrt(np.maximum(1 - (t / SINC_REACH) ** 2, 0))) / np.i0(7)

    return _bank(pulse, SINC_REACH)
