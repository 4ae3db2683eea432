"""The headline figures of a running link."""

import math
import time
from collections import deque
from typing import Any

from wcslp import _checks

from .._runtime.block import BasicBlock
from .._runtime.messages import decode_dict
from .base import QtCore, QtWidgets, ResultSink, decibels

_CAPTIONS = (
    "bit error rate",
    "transmit power",
    "saving over zero forcing",
    "energy efficiency",
    "vectors per second",
)


class readout(ResultSink, BasicBlock):
    """Shows BER, power, saving over zero forcing and energy efficiency for the precoder's own
    setting, from `error_rate`'s `results`, and the stream's rate from the precoder's `stats`.

    The saving needs a `beta_sweep` with the baseline "zf".
    """

    def __init__(self) -> None:
        super().__init__("wcslp_readout")
        self._progress: deque[tuple[float, int]] = deque(maxlen=8)  # time, vectors
        self._listen("stats", self._on_stats)
        panel = QtWidgets.QWidget()
        layout = QtWidgets.QGridLayout(panel)
        layout.setVerticalSpacing(0)
        self._values = [QtWidgets.QLabel("–") for _ in _CAPTIONS]
        for column, (value, caption) in enumerate(zip(self._values, _CAPTIONS, strict=True)):
            value.setStyleSheet("font-size: 18pt; font-weight: bold")
            layout.addWidget(value, 0, column, QtCore.Qt.AlignCenter)
            layout.addWidget(QtWidgets.QLabel(caption), 1, column, QtCore.Qt.AlignCenter)
            layout.setColumnStretch(column, 1)
        panel.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._show(panel)

    def _on_stats(self, message: Any) -> None:
        with self._surviving("bad_messages"), self._lock:
            vectors = _checks.integer("vectors", decode_dict(message, "stats").get("vectors"))
            self._progress.append((time.monotonic(), vectors))
            self._changed = True

    def _draw(self) -> None:
        own, results = self._current()
        zf = [r["median_power"] for r in results if r["method"] == "zf"] or [math.nan]
        with self._lock:
            (start, before), *_, (end, after) = [*self._progress] * 2 or [(0, 0)] * 2
        rate = (after - before) / (end - start) if end > start else math.nan
        texts = ["nan"] * 4
        if own:
            texts = [
                f"{own['ber']:.1e}" if own["bit_errors"] else f"< {own['ber_high']:.0e}",
                f"{decibels(own['median_power']):.1f} dB",
                f"{decibels(zf[-1]) - decibels(own['median_power']):.1f} dB",
                f"{own['energy_efficiency']:.3g}",
            ]
        for label, text in zip(self._values, [*texts, f"{rate:,.0f}"], strict=True):
            label.setText("–" if "nan" in text else text)
