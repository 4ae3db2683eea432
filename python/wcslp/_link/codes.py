"""From a frame's bytes to its symbols and back, in LDPC blocks or a convolutional code."""

import ctypes
import functools
from fractions import Fraction
from typing import Any

import numpy as np

from .._coding.ldpc import LARGEST_K, Ldpc
from .._symbols.constellations import Constellation, constellation
from .frames import CRC_HOLDS, crc_of, known_bytes
from .mcs import CONSTELLATIONS, MCS, RATES, lowest_mcs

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


class BlockCodec:
    """Equal LDPC blocks follow one another in a user's payload, each with a CRC-16. So each spans
    all tones, and a burst spoils one or two. As in 5G, the data takes a symbol's safest bits."""

    def __init__(self, mcs: int, user: int, n_symbols: int) -> None:
        _, bits, rate = MCS[mcs]
        # Base graph 1 only repeats bits below a rate of 1/3, and QPSK would get just one block.
        largest = LARGEST_K[2 if rate < 1 / 3 or bits == 2 else 1]
        self.blocks = -(-int(n_symbols * bits * rate) // largest)
        self._length, self._each = n_symbols, n_symbols // self.blocks
        self._size = int(self._each * bits * rate) // 8 - len(CRC_HOLDS)  # bytes of data in a block
        self.capacity = self.blocks * self._size
        self._code = _ldpc(8 * (self._size + len(CRC_HOLDS)), self._each * bits)
        # The codeword's parts take these bits of the symbols, where 0 is the most significant.
        self._order = np.arange(bits).reshape(2, -1).T.ravel()
        self._values = (1 << bits - 1 - self._order[:, None]).astype("u2" if bits > 8 else "u1")
        self._scrambler = known_bytes(f"scrambler {user}", self._size)

    def _words(self, data: bytes) -> np.ndarray:
        """Shape (blocks, bits in a symbol, symbols)."""
        blocks = np.frombuffer(data, np.uint8).reshape(-1, self._size) ^ self._scrambler
        message = np.frombuffer(b"".join([b.tobytes() + crc_of(b) for b in blocks]), np.uint8)
        words = self._code._encode(np.unpackbits(message).reshape(len(blocks), -1))
        return words.reshape(len(blocks), -1, self._each)

    def encode(self, data: bytes) -> np.ndarray:
        symbols = np.bitwise_or.reduce(self._words(data) * self._values, axis=1).ravel()
        return np.concatenate([symbols, symbols[: self._length - len(symbols)]])

    def decode(self, llrs: np.ndarray) -> tuple[bytes, int, tuple[int, int]]:
        """The data, with zeros for the blocks that failed; how many did; and the bits and bit
        errors before decoding, in the first that did not."""
        symbols = llrs.reshape(self._length, -1)[: self.blocks * self._each]
        soft = symbols.reshape(self.blocks, self._each, -1).swapaxes(1, 2)[:, self._order]
        blocks = np.packbits(self._code.decode(soft.reshape(self.blocks, -1)), axis=1)
        good = [crc_of(block) == CRC_HOLDS for block in blocks]
        data = (blocks[:, : self._size] ^ self._scrambler) * np.array(good)[:, None]
        counts = 0, 0
        if any(good):
            wrong = self._words(data[first := good.index(True)].tobytes()) != (soft[first] > 0)
            counts = wrong.size, int(np.count_nonzero(wrong))
        return data.tobytes(), good.count(False), counts


_ldpc = functools.lru_cache(512)(Ldpc)
block_codec = functools.lru_cache(1024)(BlockCodec)


def mcs_of(code: str, alphabet: Constellation) -> int:
    """The index in `MCS` that is nearest to a name such as "ldpc-3/4"."""
    if not any(np.array_equal(alphabet.points, constellation(n).points) for n in CONSTELLATIONS):
        raise ValueError(
            f"{code} needs one of the constellations {', '.join(CONSTELLATIONS)}, as the frame's "
            f"header can name no other; got {alphabet._name or f'{alphabet.order} other points'}"
        )
    misses = np.abs(np.subtract(RATES, float(Fraction(code.removeprefix("ldpc-")))))
    return lowest_mcs(alphabet.bits_per_symbol) + int(misses.argmin())


def _work(coder: Any, given: np.ndarray) -> np.ndarray:
    """Runs a coder as its block would. Its own asynchronous blocks queue without bound."""
    made = np.zeros(coder.get_output_size(), np.uint8)
    coder.generic_work(*(_new_capsule(a.ctypes.data, None, None) for a in (given, made)))
    return made
