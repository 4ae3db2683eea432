"""Received constellations over their constructive-interference regions."""

from typing import Any

import numpy as np
from PyQt5 import QtGui

from wcslp._symbols.constellations import Constellation
from wcslp._symbols.constellations import constellation as make_constellation

from .base import QtCore, QtWidgets, pg
from .clouds import CloudSink

_FAR = 100.0


class region_plot(CloudSink):
    """Plots received symbols over their shaded constructive-interference regions.

    Symbols are divided by their `gain` tags. Those that a `beta_sweep` sent under another setting
    are left out.

    Args:
        n_inputs: how many users to show, each in a colour of its own.
        n_points: how many of each user's latest symbols to show.
        title: a title in place of the usual one.
    """

    def __init__(
        self,
        constellation: Any = "qpsk",
        n_inputs: int = 1,
        n_points: int = 300,
        *,
        title: str = "",
    ) -> None:
        title = title or "Received symbols and their regions"
        super().__init__("wcslp_region_plot", n_inputs, n_points, title)
        alphabet, plot = make_constellation(constellation), self._plot
        for outline in _outlines(alphabet):
            corners = QtGui.QPolygonF([QtCore.QPointF(z.real, z.imag) for z in outline])
            shape = QtWidgets.QGraphicsPolygonItem(corners)
            shape.setBrush(pg.mkBrush("#e3f0dc"))
            shape.setPen(pg.mkPen("#8fbf7f", width=2))
            shape.setZValue(-1)
            plot.addItem(shape, ignoreBounds=True)
        points = alphabet.points
        plot.add_points(points.real, points.imag, symbol="+", size=11, pen=None, brush="k")
        self._span(np.abs(points).max() + 1.2)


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
