"""From a frame's bytes to its symbols and back, through GNU Radio's convolutional code."""

import ctypes
from typing import Any

import numpy as np

from .._symbols.constellations import Constellation
from .frames import known_bytes

# Which of the rate-1/2 code's bits are sent, as in IEEE 802.11.
_PUNCTURING = {"conv-1/2": (1, 1), "conv-2/3": (1, 1, 1, 0), "conv-3/4": (1, 1, 1, 0, 0, 1)}
_CODE = 7, 2, [109, 79]  # constraint length, outputs, polynomials
_TAIL = 6
# The decoder takes ±127, and keeps only the upper bits. Its errors come from bits with small LLRs,
# so the scale is fixed and large ones are clipped. Of 6 to 32, the scales 10 to 16 left the fewest
# errors, from QPSK to 64QAM and on even and uneven tones.
_LLR_SCALE = 14

_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


class Codec:
    """One codeword fills a user's payload. It is interleaved, so that a weak tone's errors are
    spread, and scrambled, so that padding and repeated bytes make no peaks."""

    def __init__(self, code: str, user: int, alphabet: Constellation, n_symbols: int) -> None:
        if alphabet.order != 1 << alphabet.bits_per_symbol:
            raise ValueError(f"packets need a power of two of points, got {alphabet.order}")
        self._alphabet, n = alphabet, n_symbols * alphabet.bits_per_symbol
        self._scrambler = known_bytes(f"scrambler {user}", n) & 1
        self._encoder = self._decoder = None
        if code == "none":
            self.capacity, self._places = n // 8, np.arange(n) % (n // 8 * 8)
            return
        from gnuradio import fec

        sent = np.flatnonzero(np.resize(_PUNCTURING[code], 2 * n))[:n]
        self.capacity = ((int(sent[-1]) + 1) // 2 - _TAIL) // 8  # bytes
        order = np.argsort(known_bytes("interleaver", 8 * n).view(">u8"), kind="stable")
        bits = 8 * self.capacity
        self._places = np.resize(sent[sent < 2 * (bits + _TAIL)], n)[order]  # in the codeword
        self._encoder = fec.cc_encoder_make(bits, *_CODE, 0, fec.CC_TERMINATED, False)
        self._decoder = fec.cc_decoder.make(bits, *_CODE, 0, -1, fec.CC_TERMINATED, False)

    def air_bits(self, data: bytes) -> np.ndarray:
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        if self._encoder:
            bits = _work(self._encoder, bits)
        return bits[self._places] ^ self._scrambler

    def encode(self, data: bytes) -> np.ndarray:
        return self._alphabet.from_bits(self.air_bits(data))

    def decode(self, llrs: np.ndarray) -> bytes:
        length = self._decoder.get_input_size() if self._decoder else 8 * self.capacity
        soft = np.bincount(self._places, np.where(self._scrambler, -llrs, llrs), length)
        if not self._decoder:
            return np.packbits(soft > 0).tobytes()
        steps = np.clip(128 + _LLR_SCALE * soft, 0, 255).astype("u1")
        return np.packbits(_work(self._decoder, steps)).tobytes()

    @property
    def corrects(self) -> bool:
        return self._decoder is not None


def _work(coder: Any, given: np.ndarray) -> np.ndarray:
    """Runs a coder as its block would. Its own asynchronous blocks queue without bound."""
    made = np.zeros(coder.get_output_size(), np.uint8)
    coder.generic_work(*(_new_capsule(a.ctypes.data, None, None) for a in (given, made)))
    return made
