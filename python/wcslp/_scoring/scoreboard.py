"""Error counts of a running link, kept apart for each setting."""

from typing import Any

import numpy as np

from .._symbols.alphabets import Alphabets
from .rates import Rates, energy_efficiency, rates_of_decisions
from .tally import Tally, bit_errors_in, sums_of


class LiveScore:
    """The counts of one setting. A channel's symbols may come in any number of pieces.

    It also counts which symbol was taken for which, as it has no samples to get a rate from.
    """

    def __init__(self, alphabets: Alphabets, fold: bool = False) -> None:
        self._alphabets, self._n_users, self._fold = alphabets, len(alphabets.each), fold
        self._closed = Tally(alphabets.public)
        self._channel, self._open, self._peak = -1, np.zeros(4), 0.0
        self._user_errors = np.zeros((2, self._n_users))  # bits, symbols
        # Sent × decided, for each constellation. Their pages cost nothing until used.
        self._confusions = {a: np.zeros(a.order**2, np.int64) for a in alphabets.distinct}

    def add(self, channel: int, sent: np.ndarray, decided: np.ndarray, powers: np.ndarray) -> None:
        """`sent` and `decided` are valid symbols, shape (users, n); `powers` may be empty."""
        if channel != self._channel:
            self._closed._add_channel(self._n_users, self._open, self._peak)
            self._channel, self._open[:], self._peak = channel, 0, 0.0
        wrong = bit_errors_in(sent, decided)
        self._user_errors += wrong.sum(axis=1), (wrong > 0).sum(axis=1)
        self._open += sums_of(wrong, powers)
        self._peak = max(self._peak, powers.max(initial=0))
        for alphabet, users in self._alphabets.groups():
            counts = self._confusions[alphabet]
            pairs = (sent[users].astype(np.intp) * alphabet.order + decided[users]).ravel()
            if len(counts) <= len(pairs):
                counts += np.bincount(pairs, minlength=len(counts))
            else:
                np.add.at(counts, pairs, 1)

    def report(self) -> dict[str, Any]:
        tally = Tally(self._alphabets.public)
        tally.merge(self._closed)
        tally._add_channel(self._n_users, self._open, self._peak)
        figures = summarise(tally, rates_of_decisions(self._confusions.items(), self._fold))
        vectors = figures["symbols"] // self._n_users
        bits, (bit_errors, symbol_errors) = vectors * self._alphabets.bits, self._user_errors
        return figures | {
            "user_ber": tuple(bit_errors / bits),
            "user_ser": tuple(symbol_errors / vectors),
            "user_bit_errors": tuple(bit_errors),
            "user_symbol_errors": tuple(symbol_errors),
            "user_bits": tuple(map(float, bits)) if np.ptp(bits) else int(bits[0]),
            "user_symbols": vectors,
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
