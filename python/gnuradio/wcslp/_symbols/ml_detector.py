"""The detector block."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks

from .._runtime.block import BAD_INPUT, Buffers, Guarded, Pacer, segments
from .._runtime.messages import GAIN, NOISE_VAR, SETTING
from .._runtime.tunable import byte_constellation

_METHOD, _FOLD = pmt.intern("method"), pmt.intern("fold")


class ml_detector(Guarded, gr.interp_block):
    """One user's maximum-likelihood detector.

    It divides by the user's gain, which at small β is well below the target amplitude. The tags
    `gain` and `noise_var`, which the emulator and the frame receiver add, replace the parameters.
    It folds the points of "wc-vp" by itself when the precoder's `setting` tags reach it.

    Args:
        output: "symbols" gives one byte per symbol. "llr" gives one exact LLR per bit, most
            significant first and positive for 1, as GNU Radio's decoders take them.
        gain: the received amplitude of a unit symbol, until a tag gives it. It may be complex.
        noise_var: the variance of noise and interference for LLRs, until a tag gives it.
        fold: always folds, for points of "wc-vp" that come with no tags, as from a radio or a file.
    """

    def __init__(
        self,
        constellation: Any = "qpsk",
        output: str = "symbols",
        gain: complex = 1.0,
        noise_var: float = 1.0,
        *,
        fold: bool = False,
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
        self.set_fold(fold)
        self._told: bool | None = None  # whether the precoder's last tag asked for folding
        self._pacer = Pacer(0.1)

    def set_gain(self, gain: complex) -> None:
        with self._setter():
            _checks.number("the magnitude of gain", abs(gain), 0)
            self._gain = complex(gain)

    def set_noise_var(self, noise_var: float) -> None:
        with self._setter():
            self._noise_var = _checks.number("noise_var", noise_var, 0)

    def set_fold(self, fold: bool) -> None:
        with self._setter():
            self._fold = bool(self._alphabet._folding(fold))

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(input_items[0])
        samples, output = self._finite(input_items[0]), output_items[0].reshape(n, -1)
        tags = self._tags_with((GAIN, NOISE_VAR, SETTING), 0, first, n)
        for piece, here in segments(first, n, tags):
            for tag in here:
                self._apply(tag)
            output[piece] = self._detect(samples[piece].astype(complex))
        return output.size

    def _apply(self, tag: Any) -> None:
        try:
            if tag.key is GAIN:
                self.set_gain(pmt.to_complex(tag.value))
            elif tag.key is NOISE_VAR:
                self.set_noise_var(pmt.to_double(tag.value))
            elif pmt.is_dict(tag.value) and pmt.dict_has_key(tag.value, _METHOD):
                self._told = False  # should these points have no period
                self._told = bool(self._alphabet._folding(pmt.dict_has_key(tag.value, _FOLD)))
        except BAD_INPUT as error:
            self._complain("bad_tags", f"cannot follow the {tag.key} tag: {error}")

    def _detect(self, samples: np.ndarray) -> np.ndarray:
        inverse = 1 / self._gain if abs(self._gain) > 1e-30 else 0  # no signal, so no opinion
        samples *= inverse
        alphabet, fold = self._alphabet, self._fold or bool(self._told)
        unsure = not fold and self._told is None and self._pacer.due()
        if unsure and alphabet._square and alphabet._square.looks_folded(samples):
            self._complain("folded_input", "the input looks like that of wc-vp: set fold to True")
        if not self._soft:
            return alphabet._nearest(samples, fold)[:, None]
        variance = min(self._noise_var * abs(inverse) ** 2, 1e30) if inverse else np.inf
        return alphabet._llrs(samples, variance, fold)
