"""Single-user maximum-likelihood detection."""

import numpy as np

from .constellations import Constellation

_SCORES_AT_ONCE = 1 << 18
_LARGEST_LLR = 1e4


def _scores(samples: np.ndarray, points: np.ndarray) -> np.ndarray:
    """|y|² − |y − p|², shape (points, samples)."""
    p = points.astype(samples.dtype)[:, None]
    return 2 * p.real * samples.real + 2 * p.imag * samples.imag - np.abs(p) ** 2


def _pieces(count: int, order: int) -> list[slice]:
    step = _SCORES_AT_ONCE // order
    return [slice(start, start + step) for start in range(0, count, step)]


def nearest(samples: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The index of the point nearest to each finite sample, in the shape of `samples`."""
    flat = samples.ravel()
    indices = np.empty(flat.shape, np.uint8 if len(points) <= 256 else np.uint16)
    labels = np.arange(len(points), dtype=indices.dtype)[:, None]
    for piece in _pieces(len(flat), len(points)):
        scores = _scores(flat[piece], points)
        # Several times faster than argmax, which walks the short axis sample by sample.
        indices[piece] = ((scores == scores.max(axis=0)) * labels).max(axis=0)
    return indices.reshape(samples.shape)


def llrs(samples: np.ndarray, alphabet: Constellation, noise_var: float) -> np.ndarray:
    """log P(bit = 1) / P(bit = 0), shape (n, bits), most significant bit first.

    `samples` are at unit gain, with complex Gaussian noise of variance `noise_var`.
    """
    shifts = np.arange(alphabet.bits_per_symbol)[::-1, None]
    is_one = (np.arange(alphabet.order) >> shifts) & 1 == 1  # [bit, point]
    result = np.empty((len(samples), len(is_one)), np.float32)
    for piece in _pieces(len(samples), alphabet.order):
        logs = _scores(samples[piece].astype(complex), alphabet.points) / max(noise_var, 1e-12)
        for bit, ones in enumerate(is_one):
            ratio = _log_sum_exp(logs[ones]) - _log_sum_exp(logs[~ones])
            result[piece, bit] = np.clip(ratio, -_LARGEST_LLR, _LARGEST_LLR)
    return result


def _log_sum_exp(logs: np.ndarray) -> np.ndarray:
    # SciPy's version costs more than the detection itself on the scheduler's short buffers.
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def symbol_indices(samples: np.ndarray, alphabet: Constellation) -> tuple[np.ndarray, int]:
    """The indices of samples that should be constellation points, and how many are not.

    A point may come at unit mean power, or at the scale at which the constellation was given.
    Anything else becomes the nearest symbol, and NaN becomes some valid symbol.
    """
    finite = np.abs(samples) < 1e15
    samples = np.where(finite, samples, 0)

    def match(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = nearest(scaled, alphabet.points)
        return found, np.abs(scaled - alphabet.points[found]) > 0.01 * alphabet.min_distance

    indices, missed = match(samples / alphabet._given_scale)
    if missed.any():
        again, still_missed = match(samples[missed])
        indices[missed] = np.where(still_missed, indices[missed], again)
        missed[missed.copy()] = still_missed
    return indices, int(np.count_nonzero(missed | ~finite))
