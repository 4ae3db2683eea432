"""What the Qt sinks share."""

import math
import threading
from typing import Any

# pyqtgraph uses the binding that is already loaded, and it must be GNU Radio's.
from PyQt5 import QtCore, QtWidgets  # isort: skip
import pyqtgraph as pg

from wcslp._precoding.settings import check_beta

from .._runtime.block import Guarded
from .._runtime.messages import decode_dict

COLOURS = ("#1f77b4", "#d95f02", "#1b9e77", "#7570b3", "#e7298a", "#66a61e", "#a6761d", "#666666")
Result = dict[str, Any]
_REFRESH_MS = 250
_RESULTS_KEPT = 256
_FIGURES = ("ber", "ber_low", "ber_high", "bit_errors", "median_power", "energy_efficiency")


class QtSink(Guarded):
    def __init__(self, name: str, in_sig: Any) -> None:
        if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError(f"{name} needs a QApplication; in GRC, generate as QT GUI")
        super().__init__(name, in_sig, None)
        self._lock = threading.Lock()
        self._changed = False

    def qwidget(self) -> Any:
        """The widget, to add to a layout."""
        return self._widget

    def _show(self, widget: Any) -> None:
        self._widget = widget
        self._timer = QtCore.QTimer(widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)

    def _refresh(self) -> None:
        with self._lock:
            changed, self._changed = self._changed, False
        if changed:
            with self._surviving("bad_messages"):
                self._draw()

    def _draw(self) -> None:
        raise NotImplementedError


class ResultSink(QtSink):
    """Keeps the error-rate block's latest result for each setting."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None)
        self._results: dict[Any, Result] = {}  # the most recent last
        self._listen("results", self._on_result)

    def _on_result(self, message: Any) -> None:
        with self._surviving("bad_messages"):
            fields = decode_dict(message, "a result")
            if not all(name in fields for name in ("setting", *_FIGURES)):
                raise ValueError("a result must come from the error-rate block")
            setting = {"method": "", "beta": math.inf, "overridden": False, **fields["setting"]}
            check_beta(setting["beta"])
            key = tuple(sorted(setting.items()))
            result = {**setting, **{name: float(fields[name]) for name in _FIGURES}}
            own = "method", "beta", "epsilon", "overridden"
            result["conditions"] = [item for item in key if item[0] not in own]
            with self._lock:
                self._results.pop(key, None)
                self._results[key] = result
                if len(self._results) > _RESULTS_KEPT:
                    del self._results[next(iter(self._results))]
                self._changed = True

    def _current(self) -> tuple[Result | None, list[Result]]:
        """The precoder's own latest result, and all under the latest SNR and distortion."""
        with self._lock:
            every = list(self._results.values())
        current = [result for result in every if result["conditions"] == every[-1]["conditions"]]
        return next((r for r in reversed(current) if not r["overridden"]), None), current


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else math.nan


def new_canvas() -> Any:
    canvas = pg.GraphicsLayoutWidget()
    canvas.setBackground("w")
    canvas.setMinimumSize(300, 240)
    return canvas


def new_plot(canvas: Any, title: str, x_label: str, y_label: str) -> Any:
    plot = canvas.addPlot()
    plot.setTitle(title, color="k", size="10pt")
    for side, label in ("bottom", x_label), ("left", y_label):
        axis = plot.getAxis(side)
        axis.setPen("#444444")
        axis.setTextPen("k")
        axis.enableAutoSIPrefix(False)
        axis.setLabel(label, color="k")
    plot.showGrid(x=True, y=True, alpha=0.15)
    plot.setMouseEnabled(x=False, y=False)
    plot.hideButtons()
    return plot
