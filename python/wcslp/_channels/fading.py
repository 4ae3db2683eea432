"""Seeded random channels."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _kernel


def complex_normal(random: Any, shape: tuple[int, ...], rms: float = 1.0) -> np.ndarray:
    """CN(0, rms²) in complex64. Drawing in pieces along the first axis gives the same values."""
    bits, parts = random.bit_generator.capsule, (*shape[:-1], 2 * shape[-1])
    return _kernel.normal32(bits, parts, 0, rms * 0.5**0.5, None).view("c8")


def rayleigh(
    random: np.random.Generator, shape: tuple[int, ...], correlation: float = 0.0
) -> Iterator[np.ndarray]:
    """Unit-power Rayleigh channels, each correlated with the one before (Gauss–Markov)."""
    channel = None
    while True:
        for drawn in complex_normal(random, (max(4096 // math.prod(shape), 1), *shape)):
            if correlation and channel is not None:
                drawn = correlation * channel + (1 - correlation**2) ** 0.5 * drawn
            yield (channel := drawn)


def estimate(random: np.random.Generator, channel: np.ndarray, error_var: float) -> np.ndarray:
    """The channel plus independent CN(0, error_var) on each entry."""
    return channel + error_var**0.5 * complex_normal(random, channel.shape)
