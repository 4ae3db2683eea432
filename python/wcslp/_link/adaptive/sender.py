"""The sending end of an adaptive link, which decides what each frame carries.

The scheduler works on a model, and fixes the users, their shares and their constellations. The
code rates are chosen afterwards, from what the real precoder will give each user on each tone.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._precoding.methods import method_of
from ..._precoding.own import name_of
from ..._precoding.reception import reception
from ..._precoding.settings import Settings
from ..._simd import squared_norms
from ..frames import Layout
from ..mcs import CONSTELLATIONS, MCS
from ..sender import Sender
from .correction import Correction, outcomes_in
from .groups import promising_groups
from .length import best_length
from .rates import rate_choice
from .scheduler import Grant, Scheduler

_PEAK_DB = 11  # of an OFDM frame, over its mean power
_TONES = 13  # on which groups are compared; the means over them are right to about 0.3 dB
_LEAST_ERROR = 1e-5  # in any row, so that one which claims an absurd SNR cannot swamp the others
# A moving channel's error swings about its mean. At 8 Hz, allowing for 2.5 times the mean lost up
# to 14 % of a user's packets; 4 times lost half as many, and cost 5 % of the goodput.
_CAUTION = 4.0
_FOLDING = 1.0  # off a folded SINR, as a ratio: for a plan's 6 dB, receivers measured 4.4 to 5.3
_BEHIND = 12  # frames; a user whose feedback lags another's by more has left
_SETTLING = 16  # frames, until the predictors have been judged at a new length
_PATIENCE = 24  # frames, beyond its turn, after which a user's old correction is forgotten
# To save time, a grant that serves everyone stands for so many frames, unless a code rate moves by
# more than so many steps, which is about 1 dB.
_HOLD, _DRIFT = 8, 3
_RECENT = 32  # frames, over which the stats are averaged


class AdaptiveSender(Sender):
    """Its settings are for one user, and give only the method, the budget and the like."""

    def __init__(self, layout: Layout, settings: Settings, p: Any, session: int = 0) -> None:
        super().__init__(layout, settings, p, session)
        n, self._p = layout.n_users, p
        self._scheduler, self._size = Scheduler(n, layout.n_antennas), layout.n_antennas
        self._corrections, self._passed_over = [Correction() for _ in range(n)], np.zeros(n, int)
        self._served: list[int] = []
        self._next_length = 0  # the frame at which the length is next considered
        self._choices = np.zeros((3, n))  # bits in a symbol, code rate, share of the power
        self._recent = np.zeros((5, n))  # samples; bytes sent, and waiting; blocks, and failed ones
        self._use(settings)
        rate_choice(False), rate_choice(True)  # or their tables would hold up a frame

    def check(self, settings: Settings) -> None:
        super().check(settings.replace(method="wc-slp") if settings.method == "auto" else settings)

    def _use(self, settings: Settings) -> None:
        # More than this would only be scaled down again, and by another amount in each frame.
        most = settings.n_antennas * self._p.full_scale**2 * 10 ** (-_PEAK_DB / 10)
        power = min(settings.power or most, most if self._p.peak_mode == "scale" else math.inf)
        self._given, self._stands = settings, 0
        self._unit = math.sqrt(power) / self.transmitter.level  # rows are at the sounding's level
        # The rows will have been divided by what their errors add to the noise.
        common = settings.replace(power=power, estimation_error=0.0)
        self._settings_for = functools.lru_cache(256)(functools.partial(_with_users, common))

    def report(self, user: int, frame: int, ack: bytes | None, outcomes: Any) -> None:
        t, checked = self.transmitter, outcomes_in(outcomes)
        super().report(user, frame, ack, outcomes)
        for outcome in checked:
            if self._corrections[user].take(outcome._replace(frame=t.whole_number(outcome.frame))):
                self._recent[3:, user] += outcome.blocks, outcome.failed
                if outcome.failed == outcome.blocks:  # the user may have begun to move
                    t.predictors[user].review_soon()

    def prepare(self, settings: Settings) -> None:
        t = self.transmitter
        if settings is not self._given:
            self._use(settings)
        self._choices[:] = 0
        t.serve(settings, [], None)
        backlogs, present = [box.backlog for box in self.outboxes], max(t.heard) - _BEHIND
        if not (users := [user for user in t.fresh if backlogs[user] and t.heard[user] >= present]):
            return
        rows, leaks = self._known(users)
        # In bits for each symbol of the frame, with 3 % for the blocks' checks and for rounding.
        queued = np.take(backlogs, users) * (8.24 / t.current.payload_length)
        self._stands -= 1
        if self._stands <= 0 or users != self._served:
            self._schedule(users, rows * self._unit, leaks, queued)
        places, shares = self._grant.places, self._grant.shares
        rows = rows[:, places] * _disturbance(leaks[places], shares)[:, None] ** -0.5
        t.serve(self._settings, self._served, rows)
        self._choose_rates(queued[places])

    def _known(self, users: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The rows, for a frame whose length is chosen here; and what each row's error would leak
        to its user, over the noise, if all the power were for others."""
        t, f = self.transmitter, self.transmitter.layout
        rows, known = t.rows_for(users), [t.predictors[user] for user in users]
        snrs = squared_norms(rows).sum(axis=0) * (self._unit**2 / len(rows) / f.n_antennas)
        missed = np.array([each.missed_power for each in known]) * (_CAUTION * self._unit**2)
        if self.may_resize and t.number >= self._next_length:
            age, before = np.median([each.age for each in known]), t.n_symbols
            measured = missed * [each.error > 0 for each in known]  # a first row's is a guess
            t.n_symbols = best_length(f, before, age, snrs, measured)
            self._next_length = t.number + (4 if t.n_symbols == before else _SETTLING + age)
            if t.n_symbols != before:
                self._corrections, self._stands = [Correction() for _ in self._corrections], 0
                return self._known(users)
        floor = self._unit**2 / f.sounding_length + snrs * _LEAST_ERROR
        return rows, missed + snrs * self._given.estimation_error + floor

    def _schedule(
        self, users: list[int], rows: np.ndarray, leaks: np.ndarray, queued: np.ndarray
    ) -> None:
        share = 1 / max(min(self._size, len(users)), 2)  # as in the last frame
        usual, weights = _disturbance(leaks, share), self._scheduler.weights(users)
        step, method = -(-len(rows) // _TONES), self._given.method
        few = rows[step // 2 :: step] * usual[:, None] ** -0.5
        members, gains = promising_groups(few, weights, queued * math.log(2), share)
        factors = np.array([10 ** (self._corrections[user].db / 10) for user in users])
        gains *= factors * usual / _disturbance(leaks, 1 / members.sum(axis=1, keepdims=True))
        either = (False, True) if self._p.peak_mode == "scale" else (False,)
        folds = either if method == "auto" else (method_of(method).folds,)
        self._grant = grant = self._scheduler.choose(users, members, gains, queued, folds)
        self._served, self._size = [users[place] for place in grant.places], len(grant.places)
        self._which = rate_choice(grant.fold).constellations(grant.sinr)
        tuning = _tuning(method, grant, grant.sinr / factors[grant.places], self._which)
        self._settings = self._settings_for(tuple(self._which)).replace(**tuning)
        self._stands = _HOLD
        # A correction changes only while its user is served, so a bad one could last for ever.
        self._passed_over[users] += 1
        self._passed_over[self._served] = 0
        for user in np.flatnonzero(self._passed_over > _PATIENCE + 2 * len(users)):
            self._corrections[user], self._passed_over[user] = Correction(), 0

    def _choose_rates(self, queued: np.ndarray) -> None:
        t, plan, users = self.transmitter, self.transmitter.plan, self._served
        if plan.interference is None:
            gains, others = reception(plan.through, None, plan.pilot_matrix, plan.collinear)
        else:
            gains, others = plan.gains(), plan.interference
        sinr = np.maximum(np.abs(gains) ** 2 / (1 + others) - _FOLDING * plan.folds, 1e-9)
        predicted = 10 * np.log10(np.expm1(np.log1p(sinr).sum(axis=0) / len(sinr)))
        tones_db, choose, t.mcs = 10 * np.log10(sinr.T), rate_choice(plan.folds).choose, []
        bits, length = np.zeros(len(self.outboxes)), t.current.payload_length
        for i, user in enumerate(users):
            offset_db = self._corrections[user].sent(t.number, float(predicted[i]))
            t.mcs.append(choose(self._which[i], tones_db[i] + offset_db, length, queued[i]))
            _, size, rate = MCS[t.mcs[i]]
            self._choices[:, user] = size, rate, self._grant.shares[i]
            bits[user] = min(size * rate, queued[i])
        self._scheduler.credit(bits)
        if self._stands == _HOLD:
            self._first_mcs = t.mcs
        elif any(abs(a - b) > _DRIFT for a, b in zip(t.mcs, self._first_mcs, strict=True)):
            self._stands = 0

    def payload(self) -> np.ndarray:
        before, payload = [box.sent_bytes for box in self.outboxes], super().payload()
        sent, waiting = np.transpose([(box.sent_bytes, box.queued_bytes) for box in self.outboxes])
        samples = self.transmitter.current.n_samples
        self._recent *= 1 - 1 / _RECENT
        self._recent[:3] += np.full(len(sent), samples), sent - before, waiting * samples
        return payload

    def stats(self) -> dict[str, Any]:
        (samples, sent, waited, blocks, failed), t = self._recent, self.transmitter
        errors = failed / (blocks + 1e-30)
        each = {
            "bits_per_symbol": self._choices[0].astype(int),
            "code_rate": self._choices[1],
            "power_share": self._choices[2],
            "throughput": 8 * sent * (1 if self._p.retransmit else 1 - errors) / (samples + 1e-30),
            "block_error_rate": errors,
            "queue_delay": waited / np.maximum(sent, 1) / self.sample_rate,  # by Little's law
        }
        link = {"method": name_of(t.plan.settings.method) if t.plan else "none"}
        users = {name: tuple(values.tolist()) for name, values in each.items()}
        return super().stats() | users | link | {"n_symbols": t.n_symbols}


def _disturbance(leaks: np.ndarray, shares: Any) -> np.ndarray:
    """Noise and leakage. Pilots let a receiver follow most of the error in its own beam."""
    return 1 + leaks * (1 - 0.85 * shares)


def _tuning(method: Any, grant: Grant, sinr: np.ndarray, which: list[int]) -> dict[str, Any]:
    """The precoder's settings for these SINRs and constellations."""
    qpsk = not any(which)
    if method == "auto":  # under a code, wc-slp gains 0.1 to 0.4 dB with QPSK, and else loses
        method = "wc-vp" if grant.fold else "wc-slp" if qpsk and len(which) > 1 else "rzf-unit"
    # A beam of unit norm takes its share as it is. The other methods aim at a level for each user,
    # and fall short of it by the factor s / (1 + s), for the SINR s at equal shares.
    aims = sinr * (1 + len(sinr) * grant.shares / sinr) ** 2 / rate_choice(grant.fold).spread[which]
    aims = grant.shares if method == "rzf-unit" else aims
    snr_db = 10 * np.log10(aims / aims.max() + 1e-9)
    return {"method": method, "snr_db": snr_db, "level_per_tone": not (grant.fold or qpsk)}


def _with_users(common: Settings, which: tuple[int, ...]) -> Settings:
    users = {"constellation": [CONSTELLATIONS[i] for i in which], "noise_var": 1.0, "snr_db": 0.0}
    return Settings(len(which), common.n_antennas, **common.arguments() | users)
