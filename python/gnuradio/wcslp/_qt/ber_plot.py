"""BER against β, and beside it what the power does."""

import math
from typing import Any

import numpy as np

from wcslp._precoding.methods import USES_BETA, automatic_name, described

from .._runtime.block import BasicBlock
from .base import Canvas, Plot, Result, ResultSink, decibels, pg

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Panel(Plot):
    """Shows log₁₀ BER or the power in dB, with a star for the precoder's own setting."""

    def __init__(self, title: str, x_label: str, is_ber: bool = True) -> None:
        super().__init__(title, x_label, "BER" if is_ber else "median ‖u‖² (dB)")
        self._is_ber = is_ber
        self.getAxis("left").setWidth(55 if is_ber else None)

    def _height(self, result: Result) -> float:
        if not self._is_ber:
            return decibels(result["median_power"])
        return math.log10(max(result["ber"] or result["ber_high"], 1e-15))

    def _is_bound(self, result: Result) -> bool:
        """With no errors, the upper bound stands in for the rate."""
        return self._is_ber and not result["bit_errors"]

    def _trace(self, x: list[float], results: list[Result]) -> Any:
        """Draws one method's results as joined dots, and its upper bounds as hollow triangles."""
        bounds = np.array(list(map(self._is_bound, results)), bool)
        colour = described(results[0]["method"] if results else "").colour
        marks: dict[str, Any] = {"symbol": ["t" if b else "o" for b in bounds], "symbolPen": colour}
        marks |= {"symbolBrush": ["w" if bound else colour for bound in bounds], "symbolSize": 8}
        y, joined = list(map(self._height, results)), ~(bounds | np.roll(bounds, -1))
        return self.add_line(colour, 2, False, x=x, y=y, connect=joined, antialias=True, **marks)

    def _finish(self, others: list[Result], own: Result | None, x: float) -> None:
        """Puts the star at x, and fits the vertical axis to all that is drawn."""
        if own and math.isfinite(y := self._height(own)):
            symbol = "t" if self._is_bound(own) else "star"
            self.star = self.add_points(
                [x], [y], symbol=[symbol], size=20, brush="#ffd92f", pen="k"
            )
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

    def draw(self, curve: list[Result], baselines: dict[str, Result], own: Result | None) -> None:
        betas = [r["beta"] for r in [*curve, own] if r and r["beta"] < math.inf]
        decades = [0, 2, *map(math.log10, betas)]
        first, last = math.floor(min(decades)), math.ceil(max(decades))
        ends, beyond = [first - 0.25, last + 1], last + 0.7
        ticks = [(decade, f"{10.0**decade:g}") for decade in range(first, last + 1)]
        label = "auto" if own and own["automatic"] else "∞"
        self.getAxis("bottom").setTicks([[*ticks, (beyond, label)]])
        self.setXRange(*ends, padding=0)

        curve = [result for result in curve if math.isfinite(self._height(result))]
        self.clear()
        seen = [(r["beta"], r["ber"], r["ber_low"], r["ber_high"]) for r in curve if r["ber"]]
        if seen and self._is_ber:
            at, ber, low, high = np.log10(np.maximum(seen, 1e-15)).T
            reach = {"bottom": ber - low, "top": high - ber}
            self.addItem(pg.ErrorBarItem(x=at, y=ber, beam=0.12, pen="#444444", **reach))
        self.curve = self._trace([math.log10(r["beta"]) for r in curve], curve)
        self.lines = {
            method: self.add_line(described(method).colour, 1.5, True, x=ends, y=[height] * 2)
            for method, result in baselines.items()
            if math.isfinite(height := self._height(result))
        }
        place = min(math.log10(own["beta"]), beyond) if own else 0
        self._finish([*curve, *baselines.values()], own, place)


class _AgainstPower(_Panel):
    def draw(self, curves: dict[str, list[Result]], own: Result | None) -> None:
        """A curve ends at its first bound after the last errors, as more would only flatten it."""
        self.clear()
        drawn, self.lines = [], {}
        for method, curve in curves.items():
            last = max((place for place, r in enumerate(curve) if r["bit_errors"]), default=-1)
            seen = curve[: last + 2]
            self.lines[method] = self._trace([decibels(r["power"]) for r in seen], seen)
            drawn += seen
        own = own if own and own["power"] else None
        self._finish(drawn, own, decibels(own["power"]) if own else 0)


class ber_plot(ResultSink, BasicBlock):
    """Plots BER, with 95 % intervals, and power against β, from `error_rate`'s messages.

    It shows what was measured under the latest SNR and distortion. The baselines are
    horizontal lines, the precoder's own setting is a star, and a hollow triangle is the upper
    bound of a point with no errors yet. With no `beta_sweep`, the curve is every β tried so far.
    Under a power budget, the second plot is BER against power, from a `beta_sweep`'s `powers`.
    """

    def __init__(self) -> None:
        super().__init__("wcslp_ber_plot")
        self._ber = _AgainstBeta("Bit error rate", "penalty β")
        self._power = _AgainstBeta("Transmit power", "penalty β", is_ber=False)
        title = "BER against power, at automatic β"
        self._curves = _AgainstPower(title, "transmit power (dB)")
        self._show(Canvas(self._ber, self._power))
        self._widget.set_legend({"waiting for results": "black"})

    def _draw(self) -> None:
        own, results, curves = self._current()
        budget = results[-1]["power"] if results else None
        second = self._curves if budget else self._power
        if (shown := self._widget.plots.getItem(0, 1)) is not second:
            self._widget.plots.removeItem(shown)
            self._widget.plots.addItem(second, row=0, col=1)
        at = f" at a power of {decibels(budget):.3g} dB" if budget else ""
        self._ber.set_title(f"BER{at}, with 95 % intervals")
        finite = [result for result in results if result["beta"] < math.inf]
        finite = [result for result in finite if result["overridden"]] or finite
        families = [(result["method"], result.get("epsilon")) for result in finite]
        curve = [r for r, family in zip(finite, families, strict=True) if family == families[-1]]
        curve.sort(key=lambda result: result["beta"])
        tuned = [r for r in results if r["automatic"] or r["method"] not in USES_BETA]
        baselines = dict(sorted({r["method"]: r for r in tuned if r["overridden"]}.items()))
        self._ber.draw(curve, baselines, own)
        if budget:
            self._curves.draw(curves, own)
        else:
            self._power.draw(curve, baselines, own)

        names = {m: f"╌ {automatic_name(m)}".removesuffix(", automatic β") for m in baselines}
        names |= {m: f"{names[m]} ▽" for m, r in baselines.items() if not r["bit_errors"]}
        dotted = [r["method"] for r in curve[:1]] + [m for m in curves if budget and m not in names]
        names |= {method: f"● {method}" for method in dotted}
        entries = {text: described(method).colour for method, text in names.items()}
        entries |= {"★ your setting": "#8a6d00", "▽ no errors yet: upper bound": "#444444"}
        entries |= {f"{own['channels']:,.0f} channels": "#444444"} if own else {}
        self._widget.set_legend(entries)
