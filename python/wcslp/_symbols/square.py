"""Square QAM: two real axes that can be detected apart, and that repeat with a period."""

import math
from typing import NamedTuple

import numpy as np

from .._simd import kernel

_ON_GRID = 1e-5  # at unit power; float32 leaves a point about 2e-7 off
# A term this far down, as a natural logarithm, is lost in a float32 sum.
_NEGLIGIBLE = 17.4


class Axes(NamedTuple):
    """The bits that each axis carries by itself. The first index is 0 for real, 1 for imaginary."""

    bits: np.ndarray  # their places in a symbol, the most significant being 0
    levels: np.ndarray  # the coordinate of each value of those bits
    values: np.ndarray  # of those bits, in each symbol


class Square(NamedTuple):
    side: int
    spacing: float
    period: float
    symbols: np.ndarray  # [real level, imaginary level], both from the lowest
    axes: Axes | None  # None if some bit depends on both

    def nearest(self, samples: np.ndarray, fold: bool) -> np.ndarray:
        """The index of the point, or of the point's image, that is nearest to each sample."""
        return self.symbols.take(kernel().cells_of(samples, self.side, self.spacing, fold))

    def looks_folded(self, samples: np.ndarray) -> bool:
        """Whether samples cluster on both of the first two images past the outermost level.

        Noise and points that were moved outward spread evenly there, or cluster by chance on one.
        """
        some = np.ascontiguousarray(samples.flat[:8192]).view(samples.real.dtype)
        past_edge = np.abs(some) / self.spacing - self.side / 2
        cells = (past_edge[(past_edge >= cell) & (past_edge < cell + 1)] for cell in (0, 1))
        # Five standard deviations of the sum over an even spread.
        return all(-np.cos(2 * np.pi * c).sum() > 5 * math.sqrt(len(c) / 2) for c in cells)


def square_of(points: np.ndarray, is_one: np.ndarray) -> Square | None:
    """The grid of points at unit mean power, in any order, if they are an upright square QAM.

    `is_one` holds their bits, as from `detection.labels`.
    """
    side = math.isqrt(len(points))
    if side * side != len(points) or side & (side - 1):
        return None
    spacing = math.sqrt(6 / (len(points) - 1))
    exact = np.array([points.real, points.imag]) / spacing + (side - 1) / 2
    places = np.clip(np.rint(exact), 0, side - 1).astype(int)  # [axis, symbol]
    if np.abs(exact - places).max() * spacing > _ON_GRID:
        return None
    symbols = np.empty((side, side), np.uint8 if side <= 16 else np.uint16)
    symbols[tuple(places)] = np.arange(len(points))
    axes = []
    for grid, place in zip((symbols, symbols.T), places, strict=True):
        bits = np.flatnonzero((is_one[:, grid] == is_one[:, grid[:, :1]]).all(axis=(1, 2)))
        values = (1 << np.arange(len(bits))[::-1]) @ is_one[bits]
        levels = np.zeros(side, np.float32)
        levels[values] = (place - (side - 1) / 2) * spacing
        axes.append((bits.astype(np.int32), levels, values))
    apart = sum(len(bits) for bits, _, _ in axes) == len(is_one)
    both = Axes(*map(np.array, zip(*axes, strict=True))) if apart else None
    return Square(side, spacing, side * spacing, symbols, both)


def folded(offsets: np.ndarray, period: float | np.ndarray) -> np.ndarray:
    """Real or complex values, less the nearest whole number of periods on each axis."""
    return offsets - period * np.round(offsets / period)


def folded_logs(offsets: np.ndarray, variances: np.ndarray, period: float) -> np.ndarray:
    """log Σ exp(−|offset − image|² / variance), over all whole periods on each axis."""
    if np.iscomplexobj(offsets):
        real, imag = (folded_logs(part, variances, period) for part in (offsets.real, offsets.imag))
        return real + imag
    near = np.abs(folded(offsets, period))
    variances = np.minimum(variances, 2 * period**2)  # where the sum is flat to 1e-8
    others, rank = np.zeros(()), 1
    # Images lie on alternate sides. This bounds how much less the next one weighs than the nearest.
    while rank**2 // 4 * period**2 < _NEGLIGIBLE * variances.max(initial=0):
        image = (-1) ** rank * ((rank + 1) // 2) * period
        others = others + np.exp(np.maximum(-image * (image + 2 * near) / variances, -80))
        rank += 1
    return np.log1p(others) - near**2 / variances
