"""The LDPC decoder's rate on one core, beside GNU Radio's Viterbi decoder."""

import time
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

from ..._bench.timing import seconds_of
from ..._coding.ldpc import Ldpc
from .speed import one_core

# k, n, and the Es/N0 in dB on QPSK at which 10 % of blocks are lost, from studies/coding.py.
_CODES = (4224, 8448, 0.86), (6336, 8448, 3.95), (256, 512, 1.44), (1000, 5000, -3.98)
_BITS = 1 << 20  # of information, in each turn
_VITERBI_BLOCK = 4096


def measure(repeats: int) -> list[dict[str, Any]]:
    """Information bits a second, 1 dB above each code's threshold."""
    with one_core():
        return [_case(Ldpc(k, n), threshold + 1, repeats) for k, n, threshold in _CODES]


def _case(code: Ldpc, snr_db: float, repeats: int) -> dict[str, Any]:
    random, snr = np.random.default_rng(0), 10 ** (snr_db / 10)
    bits = random.integers(0, 2, (_BITS // code.k, code.k), np.uint8)
    noise = random.normal(0, 2 * snr**0.5, (len(bits), code.n))
    llrs = (2 * snr * (2.0 * code.encode(bits) - 1) + noise).astype(np.float32)
    viterbi = _viterbi_seconds(repeats)
    decoding, encoding = seconds_of([lambda: code.decode(llrs), lambda: code.encode(bits)], repeats)
    return {
        "case": f"({code.k}, {code.n}) at {snr_db:.1f} dB",
        "rate": bits.size / decoding,
        "viterbi": _BITS / viterbi,
        "times_viterbi": bits.size / decoding * viterbi / _BITS,
        "encoder": bits.size / encoding,
        "lost": float((code.decode(llrs) != bits).any(axis=1).mean()),
    }


def _viterbi_seconds(repeats: int) -> float:
    """For K = 7 at rate 1/2. It does the same work whatever its input."""
    coder = fec.cc_decoder.make(_VITERBI_BLOCK, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    soft = np.random.default_rng(0).integers(0, 256, coder.get_input_size()).tolist()
    top, source = gr.top_block(), blocks.vector_source_b(soft, True)
    head, decoder = blocks.head(1, repeats * _BITS), fec.decoder(coder, 1, 1)
    top.connect(source, decoder, head, blocks.null_sink(1))
    began = time.perf_counter()
    top.run()
    return (time.perf_counter() - began) / repeats
