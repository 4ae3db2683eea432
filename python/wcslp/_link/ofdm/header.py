"""The OFDM frame's header, in both versions. docs/ofdm.md lists the fields.

Version 1 repeats its bits. Version 2 has an LDPC codeword in the same symbols, and for a weak user
goes on with that codeword in the payload's first symbols. Each step of `strength` doubles it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._coding.ldpc import Ldpc
from ..frames import header_fields, known_chips, qpsk_of, sealed, unsealed
from ..mcs import MCS
from .frame import PILOT_SPACING, SYMBOLS, OfdmFormat

STRONGEST = 3
_DOUBTED_BITS = 7
_FOLDS = 8  # beside the content
_FIXED_BYTES = 7  # of version 2: the frame number, two bytes of fields, and the CRC
# A tone of the header carries log2(1 + SNR / _GAP) bits, for the SNR of the sounding from all
# antennas together. At 4×4 on Rayleigh tones, 0.5 % of headers are lost just before a step up.
_GAP = 13


class Header(NamedTuple):
    number: int
    version: int
    content: int  # what the payload holds; an index into `packets.CONTENTS`
    n_symbols: int
    users: Sequence[int]  # 0 if not served; else the bits in a symbol, or in version 2, 1 + its MCS
    strength: int = 0
    folds: bool = False


class HeaderCode:
    def __init__(self, layout: OfdmFormat) -> None:
        f = self._layout = layout
        # Each tone has a beam of its own, so that no user sits in a null.
        shape = f.n_header << STRONGEST, len(f.tones), f.n_antennas
        self._beams = known_chips("ofdm header", math.prod(shape)).reshape(shape).astype("c8")
        self._places = np.arange(shortest := f.n_header * len(f.tones)) % f.header_length
        bits = 8 * (_FIXED_BYTES + f.n_users)
        self._codes = [Ldpc(bits, 2 * shortest << step) for step in range(STRONGEST + 1)]

    def strength_for(self, snr: float) -> int:
        """The least that reaches a user who hears the sounding at this SNR."""
        rate = math.log2(1 + snr / _GAP) / 2
        return sum(code.k > rate * code.n for code in self._codes[:-1])

    def tones(self, h: Header) -> np.ndarray:
        """Shape (symbols, used tones, antennas)."""
        kind, length = h.version << 4 | _FOLDS * h.folds | h.content, h.n_symbols // PILOT_SPACING
        if h.version == 1:
            pairs = zip(h.users[::2], [*h.users[1::2], 0], strict=False)
            fields = bytes([kind, length, len(h.users), *(high << 4 | low for high, low in pairs)])
            symbols = qpsk_of(sealed(h.number, fields))[self._places]
        else:
            bits = sealed(h.number, bytes([kind, length << 2 | h.strength, *h.users]))
            symbols = qpsk_of(self._codes[h.strength].encode(bits))
        symbols = symbols.reshape(-1, len(self._layout.tones), 1)
        return symbols.astype(np.complex64) * self._beams[: len(symbols)]

    def read(
        self, tones: np.ndarray, channel: np.ndarray, noise: float, likely: int
    ) -> Header | None:
        """From as many symbols as the strengths to try take, and the channel, (used tones,
        antennas). The `likely` version is tried first. None if no checksum holds."""
        gains = np.einsum("sta,ta->st", self._beams[: len(tones)], channel.astype(np.complex64))
        matched = (tones * gains.conj()).ravel() * (2 / (noise + 1e-30))
        first, second = (self._read_1, self._read_2)[:: 1 if likely == 1 else -1]
        return first(matched) or second(matched)

    def _read_1(self, matched: np.ndarray) -> Header | None:
        f, matched = self._layout, matched[: len(self._places)]
        sums = [np.bincount(self._places, part) for part in (matched.real, matched.imag)]
        if not (found := header_fields(symbols := sums[0] + 1j * sums[1])):
            # A user of a wide array hears the payload far better than the header, of which a few
            # bits fade. Guessing those weakens the checksum, so the known fields must agree too.
            found = header_fields(symbols, _DOUBTED_BITS)
            known = 1, f.n_symbols // PILOT_SPACING, f.n_users
            if not found or (found[1][0] >> 4, *found[1][1:3]) != known:
                return None
        number, (kind, length, n_users, *pairs) = found
        bits = [nibble for pair in pairs for nibble in divmod(pair, 16)][:n_users]
        header = Header(number, 1, kind % 16, length * PILOT_SPACING, bits)
        return header if kind >> 4 == 1 else None

    def _read_2(self, matched: np.ndarray) -> Header | None:
        llrs = (1j * matched.conj()).view(matched.real.dtype)  # as in `qpsk_of`
        tries = (code.decode(llrs[: code.n]) for code in self._codes if code.n <= len(llrs))
        for number, (kind, length, *users) in filter(None, map(unsealed, map(np.packbits, tries))):
            n_symbols, strength = (length >> 2) * PILOT_SPACING, length % 4
            fits = n_symbols in SYMBOLS and self._layout.spare(strength) <= n_symbols // 2
            if fits and max(users) <= len(MCS):
                version, folds = max(kind >> 4, 2), bool(kind & _FOLDS)
                return Header(number, version, kind % _FOLDS, n_symbols, users, strength, folds)
        return None
