"""The channel across the tones."""

from typing import Any

import numpy as np

from wcslp import _checks
from wcslp._channels.multipath import response
from wcslp._simd import squared_norms

from .._runtime.block import BasicBlock
from .._runtime.messages import field, read_csi
from .base import COLOURS, Canvas, Plot, QtSink, user_legend


class channel_plot(QtSink, BasicBlock):
    """Plots each user's gain across the band, over its noise, from OFDM receivers' `csi` messages.

    A dashed line shows the channel's weakest direction. Where it dips, users are hard to tell
    apart, and a linear precoder needs the most power.

    Args:
        n_tones: the length of the link's FFT.
    """

    def __init__(self, n_users: int = 2, n_antennas: int = 4, n_tones: int = 64) -> None:
        self._shape = _checks.size(n_users, n_antennas)
        super().__init__("wcslp_channel_plot")
        self._n_tones = _checks.integer("n_tones", n_tones, 16, 2048)
        half = 13 * n_tones // 32
        self._tones = np.arange(-half, half + 1)
        self._channel = np.zeros((len(self._tones), *self._shape), complex)
        self._plot = Plot("The channel across the tones", "tone", "gain over noise (dB)")
        self._show(Canvas(self._plot))
        self._widget.set_legend(user_legend(n_users) | {"╌ weakest direction": "black"})
        self._curves = [self._plot.add_line(c, 2) for c in np.resize(COLOURS, n_users).tolist()]
        self._weakest = self._plot.add_line("k", dashed=True)
        self._listen("csi", self._on_csi)

    def _on_csi(self, message: Any) -> None:
        with self._lock:
            csi = read_csi(message, self._shape, axes=("taps",))
            values = response(csi.values, self._n_tones)[self._tones] if csi.axis else csi.values
            noise = _checks.number("noise_var", field(csi.metadata, "noise_var", 1.0), 1e-30)
            self._channel[:, slice(None) if csi.user is None else [csi.user]] = values / noise**0.5
            self._changed = True

    def _draw(self) -> None:
        with self._lock:
            channel = self._channel.copy()
        gains = squared_norms(channel).T
        heard = gains.any(axis=1)
        if not heard.any():
            return
        weakest = np.linalg.svd(channel[:, heard], compute_uv=False)[:, -1] ** 2
        for curve, gain in zip([*self._curves, self._weakest], [*gains, weakest], strict=True):
            curve.setData(*((self._tones, 10 * np.log10(gain + 1e-30)) if gain.any() else ([], [])))
        top = 10 * np.ceil(np.log10(gains.max()) + 0.1)
        self._plot.setYRange(top - 50, top, padding=0.02)
