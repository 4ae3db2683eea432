"""What the scatter plots share."""

import numpy as np
import pmt

from wcslp import _checks
from wcslp._symbols.square import folded

from .._runtime.block import Buffers, SyncBlock, segments
from .._runtime.messages import GAIN, SETTING
from .base import COLOURS, Canvas, Plot, QtSink

_OVERRIDDEN, _FOLD = pmt.intern("overridden"), pmt.intern("fold")


class CloudSink(QtSink, SyncBlock):
    """Each input's latest samples, over their `gain` tags, without those of a `beta_sweep`."""

    def __init__(self, name: str, n_inputs: int, n_points: int, title: str) -> None:
        n_inputs = _checks.integer("n_inputs", n_inputs, 1, _checks.MAX_USERS)
        super().__init__(name, [np.complex64] * n_inputs)
        self._n_points = _checks.integer("n_points", n_points, 1, 100_000)
        self._gains, self._skipping = [1 + 0j] * n_inputs, [False] * n_inputs
        self._latest: list[np.ndarray] = [np.zeros(0, complex)] * n_inputs
        self._folds = False  # whether the method is one whose users must fold
        self._plot = plot = Plot(title, "in-phase", "quadrature")
        self._show(Canvas(plot))
        colours = np.resize(COLOURS, n_inputs).tolist()
        self._clouds = [plot.add_points(size=3, pen=None, brush=colour) for colour in colours]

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
                            if not self._skipping[port]:
                                self._folds = pmt.dict_has_key(tag.value, _FOLD)
                if not self._skipping[port] and abs(self._gains[port]) > 1e-30:
                    new = self._finite(samples[piece][-self._n_points :]) / self._gains[port]
                    self._latest[port] = np.append(self._latest[port], new)[-self._n_points :]
                    self._changed = True
        return n

    def _scatter(self, period: float | None = None) -> None:
        for cloud, latest in zip(self._clouds, self._latest, strict=True):
            symbols = folded(latest, period) if period else latest
            cloud.setData(symbols.real, symbols.imag)
