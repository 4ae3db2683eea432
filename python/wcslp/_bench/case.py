"""The benchmark's problems."""

import itertools
import math
from argparse import Namespace
from typing import NamedTuple

import numpy as np

from .._channels.fading import complex_normal
from .._symbols.constellations import constellation

CHANNEL_LIFE = 500  # vectors, where the channel changes
_SIZES = [(2, 2), (4, 4), (8, 8), (16, 16), (8, 64), (32, 64)]


class Case(NamedTuple):
    size: tuple[int, int]
    constellation: str = "qpsk"
    beta: float = 10.0

    def __str__(self) -> str:
        return "{}×{} {} β={:g}".format(*self.size, self.constellation, self.beta)

    def channels(self, n: int, dtype: type = complex) -> np.ndarray:
        return complex_normal(np.random.default_rng(0), (n, *self.size)).astype(dtype, copy=False)

    def symbols(self, *counts: int) -> np.ndarray:
        order = constellation(self.constellation).order
        return np.random.default_rng(1).integers(0, order, (*counts, self.size[0]), np.uint8)

    def points(self, *counts: int) -> np.ndarray:
        return constellation(self.constellation).points[self.symbols(*counts)]


def flat_cases(options: Namespace) -> list[Case]:
    if not options.full:
        return list(map(Case, options.sizes or [(8, 8), (4, 4)]))
    axes = options.sizes or _SIZES, ("qpsk", "8psk", "16qam"), (1, 10, math.inf)
    return list(itertools.starmap(Case, itertools.product(*axes)))
