"""Builds single-carrier frames."""

import numpy as np

from ..._precoding.methods import method_of
from ..._precoding.plan import Plan
from ..._simd import energy, kernel, multiply
from ..pulse import HALF_SPAN, root_raised_cosine
from ..transmitter import Filled, Transmitter
from .frame import FrameFormat


class SingleCarrierTransmitter(Transmitter):
    layout: FrameFormat

    def __init__(self, layout: FrameFormat, full_scale: float = 1.0, stale_after: int = 50) -> None:
        super().__init__(layout, full_scale, stale_after)
        sps = layout.samples_per_symbol
        times = np.arange(-HALF_SPAN, HALF_SPAN + 1)[:, None] + np.arange(sps) / sps
        self._taps = root_raised_cosine(times, layout.rolloff).astype(np.float32)  # [delay, phase]
        # No sequence of unit symbols can peak higher.
        self.level = self._ceiling / float(np.abs(self._taps).sum(axis=0).max())

    def check_method(self, method: str) -> None:
        if method_of(method).folds:
            raise ValueError(
                f"{method} needs receivers that fold, and a single-carrier frame cannot tell them "
                "to; use the OFDM link, or wc-slp"
            )

    def _open(self, samples: np.ndarray) -> float:
        return self._shape(self.level * self.layout.head(self.number, self.served), samples, 0)

    def _fill(self, samples: np.ndarray, plan: Plan, payload: np.ndarray) -> Filled:
        f = self.layout
        symbols = np.empty((len(f.body), f.n_antennas), np.complex64)
        symbols[f.is_pilot] = multiply(self._pilot_matrix, f.user_pilots[:, self.served])
        symbols[~f.is_pilot] = u = plan.precode(payload)
        start = f.body[0] * f.samples_per_symbol
        peak = self._shape(symbols * np.float32(self._scale), samples, start)
        return Filled(start, peak, energy(u) / len(u))

    def _shape(self, symbols: np.ndarray, samples: np.ndarray, at: int) -> float:
        """The antennas' symbols pass the filter as one stream, with silence between them."""
        (reach, sps), n = self._taps[1:].shape, len(symbols)
        stream = np.zeros((len(samples), n + reach), np.complex64)
        stream[:, reach:] = symbols.T
        phases = kernel().convolve(
            self._taps[..., None], np.append(stream, stream[0, :reach])[None]
        )
        for phase, shaped in enumerate(phases.reshape(sps, len(samples), -1)):
            samples[:, at + phase :: sps][:, : n + reach] = shaped
        return float(np.abs(phases).max())
