"""Received constellations over their constructive-interference regions."""

from typing import Any

import numpy as np
import pmt
from PyQt5 import QtGui

from wcslp import _checks
from wcslp._symbols.constellations import Constellation
from wcslp._symbols.constellations import constellation as make_constellation

from .._runtime.block import Buffers, SyncBlock, segments
from .._runtime.messages import GAIN, SETTING
from .base import COLOURS, QtCore, QtSink, QtWidgets, new_canvas, new_plot, pg

_OVERRIDDEN = pmt.intern("overridden")
_FAR = 100.0


class region_plot(QtSink, SyncBlock):
    """Plots users' received symbols, divided by their `gain` tags, over the shaded regions.

    Symbols that a `beta_sweep` sent under another setting are left out.

    Args:
        n_inputs: how many users to show, each in a colour of its own.
        n_points: how many of each user's latest symbols.
        title: in place of the usual one.
    """

    def __init__(
        self,
        constellation: Any = "qpsk",
        n_inputs: int = 1,
        n_points: int = 300,
        *,
        title: str = "",
    ) -> None:
        n_inputs = _checks.integer("n_inputs", n_inputs, 1, _checks.MAX_USERS)
        super().__init__("wcslp_region_plot", [np.complex64] * n_inputs)
        alphabet = make_constellation(constellation)
        self._n_points = _checks.integer("n_points", n_points, 1, 100_000)
        self._gains, self._skipping = [1 + 0j] * n_inputs, [False] * n_inputs
        self._latest = [np.zeros(0, complex)] * n_inputs

        canvas = new_canvas()
        plot = new_plot(
            canvas, title or "Received symbols and their regions", "in-phase", "quadrature"
        )
        for outline in _outlines(alphabet):
            shape = QtWidgets.QGraphicsPolygonItem(
                QtGui.QPolygonF([QtCore.QPointF(z.real, z.imag) for z in outline])
            )
            shape.setBrush(pg.mkBrush("#e3f0dc"))
            shape.setPen(pg.mkPen("#8fbf7f", width=2))
            plot.addItem(shape, ignoreBounds=True)
        self._clouds = [
            pg.ScatterPlotItem(size=3, pen=None, brush=COLOURS[port % len(COLOURS)])
            for port in range(n_inputs)
        ]
        points = alphabet.points
        marks = pg.ScatterPlotItem(
            points.real, points.imag, symbol="+", size=11, pen=None, brush="k"
        )
        for item in (*self._clouds, marks):
            plot.addItem(item)
        reach = np.abs(points).max() + 1.2
        plot.setAspectLocked()
        plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)
        self._show(canvas)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(input_items[0])
        for port, samples in enumerate(input_items):
            tags = self._tags_with((GAIN, SETTING), port, first, n)
            for piece, here in segments(first, n, tags):
                with self._surviving("bad_tags"):
                    for tag in here:
                        if pmt.eq(tag.key, GAIN):
                            self._gains[port] = pmt.to_complex(tag.value)
                        else:
                            flag = pmt.dict_ref(tag.value, _OVERRIDDEN, pmt.PMT_F)
                            self._skipping[port] = pmt.is_true(flag)
                if not self._skipping[port] and abs(self._gains[port]) > 1e-30:
                    new = self._finite(samples[piece][-self._n_points :]) / self._gains[port]
                    self._latest[port] = np.concatenate([self._latest[port], new])[
                        -self._n_points :
                    ]
                    self._changed = True
        return n

    def _draw(self) -> None:
        for cloud, symbols in zip(self._clouds, self._latest, strict=True):
            cloud.setData(symbols.real, symbols.imag)


def _outlines(alphabet: Constellation) -> list[list[complex]]:
    """A polygon for each point that may move; that of an edge point is a ray."""
    across = 1j * _FAR * alphabet.line
    outlines = []
    for point, (a, b) in zip(alphabet.points, _FAR * alphabet.directions, strict=True):
        if across:
            outlines.append([point + z for z in (across, across + a, a - across, -across)])
        elif a:
            outlines.append([point + z for z in (0, a, a + b, b)])
    return outlines
