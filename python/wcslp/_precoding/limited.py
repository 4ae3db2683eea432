"""Precoding for hardware with a peak, and perhaps a DAC of few bits.

The kernel starts from the optimum without the limit. What the users then get has no closed form,
so the level, the gains and the interference are measured on a probe of fixed symbol vectors.
"""

import math
from typing import Any

import numpy as np

from .. import _kernel
from .._simd import simd_path, squared_norms
from .._symbols.targets import targets_of
from . import levels
from .plan import ArrayPlan, Totals
from .settings import Settings

UNPROVEN = "vectors keep the peak, but ran out of steps before they were proven optimal; lower beta"
_FARTHEST = 1e9  # a target this many times what the hardware can reach would overflow float32


class LimitedPlan(ArrayPlan):
    """The paper's problem with u confined to what the hardware can send."""

    solves = True  # else it clips and rounds
    _kept = 32  # of the probe's vectors, which are solved at each level tried

    def __init__(self, settings: Settings, channel: np.ndarray, beta: Any, tolerant: bool) -> None:
        super().__init__(settings, channel, beta, tolerant=False)
        s = settings
        self.most_per_call = max(2**21 // (s.n_users * s.n_antennas), 1024)  # about 0.1 s
        self._targets = targets_of(s.alphabets, self.moves_points)
        self._limiter = self._make_limiter()
        probe = np.repeat(s.alphabets.probe(levels.PROBE)[:, None], len(self.stack), axis=1)
        rows, free = self._targets.rows(probe), self._start(probe)[0]
        self._levels, self._gain_shares, self._misses = self._measure(rows, free)
        each = self._levels[:, None]
        self.level = each if channel.ndim == 3 else float(each[0, 0])
        self.amplitudes = self.amplitudes * self.level

    def _meet_budget(self, budget: float) -> None:
        """Left to `_measure`: the kernel's own plan stays at level 1."""

    def _make_limiter(self) -> _kernel.Limiter:
        s = self.settings
        assert s.peak
        gains = squared_norms(self.stack)
        if not gains.max(axis=1).all():
            raise ValueError("the channel is zero")
        noise = s.noise_var + s.distortion_var * gains + s.estimation_error * s.expected_power
        return _kernel.Limiter(
            simd_path(),
            self._targets.table,
            self.through,
            s.gram,
            self.beta,
            self.amplitudes,
            noise,
            s.peak,
            s.dac_bits or 0,
            self.solves,
            self.solves and not s.power,
            s.threads,
        )

    def _measure(self, rows: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each channel: its level; and each user's share of its linear gain, and variance."""
        s, limiter = self.settings, self._limiter
        powers = np.array(limiter.set_probe(rows, free, self._kept))
        full = np.sqrt(s.full_power / np.maximum(powers, 1e-300))  # the levels at no back-off
        if not ((full < _FARTHEST**2) & (full > 1 / _FARTHEST)).all():
            raise ValueError(f"peak = {s.peak:g} is out of all proportion to the channel's gain")
        if s.automatic_level:
            start = full * levels.usual_drive(s.alphabets, self.solves)
            chosen = [
                levels.least_errors(lambda level, c=c: limiter.trial(c, level, True), guess)  # type: ignore[misc]
                for c, guess in enumerate(start.tolist())
            ]
        else:
            level = self._level_for(s.power, powers.mean(), rows, free) if s.power else 1.0
            chosen = [(level, limiter.trial(c, level, True)) for c in range(len(powers))]
        found = np.array([trial[2] for _, trial in chosen])
        # Against the same probe without the limit, so that its chance errors cancel.
        unlimited = np.array([limiter.trial(c, 1.0, False)[2][0] for c in range(len(powers))])
        return np.array([level for level, _ in chosen]), found[:, 0] / unlimited, found[:, 1]

    def _level_for(
        self, budget: float, unlimited: float, rows: np.ndarray, free: np.ndarray
    ) -> float:
        """Trials solve few vectors, and only roughly, so they spend less than the real solver.
        The search is therefore repeated, after one real run has shown by how much."""
        count = len(self.stack)

        def power_at(level: float) -> float:
            return sum(self._limiter.trial(c, level, True)[1] for c in range(count)) / count

        overhead = "the DAC's smallest step"
        level = levels.search_level(power_at, budget, math.sqrt(budget / unlimited), overhead)
        n = max(levels.STACK_PROBE // count, 16)
        spent = self._limiter.run(rows[:n], free[:n].copy(), np.full(count, level))[0]
        excess = spent / (len(rows[:n]) * count) / power_at(level)
        if power_at(0.0) * excess >= budget:  # only the DAC's smallest step is left
            return level
        return levels.search_level(power_at, budget / excess, level, overhead)

    def _start(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        u = np.empty((*symbols.shape[:2], self.settings.n_antennas), np.complex64)
        return u, Totals(*self.kernel.precode(symbols, u))

    def _solve(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        u, start = self._start(symbols)
        power, cost, unproven = self._limiter.run(self._targets.rows(symbols), u, self._levels)
        cost = cost * self.beta if self.beta < math.inf else math.inf
        return u, start._replace(power=power, cost=cost, unproven=unproven)

    def _as_received(self, matrix: np.ndarray) -> np.ndarray:
        factors = self._levels[:, None] * self._gain_shares
        return matrix * factors.reshape(*self.channel.shape[:-2], 1, -1).astype(matrix.real.dtype)

    def matrix(self) -> np.ndarray:
        return self._as_received(super().matrix())

    def precise_matrix(self) -> np.ndarray:
        return self._as_received(super().precise_matrix())

    @property
    def interference(self) -> np.ndarray:
        return self._misses.reshape(self.channel.shape[:-1])


class ClippedPlan(LimitedPlan):
    """The linear baselines under a limit."""

    moves_points = False
    solves = False
    _kept = 96
