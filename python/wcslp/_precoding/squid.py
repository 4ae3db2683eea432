"""SQUID, the usual baseline for one-bit DACs.

From Jacobsson, Durisi, Coldrey, Goldstein and Studer, "Quantized Precoding for Massive MU-MIMO".
In real values it minimises ‖s − H b‖² + λ ‖b‖∞², with λ = 2 · antennas · Σσ² / P, by
Douglas–Rachford splitting, and sends the signs of b.
"""

from collections.abc import Callable

import numpy as np

from .._simd import multiply, squared_norms
from .levels import PROBE
from .limited import ClippedPlan
from .plan import Totals

ITERATIONS = 50
_BATCH = 1 << 16  # values; the working arrays then stay in cache
Product = Callable[[np.ndarray, np.ndarray], np.ndarray]  # as `multiply`


def squid(
    channel: np.ndarray, points: np.ndarray, weight: float, product: Product = multiply
) -> np.ndarray:
    """b for each row of `points`, in complex64. `weight` is λ."""
    n_users, n_antennas = channel.shape
    # The splitting's step is free. This rule was near the best from 4×8 to 16×128.
    gain = float(squared_norms(channel).sum()) / channel.size
    step = min(30 * (gain / weight) ** 0.5, 8) / gain
    spread = channel.conj().T @ np.linalg.inv(channel @ channel.conj().T + np.eye(n_users) / step)
    channel, spread, points = (part.astype(np.complex64) for part in (channel, spread, points))
    divisors = (step * weight + np.arange(1, 2 * n_antennas + 1)).astype(np.float32)
    b = c = np.zeros((len(points), n_antennas), np.complex64)
    for _ in range(ITERATIONS):
        reflected = 2 * b - c
        c = b + product(spread, points - product(channel, reflected))
        parts = c.view(np.float32)
        sums = np.cumsum(np.sort(np.abs(parts), axis=1)[:, ::-1], axis=1)
        height = (sums / divisors).max(axis=1, keepdims=True)
        b = np.minimum(np.maximum(parts, -height), height).view(np.complex64)
    return b


class SquidPlan(ClippedPlan):
    """Its samples have no level. The linear plan beneath only carries the measured gains."""

    _kept = PROBE

    def _choose_levels(self) -> np.ndarray:
        return np.ones(len(self.stack))

    def _unlimited_shares(self) -> float:
        return 1.0

    def _start(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        s = self.settings
        u = np.empty((*symbols.shape[:2], s.n_antennas), np.complex64)
        points = s.alphabets.points(symbols) * (s.amplitudes / s.amplitudes.max())
        weight = 2 * s.n_antennas * s.noise_var.sum(where=s.amplitudes > 0) / s.full_power
        for index, channel in enumerate(self.through):
            for start in range(0, len(u), step := _BATCH // s.n_antennas):
                part = slice(start, start + step), index
                u[part] = squid(channel, points[part], weight)
        signs = np.copysign(np.float32(s.peak), u.view(np.float32)).view(u.dtype)
        return signs, Totals(0, 0, 0, 0, 0)
