"""Builds single-carrier frames."""

import numpy as np
from scipy.signal import upfirdn

from ..._precoding.methods import method_of
from ..._precoding.plan import Plan
from ..._simd import multiply, squared_norms
from ..pulse import HALF_SPAN, root_raised_cosine
from ..transmitter import Filled, Transmitter
from .frame import FrameFormat


class SingleCarrierTransmitter(Transmitter):
    layout: FrameFormat

    def __init__(self, layout: FrameFormat, full_scale: float = 1.0, stale_after: int = 50) -> None:
        super().__init__(layout, full_scale, stale_after)
        sps = layout.samples_per_symbol
        times = np.arange(-HALF_SPAN * sps, HALF_SPAN * sps + 1) / sps
        self._taps = root_raised_cosine(times, layout.rolloff).astype(np.float32)
        # No sequence of unit symbols can peak higher.
        self.level = self._ceiling / max(
            float(np.abs(self._taps[i::sps]).sum()) for i in range(sps)
        )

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
        return Filled(start, peak, float(squared_norms(u).mean()))

    def _shape(self, symbols: np.ndarray, samples: np.ndarray, at: int) -> float:
        real = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
        parts = upfirdn(self._taps, real, self.layout.samples_per_symbol, axis=0)
        shaped = np.ascontiguousarray(parts).view(np.complex64)
        samples[:, at : at + len(shaped)] = shaped.T
        return float(np.abs(shaped).max())
