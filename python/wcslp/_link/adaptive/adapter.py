"""Turns the scheduler's grants into precoder settings, and the precoder's plan into code rates."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._precoding.methods import method_of
from ..._precoding.plan import Plan
from ..._precoding.reception import reception
from ..._precoding.settings import Settings
from ..mcs import CONSTELLATIONS, MCS
from .correction import Correction
from .groups import Groups, promising_groups
from .rates import rate_choice
from .scheduler import Grant, Scheduler

AUTO = "auto"
_TONES = 13  # on which groups are compared; the means over them are right to about 0.3 dB
_OWN_LEAK = 0.15  # of the error in its own beam, what a receiver's pilots fail to follow
_PATIENCE = 24  # frames, beyond its turn, after which a user's old correction is forgotten
# To save time, a choice that serves everyone stands for so many frames, unless a code rate moves by
# more than so many steps, which is about 1 dB.
_HOLD, _DRIFT = 8, 3


class Choice(NamedTuple):
    users: list[int]
    places: np.ndarray  # among the users who were waiting
    shares: np.ndarray  # of the power
    constellations: list[int]
    settings: Settings


class Adapter:
    """For each frame call `choose`, plan the precoder as it says, and then call `rates`."""

    def __init__(self, settings: Settings, n_users: int, may_fold: bool = True) -> None:
        """The settings give the method and the budget. Their users play no part."""
        self._ways = (False, True)[: 1 + may_fold]
        self.scheduler = Scheduler(n_users, settings.n_antennas)
        self.corrections = [Correction() for _ in range(n_users)]
        self._passed_over = np.zeros(n_users, int)
        self._count = min(n_users, settings.n_antennas)
        self._first_rates: list[int] = []  # of the choice that stands
        self.use(settings)

    def use(self, settings: Settings) -> None:
        self.settings, self._stands = settings, 0
        self._settings_for = functools.lru_cache(256)(functools.partial(_with_users, settings))

    def choose(
        self, users: list[int], rows: np.ndarray, leaks: np.ndarray, queued: np.ndarray
    ) -> tuple[Choice, np.ndarray]:
        """The choice, and the rows to plan it for, over their noise and leakage.

        The `users` are those with something `queued`, in bits for each symbol of a frame. Their
        `rows`, (tones, users, antennas), are over their noise when the whole budget is 1. The error
        in a row `leaks` so much to its user, again over the noise, if all the power is for others.
        """
        self._stands -= 1
        if self._stands <= 0 or users != self._choice.users:
            self._choice: Choice = self._chosen(users, rows, leaks, queued)
            self._stands, self._first_rates = _HOLD, []
        places = self._choice.places
        self._queued = queued[places]
        whitening = _disturbance(leaks[places], self._choice.shares) ** -0.5
        return self._choice, rows[:, places] * whitening[:, None]

    def _chosen(
        self, users: list[int], rows: np.ndarray, leaks: np.ndarray, queued: np.ndarray
    ) -> Choice:
        share, step = 1 / max(self._count, 2), -(-len(rows) // _TONES)  # as in the last frame
        usual, weights = _disturbance(leaks, share), self.scheduler.weights(users)
        few = rows[step // 2 :: step] * usual[:, None] ** -0.5
        members, gains = promising_groups(few, weights, queued * math.log(2), share)
        gains *= usual / _disturbance(leaks, 1 / members.sum(axis=1, keepdims=True))
        factors = np.array([10 ** (self.corrections[user].db / 10) for user in users])
        method = self.settings.method
        folds = self._ways if method == AUTO else (method_of(method).folds,)
        grant = self.scheduler.choose(users, Groups(members, gains * factors), queued, folds)
        served = [users[place] for place in grant.places]
        which, self._count = rate_choice(grant.fold).constellations(grant.sinr), len(served)
        # A correction changes only while its user is served, so a bad one could last for ever.
        self._passed_over[users] += 1
        self._passed_over[served] = 0
        for user in np.flatnonzero(self._passed_over > _PATIENCE + 2 * len(users)):
            self.corrections[user], self._passed_over[user] = Correction(), 0
        uncorrected = grant._replace(sinr=grant.sinr / factors[grant.places])
        return Choice(served, grant.places, grant.shares, which, self._tuned(uncorrected, which))

    def _tuned(self, grant: Grant, which: list[int]) -> Settings:
        (_, shares, sinr, fold), method, qpsk = grant, self.settings.method, not any(which)
        if method == AUTO:
            # Under a code, wc-slp gains 0.1 to 0.4 dB with QPSK, and loses with denser points.
            method = "wc-vp" if fold else "wc-slp" if qpsk and len(which) > 1 else "rzf-unit"
        # A beam of unit norm takes its share as it is. The other methods aim at a level for each
        # user, and fall short of it by the factor s / (1 + s), for the SINR s at equal shares.
        aims = sinr * (1 + len(sinr) * shares / sinr) ** 2 / rate_choice(fold).spread[which]
        aims = shares if method == "rzf-unit" else aims
        snr_db = 10 * np.log10(aims / aims.max() + 1e-9)
        settings = self._settings_for(tuple(which))
        return settings.replace(method=method, snr_db=snr_db, level_per_tone=not (fold or qpsk))

    def rates(self, plan: Plan, frame: int, symbols: int) -> list[int]:
        """Each served user's index in `MCS`, from what the plan will give it on each tone."""
        if (others := plan.interference) is None:
            distortion = plan.settings.distortion
            gains, others = reception(plan.channel, distortion, plan.pilot_matrix, plan.collinear)
        else:
            gains = plan.gains()
        sinr = np.abs(gains) ** 2 / (1 + others) + 1e-9
        predicted = 10 * np.log10(np.expm1(np.log1p(sinr).sum(axis=0) / len(sinr)))
        tones_db, choose = 10 * np.log10(sinr.T), rate_choice(plan.folds).choose
        rates, bits = [], np.zeros(len(self.corrections))
        for place, user in enumerate(self._choice.users):
            correction, queued = self.corrections[user], self._queued[place]
            correction.sent(frame, float(predicted[place]))
            which = self._choice.constellations[place]
            rates.append(choose(which, tones_db[place] + correction.db, symbols, queued))
            bits[user] = min(MCS[rates[-1]].bits * MCS[rates[-1]].rate, queued)
        self.scheduler.credit(bits)
        self._first_rates = self._first_rates or rates
        if any(abs(a - b) > _DRIFT for a, b in zip(rates, self._first_rates, strict=True)):
            self._stands = 0
        return rates


def _disturbance(leaks: np.ndarray, shares: np.ndarray | float) -> np.ndarray:
    """Noise and leakage together, for users with these shares of the power."""
    return 1 + leaks * (1 - (1 - _OWN_LEAK) * shares)


def _with_users(settings: Settings, constellations: tuple[int, ...]) -> Settings:
    users = {"constellation": [CONSTELLATIONS[i] for i in constellations], "noise_var": 1.0}
    # The rows have been divided by what their errors add to the noise.
    arguments = settings.arguments() | users | {"snr_db": 0.0, "estimation_error": 0.0}
    return Settings(len(constellations), settings.n_antennas, **arguments)
