"""The LDPC code of 5G NR."""

import bisect
import functools
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._simd import kernel, simd_path

LARGEST_K = {1: 8448, 2: 3840}  # by base graph
LARGEST_N = 1 << 20
ITERATIONS, MOST_ITERATIONS = 20, 1000
# Each lifting size, in rising order, with the index of its set of shifts (table 5.3.2-1).
_SIZES = sorted(
    (base << power, index)
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
)


class Ldpc:
    """One code block of 5G NR's LDPC code (3GPP TS 38.212), from k bits to n.

    The block is rate-matched with redundancy version 0, and has no CRC and no interleaver. Below
    the base graph's own rate, about 1/3 or 1/5, bits are repeated. A code is cheap to make, never
    changes, and may be shared among threads.

    Args:
        k: the information bits in a block, from 1 to 8448.
        n: the bits that are sent for them. The highest rate is about 0.95.
        base_graph: 1 or 2. By default it is the one that the standard takes for this size and rate.

    Attributes:
        k, n, base_graph: as above.
        lifting_size: the standard's Z.
    """

    def __init__(self, k: int, n: int, *, base_graph: int | None = None) -> None:
        self.k = k = _checks.integer("k", k, 1, LARGEST_K[1])
        self.n = n = _checks.integer("n", n, k + 1, LARGEST_N)
        if base_graph is None:  # section 7.2.2
            short = k <= 292 or (k <= 3824 and k <= 0.67 * n)
            base_graph = 2 if short or (k <= LARGEST_K[2] and 4 * k <= n) else 1
        self.base_graph = graph = _checks.integer("base_graph", base_graph, 1, 2)
        _checks.integer(f"k on base graph {graph}", k, 1, LARGEST_K[graph])
        # Section 5.2.2
        columns = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
        self.lifting_size, shifts = _SIZES[bisect.bisect_left(_SIZES, (k / columns, 0))]
        given = _edges(graph, shifts), self.lifting_size, k, n
        self._graph = functools.cache(lambda path: kernel(path).Graph(*given))
        self._encode = self._graph(simd_path()).encode  # any path will do
        # The first 2 Z bits are never sent, and too little parity cannot bring them back.
        if n - k < 2 * self.lifting_size + 8 and not self.decode_checked(np.full(n, -np.inf))[1]:
            raise ValueError(f"n = {n} leaves too little parity to decode k = {k} bits; raise n")

    def __repr__(self) -> str:
        return f"wcslp.Ldpc({self.k}, {self.n}, base_graph={self.base_graph})"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Ldpc, base_graph=self.base_graph), (self.k, self.n)

    def encode(self, bits: Any) -> np.ndarray:
        """Codewords for 0s and 1s: shape (..., k) to uint8 of shape (..., n)."""
        given = np.asarray(bits)
        if given.dtype != bool and (given.dtype != np.uint8 or given.max(initial=0) > 1):
            given = _checks.indices("bits", given, 2)
        return self._encode(_blocks("bits", given, "k", self.k)).reshape(*given.shape[:-1], self.n)

    def decode(self, llrs: Any, *, iterations: int = ITERATIONS) -> np.ndarray:
        """The information bits: shape (..., n) to uint8 of shape (..., k).

        LLRs are log P(1) / P(0), as from `Constellation.llrs`. Infinity marks a known bit, and 0 or
        NaN a lost one. A block stops when it has become a codeword, or after `iterations`.
        """
        return self.decode_checked(llrs, iterations=iterations)[0]

    def decode_checked(
        self, llrs: Any, *, iterations: int = ITERATIONS
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `decode`, and for each block whether it became a codeword: bool, shape (...).

        A short block can become a wrong codeword, so data that matters still needs a CRC.
        """
        given = _checks.numbers_of("llrs", llrs)
        if given.dtype.kind in "cu":
            raise TypeError(f"llrs must be real numbers with a sign, got type {given.dtype}")
        with np.errstate(over="ignore"):
            blocks = _blocks("llrs", given.astype(np.float32, copy=False), "n", self.n)
        iterations = _checks.integer("iterations", iterations, 1, MOST_ITERATIONS)
        # Columns that fit in half of an AVX-512 register ran a third faster without it.
        path = simd_path().replace("avx512", "avx2") if self.lifting_size <= 32 else simd_path()
        bits, found = self._graph(path).decode(blocks, iterations)
        return bits.reshape(*given.shape[:-1], self.k), found.reshape(given.shape[:-1])


def _blocks(name: str, array: np.ndarray, letter: str, length: int) -> np.ndarray:
    if array.shape[-1:] != (length,):
        raise ValueError(
            f"the last axis of {name} must have length {letter} = {length}, got shape {array.shape}"
        )
    return array.reshape(-1, length)


@functools.cache
def _edges(graph: int, shifts: int) -> np.ndarray:
    """The row, column and shift of each edge of a base graph, for one set of lifting sizes."""
    lines = Path(__file__).with_name("base_graphs.txt").read_text().splitlines()
    rows = (line.split()[1:] for line in lines if line.startswith(str(graph)))
    edges = ((row, *edge.split(":")) for row, *listed in rows for edge in listed)
    return np.array([(int(r), int(c), int(s.split(",")[shifts])) for r, c, s in edges], np.int32)
