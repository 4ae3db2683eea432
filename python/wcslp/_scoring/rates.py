"""Achievable rates, as lower bounds.

For any non-negative metric q, the mean of log₂ q(s, r) / mean over s' of q(s', r) is a rate that a
decoder using q achieves, so it lies below I(s; r). Ours is Gaussian, which on an AWGN channel
makes the bound exact; for folded points it is summed over each point's images. The product of the
bits' own metrics gives the bit-wise rate: that of a binary code fed with LLRs. Both are sample
means, so short runs scatter and are not inflated.
"""

import functools
import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._symbols.constellations import FOLDED_WARNING, Constellation
from .._symbols.constellations import constellation as make_constellation
from .._symbols.detection import labels
from .._symbols.square import folded, folded_logs

# The metric is tried at these multiples of 1 / variance, as the variance given is only a guess.
NEAR_SCALES = 2 ** (np.arange(-2, 5) / 2)
_ALL_SCALES = 2 ** (np.arange(-12, 13) / 2)
_FLOOR = np.float32(1e-9)  # of the metric, so that one wild sample costs a bounded amount
_VALUES_AT_ONCE = 1 << 19
_PRIOR = 25.0  # bits², added to the scatter: a handful of samples may happen to agree


class Rates(NamedTuple):
    """In bits per symbol."""

    rate: float
    bitwise_rate: float


class RateSums:
    """`by_axis` is much faster for square QAM, and folding implies it. As the floor then holds on
    each axis, it gives another bound, a little lower where points were moved far out."""

    def __init__(self, scales: np.ndarray = NEAR_SCALES, by_axis: bool = False) -> None:
        self._scales, self._by_axis = scales, by_axis
        self.count = 0
        self.sums = np.zeros((2, 2, len(scales)))  # [value or its square, kind of rate, scale]

    def add(
        self, alphabet: Constellation, sent: np.ndarray, samples: np.ndarray, noise: Any, fold: bool
    ) -> None:
        """`samples` are at unit gain, and the variances of their `noise` broadcast against them."""
        variances = np.broadcast_to(noise, samples.shape).ravel()
        sent, samples = sent.ravel(), samples.ravel()
        parts, period = [(alphabet.points, sent, samples)], alphabet._folding(fold)
        if (period or self._by_axis) and alphabet._square and (axes := alphabet._square.axes):
            both = samples.real, samples.imag
            parts = list(zip(axes.levels, axes.values[:, sent], both, strict=True))
        step = max(_VALUES_AT_ONCE // (len(parts[0][0]) * len(self._scales)), 1)
        for start in range(0, len(sent), step):
            piece = slice(start, start + step)
            offsets = ((y[piece] - points[:, None], s[None, piece]) for points, s, y in parts)
            each = [_information(d, s, variances[piece], self._scales, period) for d, s in offsets]
            bits = np.sum(each, axis=0)
            self.sums += np.array([bits, bits**2]).sum(axis=(3, 4), dtype=float)
        self.count += len(sent)

    def bounds(self) -> Rates:
        """The best scale's mean, less two standard errors, which more than pays for the choice."""
        if not self.count:
            return Rates(math.nan, math.nan)
        mean = self.sums[0] / self.count
        scatter = np.maximum(self.sums[1] - self.count * mean**2, 0) + _PRIOR
        return Rates(*np.maximum(mean - 2 * np.sqrt(scatter) / self.count, 0).max(axis=1).tolist())


def _information(
    offsets: np.ndarray, sent: np.ndarray, variances: Any, scales: np.ndarray, period: float
) -> np.ndarray:
    """In bits, shape (kind, scale, m, n), from n samples' offsets (points, n) and `sent` (m, n)."""
    (order, n), variances = offsets.shape, np.maximum(variances, 1e-30)
    each_scale = scales.astype(np.float32)[:, None, None]
    if period:
        single = folded(offsets, period).astype("F" if np.iscomplexobj(offsets) else "f")
        exponents = folded_logs(single, variances.astype(np.float32) / each_scale, period)
        exponents -= exponents.max(axis=1, keepdims=True)
    else:
        distances = np.abs(offsets) ** 2
        excess = np.minimum((distances - distances.min(axis=0)) / variances, 1e6)
        exponents = -each_scale * excess.astype(np.float32)
    metric: Any = np.zeros((len(scales), 1 << (order - 1).bit_length(), n), np.float32)
    metric[:, :order] = np.exp(np.maximum(exponents, np.log(_FLOOR)))
    metric /= metric.sum(axis=1, keepdims=True)
    whole: Any = np.log2(metric[:, sent, np.arange(n)])
    by_bit = np.zeros_like(whole)
    for is_one in labels(order):
        halves = metric.reshape(len(scales), 2, -1, n)
        by_bit += np.log2(halves.sum(axis=2)[:, is_one[sent].astype(int), np.arange(n)])
        metric = halves.sum(axis=1)
    return np.array([whole, by_bit]) + np.float32(math.log2(order))


@functools.lru_cache(maxsize=4)
def _of_decisions(alphabet: Constellation, fold: bool) -> np.ndarray:
    """Shape (kind, scale, sent × decided), taking each decided point as the sample."""
    sent = np.repeat(np.arange(alphabet.order)[:, None], alphabet.order, axis=1)
    offsets, variance = alphabet.points - alphabet.points[:, None], alphabet.min_distance**2
    bits = _information(offsets, sent, variance, _ALL_SCALES, alphabet._folding(fold))
    return bits.reshape(*bits.shape[:2], -1)


def rates_of_decisions(
    confusions: Iterable[tuple[Constellation, np.ndarray]], fold: bool = False
) -> Rates:
    """From each constellation's counts of sent × order + decided.

    With `fold`, the opposite edges of square QAM count as neighbours.
    """
    sums = RateSums(_ALL_SCALES)
    for alphabet, counts in confusions:
        seen = np.flatnonzero(counts)
        bits = _of_decisions(alphabet, fold and bool(alphabet.period))[..., seen].astype(float)
        sums.sums += (np.array([bits, bits**2]) * counts[seen]).sum(axis=-1)
        sums.count += int(counts.sum())
    return sums.bounds()


def mutual_information(
    sent: Any, received: Any, constellation: Any = "qpsk", *, fold: bool | None = None
) -> float:
    """A lower bound on I(s; r), in bits per symbol, for equally likely symbols.

    `received` has the shape of `sent` and is divided by each user's gain. The bound is what a
    decoder achieves that assumes Gaussian noise of one variance, less two standard errors. It is
    tight on an AWGN channel, and errs low on a short run. `fold` is as in `Constellation.detect`.
    """
    return _measured(sent, received, constellation, fold).rate


def bitwise_rate(
    sent: Any, received: Any, constellation: Any = "qpsk", *, fold: bool | None = None
) -> float:
    """As `mutual_information`, for a binary code that is decoded from each bit's LLR."""
    return _measured(sent, received, constellation, fold).bitwise_rate


def _measured(sent: Any, received: Any, constellation: Any, fold: bool | None) -> Rates:
    alphabet = make_constellation(constellation)
    samples = _checks.finite_array("received", received)
    if samples.shape != np.shape(sent):
        raise ValueError(f"sent has shape {np.shape(sent)}, but received has {samples.shape}")
    indices = _checks.indices("sent", sent, alphabet.order)
    sums = RateSums(_ALL_SCALES[8:])
    errors, period = samples - alphabet.points[indices], alphabet._folding(fold)
    if fold is None and not period and alphabet.period:
        plain, folding = (np.sum(alphabet._nearest(samples, f) == indices) for f in (False, True))
        if folding - plain > 4 * math.sqrt(folding):  # without images, folding only adds errors
            warnings.warn(FOLDED_WARNING, stacklevel=3)
    if samples.size:  # the median, because points that were moved far out are no noise
        typical = np.median(np.abs(folded(errors, period) if period else errors) ** 2)
        sums.add(alphabet, indices, samples, typical / math.log(2), bool(period))
    return sums.bounds()


def energy_efficiency(ber: float, rate: float, power: float) -> float:
    """(1 − BER) × rate / power: a user's correct bits per symbol, per unit of total ‖u‖²."""
    return (1 - ber) * rate / power if power > 0 else math.nan
