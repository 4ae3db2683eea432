"""Finds the stretches of a recording that follow what was sent, to the nearest sample."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal import correlate

from .recordings import Stream

WINDOW = 1 << 20  # samples of a stream that are held at once; more adds nothing to the fit
BLOCK = 256
_SHORTEST = 3  # blocks
_MOST_LAGS = 24  # gaps and loops in a window; it only bounds the time
# The thresholds here and in align.py are round numbers, and not optimised. tests/calibration passes
# with those on matches, delays and significance all a fifth lower, or all a quarter higher.
_LEAST_MATCH = 0.3  # about twice the √(ln BLOCK / BLOCK) that white noise reaches by chance
Samples = Stream | np.ndarray


class Stretch(NamedTuple):
    start: int  # in the recording
    end: int
    lag: int  # a sample's place in the recording, less its place in what was sent


def find(sent: Samples, observed: Samples) -> list[Stretch]:
    """In order, within a window from where the signal first shows."""
    windows = range(0, len(sent), WINDOW)
    first = next((at for at in windows if sent[at : at + WINDOW].any()), 0)
    first += int((sent[first : first + WINDOW] != 0).argmax())
    # One of the two began first, so one of them is searched from its start.
    starts = [(first, at) for at in range(0, len(observed), WINDOW)]
    for x_at, y_at in starts + [(at, 0) for at in range(first + WINDOW, len(sent), WINDOW)]:
        if found := _stretches(sent, observed, x_at, y_at):
            start, _, lag = found[0]
            if start > y_at + WINDOW // 2 or start - lag > x_at + WINDOW // 2:
                return _stretches(sent, observed, max(start - lag - BLOCK, 0), start) or found
            return found
    return []


def lag_near(sent: Samples, observed: Samples, stretch: Stretch) -> int:
    """Another antenna's lag over this stretch. If the signal repeats, the one nearest to its."""
    first = stretch.start - stretch.lag
    x = _turns(sent[first : first + min(stretch.end - stretch.start, 1 << 15)])
    at = max(stretch.start - WINDOW, 0)
    y = observed[at : stretch.start + WINDOW]
    if len(y) < 2:
        return stretch.lag
    heights = np.abs(correlate(_turns(y), x, method="fft"))
    lags = np.arange(len(heights)) - len(x) + 1 + at - first
    peaks = np.flatnonzero(heights >= 0.9 * heights.max())
    return int(lags[peaks[np.abs(lags[peaks] - stretch.lag).argmin()]])


def matches(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each block's correlation, at whatever carrier offset suits it. NaN where x is silent."""
    x, y = (blocks_of(s) - blocks_of(s).mean(axis=1, keepdims=True) for s in (x, y))
    x_size, y_size = np.linalg.norm(x, axis=1), np.linalg.norm(y, axis=1)
    peaks = np.abs(fft.fft(y * x.conj(), 4 * BLOCK)).max(axis=1)
    return np.where(x_size > 0.01 * x_size.max(), peaks / (x_size * y_size + 1e-300), np.nan)


def blocks_of(samples: np.ndarray) -> np.ndarray:
    return samples[: len(samples) // BLOCK * BLOCK].reshape(-1, BLOCK)


def runs(good: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False))
    return [(int(a), int(b)) for a, b in edges.reshape(-1, 2) if b - a >= _SHORTEST]


def _turns(samples: np.ndarray) -> np.ndarray:
    """The products of neighbouring samples, which a carrier offset merely turns."""
    rest = samples - samples.mean()
    rest = (rest / (np.abs(rest).max() + 1e-300)).astype(np.complex64)
    products = rest[1:] * rest[:-1].conj()
    return np.append(products - products.mean(), np.complex64(0))


def _stretches(sent: Samples, observed: Samples, x_at: int, y_at: int) -> list[Stretch]:
    """Takes the lag that matches best, sets aside the blocks that it explains, and goes on."""
    x, y = sent[x_at : x_at + WINDOW], observed[y_at : y_at + WINDOW]
    if min(len(x), len(y)) < _SHORTEST * BLOCK:
        return []
    x_turns, y_turns, free = _turns(x), _turns(y), np.ones(len(y) // BLOCK, bool)
    found: list[Stretch] = []
    least = _LEAST_MATCH
    for _ in range(_MOST_LAGS):
        lag = int(np.abs(correlate(y_turns, x_turns, method="fft")).argmax()) - len(x) + 1
        first, last = -(-max(lag, 0) // BLOCK), min(len(x) + lag, len(y)) // BLOCK
        if last - first < _SHORTEST:
            break
        span = slice(first * BLOCK, last * BLOCK)
        match = matches(x[span.start - lag : span.stop - lag], y[span])
        if not found:
            least = max(least, 0.75 * np.sort(np.nan_to_num(match))[-_SHORTEST])
        # A narrow signal matches by chance, about as well as it does one block off.
        chance = matches(x[span.start - lag : span.stop - lag], np.roll(y[span], BLOCK + 37))
        least = max(least, min(1.5 * np.nanmedian([*chance, 0]), 0.9))
        good = free[first:last] & ~(match < least)
        new = [(a + first, b + first) for a, b in runs(good) if (match[a:b] >= least).sum() > 2]
        for a, b in new:
            free[a:b], y_turns[a * BLOCK : b * BLOCK] = False, 0
            found.append(Stretch(y_at + a * BLOCK, y_at + b * BLOCK, y_at + lag - x_at))
        if not new or free.sum() < _SHORTEST:
            break
    return sorted(found)
