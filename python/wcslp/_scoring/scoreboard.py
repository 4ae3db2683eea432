"""Error counts of a running link, kept apart for each setting."""

import math
from typing import Any

import numpy as np

from .._symbols.alphabets import Alphabets
from .rates import Rates, energy_efficiency, rates_of_decisions
from .tally import Tally, bit_errors_in


class Score:
    """The counts of one setting. A channel's symbols may come in any number of pieces."""

    def __init__(self, alphabets: Alphabets) -> None:
        self._alphabets = alphabets
        self._closed = Tally(alphabets.public)
        self._channel = -1
        self._open = np.zeros(3, np.int64)  # vectors, bit errors, symbol errors
        self._energy = self._peak = 0.0
        self._vectors = 0
        self._user_errors = np.zeros((2, len(alphabets.each)), np.int64)  # bits, symbols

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

    def _add_open_channel(self, tally: Tally) -> None:
        vectors, bit_errors, symbol_errors = self._open.tolist()
        tally._add_counts(vectors, vectors * self._user_errors.shape[1], bit_errors, symbol_errors)
        tally._add_power(vectors, self._energy, self._peak)

    def tally(self) -> Tally:
        tally = Tally(self._alphabets.public)
        tally.merge(self._closed)
        self._add_open_channel(tally)
        return tally


class LiveScore(Score):
    """Also counts which symbol was taken for which, as it has no samples to get a rate from."""

    def __init__(self, alphabets: Alphabets, fold: bool = False) -> None:
        super().__init__(alphabets)
        self._fold = fold
        # Their pages cost nothing until used.
        self._confusions = [(a, np.zeros(a.order**2, np.int64)) for a in alphabets.distinct]

    def add(self, channel: int, sent: np.ndarray, decided: np.ndarray, powers: np.ndarray) -> None:
        super().add(channel, sent, decided, powers)
        for (alphabet, users), (_, counts) in zip(
            self._alphabets.groups(), self._confusions, strict=True
        ):
            pairs = (sent[users].astype(np.intp) * alphabet.order + decided[users]).ravel()
            if len(counts) <= len(pairs):
                counts += np.bincount(pairs, minlength=len(counts))
            else:
                np.add.at(counts, pairs, 1)

    def report(self) -> dict[str, Any]:
        symbols, widths = self._vectors or math.nan, self._alphabets.bits
        bits = symbols * widths
        user_bits = (self._vectors * widths).tolist()
        return {
            **summarise(self.tally(), rates_of_decisions(self._confusions, self._fold)),
            "user_ber": tuple(self._user_errors[0] / bits),
            "user_ser": tuple(self._user_errors[1] / symbols),
            "user_bit_errors": tuple(self._user_errors[0].astype(float)),
            "user_symbol_errors": tuple(self._user_errors[1].astype(float)),
            "user_bits": tuple(map(float, user_bits)) if np.ptp(widths) else user_bits[0],
            "user_symbols": self._vectors,
        }


def summarise(tally: Tally, rates: Rates) -> dict[str, Any]:
    """The figures that result messages and result tables share."""
    ber, ser, power = tally.ber(), tally.ser(), tally.median_power
    return {
        **dict(zip(("ber", "ber_low", "ber_high", "bit_errors", "bits"), ber, strict=True)),
        **dict(zip(("ser", "ser_low", "ser_high", "symbol_errors", "symbols"), ser, strict=True)),
        "channels": tally.channels,
        "median_power": power,
        "mean_power": tally.mean_power,
        "peak_power": tally.peak_power,
        **rates._asdict(),
        "energy_efficiency": energy_efficiency(ber.rate, rates.rate, power),
    }
