"""A precoder for one channel and one set of parameters. It never changes, so threads share it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernel
from .._simd import multiply, simd_path
from .iterative import Iterate, iterate
from .settings import LINEAR, Settings
from .worst_case import Spectrum, squared_norms

_ITERATIVE_BATCH = 8192  # symbols; the working arrays then stay in cache

# One array [item, stream], or one array per stream, as the scheduler hands them out.
Streams = np.ndarray | Sequence[np.ndarray]


class Totals(NamedTuple):
    """Sums over the vectors of one call."""

    power: float
    cost: float  # at w = 0 from the kernel, at the worst w from Algorithm 1
    bad_symbols: int
    in_float64: int
    in_nnls: int


class Plan:
    def __init__(self, settings: Settings, channel: np.ndarray) -> None:
        """`channel` has passed `_checks.matrix`. Raises ValueError if it cannot be inverted."""
        self.settings, self.channel = settings, channel
        self.beta = settings.effective_beta
        alphabet = settings.constellation
        self.amplitudes = settings.amplitudes
        if settings.method == "guaranteed":
            reach = settings.epsilon * np.sqrt(squared_norms(channel))
            self.amplitudes = self.amplitudes + 2 * reach / alphabet.min_distance
        linear = settings.method in LINEAR
        self.line = 0j if linear else alphabet.line
        self.iterates = settings.method == "wc-slp-iterative"
        directions = np.zeros_like(alphabet.directions) if linear else alphabet.directions
        try:
            self._kernel = _kernel.Plan(
                simd_path(),
                channel,
                self.beta,
                self.amplitudes,
                alphabet.points,
                directions,
                self.line,
                settings.inverse,
            )
        except _kernel.SingularChannel as error:
            advice = "lower beta" if self.beta < math.inf else "use wc-slp or rzf at a finite beta"
            raise ValueError(f"{error}; {advice}, or leave that user out") from None
        self._spectrum: Spectrum | None = None
        if self.iterates and not self.spectrum.gains[-1] ** 2 + 1 / self.beta > (
            1e-13 * self.spectrum.gains[0] ** 2
        ):
            raise ValueError("the channel is too close to singular for wc-slp-iterative")

    @property
    def spectrum(self) -> Spectrum:
        if self._spectrum is None:
            self._spectrum = Spectrum(self.channel)
        return self._spectrum

    def matrix(self) -> np.ndarray:
        """The linear part, (antennas, users): u = matrix · point when t = 0."""
        return self._kernel.linear_matrix()

    def run(self, symbols: Streams, samples: Streams) -> Totals:
        """Precodes into `samples`. A symbol out of range is counted and sent as symbol 0."""
        if not self.iterates:
            return Totals(*self._kernel.precode(symbols, samples))
        indices = symbols if isinstance(symbols, np.ndarray) else np.column_stack(symbols)
        bad = indices >= self.settings.constellation.order
        indices = np.where(bad, 0, indices)
        columns = samples.T if isinstance(samples, np.ndarray) else samples
        power = cost = 0.0
        step = _ITERATIVE_BATCH // self.settings.n_users
        for start in range(0, len(indices), step):
            x, targets, _ = self.iterate(indices[start : start + step])
            u = x if self.settings.inverse is None else multiply(self.settings.inverse, x)
            for column, values in zip(columns, u.T, strict=True):
                column[start : start + step] = values
            power += squared_norms(u).sum()
            worst = self.spectrum.worst_case(x, targets, self.beta, self.settings.epsilon)
            cost += worst.cost.sum()
        return Totals(power, cost, int(bad.sum()), 0, 0)

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        samples = np.empty((len(symbols), self.settings.n_antennas), np.complex64)
        self.run(symbols, samples)
        return samples

    def iterate(self, symbols: np.ndarray, trace: bool = False) -> Iterate:
        s = self.settings
        return iterate(
            self.spectrum,
            s.constellation,
            self.amplitudes,
            symbols,
            self.beta,
            s.epsilon,
            s.iterative,
            trace,
        )

    def cost_of_distortion(self) -> float:
        """What the worst w adds to the cost that `run` reports for one vector."""
        if self.iterates or self.settings.epsilon == 0:
            return 0.0
        if self.beta == math.inf:
            return math.inf
        return self.settings.epsilon**2 * (1 + self.beta * self.spectrum.gains[0] ** 2)
