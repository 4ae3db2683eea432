"""Error counts of a running link, kept apart for each setting."""

import math
from typing import Any

import numpy as np

from .._symbols.constellations import Constellation
from .rates import _information, energy_efficiency
from .tally import Tally, bit_errors_in


class Score:
    """The counts of one setting. A channel's symbols may come in any number of pieces."""

    def __init__(self, n_users: int, alphabet: Constellation) -> None:
        self._alphabet = alphabet
        self._closed = Tally(alphabet)
        self._channel = -1
        self._open = np.zeros(3, np.int64)  # vectors, bit errors, symbol errors
        self._energy = self._peak = 0.0
        self._vectors = 0
        self._user_errors = np.zeros((2, n_users), np.int64)  # bits, symbols
        self._confusion = np.zeros(alphabet.order**2, np.int64)  # its pages cost nothing until used

    def add(self, channel: int, sent: np.ndarray, decided: np.ndarray, powers: np.ndarray) -> None:
        """`sent` and `decided` are valid symbols, shape (users, n); `powers` may be empty."""
        if channel != self._channel:
            self._add_open_channel(self._closed)
            self._channel, self._open[:], self._energy, self._peak = channel, 0, 0.0, 0.0
        wrong = bit_errors_in(sent, decided)
        errors = np.array([wrong.sum(axis=1), (wrong > 0).sum(axis=1)], np.int64)
        self._user_errors += errors
        self._vectors += sent.shape[1]
        self._open += (sent.shape[1], *errors.sum(axis=1))
        self._energy += float(powers.sum(dtype=float))
        self._peak = max(self._peak, float(powers.max(initial=0)))
        pairs = sent.astype(np.intp) * self._alphabet.order + decided
        if len(self._confusion) <= pairs.size:
            self._confusion += np.bincount(pairs.ravel(), minlength=len(self._confusion))
        else:
            np.add.at(self._confusion, pairs.ravel(), 1)

    def _add_open_channel(self, tally: Tally) -> None:
        vectors, bit_errors, symbol_errors = self._open.tolist()
        tally._add_counts(vectors, vectors * self._user_errors.shape[1], bit_errors, symbol_errors)
        tally._add_power(vectors, self._energy, self._peak)

    def tally(self) -> Tally:
        tally = Tally(self._alphabet)
        tally.merge(self._closed)
        self._add_open_channel(tally)
        return tally

    def report(self) -> dict[str, Any]:
        rate = _information(self._confusion.reshape(self._alphabet.order, -1))
        symbols = self._vectors or math.nan
        bits = symbols * self._alphabet.bits_per_symbol
        return {
            **summarise(self.tally(), rate),
            "user_ber": tuple(self._user_errors[0] / bits),
            "user_ser": tuple(self._user_errors[1] / symbols),
            "user_bit_errors": tuple(self._user_errors[0].astype(float)),
            "user_symbol_errors": tuple(self._user_errors[1].astype(float)),
            "user_bits": self._vectors * self._alphabet.bits_per_symbol,
            "user_symbols": self._vectors,
        }


def summarise(tally: Tally, rate: float) -> dict[str, Any]:
    """The figures that result messages and result tables share."""
    ber, ser, power = tally.ber(), tally.ser(), tally.median_power
    return {
        **dict(zip(("ber", "ber_low", "ber_high", "bit_errors", "bits"), ber, strict=True)),
        **dict(zip(("ser", "ser_low", "ser_high", "symbol_errors", "symbols"), ser, strict=True)),
        "channels": tally.channels,
        "median_power": power,
        "mean_power": tally.mean_power,
        "peak_power": tally.peak_power,
        "rate": rate,
        "energy_efficiency": energy_efficiency(ber.rate, rate, power),
    }
