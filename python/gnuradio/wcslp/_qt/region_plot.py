"""Received constellations over their constructive-interference regions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wcslp._symbols.constellations import Constellation
from wcslp._symbols.constellations import constellation as make_constellation

from .base import user_legend
from .clouds import CloudSink

_FAR = 100.0


class region_plot(CloudSink):
    """Plots received symbols over their shaded constructive-interference regions.

    Symbols are divided by their `gain` tags. Those that a `beta_sweep` sent under another setting
    are left out. Under "wc-vp", symbols are folded, and the shaded area is one period.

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
        super().__init__("wcslp_region_plot", n_inputs, n_points, title)
        self._alphabet, self._title = make_constellation(constellation), title
        self._regions = [self._plot.add_area(outline) for outline in _outlines(self._alphabet)]
        self._period = self._plot.add_period(self._alphabet.period or 0)
        points = self._alphabet.points
        self._plot.add_points(points.real, points.imag, symbol="+", size=11, pen=None, brush="k")
        self._draw()

    def _draw(self) -> None:
        period = self._alphabet.period if self._folds else None
        self._scatter(period)
        for shape in *self._regions, self._period:
            shape.setVisible((shape is self._period) == bool(period))
        self._plot.set_title(self._title or "Received symbols" + ", after folding" * bool(period))
        users = user_legend(len(self._clouds)) if len(self._clouds) > 1 else {}
        shaded = "■ one period" if period else "■ constructive regions"
        self._widget.set_legend(users | {shaded: "#5a9648"})
        self._plot.set_span(0.6 * period if period else np.abs(self._alphabet.points).max() + 1.2)


def _outlines(alphabet: Constellation) -> Iterator[list[complex]]:
    """A polygon for each point that may move; that of an edge point is a ray."""
    across = 1j * _FAR * alphabet.line
    for point, (a, b) in zip(alphabet.points, _FAR * alphabet.directions, strict=True):
        if across:
            yield [point + z for z in (across, across + a, a - across, -across)]
        elif a:
            yield [point + z for z in (0, a, a + b, b)]
