"""How far the LDPC decoder is from belief propagation, for docs/coding.md. Takes a minute.

Prints the Es/N0 at which each loses 10 % of its blocks: on QPSK, and last on 256QAM whose symbols
fade independently. The reference takes its graph from py3gpp, which scripts/setup installs.
"""

from collections.abc import Callable

import numpy as np
from py3gpp.nrDLSCHInfo import getZarray
from py3gpp.nrLDPCEncode import _lift_basegraph, _load_basegraph
from scipy.sparse import csr_matrix

import wcslp
from wcslp import Ldpc

Decoder = Callable[[np.ndarray], np.ndarray]

# k, n, and an Es/N0 in dB at which most blocks are lost
CODES = [(4224, 8448, 0.8), (6336, 8448, 3.8), (1000, 5000, -4.2), (200, 1000, -4.2)]
CODES += [(256, 512, 1.0), (400, 480, 5.0)]


def propagate(code: Ldpc, llrs: np.ndarray, iterations: int = 20) -> np.ndarray:
    """Plain belief propagation by the tanh rule, with all checks at once: (blocks, n) to k bits."""
    z, k = code.lifting_size, code.k
    shifts = next(index for index, sizes in enumerate(getZarray()) if z in sizes)
    checks = _lift_basegraph(_load_basegraph(shifts, code.base_graph), z)
    first_parity = checks.shape[1] - checks.shape[0]
    places = np.resize(np.r_[2 * z : k, first_parity : checks.shape[1]], code.n)
    rows, columns = checks[: max(places.max() + 1 - first_parity, 4 * z)].nonzero()
    by_row, by_column = (
        csr_matrix((np.ones(len(index), np.float32), (index, np.arange(len(index)))))
        for index in (rows, columns)
    )
    given = np.zeros((by_column.shape[0], len(llrs)), np.float32)  # positive means 0
    np.add.at(given, places, -llrs.T)
    given[k:first_parity] = 50
    answers = np.zeros((len(rows), len(llrs)), np.float32)
    for _ in range(iterations):
        told = np.tanh(((given + by_column @ answers)[columns] - answers) / 2)
        logs, negative = np.log(np.abs(told) + 1e-12), (told < 0).astype(np.float32)
        others = np.minimum(np.exp((by_row @ logs)[rows] - logs), 1 - 1e-6)
        odd = ((by_row @ negative)[rows] - negative).astype(np.int8) & 1
        answers = np.arctanh(others) * (2 - 4 * odd)
    return ((given + by_column @ answers)[:k] < 0).T


def lost(code: Ldpc, decode: Decoder, snr_db: float, blocks: int, fading: bool = False) -> float:
    """The share of blocks with an error. Every call sees the same bits and the same noise."""
    random, qam = np.random.default_rng(0), wcslp.constellation("256qam" if fading else "qpsk")
    bits = random.integers(0, 2, (blocks, code.k), np.uint8)
    sent = qam.points[qam.from_bits(code.encode(bits))]
    variances = 10 ** (-snr_db / 10) / (random.exponential(size=sent.shape) if fading else 1)
    noise = np.sqrt(variances / 2) * random.normal(
        size=(blocks, code.n // qam.bits_per_symbol * 2)
    ).view(complex)
    return float(np.mean((decode(qam.llrs(sent + noise, variances)) != bits).any(axis=1)))


def threshold(code: Ldpc, decode: Decoder, snr_db: float, fading: bool) -> float:
    step, blocks = (0.1, 200) if code.k > 2000 else (0.2, 400_000 // code.k)
    before = lost(code, decode, snr_db, blocks, fading)
    while (after := lost(code, decode, snr_db + step, blocks, fading)) > 0.1:
        snr_db, before = snr_db + step, after
    return snr_db + step * np.log(before / 0.1) / np.log(before / max(after, 0.5 / blocks))


def compare(k: int, n: int, snr_db: float, fading: bool = False) -> None:
    code = Ldpc(k, n)
    ours = threshold(code, code.decode, snr_db, fading)
    plain = threshold(code, lambda llrs: propagate(code, llrs), ours - 0.02, fading)
    print(f"({k}, {n}), {fading=}: ours {ours:.2f} dB, plain {plain:.2f} dB", flush=True)


if __name__ == "__main__":
    for case in CODES:
        compare(*case)
    compare(1000, 2000, 15.0, fading=True)
