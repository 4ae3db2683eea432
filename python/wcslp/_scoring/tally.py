"""Error rates with confidence intervals, and power."""

import math
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._symbols.alphabets import Alphabets, is_per_user

_BITS_SET = np.array([bin(value).count("1") for value in range(4096)], np.uint8)
_STEPS_PER_DB = 100


class ErrorRate(NamedTuple):
    """`errors` in `trials`: the `rate`, and its confidence interval from `low` to `high`."""

    rate: float
    low: float
    high: float
    errors: int
    trials: int


class Tally:
    """Errors and power, summed channel by channel in bounded memory.

    Errors cluster in bad channels, so intervals take the channel as the sample: they are
    Clopper–Pearson's at the number of independent trials that would give the spread seen between
    channels (Korn and Graubard's method). With one channel, or no errors, no spread can be seen,
    and trials are taken as independent.

    `constellation` is one for all users, or a list with one each.
    """

    def __init__(self, constellation: Any = "qpsk") -> None:
        n_users = len(constellation) if is_per_user(constellation) else 1
        self._alphabet = Alphabets(constellation, n_users).public
        self._sums: Counter[str] = Counter()
        self._levels: Counter[int] = Counter()  # channels by mean power, in steps of 0.01 dB
        self._energy = 0.0
        self.peak_power = 0.0
        """The largest ‖u‖² of any vector."""

    def add(self, sent: Any, decided: Any, u: Any = None) -> None:
        """Adds one channel: symbols, shape (n, users), and the samples `u`, shape (n, antennas)."""
        sent, decided = np.asarray(sent), np.asarray(decided)
        if sent.ndim != 2 or sent.shape != decided.shape:
            raise ValueError(
                f"sent and decided must both be (n, users), got {sent.shape} and {decided.shape}"
            )
        alphabets = Alphabets(self._alphabet, sent.shape[1])
        wrong = bit_errors_in(alphabets.checked(sent), alphabets.checked(decided))
        powers = np.zeros(0) if u is None else (np.abs(u) ** 2).sum(axis=1, dtype=float)
        self._add_channel(sent.shape[1], sums_of(wrong.T, powers), powers.max(initial=0))

    def _add_channel(self, n_users: int, sums: np.ndarray, peak: float) -> None:
        vectors, bit_errors, symbol_errors, energy = *map(int, sums[:3]), float(sums[3])
        symbols = vectors * n_users
        if not vectors:
            return
        self._sums.update(channels=1, vectors=vectors, symbols=symbols, symbols2=symbols**2)
        for kind, count in ("bit", bit_errors), ("symbol", symbol_errors):
            self._sums.update({kind: count, f"{kind}2": count**2, f"{kind}_cross": count * symbols})
        if 0 < energy < math.inf:
            self._energy += energy
            self.peak_power = max(self.peak_power, float(peak))
            self._levels[round(10 * _STEPS_PER_DB * math.log10(energy / vectors))] += 1

    def merge(self, other: "Tally") -> None:
        """Adds the channels of another tally."""
        self._sums.update(other._sums)
        self._levels.update(other._levels)
        self._energy += other._energy
        self.peak_power = max(self.peak_power, other.peak_power)

    @property
    def channels(self) -> int:
        return self._sums["channels"]

    @property
    def mean_power(self) -> float:
        """The mean ‖u‖². For zero forcing on square Rayleigh channels it does not converge."""
        return self._energy / self._sums["vectors"] if self._levels else math.nan

    @property
    def median_power(self) -> float:
        """The median over channels of the mean ‖u‖², to 0.01 dB."""
        if not self._levels:
            return math.nan
        levels = sorted(self._levels)
        below = np.cumsum([self._levels[level] for level in levels])
        middle = np.searchsorted(below, [(below[-1] + 1) // 2, below[-1] // 2 + 1])
        return 10 ** ((levels[middle[0]] + levels[middle[1]]) / (20 * _STEPS_PER_DB))

    def ber(self, confidence: float = 0.95) -> ErrorRate:
        each = self._alphabet if isinstance(self._alphabet, tuple) else [self._alphabet]
        mean_bits = Fraction(sum(a.bits_per_symbol for a in each), len(each))
        return self._rate("bit", mean_bits, confidence)

    def ser(self, confidence: float = 0.95) -> ErrorRate:
        return self._rate("symbol", 1, confidence)

    def _rate(self, kind: str, trials_per_symbol: Fraction | int, confidence: float) -> ErrorRate:
        from scipy.special import betaincinv, ndtri, stdtrit

        tail = (1 - _checks.probability("confidence", confidence)) / 2
        s = self._sums
        errors, symbols, n = s[kind], s["symbols"], self.channels
        trials = int(symbols * trials_per_symbol)
        if not trials:
            return ErrorRate(math.nan, 0.0, 1.0, 0, 0)
        rate, effective = errors / trials, float(trials)
        # symbols² · Σ (errors − expected errors)² over channels, exact in integers
        squares, cross = s[f"{kind}2"], s[f"{kind}_cross"]
        spread = squares * symbols**2 - 2 * cross * errors * symbols + s["symbols2"] * errors**2
        if spread > 0:
            variance = n / (n - 1) * spread / (symbols * trials) ** 2
            few_channels = (ndtri(tail) / stdtrit(n - 1, tail)) ** 2
            effective = min(effective, few_channels * rate * (1 - rate) / variance)
        hits, misses = rate * effective, (1 - rate) * effective
        low = betaincinv(hits, misses + 1, tail) if errors else 0.0
        high = betaincinv(hits + 1, misses, 1 - tail) if errors < trials else 1.0
        return ErrorRate(rate, float(low), float(high), errors, trials)

    def _state(self) -> dict[str, Any]:
        """Plain values that survive JSON exactly. Part of the sweep's file format."""
        return {
            "sums": dict(self._sums),
            "power_levels": sorted(self._levels.items()),
            "energy": self._energy,
            "peak_power": self.peak_power,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._sums, self._levels = Counter(state["sums"]), Counter(dict(state["power_levels"]))
        self._energy, self.peak_power = state["energy"], state["peak_power"]


def bit_errors_in(sent: np.ndarray, decided: np.ndarray) -> np.ndarray:
    """The number of wrong bits in each symbol."""
    return _BITS_SET.take(sent.astype(np.uint16) ^ decided.astype(np.uint16))


def sums_of(wrong: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Vectors, bit errors, symbol errors and energy, from wrong bits of shape (users, n)."""
    return np.array([wrong.shape[1], wrong.sum(), np.count_nonzero(wrong), powers.sum(dtype=float)])
