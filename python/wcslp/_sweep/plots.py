"""The plots of a sweep."""

import itertools
import math
import textwrap
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._parameters import AUTO
from .._precoding.methods import described
from .axes import Row
from .curves import CAPACITY, Chart, best_throughputs, chart, level_of, x_of

_PANELS_A_FILE = 12
_MARKERS, _LINES = "os^DPX*h", ("-", "--", "-.", ":")
_BER = "BER, with 95 % interval (▽ no errors: upper bound)"
_LEVEL = {
    "snr_db": "target SNR γ (dB)",
    "power_db": "power budget: the mean ‖u‖² on every channel (dB)",
    "peak_db": "full power: antennas × peak² (dB)",
}
_POWER = {**_LEVEL, "snr_db": "median transmit power ‖u‖² (dB), as the target SNR rises"}
_SNR = {
    **_LEVEL,
    "power_db": "transmit SNR for each user: power / (users × σ²) (dB)",
    "peak_db": "transmit SNR for each user: full power / (users × σ²) (dB)",
}


class Plot(NamedTuple):
    along: str  # as for `chart`
    x_label: str | dict[str, str]  # perhaps by the kind of level
    y: str
    y_label: str
    place: Callable[[Row], float] | None = None  # where that is not the value of `along`


def _power_db(row: Row) -> float:
    if level_of(row) != "snr_db":
        return x_of(row, "level")
    return 10 * math.log10(row["median_power"]) if row["median_power"] > 0 else math.nan


def _snr_db(row: Row) -> float:
    return x_of(row, "level") - (level_of(row) != "snr_db") * 10 * math.log10(row["n_users"])


PLOTS = {
    "energy_efficiency": Plot(
        "level", _LEVEL, "energy_efficiency", "(1 − BER) × rate / median power"
    ),
    "ber_vs_beta": Plot("beta", "penalty β", "ber", _BER),
    "ber_vs_power": Plot("level", _POWER, "ber", _BER, _power_db),
    "ber_vs_snr": Plot("level", _SNR, "ber", _BER, _snr_db),
    "rate_vs_power": Plot(
        "level",
        _POWER,
        "bitwise_rate",
        "bit-wise achievable rate (bits per symbol and user)",
        _power_db,
    ),
    "ber_vs_backoff": Plot(
        "backoff_db",
        "back-off: mean power under full power (dB; horizontal lines: the best level)",
        "ber",
        _BER,
    ),
    "ber_vs_dac_bits": Plot("dac_bits", "DAC bits (horizontal lines: no DAC)", "ber", _BER),
}
_THROUGHPUT = "throughput (bits per symbol and user)"
CODED_PLOTS = {
    "bler_vs_power": Plot(
        "level", _POWER, "bler", _BER.replace("BER", "block error rate"), _power_db
    ),
    "throughput_vs_power": Plot("level", _POWER, "throughput", _THROUGHPUT, _power_db),
}


def write_plots(every: list[Row], model: Row, folder: Path) -> list[Path]:
    """Of the rows that have the model's kind of level, and are coded if it is."""
    rows = [
        r
        for r in every
        if level_of(r) == level_of(model) and bool(r["code_rate"]) == bool(model["code_rate"])
    ]
    files = []
    drawn = {
        name: (plot, rows) for name, plot in (CODED_PLOTS if model["code_rate"] else PLOTS).items()
    }
    if model["code_rate"] and level_of(model) == "power_db":
        best = [row | {"constellation": None, "code_rate": None} for row in best_throughputs(rows)]
        drawn["best_throughput"] = Plot("level", _POWER, "throughput", f"best {_THROUGHPUT}"), best
    for name, (plot, rows) in drawn.items():
        if plot.along in ("level", "beta") or len({row[plot.along] for row in rows}) > 1:
            title, panels = chart(rows, plot.along)
            for page, first in enumerate(range(0, len(panels), _PANELS_A_FILE), 1):
                some = dict(list(panels.items())[first : first + _PANELS_A_FILE])
                files.append(folder / (f"{name}_{page}.png" if first else f"{name}.png"))
                draw(Chart(title, some), plot).savefig(files[-1], dpi=110, bbox_inches="tight")
    return files


def draw(shown: Chart, plot: Plot) -> Figure:
    """A method keeps its colour; its variants differ in line and marker."""
    count = len(shown.panels)
    n_columns = count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4
    n_rows = math.ceil(count / n_columns)
    size = (7, 4.8) if count == 1 else (3.6 * n_columns + 0.8, max(2.9 * n_rows + 0.8, 4.4))
    figure = Figure(figsize=size, constrained_layout=True)
    grid = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    styles: dict[str, Row] = {}
    variants: dict[str, Any] = defaultdict(itertools.count)  # by colour, which functions share
    for axes, (title, curves) in zip(grid, shown.panels.items(), strict=False):
        for label, rows in curves:
            if rows[0]["method"] == CAPACITY:
                styles[label] = {"color": "0.6", "ls": "--"}
            elif label not in styles:
                index = next(variants[colour := described(rows[0]["method"]).colour])
                marker = (
                    _MARKERS[index % len(_MARKERS)] if x_of(rows[0], plot.along) < math.inf else ""
                )
                line = _LINES[(index + index // len(_MARKERS)) % len(_LINES)]
                styles[label] = {
                    "color": colour,
                    "marker": marker,
                    "ls": line,
                    "ms": 4,
                }
            _draw_curve(axes, rows, plot, styles[label])
        axes.set_title(textwrap.fill(title, 46), fontsize=9)
        axes.grid(alpha=0.3)
        if plot.along == "dac_bits":
            axes.locator_params(axis="x", integer=True)
        if plot.along == "beta":
            if all(curve.rows[0]["beta"] in (math.inf, AUTO) for curve in curves):
                axes.set_xlim(1, 100)
            axes.set_xscale("log")
    for axes in grid[count:]:
        axes.set_visible(False)
    if plot.y not in ("bitwise_rate", "throughput") and grid[0].dataLim.y1 > 0:
        grid[0].set_yscale("log")
    x_label = plot.x_label if isinstance(plot.x_label, str) else plot.x_label[level_of(rows[0])]
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(plot.y_label, fontsize=10)
    figure.suptitle(textwrap.fill(shown.title, 80), fontsize=10)
    handles = [Line2D([], [], **style) for style in styles.values()]
    place = {"loc": "upper left", "bbox_to_anchor": (1, 0.93), "ncol": 1 + len(styles) // 25}
    figure.legend(handles, styles, fontsize=8, handlelength=3, **place)
    return figure


def _draw_curve(axes: Any, rows: list[Row], plot: Plot, style: Row) -> None:
    """A row with no place on the axis, such as a method that has no β, is a horizontal line."""
    x = np.array(list(map(plot.place or partial(x_of, x=plot.along), rows)))
    kind, count = ("bler", "blocks") if plot.y == "bler" else ("ber", "bits")
    y, low, high, trials = (
        np.array([row[name] for row in rows], float)
        for name in (plot.y, f"{kind}_low", f"{kind}_high", count)
    )
    placed, colour = x != math.inf, style["color"]
    bound = (y == 0) & (plot.y == kind)
    for height, is_bound in zip(np.where(bound, high, y)[~placed], bound[~placed], strict=True):
        axes.axhline(height, color=colour, ls=style["ls"], lw=1.2)
        if is_bound:
            where = axes.get_yaxis_transform()
            axes.plot(0.97, height, "v", color=colour, mfc="w", transform=where, scalex=False)
    seen = placed & ~bound
    axes.plot(x[seen], y[seen], **style)
    if plot.y == kind:
        floor = 0.1 / trials  # a few clustered errors give a lower end near zero
        axes.vlines(x[seen], np.maximum(low, floor)[seen], high[seen], color=colour, alpha=0.5)
        axes.plot(x[placed & bound], high[placed & bound], "v", color=colour, mfc="none")
