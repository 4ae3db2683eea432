"""The detector block."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks
from wcslp._symbols.detection import llrs, nearest

from .._runtime.block import Buffers, Guarded, segments
from .._runtime.messages import GAIN, NOISE_VAR
from .._runtime.tunable import byte_constellation


class ml_detector(Guarded, gr.interp_block):
    """One user's maximum-likelihood detector.

    It divides by the user's gain, which at small β is well below the target amplitude. The tags
    `gain` and `noise_var`, which the emulator and the frame receiver add, replace the parameters.

    Args:
        output: "symbols" gives one byte per symbol. "llr" gives one exact LLR per bit, most
            significant first and positive for 1, as GNU Radio's decoders take them.
        gain: the received amplitude of a unit symbol, until a tag gives it. It may be complex.
        noise_var: the variance of noise and interference for LLRs, until a tag gives it.
    """

    def __init__(
        self,
        constellation: Any = "qpsk",
        output: str = "symbols",
        gain: complex = 1.0,
        noise_var: float = 1.0,
    ) -> None:
        self._alphabet = byte_constellation(constellation)
        self._soft = _checks.choice("output", output, ("symbols", "llr")) == "llr"
        self._outputs_per_input = self._alphabet.bits_per_symbol if self._soft else 1
        out_type = np.float32 if self._soft else np.uint8
        super().__init__("wcslp_ml_detector", [np.complex64], [out_type], self._outputs_per_input)
        self.set_relative_rate(self._outputs_per_input, 1)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.set_gain(gain)
        self.set_noise_var(noise_var)

    def set_gain(self, gain: complex) -> None:
        with self._setter():
            _checks.number("the magnitude of gain", abs(gain), 0)
            self._gain = complex(gain)

    def set_noise_var(self, noise_var: float) -> None:
        with self._setter():
            self._noise_var = _checks.number("noise_var", noise_var, 0)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(input_items[0])
        scaled = self._finite(input_items[0]).astype(complex)
        output = output_items[0].reshape(n, -1)
        tags = self._tags_with((GAIN, NOISE_VAR), 0, first, n)
        for piece, here in segments(first, n, tags):
            for tag in here:
                try:
                    if pmt.eq(tag.key, GAIN):
                        self.set_gain(pmt.to_complex(tag.value))
                    else:
                        self.set_noise_var(pmt.to_double(tag.value))
                except (ValueError, TypeError, RuntimeError):
                    self._complain("bad_tags", f"the {tag.key} tag must be a number")
            inverse = 1 / self._gain if abs(self._gain) > 1e-30 else 0  # no signal, so no opinion
            scaled[piece] *= inverse
            if self._soft:
                variance = self._noise_var * abs(inverse) ** 2 if inverse else np.inf
                output[piece] = llrs(scaled[piece], self._alphabet.points, variance)
        if not self._soft:
            output[:, 0] = nearest(scaled, self._alphabet.points)
        return output.size
