"""What the scatter plots share."""

import numpy as np
import pmt

from wcslp import _checks

from .._runtime.block import Buffers, SyncBlock, segments
from .._runtime.messages import GAIN, SETTING
from .base import Canvas, Plot, QtSink, colour_of

_OVERRIDDEN = pmt.intern("overridden")


class CloudSink(QtSink, SyncBlock):
    """Each input's latest samples, over their `gain` tags, without those of a `beta_sweep`."""

    def __init__(self, name: str, n_inputs: int, n_points: int, title: str) -> None:
        n_inputs = _checks.integer("n_inputs", n_inputs, 1, _checks.MAX_USERS)
        super().__init__(name, [np.complex64] * n_inputs)
        self._n_points = _checks.integer("n_points", n_points, 1, 100_000)
        self._gains, self._skipping = [1 + 0j] * n_inputs, [False] * n_inputs
        self._latest = [np.zeros(0, complex)] * n_inputs
        self._plot = plot = Plot(title, "in-phase", "quadrature")
        self._show(Canvas(plot))
        plot.setAspectLocked()
        colours = map(colour_of, range(n_inputs))
        self._clouds = [plot.add_points(size=3, pen=None, brush=colour) for colour in colours]

    def _span(self, reach: float) -> None:
        self._plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)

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
                    self._latest[port] = np.append(self._latest[port], new)[-self._n_points :]
                    self._changed = True
        return n

    def _draw(self) -> None:
        for cloud, symbols in zip(self._clouds, self._latest, strict=True):
            cloud.setData(symbols.real, symbols.imag)
