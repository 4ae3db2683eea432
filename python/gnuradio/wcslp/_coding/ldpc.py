"""The LDPC encoder and decoder blocks."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import Ldpc, _checks
from wcslp._coding.ldpc import ITERATIONS, MOST_ITERATIONS

from .._runtime.block import BasicBlock, Buffers

_FAILED = pmt.intern("ldpc_failed")


class _Coder(BasicBlock):
    """Turns each whole block of its input into a block of bits."""

    def __init__(self, name: str, in_type: Any, taken: int, made: int) -> None:
        super().__init__(name, [in_type], [np.uint8])
        self._taken, self._made = taken, made
        self.set_output_multiple(made)
        self.set_relative_rate(made, taken)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)

    def _convert(self, blocks: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._taken]

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        count = min(len(input_items[0]) // self._taken, len(output_items[0]) // self._made)
        blocks = input_items[0][: count * self._taken].reshape(count, self._taken)
        output_items[0][: count * self._made] = self._convert(blocks).ravel()
        self.consume_each(blocks.size)
        return count * self._made


class ldpc_encoder(_Coder):
    """Encodes each k bits into n with the LDPC code of 5G NR, as `wcslp.Ldpc` does.

    Both streams hold one bit in each byte. GNU Radio's Pack K Bits turns the output into symbols
    for the precoder. A stream's last bits are not sent unless they fill a block.

    Args:
        k: the information bits in a block, up to 8448.
        n: the bits that are sent for them.
    """

    def __init__(self, k: int = 1000, n: int = 2000) -> None:
        self._code = Ldpc(k, n)
        super().__init__("wcslp_ldpc_encoder", np.uint8, self._code.k, self._code.n)

    def _convert(self, blocks: np.ndarray) -> np.ndarray:
        if wrong := np.count_nonzero(blocks > 1):
            text = "input must be one bit in each byte, as from Unpack K Bits; using the lowest"
            self._complain("bad_bits", text, wrong)
        return self._code.encode(blocks & 1)


class ldpc_decoder(_Coder):
    """Decodes each n LLRs into k bits, one in each byte, as `wcslp.Ldpc` does.

    LLRs are positive for 1, as `ml_detector` gives them, and the stream must start with a block's
    first. A block that did not become a codeword still goes out, with the tag `ldpc_failed` on its
    first bit. Its method `stats()` gives the counts `blocks` and `failed_blocks`.

    Args:
        k, n: the same as in the encoder.
        iterations: the most that a block may take. It stops as soon as it is a codeword.
    """

    def __init__(self, k: int = 1000, n: int = 2000, *, iterations: int = ITERATIONS) -> None:
        self._code = Ldpc(k, n)
        super().__init__("wcslp_ldpc_decoder", np.float32, self._code.n, self._code.k)
        self._iterations = _checks.integer("iterations", iterations, 1, MOST_ITERATIONS)
        self._blocks = self._failed = 0

    def stats(self) -> dict[str, int]:
        """How many blocks it has decoded, and how many of them failed."""
        return {"blocks": self._blocks, "failed_blocks": self._failed}

    def _convert(self, blocks: np.ndarray) -> np.ndarray:
        bits, found = self._code.decode_checked(blocks, iterations=self._iterations)
        for index in map(int, np.flatnonzero(~found)):
            self.add_item_tag(0, self.nitems_written(0) + index * self._made, _FAILED, pmt.PMT_T)
            self._failed += 1
        self._blocks += len(blocks)
        return bits
