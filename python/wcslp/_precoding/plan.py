"""A precoder for one channel and one set of parameters. It never changes, so threads share it."""

import math
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _kernel
from .._simd import simd_path
from .worst_case import Spectrum

if TYPE_CHECKING:
    from .settings import Settings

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
    """The exact optimum. Other methods override what they do differently."""

    moves_points = True
    most_per_call = sys.maxsize  # vectors, for a block that must stay responsive

    def __init__(self, settings: "Settings", channel: np.ndarray) -> None:
        self.settings, self.channel = settings, channel
        self.beta = settings.effective_beta
        alphabet = settings.constellation
        self.amplitudes = self._amplitudes()
        linear = not self.moves_points
        self.line = 0j if linear else alphabet.line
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

    def _amplitudes(self) -> np.ndarray:
        return self.settings.amplitudes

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
        return Totals(*self._kernel.precode(symbols, samples))

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        samples = np.empty((len(symbols), self.settings.n_antennas), np.complex64)
        self.run(symbols, samples)
        return samples

    def cost_trace(self, symbols: np.ndarray) -> np.ndarray:
        raise ValueError(f"cost_trace needs method wc-slp-iterative, not {self.settings.method}")

    def cost_of_distortion(self) -> float:
        """What the worst w adds to the cost that `run` reports for one vector."""
        if self.settings.epsilon == 0:
            return 0.0
        if self.beta == math.inf:
            return math.inf
        return self.settings.epsilon**2 * (1 + self.beta * self.spectrum.gains[0] ** 2)
