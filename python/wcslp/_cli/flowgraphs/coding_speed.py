"""The LDPC decoder's rate, beside GNU Radio's Viterbi decoder."""

from typing import Any

import numpy as np
from gnuradio import fec

from ..._bench.timing import seconds_of
from ..._coding.ldpc import Ldpc
from ..._link.codes import _work

# k, n, and the Es/N0 in dB on QPSK at which 10 % of blocks are lost, from studies/coding.py.
_CODES = (4224, 8448, 0.86), (6336, 8448, 3.95), (256, 512, 1.44), (1000, 5000, -3.98)
_BITS = 1 << 20  # of information, in each turn
_VITERBI_BLOCK = 16384


def measure(repeats: int) -> list[dict[str, Any]]:
    """Information bits a second, 1 dB above each code's threshold."""
    return [_case(Ldpc(k, n), threshold + 1, repeats) for k, n, threshold in _CODES]


def _case(code: Ldpc, snr_db: float, repeats: int) -> dict[str, Any]:
    random, snr = np.random.default_rng(0), 10 ** (snr_db / 10)
    bits = random.integers(0, 2, (_BITS // code.k, code.k), np.uint8)
    noise = random.normal(0, 2 * snr**0.5, (len(bits), code.n))
    llrs = (2 * snr * (2.0 * code.encode(bits) - 1) + noise).astype(np.float32)
    # K = 7 at rate 1/2, with no scheduler in its way. It does the same work whatever its input.
    rival = fec.cc_decoder.make(_VITERBI_BLOCK, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    soft = random.integers(0, 256, (_BITS // _VITERBI_BLOCK, rival.get_input_size()), np.uint8)
    jobs: list[Any] = [lambda: [_work(rival, block) for block in soft]]
    jobs += [lambda: code.decode(llrs), lambda: code.encode(bits)]
    viterbi, decoder, encoder = [_BITS, bits.size, bits.size] / seconds_of(jobs, repeats)
    return {
        "case": f"({code.k}, {code.n}) at {snr_db:.1f} dB",
        "rate": decoder,
        "viterbi": viterbi,
        "times_viterbi": decoder / viterbi,
        "encoder": encoder,
        "lost": float((code.decode(llrs) != bits).any(axis=1).mean()),
    }
