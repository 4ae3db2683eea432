"""The plots of a sweep."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._parameters import AUTO
from .._precoding.methods import described
from .axes import Row
from .curves import CAPACITY, Panels, best_throughputs, chart, level_of, x_of

_PANELS_A_FILE = 12
_MARKERS, _LINES = "os^DPX*h", ("-", "--", "-.", ":")
_INTERVAL = "with 95 % interval (▽ no errors: upper bound)"
_Y_LABELS = {
    "ber": f"BER, {_INTERVAL}",
    "bler": f"block error rate, {_INTERVAL}",
    "bitwise_rate": "bit-wise achievable rate (bits per symbol and user)",
    "throughput": "throughput (bits per symbol and user)",
    "energy_efficiency": "(1 − BER) × rate / median power",
}
_X_LABELS = {
    "snr_db": "target SNR γ (dB)",
    "power_db": "power budget: the mean ‖u‖² on every channel (dB)",
    "peak_db": "full power: antennas × peak² (dB)",
    "median_power": "median transmit power ‖u‖² (dB), as the target SNR rises",
    "share": "transmit SNR for each user: budget or full power / (users × σ²) (dB)",
    "beta": "penalty β",
    "backoff_db": "back-off: mean power under full power (dB; horizontal lines: the best level)",
    "dac_bits": "DAC bits (horizontal lines: no DAC)",
}


def write_plots(every: list[Row], model: Row, folder: Path) -> list[Path]:
    """Of the rows that have the model's kind of level, and are coded if it is."""
    level, coded = level_of(model), bool(model["code_rate"])
    rows = [row for row in every if (level_of(row), bool(row["code_rate"])) == (level, coded)]
    power, snr = ("median_power", level) if level == "snr_db" else (level, "share")
    plots = {
        "energy_efficiency": (rows, level, "energy_efficiency"),
        "ber_vs_beta": (rows, "beta", "ber"),
        "ber_vs_power": (rows, power, "ber"),
        "ber_vs_snr": (rows, snr, "ber"),
        "rate_vs_power": (rows, power, "bitwise_rate"),
    }
    for name, x in ("ber_vs_backoff", "backoff_db"), ("ber_vs_dac_bits", "dac_bits"):
        if len({row[x] for row in rows}) > 1:
            plots[name] = rows, x, "ber"
    if coded:
        if len({row["epsilon"] for row in rows}) == 1:  # then it is not worth a place in the title
            rows = [row | {"epsilon": 0.0} for row in rows]
        plots = {f"{y}_vs_power": (rows, power, y) for y in ("bler", "throughput")}
    if coded and level == "power_db":
        best = [row | {"constellation": None, "code_rate": None} for row in best_throughputs(rows)]
        plots["best_throughput"] = best, power, "throughput"
    files = []
    for name, (some, x, y) in plots.items():
        title, panels = chart(some, "level" if x in (level, power, snr) else x)
        for page, first in enumerate(range(0, len(panels), _PANELS_A_FILE), 1):
            shown = dict(list(panels.items())[first : first + _PANELS_A_FILE])
            files.append(folder / (f"{name}_{page}.png" if first else f"{name}.png"))
            draw(title, shown, x, y).savefig(files[-1], dpi=110, bbox_inches="tight")
    return files


def _place(row: Row, x: str) -> float:
    if x == "median_power":
        return 10 * math.log10(row[x]) if row[x] > 0 else math.nan
    return x_of(row, "level") - 10 * math.log10(row["n_users"]) if x == "share" else x_of(row, x)


def draw(heading: str, panels: Panels, x: str, y: str) -> Figure:
    """A method keeps its colour; its variants differ in line and marker."""
    count = len(panels)
    n_columns = count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4
    n_rows = math.ceil(count / n_columns)
    size = (7, 4.8) if count == 1 else (3.6 * n_columns + 0.8, max(2.9 * n_rows + 0.8, 4.4))
    figure = Figure(figsize=size, constrained_layout=True)
    grid = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    styles: dict[str, Row] = {}
    for axes, (title, curves) in zip(grid, panels.items(), strict=False):
        for label, rows in curves.items():
            if rows[0]["method"] == CAPACITY:
                styles[label] = {"color": "0.6", "ls": "--"}
            elif label not in styles:
                colour = described(rows[0]["method"]).colour  # which all functions share
                index = sum(style["color"] == colour for style in styles.values())
                marker = _MARKERS[index % len(_MARKERS)] * (_place(rows[0], x) != math.inf)
                line = _LINES[(index + index // len(_MARKERS)) % len(_LINES)]
                styles[label] = {"color": colour, "marker": marker, "ls": line, "ms": 4}
            _draw_curve(axes, rows, np.array([_place(row, x) for row in rows]), y, styles[label])
        axes.set_title(textwrap.fill(title, 46), fontsize=9)
        axes.grid(alpha=0.3)
        if x == "dac_bits":
            axes.locator_params(axis="x", integer=True)
        if x == "beta":
            if all(rows[0]["beta"] in (math.inf, AUTO) for rows in curves.values()):
                axes.set_xlim(1, 100)
            axes.set_xscale("log")
    for axes in grid[count:]:
        axes.set_visible(False)
    if y not in ("bitwise_rate", "throughput") and grid[0].dataLim.y1 > 0:
        grid[0].set_yscale("log")
    figure.supxlabel(_X_LABELS[x], fontsize=10)
    figure.supylabel(_Y_LABELS[y], fontsize=10)
    figure.suptitle(textwrap.fill(heading, 80), fontsize=10)
    handles = [Line2D([], [], **style) for style in styles.values()]
    place = {"loc": "upper left", "bbox_to_anchor": (1, 0.93), "ncol": 1 + len(styles) // 25}
    figure.legend(handles, styles, fontsize=8, handlelength=3, **place)
    return figure


def _draw_curve(axes: Any, rows: list[Row], x: np.ndarray, figure: str, style: Row) -> None:
    """A row with no place on the axis, such as a method that has no β, is a horizontal line."""
    kind, count = ("bler", "blocks") if figure == "bler" else ("ber", "bits")
    names = figure, f"{kind}_low", f"{kind}_high", count
    y, low, high, trials = np.array([[row[name] for row in rows] for name in names], float)
    placed, colour = x != math.inf, style["color"]
    bound = (y == 0) & (figure == kind)
    for height, is_bound in zip(np.where(bound, high, y)[~placed], bound[~placed], strict=True):
        axes.axhline(height, color=colour, ls=style["ls"], lw=1.2)
        if is_bound:
            where = axes.get_yaxis_transform()
            axes.plot(0.97, height, "v", color=colour, mfc="w", transform=where, scalex=False)
    seen = placed & ~bound
    axes.plot(x[seen], y[seen], **style)
    if figure == kind:
        floor = 0.1 / trials  # a few clustered errors give a lower end near zero
        axes.vlines(x[seen], np.maximum(low, floor)[seen], high[seen], color=colour, alpha=0.5)
        axes.plot(x[placed & bound], high[placed & bound], "v", color=colour, mfc="none")
