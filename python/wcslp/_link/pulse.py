"""Root-raised-cosine pulses, and sampling a signal between its samples."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

HALF_SPAN = 8  # symbols on each side of a pulse's peak
_PHASES = 512  # steps per sample; the error stays near −55 dB
SINC_REACH = 12  # samples on each side


def root_raised_cosine(t: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse of unit energy at times `t`, in symbols. This form has no poles to step around."""
    a = rolloff
    edges = np.cos(np.pi * (t + 0.25)) * np.sinc(a * t + 0.25)
    edges += np.cos(np.pi * (t - 0.25)) * np.sinc(a * t - 0.25)
    return np.where(np.abs(t) <= HALF_SPAN, (1 - a) * np.sinc((1 - a) * t) + a * edges, 0)


def _bank_times(reach: int) -> np.ndarray:
    return np.arange(-reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES


@functools.lru_cache(maxsize=8)
def matched_bank(samples_per_symbol: int, rolloff: float) -> np.ndarray:
    """The matched filter at each fraction of a sample, shape (phases, taps), with unit gain."""
    t = _bank_times(HALF_SPAN * samples_per_symbol) / samples_per_symbol
    return (root_raised_cosine(t, rolloff) / samples_per_symbol).astype(np.float32)


@functools.cache
def sinc_bank() -> np.ndarray:
    """A Kaiser-windowed delay filter at each fraction of a sample."""
    t = _bank_times(SINC_REACH)
    window = np.i0(7 * np.sqrt(np.maximum(1 - (t / SINC_REACH) ** 2, 0))) / np.i0(7)
    return (np.sinc(t) * window).astype(np.float32)


def sample_at(signal: np.ndarray, times: np.ndarray, bank: np.ndarray) -> np.ndarray:
    """The filtered signal at any times, in samples, at least half a filter from its ends."""
    whole, phase = np.divmod(np.rint(times * _PHASES).astype(np.int64), _PHASES)
    windows = sliding_window_view(signal, bank.shape[1])[whole - bank.shape[1] // 2]
    return np.einsum("...k,...k->...", windows, bank[phase])
