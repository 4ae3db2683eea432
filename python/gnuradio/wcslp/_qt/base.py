"""What the Qt sinks share."""

import math
import threading
from typing import Any

# pyqtgraph uses the binding that is already loaded, and it must be GNU Radio's.
from PyQt5 import QtCore, QtGui, QtWidgets  # isort: skip
import pyqtgraph as pg

from wcslp._parameters import AUTO
from wcslp._precoding.parameters import PARAMETERS, check_beta

from .._runtime.block import Guarded
from .._runtime.messages import decode_dict

# For users. None is a method's colour, as one window may show both.
COLOURS = ("#1a1a5e", "#e6a800", "#00bfff", "#8b0045", "#9acd32", "#ff8c94", "#004d40", "#c49bff")
Result = dict[str, Any]
_REFRESH_MS = 250
_RESULTS_KEPT = 256
_BER = ("ber", "ber_low", "ber_high", "bit_errors")
_FIGURES = (*_BER, "median_power", "energy_efficiency", "channels")
_LEVEL = ("power", "snr_db", "peak", "dac_bits")
# Results that differ in anything else were measured under other conditions.
_ASSUMED = ("epsilon", "assumed_distortion_var", "assumed_estimation_error")
_COMPARED = {"method", "beta", "overridden", "fold", "paths", *_ASSUMED, *_LEVEL}


class QtSink(Guarded):
    def __init__(self, name: str, in_sig: Any = None) -> None:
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
        QtCore.QTimer(widget, timeout=self._refresh).start(_REFRESH_MS)

    def _refresh(self) -> None:
        if self._changed and self._widget.isVisible():
            self._changed = False  # before the drawing reads anything, so that no change is lost
            with self._surviving("bad_messages"):
                self._draw()

    def _draw(self) -> None:
        raise NotImplementedError


class ResultSink(QtSink):
    """Keeps the error-rate block's latest result for each setting."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._results: dict[Any, Result] = {}  # the most recent last
        self._listen("results", self._on_result)

    def _on_result(self, message: Any) -> None:
        fields = decode_dict(message, "a result")
        if not all(name in fields for name in ("setting", *_FIGURES)):
            raise ValueError("a result must come from the error-rate block")
        setting = {"method": "", "beta": math.inf, "overridden": False, **fields["setting"]}
        key = tuple(sorted(setting.items()))
        result = {**setting, **{name: float(fields[name]) for name in _FIGURES}}
        result["automatic"] = setting["beta"] == AUTO
        result["beta"] = math.inf if result["automatic"] else check_beta(setting["beta"])
        result["power"] = PARAMETERS["power"].check(setting.get("power"))
        result["level"] = [setting.get(name) for name in _LEVEL]
        result["conditions"] = [item for item in key if item[0] not in _COMPARED]
        with self._lock:
            self._results.pop(key, None)
            self._results[key] = result
            if len(self._results) > _RESULTS_KEPT:
                del self._results[next(iter(self._results))]
            self._changed = True

    def _current(self) -> tuple[Result | None, list[Result], dict[str, list[Result]]]:
        """Under the latest noise and distortion: the result of the precoder's own setting, all at
        the latest target SNR or budget, and each method's at its best β, by rising budget."""
        with self._lock:
            every = list(self._results.values())
        current = [result for result in every if result["conditions"] == every[-1]["conditions"]]
        swept = [r for r in current if r["overridden"] and r["power"] and r["beta"] == math.inf]
        level = next((r["level"] for r in reversed(current) if r not in swept), None)
        at_level = [result for result in current if result["level"] == level]
        curves: dict[str, list[Result]] = {}
        for _, result in sorted({(r["power"], r["method"]): r for r in swept}.items()):
            curves.setdefault(result["method"], []).append(result)
        own = next((r for r in reversed(at_level) if not r["overridden"]), None)
        return own, at_level, curves


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else math.nan


class Plot(pg.PlotItem):
    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        super().__init__()
        self.set_title(title)
        for side, label in ("bottom", x_label), ("left", y_label):
            axis = self.getAxis(side)
            axis.setPen("#444444")
            axis.setTextPen("k")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(label, color="k")
        self.showGrid(x=True, y=True, alpha=0.15)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()

    def set_title(self, title: str) -> None:
        self.setTitle(title, color="k", size="10pt")
        self.titleLabel.setMinimumWidth(1)  # else a narrow window cuts the plot off

    def set_span(self, reach: float) -> None:
        """For points of the complex plane."""
        self.setAspectLocked()
        self.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)

    def add_line(self, colour: str, width: float = 1, dashed: bool = False, **options: Any) -> Any:
        style = QtCore.Qt.DashLine if dashed else QtCore.Qt.SolidLine
        return self.plot(pen=pg.mkPen(colour, width=width, style=style), **options)

    def add_points(self, *positions: Any, **options: Any) -> Any:
        self.addItem(points := pg.ScatterPlotItem(*positions, **options))
        return points

    def add_area(self, outline: list[complex]) -> Any:
        corners = QtGui.QPolygonF([QtCore.QPointF(z.real, z.imag) for z in outline])
        shape = QtWidgets.QGraphicsPolygonItem(corners)
        shape.setBrush(pg.mkBrush("#e3f0dc"))
        shape.setPen(pg.mkPen("#8fbf7f", width=2))
        shape.setZValue(-1)
        self.addItem(shape, ignoreBounds=True)
        return shape

    def add_period(self, period: float) -> Any:
        return self.add_area([period * (1 + 1j) / 2 * 1j**turn for turn in range(4)])


class Canvas(QtWidgets.QWidget):
    """Plots side by side, and perhaps a legend below them, which wraps in a narrow window."""

    def __init__(self, *plots: Plot) -> None:
        super().__init__()
        self.plots, self._legend = pg.GraphicsLayoutWidget(), QtWidgets.QLabel(wordWrap=True)
        self.plots.setBackground("w")
        self.plots.setMinimumSize(200 * len(plots), 220)
        self.plots.setSizePolicy(*[QtWidgets.QSizePolicy.Ignored] * 2)  # else the window scrolls
        for plot in plots:
            self.plots.addItem(plot)
        self._legend.setAlignment(QtCore.Qt.AlignCenter)
        self._legend.setStyleSheet("background: white")
        layout = QtWidgets.QVBoxLayout(self, spacing=0)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plots, 1)
        layout.addWidget(self._legend)

    def set_legend(self, entries: dict[str, str]) -> None:
        """Each entry's text, with its colour."""
        parts = (f'<b style="color:{c}">{t.replace(" ", "&nbsp;")}</b>' for t, c in entries.items())
        self._legend.setText("&nbsp;&nbsp; &nbsp;".join(parts))


def user_legend(n_users: int) -> dict[str, str]:
    return {f"● user {user}": colour for user, colour in enumerate(COLOURS[:n_users])}
