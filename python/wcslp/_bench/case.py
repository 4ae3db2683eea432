"""A benchmark problem."""

from dataclasses import dataclass

import numpy as np

from .._channels.fading import complex_normal
from .._symbols.constellations import Constellation, constellation

CHANNEL_LIFE = 500  # vectors, where the channel changes


@dataclass(frozen=True)
class Case:
    n_users: int = 8
    n_antennas: int = 8
    constellation: str = "qpsk"
    beta: float = 10.0

    def __str__(self) -> str:
        return f"{self.n_users}×{self.n_antennas} {self.constellation} β={self.beta:g}"

    @property
    def alphabet(self) -> Constellation:
        return constellation(self.constellation)

    def channels(self, n: int, dtype: type = complex) -> np.ndarray:
        shape = n, self.n_users, self.n_antennas
        return complex_normal(np.random.default_rng(0), shape).astype(dtype, copy=False)

    def symbols(self, n: int) -> np.ndarray:
        return np.random.default_rng(1).integers(
            0, self.alphabet.order, (n, self.n_users), np.uint8
        )
