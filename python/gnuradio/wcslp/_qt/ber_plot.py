"""BER against β, and beside it what the power does."""

import math
from typing import Any

import numpy as np

from wcslp._precoding.methods import TABLE, USES_BETA, automatic_name, described

from .._runtime.block import BasicBlock
from .base import COLOURS, Canvas, Plot, Result, ResultSink, coloured, decibels, pg

_BASELINES = {name: TABLE[name].colour for name in ("rzf", "slp", "zf", "guaranteed")}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Panel(Plot):
    """Shows log₁₀ BER or the power in dB, with a star for the precoder's own setting."""

    def __init__(self, title: str, x_label: str, is_ber: bool = True) -> None:
        super().__init__(title, x_label, "BER" if is_ber else "median ‖u‖² (dB)")
        self._is_ber = is_ber
        self.lines: dict[str, Any] = {}
        self.star = self.add_points(symbol="star", size=20, brush="#ffd92f", pen="k")
        self.star.setZValue(1)
        self.getAxis("left").setWidth(55 if is_ber else None)

    def _height(self, result: Result) -> float:
        if not self._is_ber:
            return decibels(result["median_power"])
        return math.log10(max(result["ber"] or result["ber_high"], 1e-15))

    def _is_bound(self, result: Result) -> bool:
        """With no errors, the upper bound stands in for the rate."""
        return self._is_ber and not result["bit_errors"]

    def _finish(self, others: list[Result], own: Result | None, x: float) -> None:
        """Puts the star at x, and fits the vertical axis to all that is drawn."""
        self.star.clear()
        if own and math.isfinite(y := self._height(own)):
            self.star.setData([x], [y], symbol=["t" if self._is_bound(own) else "star"])
        heights = list(filter(math.isfinite, map(self._height, [*others, own] if own else others)))
        if self._is_ber:
            low = math.floor(min(heights, default=-3) - 0.15)
            high = min(math.ceil(max(heights, default=-3) + 0.1), 0)
            self.setYRange(low, high, padding=0.05)
            ticks = [(d, "10" + str(d).translate(_SUPERSCRIPTS)) for d in range(low, high + 1)]
            self.getAxis("left").setTicks([ticks])
        elif heights:
            low, high = math.floor(min(heights) / 5), math.ceil(max(heights) / 5 + 0.1)
            self.setYRange(5 * low, 5 * high, padding=0.05)


class _AgainstBeta(_Panel):
    """The curve, and a level line for each baseline. x is log₁₀ β."""

    def __init__(self, title: str, is_ber: bool) -> None:
        super().__init__(title, "penalty β", is_ber)
        self._bars = pg.ErrorBarItem(x=np.zeros(0), y=np.zeros(0), beam=0.12, pen=COLOURS[0])
        if is_ber:
            self.addItem(self._bars)
        self._curve = self.add_line(COLOURS[0], 2, antialias=True)
        self.lines = {name: self.add_line(colour, 1.5, True) for name, colour in _BASELINES.items()}
        self.points = self.add_points(pen=COLOURS[0], size=8)

    def draw(self, curve: list[Result], baselines: dict[str, Result], own: Result | None) -> None:
        betas = [r["beta"] for r in [*curve, own] if r and r["beta"] < math.inf]
        decades = [0, 2, *map(math.log10, betas)]
        first, last = math.floor(min(decades)), math.ceil(max(decades))
        ends, beyond = (first - 0.25, last + 1), last + 0.7
        ticks = [(decade, f"{10.0**decade:g}") for decade in range(first, last + 1)]
        label = "auto" if own and own["automatic"] else "∞"
        self.getAxis("bottom").setTicks([[*ticks, (beyond, label)]])
        self.setXRange(*ends, padding=0)

        curve = [result for result in curve if math.isfinite(self._height(result))]
        x, y = [math.log10(r["beta"]) for r in curve], [self._height(r) for r in curve]
        bounds = list(map(self._is_bound, curve))
        self._curve.setData(x, np.where(bounds, np.nan, y), connect="finite")
        symbols = ["t" if bound else "o" for bound in bounds]
        self.points.setData(x, y, symbol=symbols, brush=["w" if b else COLOURS[0] for b in bounds])
        seen = [(r["beta"], r["ber"], r["ber_low"], r["ber_high"]) for r in curve if r["ber"]]
        at, ber, low, high = np.log10(np.maximum(np.reshape(seen, (-1, 4)), 1e-15)).T
        self._bars.setData(x=at, y=ber, bottom=ber - low, top=high - ber)
        for method, line in self.lines.items():
            height = self._height(baselines[method]) if method in baselines else math.nan
            line.setData(*((list(ends), [height] * 2) if math.isfinite(height) else ([], [])))
        place = min(math.log10(own["beta"]), beyond) if own else 0
        self._finish([*curve, *baselines.values()], own, place)


class _AgainstPower(_Panel):
    def draw(self, curves: dict[str, list[Result]], own: Result | None) -> None:
        """Points without errors are left out, as their bounds would flatten the curves."""
        drawn = []
        for method in dict.fromkeys([*TABLE, *self.lines, *curves]):
            if method not in self.lines:
                colour = described(method).colour
                marks = {"symbolPen": colour, "symbolBrush": colour, "symbolSize": 6}
                self.lines[method] = self.add_line(colour, 2, False, antialias=True, **marks)
            seen = [result for result in curves.get(method, ()) if result["bit_errors"]]
            x = [decibels(result["power"]) for result in seen]
            self.lines[method].setData(x, list(map(self._height, seen)))
            drawn += seen
        own = own if own and own["power"] else None
        self._finish(drawn, own, decibels(own["power"]) if own else 0)


class ber_plot(ResultSink, BasicBlock):
    """Plots BER, with 95 % intervals, and power against β, from `error_rate`'s messages.

    It shows what was measured under the latest SNR and distortion. Methods without a β are
    horizontal lines, the precoder's own setting is a star, and a hollow triangle is the upper
    bound of a point with no errors yet. With no `beta_sweep`, the curve is every β tried so far.
    Under a power budget, the second plot is BER against power, from a `beta_sweep`'s `powers`.
    """

    def __init__(self) -> None:
        super().__init__("wcslp_ber_plot")
        self._ber = _AgainstBeta("Bit error rate, with 95 % intervals", is_ber=True)
        self._power = _AgainstBeta("Transmit power", is_ber=False)
        title = "BER against power, at automatic β"
        self._curves = _AgainstPower(title, "mean ‖u‖² on every channel (dB)")
        self._show(Canvas(self._ber, self._power, legend="waiting for results"))

    def _draw(self) -> None:
        own, results, curves = self._current()
        budget = results[-1]["power"] if results else None
        second = self._curves if budget else self._power
        if (shown := self._widget.getItem(0, 1)) is not second:
            self._widget.removeItem(shown)
            self._widget.addItem(second, row=0, col=1)
        at = f" at a power of {decibels(budget):.3g} dB" if budget else ""
        self._ber.set_title(f"BER{at}, with 95 % intervals")
        finite = [result for result in results if result["beta"] < math.inf]
        finite = [result for result in finite if result["overridden"]] or finite
        families = [(result["method"], result.get("epsilon")) for result in finite]
        curve = [r for r, family in zip(finite, families, strict=True) if family == families[-1]]
        curve.sort(key=lambda result: result["beta"])
        tuned = [r for r in results if r["automatic"] or r["method"] not in USES_BETA]
        swept = {result["method"]: result for result in tuned if result["overridden"]}
        baselines = {method: swept[method] for method in _BASELINES if method in swept}
        self._ber.draw(curve, baselines, own)
        if budget:
            self._curves.draw(curves, own)
        else:
            self._power.draw(curve, baselines, own)

        entries = [coloured(f"● {curve[0]['method']}", COLOURS[0])] if curve else []
        for method, result in baselines.items():
            mark = "" if result["bit_errors"] else " ▽"
            entries.append(coloured(f"╌ {automatic_name(method)}{mark}", _BASELINES[method]))
        entries.append(coloured("★ your setting", "#8a6d00"))
        entries.append(coloured("▽ no errors: upper bound", "#444444"))
        entries += [coloured(f"{own['channels']:,.0f} channels", "#444444")] if own else []
        self._widget.legend.setText(("&nbsp;" * 5).join(entries))
