"""Precoding for hardware with a peak, and perhaps a DAC of few bits.

The kernel starts from the optimum without the limit. What the users then get has no closed form,
so the level, the gains and the interference are measured on a probe of fixed symbol vectors.
"""

import math
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from .. import _kernel
from .._simd import kernel, squared_norms
from .._symbols.targets import targets_of
from . import levels
from .plan import ArrayPlan, Plan, Totals
from .settings import Settings

UNPROVEN = "vectors keep the peak, but ran out of steps before they were proven optimal; lower beta"
_OVERHEAD = "the DAC's smallest step"
_FARTHEST = 1e9  # a target this many times what the hardware can reach would overflow float32
# A stack of more channels than the first number searches its level on a sample of the second.
# That raises wc-slp's BER by 0 to 2 %. With clipping or a DAC it would be about 10 %, so there
# every channel is searched.
MOST_SEARCHED, _SAMPLED = 64, 16


def _squared_norm_bound(stack: np.ndarray) -> np.ndarray:
    """At least the square of each largest singular value: the 32nd root of trace (A Aᴴ)³²."""
    power = np.einsum("cia,cja->cij", stack, stack.conj())
    trace = power.real.trace(axis1=1, axis2=2)
    power /= trace[:, None, None]
    for _ in range(5):
        power = power @ power
    return trace * power.real.trace(axis1=1, axis2=2) ** (1 / 32)


@cache
def _kept_ranks(count: int, kept: int) -> tuple[np.ndarray, np.ndarray]:
    """Which vectors to keep, counted from the most powerful, and their weights. Errors come from
    those that ask the most, so they are all kept, and fewer and fewer of the rest."""
    starts = np.array([k + (count - kept) * k**3 // kept**3 for k in range(kept + 1)])
    return (starts[:-1] + starts[1:]) // 2, np.diff(starts).astype(np.float32) / count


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
        self._samples_levels = len(self.stack) > MOST_SEARCHED and self.solves and not s.dac_bits
        self._levels = self._choose_levels()
        each = self._levels[:, None]
        self.level = each if channel.ndim == 3 else float(each[0, 0])
        self.amplitudes = self.amplitudes * self.level

    def _meet_budget(self, budget: float) -> None:
        """Left to `_choose_levels`: the kernel's own plan stays at level 1."""

    def _make_limiter(self) -> _kernel.Limiter:
        s = self.settings
        assert s.peak
        gains = squared_norms(self.stack)
        if not gains.max(axis=1).all():
            raise ValueError("the channel is zero")
        noise = s.noise_var + s.distortion_var * gains + s.estimation_error * s.expected_power
        return kernel().Limiter(
            self._targets.table,
            through := self.through,
            _squared_norm_bound(through) + (s.gram[2] if s.gram else 1) / self.beta,
            s.gram and s.gram[:2],
            self.beta,
            self.amplitudes,
            noise,
            s.peak,
            s.dac_bits or 0,
            self.solves,
            self.solves and not s.power,
            s.threads,
        )

    @cached_property
    def _probe(self) -> tuple[np.ndarray, ...]:
        """Each channel's kept vectors, as rows and as samples without the limit; their weights;
        and each mean power."""
        s, kept, channels = self.settings, self._kept, np.arange(len(self.stack))[:, None]
        quick = s.automatic_level and self._samples_levels  # it serves only the gains
        symbols = s.alphabets.probe(min(2 * kept, levels.PROBE) if quick else levels.PROBE)
        free = self._start(symbols[:, None].repeat(len(channels), axis=1))[0]
        powers, (ranks, weights) = squared_norms(free).T, _kept_ranks(len(symbols), kept)
        chosen = (-powers).argsort(kind="stable")[:, ranks]
        rows, means = self._targets.rows(symbols[chosen]), powers.sum(1, float) / len(symbols)
        return rows, free[chosen, channels], weights, means

    def _trial(self, channel: int, level: float, limits: bool = True) -> Any:
        rows, free, weights, _ = self._probe
        return self._limiter.trial(channel, rows[channel], free[channel], weights, level, limits)

    def _choose_levels(self) -> np.ndarray:
        s, count = self.settings, len(self.stack)
        if self._samples_levels:
            powers = squared_norms(self.kernel.linear_matrix()).sum(axis=1, dtype=float)
        else:
            powers = self._probe[3]
        full = np.sqrt(s.full_power / np.maximum(powers, 1e-300))  # the levels at no back-off
        if not ((full < _FARTHEST**2) & (full > 1 / _FARTHEST)).all():
            raise ValueError(f"peak = {s.peak:g} is far too large or small for this channel")
        if not (s.automatic_level or s.power):
            return np.ones(count)
        if self._samples_levels:  # the sample runs from the strongest channel to the weakest
            chosen = np.argsort(powers)[(np.arange(_SAMPLED) * 2 + 1) * count // (2 * _SAMPLED)]
            sample = type(self)(s, self.channel[chosen], self.beta, False)
            if s.power:
                return np.full(count, self._corrected(sample, sample._levels[0], s.power))
            return levels.by_trend(full, chosen, sample._levels)
        if s.power:
            guess = math.sqrt(s.power / powers.mean())
            level = levels.search_level(self._tried_power, s.power, guess, _OVERHEAD)
            return np.full(count, self._corrected(self, level, s.power))
        guesses = enumerate((full * levels.usual_drive(s.alphabets, self.solves)).tolist())
        return np.array([levels.least_errors(partial(self._trial, c), x)[0] for c, x in guesses])

    def _tried_power(self, level: float) -> float:
        return sum(self._trial(c, level)[1] for c in range(len(self.stack))) / len(self.stack)

    def _corrected(self, sample: "LimitedPlan", level: float, budget: float) -> float:
        """Trials solve few vectors, and only roughly, so they spend less than the real solver.
        The search is therefore repeated, after one real run has shown by how much."""
        count, probe = len(self.stack), self.settings.alphabets.probe(levels.PROBE)
        symbols = np.repeat(probe[: max(levels.STACK_PROBE // count, 16), None], count, axis=1)
        rows, free = self._targets.rows(symbols), self._start(symbols)[0]
        spent = self._limiter.run(rows, free, np.full(count, level))[0] / (len(rows) * count)
        excess = spent / sample._tried_power(level)
        if sample._tried_power(0.0) * excess >= budget:  # only the DAC's smallest step is left
            return level
        return levels.search_level(sample._tried_power, budget / excess, level, _OVERHEAD)

    @cached_property
    def _measured(self) -> tuple[np.ndarray, np.ndarray]:
        """For each channel and user: the share of its linear gain that it gets, and a variance."""
        found = np.array([self._trial(*each)[2] for each in enumerate(self._levels.tolist())])
        return found[:, 0] / self._unlimited_shares(), found[:, 1]

    def _unlimited_shares(self) -> Any:
        """The same probe without the limit. Dividing by it cancels the probe's chance errors."""
        return np.array([self._trial(c, 1.0, False)[2][0] for c in range(len(self.stack))])

    def _start(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        u = np.empty((*symbols.shape[:2], self.settings.n_antennas), np.complex64)
        return u, Plan.run(self, symbols, u)

    def _solve(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        u, start = self._start(symbols)
        power, cost, unproven = self._limiter.run(self._targets.rows(symbols), u, self._levels)
        cost = cost * self.beta if self.beta < math.inf else math.inf
        return u, start._replace(power=power, cost=cost, unproven=unproven)

    def _as_received(self, matrix: np.ndarray) -> np.ndarray:
        factors = self._levels[:, None] * self._measured[0]
        return matrix * factors.reshape(*self.channel.shape[:-2], 1, -1).astype(matrix.real.dtype)

    def matrix(self) -> np.ndarray:
        return self._as_received(super().matrix())

    def precise_matrix(self) -> np.ndarray:
        return self._as_received(super().precise_matrix())

    @property
    def interference(self) -> np.ndarray:
        return self._measured[1].reshape(self.channel.shape[:-1])


class ClippedPlan(LimitedPlan):
    """The linear baselines under a limit."""

    moves_points = False
    solves = False
    _kept = 96
