"""What the LDPC code carries at a given SINR, from the bit-wise mutual information.

A code block that is spread over uneven tones decodes when their mean information is what a flat
channel would give at the block's threshold. So one curve for each constellation is all the model.
"""

import functools
import math

import numpy as np

from ..._symbols.constellations import Constellation, constellation
from ..._symbols.detection import labels
from ..mcs import CONSTELLATIONS, MCS, RATES

_GRID = np.arange(-20, 50.1, 0.5)  # dB
_LONG_BLOCK = 6000  # information bits
_BITS, _RATES = np.array([each[1:] for each in MCS]).T.reshape(2, -1, len(RATES))


class RateChoice:
    """For receivers that fold, or that do not. Constellations are indices into `CONSTELLATIONS`."""

    def __init__(self, fold: bool) -> None:
        alphabets = [constellation(name) for name in CONSTELLATIONS]
        self._information = [_information(alphabet, fold) for alphabet in alphabets]
        self._carried = _BITS * _RATES  # [constellation, rate], as all tables here
        ideal = [
            np.interp(bits, curve, _GRID)
            for bits, curve in zip(self._carried, self._information, strict=True)
        ]
        # The real code's distance from that, for 2 % of long blocks lost, is right to 0.2 dB.
        # It was fitted at eight rates of each constellation; the tests check it.
        self.thresholds_db = np.add(ideal, 0.7) + (0.2 * _BITS - 0.5 * fold) * (1 - _RATES)
        # Folded points fill their whole period, which takes more power than the constellation.
        self.spread = np.array([a.period**2 / 6 if fold and a.period else 1 for a in alphabets])
        needed = 10 ** (self.thresholds_db / 10) * self.spread[:, None]
        self._sinrs = sinrs = 10 ** (_GRID / 10)
        each = [np.interp(sinrs, *pair, left=0) for pair in zip(needed, self._carried, strict=True)]
        self._most, self._best = np.max(each, axis=0), np.argmax(each, axis=0)

    def bits(self, sinr: np.ndarray) -> np.ndarray:
        """In a symbol, at the best MCS. Here the SINR counts all the power that a user is sent."""
        return np.interp(sinr, self._sinrs, self._most)

    def sinr_for(self, bits: np.ndarray) -> np.ndarray:
        """The least that gives so many `bits`, or the most that there are."""
        return self._sinrs[np.searchsorted(self._most, np.minimum(bits, self._most[-1]))]

    def constellations(self, sinr: np.ndarray) -> list[int]:
        return self._best[np.searchsorted(self._sinrs[:-1], sinr)].tolist()

    def choose(self, which: int, tones_db: np.ndarray, symbols: int, wanted: float) -> int:
        """The index in `MCS` of the highest rate that these tones bear in a payload of so many
        symbols, or else the lowest rate. It goes no higher than needed for the `wanted` bits."""
        curve, carried = self._information[which], self._carried[which]
        mean = float(np.interp(tones_db, _GRID, curve).sum()) / len(tones_db)
        # Blocks of 1,500 and 400 bits were measured to need 0.25 and 0.7 dB more than long ones.
        short = 20 * (min(mean * symbols + 1, _LONG_BLOCK) ** -0.5 - _LONG_BLOCK**-0.5)
        borne = self.thresholds_db[which].searchsorted(np.interp(mean, curve, _GRID) - short) - 1
        return which * len(RATES) + int(max(min(borne, carried.searchsorted(wanted)), 0))


rate_choice = functools.cache(RateChoice)


def _information(alphabet: Constellation, fold: bool) -> np.ndarray:
    """Bits in a symbol at each SINR of the grid. Both axes are alike, so the diagonal will do."""
    sent = np.flatnonzero(np.isclose(alphabet.points.real, alphabet.points.imag))
    noise, weights = np.polynomial.hermite.hermgauss(12)
    variances = 10 ** (-_GRID / 10)[:, None, None]
    samples = alphabet.points[sent, None] + np.sqrt(variances) * noise * (1 + 1j)
    variances = np.broadcast_to(variances, samples.shape).ravel()
    llrs = alphabet._llrs(samples.ravel(), variances, fold).reshape(*samples.shape, -1)
    signs = np.where(labels(alphabet.order).T[sent, None], 1.0, -1.0)
    doubt = np.logaddexp(0, -signs * llrs).sum(axis=-1).mean(axis=1) @ weights / weights.sum()
    # It must rise strictly, to be read backwards.
    return np.maximum.accumulate(alphabet.bits_per_symbol - doubt / math.log(2)) + 1e-9 * _GRID
