"""The sending end of an adaptive link."""

import math
from typing import Any

import numpy as np

from ..._precoding.own import name_of
from ..._precoding.settings import Settings
from ..._simd import squared_norms
from ..frames import Layout
from ..mcs import MCS
from ..ofdm.frame import PILOT_SPACING
from ..sender import Sender
from ..transmitter import Frame
from .adapter import AUTO, Adapter
from .correction import outcomes_in
from .length import best_length, lengths_up_to
from .rates import rate_choice

_PEAK_DB = 11  # of an OFDM frame, over its mean power
_LEAST_ERROR = 1e-5  # in any row, so that one which claims an absurd SNR cannot swamp the others
_BEHIND = 12  # frames; a user whose feedback lags another's by more has left
_SETTLING = 16  # frames, until the predictors have been judged at a new length
_SPARE = 1.03  # bits sent for each one queued, for the blocks' checks and for rounding
_RECENT = 32  # frames, over which the stats are averaged


class AdaptiveSender(Sender):
    """Its settings are for one user, and give only the method, the budget and the like."""

    def __init__(self, layout: Layout, settings: Settings, p: Any) -> None:
        super().__init__(layout, settings, p)
        self._given: Settings | None = None
        self._unit = 0.0  # the budget, over the power of the sounding, for which the rows are
        self._adapter = Adapter(settings, layout.n_users, p.peak_mode == "scale")
        self._most_power = layout.n_antennas * p.full_scale**2 * 10 ** (-_PEAK_DB / 10)
        self._retransmits, self._next_length = p.retransmit, 0
        self._lengths = lengths_up_to(self.transmitter.n_symbols, PILOT_SPACING)
        self._choices = np.zeros((3, layout.n_users))  # bits in a symbol, code rate, power share
        self._blocks = np.zeros((2, layout.n_users), int)  # reported, and failed
        self._totals = np.zeros((5, layout.n_users))  # samples, bytes sent, bytes waiting, blocks
        self._recent = np.zeros_like(self._totals)
        for fold in False, True:  # or their tables would hold up a frame
            rate_choice(fold)

    def check(self, settings: Settings) -> None:
        super().check(settings.replace(method="wc-slp") if settings.method == AUTO else settings)

    def report(self, user: int, outcomes: Any) -> None:
        t = self.transmitter
        for outcome in outcomes_in(outcomes):
            frame = t.whole_number(outcome.frame)
            if self._adapter.corrections[user].take(outcome._replace(frame=frame)):
                self._blocks[:, user] += outcome.blocks, outcome.failed
                if outcome.failed == outcome.blocks:  # the user may have begun to move
                    t.predictors[user].review_soon()

    def prepare(self, settings: Settings) -> None:
        t, adapter = self.transmitter, self._adapter
        if settings is not self._given:
            # More would only be scaled down again, and by another amount in each frame.
            most = self._most_power if t.peak_mode == "scale" or not settings.power else math.inf
            power = min(settings.power or most, most)
            self._given, self._unit = settings, power / t.level**2
            adapter.use(settings.replace(power=power))
        self._choices[:] = 0
        t.serve(settings, [], None)
        backlogs, present = [box.backlog for box in self.outboxes], max(t.heard) - _BEHIND
        if not (users := [user for user in t.fresh if backlogs[user] and t.heard[user] >= present]):
            return
        rows, snrs, leaks = self._known(users)
        if self.may_resize and t.number >= self._next_length and self._resize(users, snrs, leaks):
            rows, snrs, leaks = self._known(users)
        queued = np.take(backlogs, users) * (8 * _SPARE / t.current.payload_length)
        unit = math.sqrt(self._unit)
        choice, rows = adapter.choose(users, rows * unit, leaks, queued)
        t.serve(choice.settings, choice.users, rows * (1 / unit))
        t.mcs = adapter.rates(t.plan, t.number, t.current.payload_length)
        self._choices[:2, choice.users] = np.transpose([MCS[index][1:] for index in t.mcs])
        self._choices[2, choice.users] = choice.shares

    def _known(self, users: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows; each user's SNR from one antenna with the whole budget; and its `leaks`."""
        t, settings = self.transmitter, self._adapter.settings
        rows, unit = t.rows_for(users), self._unit
        snrs = squared_norms(rows).sum(axis=0) * (unit / len(rows) / rows.shape[2])
        errors = np.array([t.predictors[user].feared_error for user in users], float)
        errors += settings.estimation_error + _LEAST_ERROR
        return rows, snrs, snrs * errors + unit / t.layout.sounding_length

    def _resize(self, users: list[int], snrs: np.ndarray, leaks: np.ndarray) -> bool:
        t, f = self.transmitter, self.transmitter.layout
        moving = [t.predictors[user].error > 0 for user in users]
        age, overhead = np.median(np.take(t.ages, users)), f.n_samples / f.stride - f.n_symbols
        before = t.n_symbols
        t.n_symbols = best_length(self._lengths, overhead, before, age, snrs, leaks * moving)
        self._next_length = t.number + (4 if t.n_symbols == before else _SETTLING + age)
        return t.n_symbols != before

    def next_frame(self, payload: np.ndarray) -> Frame:
        frame = super().next_frame(payload)
        sent, waiting = np.transpose([(box.sent_bytes, box.queued_bytes) for box in self.outboxes])
        time = np.full(len(sent), self.transmitter.time)
        waited = self._totals[2] + waiting * len(frame.samples)
        totals = np.array([time, sent, waited, *self._blocks], float)
        self._recent = self._recent * (1 - 1 / _RECENT) + totals - self._totals
        self._totals = totals
        return frame

    def stats(self) -> dict[str, Any]:
        samples, sent, waited, blocks, failed = self._recent
        errors, plan = failed / (blocks + 1e-30), self.transmitter.plan
        arriving = 1 if self._retransmits else 1 - errors
        each = {
            "bits_per_symbol": self._choices[0].astype(int),
            "code_rate": self._choices[1],
            "power_share": self._choices[2],
            "throughput": 8 * sent * arriving / (samples + 1e-30),
            "blocks": self._blocks[0],
            "failed_blocks": self._blocks[1],
            "block_error_rate": errors,
            "queue_delay": waited / (sent + 1e-30) / self.sample_rate,  # by Little's law
        }
        return (
            super().stats()
            | {name: tuple(values.tolist()) for name, values in each.items()}
            | {"method": name_of(plan.settings.method) if plan else "none"}
            | {"n_symbols": self.transmitter.n_symbols}
        )


def link_settings(layout: Layout, adapt: bool, precoding: dict[str, Any]) -> Settings:
    if adapt:  # the rest is chosen for each frame
        return Settings(1, layout.n_antennas, **precoding | {"constellation": "qpsk", "snr_db": 0})
    if layout.n_users > layout.n_antennas:
        raise ValueError(
            f"{layout.n_users} users need at least as many antennas, got {layout.n_antennas}; "
            "the OFDM link with adapt=True lets them take turns"
        )
    return Settings(layout.n_users, layout.n_antennas, **precoding)
