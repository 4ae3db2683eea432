"""Builds OFDM frames."""

import numpy as np

from ..._channels.multipath import response
from ..._precoding.plan import Plan
from ..transmitter import Transmitter
from .frame import OfdmFormat


class OfdmTransmitter(Transmitter):
    """A user's row is an impulse response, shape (taps, antennas). Its delay does not matter."""

    layout: OfdmFormat

    def __init__(
        self, layout: OfdmFormat, full_scale: float = 1.0, stale_after: int = 50, content: int = 0
    ) -> None:
        super().__init__(layout, full_scale, stale_after, layout.n_tones)
        self._content = content
        opening = layout.opening()
        self.level = self._ceiling / float(np.abs(opening).max())
        self._opening = opening * np.float32(self.level)
        self._pilots = np.ascontiguousarray(layout.pilots.transpose(2, 1, 0))  # [tone, pilot, user]
        self._grid = np.zeros(layout.n_symbols * len(layout.tones), np.intp)  # into the payload
        self._grid[layout.data_slots] = np.arange(layout.payload_length)
        self._u = np.empty((layout.n_symbols, len(layout.tones), layout.n_antennas), np.complex64)

    def _channel(self, rows: np.ndarray) -> np.ndarray:
        return response(rows, self.layout.n_tones).take(self.layout.tones, axis=0)

    def _open(self, samples: np.ndarray) -> float:
        f, bits = self.layout, [0] * self.layout.n_users
        if self.plan:
            for user, alphabet in zip(self.served, self.plan.settings.alphabets.each, strict=True):
                bits[user] = alphabet.bits_per_symbol
        peak = f.modulate(f.header_tones(self.number, self._content, bits), 1, samples, f.header)
        samples.view(np.float32)[:, 2 * f.header : 2 * f.quiet] *= np.float32(self._ceiling / peak)
        samples[:, : f.quiet] += self._opening
        return self._ceiling

    def _fill(
        self, samples: np.ndarray, plan: Plan, payload: np.ndarray
    ) -> tuple[int, float, float]:
        f, u = self.layout, self._u
        # The pilots' slots are solved too, and then overwritten: a full grid is faster.
        symbols = [mine.take(self._grid).reshape(u.shape[:2]) for mine in payload.T]
        power = plan.run(symbols, u).power / len(self._grid)
        pilots = self._pilots.take(self.served, axis=2) @ self._pilot_matrix.swapaxes(1, 2)
        u.reshape(-1, f.n_antennas)[f.pilot_slots.T] = pilots
        return f.payload, f.modulate(u, self._scale, samples, f.payload), power
