"""What one antenna is asked to send."""

import numpy as np

from wcslp._precoding.parameters import PARAMETERS

from .clouds import CloudSink

_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 100))


class antenna_plot(CloudSink):
    """Plots one antenna's samples, except those that a `beta_sweep` sent under another setting.

    Args:
        peak: the hardware's peak, which is drawn as a circle, or None.
        n_points: how many of the latest samples to show.
    """

    def __init__(self, peak: float | None = None, n_points: int = 400) -> None:
        super().__init__("wcslp_antenna_plot", 1, n_points, "")
        self._circle = self._plot.add_line("#d62728", dashed=True)
        self._reach = 0.0
        self.set_peak(peak)

    def set_peak(self, peak: float | None) -> None:
        with self._setter():
            self._peak, self._changed = PARAMETERS["peak"].check(peak), True

    def _draw(self) -> None:
        self._scatter()
        peak, sizes = self._peak, np.abs(self._latest[0])
        circle = _CIRCLE * peak if peak else _CIRCLE[:0]
        self._circle.setData(circle.real, circle.imag)
        title = "One antenna's samples"
        if peak and len(sizes):
            title += f": {np.mean(sizes > peak):.0%} over the peak"
        self._plot.set_title(title)
        wanted = 1.5 * peak if peak else 1.1 * float(sizes.max(initial=1e-9))
        if peak or not wanted <= self._reach < 3 * wanted:  # else the axes would never rest
            self._reach = wanted * (1 if peak else 1.3)
            self._plot.set_span(self._reach)
