"""How each user's code blocks fill the symbols of one channel."""

import math

import numpy as np

from .._coding.ldpc import Ldpc
from .._symbols.constellations import Constellation


class Codewords:
    """`positions` symbols for each user, in as few equal blocks as 5G's largest size allows."""

    def __init__(self, alphabet: Constellation, positions: int, rate: float) -> None:
        self._alphabet, self._bits = alphabet, positions * alphabet.bits_per_symbol
        self._count = math.ceil(rate * self._bits / (8448 if rate > 1 / 4 else 3840))
        n = self._bits // self._count
        self.k = round(rate * n)
        if not 0 < self.k < n:
            raise ValueError(f"{n} bits are too few for a code of rate {rate:g}; raise symbols")
        self._code = Ldpc(self.k, n)
        # A fixed interleaver, which spreads each block over all tones and all bits of a symbol.
        order = np.random.RandomState(0).permutation(self._bits)
        self._places = order[: self._count * n].reshape(self._count, n)

    def draw(self, random: np.random.Generator, n_users: int) -> tuple[np.ndarray, np.ndarray]:
        """Messages, shape (users, blocks, k), and their symbols, shape (positions, users)."""
        messages = random.integers(0, 2, (n_users, self._count, self.k), np.uint8)
        bits = np.zeros((n_users, self._bits), np.uint8)
        bits[:, self._places] = self._code.encode(messages)
        return messages, np.ascontiguousarray(self._alphabet.from_bits(bits).T)

    def decode(self, samples: np.ndarray, variances: np.ndarray, fold: bool) -> np.ndarray:
        """The messages, from samples at unit gain and their variances, both (positions, users)."""
        llrs = self._alphabet._llrs(samples.T.ravel(), variances.T.ravel(), fold)
        return self._code.decode(llrs.reshape(-1, self._bits).take(self._places, axis=1))
