"""The demo's second tab: throughput under the LDPC code, and what folding does."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from gnuradio.wcslp._qt.base import COLOURS, Canvas, Plot, QtCore

from ..._precoding.methods import TABLE
from ..._sweep.best_mode import LABELS, POWERS_DB, SHOWN, SHOWN_DB, BestMode
from ..._symbols.constellations import constellation
from ..._symbols.square import folded


class CodedView(Canvas):
    """A thread measures one power at a time, and only while the view can be seen."""

    def __init__(self, modes: BestMode) -> None:
        plot = Plot(modes.title, "transmit power (dB)", "throughput (bits per symbol and user)")
        super().__init__(plot)
        self._modes, self._period = modes, constellation(SHOWN).period or 0
        self._found: dict[int, list[tuple[float, str]]] = {}  # by power, and then by method
        # Rough curves on one channel come first, so that the picture is soon whole.
        self._left = list(itertools.product(sorted({1, modes.count}), POWERS_DB))
        self._lines = [plot.add_line(TABLE[m].colour, 2, antialias=True) for m in LABELS]
        plot.add_line("k", dashed=True, x=POWERS_DB, y=list(modes.capacities.values()))
        side, self._clouds = self.plots.addLayout(), []
        side.setFixedWidth(380)
        for row, (when, reach) in enumerate((("before", 1.6), ("after", 0.6))):
            title = f"wc-vp, {SHOWN.upper()} at {SHOWN_DB} dB, {when} folding"
            side.addItem(scatter := Plot(title, "in-phase", "quadrature"), row, 0)
            self._clouds.append(scatter.add_points(size=2, pen=None, brush=COLOURS[0]))
            scatter.add_period(self._period)
            scatter.set_span(reach * self._period)
        self._pool, self._frames = ThreadPoolExecutor(1), itertools.count()
        self._job: Any = None
        QtCore.QTimer(self, timeout=self._poll).start(200)

    def _work(self) -> Any:
        """Runs in the thread. The window reads `_found` only between two of these jobs."""
        if self._left:
            count, db = self._left.pop(0)
            self._found[db] = [self._modes.best(method, db, count) for method in LABELS]
        return self._modes.points(next(self._frames))[1][:1500]

    def _poll(self) -> None:
        if self.isVisible() and (not self._job or self._job.done()):
            if self._job:
                self._draw(self._job.result())
            self._job = self._pool.submit(self._work)

    def _draw(self, received: Any) -> None:
        for cloud, z in zip(self._clouds, (received, folded(received, self._period)), strict=True):
            cloud.setData(z.real, z.imag)
        legend, (db, last) = {}, max(self._found.items())
        for place, (method, label) in enumerate(LABELS.items()):
            self._lines[place].setData([*self._found], [r[place][0] for r in self._found.values()])
            legend[f"━ {label}, with {last[place][1]} at {db} dB"] = TABLE[method].colour
        state = "measuring…" if self._left else "each at its best constellation and rate"
        self.set_legend(legend | {"╌ capacity": "black", state: "#444444"})
