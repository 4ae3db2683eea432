"""Lines a recording of what came out up with what was sent."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar
from scipy.signal import correlate

_EDGE = 64  # samples at each end, where a fractional shift rings
_LEAST_MATCH = 0.3


def align(
    sent: Sequence[np.ndarray], observed: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, list[float], float]:
    """Both as (n, antennas) over their overlap; each antenna's delay; the carrier offset.

    Delays are in samples. The offset is in cycles per sample, and common to all antennas.
    """
    lags = [_whole_lag(x, y) for x, y in zip(sent, observed, strict=True)]
    start = max(0, -min(lags))
    end = min(min(len(x), len(y) - lag) for x, y, lag in zip(sent, observed, lags, strict=True))
    if end - start < 8 * _EDGE:
        raise ValueError("the recordings overlap too little, or are not of the same signal")
    xs = [x[start:end] for x in sent]
    ys = [y[start + lag : end + lag] for y, lag in zip(observed, lags, strict=True)]
    offset = float(np.median([_tone(y * x.conj()) for x, y in zip(xs, ys, strict=True)]))

    delays, shifted = [], []
    for antenna, (x, y, lag) in enumerate(zip(xs, ys, lags, strict=True)):
        # Each recording's own sample count is its time, so a common oscillator cancels in full.
        y = y * np.exp(-2j * np.pi * offset * (np.arange(start, end) + lag))
        fraction, y = _shift_onto(x, y)
        match = abs(np.vdot(x, y)) / (np.linalg.norm(x) * np.linalg.norm(y) + 1e-300)
        if match < _LEAST_MATCH:
            raise ValueError(
                f"the recordings of antenna {antenna} do not match (correlation {match:.2f}); "
                "check the order of the files, and that the clocks are shared"
            )
        delays.append(lag + fraction)
        shifted.append(y)
    inner = slice(_EDGE, -_EDGE)
    return np.column_stack(xs)[inner], np.column_stack(shifted)[inner], delays, offset


def _whole_lag(x: np.ndarray, y: np.ndarray) -> int:
    """From the products of neighbouring samples, which a carrier offset merely turns."""
    if min(len(x), len(y)) < 8 * _EDGE:
        raise ValueError(f"a recording has only {min(len(x), len(y))} samples")
    dx, dy = (s[1:] * s[:-1].conj() for s in (x, y))
    return (
        int(np.abs(correlate(dy - dy.mean(), dx - dx.mean(), method="fft")).argmax()) - len(dx) + 1
    )


def _peak(height: Callable[[float], float], centre: float, reach: float) -> float:
    found = minimize_scalar(lambda d: -height(centre + d * reach), bounds=(-1, 1), method="bounded")
    return centre + float(found.x) * reach


def _tone(signal: np.ndarray) -> float:
    size, steps = fft.next_fast_len(2 * len(signal)), -2j * np.pi * np.arange(len(signal))
    coarse = fft.fftfreq(size)[np.abs(fft.fft(signal, size)).argmax()]
    return _peak(lambda f: abs((signal * np.exp(f * steps)).sum()), coarse, 1 / size)


def _shift_onto(x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    size = fft.next_fast_len(len(x) + _EDGE)
    spectrum, ramp = fft.fft(y, size), 2j * np.pi * fft.fftfreq(size)
    cross = spectrum * fft.fft(x, size).conj()
    whole = max(range(-2, 3), key=lambda d: abs((cross * np.exp(d * ramp)).sum()))
    delay = _peak(lambda d: abs((cross * np.exp(d * ramp)).sum()), whole, 0.75)
    return delay, fft.ifft(spectrum * np.exp(delay * ramp))[: len(x)]
