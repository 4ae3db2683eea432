"""Builds OFDM frames."""

import numpy as np
from scipy.signal import resample

from ... import _checks
from ..._precoding.methods import USES_EPSILON
from ..._precoding.plan import Plan
from ..._simd import squared_norms
from ..transmitter import Filled, Transmitter
from .frame import OfdmFormat
from .peaks import PEAK_MODES, Shaper, loud_header, peak_of


class OfdmTransmitter(Transmitter):
    """A user's row is an impulse response, shape (taps, antennas). Its delay does not matter."""

    layout: OfdmFormat

    def __init__(
        self,
        layout: OfdmFormat,
        full_scale: float = 1.0,
        stale_after: int = 50,
        content: int = 0,
        peak_mode: str = "scale",
    ) -> None:
        super().__init__(layout, full_scale, stale_after)
        self._content = content
        opening = layout.opening()
        self.peak_mode = _checks.choice("peak_mode", peak_mode, PEAK_MODES)
        between = opening if peak_mode == "scale" else resample(opening, 4 * layout.quiet, axis=1)
        self.level = self._ceiling / float(np.abs(between).max())
        self._opening = opening * np.float32(self.level)
        self._pilots = np.ascontiguousarray(layout.pilots.transpose(2, 1, 0))  # [tone, pilot, user]
        self._grid = np.zeros(layout.n_symbols * len(layout.tones), np.intp)  # into the payload
        self._grid[layout.data_slots] = np.arange(layout.payload_length)
        self._u = np.empty((layout.n_symbols, len(layout.tones), layout.n_antennas), np.complex64)

    def check_method(self, method: str) -> None:
        if self.peak_mode != "scale" and method in USES_EPSILON:
            raise ValueError(
                f'{method} plans for a distortion within epsilon, and peak_mode="{self.peak_mode}" '
                'adds its own; use wc-slp, or peak_mode="scale"'
            )

    def _open(self, samples: np.ndarray) -> float:
        f, bits = self.layout, [0] * self.layout.n_users
        if self.plan:
            for user, alphabet in zip(self.served, self.plan.settings.alphabets.each, strict=True):
                bits[user] = alphabet.bits_per_symbol
        header = f.header_tones(self.number, self._content, bits).astype(np.complex64)
        if self.peak_mode == "scale":
            factor = np.float32(self._ceiling / f.modulate(header, 1, samples, f.header))
            samples.view(np.float32)[:, 2 * f.header : 2 * f.quiet] *= factor
        else:
            f.modem.modulate(loud_header(f, header), self._ceiling, samples, f.header)
        samples[:, : f.quiet] += self._opening
        return self._ceiling

    def _fill(self, samples: np.ndarray, plan: Plan, payload: np.ndarray) -> Filled:
        f, u = self.layout, self._u
        # The pilots' slots are solved too, and then overwritten: a full grid is faster.
        symbols = [mine.take(self._grid).reshape(u.shape[:2]) for mine in payload.T]
        power = plan.run(symbols, u).power / len(self._grid)
        pilots = self._pilots.take(self.served, axis=2) @ self._pilot_matrix.swapaxes(1, 2)
        u.reshape(-1, f.n_antennas)[f.pilot_slots.T] = pilots
        gain = 1.0
        if self.peak_mode != "scale":
            unit = self._scale / (self._ceiling * len(f.tones) ** 0.5)
            if (peak := peak_of(f, tones := u * np.float32(unit))) > 1:
                shaper = Shaper(f, plan, np.stack(symbols, -1), unit, self.peak_mode == "joint")
                tones, gain = shaper.run(tones, peak)
                u = tones * np.float32(1 / unit)
                power = float(squared_norms(u).mean())
        return Filled(f.payload, f.modulate(u, self._scale, samples, f.payload), power, gain)
