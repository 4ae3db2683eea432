"""The frame format, version 1. docs/single-carrier.md draws it."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._parameters import parameter
from ..frames import (
    FrameParameters,
    Layout,
    header_fields,
    known_bytes,
    known_chips,
    qpsk_of,
    round_up,
    sealed,
)
from ..pulse import HALF_SPAN

BEAMS = 4
CHIPS = 32  # of the preamble, on each beam
_QUIET = 64
_PILOT_SPACING = 16


def _orthogonal(label: str, length: int, count: int) -> np.ndarray:
    """Shape (length, count), with columns that are orthogonal over every `count` rows."""
    cover = np.exp(2j * np.pi * np.outer(np.arange(length), np.arange(count)) / count)
    return known_chips(label, length)[:, None] * cover


@dataclass
class SingleCarrierParameters(FrameParameters):
    payload_length: int = parameter(2048, within=(256, 16384), fixed=True)
    """The symbols for each user in a frame."""
    samples_per_symbol: int = parameter(2, within=(2, 16), fixed=True)
    """The samples in a symbol."""
    rolloff: float = parameter(0.35, within=(0.2, 1), fixed=True)
    """The roll-off of the root-raised-cosine pulse."""


class FrameFormat(Layout):
    """guard | preamble | sounding | header | quiet | pilots among payload | guard.

    Positions count symbols from the first of the preamble. The guards hold the pulses' tails, so
    frames do not overlap and each can be scaled, or sent as a burst, by itself.
    """

    def __init__(self, n_users: int, n_antennas: int, *frame: Any, **named: Any) -> None:
        """The other arguments are those of `SingleCarrierParameters`."""
        self.n_users, self.n_antennas = _checks.size(n_users, n_antennas)
        p = SingleCarrierParameters(*frame, **named)
        self.payload_length, self.samples_per_symbol = p.payload_length, p.samples_per_symbol
        self.rolloff = p.rolloff

        # Before there is any channel knowledge, a user may sit in the null of any one beam, but
        # not of four that are orthogonal over each four antennas.
        antennas = np.arange(n_antennas)
        turns = known_chips("beams", 64 * BEAMS).reshape(-1, BEAMS)[antennas // BEAMS]
        self.beams = (turns * 1j ** np.outer(antennas, np.arange(BEAMS))).T  # [beam, antenna]
        self.chips = known_chips("preamble", BEAMS * CHIPS).reshape(BEAMS, CHIPS)
        self.sounding_pilots = _orthogonal("sounding", 2 * round_up(64, n_antennas), n_antennas)
        n_pilots = round_up(p.payload_length // _PILOT_SPACING + 1, n_users)
        self.user_pilots = _orthogonal("pilots", n_pilots, n_users)
        self.pilots = self.user_pilots.T[..., None]
        self.band_edge = (1 + p.rolloff) / (2 * p.samples_per_symbol)
        self.gap_length = (_QUIET - 2 * HALF_SPAN) * p.samples_per_symbol

        self._mask_bytes = -(-n_users // 8)
        self._whitening = known_bytes("header", BEAMS * 4 * (5 + self._mask_bytes)) % 4
        lengths = BEAMS * CHIPS, len(self.sounding_pilots), len(self._whitening), _QUIET
        ends = list(itertools.accumulate([*lengths, n_pilots + p.payload_length]))
        self.preamble, self.sounding, self.header, self.quiet, self.body = (
            np.arange(start, end) for start, end in zip([0, *ends], ends, strict=False)
        )
        self.sounding_length = len(self.sounding)
        self.is_pilot = np.zeros(len(self.body), bool)
        self.is_pilot[np.rint(np.linspace(0, len(self.body) - 1, n_pilots)).astype(int)] = True
        self.n_symbols = ends[-1] + 2 * HALF_SPAN
        self.overhead = 1 - p.payload_length / self.n_symbols
        self.n_samples = self.n_symbols * p.samples_per_symbol

    def head(self, number: int, served: list[int]) -> np.ndarray:
        """Preamble, sounding and header at unit amplitude, shape (symbols, antennas)."""
        mask = sum(1 << user for user in served).to_bytes(self._mask_bytes, "big")
        header = qpsk_of(sealed(number, mask)) * 1j ** self._whitening.reshape(BEAMS, -1)
        preamble, header = (
            (part[:, :, None] * self.beams[:, None]).reshape(-1, self.n_antennas)
            for part in (self.chips, header)
        )
        return np.vstack([preamble, self.sounding_pilots, header])

    def read_header(self, symbols: np.ndarray, row: np.ndarray) -> tuple[int, list[int]] | None:
        """The frame number and the users served, or None if the checksum fails."""
        copies = (symbols * (-1j) ** self._whitening).reshape(BEAMS, -1)
        gains = (self.beams * row).sum(axis=1, keepdims=True)
        if not (header := header_fields((copies * gains.conj()).sum(axis=0))):
            return None
        mask = int.from_bytes(header[1], "big")
        return header[0], [user for user in range(self.n_users) if mask >> user & 1]
