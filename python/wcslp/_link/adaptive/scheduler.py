"""Proportionally fair scheduling: each frame raises the sum of the logarithms of the users' mean
rates as far as it can, by its choice of users, of their shares of the power, and of folding."""

from typing import Any, NamedTuple

import numpy as np

from .rates import rate_choice

_MEMORY = 12  # turns that a mean rate remembers; in still rooms, 50 gained nothing
_LEAST_MEAN = 0.02  # bits in a symbol, so that a user who is new does not take all the power
_HEADROOM = 2.0  # over the SINR that empties a user's queue, for what the model misses


class Grant(NamedTuple):
    places: np.ndarray  # among the users who were offered, rising
    shares: np.ndarray  # of the power
    sinr: np.ndarray  # expected
    fold: bool


class Scheduler:
    """Rates and queues are counted in bits for each symbol of a frame."""

    def __init__(self, n_users: int, n_antennas: int) -> None:
        self.means = np.zeros(n_users)
        self._memory = _MEMORY * max(n_users / n_antennas, 1)

    def weights(self, users: list[int]) -> np.ndarray:
        return 1 / (self.means[users] + _LEAST_MEAN)

    def choose(
        self,
        users: list[int],
        members: np.ndarray,
        gains: np.ndarray,
        queued: np.ndarray,
        folds: Any,
    ) -> Grant:
        """The best of these users' `promising_groups`, with each truth value in `folds`."""
        weights, best = self.weights(users), -1.0
        wish = weights * members
        wish /= wish.sum(axis=1, keepdims=True)
        for fold in folds:
            rates, gain = rate_choice(fold), gains[int(fold)]
            shares = _shares(wish, gain, _HEADROOM * rates.sinr_for(queued) / gain)
            bits = np.minimum(rates.bits(sinr := shares * gain), queued)
            # If nobody can be reached, the last term still finds whom it is best to try.
            values = np.log1p((bits + 1e-9 * sinr) * (weights / self._memory)).sum(axis=1)
            if values[index := values.argmax()] > best:
                best, places = values[index], np.flatnonzero(members[index])
                grant = Grant(places, shares[index, places], sinr[index, places], fold)
        return grant

    def credit(self, bits: np.ndarray) -> None:
        """With what a frame carried for every user. Whether that arrives makes no difference, so a
        user whose reports are wrong wastes only its own share."""
        self.means += (bits - self.means) / self._memory


def _shares(wish: np.ndarray, gains: np.ndarray, enough: np.ndarray) -> np.ndarray:
    """One step of weighted water-filling. What a user does not need goes to the others."""
    shares = wish * (wish * gains / (1 + wish * gains)) ** 0.5
    shares /= shares.sum(axis=1, keepdims=True)
    for _ in range(2):
        if not (sated := shares > enough).any():
            break
        rest = shares * ~sated
        left = 1 - (enough * sated).sum(axis=1, keepdims=True)
        shares = enough * sated + rest * (left / (rest.sum(axis=1, keepdims=True) + 1e-30))
        shares /= shares.sum(axis=1, keepdims=True)
    return shares
