"""Precodes the OFDM symbols of a carrier allocator, tone by tone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .plan import Plan, Totals


class Allocation:
    """Which tones carry what, in the terms of GNU Radio's OFDM Carrier Allocator."""

    def __init__(
        self, fft_len: int, occupied: Any, pilots: Any, sync_words: Sequence[Any], shifted: bool
    ) -> None:
        self.fft_len = n = _checks.integer("fft_len", fft_len, 2, 2048)
        self._shift = n // 2 if shifted else 0
        data = self._masks("occupied_carriers", occupied)
        known = self._masks("pilot_carriers", pilots)
        words = _checks.finite_array("sync_words", sync_words)
        if not data.any() or (words.size and words.shape[1:] != (n,)):
            raise ValueError(
                f"occupied_carriers must name a carrier, and each sync word have {n} values"
            )
        self.used = np.flatnonzero(np.vstack([data, known, words.reshape(-1, n) != 0]).any(axis=0))
        self.bins = (self.used - self._shift) % n  # of the used tones, in an FFT
        self._data, self._known, self._n_sync = data[:, self.used], known[:, self.used], len(words)

    def _masks(self, name: str, carriers: Any) -> np.ndarray:
        n = self.fft_len
        masks = np.zeros((max(len(carriers), 1), n), bool)
        for mask, row in zip(masks, carriers, strict=False):
            if np.ndim(row) != 1:
                raise ValueError(f"{name} must be a list of lists of carriers, got {carriers!r}")
            mask[[(_checks.integer(name, k, -n, n - 1) + self._shift) % n for k in row]] = True
        return masks

    def holds_data(self, places: np.ndarray) -> np.ndarray:
        """For symbols at these places in their packet, shape (symbols, used tones)."""
        after = places - self._n_sync
        data, known = (masks[after % len(masks)] for masks in (self._data, self._known))
        return data & ~known & (after >= 0)[:, None]


def precode_tones(plan: Plan, values: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, Totals]:
    """From (symbols, tones, users) to (symbols, tones, antennas).

    A slot is precoded symbol by symbol if it holds `data`, and a point from every user. Any other
    is precoded linearly, so nothing stays nothing.
    """
    alphabets = plan.settings.alphabets
    symbols, missed = alphabets.symbols_of(values)
    u = np.empty((*values.shape[:2], plan.settings.n_antennas), np.complex64)
    totals = plan.run(symbols, u)
    linear = np.nonzero(~data | missed.any(axis=-1))
    are_points = data[linear][:, None] & ~missed[linear]
    sent = np.where(are_points, alphabets.points(symbols[linear]), values[linear])
    u[linear] = np.einsum("sak,sk->sa", plan.pilot_matrix[linear[1]], sent)
    strays = np.count_nonzero(missed & (values != 0) & data[..., None])
    return u, totals._replace(bad_symbols=strays, power=float(np.sum(np.abs(u) ** 2)))
