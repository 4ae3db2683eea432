"""Single-user maximum-likelihood detection."""

import numpy as np

from .square import folded_logs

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
    numbers = np.arange(len(points), dtype=indices.dtype)[:, None]
    for piece in _pieces(len(flat), len(points)):
        scores = _scores(flat[piece], points)
        # Several times faster than argmax, which walks the short axis sample by sample.
        indices[piece] = ((scores == scores.max(axis=0)) * numbers).max(axis=0)
    return indices.reshape(samples.shape)


def labels(order: int) -> np.ndarray:
    """Whether each bit of each symbol is 1, shape (bits, order), most significant first."""
    shifts = np.arange((order - 1).bit_length())[::-1, None]
    return (np.arange(order) >> shifts) & 1 == 1


def llrs(
    samples: np.ndarray, points: np.ndarray, noise_var: float | np.ndarray, period: float
) -> np.ndarray:
    """log P(bit = 1) / P(bit = 0), shape (n, bits), most significant bit first.

    `samples` are at unit gain, with complex Gaussian noise of variance `noise_var`. Unless
    `period` is 0, a point's likelihood is the sum over its images.
    """
    is_one = labels(len(points))
    variances = np.broadcast_to(np.maximum(noise_var, 1e-12), samples.shape)
    result = np.empty((len(samples), len(is_one)), np.float32)
    for piece in _pieces(len(samples), len(points)):
        if period:
            logs = folded_logs(samples[piece] - points[:, None], variances[piece], period)
        else:
            logs = _scores(samples[piece].astype(complex), points) / variances[piece]
        for bit, ones in enumerate(is_one):
            ratio = _log_sum_exp(logs[ones]) - _log_sum_exp(logs[~ones])
            result[piece, bit] = np.clip(ratio, -_LARGEST_LLR, _LARGEST_LLR)
    return result


def _log_sum_exp(logs: np.ndarray) -> np.ndarray:
    # SciPy's version costs more than the detection itself on the scheduler's short buffers.
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))
