"""The plots of a sweep."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._precoding.methods import automatic_name
from .._precoding.settings import AUTO

Row = dict[str, Any]
_BUDGET = "power budget: the mean ‖u‖² on every channel (dB)"
_CONDITIONS: dict[str, Callable[[Row], str]] = {
    "size": lambda r: f"{r['n_users']}×{r['n_antennas']}",
    "constellation": lambda r: r["constellation"],
    "level": lambda r: (
        f"γ = {r['level']:g} dB" if r["power_db"] is None else f"power {r['level']:g} dB"
    ),
    "distortion": lambda r: {
        "none": "undistorted",
        "gaussian": f"distortion variance {r['distortion_var']:g}",
    }.get(r["distortion_model"], f"{r['distortion_model']} distortion"),
    "epsilon": lambda r: f"ε = {r['epsilon']:.3g}",
    "estimation_error": lambda r: f"estimation error {r['estimation_error']:g}",
}


def write_plots(rows: list[Row], folder: Path) -> list[Path]:
    budgets = rows[0]["power_db"] is not None
    rows = [_placed(row, "power_db" if budgets else "snr_db") for row in rows]
    files = []
    for name, draw, x in (
        ("energy_efficiency", _efficiency, "level"),
        ("ber_vs_beta", _against_beta, "beta"),
        ("ber_vs_power", _against_power, "level"),
        ("rate_vs_power", _rate, "level"),
    ):
        figure = Figure(figsize=(9, 4.8), constrained_layout=True)
        axes = figure.subplots()
        series, title = _series(rows, x)
        for index, (label, members) in enumerate(series.items()):
            style = {
                "color": f"C{index % 10}",
                "marker": "os^vD"[index // 10 % 5],
                "markersize": 3.5,
            }
            draw(axes, members, {"label": label, **style})
        axes.set_title(title, fontsize=10)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), ncol=1 + len(series) // 28)
        files.append(folder / f"{name}.png")
        figure.savefig(files[-1], dpi=110)
    return files


def _placed(row: Row, level: str) -> Row:
    """Automatic β has no place on an axis of β, so it is drawn like a method that has none."""
    if row["beta"] == AUTO:
        row = {**row, "beta": math.inf, "method": automatic_name(row["method"])}
    return {**row, "level": row[level]}


def _series(rows: list[Row], x: str) -> tuple[dict[str, list[Row]], str]:
    """The curves along `x` by label, and a title with what they have in common."""

    def curves(rows: list[Row], named: Callable[[Row], list[str]]) -> dict[str, list[Row]]:
        grouped: dict[str, list[Row]] = {}
        for row in sorted(rows, key=lambda r: r[x]):
            beta = [f"β = {row['beta']:g}"] if x != "beta" and row["beta"] < math.inf else []
            grouped.setdefault(", ".join([row["method"], *beta, *named(row)]), []).append(row)
        return grouped

    # A grid may be dense along x in one place only, as the paper's is. Plot the longest curves,
    # and against β also the baselines measured under the same level.
    describers = [describe for name, describe in _CONDITIONS.items() if name != x]
    every = curves(rows, lambda row: [describe(row) for describe in describers]).values()
    longest = max(map(len, every))
    kept = [row for curve in every if len(curve) == longest for row in curve]
    if x == "beta" and longest > 1:
        snrs = {row["level"] for row in kept}
        kept += [c[0] for c in every if c[0]["beta"] == math.inf and c[0]["level"] in snrs]

    # A condition that most curves share goes in the title; a label names only its exceptions.
    common = []
    for describe in describers:
        texts = [describe(row) for row in kept]
        usual = max(texts, key=texts.count)
        if texts.count(usual) > len(texts) / 2:
            common.append(usual)
    series = curves(kept, lambda row: [d(row) for d in describers if d(row) not in common])
    return series, ", ".join(text for text in common if text != "estimation error 0")


def _column(rows: list[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], float)


def _efficiency(axes: Any, rows: list[Row], style: Row) -> None:
    axes.plot(_column(rows, "level"), _column(rows, "energy_efficiency"), **style)
    xlabel = "target SNR γ (dB)" if rows[0]["power_db"] is None else _BUDGET
    axes.set(xlabel=xlabel, ylabel="(1 − BER) × rate / median power")
    if any(row["energy_efficiency"] > 0 for row in rows):
        axes.set_yscale("log")


def _error_curve(axes: Any, x: np.ndarray, rows: list[Row], style: Row) -> None:
    ber, low, high = (_column(rows, name) for name in ("ber", "ber_low", "ber_high"))
    seen = ber > 0
    axes.plot(x[seen], ber[seen], **style)
    floor = 0.1 / _column(rows, "bits")  # a few clustered errors give a lower end near zero
    axes.vlines(x[seen], np.maximum(low, floor)[seen], high[seen], color=style["color"], alpha=0.5)
    axes.plot(x[~seen], high[~seen], "v", color=style["color"], markerfacecolor="none")
    axes.set(yscale="log", ylabel="BER, with 95 % interval (▽ no errors: upper bound)")


def _against_beta(axes: Any, rows: list[Row], style: Row) -> None:
    finite = [row for row in rows if row["beta"] < math.inf]
    if finite:
        _error_curve(axes, _column(finite, "beta"), finite, style)
    if (last := rows[-1])["beta"] == math.inf:
        label = style["label"] + (", β = ∞" if finite else "") + ("" if last["ber"] else " (bound)")
        axes.axhline(last["ber"] or last["ber_high"], ls="--", color=style["color"], label=label)
    axes.set(xscale="log", yscale="log", xlabel="penalty β", ylabel=axes.get_ylabel() or "BER")


def _powers(axes: Any, rows: list[Row]) -> np.ndarray:
    if rows[0]["power_db"] is not None:
        axes.set(xlabel=_BUDGET)
        return _column(rows, "power_db")
    axes.set(xlabel="median transmit power ‖u‖² (dB), as the target SNR rises")
    return 10 * np.log10(_column(rows, "median_power"))


def _against_power(axes: Any, rows: list[Row], style: Row) -> None:
    _error_curve(axes, _powers(axes, rows), rows, style)


def _rate(axes: Any, rows: list[Row], style: Row) -> None:
    axes.plot(_powers(axes, rows), _column(rows, "bitwise_rate"), **style)
    axes.set(ylabel="bit-wise achievable rate (bits per symbol and user)")
