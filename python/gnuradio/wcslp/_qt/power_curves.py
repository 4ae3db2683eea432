"""BER against the power budget, one curve for each method."""

import math
from typing import Any

from .base import (
    METHOD_COLOURS,
    Comparison,
    decibels,
    log_ber,
    new_plot,
    new_star,
    pg,
    show_decades,
)


class PowerCurves:
    def __init__(self, canvas: Any) -> None:
        title = "BER against power, at automatic β"
        self.plot = new_plot(canvas, title, "mean ‖u‖² on every channel (dB)", "BER")
        self.plot.getAxis("left").setWidth(55)
        self.lines = {
            method: self.plot.plot(
                pen=pg.mkPen(colour, width=2),
                symbolPen=colour,
                symbolBrush=colour,
                symbolSize=6,
                antialias=True,
            )
            for method, colour in METHOD_COLOURS.items()
        }
        self.star = new_star()
        self.plot.addItem(self.star)

    def draw(self, shown: Comparison) -> None:
        """Points without errors are left out, as their bounds would flatten the curves."""
        heights = []
        for method, line in self.lines.items():
            seen = [result for result in shown.curves.get(method, ()) if result["bit_errors"]]
            y = [math.log10(result["ber"]) for result in seen]
            line.setData([decibels(result["power"]) for result in seen], y)
            heights += y
        self.star.clear()
        if (own := shown.own) and own["power"]:
            heights.append(log_ber(own))
            symbol = "star" if own["bit_errors"] else "t"
            self.star.setData([decibels(own["power"])], heights[-1:], symbol=[symbol])
        show_decades(self.plot, heights)
