"""BER against β, and beside it what the power does."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wcslp._precoding.methods import USES_BETA, automatic_name

from .._runtime.block import BasicBlock
from .base import (
    COLOURS,
    METHOD_COLOURS,
    QtCore,
    Result,
    ResultSink,
    decibels,
    log_ber,
    new_canvas,
    new_plot,
    new_star,
    pg,
    show_decades,
)
from .power_curves import PowerCurves

_BASELINES = {name: METHOD_COLOURS[name] for name in ("rzf", "slp", "zf", "guaranteed")}


def _power_db(result: Result) -> float:
    return decibels(result["median_power"])


class _Panel:
    """One quantity: the curve, the baselines and the precoder's own setting. x is log₁₀ β."""

    def __init__(self, plot: Any, height: Callable[[Result], float]) -> None:
        self.plot, self._height = plot, height
        self.curve = plot.plot(pen=pg.mkPen(COLOURS[0], width=2), antialias=True)
        self.points = pg.ScatterPlotItem(pen=COLOURS[0], size=8)
        self.star = new_star()
        self.lines = {}
        for method, colour in _BASELINES.items():
            pen = pg.mkPen(colour, width=1.5, style=QtCore.Qt.DashLine)
            self.lines[method] = plot.plot(pen=pen)
        plot.addItem(self.points)
        plot.addItem(self.star)

    def draw(
        self, curve: list[Result], baselines: dict[str, Result], own: Result | None, span: range
    ) -> list[float]:
        """Returns the heights drawn."""
        curve = [result for result in curve if math.isfinite(self._height(result))]
        x, y = [math.log10(r["beta"]) for r in curve], [self._height(r) for r in curve]
        bounds = [self._height is log_ber and not result["bit_errors"] for result in curve]
        self.curve.setData(x, np.where(bounds, np.nan, y), connect="finite")
        symbols = ["t" if bound else "o" for bound in bounds]
        self.points.setData(x, y, symbol=symbols, brush=["w" if b else COLOURS[0] for b in bounds])
        left, right = span[0] - 0.25, span[-1] + 1
        for method, line in self.lines.items():
            height = self._height(baselines[method]) if method in baselines else math.nan
            line.setData(*(([left, right], [height] * 2) if math.isfinite(height) else ([], [])))
            y.append(height)
        self.star.clear()
        if own and math.isfinite(height := self._height(own)):
            bound = self._height is log_ber and not own["bit_errors"]
            place = min(math.log10(own["beta"]), span[-1] + 0.7)
            self.star.setData([place], [height], symbol=["t" if bound else "star"])
            y.append(height)
        ticks = [(decade, f"{10.0**decade:g}") for decade in span]
        self.plot.getAxis("bottom").setTicks(
            [[*ticks, (span[-1] + 0.7, "auto" if own and own["automatic"] else "∞")]]
        )
        self.plot.setXRange(left, right, padding=0)
        return [height for height in y if math.isfinite(height)]


class ber_plot(ResultSink, BasicBlock):
    """Plots BER, with 95 % intervals, and power against β, from `error_rate`'s messages.

    It shows what was measured under the latest SNR and distortion. Methods without a β are
    horizontal lines, the precoder's own setting is a star, and a hollow triangle is the upper
    bound of a point with no errors yet. With no `beta_sweep`, the curve is every β tried so far.
    Under a power budget, the second plot is BER against power, from a `beta_sweep`'s `powers`.
    """

    def __init__(self) -> None:
        super().__init__("wcslp_ber_plot")
        canvas = new_canvas()
        ber = new_plot(canvas, "Bit error rate, with 95 % intervals", "penalty β", "BER")
        power = new_plot(canvas, "Transmit power", "penalty β", "median ‖u‖² (dB)")
        self._bars = pg.ErrorBarItem(x=np.zeros(0), y=np.zeros(0), beam=0.12, pen=COLOURS[0])
        ber.addItem(self._bars)
        ber.getAxis("left").setWidth(55)
        self._ber, self._power = _Panel(ber, log_ber), _Panel(power, _power_db)
        self._curves = PowerCurves(canvas)
        canvas.removeItem(self._curves.plot)
        self._second = power
        self._legend = canvas.addLabel("waiting for results", row=1, col=0, colspan=2, color="k")
        self._legend.setMinimumWidth(1)
        self._show(canvas)

    def _place(self, plot: Any) -> None:
        if plot is not self._second:
            self._widget.removeItem(self._second)
            self._widget.addItem(plot, row=0, col=1)
            self._second = plot

    def _draw(self) -> None:
        comparison = self._current()
        own, results, _ = comparison
        budget = bool(results and results[-1]["power"])
        self._place(self._curves.plot if budget else self._power.plot)
        at = f" at a power of {decibels(results[-1]['power']):.3g} dB" if budget else ""
        self._ber.plot.setTitle(f"BER{at}, with 95 % intervals", color="k", size="10pt")
        finite = [result for result in results if result["beta"] < math.inf]
        finite = [result for result in finite if result["overridden"]] or finite

        def family(result: Result) -> tuple[Any, ...]:
            return result["method"], result.get("epsilon")

        curve = [result for result in finite if family(result) == family(finite[-1])]
        curve.sort(key=lambda result: result["beta"])
        tuned = [r for r in results if r["automatic"] or r["method"] not in USES_BETA]
        baselines = {r["method"]: r for r in tuned if r["overridden"]}
        shown = [*curve, *([own] if own and own["beta"] < math.inf else [])]
        decades = [0, 2, *(math.log10(result["beta"]) for result in shown)]
        span = range(math.floor(min(decades)), math.ceil(max(decades)) + 1)

        show_decades(self._ber.plot, self._ber.draw(curve, baselines, own, span))
        seen = [
            (r["beta"], r["ber"], r["ber_low"], r["ber_high"]) for r in curve if r["bit_errors"]
        ]
        x, y, low, high = np.log10(np.maximum(np.reshape(seen, (-1, 4)), 1e-15)).T
        self._bars.setData(x=x, y=y, bottom=y - low, top=high - y)

        if budget:
            self._curves.draw(comparison)
        elif heights := self._power.draw(curve, baselines, own, span):
            low_db, high_db = (
                5 * math.floor(min(heights) / 5),
                5 * math.ceil(max(heights) / 5 + 0.1),
            )
            self._power.plot.setYRange(low_db, high_db, padding=0.05)

        entries = [(COLOURS[0], f"● {curve[0]['method']}")] if curve else []
        for method, colour in _BASELINES.items():
            if method in baselines:
                mark = "" if baselines[method]["bit_errors"] else " ▽"
                entries.append((colour, f"╌ {automatic_name(method)}{mark}"))
        entries += [("#8a6d00", "★ your setting"), ("#444444", "▽ no errors: upper bound")]
        entries += [("#444444", f"{own['channels']:,.0f} channels")] if own else []
        self._legend.setText(
            ("&nbsp;" * 5).join(f'<b style="color:{c}">{text}</b>' for c, text in entries)
        )
