"""A precoder for one channel, or one stack. It never changes, so threads share it."""

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._simd import squared_norms
from . import levels
from .planner import planner
from .reception import behind, reception
from .settings import Settings
from .targets import hold_targets
from .worst_case import Spectrum

# One array [item, stream], or one array per stream, as the scheduler hands them out.
# For a stack, the channel is an axis after the item.
Streams = np.ndarray | Sequence[np.ndarray]


class Totals(NamedTuple):
    """Sums over the vectors of one call."""

    power: float
    cost: float  # at w = 0 from the kernel, at the worst w from Algorithm 1
    bad_symbols: int
    in_float64: int
    in_nnls: int
    unproven: int = 0  # ran out of steps under a peak limit
    failed: int = 0  # were sent as zeros; the plan's `failure` says why


class Plan:
    """The exact optimum. Other methods override what they do differently."""

    moves_points = True
    folds = False  # whether users must take whole periods off what they receive
    in_kernel = True  # else `run` is the method's own
    most_per_call = sys.maxsize  # vectors, for a block that must stay responsive
    failure = ""
    _shares: Any = 1.0  # factors on the amplitudes, for each user, each channel, or both

    def __init__(self, settings: Settings, channel: np.ndarray, beta: Any, tolerant: bool) -> None:
        self.settings, self.channel = settings, channel
        self.level: Any = 1.0  # under a limit, a stack has a column of them
        if settings.active is not None:
            channel = channel * settings.active[:, None]
        self.served = channel  # with zeros for the users who are ignored
        self.beta: float = beta
        if isinstance(beta, str):
            self.beta = levels.automatic_beta(settings, channel, self.moves_points)
            if not (settings.power or settings.peak):
                held = hold_targets(settings, channel, self.beta, self.moves_points)
                self.beta, self._shares = held
        self._factorise()
        self.faults = self._faults()
        if self.faults and not (tolerant and len(self.faults) < len(self.stack)):
            raise ValueError(self.describe_faults())
        if settings.power:
            if settings.level_per_tone and channel.ndim == 3:
                self._spread_evenly()
            self._meet_budget(settings.power)

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Raises ValueError for settings that this method cannot serve on any channel."""

    @property
    def aims(self) -> np.ndarray:
        """The amplitudes of the users' targets, shape (users,) or (channels, users)."""
        return self.settings.amplitudes * (self.level * self._shares)

    def _amplitudes(self) -> np.ndarray:
        return self.aims

    def _factorise(self) -> None:
        self.amplitudes = self._amplitudes()
        shared = planner(self.settings, self.moves_points, self.settings.paths * self.folds)
        self.kernel = shared.plan(self.served, self.beta, self.amplitudes)

    def _faults(self) -> list[tuple[int, str]]:
        return self.kernel.faults()

    def describe_faults(self, name: Callable[[int], str] = "channel {} of the stack".format) -> str:
        (index, reason), *others = self.faults
        text = name(index) if self.channel.ndim == 3 else "the channel"
        text += f" {reason}{self._advice(reason)}"
        if others:
            text += f" ({len(others)} more cannot be used, the next being {name(others[0][0])})"
        return text

    def _advice(self, reason: str) -> str:
        advice = "lower beta" if self.beta < math.inf else "use wc-slp or rzf at a finite beta"
        return "" if "NaN" in reason else f"; {advice}, or leave that user out"

    def _spread_evenly(self) -> None:
        """Gives each channel of a stack the level at which it spends as much as any other."""
        if self.moves_points or self.folds:
            probe = self.settings.alphabets.probe(levels.TONE_PROBE)
            u = self.precode(np.repeat(probe[:, None], len(self.stack), axis=1))
            powers = squared_norms(u).mean(axis=0, dtype=float)
        else:
            powers = squared_norms(self.matrix()).sum(axis=1, dtype=float)
        self._shares = np.where(powers > 1e-30, powers, np.inf)[:, None] ** -0.5
        self._shares /= self._shares.max() or 1
        self._factorise()

    def _mean_power(self) -> float:
        count = levels.PROBE if len(self.stack) == 1 else levels.STACK_PROBE
        return self.kernel.mean_power(self.settings.alphabets.probe(count))

    def _meet_budget(self, budget: float) -> None:
        """The regions are cones, so the samples simply scale with the level."""
        spent = self._mean_power()
        level = math.sqrt(budget / spent) if spent > 1e-30 else math.inf
        if not self.kernel.rescale(level):
            raise ValueError(
                f"the channel is zero, or too far from unit gain for beta = {self.beta:g} "
                f"and power = {budget:g}"
            )
        self.level, self.amplitudes = level, self.amplitudes * level

    def _search_for_budget(self, budget: float) -> None:
        """In place of `_meet_budget`, for a method whose samples depend on ε."""

        def power_at(level: float) -> float:
            self.level = level
            self._factorise()
            return self._mean_power()

        Plan._meet_budget(self, budget)
        if self.settings.epsilon:
            power_at(levels.search_level(power_at, budget, self.level, "epsilon"))

    @property
    def stack(self) -> np.ndarray:
        return self.served.reshape(-1, *self.settings.shape)

    @property
    def through(self) -> np.ndarray:
        """H G, as a stack."""
        return behind(self.stack, self.settings.distortion)

    @property
    def collinear(self) -> np.ndarray:
        return self.settings.collinear(self.moves_points)

    @functools.cached_property
    def spectra(self) -> dict[int, Spectrum]:
        """By index in the stack, for each usable channel."""
        bad = dict(self.kernel.faults())
        return {i: Spectrum(channel) for i, channel in enumerate(self.stack) if i not in bad}

    def matrix(self) -> np.ndarray:
        """The linear part, complex64 (..., antennas, users): u = matrix · point when t = 0."""
        return self.kernel.linear_matrix()

    def precise_matrix(self) -> np.ndarray:
        """The same in complex128, which costs a factorisation."""
        return self.kernel.precise_matrix()

    def gains(self) -> np.ndarray:
        """What each user must divide by, shape (..., users)."""
        linear = self.precise_matrix()
        return reception(self.channel, self.settings.distortion, linear, self.collinear)[0].real

    @property
    def interference(self) -> np.ndarray | None:
        """Its variance at each user, if the matrix does not tell."""
        return None

    @functools.cached_property
    def pilot_matrix(self) -> np.ndarray:
        """Precodes pilots linearly, so that they arrive with the gain of an unmoved symbol."""
        if not self.collinear.any():
            return self.matrix()
        # A collinear set's own matrix lets interference through across the line, which would spoil
        # the phase. Use the ordinary linear precoder, at the gains of the payload.
        s = self.settings
        linear = LinearPlan(s, self.channel, self.beta, tolerant=True)
        wanted, have = (
            reception(p.channel, s.distortion, p.matrix(), p.collinear)[0] for p in (self, linear)
        )
        return linear.matrix() * np.nan_to_num(wanted / np.where(have == 0, 1, have))[..., None, :]

    def run(self, symbols: Streams, samples: Streams) -> Totals:
        """Precodes into `samples`. A symbol out of range is counted and sent as symbol 0."""
        whole = self.kernel, 0, len(samples if isinstance(samples, np.ndarray) else samples[0])
        return Totals(*self.kernel.precode_pieces([whole], symbols, samples))

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        samples = np.empty((*symbols.shape[:-1], self.settings.n_antennas), np.complex64)
        if self.run(symbols, samples).failed:
            raise ValueError(self.failure)
        return samples

    def typical_samples(self, count: int, least_vectors: int) -> np.ndarray:
        """About `count` from all antennas together, for fixed symbols on one channel."""
        s = self.settings
        return self.precode(s.alphabets.probe(max(count // s.n_antennas, least_vectors)))

    def cost_trace(self, symbols: np.ndarray) -> np.ndarray:
        raise ValueError(f"cost_trace needs method wc-slp-iterative, not {self.settings.method}")

    def cost_of_distortion(self) -> float:
        """What the worst w adds, on average, to the cost that `run` reports for a vector."""
        if self.settings.epsilon == 0:
            return 0.0
        if self.beta == math.inf:
            return math.inf
        largest = np.mean([spectrum.gains[0] ** 2 for spectrum in self.spectra.values()])
        return self.settings.epsilon**2 * (1 + self.beta * largest)


class LinearPlan(Plan):
    """The linear baselines: the same problem, with every point pinned."""

    moves_points = False


class ArrayPlan(Plan):
    """For a method that works on whole arrays, and not in the caller's buffers."""

    in_kernel = False

    def _solve(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        """From valid symbols (n, channels, users) to samples (n, channels, antennas)."""
        raise NotImplementedError

    def run(self, symbols: Streams, samples: Streams) -> Totals:
        s = self.settings
        indices = symbols if isinstance(symbols, np.ndarray) else np.stack(symbols, axis=-1)
        indices, bad = indices.reshape(len(indices), len(self.stack), s.n_users), 0
        if indices.size and not 0 <= indices.min() <= indices.max() < s.alphabets.orders.min():
            strays = (indices >= s.alphabets.orders) | (indices < 0)
            indices, bad = np.where(strays, 0, indices), int(strays.sum())
        u, totals = self._solve(indices)
        if isinstance(samples, np.ndarray):
            samples[...] = u.reshape(samples.shape)
        else:
            for antenna, stream in enumerate(samples):
                stream[...] = u[..., antenna].reshape(stream.shape)
        return totals._replace(bad_symbols=bad)


def run_pieces(pieces: list[tuple[Plan, int, int]], symbols: Streams, samples: Streams) -> Totals:
    """Runs each plan from its first item to its end. Those in the kernel share one call."""
    together = [(plan.kernel, first, end) for plan, first, end in pieces if plan.in_kernel]
    parts = [Totals(*together[0][0].precode_pieces(together, symbols, samples))] if together else []
    for plan, first, end in pieces:
        if not plan.in_kernel:
            parts.append(plan.run(_cut(symbols, first, end), _cut(samples, first, end)))
    return Totals(*map(sum, zip(*parts, strict=True)))


def _cut(streams: Streams, first: int, end: int) -> Streams:
    return (
        streams[first:end] if isinstance(streams, np.ndarray) else [s[first:end] for s in streams]
    )
