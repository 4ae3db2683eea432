"""The headline figures of a running link."""

import math
import time
from collections import deque
from typing import Any

from wcslp import _checks
from wcslp._scoring.curves import power_at_ber

from .._runtime.block import BasicBlock
from .._runtime.messages import decode_dict
from .base import QtCore, QtWidgets, Result, ResultSink, decibels

_CAPTIONS = (
    "bit error rate",
    "transmit power",
    "MMSE's BER\nat equal power",
    "saving over MMSE\nat equal BER",
    "saving over zero forcing\nat equal BER",
    "energy efficiency",
    "vectors per second",
)


class readout(ResultSink, BasicBlock):
    """Shows the precoder's BER, power and energy efficiency, and its vectors per second.

    Connect `results` from `error_rate`, and `stats` from the precoder. Given a power budget, and a
    `beta_sweep` with `powers` and the baselines "rzf" and "zf", it also shows MMSE's BER at equal
    power, and the power saved over both at equal BER. At a target SNR neither power nor BER is
    equal, so those comparisons are left out.
    """

    def __init__(self) -> None:
        super().__init__("wcslp_readout")
        self._progress: deque[tuple[float, int]] = deque(maxlen=8)  # time, vectors
        self._had = {0}
        self._listen("stats", self._on_stats)
        panel = QtWidgets.QWidget()
        layout = QtWidgets.QGridLayout(panel)
        layout.setVerticalSpacing(0)
        self._cells = [(QtWidgets.QLabel("–"), QtWidgets.QLabel(text)) for text in _CAPTIONS]
        self._values = [value for value, _ in self._cells]
        for column, (value, caption) in enumerate(self._cells):
            value.setStyleSheet("font-size: 18pt; font-weight: bold")
            caption.setAlignment(QtCore.Qt.AlignHCenter)
            layout.addWidget(value, 0, column, QtCore.Qt.AlignCenter)
            layout.addWidget(caption, 1, column, QtCore.Qt.AlignTop)
        panel.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._show(panel)

    def _on_stats(self, message: Any) -> None:
        with self._lock:
            vectors = _checks.integer("vectors", decode_dict(message, "stats").get("vectors"))
            self._progress.append((time.monotonic(), vectors))
            self._changed = True

    def _draw(self) -> None:
        own, at_level, curves = self._current()
        with self._lock:
            (start, before), *_, (end, after) = [*self._progress] * 2 or [(0, 0)] * 2
        rate = (after - before) / (end - start) if end > start else math.nan
        texts = ["nan"] * 6
        if own:
            rivals = [r for r in curves.get("rzf", ()) if r["power"] == own["power"]]
            if own["power"] or own.get("peak"):
                rivals += [r for r in at_level if r["automatic"]]
            limited = "MMSE's BER, clipped\nat the same peak"
            self._cells[2][1].setText(limited if own.get("peak") else _CAPTIONS[2])
            texts = [
                _ber(own),
                f"{decibels(own['median_power']):.1f} dB",
                next((_ber(r) for r in rivals if r["method"] == "rzf"), "nan"),
                *(_saving(own, curves.get(method, [])) for method in ("rzf", "zf")),
                f"{own['energy_efficiency']:.3g}",
            ]
        for index, text in enumerate([*texts, f"{rate:,.0f}"]):
            self._values[index].setText("–" if "nan" in text else text)
            if "nan" not in text:
                self._had.add(index)
            for label in self._cells[index]:  # a figure that never comes would only be a dash
                label.setVisible(index in self._had)


def _ber(result: Result) -> str:
    return f"{result['ber']:.1e}" if result["bit_errors"] else f"< {result['ber_high']:.0e}"


def _saving(own: Result, curve: list[Result]) -> str:
    if not (own["power"] and own["bit_errors"] and curve) or "hardware_peak" in own:
        return "nan"  # through real hardware, more power need not mean fewer errors
    spent, last = decibels(own["power"]), decibels(curve[-1]["power"])
    if curve[-1]["ber"] > own["ber"] and last > spent:
        return f"> {last - spent:.0f} dB"
    needed = power_at_ber([(decibels(r["power"]), r["ber"]) for r in curve], own["ber"])
    return f"{needed - spent:.1f} dB"
